"use strict";
// Names the entry under the pointer, and zooms the matrix.
(() => {
  const svg = document.getElementById("matrix");
  if (!svg) return;
  const { lines, names } = JSON.parse(document.getElementById("labels").textContent);
  const readout = document.getElementById("entry");
  const whole = svg.getAttribute("viewBox").split(" ").map(Number);
  const rows = lines.map(() => []);
  for (const path of svg.querySelectorAll(".dots")) {
    for (const [, x, y] of path.getAttribute("d").matchAll(/M(\d+) (\d+)/g)) {
      rows[y].push({ x: Number(x), y: Number(y), path });
    }
  }
  let view = whole;

  const place = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function nearest({ x, y }) {
    let best = null;
    let reach = Math.max(0.5, view[2] / 100);
    const last = Math.min(rows.length - 1, y + reach);
    for (let row = Math.max(0, Math.ceil(y - reach)); row <= last; row++) {
      for (const entry of rows[row]) {
        const distance = Math.max(Math.abs(entry.x - x), Math.abs(row - y));
        if (distance <= reach) [best, reach] = [entry, distance];
      }
    }
    return best;
  }

  function show(box) {
    view = box;
    svg.setAttribute("viewBox", box.join(" "));
    svg.setAttribute("stroke-width", Math.max(0.8, box[2] / 250));
  }

  svg.addEventListener("pointermove", (event) => {
    const entry = nearest(place(event));
    if (!entry) return;
    const { kind, order } = entry.path.dataset;
    const term = names[entry.x] + "'".repeat(Number(order));
    const fate = kind === "cancels" ? ", which cancels" : "";
    readout.textContent = `The equation on line ${lines[entry.y]} holds ${term}${fate}.`;
  });

  const reset = document.getElementById("whole");
  if (!reset) return;
  reset.addEventListener("click", () => show(whole));
  svg.addEventListener("click", (event) => {
    const { x, y } = nearest(place(event)) || place(event);
    const span = Math.max(20, view[2] / 5);
    show([x - span / 2, y - span / 2, span, span]);
  });
})();
