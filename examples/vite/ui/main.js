import "./style.css";

document.querySelector("h1").textContent = "Primes";

const [{ draw }, answer] = await Promise.all([import("./chart.js"), fetch("/api/primes")]);
draw(document.querySelector("#chart"), await answer.json());
