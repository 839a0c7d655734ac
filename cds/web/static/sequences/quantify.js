// Stored runs in a grid: marking the standards, and calculating with a method or going on to make one.

import { goTo, onSubmit } from "../common/actions.js";
import { $, $$, debounced, leaveGuard, pageData } from "../common/dom.js";
import { newestOnly, send } from "../common/server.js";
import { Grid } from "./grid.js";
import { showProblems, watchGridButtons } from "./grid_controls.js";
import { forgetHandovers, handOver, received } from "./handover.js";
import { calibrationChoices, chosenOptions, showOptions } from "./method_choice.js";

const EACH_ANALYTE = "amount:*";
const GUESSED = "of the types, in italics, are guessed from the names.";

const [start, earlier] = [pageData(), received()];
const form = $("#sequence");
const { title, method, calibration, unit, channel } = form.elements;
const [askForm, askCheck, guard] = [newestOnly(), newestOnly(), leaveGuard()];
const fail = (error) => void ($(".fault", form).textContent = error.message);
const choice = () => ({ method: method.value, options: chosenOptions(form) });
const grid = new Grid($("#grid"), (labels) => send("POST", "/pages/grid/header", { ...choice(), labels }).catch(fail));
const statesContent = (name) => name === "level" || name === EACH_ANALYTE;
const isFilled = (name) => grid.rows.some(({ cells }) => cells[name]);

grid.kept = "file";
grid.implied = (cells, name) =>
  statesContent(name) && cells[name] && (cells.type ?? "sample") === "sample" ? { type: "standard" } : {};

/** The columns that the method needs, and any that holds something. */
function showColumns(columns, wanted) {
  grid.known = new Map(columns.map((column) => [column.name, column]));
  const filled = new Set(grid.rows.flatMap(({ cells }) => Object.keys(cells)).filter(isFilled));
  const shown = [...grid.known.keys()].filter((name) => filled.has(name) || wanted.includes(name));
  grid.columns = [...new Set([...shown, ...filled])];
  grid.render();
}

async function describe(options) {
  const always = ["file", "name", "type"];
  const described = method.value && (await askForm("POST", "/pages/grid/form", { method: method.value, options }));
  if (described === undefined) return;
  const applies = { method: described, new: !described, channel: described && !described.names_channels };
  for (const part of $$("[data-with]", form)) part.hidden = !applies[part.dataset.with];
  showOptions($("#options"), described.options ?? []);
  calibration.replaceChildren(...calibrationChoices(described.calibrations ?? []));
  if (!described) return showColumns(start.columns, [...always, EACH_ANALYTE, "level", "dilution"]);
  const amounts = described.levels.length
    ? ["level"]
    : described.analytes.length > 1
      ? [EACH_ANALYTE]
      : described.analytes;
  const inputs = described.inputs.filter((name) => !["multiplier", "comment"].includes(name));
  showColumns(described.recorded_columns, [
    ...always,
    ...(described.takes_standards ? amounts : []),
    ...described.internal_standards,
    ...inputs,
  ]);
}

async function check() {
  const request = { ...choice(), calibration: calibration.value, rows: grid.cells };
  const found = method.value ? await askCheck("POST", "/pages/grid/check", request) : [];
  return found && showProblems(grid, found, GUESSED);
}

/** The amounts move from the rows into the levels of the method that is to be made. */
function takeLevels(rows) {
  const levels = {};
  for (const [index, { cells }] of rows.entries()) {
    const amount = (cells[EACH_ANALYTE] ?? "").trim();
    // With its unit, so that another system's level number 5 can never pass for the amount 5.
    const level = cells.level?.trim() || (amount && `${amount} ${unit.value.trim()}`);
    if (!level || ["sample", "blank"].includes(cells.type?.trim().toLowerCase() || "sample")) continue;
    if (levels[level] && amount && levels[level] !== amount)
      throw new Error(`Row ${index + 1}: another row gives level ${level} the amount ${levels[level]}.`);
    levels[level] ||= amount;
    Object.assign(cells, { level, [EACH_ANALYTE]: "" });
  }
  return levels;
}

function goToEditor(path, isNew) {
  const state = { title: title.value, unit: unit.value, options: chosenOptions(form), calibration: calibration.value };
  const rows = grid.rows.map(({ examples }, index) => ({ cells: grid.cells[index], examples }));
  const handed = structuredClone(rows);
  const levels = isNew ? takeLevels(handed) : {};
  if (Object.keys(levels).length && !unit.value.trim()) {
    unit.focus();
    throw new Error("Enter the unit of the amounts.");
  }
  const url = `${path}?${new URLSearchParams(start.runs.map((id) => ["run", id]))}`;
  handOver(location.href, { ...state, rows }); // for the browser's Back button
  handOver(url, { ...state, rows: handed, levels });
  guard(false);
  goTo(url);
}

async function calculate() {
  checkSoon.cancel();
  const problems = await check();
  if (!problems) return;
  if (problems.some(({ blocking }) => blocking)) throw new Error("Not calculated: correct what is marked first.");
  if (problems.length && !confirm("The marked rows will give no result until they are corrected. Go on?")) return;
  const { url } = await send("POST", "/pages/runs/quantify", {
    ...choice(),
    name: title.value,
    calibration: calibration.value,
    channel: channel?.closest("[hidden]") ? "" : (channel?.value ?? ""),
    runs: start.runs,
    rows: grid.cells,
  });
  forgetHandovers();
  guard(false);
  goTo(url);
}

const checkSoon = debounced(() => check().catch(fail), 250);

watchGridButtons(grid);
grid.addEventListener("change", () => {
  $(".fault", form).textContent = "";
  checkSoon();
});
form.addEventListener("input", () => {
  $(".fault", form).textContent = "";
  guard(true);
});
method.addEventListener("change", () => describe({}).catch(fail));
$("#options").addEventListener("change", () => describe(chosenOptions(form)).catch(fail));
calibration.addEventListener("change", checkSoon);
form.addEventListener(
  "keydown",
  (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault(),
);
onSubmit(form, ({ submitter }) => {
  if (submitter?.value === "new") return goToEditor("/methods/new", true);
  if (submitter?.value === "edit") return goToEditor(`/methods/${method.value}/edit`, false);
  return calculate();
});

grid.rows = earlier.rows ?? start.rows.map((row) => ({ ...row, cells: { ...row.cells, ...earlier.cells } }));
title.value = earlier.title ?? title.value;
unit.value = earlier.unit ?? "";
if (channel) channel.value = earlier.channel ?? "";
await describe(earlier.options ?? {}).catch(fail);
if ([...calibration.options].some(({ value }) => value === earlier.calibration))
  calibration.value = earlier.calibration;
if (earlier.calculate) {
  handOver(location.href, { ...earlier, calculate: false });
  checkSoon.cancel();
  if ((await check())?.length === 0) form.requestSubmit($("[value=calculate]"));
}
