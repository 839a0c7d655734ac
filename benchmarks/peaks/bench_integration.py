"""The integrator against known areas in six peak shapes, beside its peers; its uncertainties, fitting and speed."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean, median

import numpy as np

from benchmarks.figure import Figure
from benchmarks.peaks.chromatograms import FAMILIES, Run, make_run, matches, score
from benchmarks.peaks.integration_peers import Found, Prepare, installed_peers
from benchmarks.peaks.peak_shapes import SHAPES, Array, gaussian
from integration import Settings, integrate


def run(quick: bool) -> Iterator[Figure]:
    seeds = range(1 if quick else 6)
    shapes = list(SHAPES)[: 1 if quick else None]
    runs = {(s, family): [make_run(family, SHAPES[s], seed) for seed in seeds] for s in shapes for family in FAMILIES}
    yield from _accuracy(runs)
    for shape in shapes:
        yield _coverage(shape, [each for family in FAMILIES for each in runs[shape, family]])
    yield from (_fitting(shape, len(seeds)) for shape in shapes)
    yield from _scaling(100_000 if quick else 1_000_000)


def _ours(time_s: Array, signal: Array, _folder: Path) -> Callable[[], Found]:
    return lambda: [(peak.retention_time_s, peak.area) for peak in integrate(time_s, signal).peaks]


def _accuracy(runs: dict[tuple[str, str], list[Run]]) -> Iterator[Figure]:
    integrators: dict[str, Prepare] = {"ours": _ours, **installed_peers()}
    scores: dict[tuple[str, str, str], list[float]] = {}
    seconds: dict[str, list[float]] = {name: [] for name in integrators}
    with tempfile.TemporaryDirectory() as folder:
        for (shape, family), traces in runs.items():
            for trace in traces:
                for name, prepare in integrators.items():
                    call = prepare(trace.time_s, trace.signal, Path(folder))
                    start = time.perf_counter()
                    found = call()
                    seconds[name].append(time.perf_counter() - start)
                    scores.setdefault((name, shape, family), []).append(100 * score(trace, found))

    def mean_of(name: str, part: str = "") -> float:
        return fmean(fmean(values) for key, values in scores.items() if key[0] == name and part in ("", *key))

    for name in integrators:
        yield Figure(f"right peaks, all shapes: {name}", mean_of(name), "%", at_least=94 if name == "ours" else None)
    for shape in dict.fromkeys(shape for shape, _ in runs):
        yield from (Figure(f"right peaks, {shape} shape: {name}", mean_of(name, shape), "%") for name in integrators)
    for family in FAMILIES:
        yield Figure(f"right peaks, {family}: ours", mean_of("ours", family), "%", at_least=80)
    for name, times in seconds.items():
        yield Figure(f"median time for a trace: {name}", 1e3 * median(times), "ms")
    ratio = median(seconds["ours"]) / median(seconds["openreadout"])
    yield Figure("our time over openreadout's", ratio, "x", at_most=3)


def _coverage(shape: str, traces: list[Run]) -> Figure:
    covered = []
    for trace in traces:
        peaks = integrate(trace.time_s, trace.signal).peaks
        for true, index in matches(trace, [(peak.retention_time_s, peak.area) for peak in peaks]):
            covered.append(abs(peaks[index].area - true.area) <= 2 * peaks[index].area_uncertainty)
    limits = (99, 90) if shape == "exponential" else (None, None)
    return Figure(f"true area within two stated uncertainties, {shape} shape", 100 * fmean(covered), "%", *limits)


def _fitting(shape: str, seeds: int) -> Figure:
    """The small peak comes first and last in turn. Resolution is 1.18 dt / (w1 + w2), at half height."""
    time_s = np.arange(2400) / 10
    width = 0.01 * float(((curve := SHAPES[shape](np.arange(-20, 20, 0.01), 0.3)) > curve.max() / 2).sum())
    errors = []
    for seed in range(seeds):
        heights = (4000, 1000) if seed % 2 else (1000, 4000)
        centres_s = (100, 100 + 0.7 * 2 * 1.5 * width / 1.18)
        parts = [
            h * SHAPES[shape]((time_s - at) / 1.5, 0.3) / curve.max() for h, at in zip(heights, centres_s, strict=True)
        ]
        noise = np.random.default_rng(seed).normal(size=time_s.size)
        peaks = integrate(time_s, parts[0] + parts[1] + noise, Settings(fit=True)).peaks
        areas = [peak.area for peak in peaks] if len(peaks) == 2 else [0.0, 0.0]
        errors += [abs(area / (part.sum() / 10) - 1) for area, part in zip(areas, parts, strict=True)]
    return Figure(
        f"worst error of a fitted 1:4 pair at resolution 0.7, {shape} shape", 100 * max(errors), "%", at_most=3
    )


def _long_run(points: int) -> tuple[Array, Array]:
    """One peak in each thousand points."""
    rng = np.random.default_rng(points)
    places = np.arange(1000) - rng.uniform(350, 650, (points // 1000, 1))
    signal = (10 ** rng.uniform(1.5, 4, places[:, :1].shape) * gaussian(places / 20)).ravel()
    time_s = np.arange(points, dtype=float) / 50
    return time_s, signal + rng.normal(size=points) + 200 * time_s / time_s[-1]


def _seconds_each(trace: tuple[Array, Array], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        integrate(*trace)
    return max(time.process_time() - start, 1e-3) / repeats


def _scaling(points: int) -> Iterator[Figure]:
    short, trace = _long_run(points // 10), _long_run(points)
    # In turns, and for equally long, so that a change in the machine's pace strikes both alike.
    rounds = [(_seconds_each(short, 10), _seconds_each(trace, 1)) for _ in range(5)]
    tenth, whole = np.median(rounds, axis=0).tolist()
    tracemalloc.start()
    found = len(integrate(*trace).peaks)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    size = f"{points:,} points with {points // 1000:,} peaks"
    yield Figure(f"peaks found, {size}", found, at_least=points // 1000, at_most=points // 1000)
    yield Figure(f"CPU time, {size}", whole, "s", at_most=1)
    yield Figure(f"peak memory, {size}", megabytes, "MB", at_most=500)
    yield Figure("time for ten times the points", whole / tenth, "x", at_most=12)
