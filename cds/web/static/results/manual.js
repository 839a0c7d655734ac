// Manual integration: the list of edits with undo, their preview, and the keys and fields that make them.

import { goTo, onSubmit } from "../common/actions.js";
import { $, $$, element, figure, isTyping, leaveGuard, minutes } from "../common/dom.js";
import { PointerTools } from "./pointer_tools.js";
import { newestOnly, send } from "../common/server.js";

const DESCRIPTIONS = {
  baseline: (edit) => `Baseline from ${minutes(edit.start_s)} to ${minutes(edit.end_s)} min`,
  move_start: (edit) => `Start of the peak at ${minutes(edit.peak_s)} moved to ${minutes(edit.to_s)} min`,
  move_end: (edit) => `End of the peak at ${minutes(edit.peak_s)} moved to ${minutes(edit.to_s)} min`,
  split: (edit) => `Drop line at ${minutes(edit.at_s)} min`,
  merge: (edit) => `Peaks from ${minutes(edit.start_s)} to ${minutes(edit.end_s)} min merged`,
  delete: (edit) => `Peak at ${minutes(edit.peak_s)} min deleted`,
};

export class ManualIntegration {
  #ask = newestOnly();
  #guard = leaveGuard();
  #work = Promise.resolve();

  /** `signal` ends it, when another injection is shown. */
  constructor(chromatogram, saved, signal) {
    this.chromatogram = chromatogram;
    this.saved = saved;
    this.tools = new PointerTools(chromatogram, (edit) => this.add(() => edit), signal);
    this.#restart();
    const commands = {
      open: () => this.#open(true),
      cancel: () => this.#open(false),
      undo: () => this.#travel(-1),
      redo: () => this.#travel(1),
      automatic: () => this.#change(() => []),
      merge: () => this.add((peak) => this.#merging(peak)),
      delete: () => this.add((peak) => ({ kind: "delete", peak_s: this.#needed(peak).retention_time_s })),
    };
    for (const button of $$("[data-command]")) button.addEventListener("click", commands[button.dataset.command]);
    for (const button of $$("[data-tool]"))
      button.addEventListener("click", () => this.#chooseTool(button.dataset.tool));
    chromatogram.addEventListener("select", () => this.#fillFields(), { signal });
    document.addEventListener("keydown", (event) => this.#key(event), { signal });
    signal.addEventListener("abort", () => {
      this.active = false;
      this.#guard(false);
    });
    onSubmit($("#exact"), (event) => this.add((peak) => this.#fromFields(event.submitter.value, peak)));
    onSubmit($("#save-edits"), (event) => this.#save(event.target.reason.value));
  }

  get edits() {
    return this.history[this.position].edits;
  }

  /** `make` is given the selected peak when its turn comes, so that quick key presses build on each other. */
  add(make) {
    return this.#change(() => [...this.edits, make(this.chromatogram.selected)]);
  }

  mayLeave() {
    if (this.position && !confirm("Discard the unsaved edits?")) return false;
    this.position = 0;
    if (this.active) this.#open(false);
    return true;
  }

  #restart() {
    this.history = [{ edits: this.saved.edits, peaks: this.saved.peaks, html: "" }];
    this.position = 0;
  }

  #open(on) {
    if (!on && this.position && !confirm("Discard the unsaved edits?")) return;
    this.active = on;
    $("#preview").ariaBusy = null;
    for (const part of $$("[data-while-editing]")) part.hidden = !on;
    $("[data-command=open]").hidden = on;
    for (const button of $$("[data-opens^=sign-]")) button.disabled = on; // what is seen now is not what would be signed
    $("#preview-tab").hidden = !on;
    (on ? $("#preview-tab") : $("[role=tab]")).click();
    this.#restart();
    this.#chooseTool(on ? "select" : null);
    this.#show();
  }

  #chooseTool(tool) {
    this.tools.choose(tool);
    for (const button of $$("[data-tool]")) button.ariaPressed = String(button.dataset.tool === tool);
    $("#tool-hint").textContent = $(`[data-tool=${tool}]`)?.title ?? "";
    this.chromatogram.chart.host.focus();
  }

  #inTurn(work) {
    return (this.#work = this.#work.then(async () => {
      if (!this.active) return;
      $("#preview").ariaBusy = "true";
      $("#edit-fault").textContent = "";
      await work().catch((error) => ($("#edit-fault").textContent = `✕ ${error.message}`));
      if (!this.active) return;
      $("#preview").ariaBusy = null;
      this.#show();
    }));
  }

  #change(make) {
    return this.#inTurn(async () => {
      const [edits, trace_id] = [make(), this.saved.trace.id];
      const preview = await this.#ask("POST", `/pages/injections/${this.saved.injection_id}/preview`, { edits, trace_id });
      if (preview.problem) throw new Error(preview.problem);
      if (this.active) this.history.splice(++this.position, Infinity, { edits, ...preview });
    });
  }

  #travel(by) {
    return this.#inTurn(async () => (this.position += this.history[this.position + by] ? by : 0));
  }

  #show() {
    const { edits, peaks, html } = this.history[this.position];
    const unsaved = JSON.stringify(edits) !== JSON.stringify(this.saved.edits);
    this.chromatogram.setPeaks(peaks);
    $("#changes").innerHTML = html; // from our own template, which escapes
    const drop = (edit) => () => this.#change(() => this.edits.filter((other) => other !== edit));
    const item = (edit) =>
      element(
        "li",
        {},
        DESCRIPTIONS[edit.kind](edit),
        " ",
        element("button", { class: "link", onclick: drop(edit) }, "Remove"),
      );
    $("#edits").replaceChildren(
      ...(edits.length
        ? edits.map(item)
        : [element("li", { class: "soft" }, "None: this is the automatic integration.")]),
    );
    $("[data-command=undo]").disabled = !this.position;
    $("[data-command=redo]").disabled = this.position === this.history.length - 1;
    $("[data-command=automatic]").disabled = !edits.length;
    $("#save-edits .primary").disabled = !unsaved;
    this.#guard(unsaved);
  }

  async #save(reason) {
    await this.#work;
    const { injection_id, integration_id, trace, channel } = this.saved;
    await send("POST", `/api/v1/injections/${injection_id}/integrations`, {
      edits: this.edits,
      reason,
      based_on: integration_id,
      trace_id: trace.id,
    });
    this.#guard(false);
    goTo(`/injections/${injection_id}?channel=${channel}`, "Saved as a new version. The earlier ones are kept.");
  }

  #needed(peak) {
    if (!peak) throw new Error("Select a peak first.");
    return peak;
  }

  #merging(peak) {
    const next = this.chromatogram.peaks[this.chromatogram.peaks.indexOf(this.#needed(peak)) + 1];
    if (!next) throw new Error("No peak follows the selected one.");
    return { kind: "merge", start_s: Math.min(peak.start_s, next.start_s), end_s: Math.max(peak.end_s, next.end_s) };
  }

  #fillFields() {
    const peak = this.chromatogram.selected;
    if (!peak) return;
    const { start, end, start_value, end_value } = $("#exact").elements;
    [start.value, end.value] = [peak.start_s, peak.end_s].map((seconds) => (seconds / 60).toFixed(4));
    [start_value.placeholder, end_value.placeholder] = [0, -1].map((index) => figure(peak.baseline.at(index)[1]));
  }

  #fromFields(kind, peak) {
    const read = (name, needed) => {
      const field = $("#exact").elements[name];
      if (needed && !field.value) throw new Error(`Fill in “${field.labels[0].firstChild.data.trim()}” first.`);
      return field.value ? field.valueAsNumber : null;
    };
    const seconds = (name) => 60 * read(name, true);
    if (kind === "split") return { kind, at_s: seconds("at") };
    if (kind !== "baseline") return { kind, peak_s: this.#needed(peak).retention_time_s, to_s: seconds(kind.slice(5)) };
    if (seconds("end") <= seconds("start")) throw new Error("The end must come after the start.");
    return {
      kind,
      start_s: seconds("start"),
      end_s: seconds("end"),
      start_value: read("start_value"),
      end_value: read("end_value"),
    };
  }

  #key(event) {
    if (!this.active || isTyping(event)) return;
    const control = event.ctrlKey || event.metaKey;
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (control && event.key.toLowerCase() === "z") this.#travel(event.shiftKey ? 1 : -1);
    else if (control && event.key === "y") this.#travel(1);
    else if (direction && (control || event.shiftKey))
      this.add((peak) => this.#nudging(this.#needed(peak), control ? "start" : "end", direction));
    else return;
    event.preventDefault();
  }

  #nudging(peak, end, direction) {
    const step = Math.max((peak.end_s - peak.start_s) / 20, this.saved.interval_s ?? 0);
    return { kind: `move_${end}`, peak_s: peak.retention_time_s, to_s: peak[`${end}_s`] + direction * step };
  }
}
