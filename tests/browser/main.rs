//! Pages in headless Chromium.

mod live_reload;
mod monaco;
mod pages;
mod rebuilds;
mod server;
mod types;
mod vite;
