"""The evenly sampled trace, with quick means over any stretch. Positions and lengths are in samples."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from integration.noise import ScaleSpace
from integration.sampling import Array, Grid
from integration.timeline import Timeline

_DRIFT_STRETCHES = 64


def over_chord(values: Array) -> Array:
    """Less the straight line from the first value to the last."""
    first = values.item(0)
    return values - first - np.arange(values.size) * ((values.item(-1) - first) / max(values.size - 1, 1))


class Profile:
    """All that the steps between detection and the finished baselines work on."""

    def __init__(self, signal: Array, scales: ScaleSpace, grid: Grid, timeline: Timeline) -> None:
        self.signal, self.scales, self.grid, self.timeline = signal, scales, grid, timeline
        self.last = signal.size - 1
        self._offset = float(signal[0])
        self._sums = np.zeros(signal.size + 1)
        np.cumsum(signal - self._offset, out=self._sums[1:])
        # A memoryview gives plain floats, several times faster than an array.
        self._sum_at = cast(Sequence[float], self._sums.data)
        length = max(signal.size // _DRIFT_STRETCHES, 1)
        slopes = np.sort(np.diff(self._sums[::length], 2)) / length**2
        self.drift = slopes.item(slopes.size // 2)  # the run's median slope

    def inverted(self) -> "Profile":
        return Profile(-self.signal, self.scales, self.grid, self.timeline)

    def mean(self, start: int, stop: int) -> float:
        """Of the samples start <= i < stop."""
        return (self._sum_at[stop] - self._sum_at[start]) / (stop - start) + self._offset

    def level(self, position: int, reach: float) -> float:
        """The mean within `reach` of a position, less near the ends of the data."""
        half = int(reach)
        if not half <= position <= self.last - half:
            half = min(position, self.last - position)
        return (self._sum_at[position + half + 1] - self._sum_at[position - half]) / (2 * half + 1) + self._offset

    def drop(self, start: int, end: int, reach: float) -> float:
        """How far the signal falls from one position to another, against the run's drift."""
        return self.level(start, reach) - self.level(end, reach) + self.drift * (end - start)

    def fall_and_bend(self, position: int, stride: int, slope: float) -> tuple[float, float]:
        """Going from a position by three means: how far the signal falls against a slope, and how that fall eases."""
        sums, first = self._sum_at, position + (stride < 0)
        a, b, c, d = sums[first], sums[first + stride], sums[first + 2 * stride], sums[first + 3 * stride]
        return (2 * b - a - c) / stride + slope * stride, (d - a + 3 * (b - c)) / stride

    def smoothed(self, start: int, end: int, reach: float) -> Array:
        """`level` at each position from start to end."""
        half = min(int(reach), start, self.last - end)
        sums = self._sums[start + half + 1 : end + half + 2] - self._sums[start - half : end - half + 1]
        return sums / (2 * half + 1) + self._offset

    def sd(self, length: float, position: float) -> float:
        """The noise of a mean of so many samples near a position."""
        return self.scales.mean_sd(length) * self.scales.roughness.excess(position)
