"""Negative peaks. Left in the trace they would pull the baseline down, so they are bridged before it is drawn."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from integration.clusters import Cluster, outer_line, rooms, spread
from integration.detection import BROAD_SHARE, HALF_WIDTH_SIGMAS, Apex
from integration.lines import Line
from integration.profile import Profile, over_chord
from integration.sampling import Array

_DEPTH_SHARE = 0.15  # of the valley's depth under its lower rim
_LOPSIDED = 5.0  # one half-width over the other; more is a step, or the foot of a positive peak
_FLAT_BOTTOM = 0.6  # width at 90 % depth over width at half depth; a Gaussian has 0.39, a valve's step near 1


@dataclass(frozen=True, slots=True)
class Dip:
    line: Line  # in samples
    bottom: int
    sigma: float


def find_dips(profile: Profile, clusters: list[Cluster]) -> list[Dip]:
    """A dip's rims are concave, so it shows as a valley that lies under the baseline as seen from both sides."""
    dips: list[Dip] = []
    inverted = None
    for index, cluster in enumerate(clusters):
        if len(cluster.apexes) < 2:
            continue
        for hollow in _hollows(profile, cluster, rooms(profile, clusters, index)):
            inverted = inverted or profile.inverted()
            dip = _bounded(inverted, hollow)
            if dip and (not dips or dip.line.x[0] >= dips[-1].line.x[-1]):
                dips.append(dip)
    return dips


def _hollows(profile: Profile, cluster: Cluster, free: tuple[int, int]) -> Iterator[Apex]:
    """The valleys under the cluster's chord, as apexes of the inverted trace that end where they cross it."""
    narrowest = min(cluster.apexes, key=lambda apex: apex.sigma)
    signal = profile.smoothed(cluster.start, cluster.end, 0.3 * narrowest.sigma)
    net = over_chord(signal)
    sd = profile.sd(0.6 * narrowest.sigma + 1, cluster.start)
    below = net < -2 * profile.timeline.settings.threshold * sd
    edges = [0, *(np.flatnonzero(below[1:] != below[:-1]) + 1).tolist(), net.size]
    for run in range(1, len(edges) - 2, 2):
        before, first, last, after = edges[run - 1 : run + 3]
        bottom = first + int(net[first:last].argmin())
        depth, at, reach = -net.item(bottom), cluster.start + bottom, last - first
        rim = min(net[max(before, first - reach) : first].max(), net[last : min(after, last + reach)].max())
        if depth < _DEPTH_SHARE * (depth + rim):
            continue
        sides = zip((cluster.start, cluster.end), (-1, 1), free, strict=True)
        lines = [outer_line(profile, end, way, min(room, abs(at - end)), at) for end, way, room in sides]
        seen = [level + 2 * noise for level, noise in filter(None, lines)] or [min(signal[0], signal[-1])]
        (left, right), (low, high) = _extent(net, bottom, 0.5 * depth), _extent(net, bottom, 0.9 * depth)
        is_pointed = high - low < _FLAT_BOTTOM * (right - left) + 2
        is_even = max(bottom - left, right - bottom) < _LOPSIDED * min(bottom - left, right - bottom)
        is_narrow = right - left < HALF_WIDTH_SIGMAS * BROAD_SHARE * profile.last
        if min(seen) - signal[bottom] > 0.5 * depth and is_pointed and is_even and is_narrow:
            start, end = (cluster.start + edge for edge in _extent(net, bottom, max(sd, 1e-4 * depth)))
            sigma = (right - left) / HALF_WIDTH_SIGMAS
            left, right = cluster.start + left, cluster.start + right
            yield Apex(at, left, right, sigma, depth / sd, narrowest.level, depth, start, end)


def _bounded(inverted: Profile, hollow: Apex) -> Dip | None:
    """A dip ends as any peak does, or sooner where it runs into a positive one."""
    alone = Cluster([hollow], hollow.left, hollow.right, hollow)
    spread(inverted, alone, (0, inverted.last))
    margin = round(hollow.sigma)
    start, end = max(hollow.start, alone.start - margin), min(hollow.end, alone.end + margin)
    reach = [0.3 * hollow.sigma * (at not in (hollow.start, hollow.end)) for at in (start, end)]
    line = Line.straight(start, -inverted.level(start, reach[0]), end, -inverted.level(end, reach[1]))
    depth = line.at(hollow.top) + inverted.level(hollow.top, 0.2 * hollow.sigma)
    return Dip(line, hollow.top, hollow.sigma) if depth > 0.5 * hollow.height else None


def _extent(net: Array, bottom: int, depth: float) -> tuple[int, int]:
    """The first samples on each side that lie less than `depth` under the chord."""
    above = net > -depth
    return bottom - int(above[bottom::-1].argmax()), bottom + int(above[bottom:].argmax())
