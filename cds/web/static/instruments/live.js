// The run under way, point by point, with the oven's temperature.

import { Chart } from "../charts/chart.js";
import { countDominant, extent, padded } from "../charts/scales.js";
import { $, pageData } from "../common/dom.js";
import { reaching } from "../charts/signal.js";

const REDRAW_MS = 400;
const RECONNECT_MS = 3000;
const LEAST_PEAK_NOISES = 30; // in median steps from one point to the next, which noise alone never adds up to
const empty = () => ({ x: [], y: [] });

let channels = [];
let oven = empty();
let following = true;
let changed = false;
let source;
const chosen = () => channels[$("#live-channel").selectedIndex] ?? empty();

/** Runs of points become their lowest and highest, so that a long run costs no more to draw than a short one. */
function thinned({ x, y }) {
  const size = Math.ceil(x.length / 2000);
  if (size < 3) return { x, y };
  const kept = [];
  for (let first = 0; first < x.length; first += size) {
    let [low, high] = [first, first];
    for (let index = first; index < Math.min(first + size, x.length); index++) {
      if (y[index] < y[low]) low = index;
      if (y[index] > y[high]) high = index;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  return { x: kept.map((index) => x[index]), y: kept.map((index) => y[index]) };
}

const chart = new Chart($("#live"), "", () => {
  const line = thinned(reaching(chosen(), ...chart.view.x));
  return { lines: [{ ...line, style: "signal" }], oven: oven.x.length ? thinned(oven) : null };
});

/** The peaks so far, tallest first: each rise by far more than the noise, with the level that it reaches. */
function risesOf({ x, y }) {
  const steps = y.slice(-2000).map((value, index, last) => Math.abs(value - last[index - 1]) || 0);
  const [low, high] = extent(y);
  const noise = steps.filter(Boolean).sort((a, b) => a - b);
  const least = Math.max(LEAST_PEAK_NOISES * (noise[noise.length >> 1] ?? 0), 1e-6 * (high - low));
  const rises = [];
  let [foot, rise] = [y[0], null];
  for (const value of thinned({ x, y }).y) {
    if (rise && value < rise.top - least) [foot, rise] = [value, null];
    foot = Math.min(foot, value);
    if (!rise && value > foot + least) rises.push((rise = { top: value }));
    if (rise && value >= rise.top) Object.assign(rise, { top: value, height: value - foot });
  }
  return rises.sort((a, b) => b.height - a.height);
}

/** With the solvent off scale once there is a smaller peak to see. */
function rangeOf(line) {
  const [low, high] = extent(line.y);
  const rises = $("#full-scale").ariaPressed === "true" ? [] : risesOf(line);
  const dominant = countDominant(rises.map(({ height }) => height));
  return dominant ? padded([low, extent(rises.slice(dominant).map(({ top }) => top))[1]], 0.4) : padded([low, high]);
}

function follow(on) {
  following = on;
  $("#follow").ariaPressed = String(on);
}

function redraw(whole = following) {
  const { x, y, unit } = chosen();
  chart.unit = unit ?? "";
  chart.limits = [0, Math.max(Number($("[data-run-s]")?.dataset.runS ?? 0) / 60, x.at(-1) ?? 0, 0.1)];
  if (whole) chart.show({ x: chart.limits, y: rangeOf({ x, y }) });
  else chart.draw();
  follow(whole);
}

function extend(line, series) {
  series.time_s.forEach((seconds, index) => {
    line.x.push(seconds / 60);
    line.y.push(series.signal[index]);
  });
}

function receive(live) {
  if (live.reset) [channels, oven] = [[], empty()];
  live.channels.forEach((series, index) =>
    extend((channels[index] ??= { ...empty(), unit: series.unit, name: series.channel }), series),
  );
  if (live.oven) extend(oven, live.oven);
  if (!channels.length) return;
  if ($("#live-channel").length !== channels.length)
    $("#live-channel").replaceChildren(...channels.map(({ name }) => new Option(name)));
  $("#live-channel").hidden = channels.length < 2;
  $("#live-title").textContent = live.sample ? `Latest injection: ${live.sample}` : "";
  $("#live").hidden = $("#live-bar").hidden = false;
  $("#no-signal").hidden = true;
  changed = true;
}

/** A browser has few connections to one server, so a tab that is not seen gives its own up. */
function connect() {
  source?.close();
  if (document.hidden) return;
  source = new EventSource(`/api/v1/events?${new URLSearchParams(pageData())}`);
  source.addEventListener("signal", ({ data }) => receive(JSON.parse(data)));
  source.addEventListener(
    "error",
    ({ target }) => target.readyState === EventSource.CLOSED && setTimeout(connect, RECONNECT_MS),
  );
}

chart.addEventListener("view", () => follow(false));
chart.addEventListener("reset", () => redraw(true));
$("#follow").addEventListener("click", () => redraw(!following));
$("#full-scale").addEventListener("click", ({ target }) => {
  target.ariaPressed = String(target.ariaPressed !== "true");
  redraw(true);
});
$("#magnify").addEventListener("click", () => chart.magnify(3));
$("#shrink").addEventListener("click", () => chart.magnify(1 / 3));
$("#live-channel").addEventListener("change", () => redraw(true));
document.addEventListener("visibilitychange", connect);
addEventListener("reconnected", connect);
// Not while a zoom box is being dragged, under which the view must not move.
setInterval(() => {
  if (!changed || $(".zoom-box")) return;
  changed = false;
  redraw();
}, REDRAW_MS);
connect();
