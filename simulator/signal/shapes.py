"""Peak shapes: a Gaussian that fronts under overload, drawn out by exponential tails."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from simulator.column.run_profile import Array

_STEPS_PER_SIGMA = 12
_LARGEST_OVERLOAD = 400  # past this the error function underflows, and the triangle is stretched instead
SLOW_TAIL_SHARE = 0.002  # unswept corners of the inlet: only a solvent or main peak is large enough to show it
_SLOW_TAIL_SIGMAS = 5
_LONG_TAIL_START_S, _LONG_TAIL_END_S = 2, 300  # between these it falls as one over the time
_LONG_TAIL_E_FOLDS = math.log(_LONG_TAIL_END_S / _LONG_TAIL_START_S) - np.euler_gamma
_FRONT_SIGMAS = 8
_TAIL_TIME_CONSTANTS, _DETECTOR_TIME_CONSTANTS = 18, 25  # by which each has fallen to a negligible height
_SLOWEST_DETECTOR_SIGMAS = 50
_NEGLIGIBLE = 1e-11  # of the height


def cubic_at(values: Array, index: Array) -> Array:
    """Lagrange interpolation at fractional indices from 1 to len - 2. Straight lines would put kinks in tall peaks."""
    whole = np.minimum(index.astype(np.intp), len(values) - 3)
    x = index - whole
    before, at, after, beyond = (values[whole + shift] for shift in (-1, 0, 1, 2))
    cubic = (beyond - before) / 6 + (at - after) / 2
    square = (before + after) / 2 - at
    interpolated: Array = at + x * (after - at - square - cubic + x * (square + x * cubic))
    return interpolated


@dataclass(frozen=True, eq=False)
class TabulatedShape:
    """A peak of unit area, tabulated."""

    start_s: float
    step_s: float
    density: Array
    long_tail_share: float = 0  # of the area, for each factor of e in the time since the apex. Not in the table

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * (len(self.density) - 1)

    @cached_property
    def apex_s(self) -> float:
        top = int(np.argmax(self.density))
        before, at, after = self.density[top - 1 : top + 2]
        return float(self.start_s + self.step_s * (top + (before - after) / (2 * (before - 2 * at + after))))

    def add_to(self, signal: Array, time_s: Array, area: float) -> None:
        """`time_s` must rise."""
        if self.long_tail_share:
            self._add_long_tail(signal, time_s, area)
            area *= 1 - self.long_tail_share * _LONG_TAIL_E_FOLDS
        first, last = self.start_s + self.step_s, self.end_s - self.step_s
        if time_s[0] < last and time_s[-1] > first:
            window = slice(*np.searchsorted(time_s, (first, last), side="right"))
            signal[window] += area * cubic_at(self.density, (time_s[window] - self.start_s) / self.step_s)

    def _add_long_tail(self, signal: Array, time_s: Array, area: float) -> None:
        after = slice(np.searchsorted(time_s, self.start_s), None)
        eluted = np.interp((time_s[after] - self.start_s) / self.step_s, *self._eluted)
        since_s = np.maximum(time_s[after] - self.apex_s, 0)
        tail = np.exp(-since_s / _LONG_TAIL_END_S) / (since_s + _LONG_TAIL_START_S)
        signal[after] += area * self.long_tail_share * eluted * tail

    @cached_property
    def _eluted(self) -> tuple[Array, Array]:
        """The share of the area up to each index."""
        return np.arange(len(self.density), dtype=float), np.cumsum(self.density) * self.step_s


def peak_shape(
    time_s: float,
    sigma_s: float,
    overload: float,
    tailing: float,
    detector_s: float,
    slow_share: float = SLOW_TAIL_SHARE,
) -> TabulatedShape:
    """Without overload the apex is at `time_s`, whatever the tails: retention data are times of apexes.

    `overload` is the distortion of Haarhoff and van der Linde, Anal. Chem. 38 (1966) 573, which is about 3 at a
    column's capacity. `tailing` is the tail's time constant over sigma, and `slow_share` the area in a second,
    slower tail.
    """
    sigma_s *= math.sqrt(max(overload / _LARGEST_OVERLOAD, 1))
    tails = round(tailing, 3), float(f"{detector_s / sigma_s:.2g}"), round(slow_share, 3)
    unit = _unit_shape(round(min(overload, _LARGEST_OVERLOAD), 2), *tails)
    start = unit.start_s - _unit_shape(0, *tails).apex_s
    return TabulatedShape(time_s + sigma_s * start, sigma_s * unit.step_s, unit.density / sigma_s)


@lru_cache(maxsize=256)
def _unit_shape(overload: float, tailing: float, detector: float, slow_share: float) -> TabulatedShape:
    """In units of sigma."""
    detector = min(detector, _SLOWEST_DETECTOR_SIGMAS)
    step = 1 / (_STEPS_PER_SIGMA * math.sqrt(max(overload / 4, 1)))
    z = np.arange(-_FRONT_SIGMAS, math.sqrt(2 * overload + _FRONT_SIGMAS**2), step)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    if overload:
        lost = -math.expm1(-overload)
        ahead = np.array([math.erfc(x) for x in z / math.sqrt(2)]) / 2
        density *= lost / (overload * (math.exp(-overload) + lost * ahead))
    slow_share = slow_share if tailing else 0
    slow = _SLOW_TAIL_SIGMAS * max(tailing, 1)
    size = 1 << (len(z) + int((_TAIL_TIME_CONSTANTS * slow + _DETECTOR_TIME_CONSTANTS * detector) / step)).bit_length()
    turn = 2j * np.pi * np.fft.rfftfreq(size, step)
    transfer = (1 - slow_share + slow_share / (1 + turn * slow)) / ((1 + turn * tailing) * (1 + turn * detector))
    tailed = np.fft.irfft(np.fft.rfft(density, size) * transfer, size)
    return TabulatedShape(
        -_FRONT_SIGMAS, step, tailed[: np.flatnonzero(tailed > _NEGLIGIBLE * tailed.max())[-1] + 1].copy()
    )
