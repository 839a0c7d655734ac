// A stored run with its integration: shaded areas, baselines, drop lines, skims, labels, and other runs laid over it.

import { Chart } from "./chart.js";
import { debounced, minutes, shape, toast } from "../common/dom.js";
import { drawLabels, shortenings } from "./labels.js";
import { countDominant, extent, padded } from "./scales.js";
import { StoredSignal, baselineOf, outlineOf, reaching, valueAt } from "./signal.js";

const TICK_PX = 3; // above and below each end of a baseline
const MOST_TICKED = 200; // peaks in view
const MOST_LANES_TO_SCALE = 8; // of a stack; with more, the peaks reach into the lanes above

const apexOf = (peak) => valueAt(baselineOf(peak), peak.retention_time_s / 60) + peak.height;

/** Upwards, from where `padded` puts the baseline. */
function stretched([low, high], factor) {
  const baseline = low + 0.04 * (high - low);
  return [low, high].map((value) => baseline + (value - baseline) * factor);
}

/** Many shapes as one line, which is far quicker than one each. */
const joined = (parts) => ({ x: parts.flatMap(({ x }) => [...x, null]), y: parts.flatMap(({ y }) => [...y, null]) });

/** Sends "peaks" when they are replaced, and "select" when another is chosen. */
export class Chromatogram extends EventTarget {
  peaks = [];
  selected = null;
  overlays = [];
  stacked = false;
  extraMarks = () => [];
  #scaling = () => this.showSmallPeaks();
  #scaledView;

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
    await this.replace(await this.signal.load(), { peaks, trace: { unit: this.chart.unit } });
  }

  /** Another run in the same view. The selection goes to the peak of the same name, or else at the same time. */
  replace(signal, { peaks, trace }) {
    const name = this.selected?.name;
    const zoomed = this.isZoomed && trace.unit === this.chart.unit;
    [this.signal, this.chart.unit] = [signal, trace.unit];
    this.#findLimits();
    this.setPeaks(peaks);
    if (name) this.select(this.peakNamed(name));
    return zoomed ? this.chart.show({}) : this.#scaling();
  }

  /** False while the view is one that follows from the run, such as its full scale. */
  get isZoomed() {
    return this.#scaledView !== undefined && JSON.stringify(this.chart.view) !== this.#scaledView;
  }

  /** The tallest, of a group. */
  peakNamed(name) {
    return this.peaks.filter((peak) => name && peak.name === name).sort((a, b) => b.height - a.height)[0] ?? null;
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
    const near = (peak) => this.chart.box && Math.abs(this.chart.pixelX(peak.retention_time_s / 60) - this.chart.pixelX(time)) < 5;
    return holding.sort((a, b) => a.end_s - a.start_s - (b.end_s - b.start_s))[0] ?? this.peaks.find(near) ?? null;
  }

  step(by) {
    const index = this.selected ? this.peaks.indexOf(this.selected) + by : by > 0 ? 0 : this.peaks.length - 1;
    if (this.peaks[index]) this.showPeak(this.peaks[index]);
  }

  showWholeRun() {
    this.#scaling = () => this.showWholeRun();
    const signals = this.#sharingScale();
    return this.#showScaled(this.chart.limits, padded(extent(signals.flatMap((signal) => extent(signal.whole.y)))));
  }

  /** From the first peak to the last. */
  fitPeaks() {
    this.#scaling = () => this.fitPeaks();
    const [first, last] = extent(this.peaks.flatMap((peak) => [peak.start_s / 60, peak.end_s / 60]));
    const x = this.peaks.length ? [first - (last - first) / 15, last + (last - first) / 15] : this.chart.limits;
    return this.#showScaled(x, this.#smallPeaksRange());
  }

  showSmallPeaks() {
    this.#scaling = () => this.showSmallPeaks();
    return this.#showScaled(this.chart.limits, this.#smallPeaksRange());
  }

  /** With the main peak or the solvent off scale if it would flatten the rest. */
  #smallPeaksRange() {
    const tallest = this.peaks.filter((peak) => peak.height > 0).sort((a, b) => b.height - a.height);
    const dominant = countDominant(tallest.map((peak) => peak.height));
    const [low, high] = extent(this.signal.whole.y);
    const [, highest] = extent(this.#sharingScale().flatMap((signal) => extent(signal.whole.y)));
    // The solvent may be no peak at all, where integration is off.
    const isDwarfed = dominant || countDominant([high - low, ...tallest.slice(0, 1).map((peak) => peak.height)]);
    const top = isDwarfed ? extent(tallest.slice(dominant).map(apexOf))[1] : highest;
    return padded([low, top], this.peaks.length ? 0.55 : 0.08);
  }

  #showScaled(x, y) {
    const drawn = this.chart.show({ x, y: stretched(y, this.#lanes()) });
    this.#scaledView = JSON.stringify(this.chart.view);
    return drawn;
  }

  /** Scaled to this peak alone, however tall its neighbour. */
  showPeak(peak) {
    this.select(peak);
    const margin = 0.9 * (peak.end_s - peak.start_s);
    const y = padded(extent([...baselineOf(peak).y, apexOf(peak)]), 0.5);
    return this.chart.show({
      x: [(peak.start_s - margin) / 60, (peak.end_s + margin) / 60],
      y: stretched([y[0] - 0.06 * (y[1] - y[0]), y[1]], this.#lanes()),
    });
  }

  /** Each is `{signal, colour, name}`. */
  setOverlays(overlays) {
    this.#keepingLaneHeight(() => (this.overlays = overlays));
  }

  stack(on) {
    return this.#keepingLaneHeight(() => (this.stacked = on));
  }

  #keepingLaneHeight(change) {
    const [before, zoomed] = [this.#lanes(), this.isZoomed];
    change();
    this.#findLimits();
    return zoomed ? this.chart.show({ y: stretched(this.chart.view.y, this.#lanes() / before) }) : this.#scaling();
  }

  #lanes = () => (this.stacked ? Math.min(this.overlays.length + 1, MOST_LANES_TO_SCALE) : 1);
  #others = () => this.overlays.filter(({ signal }) => this.stacked || signal.traceId !== this.signal.traceId);
  #signals = () => [this.signal, ...this.#others().map(({ signal }) => signal)];
  #sharingScale = () => (this.stacked ? [this.signal] : this.#signals());

  #findLimits() {
    this.chart.limits = extent(this.#signals().flatMap(({ whole }) => [whole.x[0], whole.x.at(-1)]));
  }

  async #refine() {
    const { x } = this.chart.view;
    try {
      const changed = await Promise.all(this.#signals().map((signal) => signal.refine(x)));
      if (changed.includes(true)) await this.chart.draw();
      if (x === this.chart.view.x) this.chart.host.dataset.refined = x.join();
    } catch (error) {
      toast(error.message);
    }
  }

  /** In a stack, each other run is lifted so that its baseline lies in a lane of its own. */
  #otherRuns() {
    const others = this.#others();
    const [low, high] = this.chart.view.y;
    const floorOf = (signal) => (signal.floor ??= signal.whole.y.toSorted((a, b) => a - b)[signal.whole.y.length >> 2]);
    return others.map(({ signal, colour, name }, index) => {
      if (!this.stacked) return { line: signal.line, colour };
      const lane = (0.9 * (index + 1) * (high - low)) / (others.length + 1);
      const lift = floorOf(this.signal) - floorOf(signal) + lane;
      return { line: { x: signal.line.x, y: signal.line.y.map((y) => y + lift) }, colour, name };
    });
  }

  #laneNames(runs) {
    const { box, view, pixelY } = this.chart;
    if (!this.stacked || runs.length > (box.bottom - box.top) / 14) return [];
    return runs.map(({ line, name }) => {
      const place = { x: box.right - 4, y: Math.max(pixelY(valueAt(line, view.x[1])) - 4, box.top + 10) };
      return shape("text", { ...place, class: "unnamed", "text-anchor": "end" }, shortenings(name)[0]);
    });
  }

  /** From each end of the baseline up to the signal: a drop line where they are apart. */
  #uprights(peak) {
    return [peak.baseline[0], peak.baseline.at(-1)].map(([seconds, value]) => ({
      x: [seconds / 60, seconds / 60],
      y: [value, valueAt(this.signal.line, seconds / 60)],
    }));
  }

  #endTicks(peaks) {
    const [low, high] = this.chart.view.y;
    const half = (TICK_PX * (high - low)) / (this.chart.host.clientHeight || 1);
    const ends = peaks.flatMap(({ baseline }) => [baseline[0], baseline.at(-1)]);
    return ends.map(([seconds, value]) => ({ x: [seconds / 60, seconds / 60], y: [value - half, value + half] }));
  }

  #content() {
    const [from, to] = this.chart.view.x;
    const inView = this.peaks.filter(
      (peak) => peak.baseline.length && peak.end_s >= 60 * from && peak.start_s <= 60 * to,
    );
    const riders = inView.filter((peak) => peak.kind === "rider");
    const others = inView.filter((peak) => peak.kind !== "rider");
    const odd = new Set(this.peaks.filter((_, index) => index % 2));
    const area = (peaks, style) => ({ ...joined(peaks.map((peak) => outlineOf(peak, this.signal.line))), style: `area ${style}` });
    const isSelected = (peak) => peak === this.selected;
    const baselines = [...others.map(baselineOf), ...inView.flatMap((peak) => this.#uprights(peak))];
    const otherRuns = this.#otherRuns();
    const lines = [
      area(others.filter((peak) => !odd.has(peak)), "even"),
      area(others.filter((peak) => odd.has(peak)), "odd"),
      area(others.filter(isSelected), "selected"),
      area(riders.filter((peak) => !isSelected(peak)), "rider"),
      area(riders.filter(isSelected), "selected"),
      ...otherRuns.map(({ line, colour }) => ({ ...reaching(line, from, to), style: "overlay", colour })),
      { ...reaching(this.signal.line, from, to), style: "signal" },
      { ...joined([...baselines, ...(inView.length < MOST_TICKED ? this.#endTicks(inView) : [])]), style: "baseline" },
      { ...joined(riders.map(baselineOf)), style: "baseline skim" },
    ];
    return {
      lines: lines.filter(({ x }) => x.length),
      marks: () => [
        ...this.#laneNames(otherRuns),
        ...drawLabels(this.chart, this.signal.line, this.#labels(inView)),
        ...this.extraMarks(),
      ],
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
