// Choosing a design, on the front or in the table, and what starts the other scripts.
const all = (selector) => [...document.querySelectorAll(selector)];
const REACH = 30; // pixels from a point, at which the pointer means it
let table = null, loaded = "";

function showDesign(id) {
  const row = table.columns[0].cells.indexOf(id), menu = document.querySelector("#front select");
  if (menu) menu.value = row < 0 ? "" : id;
  for (const figure of all("[data-points]")) {
    const point = figure.points.find(([each]) => each === id), ring = figure.querySelector(".ring");
    ring.hidden = !point;
    if (point) Object.assign(ring.style, { left: `${100 * point[1]}%`, top: `${100 * point[2]}%` });
  }
  // The list of the front has a noisy run's estimates, where the table has one raw draw.
  const listed = row < 0 ? null : menu?.selectedOptions[0]?.dataset.goals;
  const content = document.createElement("div");
  if (row >= 0) {
    add(content, "h3", { textContent: `Chosen design: evaluation ${id}` });
    if (listed) add(content, "p", { textContent: listed, className: "lead" });
    const body = add(add(add(content, "div", { className: "scroll" }), "table"), "tbody");
    for (const column of table.columns.slice(1)) {
      const text = cellText(column, row, column.kind === "variable");
      if (!text || (column.kind === "detail" && column.name !== "error") || (listed && column.kind === "outcome")) continue;
      const line = add(body, "tr");
      add(line, "td", { textContent: column.name, className: "text long" });
      add(line, "td", { textContent: text, className: column.texts ? "text long" : "text value" });
    }
  }
  for (const card of all(".chosen")) patchChildren(card, content.cloneNode(true));
}

function choose(id) {
  table.chosen = id;
  table.show(table.first);
  showDesign(id);
}

function pointedAt(figure, { clientX, clientY }) {
  const { left, top, width, height } = figure.getBoundingClientRect();
  let nearest = null, least = REACH;
  for (const [id, x, y] of figure.points) {
    const distance = Math.hypot(left + x * width - clientX, top + y * height - clientY);
    if (distance < least) [nearest, least] = [id, distance];
  }
  return nearest;
}

function refresh() {
  const data = document.querySelector("#evaluations script")?.textContent;
  if (!data) return;
  table ??= new Table(document.querySelector("#evaluations [data-scripted]"), choose);
  if (data !== loaded) table.load(JSON.parse((loaded = data)));
  for (const figure of all("[data-points]")) {
    figure.points = JSON.parse(figure.dataset.points);
    figure.onpointermove = (event) => showDesign(pointedAt(figure, event) ?? table.chosen);
    figure.onpointerleave = () => showDesign(table.chosen);
    figure.onclick = (event) => choose(pointedAt(figure, event) ?? table.chosen);
  }
  for (const menu of all("#front select")) menu.onchange = () => choose(menu.value ? Number(menu.value) : null);
  showDesign(table.chosen);
}

if (isPeek) handOver();
else {
  addEventListener("DOMContentLoaded", () => {
    refresh();
    if ("follows" in root.dataset) follow(refresh);
  });
  let opened = [];
  addEventListener("beforeprint", () => (opened = all(".fold:not([open])")).forEach((each) => (each.open = true)));
  addEventListener("afterprint", () => opened.forEach((each) => (each.open = false)));
}
