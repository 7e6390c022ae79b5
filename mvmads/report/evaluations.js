// The table of evaluations. Only one page of rows is in the document. Filters and order outlast new data.
const PAGE = 25;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Table {
  count = 0;
  columns = [];
  queries = new Map(); // by the key of a column
  sorting = null;
  first = 0;
  chosen = null; // an id

  constructor(parent, onChoice) {
    const bar = add(parent, "nav");
    this.previous = add(bar, "button", { textContent: "Previous", onclick: () => this.show(this.first - PAGE) });
    this.next = add(bar, "button", { textContent: "Next", onclick: () => this.show(this.first + PAGE) });
    this.status = add(bar, "output");
    const table = add(add(parent, "div", { className: "scroll" }), "table");
    [this.head, this.body, this.onChoice] = [add(table, "thead"), add(table, "tbody"), onChoice];
  }

  load({ count, columns }) {
    const keys = () => JSON.stringify(this.columns.map((each) => each.key)), before = keys();
    this.count = count;
    this.columns = columns.map((each) => ({ ...unpacked(each, count), key: `${each.kind} ${each.name}` }));
    if (keys() !== before) this.makeHead();
    this.sort();
    this.select(this.first);
  }

  makeHead() {
    const focused = document.activeElement?.dataset?.column;
    this.head.replaceChildren();
    const headings = add(this.head, "tr"), fields = add(this.head, "tr");
    for (const { key, name, texts } of this.columns) {
      const heading = add(headings, "th", { className: texts ? "text" : "number" });
      add(heading, "button", { textContent: name }).onclick = () => {
        this.sorting = { key, sign: this.sorting?.key === key ? -this.sorting.sign : 1 };
        this.sort();
        this.select(0);
      };
      const field = add(add(fields, "th"), "input", { size: 1, placeholder: "filter", ariaLabel: `Filter ${name}` });
      [field.value, field.dataset.column] = [this.queries.get(key) ?? "", key];
      field.oninput = () => {
        this.queries.set(key, field.value);
        this.select(0);
      };
      if (key === focused) field.focus({ preventScroll: true });
    }
  }

  // Empty cells come last in both directions, and ties keep the order of the ids.
  sort() {
    this.order = new Uint32Array(this.count).map((_, row) => row);
    this.columns.forEach((column, place) => {
      const sign = this.sorting?.key === column.key ? this.sorting.sign : 0;
      this.head.rows[0].cells[place].ariaSort = sign ? (sign > 0 ? "ascending" : "descending") : null;
      if (!sign) return;
      const keys = sortKeys(column);
      this.order.sort((a, b) => sign * (keys[a] - keys[b]) || Number.isNaN(keys[a]) - Number.isNaN(keys[b]) || a - b);
    });
  }

  select(first) {
    this.matches = this.order;
    this.columns.forEach((column, place) => {
      const query = this.queries.get(column.key)?.trim(), test = query && filterOf(column, query);
      this.head.rows[1].cells[place].firstChild.ariaInvalid = test === null;
      if (test) this.matches = this.matches.filter((row) => test(column.cells[row]));
    });
    this.show(first < this.matches.length ? first : 0);
  }

  // Rows and cells are kept and filled anew, so that the focus and a marked text stay.
  show(first) {
    const rows = this.matches.subarray((this.first = first), first + PAGE);
    while (this.body.rows.length > rows.length) this.body.deleteRow(-1);
    rows.forEach((row, place) => {
      const line = this.body.rows[place] ?? add(this.body, "tr", { tabIndex: 0 }), id = this.columns[0].cells[row];
      line.ariaSelected = id === this.chosen;
      line.onclick = () => this.onChoice(id === this.chosen ? null : id);
      line.onkeydown = ({ key }) => key === "Enter" && line.click();
      while (line.cells.length > this.columns.length) line.deleteCell(-1);
      this.columns.forEach((column, place) => {
        const cell = line.cells[place] ?? line.insertCell(), text = cellText(column, row, false);
        if (cell.textContent !== text) cell.textContent = text;
        cell.title = cellText(column, row, true);
        cell.className = !column.texts ? "number" : text.length > 24 ? "text long" : "text";
      });
    });
    const last = first + rows.length, total = this.matches.length, spell = (number) => number.toLocaleString("en");
    this.status.textContent = last ? `Rows ${spell(first + 1)} to ${spell(last)} of ${spell(total)}` : "No rows";
    if (total < this.count) this.status.textContent += ` that match, among ${spell(this.count)}`;
    this.previous.disabled = first === 0;
    this.next.disabled = last === total;
  }
}
