// Analysing files that are chosen in the dialog, or dropped anywhere on a page.

import { goTo, onSubmit, openDialog, submitting } from "../common/actions.js";
import { $, $$, element, labelled } from "../common/dom.js";
import { handOver } from "./handover.js";
import { calibrationChoices, chosenOptions, showOptions } from "./method_choice.js";
import { get, send } from "../common/server.js";

const UNKNOWN_TYPES = ["sample", "blank", "qc"]; // rows that state no amounts

/** A folder's files come under their paths within it. */
async function filesIn(entry) {
  if (entry.isFile)
    return [{ name: entry.fullPath.slice(1), file: await new Promise((done, fail) => entry.file(done, fail)) }];
  const [reader, found] = [entry.createReader(), []];
  for (let batch; (batch = await new Promise((done, fail) => reader.readEntries(done, fail))).length;) {
    for (const child of batch) found.push(...(await filesIn(child)));
  }
  return found;
}

function inputFields(described) {
  const columnOf = (name) => described.columns.find((column) => column.name === name);
  const field = (name) => {
    const { label, unit, description, choices } = columnOf(name);
    const options = ["", ...choices].map((choice) => new Option(choice));
    const control = choices.length ? element("select", {}, options) : element("input", { autocomplete: "off" });
    control.dataset.set = name;
    return labelled(unit ? `${label} (${unit})` : label, control, !name.startsWith("amount:") && description);
  };
  const type = element(
    "select",
    { "data-set": "type" },
    columnOf("type").choices.map((choice) => new Option(choice)),
  );
  const content = described.levels.length ? ["level"] : described.analytes;
  const known = element("div", { class: "contents", hidden: true }, content.map(field));
  type.addEventListener("change", () => (known.hidden = UNKNOWN_TYPES.includes(type.value)));
  const measured = described.calibrations.filter((calibration) => !calibration.simulated);
  const inputs = described.inputs.filter((name) => name !== "level");
  return [
    labelled("Calibration", element("select", { name: "calibration" }, calibrationChoices(measured))),
    labelled("Type", type),
    ...[...inputs, ...described.internal_standards].map(field),
    known,
  ];
}

export function watchUploads() {
  const form = $("#upload form");
  const [picker, options] = [$("[type=file]", form), $("[data-options]", form)];
  const { method } = form.elements;
  let files = [];

  function choose(chosen) {
    files = chosen;
    const shown = new DataTransfer(); // or the picker says "No file chosen" after a drop
    for (const { file } of files) shown.items.add(file);
    picker.files = shown.files;
    const names = [...new Set(files.map(({ name }) => name.split("/")[0]))];
    $("#dropped").textContent =
      `Chosen: ${names.slice(0, 6).join(", ") || "nothing"}${names.length > 6 ? ` and ${names.length - 6} more` : ""}`;
    $(".primary", form).textContent = names.length > 1 ? "Continue" : "Analyse";
  }

  async function listMethods() {
    const listed = await get("/pages/methods");
    if (method.length === 1) method.append(...listed.map(([key, label]) => new Option(label, key)));
  }

  async function describe(chosen) {
    const described =
      method.value && (await send("POST", "/pages/grid/form", { method: method.value, options: chosen }));
    showOptions(options, described ? described.options : []);
    $("[data-inputs]", form).replaceChildren(...(described ? inputFields(described) : []));
  }

  const inForm = (work) => work.catch((error) => ($(".fault", form).textContent = error.message));
  picker.addEventListener("change", () => choose([...picker.files].map((file) => ({ name: file.name, file }))));
  method.addEventListener("change", () => inForm(describe({})));
  options.addEventListener("change", () => inForm(describe(chosenOptions(options))));
  document.addEventListener("click", ({ target }) => target.closest("[data-opens=upload]") && inForm(listMethods()));

  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    // The items can be read only while the event lasts.
    const items = [...event.dataTransfer.items]
      .filter((item) => item.kind === "file")
      .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    openDialog($("#upload"));
    submitting(form, async () => {
      choose(
        (await Promise.all(items.map(([entry, file]) => (entry ? filesIn(entry) : { name: file.name, file })))).flat(),
      );
      $(".primary", form).focus();
    });
    inForm(listMethods());
  });

  onSubmit(form, async () => {
    if (!files.length) throw new Error("Choose or drop a file first.");
    const body = new FormData(form);
    const filled = $$("[data-set]", form).filter((field) => field.value.trim() && !field.closest("[hidden]"));
    const cells = Object.fromEntries(filled.map((field) => [field.dataset.set, field.value]));
    const chosen = chosenOptions(options);
    for (const [name, value] of Object.entries({ ...chosen, ...cells })) body.append("set", `${name}=${value}`);
    for (const { name, file } of files) body.append("files", file, name);
    const { url, sequence, notes } = await send("POST", "/pages/uploads", body);
    // A page that shows runs itself, as the method editor does, takes them from here.
    if (!dispatchEvent(new CustomEvent("uploaded", { detail: sequence, cancelable: true })))
      return $("#upload").close();
    if (cells.type === "sample") delete cells.type; // the files' own headers may know better
    handOver(url, { cells, options: chosen, calibration: body.get("calibration"), channel: body.get("channel") });
    goTo(url, notes.slice(0, 5).join("\n"));
  });
}
