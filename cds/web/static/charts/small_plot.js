// A small plot in plain SVG, for where there are hundreds, or where one is redrawn with each key press.

import { shape } from "../common/dom.js";

/** About `count` round values within the range. */
function ticksOf([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

const tickText = (value) => (Math.abs(value) >= 1e6 ? value.toExponential() : String(value));

/** `x` and `y` are ranges. `draw` is given the tools to place things by their values, and gives the elements. */
export function smallPlot(host, { x, y, xLabel, yLabel, wholeX = false }, draw) {
  const [width, height] = [host.clientWidth, host.clientHeight];
  if (!width) return; // hidden
  const yTicks = ticksOf(y, Math.max(height / 32, 3));
  const left = 8 + 6.2 * Math.max(...yTicks.map((tick) => tickText(tick).length), 2) + (yLabel ? 14 : 0);
  const box = { left, right: width - 12, top: 6, bottom: height - (xLabel ? 32 : 18) };
  const px = (value) => box.left + ((value - x[0]) / (x[1] - x[0])) * (box.right - box.left);
  const py = (value) => box.bottom - ((value - y[0]) / (y[1] - y[0])) * (box.bottom - box.top);
  const line = (points, style) =>
    shape("polyline", { class: style, points: points.x.map((each, i) => `${px(each)},${py(points.y[i])}`).join(" ") });
  const marker = (atX, atY, style, title, onclick) => {
    const d = style.includes("cross") ? "m-4-4 8 8m0-8-8 8" : "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
    const place = { class: `marker ${style}`, d: `M${px(atX)} ${py(atY)}${d}`, ...(onclick && { onclick }) };
    return shape("path", place, shape("title", {}, title));
  };
  const text = (words, anchor, transform) => shape("text", { "text-anchor": anchor, transform }, words);
  const xTicks = ticksOf(x, Math.max(width / 70, 2)).filter((tick) => !wholeX || Number.isInteger(tick));
  const inside = { x: box.left, y: 0, width: box.right - box.left, height: box.bottom }; // cuts off what lies beyond
  host.replaceChildren(
    shape(
      "svg",
      { width, height },
      yTicks.map((tick) => line({ x, y: [tick, tick] }, "grid")),
      yTicks.map((tick) => text(tickText(tick), "end", `translate(${box.left - 4} ${py(tick) + 3})`)),
      xTicks.map((tick) => text(tickText(tick), "middle", `translate(${px(tick)} ${box.bottom + 13})`)),
      line({ x: [x[0], ...x], y: [y[1], y[0], y[0]] }, "axis"),
      xLabel && text(xLabel, "middle", `translate(${(box.left + box.right) / 2} ${height - 5})`),
      yLabel && text(yLabel, "middle", `translate(14 ${box.bottom / 2}) rotate(-90)`),
      shape("svg", { ...inside, viewBox: Object.values(inside).join(" ") }, draw({ line, marker })),
    ),
  );
  host.dataset.drawn = "";
}
