"""Which apexes on a larger peak are peaks of their own, and which are only its uneven flank."""

import math
from collections.abc import Callable
from itertools import pairwise

from integration.clusters import BACKGROUND_BREADTH, Cluster
from integration.detection import Apex
from integration.profile import Profile
from integration.valleys import Valley, chord_of

# An apex must stand out from the signal under it by this share: a detector's noise grows with its signal.
_RIPPLE_SHARE = 0.01
_SHOULDER_SHARE = 0.02
_TWIN_SHARE = 0.005
_SHOULDER_CERTAINTY = 1.3  # times the detection threshold
_GLITCH_SIGMA = 0.8  # samples
_TWIN_SIGMAS = (1.9, 5.0)  # closer, two peaks of one width show one apex; further apart, a valley
_FALLING = 0.1
_KNEE_STEEPENING = 2.5
_KNEE_FALL = math.log(4)  # a flank that falls so far under the bump leaves nothing to tell the two apart

Level = Callable[[int], float]


def find_ripples(profile: Profile, cluster: Cluster, valleys: list[Valley]) -> set[Apex]:
    chord = chord_of(profile, cluster)
    heights = [profile.level(apex.top, 0.3 * apex.sigma) - chord(apex.top) for apex in cluster.apexes]
    ripples = set()
    for pair, valley in zip(pairwise(range(len(heights))), valleys, strict=True):
        low, high = sorted(pair, key=heights.__getitem__)
        apex, height = cluster.apexes[low], heights[low]
        if valley.is_minimum or apex.prominence > 0.5 * height:
            is_peak = apex.prominence > _RIPPLE_SHARE * height
        else:
            is_peak = _is_shoulder(profile, cluster.apexes[high], apex, height, chord)
        if not is_peak:
            ripples.add(apex)
    _hand_over_flanks(profile, cluster.apexes, ripples, chord)
    return ripples


def _hand_over_flanks(profile: Profile, apexes: list[Apex], ripples: set[Apex], baseline: Level) -> None:
    """A peak's flank goes on past the ripples on it, for as long as it keeps falling."""
    for way in (1, -1):
        owner = None
        for apex in apexes[::way]:
            if apex not in ripples:
                owner = apex
            elif owner and apex.sigma < BACKGROUND_BREADTH * owner.sigma:
                inner, outer = (apex.start, apex.end)[::way]
                high, low = (_height(profile, at, apex, baseline) for at in (inner, outer))
                is_near = (inner - (owner.end if way > 0 else owner.start)) * way < abs(inner - owner.top) / 2
                if is_near and min(high - low, profile.drop(inner, outer, 0.3 * apex.sigma)) > _FALLING * high:
                    owner.start, owner.end = min(owner.start, outer), max(owner.end, outer)
                    owner.flanks, owner.limits = (owner.start, owner.end), None


def _is_shoulder(profile: Profile, parent: Apex, apex: Apex, height: float, baseline: Level) -> bool:
    time_s, timeline = profile.grid.time(apex.top), profile.timeline
    is_sure = apex.significance > _SHOULDER_CERTAINTY * timeline.value("threshold", time_s)
    if not (is_sure and apex.sigma > _GLITCH_SIGMA and timeline.enabled("shoulders", time_s)):
        return False
    if is_twin(profile, parent, apex, baseline):
        return max(apex.prominence, 0.5 * apex.height) > _TWIN_SHARE * height
    return apex.prominence > _SHOULDER_SHARE * height and not _is_knee(profile, parent, apex, baseline)


def _height(profile: Profile, position: float, apex: Apex, baseline: Level) -> float:
    at = min(max(round(position), 0), profile.last)
    return profile.level(at, 0.3 * apex.sigma) - baseline(at)


def is_twin(profile: Profile, parent: Apex, apex: Apex, baseline: Level) -> bool:
    """Whether a shoulder falls away like a second peak of its parent's width, which a drop line parts fairly.

    Compounds that elute together have one width. A sharper fall is a corner, a slower one is the parent's own flank.
    """
    distance = apex.top - parent.top
    if not _TWIN_SIGMAS[0] < abs(distance) / parent.sigma < _TWIN_SIGMAS[1] or apex.sigma > 1.3 * parent.sigma:
        return False
    sigma = math.copysign(parent.sigma, distance)
    top, near, far = (_height(profile, apex.top + sigmas * sigma, apex, baseline) for sigmas in (0, 1.2, 3))
    # The concave part of a twin is narrow only if it barely shows.
    narrowest = min(0.45, 1.3 * math.sqrt(max(apex.prominence / top, 0.0))) if top > 0 else math.inf
    return math.hypot(apex.sigma, apex.level.blur) > narrowest * parent.sigma and near > 0.08 * top and far < 0.25 * top


def _is_knee(profile: Profile, parent: Apex, apex: Apex, baseline: Level) -> bool:
    """Beyond a rider the flank goes on as before. Beyond a knee it has dropped much faster."""
    inner, outer = (apex.start, apex.end) if parent.top < apex.top else (apex.end, apex.start)
    length = outer - inner
    if abs(inner - parent.top) < abs(length) / 2:
        return True
    before, start, end = (_height(profile, at, apex, baseline) for at in (inner - length / 2, inner, outer))
    floor = 0.1 * apex.prominence
    if min(before, start) < floor:
        return False
    fall = math.log(start / max(end, floor))
    return fall > min(_KNEE_STEEPENING * 2 * math.log(before / start) + 0.2, _KNEE_FALL)
