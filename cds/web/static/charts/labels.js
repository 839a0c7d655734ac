// Upright peak labels, in the order of their peaks, that cover neither each other nor the signal.
// None stands on a taller peak than its own. One that finds no room shows on zooming in.

import { shape } from "../common/dom.js";
import { valueAt } from "./signal.js";

const THICKNESS = 13;
const GAP = 5;
// How far a label may be pushed from its peak. A bare time is worth less confusion than a name.
const furthest = ({ style }) => (style === "unnamed" ? 6 : 36);
const HIGHEST_STEP = 6;
const SHIFTS = [0, -3, 3, -7, 7, -11, 11, -16, 16, -22, 22];
const ruler = document.createElement("canvas").getContext("2d");

/** The highest pixel of the signal in each column of the chart. */
function skylineOf(chart, line) {
  const skyline = new Float32Array(Math.ceil(chart.box.right) + THICKNESS).fill(chart.box.bottom);
  const [from, to] = chart.view.x;
  for (let column = chart.box.left; column <= chart.box.right; column++) {
    skyline[column] = Math.min(
      skyline[column],
      chart.pixelY(
        valueAt(line, from + ((to - from) * (column - chart.box.left)) / (chart.box.right - chart.box.left)),
      ),
    );
  }
  line.x.forEach((x, index) => {
    const column = Math.round(chart.pixelX(x));
    if (column in skyline) skyline[column] = Math.min(skyline[column], chart.pixelY(line.y[index]));
  });
  return skyline;
}

/** Places at least a label apart and as near the rising `wanted` as can be: neighbours that collide move as a block. */
function spread(wanted) {
  const blocks = [];
  const edge = ({ sum, size }, side) => sum / size + (side * size * THICKNESS) / 2;
  for (const x of wanted) {
    let block = { sum: x, size: 1 };
    while (blocks.length && edge(blocks.at(-1), 1) > edge(block, -1)) {
      const before = blocks.pop();
      block = { sum: before.sum + block.sum, size: before.size + block.size };
    }
    blocks.push(block);
  }
  return blocks.flatMap((block) =>
    Array.from({ length: block.size }, (_, index) => edge(block, -1) + (index + 0.5) * THICKNESS),
  );
}

/** A label is let in only if none is then pushed too far from its peak. Gives each one's place. */
function admit(labels) {
  let places = new Map();
  for (const label of labels) {
    const tried = [...places.keys(), label].sort((a, b) => a.x - b.x);
    const xs = spread(tried.map(({ x }) => x));
    if (tried.every((each, index) => Math.abs(xs[index] - each.x) <= furthest(label)))
      places = new Map(tried.map((each, index) => [each, xs[index]]));
  }
  return places;
}

/** Whether, on the way from a peak to its label, the signal rises above the label's foot again. */
function crossesAPeak(skyline, from, to, foot) {
  const way = [...skyline.subarray(Math.round(Math.min(from, to)), Math.round(Math.max(from, to)) + 1)];
  if (to < from) way.reverse();
  return way.some((y, index) => index > 1 && y < foot && way[index - 1] >= foot);
}

function findRoom(box, skyline, taken, apex, place, length) {
  for (const x of SHIFTS.map((shift) => place + shift)) {
    if (x < box.left + THICKNESS / 2 || x > box.right - THICKNESS / 2) continue;
    const floor = Math.min(...skyline.subarray(Math.round(x - THICKNESS / 2), Math.round(x + THICKNESS / 2) + 2)) - GAP;
    const lift = Math.min(Math.abs(x - apex.x) / 2, 12);
    // A tall peak has no room above it, so its label hangs beside it.
    const bottom = Math.max(Math.min(apex.y - GAP - lift, floor), box.top + length);
    // Lifted onto a taller neighbour, it would be read as that one's label.
    if (floor < apex.y - GAP - HIGHEST_STEP || crossesAPeak(skyline, apex.x, x, bottom)) continue;
    const top = bottom - length;
    const clearOf = (other) =>
      Math.abs(other.x - x) > THICKNESS - 0.5 || other.top > bottom + GAP || other.bottom < top - GAP;
    const inOrder = (other) => (other.x - x) * (other.apex.x - apex.x) >= 0;
    if (bottom <= floor && taken.every((other) => clearOf(other) && inOrder(other))) return { x, top, bottom, apex };
  }
}

/** `labels` come most important first, each with `x`, `y`, a `style`, and `texts` from the fullest to the shortest. */
export function drawLabels(chart, line, labels) {
  const { box } = chart;
  const inPixels = labels.map((label) => ({
    ...label,
    x: chart.pixelX(label.x),
    y: Math.min(chart.pixelY(label.y), box.bottom),
  }));
  const inView = inPixels.filter(({ x }) => x >= box.left && x <= box.right);
  const [skyline, places, taken] = [skylineOf(chart, line), admit(inView), []];
  ruler.font = `11.5px ${getComputedStyle(chart.host).fontFamily}`;
  return inView.flatMap((apex) => {
    for (const words of places.has(apex) ? apex.texts : []) {
      const text = apex.y < box.top ? `${words} →` : words;
      const room = findRoom(
        box,
        skyline,
        taken,
        apex,
        places.get(apex),
        ruler.measureText(text).width * (apex.style === "selected" ? 1.1 : 1),
      );
      if (!room) continue;
      taken.push(room);
      const [aside, above] = [Math.abs(room.x - apex.x), apex.y - room.bottom];
      const hanging = `M${room.x + (Math.sign(apex.x - room.x) * THICKNESS) / 2} ${Math.max(apex.y, room.top) + 3}H${apex.x}`;
      const leader =
        above > 0
          ? Math.hypot(aside, above) > 1.5 * GAP && `M${room.x} ${room.bottom + 2}L${apex.x} ${apex.y - 1}`
          : aside > THICKNESS && hanging;
      const label = shape(
        "text",
        { class: apex.style, transform: `translate(${room.x + 4} ${room.bottom}) rotate(-90)` },
        text,
      );
      return leader ? [shape("path", { class: "leader", d: leader }), label] : [label];
    }
    return [];
  });
}

/** A name, then shorter and shorter cuts of it. */
export const shortenings = (name) =>
  [40, 22, 12].map((most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name));
