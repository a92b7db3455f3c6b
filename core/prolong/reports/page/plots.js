"use strict";
// One panel for each chosen variable. All panels show the same range of time.
(() => {
  const source = document.getElementById("run");
  if (!source) return;
  const run = JSON.parse(source.textContent);
  const curves = new Map(Object.entries(run.curves));
  const holder = document.getElementById("plots");
  const instant = document.getElementById("instant");
  const whole = [run.first, run.first + run.span].sort((a, b) => a - b);
  const panels = new Map();
  const MOST_MARKS = 400;
  const PAUSE = 250;
  let range = whole;

  // Plotly reads some tags in its texts.
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const unpacked = (text) =>
    Array.from(new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer));

  function points(name) {
    const [shape, base, scale] = curves.get(name);
    const [times, values] = run.shapes[shape].map(unpacked);
    return {
      x: times.map((share) => run.first + share * run.span),
      y: values.map((share) => base + share * scale),
    };
  }

  // Of events that are nearer to each other than a mark is wide, one is shown.
  function marks() {
    const taken = new Map();
    for (const [time, cause] of run.events) {
      const column = Math.floor((MOST_MARKS * (time - range[0])) / (range[1] - range[0]));
      if (column >= 0 && column <= MOST_MARKS && !taken.has(column)) taken.set(column, [time, cause]);
    }
    const own = [...taken.values()];
    return {
      x: own.map(([time]) => time),
      y: own.map(() => 0.07),
      text: own.map(([, cause]) => plain(cause)),
      yaxis: "y2",
      mode: "markers",
      marker: { symbol: "triangle-up", color: "#c25400", size: 8 },
      hovertemplate: "Event at t = %{x:.7g}: %{text}<extra></extra>",
    };
  }

  let library = null;
  function started() {
    library ??= new Promise((done) => {
      const text = document.getElementById("plotly").textContent;
      const script = document.createElement("script");
      script.src = URL.createObjectURL(new Blob([text], { type: "text/javascript" }));
      script.addEventListener("load", done);
      document.head.append(script);
    });
    return library;
  }

  async function draw({ area, curve, unit }) {
    await started();
    const line = {
      ...curve,
      mode: "lines",
      line: { color: "#1f5fa8", width: 1.3, simplify: false },
      hovertemplate: `t = %{x:.7g}<br>%{y:.7g} ${plain(unit)}<extra></extra>`,
    };
    const layout = {
      height: 190,
      margin: { l: 60, r: 10, t: 5, b: 35 },
      showlegend: false,
      hovermode: "x",
      xaxis: { range: [...range], title: { text: "t", standoff: 2 }, exponentformat: "e" },
      yaxis: { title: { text: plain(unit) }, exponentformat: "e", automargin: true },
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    };
    const options = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d"]] };
    return Plotly.react(area, [line, marks()], layout, options);
  }

  function show(low, high) {
    const width = Math.min(high - low, whole[1] - whole[0]);
    const start = Math.max(whole[0], Math.min(low, whole[1] - width));
    range = [start, start + width];
    panels.forEach(draw);
  }

  function valueAt({ x, y }, time) {
    const next = x.findIndex((own) => (own - time) * run.span >= 0);
    if (next <= 0) return next ? y.at(-1) : y[0];
    return y[next - 1] + ((y[next] - y[next - 1]) * (time - x[next - 1])) / (x[next] - x[next - 1]);
  }

  function read() {
    const time = instant.valueAsNumber;
    for (const { output, curve, unit } of panels.values()) {
      const inside = time >= whole[0] && time <= whole[1];
      output.value = inside ? `≈ ${Number(valueAt(curve, time).toPrecision(5))} ${unit}` : "";
    }
  }

  async function add(name) {
    if (panels.has(name)) return;
    const [figure, caption, output, button, area] = "figure figcaption output button div"
      .split(" ")
      .map((tag) => document.createElement(tag));
    const panel = { area, output, curve: points(name), unit: curves.get(name)[3] };
    button.textContent = "Remove";
    button.setAttribute("aria-label", `Remove the plot of ${name}`);
    button.addEventListener("click", () => {
      globalThis.Plotly?.purge(area);
      figure.remove();
      panels.delete(name);
      document.getElementById("variable").focus();
    });
    caption.append(name, output, button);
    figure.append(caption, area);
    holder.append(figure);
    panels.set(name, panel);
    read();
    await draw(panel);
    area.on("plotly_relayout", (change) => {
      if (change["xaxis.autorange"]) show(...whole);
      else if ("xaxis.range[0]" in change) show(change["xaxis.range[0]"], change["xaxis.range[1]"]);
    });
  }

  const chosen = document.getElementById("variable");
  chosen.addEventListener("input", () => {
    const wanted = chosen.value.toLowerCase();
    const names = [...curves.keys()].filter((name) => name.toLowerCase().includes(wanted));
    document.getElementById("drawn").replaceChildren(...names.slice(0, 50).map((n) => new Option(n)));
  });
  document.getElementById("choose").addEventListener("submit", (event) => {
    event.preventDefault();
    const name = chosen.value.trim();
    const known = [name, ...curves.keys()].find(
      (own) => curves.has(own) && (own === name || own.replace(/[.[,]/g, "_").replaceAll("]", "") === name),
    );
    document.getElementById("unknown").textContent = known ? "" : `There is no curve of ${name}.`;
    if (known) add(known);
  });
  for (const button of document.querySelectorAll("[data-scale], [data-shift]")) {
    button.addEventListener("click", () => {
      const { scale = 1, shift = 0 } = button.dataset;
      const width = range[1] - range[0];
      const middle = range[0] + width * (0.5 + Number(shift));
      const half = Math.min(width * scale, 2 * (whole[1] - whole[0])) / 2;
      show(middle - half, middle + half);
    });
  }
  instant.addEventListener("input", read);
  // Paper has another width, and Plotly would resize too late. So its pictures are scaled.
  addEventListener("beforeprint", () => {
    for (const svg of holder.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
  });
  addEventListener("afterprint", () => {
    holder.querySelectorAll(".main-svg").forEach((svg) => svg.removeAttribute("viewBox"));
  });
  // The search asks for a plot in this way.
  holder.addEventListener("plot", ({ detail }) => curves.has(detail) && add(detail));
  // The library keeps the page busy as it starts, so it waits for a pause in the typing.
  let waiting = setTimeout(begin, PAUSE);
  function postpone() {
    clearTimeout(waiting);
    waiting = setTimeout(begin, 4 * PAUSE);
  }
  async function begin() {
    document.getElementById("search").removeEventListener("input", postpone);
    for (const name of run.shown) {
      await add(name);
      await new Promise((done) => setTimeout(done));
    }
  }
  document.getElementById("search").addEventListener("input", postpone);
})();
