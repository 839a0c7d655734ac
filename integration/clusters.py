"""Where peaks start and end, and which of them run into each other.

A chord across a peak is pushed outwards until the signal runs along it, or runs straight, within the noise. Only
differences of slope are used, so linear drift has no effect. Positions are in samples.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.detection import Apex
from integration.profile import Profile

_AREA_LEFT_OUT = 3e-5  # the share of a peak's area at which its tail is no longer followed
_FOOT_SLOPE = 0.2  # of the steepest slope; above it a straight stretch is still the flank, as on an overloaded peak
_SLOPE_SDS = 2.0
_FAINT_STRIDES = 3
_LONG_SIDE_SIGMAS = 5.0  # the outer half of so long a side can stand in for the baseline beyond it
BACKGROUND_BREADTH = 6.0  # peaks that elute together do not differ so much in width
_SUMMIT_SHARE = 0.25  # of the fall on one side, that the other must reach
_CREST_SIGMAS = 15.0  # past two or three fused neighbours
_STEP_SHARE = 0.3  # a side that falls less than this share of the prominence belongs to a step


@dataclass(slots=True, eq=False)
class Cluster:
    apexes: list[Apex]
    start: int
    end: int
    main: Apex  # the largest, whose tails reach farthest
    strides: tuple[int, int] = (0, 0)  # of the last step that each end took


def stride_at(apex: Apex, position: int) -> int:
    """The length over which slope is judged. It grows with distance, since far tails are slow."""
    near, far = 0.5 * apex.sigma, 0.2 * abs(position - apex.top)
    return round(near if near > far else far) or 1


def spread(profile: Profile, cluster: Cluster, limits: tuple[int, int]) -> None:
    """Moves both ends outwards, in turns, until neither is on a flank. This is the integrator's hot loop."""
    main, mean_sd, level, slopes = cluster.main, profile.scales.mean_sd, profile.level, profile.fall_and_bend
    top, sigma = main.top, main.sigma
    ends, strides = [cluster.start, cluster.end], list(cluster.strides)
    levels, summit = [level(end, 0.25 * sigma) for end in ends], level(top, 0.25 * sigma)
    excess = profile.scales.roughness.excess(top)
    steepest = [0.3 * edge.prominence / edge.sigma for edge in (cluster.apexes[0], cluster.apexes[-1])]
    # An end at rest is looked at again only once the other has come to rest too, since that tilts the chord.
    moving, stale, side = [True, True], [False, False], 0
    while moving[0] or moving[1] or stale[0] or stale[1]:
        if not (moving[0] or moving[1]):
            moving, stale = stale, [False, False]
        side = 1 - side if moving[1 - side] else side
        at, outward = ends[side], 2 * side - 1
        moving[side] = stale[side] = False
        room, stride = (limits[side] - at) * outward // 3, stride_at(main, at)
        if room < 1:
            continue
        stride = stride if stride < room else room
        chord = (levels[1] - levels[0]) / (ends[1] - ends[0])
        negligible = _AREA_LEFT_OUT * (summit - levels[0] - chord * (top - ends[0])) * sigma / (abs(at - top) or 1)
        fall, bend = slopes(at, outward * stride, chord)
        if fall > steepest[side] * stride:
            steepest[side] = fall / stride
        noise = excess * mean_sd(stride)
        is_falling = fall > _SLOPE_SDS * noise and fall > negligible
        is_easing = bend > noise and bend > 0.1 * negligible
        if not (is_falling and (is_easing or fall > _FOOT_SLOPE * steepest[side] * stride)):
            # A faint wing shows only over a longer stretch.
            if fall < -_SLOPE_SDS * noise or _FAINT_STRIDES * stride > room:
                continue
            fall, bend = slopes(at, outward * _FAINT_STRIDES * stride, chord)
            noise = excess * mean_sd(_FAINT_STRIDES * stride)
            if fall <= max(_SLOPE_SDS * noise, _FAINT_STRIDES * negligible) or bend <= max(noise, 0.3 * fall):
                continue
        ends[side], strides[side] = at + outward * stride, stride
        levels[side] = level(ends[side], stride / 2)
        moving[side] = stale[1 - side] = True
    cluster.start, cluster.end = ends
    cluster.strides = strides[0], strides[1]


def _size(apex: Apex) -> float:
    return apex.prominence * apex.sigma


def _bound_alone(profile: Profile, apexes: list[Apex]) -> None:
    for index, apex in enumerate(apexes):
        low = apexes[index - 1].top if index else 0
        high = apexes[index + 1].top if index + 1 < len(apexes) else profile.last
        if apex.limits == (low, high):
            continue
        apex.limits = low, high
        start = max(min(apex.left, round(apex.top - 1.5 * apex.sigma)), (low + apex.top) // 2)
        end = min(max(apex.right, round(apex.top + 1.5 * apex.sigma)), (high + apex.top + 1) // 2)
        if apex.flanks:
            start, end = min(start, max(apex.flanks[0], low)), max(end, min(apex.flanks[1], high))
        alone = Cluster([apex], min(start, apex.top - 1), max(end, apex.top + 1), apex)
        apex.prominence = 0.0
        spread(profile, alone, (low, high))
        apex.start, apex.end = alone.start, alone.end
        reach = 0.3 * apex.sigma
        top = profile.level(apex.top, reach)
        first = profile.level(apex.start, min(reach, (apex.start - low) / 4))
        last = profile.level(apex.end, min(reach, (high - apex.end) / 4))
        apex.prominence = top - first - (last - first) * (apex.top - apex.start) / (apex.end - apex.start)
        lesser, greater = sorted((top - _lowest_beside(profile, apex, -1), top - _lowest_beside(profile, apex, 1)))
        apex.is_summit = lesser > _SUMMIT_SHARE * min(max(greater, apex.prominence), 3 * abs(apex.prominence))


def _lowest_beside(profile: Profile, apex: Apex, way: int) -> float:
    """Soon after the apex, as the trace stands or against its drift, whichever is higher."""
    lowest, rise, top, sigma = math.inf, max(0.0, -way * profile.drift), apex.top, apex.sigma
    own, room = (apex.end - top, profile.last - top) if way > 0 else (top - apex.start, top)
    farthest = min(round(6 * sigma), room)
    for wanted in (round(1.5 * sigma), round(3 * sigma), farthest, own):
        distance = wanted if wanted < farthest else farthest
        level = profile.level(top + way * distance, 0.2 * sigma) + rise * distance
        lowest = level if level < lowest else lowest
    return lowest


def _touch(before: Cluster, after: Cluster) -> bool:
    """An end that was judged on the neighbour's flank is no end."""
    seen = max(before.strides[1], after.strides[0])
    return after.start - before.end < 2.5 * seen + before.apexes[-1].sigma + after.apexes[0].sigma


def find_clusters(profile: Profile, apexes: list[Apex]) -> list[Cluster]:
    _bound_alone(profile, apexes)
    clusters: list[Cluster] = []
    for index, apex in enumerate(apexes):
        cluster = Cluster([apex], apex.start, apex.end, apex, (stride_at(apex, apex.start), stride_at(apex, apex.end)))
        high = apexes[index + 1].start if index + 1 < len(apexes) else profile.last
        while clusters and _touch(clusters[-1], cluster):
            before = clusters.pop()
            before.apexes += cluster.apexes
            main = max(before.main, cluster.main, key=_size)
            cluster = Cluster(before.apexes, before.start, cluster.end, main, (before.strides[0], cluster.strides[1]))
            if high - cluster.end > apex.sigma or index + 1 == len(apexes):  # else the next apex joins in any case
                spread(profile, cluster, (clusters[-1].end if clusters else 0, high))
        clusters.append(cluster)
    return clusters


def outer_line(profile: Profile, position: int, outward: int, length: int, target: int) -> tuple[float, float] | None:
    """The baseline beyond an end, drawn on to `target`, and its noise there. None if there is no room to see it."""
    half = length // 2
    if half < 1:
        return None
    first = position if outward > 0 else position + 1 - 2 * half
    early, late = profile.mean(first, first + half), profile.mean(first + half, first + 2 * half)
    lever = (target - (first + half - 0.5)) / half
    return (early + late) / 2 + lever * (late - early), profile.sd(half, position) * (0.5 + 2 * lever**2) ** 0.5


def rooms(profile: Profile, clusters: list[Cluster], index: int) -> tuple[int, int]:
    """The free samples before and after a cluster."""
    before = clusters[index - 1].end if index else 0
    after = clusters[index + 1].start if index + 1 < len(clusters) else profile.last
    return clusters[index].start - before, after - clusters[index].end


def _runs_on(profile: Profile, cluster: Cluster, apex: Apex, end: int) -> bool:
    """Whether a side is straight and goes on so beyond the next peak, as after the corner where bleed levels off.

    The straight side of an overloaded peak meets the baseline instead.
    """
    distance = end - apex.top
    if abs(distance) < 2 * max(apex.sigma, cluster.main.sigma):
        return False
    near, far = (apex.top + round(share * distance) for share in (0.4, 0.8))
    reach = 0.1 * abs(distance)
    first = profile.level(near, reach)
    slope = (profile.level(far, reach) - first) / (far - near) if far != near else 0.0
    rise = profile.level(apex.top, 0.3 * apex.sigma) - first - slope * (apex.top - near)
    if rise + 3 * profile.sd(2 * reach, near) > _STEP_SHARE * apex.prominence:
        return False
    low, high = sorted(min(max(end + round(share * distance), 0), profile.last) for share in (0.3, 1.5))
    above = profile.smoothed(low, high, 0.5 * apex.sigma) - first - slope * (np.arange(low, high + 1) - near)
    return bool(high - low > apex.sigma and -apex.prominence < above.min() < 0.5 * _STEP_SHARE * apex.prominence)


def _is_crest(profile: Profile, apex: Apex) -> bool:
    """Whether the signal comes far down on both sides once the neighbours are passed, as atop a fused group."""
    reach = round(_CREST_SIGMAS * apex.sigma)
    start, end = max(apex.top - reach, 0), min(apex.top + reach, profile.last)
    signal = profile.smoothed(start, end, 0.3 * apex.sigma) - profile.drift * np.arange(end + 1 - start)
    top = apex.top - start
    return bool(signal[top] - max(signal[: top + 1].min(), signal[top:].min()) > 2 * abs(apex.prominence))


def find_steps(profile: Profile, clusters: list[Cluster]) -> set[Apex]:
    """Corners of the baseline: concave like an apex, but with a side that does not come down."""
    steps = {
        apex
        for cluster in clusters
        if len(cluster.apexes) > 1
        for apex in cluster.apexes
        if not apex.is_summit
        and (_runs_on(profile, cluster, apex, apex.start) or _runs_on(profile, cluster, apex, apex.end))
        and not _is_crest(profile, apex)
    }
    for cluster in clusters:
        for pair in pairwise(cluster.apexes):
            narrow, broad = sorted(pair, key=lambda apex: apex.sigma)
            if broad.sigma > BACKGROUND_BREADTH * narrow.sigma and not broad.is_summit:
                steps.add(broad)
    for index, cluster in enumerate(clusters):
        sides = ((cluster.apexes[0], cluster.start, -1), (cluster.apexes[-1], cluster.end, 1))
        for (apex, end, outward), room in zip(sides, rooms(profile, clusters, index), strict=True):
            if apex.is_summit:
                continue
            distance = abs(end - apex.top)
            inset = distance // 2 if room < distance // 4 and distance > _LONG_SIDE_SIGMAS * apex.sigma else 0
            line = outer_line(profile, end - outward * inset, outward, min(room + inset, distance), apex.top)
            if line is not None:
                rise = profile.level(apex.top, 0.3 * apex.sigma) - line[0]
                if rise + line[1] < _STEP_SHARE * apex.prominence:
                    steps.add(apex)
    return steps
