// Manual integration by mouse: handles on the selected peak, drawing a baseline, placing a drop line.

import { shape } from "../common/dom.js";
import { valueAt } from "../charts/signal.js";

const SNAP_PX = 8;
const LEAST_DRAG_PX = 3;

export class PointerTools {
  #tool = null;

  constructor(chromatogram, apply, signal) {
    this.chromatogram = chromatogram;
    this.chart = chromatogram.chart;
    this.apply = apply;
    chromatogram.extraMarks = () => this.#handles();
    this.chart.layer.addEventListener("pointerdown", (event) => event.button === 0 && this.#press(event), { signal });
    signal.addEventListener("abort", () => this.choose(null));
  }

  choose(tool) {
    this.#tool = tool;
    this.chart.layer.classList.toggle("drawing", tool === "baseline" || tool === "split");
    this.chart.draw();
  }

  #handles() {
    const peak = this.chromatogram.selected;
    if (this.#tool !== "select" || !peak) return [];
    const { box, pixelX, pixelY } = this.chart;
    return Object.entries({ start: peak.baseline[0], end: peak.baseline.at(-1) })
      .map(([end, [seconds, value]]) => ({
        "data-end": end,
        cx: pixelX(seconds / 60),
        cy: Math.min(Math.max(pixelY(value), box.top), box.bottom),
      }))
      .filter(({ cx }) => cx >= box.left && cx <= box.right)
      .map((place) => shape("circle", { class: "handle", r: 6, ...place }));
  }

  /** Close to the signal, a point takes the signal's own value, which the integrator then looks up. */
  #snapped(event) {
    const { x, y } = this.chart.pointAt(event);
    const onSignal = valueAt(this.chromatogram.signal.line, x);
    const snaps = Math.abs(this.chart.pixelY(onSignal) - this.chart.pixelY(y)) <= SNAP_PX && !event.altKey;
    return {
      seconds: 60 * x,
      value: snaps ? null : y,
      left: this.chart.pixelX(x),
      top: this.chart.pixelY(snaps ? onSignal : y),
    };
  }

  #press(down) {
    const { layer, box } = this.chart;
    const { end } = down.target.dataset;
    const from = this.#snapped(down);
    const guide = shape("line", { class: "guide" });
    const follow = (event) => {
      const to = this.#snapped(event);
      const ends =
        this.#tool === "baseline" ? [from.left, from.top, to.left, to.top] : [to.left, box.top, to.left, box.bottom];
      ["x1", "y1", "x2", "y2"].forEach((name, index) => guide.setAttribute(name, ends[index]));
      layer.append(guide);
    };
    const dragging = new AbortController();
    const finish = (event) => {
      dragging.abort();
      guide.remove();
      if (event.type === "pointerup") this.#release(end, from, this.#snapped(event));
    };
    layer.setPointerCapture(down.pointerId);
    layer.addEventListener("pointermove", follow, { signal: dragging.signal });
    for (const type of ["pointerup", "pointercancel"])
      layer.addEventListener(type, finish, { signal: dragging.signal });
    follow(down);
  }

  #release(end, from, to) {
    if (this.#tool === "split") return this.apply({ kind: "split", at_s: to.seconds });
    if (Math.abs(to.left - from.left) < LEAST_DRAG_PX) return;
    if (end)
      return this.apply({ kind: `move_${end}`, peak_s: this.chromatogram.selected.retention_time_s, to_s: to.seconds });
    const [first, last] = from.seconds < to.seconds ? [from, to] : [to, from];
    this.apply({
      kind: "baseline",
      start_s: first.seconds,
      end_s: last.seconds,
      start_value: first.value,
      end_value: last.value,
    });
  }
}
