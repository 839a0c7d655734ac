// The integration settings of a sequence: each change is previewed on all its runs, and applied with one reason.

import { goTo, onSubmit } from "../common/actions.js";
import { $, element, leaveGuard, pageData } from "../common/dom.js";
import { get, newestOnly, send } from "../common/server.js";
import { redraw } from "../methods/editor/fields.js";
import { integrationForm } from "../methods/editor/integration.js";
import { RunView } from "../methods/editor/run_view.js";

const { sequence_id, based_on, settings, runs } = pageData();
const address = `/pages/sequences/${sequence_id}/integration`;
const [ask, guard, form] = [newestOnly(), leaveGuard(), $("#apply")];
const view = new RunView($("#run-view"), runs[0].trace, () => {});
const shown = () => runs[$("#run-shown").selectedIndex];
let peaks = {}; // by trace id, once a change has been previewed

function change({ kind, channel, key, value, index, event }) {
  if (kind === "event") settings[channel].events.splice(index, 1, ...(event ? [event] : []));
  else settings[channel][key] = value;
  showForm();
  preview();
}

function showForm() {
  const { channel } = shown();
  redraw($("#settings"), ...integrationForm({ integration: settings }, channel, change, view));
  view.mark([], settings[channel].events);
}

async function preview() {
  $(".primary", form).disabled = true; // nothing is applied that has not been seen
  $("#moved").ariaBusy = "true";
  const answer = await ask("POST", `${address}/preview`, { settings }).catch((error) => ({ problem: error.message }));
  if (!answer) return;
  $("#moved").ariaBusy = null;
  if (answer.problem) return $("#moved").replaceChildren(element("p", { class: "padded fault" }, `✕ ${answer.problem}`));
  $("#moved").innerHTML = answer.html; // from our own template, which escapes
  $(".primary", form).disabled = !answer.differs;
  guard(answer.differs && !form.hidden);
  peaks = answer.peaks;
  view.chromatogram.setPeaks(peaks[view.chromatogram.signal.traceId] ?? []);
}

async function showRun() {
  const { trace, saved_peaks } = shown();
  const [signal, saved] = await Promise.all([view.chromatogram.signalOf(trace.id).load(), get(saved_peaks)]);
  if (trace !== shown().trace) return;
  view.unit = trace.unit;
  showForm();
  await view.chromatogram.replace(signal, { peaks: peaks[trace.id] ?? saved, trace });
}

$("#run-shown").addEventListener("change", showRun);
$("#moved").addEventListener("click", ({ target }) => {
  const index = runs.findIndex(({ trace }) => trace.id === Number(target.closest("tbody")?.dataset.trace));
  if (index < 0) return;
  $("#run-shown").selectedIndex = index;
  showRun();
});
onSubmit(form, async () => {
  const pass_on = Boolean(form.pass_on?.checked);
  await send("POST", address, { settings, based_on, reason: form.reason.value, pass_on });
  guard(false);
  goTo(`/sequences/${sequence_id}/summary`, "Applied to the sequence. The earlier versions are kept.");
});
showForm();
showRun();
