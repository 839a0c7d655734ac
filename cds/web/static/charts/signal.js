// A stored trace: the whole of it coarsely, and the part in view as finely as the screen can show.

import { newestOnly } from "../common/server.js";

/** The first index at which `values`, in rising order, reach `value`. */
export function indexOf(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function valueAt({ x, y }, at) {
  const next = Math.min(Math.max(indexOf(x, at), 1), x.length - 1);
  const share = Math.min(Math.max((at - x[next - 1]) / (x[next] - x[next - 1]) || 0, 0), 1);
  return y[next - 1] + share * (y[next] - y[next - 1]) || y[next];
}

function between({ x, y }, from, to) {
  const [first, last] = [indexOf(x, from), indexOf(x, to)];
  return { x: x.slice(first, last), y: y.slice(first, last) };
}

/** The part between two times, and one point more on either side, so that it reaches the edges of a chart. */
export function reaching({ x, y }, from, to) {
  const [first, last] = [Math.max(indexOf(x, from) - 1, 0), indexOf(x, to) + 1];
  return { x: x.slice(first, last), y: y.slice(first, last) };
}

export const baselineOf = (peak) => ({
  x: peak.baseline.map(([seconds]) => seconds / 60),
  y: peak.baseline.map(([, value]) => value),
});

/** Around a peak's area: along the signal, and back along its baseline. */
export function outlineOf(peak, line) {
  const [start, end] = [peak.start_s / 60, peak.end_s / 60];
  const [inside, under] = [between(line, start, end), baselineOf(peak)];
  return {
    x: [start, ...inside.x, end, ...under.x.toReversed(), start],
    y: [valueAt(line, start), ...inside.y, valueAt(line, end), ...under.y.toReversed(), valueAt(line, start)],
  };
}

export class StoredSignal {
  #ask = newestOnly();

  constructor(traceId, columns) {
    this.traceId = traceId;
    this.columns = columns;
  }

  async #fetch(range = {}) {
    const answer = await this.#ask(
      "GET",
      `/pages/traces/${this.traceId}?${new URLSearchParams({ columns: this.columns(), ...range })}`,
    );
    return answer && { x: answer.time_s.map((seconds) => seconds / 60), y: answer.signal, points: answer.points };
  }

  async load() {
    this.whole = this.line = await this.#fetch();
    return this;
  }

  /** True if `line` has changed. */
  async refine([from, to]) {
    const { whole } = this;
    if (whole.points === whole.x.length) return false;
    if (from <= whole.x[0] && to >= whole.x.at(-1)) {
      const wasFiner = this.line !== whole;
      this.line = whole;
      return wasFiner;
    }
    const part = await this.#fetch({ start_s: 60 * from, end_s: 60 * to });
    if (!part?.x.length) return false;
    const [before, after] = [indexOf(whole.x, part.x[0]), indexOf(whole.x, part.x.at(-1) + 1e-12)];
    const spliced = (name) => [...whole[name].slice(0, before), ...part[name], ...whole[name].slice(after)];
    this.line = { x: spliced("x"), y: spliced("y") };
    return true;
  }
}
