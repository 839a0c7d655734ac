"""Synthetic chromatograms with known areas, in any peak shape, and the rule by which an integrator is scored on them.

Heights are in standard deviations of the noise. The finished trace gets a random unit and offset.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

from benchmarks.peaks.peak_shapes import Array, Shape

_MINUTES = 12
_RATES_HZ = (10, 5, 25)
_FOUND_ONLY = 1.0  # a tolerance for peaks whose area no line can give


@dataclass(frozen=True)
class TruePeak:
    time_s: float
    width_s: float
    area: float
    tolerance: float


@dataclass
class Run:
    """A trace in the making."""

    shape: Shape
    rng: np.random.Generator
    time_s: Array
    signal: Array
    lag: float  # of the detector's one-pole filter: the share of each sample that is carried over
    truth: list[TruePeak] = field(default_factory=list)

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(low * (high / low) ** self.rng.random())

    def places(self, count: int) -> list[float]:
        pitch = 0.86 * self.time_s[-1] / count
        return [float(0.07 * self.time_s[-1] + pitch * (i + self.rng.uniform(0.35, 0.65))) for i in range(count)]

    def add(self, centre_s: float, sigma_s: float, height: float, tailing: float, tolerance: float = 0.01) -> None:
        """A negative tailing fronts. The tolerance is widened by what the noise allows."""
        curve = self.shape((self.time_s - centre_s) / sigma_s * (-1 if tailing < 0 else 1), abs(tailing))
        curve /= curve.max()
        self.signal += height * curve
        step_s = float(self.time_s[1])
        width_s, area = step_s * float((curve > 0.5).sum()), height * step_s * float(curve.sum())
        # Four standard errors of a sum over four widths, less a baseline from as many samples.
        noise = 4 * (8 * width_s * step_s * (1 + self.lag) / (1 - self.lag)) ** 0.5
        if height > 0:
            apex_s = float(self.time_s[curve.argmax()])
            self.truth.append(TruePeak(apex_s, width_s, area, float(np.hypot(tolerance, noise / area))))

    def bleed(self) -> None:
        """It grows exponentially through the ramp and stops at the hold, with the corner that this makes."""
        share = self.time_s / self.time_s[-1]
        ramp = np.minimum(share, self.rng.uniform(0.6, 0.85))
        self.signal += self.between(100, 1000) * np.exp(7 * (ramp - ramp.max())) + self.rng.uniform(-150, 150) * share


def _resolved(run: Run) -> None:
    for at in run.places(14):
        run.add(at, run.between(0.7, 1.4), run.between(40, 1e5), run.rng.uniform(0, 1.2))


def _on_bleed(run: Run) -> None:
    run.bleed()
    _resolved(run)


def _near_the_noise(run: Run) -> None:
    run.bleed()
    for at in run.places(12):
        run.add(at, run.between(1, 1.6), run.between(10, 30), run.rng.uniform(0, 0.6))


def _widening(run: Run) -> None:
    for at, sigma_s in zip(run.places(7), np.geomspace(0.4, 7, 7), strict=True):
        run.add(at, float(sigma_s), run.between(100, 1e4), run.rng.uniform(0, 0.5))


def _pairs(run: Run) -> None:
    for at in run.places(8):
        sigma_s, height, tailing = run.between(1, 1.5), run.between(400, 3e4), run.rng.uniform(0, 0.5)
        run.add(at, sigma_s, height, tailing, 0.03)
        apart_s = 1.7 * run.truth[-1].width_s * run.rng.uniform(1.0, 1.4)
        run.add(at + apart_s, sigma_s, height * run.between(0.33, 3), tailing, 0.03)


def _shoulders(run: Run) -> None:
    for at in run.places(7):
        sigma_s, height = run.between(1, 1.5), run.between(3e3, 3e4)
        run.add(at, sigma_s, height, 0, 0.1)
        apart_s = run.rng.choice([-1, 1]) * sigma_s * run.rng.uniform(2.7, 3.2)
        run.add(at + apart_s, sigma_s, height * run.rng.uniform(0.18, 0.35), 0, _FOUND_ONLY)


def _on_a_solvent_tail(run: Run) -> None:
    height = run.between(3e5, 3e6)
    after = np.maximum(run.time_s - 90, 0)
    run.signal += 0.01 * height * (np.exp(-after / run.between(25, 60)) - np.exp(-after / 2))
    run.add(90, 1.8, height, 0.8, _FOUND_ONLY)
    for at in (130, 158, 190, 230, 280):
        run.add(at + run.rng.uniform(-3, 3), run.between(0.9, 1.4), run.between(500, 5000), 0.2, 0.03)


def _purity(run: Run) -> None:
    for index, at in enumerate(run.places(11)):
        if index == 3:
            run.add(at, 2.2, 3e6, -run.rng.uniform(0.7, 1.3), 0.002)
        else:
            run.add(at, run.between(0.9, 1.4), run.between(150, 3000), run.rng.uniform(0, 0.6))


def _disturbed(run: Run) -> None:
    """Spikes, and every fourth peak negative."""
    for index, at in enumerate(run.places(12)):
        run.add(at, run.between(0.9, 1.6), run.between(150, 1e4) * (-1 if index % 4 == 2 else 1), 0.4)
    run.signal[run.rng.choice(run.signal.size, 15, replace=False)] += run.rng.uniform(-600, 900, 15)


def _crowded(run: Run) -> None:
    run.bleed()
    for at in run.places(110):
        run.add(at, run.between(0.55, 0.75), run.between(300, 1e4), run.rng.uniform(0, 0.4), 0.03)


FAMILIES: dict[str, Callable[[Run], None]] = {
    "resolved": _resolved,
    "on bleed": _on_bleed,
    "near the noise": _near_the_noise,
    "narrow to broad": _widening,
    "fused pairs": _pairs,
    "shoulders": _shoulders,
    "on a solvent tail": _on_a_solvent_tail,
    "purity": _purity,
    "spikes and dips": _disturbed,
    "crowded": _crowded,
    "blank": Run.bleed,
}


def make_run(family: str, shape: Shape, seed: int) -> Run:
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    rate_hz = _RATES_HZ[seed % len(_RATES_HZ)]
    time_s = np.arange(_MINUTES * 60 * rate_hz, dtype=float) / rate_hz
    run = Run(shape, rng, time_s, np.zeros_like(time_s), float(rng.choice([0.0, 0.3, 0.6])))
    FAMILIES[family](run)
    noise = lfilter([(1 - run.lag**2) ** 0.5], [1, -run.lag], rng.normal(size=time_s.size))
    unit = run.between(1e-6, 1e4)
    run.signal = (run.signal + noise + rng.uniform(-500, 3000)) * unit
    run.truth = [TruePeak(peak.time_s, peak.width_s, peak.area * unit, peak.tolerance) for peak in run.truth]
    return run


def matches(run: Run, found: Sequence[tuple[float, float]]) -> Iterator[tuple[TruePeak, int]]:
    """Each true peak that was found, with the index of the largest (time, area) within half its width."""
    free = {index for index, (_, area) in enumerate(found) if area > 0}
    for true in run.truth:
        near = [index for index in free if abs(found[index][0] - true.time_s) <= true.width_s / 2 + run.time_s[1]]
        if near:
            best = max(near, key=lambda index: found[index][1])
            free.remove(best)
            yield true, best


def score(run: Run, found: Sequence[tuple[float, float]]) -> float:
    """Right peaks over true and false ones together. A blank counts as one right peak."""
    pairs = list(matches(run, found))
    right = sum(abs(found[index][1] / true.area - 1) <= true.tolerance for true, index in pairs)
    false = sum(area > 0 for _, area in found) - len(pairs)
    return right / (len(run.truth) + false) if run.truth else 1 / (1 + false)
