"""The evenly sampled trace, with quick means over any stretch. Positions and lengths are in samples."""

import numpy as np

from integration.noise import ScaleSpace
from integration.sampling import Array, Grid
from integration.timeline import Timeline


class Profile:
    """All that the steps between detection and the finished baselines work on."""

    def __init__(self, signal: Array, scales: ScaleSpace, grid: Grid, timeline: Timeline) -> None:
        self.signal, self.scales, self.grid, self.timeline = signal, scales, grid, timeline
        self.last = signal.size - 1
        self._offset = float(signal[0])
        self._sums = np.zeros(signal.size + 1)
        np.cumsum(signal - self._offset, out=self._sums[1:])
        self._sum_at = self._sums.data  # a memoryview gives plain floats, several times faster than an array

    def inverted(self) -> "Profile":
        return Profile(-self.signal, self.scales, self.grid, self.timeline)

    def mean(self, start: int, stop: int) -> float:
        """Of the samples start <= i < stop; the two may be swapped."""
        return float((self._sum_at[stop] - self._sum_at[start]) / (stop - start) + self._offset)

    def level(self, position: int, reach: float) -> float:
        """The mean within `reach` of a position, less near the ends of the data."""
        half = min(int(reach), position, self.last - position)
        return self.mean(position - half, position + half + 1)

    def smoothed(self, start: int, end: int, reach: float) -> Array:
        """`level` at each position from start to end."""
        half = min(int(reach), start, self.last - end)
        sums = self._sums[start + half + 1 : end + half + 2] - self._sums[start - half : end - half + 1]
        return sums / (2 * half + 1) + self._offset

    def sd(self, length: float, position: float) -> float:
        """The noise of a mean of so many samples near a position."""
        return self.scales.mean_sd(length) * self.scales.roughness.excess(position)
