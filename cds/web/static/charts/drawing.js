// Axes, lines and markers as SVG, for the large charts and the small plots alike.

import { shape } from "../common/dom.js";
import { pixelOf, ticksOf } from "./scales.js";

const FURTHEST_PX = 1e6; // browsers draw coordinates far beyond this wrongly, or not at all
const pixelText = (pixel) => Math.round(10 * Math.min(Math.max(pixel, -FURTHEST_PX), FURTHEST_PX)) / 10;

/** The rectangle `box`, in pixels, which shows the ranges `view.x` and `view.y`. */
export class PlotArea {
  constructor(box, view) {
    this.box = box;
    this.view = view;
    this.pixelX = pixelOf(view.x, [box.left, box.right]);
    this.pixelY = pixelOf(view.y, [box.bottom, box.top]);
  }

  /** A null in `x` breaks the line. `style` is its CSS class. */
  line({ x, y, style, colour }) {
    let [d, command] = ["", "M"];
    x.forEach((value, index) => {
      if (value !== null) d += `${command}${pixelText(this.pixelX(value))} ${pixelText(this.pixelY(y[index]))}`;
      command = value === null ? "M" : "L";
    });
    return shape("path", { class: `line ${style}`, stroke: colour, d });
  }

  /** A dot, or a cross where `style` names that. The `title` shows when it is pointed at. */
  marker({ x, y, style = "", title, onclick }) {
    const outline = style.includes("cross") ? "m-4-4 8 8m0-8-8 8" : "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
    const d = `M${pixelText(this.pixelX(x))} ${pixelText(this.pixelY(y))}${outline}`;
    const marker = shape("path", { class: `marker ${style}`, d }, shape("title", {}, title));
    if (onclick) {
      marker.classList.add("link");
      marker.addEventListener("click", onclick);
    }
    return marker;
  }

  /** Cuts off what lies beyond the axes. */
  clipped(elements) {
    const { left, right, bottom } = this.box;
    const inside = { x: left, y: 0, width: right - left, height: bottom };
    return shape("svg", { ...inside, viewBox: Object.values(inside).join(" ") }, elements);
  }

  /** `spacing` is the least distance of two ticks along each axis, and `textPx` the height of a line of text. */
  axes({ xLabel, yLabel, wholeX }, spacing, textPx) {
    const { left, right, top, bottom } = this.box;
    const xTicks = ticksOf(this.view.x, Math.max((right - left) / spacing.x, 4), wholeX);
    const yTicks = this.#yTicks(spacing.y);
    const grid = [
      ...xTicks.map(({ value }) => `M${this.pixelX(value)} ${top}V${bottom}`),
      ...yTicks.map(({ value }) => `M${left} ${this.pixelY(value)}H${right}`),
    ];
    return shape(
      "g",
      { class: "axes", "font-size": textPx },
      shape("path", { class: "gridlines", d: grid.join("") }),
      shape("path", { d: `M${left} ${top}V${bottom}H${right}` }),
      xTicks.map(({ value, text }) => shape("text", { class: "x", x: this.pixelX(value), y: bottom + 1.3 * textPx }, text)),
      yTicks.map(({ value, text }) => shape("text", { class: "y", x: left - 5, y: this.pixelY(value) }, text)),
      xLabel ? shape("text", { x: (left + right) / 2, y: bottom + 2.6 * textPx }, xLabel) : null,
      yLabel ? this.#uprightTitle(yLabel, 1.3 * textPx) : null,
    );
  }

  /** For a second quantity, in the margin on the right. */
  rightAxis(label, spacing, textPx) {
    const { right, top, bottom } = this.box;
    return shape(
      "g",
      { class: "axes right", "font-size": textPx },
      shape("path", { d: `M${right} ${top}V${bottom}` }),
      this.#yTicks(spacing.y).map(({ value, text }) => shape("text", { class: "y", x: right + 5, y: this.pixelY(value) }, text)),
      this.#uprightTitle(label, right + 4 * textPx),
    );
  }

  #yTicks(spacingPx) {
    return ticksOf(this.view.y, Math.max((this.box.bottom - this.box.top) / spacingPx, 3));
  }

  #uprightTitle(words, x) {
    return shape("text", { transform: `translate(${x} ${(this.box.top + this.box.bottom) / 2}) rotate(-90)` }, words);
  }
}
