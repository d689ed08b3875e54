// A table of numbers that sorts by a click on a heading. vss/web/measure/objects.py describes its columns.

import { element, setText } from "vss/dom.js";

const text = (value, decimals) => (value === null ? "" : value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "").replace("-", "−"));

export class Table {
  #data = null;
  #order = null; // a field and a direction; without, the server's order
  #chosen = null;

  /** With `onChoose`, which gets a row or null, rows can be chosen. */
  constructor(root, title, onChoose = null) {
    this.root = root;
    this.title = title;
    this.onChoose = onChoose;
    this.heading = element("h3");
    this.least = element("input", { type: "number", class: "tool", step: 5, oninput: () => this.#draw() });
    this.table = element("table");
    const filter = element("label", {}, "SNR from", this.least, "dB");
    root.classList.add("numbers");
    root.replaceChildren(element("header", {}, this.heading, filter), element("div", {}, this.table));
    this.table.addEventListener("keydown", (event) => this.#press(event));
    this.show(null);
  }

  /** `data` has the `columns`, the `rows` and the `count` of all there are; it is null while they are on their way. */
  show(data) {
    this.#data = data;
    if (this.#chosen) this.#choose(null);
    this.#draw();
  }

  #draw() {
    const { columns = [], rows = [], count } = this.#data ?? {};
    const shown = rows.filter((row) => this.least.value === "" || row.snr_db >= Number(this.least.value));
    const [field, sign] = this.#order ?? [];
    if (field) shown.sort((one, other) => sign * (one[field] - other[field]));
    setText(this.heading, `${this.title}: ${this.#data ? (shown.length < count ? `${shown.length} of ${count}` : count) : "…"}`);
    const heading = (column) => {
      const sort = () => {
        this.#order = [column.field, column.field === field ? -sign : 1];
        this.#draw();
        this.table.tHead.querySelector("[aria-sort] button").focus();
      };
      const sorted = column.field === field && (sign > 0 ? "ascending" : "descending");
      return element("th", { "aria-sort": sorted }, element("button", { type: "button", onclick: sort }, column.title));
    };
    const line = (row) => {
      const cells = columns.map((one) => element("td", { "data-field": one.field }, text(row[one.field], one.decimals)));
      const onclick = () => this.#choose(row === this.#chosen ? null : row);
      return Object.assign(element("tr", this.onChoose ? { onclick } : {}, ...cells), { row });
    };
    const head = element("thead", {}, element("tr", {}, ...columns.map(heading)));
    this.table.replaceChildren(head, element("tbody", this.onChoose ? { tabindex: 0 } : {}, ...shown.map(line)));
    if (this.#chosen) this.#choose(shown.includes(this.#chosen) ? this.#chosen : null);
  }

  #choose(row) {
    this.#chosen = row;
    for (const line of this.table.tBodies[0].rows) line.ariaCurrent = line.row === row ? "true" : null;
    this.onChoose(row);
  }

  #press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step || !this.onChoose) return;
    event.preventDefault();
    const lines = Array.from(this.table.tBodies[0].rows);
    const next = lines[lines.findIndex(({ row }) => row === this.#chosen) + step];
    if (next) this.#choose(next.row);
    next?.scrollIntoView({ block: "nearest" });
  }
}
