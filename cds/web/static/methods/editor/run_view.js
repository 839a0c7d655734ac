// One channel of the lab's own run in the editor: windows and events drawn on it, and choosing with the mouse.

import { Chromatogram } from "../../charts/chromatogram.js";
import { $, element, shape } from "../../common/dom.js";
import { EVENTS } from "./integration.js";

const LEAST_DRAG_PX = 3;
const NEAR_PX = 6;
const DWARFED = 10; // by a peak this many times as high
const EVENT_BAR_PX = 15;

export class RunView {
  #windows = [];
  #events = [];
  #cancel = null;

  /** `clicked(peak)` is called for a click on a peak, and with null for one beside the peaks. */
  constructor(frame, trace, clicked) {
    const host = element("div", {
      id: "chromatogram",
      class: "chart grow",
      tabindex: 0,
      role: "application",
      "aria-label": "Chromatogram. Keys: n and p choose a peak, Enter names it.",
    });
    frame.replaceChildren(host);
    this.traceId = trace.id;
    this.unit = trace.unit;
    this.chromatogram = new Chromatogram(host, trace);
    this.chart = this.chromatogram.chart;
    this.chromatogram.extraMarks = () => [...this.#windowMarks(), ...this.#eventMarks()];
    this.chart.plotted.addEventListener("click", (event) => {
      this.chromatogram.select(this.#peakMeant(this.chart.pointAt(event).x));
      clicked(this.chromatogram.selected);
    });
    host.addEventListener("keydown", (event) => {
      if (event.key === "n" || event.key === "p") this.chromatogram.step(event.key === "n" ? 1 : -1);
      if (event.key !== "Enter") return;
      event.preventDefault();
      clicked(this.chromatogram.selected);
    });
  }

  mark(windows, events) {
    [this.#windows, this.#events] = [windows, events];
    if (this.chart.box) this.chart.draw();
  }

  async showPeaks(peaks) {
    if (!this.opened) return (this.opened = this.chromatogram.open(peaks));
    await this.opened;
    this.chromatogram.setPeaks(peaks);
  }

  async pickPeak(hint) {
    const span = await this.pickSpan(hint, true);
    return span && this.#peakMeant(span[1] / 60);
  }

  /** The start and end of a drag, in seconds; null if the user presses Escape. */
  pickSpan(hint, clickIsEnough) {
    this.#cancel?.();
    const { chart } = this;
    const { layer } = chart;
    const listening = new AbortController();
    const on = (target, type, work) => target.addEventListener(type, work, { signal: listening.signal });
    const band = shape("rect", { class: "band" });
    const seconds = (event) => Number((60 * chart.pointAt(event).x).toFixed(1));
    let from = null;
    $("#picking").textContent = `${hint} Esc cancels.`;
    layer.classList.add("drawing");
    return new Promise((resolve) => {
      const finish = (span) => {
        listening.abort();
        band.remove();
        layer.classList.remove("drawing");
        $("#picking").textContent = "";
        resolve(span);
      };
      this.#cancel = () => finish(null);
      on(document, "keydown", ({ key }) => key === "Escape" && finish(null));
      on(layer, "pointerdown", (event) => {
        from = seconds(event);
        layer.setPointerCapture(event.pointerId);
      });
      on(layer, "pointermove", (event) => {
        if (from === null || clickIsEnough) return;
        const place = this.#across(Math.min(from, seconds(event)), Math.max(from, seconds(event)));
        for (const [name, value] of Object.entries(place ?? {})) band.setAttribute(name, value);
        layer.append(band);
      });
      on(layer, "pointerup", (event) => {
        const [start, to] = [from, seconds(event)];
        from = null;
        if (start === null) return;
        if (clickIsEnough) finish([to, to]);
        else if (Math.abs(chart.pixelX(to / 60) - chart.pixelX(start / 60)) >= LEAST_DRAG_PX)
          finish([Math.min(start, to), Math.max(start, to)]);
      });
    });
  }

  /** In a crowd, a click is meant for the peak that can be seen, and not for a tiny one a pixel beside it. */
  #peakMeant(time) {
    const { pixelX } = this.chart;
    const near = this.chromatogram.peaks.filter(
      (peak) => Math.abs(pixelX(peak.retention_time_s / 60) - pixelX(time)) < NEAR_PX,
    );
    const under = this.chromatogram.peakAt(time);
    const [tallest] = near.sort((a, b) => b.height - a.height);
    return tallest && !(Math.abs(under?.height) * DWARFED > tallest.height) ? tallest : under;
  }

  /** A rectangle over the plot's height, cut off at its sides; null if it is out of view. */
  #across(startS, endS) {
    const { box, pixelX } = this.chart;
    const [left, right] = [Math.max(pixelX(startS / 60), box.left), Math.min(pixelX(endS / 60), box.right)];
    return left > right
      ? null
      : { x: left, width: Math.max(right - left, 1), y: box.top, height: box.bottom - box.top };
  }

  #windowMarks() {
    const places = this.#windows.map(([start, end]) => this.#across(start, end));
    return places.filter(Boolean).map((place) => shape("rect", { class: "window", ...place }));
  }

  #eventMarks() {
    return this.#events.flatMap(({ kind, at_s, start_s, end_s }, index) => {
      const place = this.#across(at_s ?? start_s ?? -Infinity, at_s ?? end_s ?? Infinity);
      if (!place) return [];
      const y = place.y + (index % 3) * EVENT_BAR_PX;
      return [
        shape("rect", { class: "band", ...place, ...(at_s == null && { y, height: EVENT_BAR_PX - 1 }) }),
        shape("text", { x: place.x + 3, y: y + 11 }, EVENTS[kind] ?? kind),
      ];
    });
  }
}
