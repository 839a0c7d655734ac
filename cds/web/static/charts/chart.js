// A signal against minutes, zoomed by mouse and keys. Plotly draws the lines; labels and handles lie on a layer above.

import { element, figure, shape } from "../common/dom.js";
import { COLOURS, axis, plot } from "./plotly.js";
import { extent } from "./scales.js";

export { extent, padded } from "./scales.js";

const OVEN_COLOUR = "#b45309";

export const lineOf = ({ x, y }, colour = COLOURS.signal, more = {}) => ({
  x,
  y,
  mode: "lines",
  line: { color: colour, width: 1.1, ...more },
});

/** Sends "view" when the user zooms or pans, and "reset" when they ask for the whole run. */
export class Chart extends EventTarget {
  view = { x: [0, 1], y: [0, 1] };
  limits = [0, 1];
  #content;
  #drawing = null;
  #stale = false;

  /** `content()` gives `{traces, marks, oven}`; `marks()` gives the elements of the upper layer. */
  constructor(host, unit, content) {
    super();
    this.host = host;
    this.unit = unit;
    this.#content = content;
    this.plotted = element("div", { class: "plot" });
    this.layer = shape("svg", { "aria-hidden": "true" });
    this.readout = element("output", { "aria-hidden": "true" });
    host.append(this.plotted, this.layer, this.readout);
    host.addEventListener("pointerdown", () => host.focus({ preventScroll: true }), true);
    host.addEventListener("pointermove", (event) => this.#showPosition(event));
    host.addEventListener("pointerleave", () => (this.readout.textContent = ""));
    host.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    host.addEventListener("keydown", (event) => this.#key(event));
    new ResizeObserver(() => this.box && this.box.size !== this.#size() && this.draw()).observe(host);
  }

  pixelX = (x) =>
    this.box.left + ((x - this.view.x[0]) / (this.view.x[1] - this.view.x[0])) * (this.box.right - this.box.left);
  pixelY = (y) =>
    this.box.bottom - ((y - this.view.y[0]) / (this.view.y[1] - this.view.y[0])) * (this.box.bottom - this.box.top);

  /** Where the pointer is, in minutes and signal. */
  pointAt({ clientX, clientY }) {
    const frame = this.host.getBoundingClientRect();
    const { left, right, top, bottom } = this.box;
    const along = ([from, to], share) => from + Math.min(Math.max(share, 0), 1) * (to - from);
    return {
      x: along(this.view.x, (clientX - frame.left - left) / (right - left)),
      y: along(this.view.y, (bottom - clientY + frame.top) / (bottom - top)),
    };
  }

  /** Calls that come while one is being drawn are merged into the next frame. */
  draw() {
    this.#stale = true;
    return (this.#drawing ??= (async () => {
      try {
        while (this.#stale) {
          await new Promise(requestAnimationFrame);
          this.#stale = false;
          await this.#paint();
        }
      } finally {
        this.#drawing = null;
      }
    })());
  }

  show(view) {
    const [first, last] = this.limits;
    const { x, y } = { ...this.view, ...view };
    const width = Math.min(Math.max(x[1] - x[0], 1e-5), last - first);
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
    const { x, y } = this.#content().traces.findLast((trace) => trace.meta === "signal") ?? { x: [], y: [] };
    const [low] = extent(y.filter((_, index) => x[index] >= this.view.x[0] && x[index] <= this.view.x[1]));
    const around = Math.min(Math.max(low, this.view.y[0]), this.view.y[1]);
    this.show({ y: this.view.y.map((value) => around + (value - around) / factor) });
  }

  pan(share) {
    this.show({ x: this.view.x.map((x) => x + share * (this.view.x[1] - this.view.x[0])) });
  }

  #size = () => `${this.host.clientWidth}x${this.host.clientHeight}`;

  async #paint() {
    if (!this.host.isConnected) return;
    const { traces, marks, oven } = this.#content();
    const margin = { l: 80, r: oven ? 56 : 16, t: 10, b: 42, autoexpand: false };
    // In a hidden tab it has no size. It is drawn again when it gets one.
    const [clientWidth, clientHeight] = [this.host.clientWidth || 400, this.host.clientHeight || 300];
    const layout = {
      margin,
      hovermode: false,
      xaxis: axis("Time (min)", { range: [...this.view.x] }),
      yaxis: axis(this.unit ? `Signal (${this.unit})` : "Signal", { range: [...this.view.y] }),
    };
    if (oven) {
      const [low, high] = extent(oven.y);
      const range = [low - 10, high + 10];
      layout.yaxis2 = axis("Oven (°C), dashed", {
        overlaying: "y",
        side: "right",
        showgrid: false,
        fixedrange: true,
        color: OVEN_COLOUR,
        tickmode: "auto",
        range,
      });
    }
    const ovenLine = oven ? [{ ...lineOf(oven, OVEN_COLOUR, { dash: "dash" }), yaxis: "y2" }] : [];
    this.box = {
      left: margin.l,
      right: clientWidth - margin.r,
      top: margin.t,
      bottom: clientHeight - margin.b,
      size: `${clientWidth}x${clientHeight}`,
    };
    const first = !this.plotted.on;
    if (!window.Plotly) this.#sketch(traces, marks);
    await plot(this.plotted, [...traces, ...ovenLine], layout);
    if (first) this.#listen();
    this.layer.replaceChildren(...(marks?.() ?? []));
    this.host.dataset.drawn = this.view.x.join();
  }

  /** A browser's first reading of plotly.js takes about a second. The signal and its labels need not wait for that. */
  #sketch(traces, marks) {
    const { x, y } = traces.find((trace) => trace.meta === "signal") ?? { x: [] };
    const points = x.map((time, index) => `${this.pixelX(time)},${Math.max(this.pixelY(y[index]), this.box.top)}`);
    this.layer.replaceChildren(
      shape("polyline", { points: points.join(" "), fill: "none", stroke: COLOURS.signal }),
      ...(marks?.() ?? []),
    );
    this.host.dataset.sketched = "";
  }

  #listen() {
    this.plotted.on("plotly_doubleclick", () => this.dispatchEvent(new Event("reset")));
    this.plotted.on("plotly_relayout", (change) => {
      const { xaxis, yaxis } = this.plotted.layout;
      if (Object.keys(change).some((name) => name.includes(".range")))
        this.show({ x: [...xaxis.range], y: [...yaxis.range] });
    });
  }

  #showPosition(event) {
    if (!this.box) return;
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
