// What the pages with a grid share: the buttons above it, and the list of problems below it.

import { $, element, toast } from "../common/dom.js";

export function watchGridButtons(grid) {
  grid.addEventListener("refused", ({ detail }) => toast(detail));
  grid.addEventListener("change", () => {
    const free = [...grid.known.values()].filter(({ name }) => !grid.columns.includes(name) && !grid.hides(name));
    const options = free.map(({ name, label }) => new Option(label, name));
    $("#add-column").replaceChildren(new Option("Add a column", ""), ...options);
  });
  $("#add-row")?.addEventListener("click", () => grid.addRow());
  $("#copy-row")?.addEventListener("click", () => grid.copyRow());
  $("#delete-row").addEventListener("click", () => grid.deleteRow());
  $("#undo").addEventListener("click", () => grid.undo());
  $("#add-column").addEventListener("change", ({ target }) => target.value && grid.addColumn(target.value));
}

/** Gives the problems without the mere notes. `aboutItalics` follows the count of the values that the user did not type. */
export function showProblems(grid, found, aboutItalics) {
  const problems = found.filter(({ is_note }) => !is_note);
  grid.mark(problems);
  const line = ({ row, column, message }) =>
    element(
      "button",
      { type: "button", class: "link", onclick: () => grid.focus(row ?? 0, column ?? "name") },
      `✕ ${row === null ? "" : `Row ${row + 1}: `}${message}`,
    );
  const { length } = grid.rows;
  const notes = found.filter(({ is_note }) => is_note).map(({ message }) => message);
  if (grid.examples) notes.push(`${grid.examples} ${aboutItalics}`);
  $("#problems").replaceChildren(
    ...problems.map(line),
    problems.length ? "" : element("span", {}, `✓ ${length} ${length === 1 ? "row" : "rows"}, no problems found.`),
    ...notes.map((note) => element("span", { class: "doubt" }, `! ${note}`)),
  );
  return problems;
}
