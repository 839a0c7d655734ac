// A chart that is zoomed by mouse and keys. Labels and handles lie on a layer above its lines.

import { element, figure, shape } from "../common/dom.js";
import { drag } from "./dragging.js";
import { PlotArea } from "./drawing.js";
import { extent } from "./scales.js";

const TEXT_PX = 12;
const TICK_SPACING = { x: 70, y: 36 };
const DEEPEST_ZOOM = 1e-7; // as a share of the whole
const OVEN_MARGIN_C = 10;

/** Sends "view" when the user zooms or pans, and "reset" when they ask for the whole run. */
export class Chart extends EventTarget {
  view = { x: [0, 1], y: [0, 1] };
  limits = [0, 1];
  #content;
  #drawing = null;
  #size;

  /**
   * `content()` gives the `lines`, and may give `markers`, the `oven` as a line with its own axis, and `marks()`, which
   * gives the elements of the upper layer. Without `titles` for its axes, it is a signal in `unit` against minutes.
   */
  constructor(host, unit, content) {
    super();
    this.host = host;
    this.unit = unit;
    this.#content = content;
    this.plotted = element("div", { class: "plot" });
    this.layer = shape("svg", { "aria-hidden": "true" });
    this.readout = element("output", { "aria-hidden": "true" });
    host.append(this.plotted, this.layer, this.readout);
    host.chart = this; // for tests and benchmarks, which ask what is `shown`
    this.plotted.addEventListener("pointerdown", (event) => event.button === 0 && this.box && drag(this, event));
    this.plotted.addEventListener("dblclick", () => this.dispatchEvent(new Event("reset")));
    host.addEventListener("pointerdown", () => host.focus({ preventScroll: true }), true);
    host.addEventListener("pointermove", (event) => this.#showPosition(event));
    host.addEventListener("pointerleave", () => (this.readout.textContent = ""));
    host.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    host.addEventListener("keydown", (event) => this.#key(event));
    new ResizeObserver(() => this.box && this.#size !== this.#hostSize().join() && this.draw()).observe(host);
  }

  pixelX = (x) => this.area.pixelX(x);
  pixelY = (y) => this.area.pixelY(y);

  get box() {
    return this.area?.box;
  }

  /** The values at a pixel of the chart, or else at the nearest edge of the view. */
  valuesAt(pixelX, pixelY) {
    const { left, right, top, bottom } = this.box;
    const along = ([from, to], share) => from + Math.min(Math.max(share, 0), 1) * (to - from);
    return {
      x: along(this.view.x, (pixelX - left) / (right - left)),
      y: along(this.view.y, (bottom - pixelY) / (bottom - top)),
    };
  }

  pointAt({ clientX, clientY }) {
    const frame = this.host.getBoundingClientRect();
    return this.valuesAt(clientX - frame.left, clientY - frame.top);
  }

  /** All calls before the next frame are drawn as one. */
  draw() {
    return (this.#drawing ??= new Promise(requestAnimationFrame).then(() => {
      this.#drawing = null;
      this.#paint();
    }));
  }

  show(view) {
    const [first, last] = this.limits;
    const { x, y } = { ...this.view, ...view };
    const width = Math.min(Math.max(x[1] - x[0], DEEPEST_ZOOM * (last - first)), last - first);
    const start = Math.min(Math.max(x[0], first), last - width);
    this.view = { x: [start, start + width], y: y[1] - y[0] > 1e-12 * Math.abs(y[0]) ? y : this.view.y };
    this.dispatchEvent(new Event("view"));
    return this.draw();
  }

  zoomTime(factor, around = (this.view.x[0] + this.view.x[1]) / 2) {
    this.show({ x: this.view.x.map((x) => around + (x - around) / factor) });
  }

  /** About the lowest signal in view, so that the baseline stays where it is. */
  magnify(factor) {
    const { x, y } = this.#content().lines.find(({ style }) => style === "signal") ?? { x: [], y: [] };
    const [low] = extent(y.filter((_, index) => x[index] >= this.view.x[0] && x[index] <= this.view.x[1]));
    const around = Math.min(Math.max(low, this.view.y[0]), this.view.y[1]);
    this.show({ y: this.view.y.map((value) => around + (value - around) / factor) });
  }

  pan(share) {
    this.show({ x: this.view.x.map((x) => x + share * (this.view.x[1] - this.view.x[0])) });
  }

  /** In a hidden tab it has no size. It is drawn again when it gets one. */
  #hostSize = () => [this.host.clientWidth || 400, this.host.clientHeight || 300];

  #paint() {
    if (!this.host.isConnected) return;
    this.shown = this.#content();
    const { lines, markers = [], marks, oven } = this.shown;
    const titles = this.shown.titles ?? { xLabel: "Time (min)", yLabel: this.unit ? `Signal (${this.unit})` : "Signal" };
    const [width, height] = this.#hostSize();
    const box = { left: 80, right: width - (oven ? 56 : 16), top: 10, bottom: height - (titles.xLabel ? 42 : 22) };
    const area = (this.area = new PlotArea(box, this.view));
    const inside = [...lines.map((line) => area.line(line)), ...markers.map((marker) => area.marker(marker))];
    const parts = [area.axes(titles, TICK_SPACING, TEXT_PX), area.clipped(inside), ...(oven ? this.#oven(oven) : [])];
    const upper = marks?.() ?? [];
    this.plotted.replaceChildren(shape("svg", { width, height, "aria-hidden": "true" }, parts));
    this.layer.replaceChildren(...upper);
    this.#size = [width, height].join();
    this.host.dataset.drawn = this.view.x.join();
  }

  #oven(line) {
    const [low, high] = extent(line.y);
    const area = new PlotArea(this.box, { x: this.view.x, y: [low - OVEN_MARGIN_C, high + OVEN_MARGIN_C] });
    return [area.rightAxis("Oven (°C), dashed", TICK_SPACING, TEXT_PX), area.clipped(area.line({ ...line, style: "oven" }))];
  }

  #showPosition(event) {
    if (!this.box || this.shown.titles) return;
    const { x, y } = this.pointAt(event);
    this.readout.textContent = `${x.toFixed(3)} min, ${figure(y)} ${this.unit}`;
  }

  /** Only once the chart has been clicked, so that the wheel otherwise scrolls the page. */
  #wheel(event) {
    if (document.activeElement !== this.host || !this.box || event.ctrlKey) return;
    event.preventDefault();
    const factor = 1.3 ** -Math.max(-1, Math.min(1, (event.deltaY || event.deltaX) / (event.deltaMode ? 3 : 100)));
    if (event.shiftKey) this.zoomTime(factor, this.pointAt(event).x);
    else this.magnify(factor);
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || (event.shiftKey && event.key.startsWith("Arrow"))) return;
    const action = {
      ArrowLeft: () => this.pan(-0.2),
      ArrowRight: () => this.pan(0.2),
      ArrowUp: () => this.magnify(2),
      ArrowDown: () => this.magnify(0.5),
      "+": () => this.zoomTime(2),
      "=": () => this.zoomTime(2),
      "-": () => this.zoomTime(0.5),
      Home: () => this.dispatchEvent(new Event("reset")),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }
}
