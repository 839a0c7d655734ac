"""The line under a peak: a baseline or a skim."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from integration.signal.sampling import Array


class Line(NamedTuple):
    """A polyline, level beyond its ends. Its few nodes are plain floats, which are quicker than arrays."""

    x: list[float]
    y: list[float]

    def at(self, position: float) -> float:
        x, y = self
        after = bisect_right(x, position)
        if not 0 < after < len(x):
            return y[-1 if after else 0]
        return y[after - 1] + (y[after] - y[after - 1]) / (x[after] - x[after - 1]) * (position - x[after - 1])

    def over(self, positions: Array) -> Array:
        return np.asarray(np.interp(positions, self.x, self.y))

    def between(self, start: float, end: float) -> "Line":
        inside = slice(bisect_right(self.x, start), bisect_left(self.x, end))
        return Line([start, *self.x[inside], end], [self.at(start), *self.y[inside], self.at(end)])

    def integral(self) -> float:
        x, y = self
        return sum([(x[i] - x[i - 1]) * (y[i] + y[i - 1]) for i in range(1, len(x))]) / 2
