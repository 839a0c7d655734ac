// Dragging in a chart: a box zooms, and with Shift, or on an axis, the view moves along.

import { element } from "../common/dom.js";

const LEAST_DRAG_PX = 6; // less is a click
const LEAST_SIDE_PX = 16; // a box that is flatter or narrower zooms along one axis only
const within = (value, low, high) => Math.min(Math.max(value, low), high);

/** Follows the pointer from `down` to its release. */
export function drag(chart, down) {
  const frame = chart.host.getBoundingClientRect();
  const placeOf = ({ clientX, clientY }) => ({ x: clientX - frame.left, y: clientY - frame.top });
  const from = placeOf(down);
  const onAxis = { x: from.y > chart.box.bottom, y: from.x < chart.box.left };
  const pans = down.shiftKey || onAxis.x || onAxis.y;
  const gesture = pans ? panning(chart, from, { x: !onAxis.y, y: !onAxis.x }) : zooming(chart, from);
  const listening = new AbortController();
  const on = (type, work) => addEventListener(type, work, { signal: listening.signal, capture: true });
  let isDrag = false;
  on("pointermove", (event) => {
    const to = placeOf(event);
    isDrag ||= Math.hypot(to.x - from.x, to.y - from.y) >= LEAST_DRAG_PX;
    if (isDrag) gesture.move(to);
  });
  for (const type of ["pointerup", "pointercancel"])
    on(type, () => {
      listening.abort();
      if (!isDrag) return;
      gesture.end?.(type === "pointerup");
      // The click that the browser sends next must not choose a peak.
      addEventListener("click", (click) => click.stopPropagation(), { capture: true, signal: AbortSignal.timeout(0) });
    });
}

function panning(chart, from, along) {
  const { view, box } = chart;
  const shifted = ([low, high], share) => [low, high].map((value) => value + share * (high - low));
  return {
    move: (to) =>
      chart.show({
        x: along.x ? shifted(view.x, (from.x - to.x) / (box.right - box.left)) : view.x,
        y: along.y ? shifted(view.y, (to.y - from.y) / (box.bottom - box.top)) : view.y,
      }),
  };
}

function zooming(chart, from) {
  const band = element("div", { class: "zoom-box" });
  const { box } = chart;
  let [left, right, top, bottom] = [];
  const span = (start, end, low, high) => [Math.min(start, end), Math.max(start, end)].map((each) => within(each, low, high));
  return {
    move(to) {
      [left, right] = span(from.x, to.x, box.left, box.right);
      [top, bottom] = span(from.y, to.y, box.top, box.bottom);
      const [width, height] = [right - left, bottom - top];
      if (height < LEAST_SIDE_PX && height <= width) [top, bottom] = [box.top, box.bottom];
      else if (width < LEAST_DRAG_PX) [left, right] = [box.left, box.right];
      for (const [name, pixels] of Object.entries({ left, top, width: right - left, height: bottom - top }))
        band.style[name] = `${pixels}px`;
      chart.host.append(band);
    },
    end(isReleased) {
      band.remove();
      if (!isReleased) return;
      const [first, last] = [chart.valuesAt(left, bottom), chart.valuesAt(right, top)];
      chart.show({ x: [first.x, last.x], y: [first.y, last.y] });
    },
  };
}
