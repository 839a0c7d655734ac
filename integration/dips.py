"""Negative peaks. Left in the trace they would pull the baseline down, so they are bridged before it is drawn."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.clusters import Cluster, outer_line, rooms
from integration.lines import Line
from integration.profile import Profile
from integration.sampling import Array

_DEPTH_SHARE = 0.15  # of the valley's depth under its lower neighbour
_FLAT_BOTTOM = 0.6  # width at 90 % depth over width at half depth; a Gaussian has 0.39, a valve's step near 1


@dataclass(frozen=True, slots=True)
class Dip:
    line: Line  # in samples
    bottom: int
    sigma: float


def find_dips(profile: Profile, clusters: list[Cluster]) -> list[Dip]:
    """A dip's rims are concave, so it shows as a valley that lies under the baseline as seen from both sides."""
    dips: list[Dip] = []
    for index, cluster in enumerate(clusters):
        if len(cluster.apexes) < 2:
            continue
        sigma = min(apex.sigma for apex in cluster.apexes)
        signal = profile.smoothed(cluster.start, cluster.end, 0.3 * sigma)
        net = signal - np.linspace(signal[0], signal[-1], signal.size)
        sd = profile.sd(0.6 * sigma + 1, cluster.start)
        limit = 2 * profile.timeline.settings.threshold * sd
        if net.min() > -limit:
            continue
        for before, after in pairwise(cluster.apexes):
            first, last = before.top - cluster.start, after.top - cluster.start
            bottom = first + int(net[first : last + 1].argmin())
            depth = -float(net[bottom])
            rim = min(net[first : bottom + 1].max(), net[bottom : last + 1].max())
            if depth < max(limit, _DEPTH_SHARE * (depth + rim)) or depth + rim < 0.5 * depth:
                continue
            at = cluster.start + bottom
            sides = zip((cluster.start, cluster.end), (-1, 1), rooms(profile, clusters, index), strict=True)
            lines = [outer_line(profile, end, way, min(room, abs(at - end)), at) for end, way, room in sides]
            seen = [line[0] for line in lines if line is not None] or [min(signal[0], signal[-1])]
            if min(seen) - signal[bottom] < 0.5 * depth:
                continue
            half_width = _width(net, bottom, 0.5 * depth)
            start, end = _extent(net, bottom, max(sd, 1e-4 * depth))
            is_new = not dips or cluster.start + start >= dips[-1].line.x[-1]
            if is_new and _width(net, bottom, 0.9 * depth) < _FLAT_BOTTOM * half_width + 2:
                levels = signal[[start, end]] - net[[start, end]]
                line = Line.straight(cluster.start + start, levels[0], cluster.start + end, levels[1])
                dips.append(Dip(line, at, half_width / 2.355))
    return dips


def _extent(net: Array, bottom: int, depth: float) -> tuple[int, int]:
    """The first samples on each side that lie less than `depth` under the baseline."""
    above = net > -depth
    return bottom - int(above[bottom::-1].argmax()), bottom + int(above[bottom:].argmax())


def _width(net: Array, bottom: int, depth: float) -> int:
    start, end = _extent(net, bottom, depth)
    return end - start
