// A calibration curve above its residuals. The two zoom together along the amounts.

import { Chart } from "../charts/chart.js";
import { extent, padded } from "../charts/scales.js";
import { $, figure, pageData } from "../common/dom.js";

const STEPS = 60;
const curve = pageData();
const limits = [0, 1.06 * Math.max(curve.high, ...curve.points.map(({ x }) => x)) || 1];
const responseAt = (x) => curve.coefficients.reduce((sum, coefficient, power) => sum + coefficient * x ** power, 0);
const widest = 1.3 * Math.max(0.5, ...curve.points.map(({ residual_pct }) => Math.abs(residual_pct ?? 0)));

function fitted([from, to]) {
  const x = Array.from({ length: STEPS + 1 }, (_, step) => from + (step * (to - from)) / STEPS);
  return { x, y: x.map(responseAt), style: "curve" };
}

const markers = (quantity) =>
  curve.points
    .filter((point) => point[quantity] !== null)
    .map((point) => ({
      x: point.x,
      y: point[quantity],
      style: point.excluded ? "cross" : "",
      title: `${point.sample}${point.excluded ? " (excluded)" : ""}\n${figure(point.x)}, ${figure(point.y)}`,
    }));

const responses = new Chart($("#curve"), "", () => ({
  titles: { yLabel: curve.y_label },
  lines: [fitted(responses.view.x)],
  markers: markers("y"),
}));
const residuals = new Chart($("#residuals"), "", () => ({
  titles: { xLabel: curve.x_label, yLabel: "Residual (%)" },
  lines: [{ x: limits, y: [0, 0], style: "curve" }],
  markers: markers("residual_pct"),
}));

function showAll() {
  responses.show({ x: limits, y: padded(extent([...fitted(limits).y, ...curve.points.map(({ y }) => y)])) });
  residuals.show({ x: limits, y: [-widest, widest] });
}

for (const [chart, other] of [[responses, residuals], [residuals, responses]]) {
  chart.limits = limits;
  chart.addEventListener("reset", showAll);
  chart.addEventListener("view", () => {
    other.view = { ...other.view, x: chart.view.x };
    other.draw();
  });
}
showAll();
