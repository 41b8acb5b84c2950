export function draw(chart, numbers) {
  for (const number of numbers) {
    const bar = chart.appendChild(document.createElement("div"));
    bar.className = "bar";
    bar.textContent = number;
    bar.style.width = `${number}rem`;
  }
}
