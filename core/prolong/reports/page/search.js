"use strict";
// Finds the variables and the equations that hold every word that is typed.
(() => {
  const box = document.getElementById("search");
  const lists = JSON.parse(document.getElementById("index").textContent);
  const plots = document.getElementById("plots");
  const found = document.getElementById("found");
  const PAGE = 100;

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  function plotButton(name) {
    const button = element("button", "Plot");
    button.setAttribute("aria-label", `Plot ${name}`);
    button.addEventListener("click", () => {
      plots.dispatchEvent(new CustomEvent("plot", { detail: name }));
      plots.lastElementChild.scrollIntoView();
    });
    return button;
  }

  function listed({ title, heads, rows }, words) {
    const matches = rows.filter((row) => {
      const text = row.join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    const table = element("table", element("tr", ...heads.map((head) => element("th", head))));
    const more = element("button", "Show more");
    const extend = () => {
      for (const row of matches.slice(table.rows.length - 1).slice(0, PAGE)) {
        const cells = plots && title === "Variables" ? [...row, plotButton(row[0])] : row;
        table.append(element("tr", ...cells.map((cell) => element("td", cell))));
      }
      more.hidden = table.rows.length > matches.length;
    };
    more.addEventListener("click", extend);
    extend();
    const scroll = Object.assign(element("div", table), { className: "scroll long", tabIndex: 0 });
    const count = `${title}: ${matches.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
    return [element("h3", count), ...(matches.length ? [scroll, more] : [])];
  }

  box.addEventListener("input", () => {
    const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    found.replaceChildren(...(words.length ? lists.flatMap((list) => listed(list, words)) : []));
  });
})();
