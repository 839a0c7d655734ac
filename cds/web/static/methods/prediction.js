// The chromatogram that the simulator predicts, over the oven program.

import { Chart } from "../charts/chart.js";
import { $, element, minutes } from "../common/dom.js";
import { drawLabels, shortenings } from "../charts/labels.js";
import { valueAt } from "../charts/signal.js";

/** Gaussians of equal area, sampled about each peak, with the tallest at 1. */
function lineFor(peaks, endS) {
  const narrowest = Math.min(...peaks.map((peak) => peak.sigma_s));
  const around = (peak) =>
    Array.from({ length: 41 }, (_, step) => peak.retention_time_s + ((step - 20) * peak.sigma_s) / 4);
  const times = [0, endS, ...peaks.flatMap(around)].sort((a, b) => a - b);
  const height = (time) =>
    peaks.reduce(
      (sum, peak) =>
        sum + (narrowest / peak.sigma_s) * Math.exp(-0.5 * ((time - peak.retention_time_s) / peak.sigma_s) ** 2),
      0,
    );
  return { x: times.map((time) => time / 60), y: times.map(height) };
}

const whyNone = (cause) =>
  element(
    "details",
    { class: "soft" },
    element("summary", {}, "The simulator cannot predict this method. That has no effect on your results."),
    cause,
  );

/** Gives the function that shows a prediction. */
export function predictionChart() {
  let content;
  const chart = new Chart($("#prediction"), "relative", () => content);
  const showAll = () => chart.show({ x: chart.limits, y: [-0.06, 1.7 * Math.max(1, ...content.lines[0].y)] });
  chart.addEventListener("reset", showAll);

  return ({ peaks, pairs, oven, problem, unavailable }) => {
    const line = lineFor(peaks, oven.time_s.at(-1) ?? 60);
    const labels = peaks.map(({ component, retention_time_s }) => ({
      x: retention_time_s / 60,
      y: valueAt(line, retention_time_s / 60),
      texts: shortenings(component),
    }));
    const zoomed = content && chart.view.x[1] - chart.view.x[0] < 0.999 * chart.limits[1];
    content = {
      lines: [{ ...line, style: "signal" }],
      oven: oven.time_s.length > 0 && { x: oven.time_s.map((time) => time / 60), y: oven.oven_c },
      marks: () => drawLabels(chart, line, labels),
    };
    chart.limits = [0, Math.max(line.x.at(-1), 0.1)];
    if (zoomed) chart.show({});
    else showAll();
    const closest = pairs.map(({ first, second, resolution }) => `${first} / ${second} ${resolution.toFixed(2)}`);
    const last = peaks.toSorted((a, b) => a.retention_time_s - b.retention_time_s).at(-1);
    $("#predicted").replaceChildren(
      problem && (unavailable ? whyNone(problem) : element("span", { class: "fault" }, `✕ ${problem}`)),
      last
        ? element(
            "span",
            { class: "soft" },
            `Last peak at ${minutes(last.retention_time_s)} min.`,
            closest.length ? ` Least resolution: ${closest.join("; ")}.` : "",
          )
        : "",
    );
  };
}
