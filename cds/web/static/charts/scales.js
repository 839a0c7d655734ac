// Ranges of axes.

const DOMINANT = 10; // a peak this many times the next one's height hides it at full scale
const MOST_DOMINANT = 4;

export function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

/** With room below for the baseline and above for labels. */
export function padded([low, high], above = 0.08) {
  if (!(low <= high)) return [0, 1];
  const span = high - low || Math.abs(high) * 0.01 || 1;
  return [low - 0.06 * span, high + above * span];
}

/** How many of the falling `heights` belong off scale, as a solvent or a main peak does. */
export const countDominant = (heights) =>
  heights.slice(0, MOST_DOMINANT).findLastIndex((height, index) => height > DOMINANT * heights[index + 1]) + 1;
