// One component's peak in every injection. A plot is fetched when it comes near the screen.

import { extent, padded } from "../charts/scales.js";
import { baselineOf, outlineOf, valueAt } from "../charts/signal.js";
import { smallPlot } from "../charts/small_plot.js";
import { $, $$, pageData } from "../common/dom.js";
import { get } from "../common/server.js";

const given = pageData();
const plots = new Map($$(".gallery .small-plot").map((host, index) => [host, given[index]]));
const tallest = Math.max(...[...plots.values()].flatMap(({ own }) => own.map(({ height }) => height)), 0);

function draw(host) {
  const { start_s, end_s, own, others, signal } = plots.get(host);
  if (!signal?.x.length) return;
  const apexes = own.map((peak) => valueAt(baselineOf(peak), peak.retention_time_s / 60) + peak.height);
  const [lowest, highest] = extent(signal.y);
  const [low, high] = own.length ? extent([lowest, ...apexes]) : [lowest, highest];
  const y = padded([low, $("#same-scale").checked && tallest ? low + tallest : high], 0.12);
  const x = [start_s / 60, end_s / 60];
  smallPlot(host, { x, y }, (area) => [
    ...others.map((peak) => area.line({ ...outlineOf(peak, signal), style: "area other" })),
    ...own.map((peak) => area.line({ ...outlineOf(peak, signal), style: "area own" })),
    area.line({ ...signal, style: "signal" }),
  ]);
}

async function load(host) {
  const plot = plots.get(host);
  const range = new URLSearchParams({ columns: 200, start_s: plot.start_s, end_s: plot.end_s });
  try {
    const { time_s, signal } = await get(`/pages/traces/${plot.trace_id}?${range}`);
    plot.signal = { x: time_s.map((seconds) => seconds / 60), y: signal };
    resized.observe(host);
  } catch (error) {
    host.textContent = error.message;
  }
}

const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));
const near = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      near.unobserve(target);
      load(target);
    }
  },
  { root: $("main"), rootMargin: "400px" },
);
for (const host of plots.keys()) near.observe(host);
$("#same-scale")?.addEventListener("change", () => [...plots.keys()].forEach(draw));
