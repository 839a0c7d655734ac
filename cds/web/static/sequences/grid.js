// A table of text cells that behaves like a spreadsheet: arrow keys, paste of a block, fill down, undo.

import { $, $$, element } from "../common/dom.js";

/** What a spreadsheet puts on the clipboard: tabs between cells, and quotes around a cell that holds one. */
export function parseBlock(text) {
  const rows = [[]];
  const cell = /(?:"((?:[^"]|"")*)"(?=[\t\n]|$)|([^\t\n]*))([\t\n]|$)/gy;
  for (const [, quoted, bare, end] of text.replace(/\r\n?/g, "\n").replace(/\n+$/, "").matchAll(cell)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).replace(/\s*[\t\n]\s*/g, " ").trim());
    if (!end) break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

/** Sends "change". A row is `{cells, examples}`: text by column, and the columns that still hold the template's value. */
export class Grid extends EventTarget {
  columns = [];
  rows = [];
  known = new Map();
  hides = () => false;
  /** The other cells of a row that follow from the one just set. */
  implied = () => ({});
  /** A column that a pasted table does not replace unless it has it. Its rows are then fixed, too. */
  kept = null;
  #earlier = [];
  #cursor = { row: 0, column: 0 };

  /** `spellHeader(labels)` gives them as the grid names its columns. */
  constructor(table, spellHeader) {
    super();
    this.table = table;
    this.spellHeader = spellHeader;
    table.addEventListener("focusin", ({ target }) => {
      if (!target.matches("input")) return;
      this.#cursor = this.#placeOf(target);
      target.select();
    });
    table.addEventListener("input", ({ target }) => this.#type(target));
    table.addEventListener("keydown", (event) => event.target.matches("input") && this.#key(event));
    table.addEventListener("paste", (event) => this.#paste(event));
  }

  get shown() {
    return this.columns.filter((name) => !this.hides(name));
  }

  /** What is seen is what is sent. */
  get cells() {
    const { shown } = this;
    return this.rows.map(({ cells }) => Object.fromEntries(shown.map((name) => [name, cells[name] ?? ""])));
  }

  get examples() {
    return this.rows.reduce((sum, { examples }) => sum + examples.filter((name) => !this.hides(name)).length, 0);
  }

  /** Any change of shape goes through here, so that it can be undone. */
  reshape(change) {
    if (this.rows.length) this.#earlier.push(structuredClone({ columns: this.columns, rows: this.rows }));
    change();
    this.render();
  }

  undo() {
    Object.assign(this, this.#earlier.pop());
    this.render();
  }

  fill(rows, { columns = [], examples = false } = {}) {
    this.reshape(() => {
      this.columns = [...new Set([this.kept ?? "name", "name", ...columns, ...rows.flatMap(Object.keys)])];
      const isExample = (cells) => (name) =>
        examples && cells[name] && !["name", "type", "vial", "injections"].includes(name);
      this.rows = rows.map((cells) => ({ cells: { ...cells }, examples: this.columns.filter(isExample(cells)) }));
    });
  }

  addRow(model = { cells: { type: "sample" }, examples: [] }, at = this.rows.length) {
    const vials = this.rows.map(({ cells }) => Number(cells.vial)).filter((vial) => Number.isInteger(vial) && vial > 0);
    const row = structuredClone(model);
    if (vials.length) row.cells.vial = String(Math.max(...vials) + 1);
    this.reshape(() => this.rows.splice(at, 0, row));
    this.focus(at, "name");
  }

  copyRow() {
    this.addRow(this.rows[this.#cursor.row], this.#cursor.row + 1);
  }

  deleteRow() {
    const { row } = this.#cursor;
    this.reshape(() => this.rows.splice(row, 1));
    this.focus(Math.min(row, this.rows.length - 1), "name");
  }

  addColumn(name) {
    const order = [...this.known.keys()];
    const later = this.columns.findIndex((other) => order.indexOf(other) > order.indexOf(name));
    this.reshape(() => this.columns.splice(later < 0 ? Infinity : later, 0, name));
    this.focus(this.#cursor.row, name);
  }

  focus(row, name) {
    this.#input(row, name)?.focus();
  }

  mark(problems) {
    for (const marked of $$("[aria-invalid]", this.table)) Object.assign(marked, { ariaInvalid: null, title: "" });
    [...this.table.tBodies[0].rows].forEach((line, index) => {
      const own = problems.filter(({ row }) => row === index);
      line.classList.toggle("failed", own.length > 0);
      line.cells[0].textContent = `${own.length ? "✕ " : ""}${index + 1}`;
      line.cells[0].title = own.map(({ message }) => message).join("\n");
    });
    for (const { row, column, message } of problems) {
      const place =
        row === null ? this.table.tHead.rows[0].cells[this.shown.indexOf(column) + 1 || -1] : this.#input(row, column);
      if (place) Object.assign(place, { ariaInvalid: "true", title: message });
    }
  }

  render() {
    const { shown } = this;
    const hadFocus = this.table.contains(document.activeElement);
    const input =
      ({ cells, examples }, index) =>
      (name) =>
        element(
          "td",
          {},
          element("input", {
            value: cells[name] ?? "",
            size: 6,
            class: examples.includes(name) && "example",
            list: this.known.get(name)?.choices.length > 0 && `choices-${name}`,
            "aria-label": `${name}, row ${index + 1}`,
            autocomplete: "off",
            spellcheck: "false",
          }),
        );
    this.table.replaceChildren(
      element(
        "thead",
        {},
        element(
          "tr",
          {},
          element("th", {}),
          shown.map((name) => this.#heading(name)),
        ),
      ),
      element(
        "tbody",
        {},
        this.rows.map((row, index) =>
          element("tr", {}, element("th", { scope: "row" }, String(index + 1)), shown.map(input(row, index))),
        ),
      ),
    );
    for (const list of $$("datalist", this.table.parentElement)) list.remove();
    for (const { name, choices } of this.known.values()) {
      const options = choices.map((choice) => new Option(choice));
      if (options.length) this.table.after(element("datalist", { id: `choices-${name}` }, options));
    }
    if (hadFocus) this.focus(Math.min(this.#cursor.row, this.rows.length - 1), shown[this.#cursor.column] ?? "name");
    $("#undo").disabled = !this.#earlier.length;
    this.dispatchEvent(new Event("change"));
  }

  #heading(name) {
    const { label, unit, description } = this.known.get(name) ?? {};
    const [, kind, component = ""] = (label ?? name).match(name.includes(":") ? /^(.*?)(?: (of .*))?$/s : /^(.*)$/s);
    const remove = () => this.reshape(() => (this.columns = this.columns.filter((other) => other !== name)));
    const button =
      name !== "name" &&
      name !== this.kept &&
      element(
        "button",
        {
          type: "button",
          class: "link remove",
          "aria-label": `Remove the column ${label ?? name}`,
          title: "Remove this column",
          onclick: remove,
        },
        "✕",
      );
    return element(
      "th",
      { scope: "col", title: description },
      kind,
      button,
      element("small", {}, [component, unit && `(${unit})`].filter(Boolean).join(" ")),
    );
  }

  #input(row, name) {
    const column = this.shown.indexOf(name);
    return column < 0 ? undefined : this.table.tBodies[0].rows[row]?.cells[column + 1].firstChild;
  }

  #placeOf = (input) => ({ row: input.closest("tr").sectionRowIndex, column: input.parentElement.cellIndex - 1 });

  #set(row, name, text) {
    const line = (this.rows[row] ??= { cells: {}, examples: [] });
    line.cells[name] = text;
    const implied = this.implied(line.cells, name);
    Object.assign(line.cells, implied);
    line.examples = line.examples.filter((other) => other !== name);
    for (const [other, value] of Object.entries(implied)) Object.assign(this.#input(row, other) ?? {}, { value });
  }

  #type(input) {
    const { row, column } = this.#placeOf(input);
    this.#set(row, this.shown[column], input.value);
    input.classList.remove("example");
    this.dispatchEvent(new Event("change"));
  }

  #key(event) {
    const { row, column } = this.#cursor;
    const { selectionStart, selectionEnd, value } = event.target;
    const { shown } = this;
    const plain = !event.shiftKey && !event.altKey;
    if (event.key === "d" && (event.ctrlKey || event.metaKey)) {
      if (row) {
        event.target.value = this.rows[row - 1].cells[shown[column]] ?? "";
        this.#type(event.target);
      }
      this.focus(row + 1, shown[column]);
    } else if (event.key === "Enter") this.focus(row + (event.shiftKey ? -1 : 1), shown[column]);
    else if (event.key === "ArrowDown" && plain) this.focus(row + 1, shown[column]);
    else if (event.key === "ArrowUp" && plain) this.focus(row - 1, shown[column]);
    else if (event.key === "ArrowLeft" && plain && selectionStart === 0) this.focus(row, shown[column - 1]);
    else if (event.key === "ArrowRight" && plain && selectionEnd === value.length) this.focus(row, shown[column + 1]);
    else return;
    event.preventDefault();
  }

  async #paste(event) {
    const block = parseBlock(event.clipboardData.getData("text/plain"));
    if (block.length === 1 && block[0].length === 1) return;
    event.preventDefault();
    const { row, column } = this.#cursor;
    const { shown } = this;
    const header = await this.spellHeader(block[0]);
    if (!header) return;
    const named = header.filter((name) => this.known.has(name));
    // "sample" is a spelling of the name column too, but far more often it is a row's type.
    if (block.length > 1 && named.includes("name") && (new Set(named).size > 1 || /name/i.test(block[0].join())))
      return this.#replace(header, block.slice(1));
    const beyond = block.some((cells) => cells.slice(shown.length - column).some(Boolean));
    if (beyond)
      return this.dispatchEvent(
        new CustomEvent("refused", { detail: "Nothing was pasted: it is wider than the columns from this cell on." }),
      );
    this.reshape(() =>
      block.forEach((cells, down) =>
        cells
          .slice(0, shown.length - column)
          .forEach((text, right) => this.#set(row + down, shown[column + right], text)),
      ),
    );
  }

  #replace(header, lines) {
    const width = Math.max(header.length, ...lines.map((cells) => cells.length));
    // A column that is unnamed or there twice stays apart, to be marked: no cell may vanish unseen.
    const names = Array.from({ length: width }, (_, index) =>
      !header[index]
        ? `(column ${index + 1})`
        : header.indexOf(header[index]) < index
          ? `${header[index]} (again)`
          : header[index],
    );
    const kept = names
      .map((name, index) => [name, index])
      .filter(([, index]) => header[index] || lines.some((cells) => cells[index]));
    const rows = lines.map((cells) => Object.fromEntries(kept.map(([name, index]) => [name, cells[index] ?? ""])));
    if (!this.kept || names.includes(this.kept)) return this.fill(rows);
    if (rows.length === this.rows.length)
      return this.fill(rows.map((cells, index) => ({ [this.kept]: this.rows[index].cells[this.kept], ...cells })));
    const detail = `Nothing was pasted: it has ${rows.length} rows for ${this.rows.length} runs, and names no files.`;
    this.dispatchEvent(new CustomEvent("refused", { detail }));
  }
}
