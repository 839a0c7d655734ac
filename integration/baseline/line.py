"""The line under a peak: a baseline or a skim."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from integration.signal.sampling import Array


@dataclass(frozen=True, slots=True)
class Line:
    """A polyline."""

    x: Array
    y: Array

    @classmethod
    def straight(cls, x0: float, y0: float, x1: float, y1: float) -> Self:
        return cls(np.array([x0, x1], dtype=float), np.array([y0, y1], dtype=float))

    def at(self, x: float) -> float:
        """As `over`, several times faster for one position."""
        after = bisect_right(self.x.data, x)
        if not 0 < after < self.x.size:
            return self.y.item(-1 if after else 0)
        x0, y0 = self.x.item(after - 1), self.y.item(after - 1)
        return y0 + (self.y.item(after) - y0) / (self.x.item(after) - x0) * (x - x0)

    def over(self, x: NDArray[np.float64] | NDArray[np.int64]) -> Array:
        return np.interp(x, self.x, self.y)

    def between(self, start: float, end: float) -> "Line":
        nodes = self.x.tolist()
        if start == nodes[0] and end == nodes[-1]:
            return self
        x = np.array([start, *(node for node in nodes if start < node < end), end], dtype=float)
        return Line(x, self.over(x))

    def integral(self) -> float:
        x, y = self.x.tolist(), self.y.tolist()
        return float(sum([(x[i] - x[i - 1]) * (y[i] + y[i - 1]) for i in range(1, len(x))])) / 2
