"""Checking a trace, subtracting its blank, and laying it on an even grid for detection."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from integration.errors import SignalError

Array = NDArray[np.float64]
Indexes = NDArray[np.intp]

MIN_POINTS = 3
_GAP_INTERVALS = 4.5  # a longer pause is a gap, not a few dropped points
_ROUNDED_STEPS = 0.3  # times so near an even grid lie on it, but for their rounding
_MAX_RATE_CHANGE = 10
_MAX_GRID_GROWTH = 4
_LARGEST_VALUE = 1e100  # squares and sums must stay finite
_BLANK_SHORTFALL = 0.01  # runs of one method may differ in length by this share
_CLIPPED_SAMPLES = 3
_CLIPPED_FALL_SDS = 50.0


def floats(values: Array) -> Sequence[float]:
    """A view that gives single values as plain floats, several times faster than the array does."""
    return cast("Sequence[float]", values.data)


class Grid(NamedTuple):
    """Even times, at which peaks are looked for. Areas are always taken over the true times."""

    start_s: float
    step_s: float
    size: int
    is_original: bool  # the samples lie on it, but for rounding
    times: Sequence[float]

    def time(self, position: float) -> float:
        index = int(position)
        if not 0 <= index < self.size - 1:
            index = min(max(index, 0), self.size - 2)
        return self.times[index] + (position - index) * (self.times[index + 1] - self.times[index])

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
        at = int((np.abs(column) < _LARGEST_VALUE).argmin())
        if not abs(column.item(at)) < _LARGEST_VALUE:
            raise SignalError(f"the {what}'s {name} is {column[at]} at point {at + 1}, which is not a usable number")
    at = int((times[1:] > times[:-1]).argmin()) + 1
    if times.item(at) <= times.item(at - 1):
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
    steps = time_s[1:] - time_s[:-1]
    step = span / steps.size
    if steps.max() < 1.001 * steps.min() or np.abs(np.cumsum(steps - step)).max() < _ROUNDED_STEPS * step:
        return Grid(start, step, time_s.size, True, floats(time_s)), []
    usual = float(np.median(steps))
    size = min(round(span / usual) + 1, _MAX_GRID_GROWTH * time_s.size)
    # A change of data rate is no gap: the pause must stand out from the steps beside it too.
    beside = np.minimum(np.maximum(np.r_[usual, steps[:-1]], np.r_[steps[1:], usual]), _MAX_RATE_CHANGE * usual)
    pauses = np.flatnonzero(steps > _GAP_INTERVALS * np.maximum(beside, usual))
    gaps = [(float(time_s[i]), float(time_s[i + 1])) for i in pauses]
    return Grid(start, span / (size - 1), size, False, floats(np.linspace(start, time_s[-1], size))), gaps


def clipped_times(time_s: Array, signal: Array, noise: float) -> list[float]:
    """The middle of each run of samples that stays at the highest value for longer than a rounded top could."""
    tops = (signal == signal.item(signal.argmax())).nonzero()[0].tolist()
    middles = []
    for run in (list(run) for _, run in groupby(enumerate(tops), key=lambda top: top[1] - top[0])):
        first, length = run[0][1], len(run)
        beside = min(signal.item(max(first - length, 0)), signal.item(min(first + 2 * length, signal.size) - 1))
        if length >= _CLIPPED_SAMPLES and signal.item(first) - beside > _CLIPPED_FALL_SDS * noise:
            middles.append(time_s.item(first + length // 2))
    return middles
