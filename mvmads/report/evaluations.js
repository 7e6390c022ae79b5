// The table of evaluations. Sorting and filtering work on typed arrays, and only one page of rows is in the document.
"use strict";
(() => {
  const root = document.getElementById("evaluations");
  if (!root) return;
  const PAGE = 25;
  const TYPES = { "<f8": Float64Array, "<i4": Int32Array, u1: Uint8Array };
  const { count, columns } = JSON.parse(root.querySelector("script").textContent);
  const filters = new Map();
  let order = Uint32Array.from({ length: count }, (_, row) => row);
  let matches = order;
  let first = 0;

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function bytes(base64) {
    const text = atob(base64), array = new Uint8Array(text.length);
    for (let place = 0; place < text.length; place++) array[place] = text.charCodeAt(place);
    return array;
  }

  // A value for each row, with NaN for an empty cell.
  function unpack(column) {
    const present = bytes(column.present), values = new TYPES[column.type](bytes(column.values).buffer);
    column.cells = new Float64Array(count);
    for (let row = 0, next = 0; row < count; row++) {
      column.cells[row] = (present[row >> 3] >> (row & 7)) & 1 ? values[next++] : NaN;
    }
    column.present = column.values = null;
  }

  function rounded(value) {
    return Number.isSafeInteger(value) ? value : Number(value.toPrecision(7));
  }

  function shown(value) {
    const size = Math.abs(value);
    return size && (size < 1e-4 || size >= 1e16) ? rounded(value).toExponential() : String(rounded(value));
  }

  // A test of a cell's value, or null if the query makes no sense.
  function filter(column, query) {
    if (column.texts) {
      const part = query.toLowerCase();
      const hits = column.texts.map((text) => `=${text}` === query || text.toLowerCase().includes(part));
      return (value) => hits[value] === true;
    }
    const [, relation, rest] = query.replaceAll("−", "-").match(/^(<=|>=|<|>|=)?(.*)$/s);
    const numbers = rest.split("..").map((text) => (text.trim() ? Number(text) : NaN)), [a, b] = numbers;
    if (numbers.some(Number.isNaN) || numbers.length > (relation ? 1 : 2)) return null;
    if (numbers.length === 2) return (value) => Math.min(a, b) <= value && value <= Math.max(a, b);
    const tests = { "<": (v) => v < a, "<=": (v) => v <= a, ">": (v) => v > a, ">=": (v) => v >= a };
    return tests[relation] ?? ((v) => v === a || (Math.abs(v - a) <= 1e-6 * Math.abs(a) && rounded(v) === a));
  }

  function sortKeys({ texts, cells }) {
    if (!texts) return cells;
    const { compare } = new Intl.Collator("en", { numeric: true }), ranks = [];
    [...texts.keys()].sort((a, b) => compare(texts[a], texts[b])).forEach((place, rank) => (ranks[place] = rank));
    return cells.map((place) => ranks[place] ?? NaN);
  }

  // Empty cells come last in both directions, and ties keep the order of the ids.
  function sort(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1, keys = sortKeys(column);
    for (const each of headings.children) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    order.sort((a, b) => sign * (keys[a] - keys[b]) || Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || a - b);
    select();
  }

  function select() {
    matches = order;
    for (const [{ cells }, test] of filters) matches = matches.filter((row) => test(cells[row]));
    show(0);
  }

  function show(start) {
    first = start;
    body.replaceChildren();
    for (const row of matches.subarray(first, first + PAGE)) {
      const line = add(body, "tr");
      for (const { cells, texts } of columns) {
        const value = cells[row], empty = Number.isNaN(value);
        const [textContent, title] = empty ? ["", ""] : texts ? [texts[value], texts[value]] : [shown(value), value];
        add(line, "td", { textContent, title, className: texts ? "text" : "number" });
      }
    }
    const last = Math.min(first + PAGE, matches.length), spell = (number) => number.toLocaleString("en");
    status.textContent = last ? `Rows ${spell(first + 1)} to ${spell(last)} of ${spell(matches.length)}` : "No rows";
    if (matches.length < count) status.textContent += ` that match, among ${spell(count)}`;
    previous.disabled = first === 0;
    next.disabled = last === matches.length;
  }

  const bar = add(root, "nav");
  const previous = add(bar, "button", { textContent: "Previous", onclick: () => show(first - PAGE) });
  const next = add(bar, "button", { textContent: "Next", onclick: () => show(first + PAGE) });
  const status = add(bar, "output");
  const table = add(add(root, "div", { className: "scroll" }), "table");
  const head = add(table, "thead"), headings = add(head, "tr"), fields = add(head, "tr"), body = add(table, "tbody");
  for (const column of columns) {
    unpack(column);
    const heading = add(headings, "th", { className: column.texts ? "text" : "number" });
    add(heading, "button", { textContent: column.name, onclick: () => sort(column, heading) });
    const field = add(add(fields, "th"), "input", { size: 1, placeholder: "filter" });
    field.setAttribute("aria-label", `Filter ${column.name}`);
    field.oninput = () => {
      const query = field.value.trim(), test = query && filter(column, query);
      field.setAttribute("aria-invalid", test === null);
      if (test) filters.set(column, test);
      else filters.delete(column);
      select();
    };
  }
  show(0);
})();
