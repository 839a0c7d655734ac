// The calibration curve of the selected peak, with the place where the sample shown is read from it.

import { extent, padded } from "../charts/scales.js";
import { smallPlot } from "../charts/small_plot.js";
import { $, figure } from "../common/dom.js";

const STEPS = 40;
let component; // kept from one injection to the next

/** `openRow` is given the index of a standard's row, and of its injection there. */
export function linkCurve(chromatogram, { curves, row }, openRow, signal) {
  const [host, choice] = [$("#curve"), $("#curve-component")];
  if (!host) return;

  function draw() {
    const curve =
      curves.find((each) => each.component === component) ?? curves.find(({ found }) => found !== null) ?? curves[0];
    choice.value = curve.component;
    $("#curve-link").href = `/calibrations/${curve.calibration_id}?${new URLSearchParams({ component: curve.component })}`;
    const responseAt = (x) => curve.coefficients.reduce((sum, factor, power) => sum + factor * x ** power, 0);
    const top = 1.06 * Math.max(curve.high, curve.found ?? 0, ...curve.points.map(({ x }) => x)) || 1;
    const xs = Array.from({ length: STEPS + 1 }, (_, step) => (step * top) / STEPS);
    const y = padded(extent([0, ...xs.map(responseAt), ...curve.points.map((point) => point.y)]));
    const isShown = (point) => curve.in_sequence && point.sample_index === row;
    const found = curve.points.some(isShown) || curve.found < 0 ? null : curve.found;
    const [xLabel, yLabel] = curve.axis_labels;
    smallPlot(host, { x: [0, top], y, xLabel, yLabel }, (area) => [
      area.line({ x: xs, y: xs.map(responseAt), style: "curve" }),
      found !== null && area.line({ x: [0, found, found], y: [responseAt(found), responseAt(found), y[0]], style: "guide" }),
      found !== null && area.marker({ x: found, y: responseAt(found), style: "shown", title: `This sample: ${figure(found)}` }),
      ...curve.points.map((point) =>
        area.marker({
          x: point.x,
          y: point.y,
          style: `${point.excluded ? "cross" : ""} ${isShown(point) ? "shown" : ""}`,
          title: `${point.sample}${point.excluded ? " (excluded)" : ""}, residual ${figure(point.residual_pct, 2)} %`,
          onclick: curve.in_sequence && (() => openRow(point.sample_index, point.injection_index)),
        }),
      ),
    ]);
  }

  function follow() {
    const name = chromatogram.selected?.name;
    if (name === component || !curves.some((curve) => curve.component === name)) return;
    component = name;
    draw();
  }

  chromatogram.addEventListener("select", follow, { signal });
  choice.addEventListener("change", () => {
    component = choice.value;
    draw();
    const peak = chromatogram.peakNamed(component);
    if (peak) chromatogram.showPeak(peak);
  });
  const resized = new ResizeObserver(draw);
  resized.observe(host);
  signal.addEventListener("abort", () => resized.disconnect());
}
