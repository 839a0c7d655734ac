// Upright peak labels that cover neither each other nor the signal. One that finds no room shows on zooming in.

import { shape } from "./dom.js";

const THICKNESS = 13;
const GAP = 5;
const SHIFTS = [0, -4, 4, -9, 9, -14, 14, -20, 20, -27, 27, -40, 40];
const ruler = document.createElement("canvas").getContext("2d");

/** The highest pixel of the signal in each column of the chart. */
function skylineOf(chart, line) {
  const skyline = new Float32Array(Math.ceil(chart.box.right) + THICKNESS).fill(chart.box.bottom);
  line.x.forEach((x, index) => {
    const column = Math.round(chart.pixelX(x));
    if (column in skyline) skyline[column] = Math.min(skyline[column], chart.pixelY(line.y[index]));
  });
  return skyline;
}

function findRoom(box, skyline, taken, apex, length) {
  for (const shift of SHIFTS) {
    const x = apex.x + shift;
    if (x < box.left + THICKNESS / 2 || x > box.right - THICKNESS / 2) continue;
    const floor = Math.min(...skyline.subarray(Math.round(x - THICKNESS / 2), Math.round(x + THICKNESS / 2))) - GAP;
    // A tall peak has no room above it, so its label hangs beside it.
    const bottom = Math.max(Math.min(apex.y - GAP, floor), box.top + length);
    const top = bottom - length;
    const free = taken.every((other) => Math.abs(other.x - x) >= THICKNESS || other.top > bottom + GAP || other.bottom < top - GAP);
    if (free && bottom <= floor) return { x, top, bottom };
  }
}

/** `labels` come most important first, each with `x`, `y`, a `style`, and `texts` from the fullest to the shortest. */
export function drawLabels(chart, line, labels) {
  const { box } = chart;
  const skyline = skylineOf(chart, line);
  const taken = [];
  ruler.font = `600 11.5px ${getComputedStyle(chart.host).fontFamily}`;
  return labels.flatMap((label) => {
    const apex = { x: chart.pixelX(label.x), y: Math.min(chart.pixelY(label.y), box.bottom) };
    if (apex.x < box.left || apex.x > box.right) return [];
    for (const words of label.texts) {
      const text = apex.y < box.top ? `${words} →` : words;
      const room = findRoom(box, skyline, taken, apex, ruler.measureText(text).width);
      if (!room) continue;
      taken.push(room);
      const apart = room.bottom < apex.y && Math.hypot(room.x - apex.x, room.bottom - apex.y) > 2 * GAP;
      return [
        apart && shape("path", { class: "leader", d: `M${room.x} ${room.bottom + 2}L${apex.x} ${apex.y - 2}` }),
        shape("text", { class: label.style, transform: `translate(${room.x + 4} ${room.bottom}) rotate(-90)` }, text),
      ].filter(Boolean);
    }
    return [];
  });
}

/** A name, then shorter and shorter cuts of it. */
export const shortenings = (name) => [40, 22, 12].map((most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name));
