// Individuals charts, with the centre line and the limits. A point opens its result.

import { Chart } from "../charts/chart.js";
import { extent, padded } from "../charts/scales.js";
import { $$, figure, pageData, shape } from "../common/dom.js";

const LABEL_PX = 13;
const LEVELS = [
  { sigmas: 0, label: "centre", style: "curve" },
  { sigmas: 3, label: "+3σ", style: "action" },
  { sigmas: -3, label: "−3σ", style: "action" },
  { sigmas: 2, label: "+2σ", style: "warning" },
  { sigmas: -2, label: "−2σ", style: "warning" },
];

/** Where they would cover each other, the first of `levels` stay. */
function labelsOf(levels, { box, pixelY }) {
  const placed = [];
  for (const { value, label } of levels) {
    const y = pixelY(value);
    if (y > box.top && y < box.bottom && placed.every((other) => Math.abs(other.y - y) >= LABEL_PX)) placed.push({ y, label });
  }
  return placed.map(({ y, label }) => shape("text", { class: "unnamed", x: box.right, y: y - 3, "text-anchor": "end" }, label));
}

function show(host, { values, centre, sigma, unit, days, violations, result_ids }) {
  const limits = [0.5, values.length + 0.5];
  const levels = centre === null ? [] : LEVELS.map((level) => ({ ...level, value: centre + level.sigmas * sigma }));
  const markers = values.map((value, index) => {
    const broken = violations.filter((violation) => violation.index === index).map(({ rule }) => rule);
    return {
      x: index + 1,
      y: value,
      style: broken.length ? "cross" : "",
      title: [`${figure(value, 6)} ${unit}`, days[index], ...broken].join("\n"),
      onclick: () => location.assign(`/results/${result_ids[index]}`),
    };
  });
  const chart = new Chart(host, unit, () => ({
    titles: { xLabel: "Run", yLabel: unit, wholeX: true },
    lines: [
      ...levels.map(({ value, style }) => ({ x: limits, y: [value, value], style })),
      { x: markers.map(({ x }) => x), y: values, style: "accent" },
    ],
    markers,
    marks: () => labelsOf(levels, chart),
  }));
  const showAll = () => chart.show({ x: limits, y: padded(extent([...values, ...levels.map(({ value }) => value)])) });
  chart.limits = limits;
  chart.addEventListener("reset", showAll);
  showAll();
}

const hosts = $$("[data-chart]");
pageData().forEach((series, index) => show(hosts[index], series));
