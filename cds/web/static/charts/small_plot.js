// A plot without zoom, for where there are hundreds, or where there is little room.

import { shape } from "../common/dom.js";
import { PlotArea } from "./drawing.js";
import { ticksOf } from "./scales.js";

const TEXT_PX = 10.5;
const DIGIT_PX = 6.2;
const TICK_SPACING = { x: 50, y: 26 };

/** `x` and `y` are ranges. `draw` is given the `PlotArea`, and gives the elements. */
export function smallPlot(host, { x, y, ...titles }, draw) {
  const [width, height] = [host.clientWidth, host.clientHeight];
  if (!width) return; // hidden
  const [top, bottom] = [6, height - (titles.xLabel ? 32 : 18)];
  const digits = ticksOf(y, Math.max((bottom - top) / TICK_SPACING.y, 3)).map(({ text }) => text.length);
  const left = 8 + DIGIT_PX * Math.max(...digits, 2) + (titles.yLabel ? 19 : 0);
  const area = new PlotArea({ left, right: width - 12, top, bottom }, { x, y });
  host.replaceChildren(shape("svg", { width, height }, area.axes(titles, TICK_SPACING, TEXT_PX), area.clipped(draw(area))));
  host.dataset.drawn = "";
}
