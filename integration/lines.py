"""The line under a peak: through the signal on both sides, and bent only as far as both sides show."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from integration.profile import Profile
from integration.sampling import Array

_NODES = np.linspace(0.0, 1.0, 13)
_SKIM_NODES = np.linspace(0.0, 1.0, 25)
_AGREEMENT_SDS = 4.0
_BEND_SDS = 2.5
_PENETRATION_SDS = 5.0
_FLANK_OFFSET = 0.05
_SLOW_STEP = 0.6  # what a slow tail keeps over an eighth of a skim's length
_MAX_BENDS = 12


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


@dataclass(frozen=True, slots=True)
class Footing:
    """An end of a line: its position, the free samples beyond it, and how far the signal there lies above the line."""

    position: int
    room: int
    lift: float = 0.0


@dataclass(frozen=True, slots=True)
class _Mean:
    x: float
    y: float
    sd: float


def _means(profile: Profile, footing: Footing, outward: int, length: float, reach: float) -> list[_Mean]:
    """Two means beyond an end, the nearer first; where there is no room, one at the end itself."""
    at = footing.position
    length = int(min(length, footing.room / 2))
    if length < 1 or length < reach:
        return [_Mean(at, profile.level(at, reach) - footing.lift, profile.sd(2 * int(reach) + 1, at))]
    sd = profile.sd(length, at)
    firsts = (at, at + length) if outward > 0 else (at + 1 - length, at + 1 - 2 * length)
    return [_Mean(first + (length - 1) / 2, profile.mean(first, first + length), sd) for first in firsts]


def _bend(a: _Mean, b: _Mean, c: _Mean) -> tuple[float, float]:
    """The second divided difference, and its noise."""
    wa, wb, wc = 1 / ((a.x - b.x) * (a.x - c.x)), 1 / ((b.x - a.x) * (b.x - c.x)), 1 / ((c.x - a.x) * (c.x - b.x))
    return wa * (a.y - b.y) + wc * (c.y - b.y), math.hypot(wa * a.sd, wb * b.sd, wc * c.sd)


def _pooled(means: list[_Mean]) -> _Mean:
    near, far = means[0], means[-1]
    return _Mean((near.x + far.x) / 2, (near.y + far.y) / 2, near.sd / math.sqrt(len(means)))


def _background(before: list[_Mean], after: list[_Mean], drift: float) -> tuple[_Mean, _Mean, float, float]:
    """Two points of the background, its bend between them, and the noise of that bend."""
    left, right = before[0], after[0]
    if len(before) < 2 or len(after) < 2:
        return left, right, 0.0, 0.0
    (early, early_sd), (late, late_sd) = _bend(before[1], left, right), _bend(left, right, after[1])
    bend, sd = (early + late) / 2, math.hypot(early_sd, late_sd) / 2
    if abs(bend) < _BEND_SDS * sd:
        is_straight = abs(bend) < sd and max(abs(early) / early_sd, abs(late) / late_sd) < _BEND_SDS
        return (_pooled(before), _pooled(after), 0.0, 0.3 * sd) if is_straight else (left, right, 0.0, 0.5 * sd)
    # One side alone may be the peak's own tail, or a neighbour's.
    shown = max(0.0, min(early * math.copysign(1, bend), late * math.copysign(1, bend)))
    # Unless both agree, the background is not taken to turn round under the peak.
    span = right.x - left.x
    steady = math.inf if shown + sd > 0.7 * abs(bend) else abs((right.y - left.y) / span - drift) / span
    return left, right, math.copysign(min(abs(bend), 2 * shown, steady), bend), sd


def draw_baseline(profile: Profile, start: Footing, end: Footing, reach: float) -> tuple[Line, float]:
    """The line, and the standard uncertainty of its mean level.

    Long stretches beside the peak average the noise best, so the longest is used that still meets the signal at
    both ends.
    """
    a, b = start.position, end.position
    width = b - a
    checks = [(at.position, profile.level(at.position, reach) - at.lift) for at in (start, end)]
    tolerance = _AGREEMENT_SDS * profile.sd(2 * int(reach) + 1, a)
    widest_bend = None
    for share in (0.5, 0.2, 0.08, 0.0):
        before, after = _means(profile, start, -1, share * width, reach), _means(profile, end, 1, share * width, reach)
        left, right, bend, bend_sd = _background(before, after, profile.drift)
        # A bend that shows only close to the peak is wander, or the peak's own feet.
        widest_bend = bend if widest_bend is None else widest_bend
        bend = sorted((0.0, bend, 2 * widest_bend))[1]
        slope = (right.y - left.y) / (right.x - left.x)
        ends = [left.y + (x - left.x) * (slope + bend * (x - right.x)) for x, _ in checks]
        if all(abs(level - wanted) <= tolerance for level, (_, wanted) in zip(ends, checks, strict=True)):
            break
    lever = (right.x - left.x) ** 2 / 4 - width**2 / 12
    sd = math.hypot(left.sd / 2, right.sd / 2, bend_sd * lever, 0.1 * bend * lever)
    if not bend:
        return Line.straight(a, ends[0], b, ends[1]), sd
    x = a + width * _NODES
    return Line(x, left.y + (x - left.x) * (slope + bend * (x - right.x))), sd


def draw_skim(profile: Profile, start: Footing, end: Footing, reach: float, baseline: Line) -> Line:
    """The parent's flank under a rider: a cubic in the logarithm, exact for Gaussian and exponential flanks."""
    a, b = start.position, end.position
    rooms = [min(round((b - a) / 8), footing.room) for footing in (start, end)]
    points = [
        a,
        b,
        *(at for at, length in ((a - rooms[0], rooms[0]), (b + rooms[1], rooms[1])) if length > 2 * reach),
    ]
    places = np.array(points, dtype=float)
    heights = np.array([profile.level(at, reach) for at in points]) - baseline.over(places)
    sd = profile.sd(2 * reach + 1, a)
    # The offset keeps the logarithm calm where the flank has sunk into the noise, or under a baseline set too high.
    offset = 10 * sd + _FLANK_OFFSET * abs(heights[0] - heights[1]) - 2 * min(0.0, float(heights.min()))
    x = a + (b - a) * _SKIM_NODES
    curve = np.exp(_through(places, np.log(heights + offset), x)) - offset
    chord = curve[0] + (curve[-1] - curve[0]) * _SKIM_NODES
    # A flank is convex, so it stays above the straight lines that lead into its ends.
    floor = np.full(x.size, chord.min())
    for outer, height in zip(points[2:], heights[2:].tolist(), strict=True):
        inner, level = (a, curve[0]) if outer < a else (b, curve[-1])
        steps, beyond = (x - inner) / (outer - inner), height + sd
        floor = np.maximum(floor, level + (beyond - level) * steps)
        if level > beyond > _SLOW_STEP * level:
            # A slow tail that comes out beyond the rider ran under it too, below any faster one.
            floor = np.maximum(floor, level * (beyond / level) ** np.maximum(steps, -12))
    return Line(x, baseline.over(x) + np.minimum(np.maximum(curve, floor), chord))


def _through(x: Array, y: Array, at: Array) -> Array:
    """The polynomial through the points, in Newton's form."""
    nodes, differences = x.tolist(), y.tolist()
    for order in range(1, len(nodes)):
        for i in range(len(nodes) - 1, order - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order])
    values = np.full(at.size, differences[-1])
    for node, difference in zip(nodes[-2::-1], differences[-2::-1], strict=True):
        values = values * (at - node) + difference
    return values


def kept_under(profile: Profile, line: Line, reach: float) -> Line:
    """The line, bent down wherever it would cut the signal by more than the noise."""
    start, end = int(line.x[0]), int(line.x[-1])
    signal = profile.smoothed(start, end, reach)
    positions = np.arange(start, end + 1, dtype=float)
    tolerance = _PENETRATION_SDS * profile.sd(2 * int(reach) + 1, start)
    for _ in range(_MAX_BENDS):
        clearance = signal - line.over(positions)
        worst = int(clearance.argmin())
        if clearance[worst] >= -tolerance:
            break
        at = positions.item(worst)
        x = np.array(sorted({*line.x.tolist(), at}))
        tent = np.interp(x, [start - 1e-9, at, end + 1e-9], [0.0, clearance[worst], 0.0])
        line = Line(x, line.over(x) + tent)
    return line
