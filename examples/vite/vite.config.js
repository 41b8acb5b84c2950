export default {
  // The manifest tells the Rust server which files are safe to cache for a year.
  build: { manifest: true },
  // For `npm run dev`: Vite serves the page, and passes the API on to the Rust server.
  server: { proxy: { "/api": `http://127.0.0.1:${process.env.PORT ?? 3000}` } },
};
