// Other runs, laid over the chromatogram or stacked above it. They stay through the steps from one injection to the next.

import { $, $$, debounced, element, toast } from "../common/dom.js";
import { newestOnly } from "../common/server.js";

const COLOURS = ["#c026d3", "#15803d", "#2563eb", "#b45309", "#0e7490"];
const GOLDEN_ANGLE = 137.5; // hues this far apart never repeat
const colourOf = (index) => COLOURS[index] ?? `hsl(${Math.round(index * GOLDEN_ANGLE) % 360}, 65%, 40%)`;

export class Overlays {
  #shown = new Map(); // by trace id
  #ask = newestOnly();

  constructor(chromatogram) {
    this.chromatogram = chromatogram;
    this.bar = $("#overlays");
    this.boxes = $$("#injections [data-traces]");
    $("#injections").addEventListener("change", ({ target }) => {
      const boxes = target.id === "overlay-all" ? this.boxes : [target];
      this.set(boxes.flatMap((box) => this.#runOf(box) ?? []), target.checked);
    });
    $("#stack", this.bar).addEventListener("click", () => this.stack(!chromatogram.stacked));
    $("#no-overlays", this.bar).addEventListener("click", () => this.set(this.runs, false));
  }

  get runs() {
    return [...this.#shown.values()].map(({ run }) => run);
  }

  /** For the injection now shown, whose dialog has just been put into the page. */
  bind(run) {
    this.run = run;
    this.#update();
    $("[data-opens=overlay]").addEventListener("click", () => this.#search());
    $("#overlay [type=search]").addEventListener("input", debounced(() => this.#search(), 200));
  }

  stack(on) {
    $("#stack", this.bar).ariaPressed = String(on);
    return this.chromatogram.stack(on);
  }

  async set(runs, on) {
    for (const run of runs) {
      if (!on) this.#shown.delete(run.trace_id);
      else if (!this.#shown.has(run.trace_id)) this.#shown.set(run.trace_id, this.#prepare(run));
    }
    await Promise.all([...this.#shown.values()].map(({ loaded }) => loaded));
    this.#update();
    await this.chromatogram.chart.show({});
  }

  #prepare(run) {
    const used = new Set([...this.#shown.values()].map(({ index }) => index));
    let index = 0;
    while (used.has(index)) index++;
    const signal = this.chromatogram.signalOf(run.trace_id);
    const loaded = signal.load().catch((error) => {
      this.#shown.delete(run.trace_id);
      toast(error.message);
    });
    return { run, index, signal, loaded };
  }

  #traceOf(box) {
    return (box.traces ??= JSON.parse(box.dataset.traces))[this.run?.channel ?? 0];
  }

  #runOf(box) {
    const trace = this.#traceOf(box);
    const words = $$("a > .clipped", box.parentElement).map((part) => part.textContent.trim());
    return trace && { trace_id: trace.id, unit: trace.unit, name: words.join(", ") };
  }

  #update() {
    const ready = [...this.#shown.values()].filter(({ signal }) => signal.whole);
    const chips = ready.map(({ run, index }) => {
      const swatch = element("span", { class: "swatch" });
      swatch.style.color = colourOf(index);
      const unit = run.unit === this.run?.trace.unit ? "" : ` (in ${run.unit || "no unit"})`;
      const name = element("span", { class: "clipped" }, run.name + unit);
      return element("button", { title: `Take ${run.name} off`, onclick: () => this.set([run], false) }, swatch, name, "✕");
    });
    $(".chips", this.bar).replaceChildren(...chips);
    this.bar.hidden = !chips.length;
    for (const box of this.boxes) box.checked = this.#shown.has(this.#traceOf(box)?.id);
    $("#overlay-all").checked = this.boxes.every((box) => box.checked);
    this.chromatogram.setOverlays(ready.map(({ signal, index, run }) => ({ signal, colour: colourOf(index), name: run.name })));
  }

  async #search() {
    const query = new URLSearchParams({ search: $("#overlay [type=search]").value });
    const url = `/pages/injections/${this.run.injection_id}/others?${query}`;
    const runs = await this.#ask("GET", url).catch((error) => toast(error.message));
    if (!runs) return;
    const rows = runs.map((run) => {
      const onchange = ({ target }) => this.set([run], target.checked);
      const box = element("input", { type: "checkbox", checked: this.#shown.has(run.trace_id), onchange });
      return element(
        "tr",
        {},
        element("td", {}, element("label", { class: "inline" }, box, run.name)),
        element("td", { class: "soft" }, run.sequence, element("small", {}, run.origin)),
      );
    });
    const none = element("tr", {}, element("td", { class: "soft" }, "No other run was found."));
    $("#overlay tbody").replaceChildren(...(rows.length ? rows : [none]));
  }
}
