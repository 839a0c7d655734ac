// The method editor: forms and a chromatogram of the lab's own, with a preview of peaks and amounts after each change.

import { $, $$, debounced, element, leaveGuard, minutes, pageData } from "../../common/dom.js";
import { newestOnly } from "../../common/server.js";
import { received } from "../../sequences/handover.js";
import { predictionChart } from "../prediction.js";
import { calibrationForm } from "./calibration.js";
import { componentsForm } from "./components.js";
import { Draft } from "./draft.js";
import { redraw } from "./fields.js";
import { integrationForm } from "./integration.js";
import { ovenTable } from "./oven.js";
import { amountsPreview, retimingNotes } from "./preview.js";
import { RunChoice } from "./run_choice.js";
import { RunView } from "./run_view.js";
import { watchSaving } from "./saving.js";

const [start, handed] = [pageData(), received()];
const [text, naming] = [$("#text"), $("#naming")];
const draft = new Draft(text, handed.options ?? start.sequence?.options ?? {});
const choice = new RunChoice(start.runs, start.update_times ?? clearestRun());
const [showPrediction, guard, original] = [predictionChart(), leaveGuard(), text.value];
const [askPeaks, askAmounts] = [newestOnly(), newestOnly()];
const change = (change) => draft.ask({ change });
let view = null;
/** What the server said of the channel that is shown. */
let shown = { channel: "" };
/** The peaks that were given to existing components on this run: they show how all times have moved. */
const named = new Map();
/** The grid's standards wait for the first component, since a calibration needs one. */
let standardsWait = Object.keys(handed.levels ?? {}).length > 0;

/** The strongest standard, since it shows every peak. */
function clearestRun() {
  const cellsOf = (run) =>
    handed.rows?.find(({ cells }) => cells.file?.split(/\s*;\s*/).includes(run.file))?.cells ?? run;
  const rank = ({ type, level }) =>
    type === "standard" ? 1 + (parseFloat(handed.levels?.[level]) || 0) : type === "blank" ? -1 : 0;
  return start.runs.toSorted((a, b) => rank(cellsOf(b)) - rank(cellsOf(a)))[0]?.id;
}

function showNotes(notes) {
  $("#notes").hidden = !notes.length;
  $("#notes").replaceChildren(
    ...notes.map((note) => element("span", { class: note.startsWith("!") && "doubt" }, note)),
  );
}

function goToLine(number) {
  const lines = text.value.split("\n");
  const from = lines.slice(0, number - 1).join("\n").length + (number > 1);
  $("#file-tab").click();
  text.focus();
  text.setSelectionRange(from, from + (lines[number - 1]?.length ?? 0));
  text.scrollTop = (text.scrollHeight * (number - 6)) / lines.length;
}

function showProblem() {
  const { problem, isValid } = draft;
  const line = problem?.match(/at line (\d+)/)?.[1];
  $("#problem").hidden = !problem;
  $("#problem").replaceChildren(
    element("span", { class: "fault" }, `✕ ${isValid ? "Nothing was changed: " : ""}${problem}`),
    line ? element("button", { class: "link", onclick: () => goToLine(Number(line)) }, `Go to line ${line}`) : "",
  );
  $("#forms").classList.toggle("stale", !isValid);
  $("#open-save").disabled = !isValid;
  $("#undo").disabled = !draft.canUndo;
}

function showForms() {
  const { form } = draft.valid;
  const channel = shown.channel ?? "";
  redraw($("#components"), componentsForm(form, channel, change));
  redraw($("#integration"), integrationForm(form, channel, change, view));
  redraw($("#calibration"), calibrationForm(form, change));
  const { window_s, window_pct } = form.identification[channel] ?? form.identification[""];
  const own = form.components.filter(
    (entry) => shown.channel !== null && (!entry.channel || entry.channel === channel),
  );
  const around = (time) => [-1, 1].map((side) => time + side * (window_s + (time * window_pct) / 100));
  view?.mark(
    own.flatMap(({ times_s }) => times_s.map(around)),
    (form.integration[channel] ?? form.integration[""]).events,
  );
  $("#names").replaceChildren(...form.components.map(({ name }) => new Option(name)));
  $("#update-times").disabled = !view || !form.components.length;
}

function showOven() {
  const { form, prediction, mistimed } = draft.valid;
  $("#oven-tab").hidden = !form.oven;
  if (!form.oven) return;
  redraw(
    $("#oven-table"),
    ovenTable(form.oven, (oven) => change({ kind: "oven", oven })),
  );
  if (!$("#oven").hidden) showPrediction(prediction);
  const more = mistimed.length > 2 ? ` and ${mistimed.length - 2} more` : "";
  $("#mistimed").hidden = !mistimed.length;
  $("#mistimed span").textContent =
    `! Predicted outside the method's windows: ${mistimed.slice(0, 2).join(", ")}${more}. Confirm new times with a standard.`;
}

/** First the peaks, which are quick; then the amounts, which need every standard. */
async function preview() {
  const { run, trace } = choice;
  if (!run || !draft.valid) return;
  const request = { ...draft.request, run: run.id, trace: trace.id };
  const failed = (error) => ({ problem: error.message, results: [], doubts: [error.message], names: {} });
  $("#preview").ariaBusy = "true";
  const round = (preview.round = {});
  const answer = await askPeaks("POST", "/pages/methods/peaks", request).catch(failed);
  if (round !== preview.round) return;
  if (view?.traceId !== trace.id) view = new RunView($("#frame"), trace, startNaming);
  shown = answer.problem ? { channel: null } : answer;
  showForms();
  await view.showPeaks(answer.peaks ?? []);
  for (const button of $$("[data-view]")) button.disabled = false;
  const amounts = await askAmounts("POST", "/pages/methods/amounts", {
    ...request,
    runs: start.runs.map(({ id }) => id),
    rows: standardsWait ? null : handed.rows?.map(({ cells }) => cells),
    calibration: handed.calibration ?? start.sequence?.calibration_id,
  }).catch(failed);
  if (round !== preview.round) return;
  const names = amounts.names[trace.id];
  if (names && answer.peaks) await view.showPeaks(answer.peaks.map((peak, index) => ({ ...peak, name: names[index] })));
  redraw($("#preview"), amountsPreview(amounts));
  $("#preview").ariaBusy = null;
}

function startNaming(peak) {
  naming.hidden = !peak;
  if (!peak) return;
  const x = view.chart.pixelX(peak.retention_time_s / 60);
  const fitsRight = x + naming.offsetWidth + 24 < view.chart.box.right;
  naming.style.left = `${fitsRight ? x + 16 : x - naming.offsetWidth - 16}px`;
  naming.peak = peak;
  $("#naming-label").textContent = `Name of the peak at ${minutes(peak.retention_time_s)} min`;
  Object.assign(naming.elements.name, { value: peak.name ?? "" }).select();
  naming.elements.name.focus();
}

function stopNaming() {
  naming.hidden = true;
  view?.chart.host.focus({ preventScroll: true });
}

/** A new name for a named peak renames its component; any other gives the peak to a component, old or new. */
async function namePeak(peak, name) {
  const existing = draft.valid.form.components.find((entry) => entry.name.toLowerCase() === name.toLowerCase());
  if (peak.name && !existing) return change({ kind: "rename", name: peak.name, to: name });
  const { run, trace } = choice;
  const time_s = peak.retention_time_s;
  const channels = run.traces.length > 1 ? { channel: trace.channel, quantified: shown.quantified } : {};
  if (!(await change({ kind: "name", name, time_s, amounts: handed.levels ?? {}, ...channels })) || !existing) return;
  named.set(existing.name, { name: existing.name, time_s, was_s: named.get(existing.name)?.was_s ?? existing.times_s });
  if (named.size > 1) showNotes(["“Update times from this run” moves the other components as these have moved."]);
}

async function updateTimes() {
  const known = new Set(draft.valid.form.components.map(({ name }) => name));
  const retiming = { run: choice.run.id, named: [...named.values()].filter(({ name }) => known.has(name)) };
  const answer = await draft.ask({ retiming });
  const advice = "Click two peaks that you know, give each its component's name, and update the times again.";
  showNotes(answer ? retimingNotes(answer.retimed) : [advice]);
  if (answer) named.clear();
}

draft.addEventListener("busy", () => {
  if (choice.run) $("#preview").ariaBusy = "true";
  preview.round = null;
});
draft.addEventListener("checked", () => {
  showProblem();
  if (!draft.valid) return $("#file-tab").click();
  const { form, key, versions } = draft.valid;
  if (standardsWait && form.components.length) {
    standardsWait = false;
    return draft.ask({ change: { kind: "standards", levels: handed.levels, unit: handed.unit } }, false);
  }
  guard(text.value !== original);
  $("#target").textContent = versions
    ? `Saving makes version ${versions + 1} of ${key}.`
    : "Saving makes a new method.";
  showForms();
  showOven();
  preview();
});
choice.addEventListener("change", () => {
  naming.hidden = true;
  $("#run-tab").click();
  preview();
});
$("#shown-run").addEventListener("change", () => named.clear());

const checkSoon = debounced(() => draft.ask(), 300);
text.addEventListener("input", () => {
  $("#open-save").disabled = true;
  guard(true);
  checkSoon();
});
addEventListener("reconnected", checkSoon);
naming.addEventListener("keydown", ({ key }) => key === "Escape" && stopNaming());
naming.addEventListener("submit", (event) => {
  event.preventDefault();
  const name = naming.elements.name.value.trim();
  stopNaming();
  if (name) namePeak(naming.peak, name);
});
$("#undo").addEventListener("click", () => {
  named.clear();
  showNotes([]);
  draft.undo();
});
$("#update-times").addEventListener("click", updateTimes);
$("[data-view=whole]").addEventListener("click", () => view.chromatogram.showWholeRun());
$("[data-view=peaks]").addEventListener("click", () => view.chromatogram.fitPeaks());
$("#mistimed button").addEventListener("click", () => draft.ask({ take_predicted_times: true }));
new ResizeObserver(() => draft.valid && showOven()).observe($("#oven"));
watchSaving(draft, start, handed, () => guard(false));

showNotes((start.notes ?? []).map((note) => `! ${note}`));
const first = await draft.ask();
if (first && start.update_times && choice.run) await updateTimes();
if (first?.form.oven && !choice.run) $("#oven-tab").click();
