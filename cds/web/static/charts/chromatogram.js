// A stored run with its integration: shaded areas, baselines, drop lines, skims, labels, and other runs laid over it.

import { Chart, extent, lineOf, padded } from "./chart.js";
import { debounced, minutes, toast } from "../common/dom.js";
import { drawLabels, shortenings } from "./labels.js";
import { COLOURS } from "./plotly.js";
import { StoredSignal, between, valueAt } from "./signal.js";

const FILLS = { even: "#17589e2e", odd: "#0d948833", rider: "#f3cf8bdd", selected: "#17589e77" };
const DOMINANT = 10; // a peak this many times the next one's height hides it at full scale

export const baselineOf = (peak) => ({
  x: peak.baseline.map(([seconds]) => seconds / 60),
  y: peak.baseline.map(([, value]) => value),
});
const apexOf = (peak) => valueAt(baselineOf(peak), peak.retention_time_s / 60) + peak.height;

/** Many shapes as one Plotly trace, which is far quicker than one trace each. */
const joined = (parts) => ({ x: parts.flatMap(({ x }) => [...x, null]), y: parts.flatMap(({ y }) => [...y, null]) });

/** Sends "peaks" when they are replaced, and "select" when another is chosen. */
export class Chromatogram extends EventTarget {
  peaks = [];
  selected = null;
  overlays = new Map();
  extraMarks = () => [];

  constructor(host, trace) {
    super();
    this.chart = new Chart(host, trace.unit, () => this.#content());
    this.signal = this.signalOf(trace.id);
    const refine = debounced(() => this.#refine(), 40);
    this.chart.addEventListener("view", refine);
    this.chart.addEventListener("reset", () => this.showWholeRun());
    addEventListener("reconnected", refine);
    this.chart.plotted.addEventListener("click", (event) => this.select(this.peakAt(this.chart.pointAt(event).x)));
  }

  signalOf = (traceId) =>
    new StoredSignal(traceId, () => Math.min(Math.ceil(this.chart.host.clientWidth * devicePixelRatio), 4000));

  async open(peaks) {
    this.setPeaks(peaks);
    const { whole } = await this.signal.load();
    this.chart.limits = [whole.x[0], whole.x.at(-1)];
    await this.showSmallPeaks();
  }

  /** The selection stays with the peak that now holds its apex. */
  setPeaks(peaks) {
    const at = this.selected?.retention_time_s;
    this.peaks = peaks;
    this.dispatchEvent(new Event("peaks"));
    this.select(at === undefined ? null : this.peakAt(at / 60));
  }

  select(peak) {
    this.selected = peak;
    this.dispatchEvent(new Event("select"));
    if (this.signal.line) this.chart.draw();
  }

  /** The narrowest, since a rider lies inside its parent; failing that, one whose apex is a few pixels off. */
  peakAt(time) {
    const holding = this.peaks.filter((peak) => peak.start_s <= 60 * time && 60 * time <= peak.end_s);
    const near = (peak) => Math.abs(this.chart.pixelX(peak.retention_time_s / 60) - this.chart.pixelX(time)) < 5;
    return holding.sort((a, b) => a.end_s - a.start_s - (b.end_s - b.start_s))[0] ?? this.peaks.find(near) ?? null;
  }

  step(by) {
    const index = this.selected ? this.peaks.indexOf(this.selected) + by : by > 0 ? 0 : this.peaks.length - 1;
    if (this.peaks[index]) this.showPeak(this.peaks[index]);
  }

  showWholeRun() {
    const signals = [this.signal, ...this.overlays.keys()];
    return this.chart.show({ x: this.chart.limits, y: padded(extent(signals.flatMap((signal) => signal.whole.y))) });
  }

  /** From the first peak to the last. */
  fitPeaks() {
    const [first, last] = extent(this.peaks.flatMap((peak) => [peak.start_s / 60, peak.end_s / 60]));
    return this.showSmallPeaks(
      this.peaks.length ? [first - (last - first) / 15, last + (last - first) / 15] : undefined,
    );
  }

  /** With the main peak or the solvent off scale if it would flatten the rest. */
  showSmallPeaks(x = this.chart.limits) {
    const tallest = this.peaks.filter((peak) => peak.height > 0).sort((a, b) => b.height - a.height);
    const giants =
      tallest.slice(0, 4).findLastIndex((peak, index) => peak.height > DOMINANT * tallest[index + 1]?.height) + 1;
    const [low, high] = extent(this.signal.whole.y);
    const top = giants ? extent(tallest.slice(giants).map(apexOf))[1] : high;
    return this.chart.show({ x, y: padded([low, top], this.peaks.length ? 0.55 : 0.08) });
  }

  /** Scaled to this peak alone, however tall its neighbour. */
  showPeak(peak) {
    this.select(peak);
    const margin = 0.9 * (peak.end_s - peak.start_s);
    const y = padded(extent([...baselineOf(peak).y, apexOf(peak)]), 0.5);
    return this.chart.show({
      x: [(peak.start_s - margin) / 60, (peak.end_s + margin) / 60],
      y: [y[0] - 0.06 * (y[1] - y[0]), y[1]],
    });
  }

  /** With no colour, the signal is taken off. */
  overlay(signal, colour) {
    if (colour) this.overlays.set(signal, colour);
    else this.overlays.delete(signal);
    const signals = [this.signal, ...this.overlays.keys()];
    this.chart.limits = extent(signals.flatMap(({ whole }) => [whole.x[0], whole.x.at(-1)]));
    this.chart.show({});
  }

  async #refine() {
    const { x } = this.chart.view;
    try {
      const changed = await Promise.all([this.signal, ...this.overlays.keys()].map((signal) => signal.refine(x)));
      if (changed.includes(true)) await this.chart.draw();
      if (x === this.chart.view.x) this.chart.host.dataset.refined = x.join();
    } catch (error) {
      toast(error.message);
    }
  }

  #outline(peak) {
    const { line } = this.signal;
    const [start, end] = [peak.start_s / 60, peak.end_s / 60];
    const [inside, under] = [between(line, start, end), baselineOf(peak)];
    return {
      x: [start, ...inside.x, end, ...under.x.toReversed()],
      y: [valueAt(line, start), ...inside.y, valueAt(line, end), ...under.y.toReversed()],
    };
  }

  /** From each end of the baseline up to the signal: a drop line where they are apart. */
  #uprights(peak) {
    return [peak.baseline[0], peak.baseline.at(-1)].map(([seconds, value]) => ({
      x: [seconds / 60, seconds / 60],
      y: [value, valueAt(this.signal.line, seconds / 60)],
    }));
  }

  #content() {
    const [from, to] = this.chart.view.x;
    const inView = this.peaks.filter(
      (peak) => peak.baseline.length && peak.end_s >= 60 * from && peak.start_s <= 60 * to,
    );
    const riders = inView.filter((peak) => peak.kind === "rider");
    const others = inView.filter((peak) => peak.kind !== "rider");
    const odd = new Set(this.peaks.filter((_, index) => index % 2));
    const area = (peaks, fillcolor) => ({
      ...joined(peaks.map((peak) => this.#outline(peak))),
      mode: "none",
      fill: "toself",
      fillcolor,
    });
    const chosen = (peaks) =>
      area(
        peaks.filter((peak) => peak === this.selected),
        FILLS.selected,
      );
    const ends = joined(
      inView.flatMap((peak) =>
        [0, -1].map((end) => ({ x: [peak.baseline.at(end)[0] / 60], y: [peak.baseline.at(end)[1]] })),
      ),
    );
    const traces = [
      area(
        others.filter((peak) => !odd.has(peak)),
        FILLS.even,
      ),
      area(
        others.filter((peak) => odd.has(peak)),
        FILLS.odd,
      ),
      chosen(others),
      area(
        riders.filter((peak) => peak !== this.selected),
        FILLS.rider,
      ),
      chosen(riders),
      ...[...this.overlays].map(([signal, { colour, dash }]) => lineOf(signal.line, colour, { dash })),
      { ...lineOf(this.signal.line), meta: "signal" },
      lineOf(joined([...others.map(baselineOf), ...inView.flatMap((peak) => this.#uprights(peak))]), COLOURS.baseline),
      lineOf(joined(riders.map(baselineOf)), COLOURS.baseline, { dash: "dot", width: 1.4 }),
      inView.length < 200 && {
        ...ends,
        mode: "markers",
        marker: { symbol: "line-ns-open", size: 5, color: COLOURS.baseline },
      },
    ];
    return {
      traces: traces.filter((trace) => trace?.x?.length),
      marks: () => [...drawLabels(this.chart, this.signal.line, this.#labels(inView)), ...this.extraMarks()],
    };
  }

  #labels(peaks) {
    const rank = (peak) => 2 * (peak === this.selected) + Boolean(peak.name);
    return peaks
      .toSorted((a, b) => rank(b) - rank(a) || Math.abs(b.height) - Math.abs(a.height))
      .slice(0, 150)
      .map((peak) => ({
        x: peak.retention_time_s / 60,
        y: peak.height < 0 ? apexOf(peak) - peak.height : apexOf(peak),
        texts: [...(peak.name ? shortenings(peak.name) : []), minutes(peak.retention_time_s)],
        style: peak === this.selected ? "selected" : peak.name ? "" : "unnamed",
      }));
  }
}
