"""Checking a trace, subtracting its blank, and laying it on an even grid for detection."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from integration.errors import SignalError

Array = NDArray[np.float64]

MIN_POINTS = 3
_GAP_INTERVALS = 4.5  # a longer pause is a gap, not a few dropped points
_MAX_RATE_CHANGE = 10
_MAX_GRID_GROWTH = 4
_LARGEST_VALUE = 1e100  # squares and sums must stay finite
_BLANK_SHORTFALL = 0.01  # runs of one method may differ in length by this share
_CLIPPED_SAMPLES = 3
_CLIPPED_FALL_SDS = 50.0


@dataclass(frozen=True)
class Grid:
    """Even times, at which peaks are looked for. Areas are always taken over the true times."""

    start_s: float
    step_s: float
    size: int
    is_original: bool  # the samples lie on it, but for rounding
    times: Array

    def time(self, position: float) -> float:
        index = int(position)
        if not 0 <= index < self.size - 1:
            index = min(max(index, 0), self.size - 2)
        before = self.times.item(index)
        return before + (position - index) * (self.times.item(index + 1) - before)

    def position(self, time_s: float) -> float:
        return (time_s - self.start_s) / self.step_s

    def resample(self, time_s: Array, signal: Array) -> Array:
        return signal if self.is_original else np.interp(self.times, time_s, signal)


def checked(time_s: ArrayLike, signal: ArrayLike, what: str = "trace") -> tuple[Array, Array]:
    try:
        times, values = np.asarray(time_s, dtype=np.float64), np.asarray(signal, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SignalError(f"the {what} must hold numbers: {error}") from error
    if times.ndim != 1 or times.shape != values.shape:
        raise SignalError(f"the {what} needs one value for each time, but has shapes {times.shape} and {values.shape}")
    if times.size < MIN_POINTS:
        raise SignalError(f"the {what} has {times.size} point(s); it takes at least {MIN_POINTS} to integrate")
    for name, column in (("time", times), ("signal", values)):
        usable = np.abs(column) < _LARGEST_VALUE
        if not usable.all():
            at = int(usable.argmin())
            raise SignalError(f"the {what}'s {name} is {column[at]} at point {at + 1}, which is not a usable number")
    rising = times[1:] > times[:-1]
    if not rising.all():
        at = int(rising.argmin()) + 1
        fault = "repeats" if times[at] == times[at - 1] else f"goes back from {times[at - 1]:g} s to"
        raise SignalError(f"the {what}'s time {fault} {times[at]:g} s at point {at + 1}; times must increase")
    return times, values


def blank_at(time_s: Array, blank: tuple[ArrayLike, ArrayLike]) -> Array:
    times, values = checked(*blank, what="blank")
    slack = _BLANK_SHORTFALL * (time_s[-1] - time_s[0])
    if times[0] > time_s[0] + slack or times[-1] < time_s[-1] - slack:
        raise SignalError(
            f"the blank runs from {times[0]:g} to {times[-1]:g} s and does not cover the trace, "
            f"{time_s[0]:g} to {time_s[-1]:g} s"
        )
    return np.interp(time_s, times, values)


def even_grid(time_s: Array) -> tuple[Grid, list[tuple[float, float]]]:
    """The grid, and the gaps in the data as (from, to) times."""
    start, span = float(time_s[0]), float(time_s[-1] - time_s[0])
    steps = np.diff(time_s)
    step = span / steps.size
    if steps.max() < 1.001 * steps.min() or np.abs(np.cumsum(steps - step)).max() < 0.3 * step:
        return Grid(start, step, time_s.size, True, time_s), []
    usual = float(np.median(steps))
    size = min(round(span / usual) + 1, _MAX_GRID_GROWTH * time_s.size)
    # A change of data rate is no gap: the pause must stand out from the steps beside it too.
    beside = np.minimum(np.maximum(np.r_[usual, steps[:-1]], np.r_[steps[1:], usual]), _MAX_RATE_CHANGE * usual)
    pauses = np.flatnonzero(steps > _GAP_INTERVALS * np.maximum(beside, usual))
    gaps = [(float(time_s[i]), float(time_s[i + 1])) for i in pauses]
    return Grid(start, span / (size - 1), size, False, np.linspace(start, time_s[-1], size)), gaps


def clipped_times(time_s: Array, signal: Array, noise: float) -> list[float]:
    """The middle of each run of samples that stays at the highest value for longer than a rounded top could."""
    at_ceiling = np.flatnonzero(signal == signal.max())
    if at_ceiling.size < _CLIPPED_SAMPLES:
        return []
    middles = []
    for run in np.split(at_ceiling, np.flatnonzero(np.diff(at_ceiling) > 1) + 1):
        beside = signal[[max(run[0] - run.size, 0), min(run[-1] + run.size, signal.size - 1)]]
        if run.size >= _CLIPPED_SAMPLES and signal[run[0]] - beside.min() > _CLIPPED_FALL_SDS * noise:
            middles.append(float(time_s[run[run.size // 2]]))
    return middles
