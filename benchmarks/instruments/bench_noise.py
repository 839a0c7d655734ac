"""The noise of simulated and real baselines across time scales.

The real traces are public files in the folder `shared/corpus` beside the checkout; without it only the simulator's
figures are given. `python -m benchmarks.instruments.bench_noise FILE.png` draws both side by side.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from benchmarks.figure import Figure
from methods import Conditions
from simulator import Imperfections, Vial, simulate
from simulator.column.run_profile import Array

CORPUS = Path(__file__).resolve().parents[3] / "shared" / "corpus"
SCALES_S = (0.2, 0.5, 1, 2, 5, 10, 20, 50)
UNITS = {"fid": "fA", "tcd": "uV"}
_MV_PER_COUNT = 0.025  # Agilent's TCD signal is in steps of 25 uV


class Stretch(NamedTuple):
    """A part of a real trace with no peak to speak of."""

    case: str
    kind: str
    start_s: float
    end_s: float
    shaped_the_model: bool = True

    def read(self) -> tuple[Array, Array]:
        time_s, signal = np.loadtxt(CORPUS / self.case / "trace.csv.gz", delimiter=",", skiprows=1).T
        inside = (self.start_s < time_s) & (time_s < self.end_s)
        return time_s[inside], signal[inside] * (_MV_PER_COUNT if self.kind == "tcd" else 1)


STRETCHES = (
    Stretch("fmt-ch-4", "fid", 0, 600),
    Stretch("fmt-ch-2", "fid", 250, 600),
    Stretch("natgas-1", "fid", 400, 900),
    Stretch("chromaquant-3", "fid", 1950, 2400),
    Stretch("chromaquant-7", "fid", 1080, 1400),
    Stretch("cinf-2", "fid", 0, 600),
    Stretch("fmt-ch-6", "fid", 750, 1200),
    Stretch("yadg-ezchrom-1", "fid", 200, 470),
    Stretch("yadg-ezchrom-2", "tcd", 230, 590),
    Stretch("cinf-1", "tcd", 650, 950),
    Stretch("chromhandler-7", "tcd", 620, 720),
    Stretch("chromaquant-9", "tcd", 470, 650),
    Stretch("chromhandler-1", "fid", 0, 150, shaped_the_model=False),
    Stretch("ifpen-1", "fid", 0, 600, shaped_the_model=False),
    Stretch("fmt-dx-1", "fid", 0, 110, shaped_the_model=False),
)


def noise_profile(time_s: Array, signal: Array) -> Array:
    """The Hadamard deviation at each scale, in thousandths of the signal's unit; NaN where the trace is too short.

    It is the scatter of second differences of moving means, so a straight drift does not count. The scatter is taken
    from the lower quartile of their sizes, so that a small peak or a step does not count either.
    """
    sums, profile = np.cumsum(signal - signal[0]), []
    for scale_s in SCALES_S:
        n = round(scale_s / np.median(np.diff(time_s)))
        if not 1 <= n <= len(signal) / 5:
            profile.append(np.nan)
            continue
        means = (sums[n:] - sums[:-n]) / n
        differences = (means[2 * n :] - 2 * means[n:-n] + means[: -2 * n]) / np.sqrt(6)
        profile.append(1000 * np.percentile(np.abs(differences), 25) / NormalDist().inv_cdf(0.625))
    return np.array(profile)


def simulated_blank(kind: str, level: str, seed: int) -> tuple[Array, Array]:
    """Eight minutes at 20 Hz, between the two valve switches."""
    conditions = Conditions.model_validate(
        {
            "column": {"phase": "PDMS", "length_m": 30, "bore_mm": 0.25, "film_um": 0.25},
            "carrier": {"gas": "He", "flow_ml_min": 1},
            "oven": {"initial_c": 50, "initial_hold_min": 10},
            "inlet": {"temperature_c": 250, "volume_ul": 1, "split_ratio": 50},
            "detector": {"kind": kind, "temperature_c": 250},
        }
    )
    blank = simulate(conditions, Vial({}), seed=seed, imperfections=Imperfections.named(level))
    inside = (blank.time_s > 100) & (blank.time_s < 580)
    return blank.time_s[inside], blank.signal[inside]


def simulated_profile(kind: str, level: str, seeds: int) -> Array:
    median: Array = np.median([noise_profile(*simulated_blank(kind, level, seed)) for seed in range(seeds)], axis=0)
    return median


def run(quick: bool) -> Iterator[Figure]:
    for kind, unit in UNITS.items():
        realistic, default = (simulated_profile(kind, level, 3 if quick else 30) for level in ("realistic", "default"))
        real = {each: noise_profile(*each.read()) for each in STRETCHES if each.kind == kind and CORPUS.is_dir()}
        for index, scale_s in enumerate(SCALES_S):
            label = f"{kind.upper()} over {scale_s:g} s"
            found = {each: profile[index] for each, profile in real.items() if np.isfinite(profile[index])}
            used = [value for each, value in found.items() if each.shaped_the_model]
            low, high = (round(limit(used), 2) if used else None for limit in (min, max))
            yield Figure(f"{label}: realistic, within the real range", realistic[index], unit, high, low)
            yield Figure(f"{label}: default", default[index], unit)
            if used:
                yield Figure(f"{label}: real, median of {len(used)}", float(np.median(used)), unit)
            if unseen := [value for each, value in found.items() if not each.shaped_the_model]:
                yield Figure(f"{label}: real, median of {len(unseen)} others", float(np.median(unseen)), unit)


def draw(path: Path) -> None:
    from matplotlib.figure import Figure as Drawing

    shown = [*STRETCHES[:4], *STRETCHES[8:10]]
    drawing = Drawing(figsize=(16, 11), layout="constrained")
    for seed, (stretch, axes) in enumerate(zip(shown, drawing.subplots(len(shown), 4), strict=True)):
        traces = {stretch.case: stretch.read(), f"seed {seed}": simulated_blank(stretch.kind, "realistic", seed)}
        for column, (title, (time_s, signal)) in enumerate(traces.items()):
            for panel, span_s in ((axes[column], 300), (axes[2 + column], 30)):
                inside = time_s < time_s[0] + span_s
                panel.plot(time_s[inside] - time_s[0], signal[inside] - np.median(signal[inside]), linewidth=0.5)
                panel.set_title(f"{stretch.kind.upper()}, {title}, {span_s} s", fontsize=9)
        for real, simulated in (axes[:2], axes[2:]):
            reach = max(map(abs, (*real.get_ylim(), *simulated.get_ylim())))
            real.set(ylim=(-reach, reach), ylabel="pA" if stretch.kind == "fid" else "mV")
            simulated.set(ylim=(-reach, reach))
    drawing.savefig(path, dpi=80)


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
