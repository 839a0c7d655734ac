// A calibration curve above its residuals.

import { $, figure, pageData } from "../common/dom.js";
import { COLOURS, axis, plain, plotWhenSeen } from "../charts/plotly.js";

const curve = pageData();
const top = 1.06 * Math.max(curve.high, ...curve.points.map(({ x }) => x));
const xs = Array.from({ length: 61 }, (_, step) => (step * top) / 60);
const fitted = xs.map((x) => curve.coefficients.reduce((sum, coefficient, power) => sum + coefficient * x ** power, 0));
const widest = 1.3 * Math.max(0.5, ...curve.points.map(({ residual_pct }) => Math.abs(residual_pct ?? 0)));

function markers(excluded, value, more) {
  const points = curve.points.filter((point) => point.excluded === excluded);
  return {
    x: points.map(({ x }) => x),
    y: points.map((point) => point[value]),
    text: points.map(
      (point) => `${plain(point.sample)}${excluded ? " (excluded)" : ""}<br>${figure(point.x)}, ${figure(point.y)}`,
    ),
    hoverinfo: "text",
    mode: "markers",
    marker: excluded ? { symbol: "x", size: 10, color: COLOURS.bad } : { size: 8, color: COLOURS.accent },
    ...more,
  };
}

plotWhenSeen(
  $("#curve"),
  [
    { x: xs, y: fitted, mode: "lines", hoverinfo: "skip", line: { color: COLOURS.soft, width: 1.2 } },
    ...[false, true].flatMap((excluded) => [
      markers(excluded, "y"),
      markers(excluded, "residual_pct", { yaxis: "y2" }),
    ]),
  ],
  {
    margin: { l: 72, r: 20, t: 14, b: 46 },
    xaxis: axis(curve.x_label, { anchor: "y2", range: [0, top] }),
    yaxis: axis(curve.y_label, { domain: [0.33, 1], automargin: true }),
    yaxis2: axis("Residual (%)", {
      domain: [0, 0.27],
      range: [-widest, widest],
      zeroline: true,
      zerolinecolor: COLOURS.soft,
    }),
  },
);
