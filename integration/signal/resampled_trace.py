"""The evenly sampled trace, with quick means over any stretch. Positions and lengths are in samples."""

from dataclasses import dataclass
from statistics import median_high

import numpy as np

from integration.signal.noise import Noise
from integration.signal.sampling import Array, Grid, floats
from integration.timeline import Timeline

_DRIFT_STRETCHES = 64
_ALMOST_ONE = 1 - 1e-6  # so that an edge never falls beyond the last sample


def drift_of(signal: Array) -> tuple[float, float]:
    """The offset and slope of the line with the run's median slope. It is taken off, so that no step depends on it."""
    length = max(signal.size // _DRIFT_STRETCHES, 1)
    sums = np.add.reduceat(signal, np.arange(0, signal.size, length))[:-1]
    return signal.item(0), median_high((sums[1:] - sums[:-1]).tolist()) / length**2


@dataclass
class ResampledTrace:
    """All that detection and the baseline work on."""

    signal: Array  # without its drift
    drift: tuple[float, float]
    span: float  # from its lowest value to its highest
    noise: Noise
    grid: Grid
    timeline: Timeline

    def __post_init__(self) -> None:
        self.last, self._sums = self.signal.size - 1, np.zeros(self.signal.size + 1)
        self.signal.cumsum(out=self._sums[1:])
        self._sum_at = floats(self._sums)

    def means(self, centres: Array, lengths: Array) -> Array:
        """Each over one sample or more, and moved inwards where the data ends. Parts of samples count in part."""
        lengths = np.minimum(np.maximum(lengths, 1.0), self.last)
        starts = np.minimum(np.maximum(centres + (0.5 - 0.5 * lengths), 0.0), self.last + _ALMOST_ONE - lengths)
        edges = np.array([starts, starts + lengths])
        whole = edges.astype(np.intp)
        sums = self._sums.take(whole) + (edges - np.floor(edges)) * self.signal.take(whole)
        return (sums[1] - sums[0]) / lengths  # type: ignore[no-any-return]

    def level(self, position: float, reach: float) -> float:
        """The mean within `reach` of a position, less near the ends of the data."""
        at, half = round(position), int(reach)
        if not half <= at <= self.last - half:
            at = min(max(at, 0), self.last)
            half = min(at, self.last - at)
        return (self._sum_at[at + half + 1] - self._sum_at[at - half]) / (2 * half + 1)

    def smoothed(self, start: int, end: int, reach: float) -> Array:
        """`level` at each position from start to end."""
        half = min(int(reach), start, self.last - end)
        if not half:
            return self.signal[start : end + 1]
        sums = self._sums[start + half + 1 : end + half + 2] - self._sums[start - half : end - half + 1]
        return sums / (2 * half + 1)

    def sd(self, length: float, position: float) -> float:
        """The noise of a mean of so many samples near a position."""
        return self.noise.mean_sd(length) * self.noise.roughness.excess(position)


def over_chord(values: Array) -> Array:
    """Less the straight line from the first value to the last."""
    first = values.item(0)
    return values - first - np.arange(values.size) * ((values.item(-1) - first) / max(values.size - 1, 1))
