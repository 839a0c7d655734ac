// Ranges and ticks of axes.

const DOMINANT = 10; // a peak this many times the next one's height hides it at full scale
const MOST_DOMINANT = 4;
const LARGEST_PLAIN_STEP = 1e6; // from here on, ticks are written with an exponent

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

/** The function that takes a value of the range to its pixel. */
export const pixelOf =
  ([low, high], [first, last]) =>
  (value) =>
    first + ((value - low) / (high - low)) * (last - first);

/** At most about `count` round values within the range, each with its text. */
export function ticksOf([low, high], count, wholeOnly = false) {
  const rough = Math.max((high - low) / count, wholeOnly ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = Number(((first + index) * step).toPrecision(14));
    return { value, text: value && step >= LARGEST_PLAIN_STEP ? value.toExponential() : String(value) };
  });
}
