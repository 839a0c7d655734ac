// Individuals charts, with the centre line and the limits. A point opens its result.

import { $$, figure, pageData } from "../common/dom.js";
import { COLOURS, axis, plain, plotWhenSeen } from "../charts/plotly.js";

const LINES = [
  [3, "+3σ", "dash", COLOURS.bad],
  [2, "+2σ", "dot", "#94a3b8"],
  [0, "centre", "solid", COLOURS.soft],
  [-2, "−2σ", "dot", "#94a3b8"],
  [-3, "−3σ", "dash", COLOURS.bad],
];

pageData().forEach((chart, place) => {
  const host = $$("[data-chart]")[place];
  const broken = chart.values.map((_, index) =>
    chart.violations.filter((violation) => violation.index === index).map(({ rule }) => plain(rule)),
  );
  const lines =
    chart.centre === null ? [] : LINES.map(([sigmas, ...look]) => [chart.centre + sigmas * chart.sigma, ...look]);
  const spread = Math.max(...chart.values, chart.upper) - Math.min(...chart.values, chart.lower);
  const labelled = lines.filter(
    ([, , dash]) => chart.sigma > spread / (dash === "dot" ? 13 : dash === "dash" ? 40 : Infinity),
  );
  const points = {
    x: chart.values.map((_, index) => index + 1),
    y: chart.values,
    text: chart.values.map((value, index) =>
      [`${figure(value, 6)} ${plain(chart.unit)}`, chart.days[index], ...broken[index]].join("<br>"),
    ),
    hoverinfo: "text",
    mode: "lines+markers",
    line: { color: COLOURS.accent, width: 1 },
    marker: {
      size: broken.map((rules) => (rules.length ? 12 : 7)),
      symbol: broken.map((rules) => (rules.length ? "x" : "circle")),
      color: broken.map((rules) => (rules.length ? COLOURS.bad : COLOURS.accent)),
      opacity: 1,
    },
  };
  const layout = {
    margin: { l: 72, r: 56, t: 12, b: 42 },
    xaxis: axis("Run", {
      range: [0.5, chart.values.length + 0.5],
      dtick: Math.ceil(chart.values.length / 15),
      showgrid: false,
    }),
    yaxis: axis(chart.unit, { automargin: true }),
    shapes: lines.map(([y, , dash, color]) => ({
      type: "line",
      xref: "paper",
      x0: 0,
      x1: 1,
      y0: y,
      y1: y,
      layer: "below",
      line: { dash, color, width: 1.2 },
    })),
    annotations: labelled.map(([y, text]) => ({ xref: "paper", x: 1, xanchor: "left", y, text, showarrow: false })),
  };
  plotWhenSeen(host, [points], layout, ({ pointIndex }) => location.assign(`/results/${chart.result_ids[pointIndex]}`));
});
