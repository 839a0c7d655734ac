// Analysing files that are chosen in the dialog, or dropped anywhere on a page.

import { goTo, onSubmit, openDialog, submitting } from "../common/actions.js";
import { $, $$, element, labelled } from "../common/dom.js";
import { calibrationChoices, chosenOptions, showOptions } from "./method_choice.js";
import { get, send } from "../common/server.js";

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
  const field = (name) => {
    const { unit, description } = described.columns.find((column) => column.name === name);
    return labelled(
      unit ? `${name} (${unit})` : name,
      element("input", { "data-set": name, autocomplete: "off" }),
      description,
    );
  };
  const types = described.columns.find((column) => column.name === "type").choices.map((type) => new Option(type));
  const measured = described.calibrations.filter((calibration) => !calibration.simulated);
  return [
    labelled("Calibration", element("select", { name: "calibration" }, calibrationChoices(measured))),
    labelled("Type", element("select", { "data-set": "type" }, types)),
    ...[...described.inputs, described.internal_standard].filter(Boolean).map(field),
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
  }

  async function listMethods() {
    if (method.length === 1)
      method.append(...(await get("/pages/methods")).map(([key, label]) => new Option(label, key)));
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
      await listMethods();
    });
  });

  onSubmit(form, async () => {
    if (!files.length) throw new Error("Choose or drop a file first.");
    const body = new FormData(form);
    const typed = $$("[data-set]", form)
      .filter((field) => field.value.trim())
      .map((field) => [field.dataset.set, field.value]);
    for (const [name, value] of [...Object.entries(chosenOptions(options)), ...typed])
      body.append("set", `${name}=${value}`);
    for (const { name, file } of files) body.append("files", file, name);
    const sequence = await send("POST", "/api/v1/uploads", body);
    goTo(sequence.samples.length === 1 ? `/samples/${sequence.samples[0].id}/result` : `/sequences/${sequence.id}`);
  });
}
