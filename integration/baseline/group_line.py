"""The line under one group: the background, with the noise at its two ends averaged and its bend filled in."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from integration.baseline.background import Background
from integration.baseline.line import Line

_NODES = [node / 8 for node in range(9)]
# Lengths are shares of the group's width.
_AVERAGED = 0.25  # beyond each end ...
_AGREEMENT_SDS = 4.0  # ... as far as the signal there agrees with that at the end
_LEVER = 0.15  # the slope beyond an end is taken over so far; over less, the bend counts for less
_BEND_SDS = 1.5  # a bend is shrunk to nothing at this many standard deviations
_TURN = 0.8  # of the line's fall: a larger bend at its low end would make it turn round, which backgrounds seldom do
_LEAST_SAG = 1e-4  # of the group's height: a line that sags less is stored straight
_PENETRATION_SDS = 3.0
_HEMMED_IN_ERROR = 1e-3  # of the group's height, where a neighbour's foot may lift an end
_BEND_ERROR = 0.1  # of the sag


class End(NamedTuple):
    """Bins of the background."""

    at: int
    limit: int  # the last beyond it that belongs to no other peak
    is_open: bool


class _Point(NamedTuple):
    x: float
    y: float
    sd: float


def draw_line(bins: Background, start: End, end: End, height: float, is_straight: bool) -> tuple[Line, float] | None:
    """y = chord + b(x) (x - x1) (x - x2), where 1 / b(x) runs linearly between the bends that the two sides show.

    That is a parabola where the sides agree, and close to an exponential on a tail. Where they bend opposite ways it is
    the chord, as with van Leer's limiter (J. Comput. Phys. 14 (1974) 361). It comes with the noise of its level.
    """
    x, y = bins.baseline
    first, last = round(x[start.at]), round(x[end.at])
    if last <= first:
        return None
    width = x[end.at] - x[start.at]
    slope = (y[end.at] - y[start.at]) / width
    left, before, early_weight = _side(bins, start, -1, width, slope)
    right, after, late_weight = _side(bins, end, 1, width, slope)
    span = right.x - left.x
    slope, sd = (right.y - left.y) / span, math.hypot(left.sd, right.sd) / 2
    x = [first, last]
    y = [left.y + slope * (first - left.x), left.y + slope * (last - left.x)]
    if not (early_weight and late_weight):
        sd = math.hypot(sd, _HEMMED_IN_ERROR * height)
    else:
        (early, early_sd), (late, late_sd) = _bend(before, left, right), _bend(left, right, after)
        bend_sd = math.hypot(early_sd, late_sd) / 2
        if early * late > 0 and not is_straight:
            bend = 2 * early * late / (early + late)
            weight = max(0.0, 1 - (_BEND_SDS * bend_sd / bend) ** 2) * min(early_weight, late_weight)
            if bend > 0:
                weight *= min(1.0, _TURN * abs(slope) / min(early, late) / span)
            if weight * abs(bend) * span**2 / 4 > _LEAST_SAG * height:
                x = [first + (last - first) * node for node in _NODES]
                radius = Line([before.x, after.x], [1 / early, 1 / late])
                y = [left.y + (at - left.x) * (slope + weight / radius.at(at) * (at - right.x)) for at in x]
                sd = math.hypot(sd, weight * math.hypot(bend_sd, _BEND_ERROR * bend) * span**2 / 6)
    return _following(bins, Line(x, y), start.at, end.at), sd


def _side(background: Background, end: End, way: int, width: float, slope: float) -> tuple[_Point, _Point, float]:
    """The mean level at an end, a point beyond it, and the weight of the slope between the two."""
    x, y, sd, at = background.baseline.x, background.signal, background.sd, end.at
    total = sum_x = sum_y = 0.0
    while True:
        misfit = (y[at] - y[end.at] - slope * (x[at] - x[end.at])) / math.hypot(sd[at], sd[end.at])
        weight = max(0.0, 1 - (misfit / _AGREEMENT_SDS) ** 2) * (sd[end.at] / sd[at]) ** 2
        total, sum_x, sum_y = total + weight, sum_x + weight * x[at], sum_y + weight * y[at]
        if at == end.limit or not weight or abs(x[at] - x[end.at]) > _AVERAGED * width:
            break
        at += way
    near = _Point(sum_x / total, sum_y / total, sd[end.at] / math.sqrt(total))
    while at != end.limit and abs(x[at] - near.x) < _LEVER * width:
        at += way
    lever = abs(x[at] - near.x)
    weight = 0.0 if lever < 0.5 else 1.0 if end.is_open else min(1.0, lever / (_LEVER * width))
    return near, _Point(x[at], y[at], sd[at]), weight


def _bend(a: _Point, b: _Point, c: _Point) -> tuple[float, float]:
    """The second divided difference, and its noise."""
    wa, wb, wc = 1 / ((a.x - b.x) * (a.x - c.x)), 1 / ((b.x - a.x) * (b.x - c.x)), 1 / ((c.x - a.x) * (c.x - b.x))
    return wa * (a.y - b.y) + wc * (c.y - b.y), math.hypot(wa * a.sd, wb * b.sd, wc * c.sd)


def _following(background: Background, line: Line, start: int, end: int) -> Line:
    """The line, lifted where the background arches under the group, and lowered where it would cut the signal."""
    (x, string), signal, sd, _ = background
    x0, x1, y0, y1, highest = line.x[0], line.x[-1], line.y[0], line.y[-1], max(line.y)
    chord_slope, string_slope = (y1 - y0) / (x1 - x0), (string[end] - string[start]) / (x[end] - x[start])
    inside = range(bisect_right(x, x0, start + 1, end), bisect_left(x, x1, start + 1, end))
    lifted, cuts = {}, {x0: 0.0}
    for at in inside:
        arch = string[at] - string[start] - string_slope * (x[at] - x[start])
        ceiling = signal[at] + _PENETRATION_SDS * sd[at]
        if arch > sd[at] and (level := min(y0 + chord_slope * (x[at] - x0) + arch, ceiling)) > line.at(x[at]):
            lifted[at] = level
        elif ceiling < highest and ceiling < line.at(x[at]):
            cuts[x[at]] = line.at(x[at]) - ceiling
    if not lifted and len(cuts) == 1:
        return line
    lowering = Line([*cuts, x1], [*cuts.values(), 0.0])  # gradual, so that the line does not spring back after a cut
    levels = [lifted.get(at, line.at(x[at]) - lowering.at(x[at])) for at in inside]
    return Line([x0, *x[inside.start : inside.stop], x1], [y0, *levels, y1])
