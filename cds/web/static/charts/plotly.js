// Loading plotly.js, and the look that all charts share.

import { $, element } from "../common/dom.js";

export const COLOURS = { signal: "#1c2733", accent: "#17589e", baseline: "#c2410c", bad: "#a8231b", soft: "#566473" };

// Begun at once, so that it is parsed while the data is on its way.
export const library = new Promise((resolve, reject) => {
  document.head.append(
    element("script", { src: $("#plotly").href, onload: () => resolve(window.Plotly), onerror: reject }),
  );
});

/** Plotly reads tags and entities in any text that it is given. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (title, more = {}) => ({
  title: { text: plain(title), standoff: 6, font: { size: 12 } },
  showline: true,
  linecolor: "#b4bec9",
  gridcolor: "#eef1f5",
  zeroline: false,
  ticks: "outside",
  ticklen: 3,
  tickcolor: "#b4bec9",
  exponentformat: "e",
  minexponent: 6,
  ...more,
});

export async function plot(node, traces, layout) {
  const font = { family: getComputedStyle(node).fontFamily, size: 12, color: COLOURS.soft };
  const size = { width: node.clientWidth, height: node.clientHeight };
  const config = {
    displayModeBar: false,
    showTips: false,
    showAxisRangeEntryBoxes: false,
    doubleClick: layout.hovermode ? "autosize" : false,
  };
  await (
    await library
  ).react(node, traces, { font, separators: ".\u202f", showlegend: false, ...size, ...layout }, config);
}

/** For a chart that never changes: drawn when it first comes into view, and again for each new size. */
export function plotWhenSeen(host, traces, layout, onPoint) {
  const node = host.appendChild(element("div", { class: "plot" }));
  const seen = new IntersectionObserver((entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    seen.disconnect();
    new ResizeObserver(async () => {
      await plot(node, traces, { hovermode: "closest", ...layout });
      node.removeAllListeners("plotly_click");
      node.on("plotly_click", ({ points }) => onPoint?.(points[0]));
      host.dataset.drawn = "";
    }).observe(host);
  });
  seen.observe(host);
}
