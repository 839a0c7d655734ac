"""Bumps without a maximum of their own: a second peak, a rider, or only the uneven flank of one peak."""

import math
from bisect import bisect_left
from collections.abc import Callable

from integration.detection.apexes import Apex
from integration.signal.resampled_trace import ResampledTrace

_FLANK_SIGMAS = 60.0  # of the parent: a bump further away is not on its flank
_STANDING_SHARE = 0.5  # of the signal there: a bump with such a bulge stands on little but the baseline
_LEAST_BULGE = 0.02  # of the signal there: flanks are uneven by as much

# A shoulder is a second peak of its parent's width, since compounds that elute together have one width.
_SHOULDER_SIGMAS = (1.9, 5.0)  # closer, two such peaks show one bend; further apart, a valley
_SHOULDER_HEIGHT = 0.08  # of the parent's: a smaller one at that distance has a valley, or is part of the tail
_SAME_WIDTH = 1.4
_SHOULDER_FALL = ((1.2, 0.08), (3.0, 0.25))  # (sigmas, share): it has more than that left, and then less

# Beyond a rider the flank goes on as before. Beyond the knee of a tail it has dropped much faster.
_PROBE_SIGMAS = (-4.5, -2.5, 2.5)
_KNEE_STEEPENING = 2.0
_KNEE_SLACK = 0.4  # in the logarithm: the bump's own feet move the probes by as much
_KNEE_SHARE = 0.1  # a flank that has less left beyond the bump leaves nothing to tell the two apart


def without_knees(trace: ResampledTrace, apexes: list[Apex]) -> list[Apex]:
    """Keeps every maximum, and each bump that is unmistakably a peak."""
    maxima = [apex for apex in apexes if apex.shape == "maximum"]
    tops = [apex.top for apex in maxima]
    kept = []
    for apex in apexes:
        if apex.shape != "maximum":
            after, level = bisect_left(tops, apex.top), trace.level(apex.top, apex.blur)
            higher = [each for each in maxima[max(after - 1, 0) : after + 1] if trace.level(each.top, 0) > level]
            parent = min(higher, key=lambda each: _sigmas_apart(each, apex), default=None)
            if parent and not _is_peak(trace, apex, parent):
                continue
        kept.append(apex)
    return kept


def _sigmas_apart(parent: Apex, bump: Apex) -> float:
    return abs(bump.top - parent.top) / parent.sigma_towards(bump.top)


def _is_peak(trace: ResampledTrace, bump: Apex, parent: Apex) -> bool:
    """It also gives the bump its shape, and its height above the parent's baseline."""
    outwards, distance = math.copysign(1, bump.top - parent.top), abs(bump.top - parent.top)
    base = trace.level(parent.top, parent.blur / 2) - parent.height

    def height_at(beyond: float) -> float:
        return trace.level(bump.top + outwards * beyond, bump.sigma / 3) - base

    height = height_at(0)
    if bump.bulge > _STANDING_SHARE * height or _sigmas_apart(parent, bump) > _FLANK_SIGMAS:
        return True
    if not trace.timeline.enabled("shoulders", trace.grid.time(bump.top)):
        return False
    bump.height = height
    if _is_second_peak(bump, parent, height_at):
        bump.shape = "shoulder"
        bump.front = bump.back = min(parent.front, parent.back)
        return True
    is_on_top = _sigmas_apart(parent, bump) < _SHOULDER_SIGMAS[0] or distance < -_PROBE_SIGMAS[0] * bump.sigma
    if is_on_top or bump.bulge < _LEAST_BULGE * height:
        return False
    far, near, beyond = (max(height_at(sigmas * bump.sigma), _KNEE_SHARE * bump.bulge) for sigmas in _PROBE_SIGMAS)
    lengths = (_PROBE_SIGMAS[2] - _PROBE_SIGMAS[1]) / (_PROBE_SIGMAS[1] - _PROBE_SIGMAS[0])
    expected_fall = lengths * max(math.log(far / near), 0)
    return beyond > _KNEE_SHARE * near and math.log(near / beyond) < _KNEE_STEEPENING * expected_fall + _KNEE_SLACK


def _is_second_peak(bump: Apex, parent: Apex, height_at: Callable[[float], float]) -> bool:
    sigma = min(parent.front, parent.back)
    (near, least), (far, most) = _SHOULDER_FALL
    return (
        _SHOULDER_SIGMAS[0] < abs(bump.top - parent.top) / sigma < _SHOULDER_SIGMAS[1]
        and max(bump.sigma, parent.sigma_towards(bump.top)) < _SAME_WIDTH * sigma
        and bump.height > _SHOULDER_HEIGHT * parent.height
        and height_at(near * sigma) > least * bump.height
        and height_at(far * sigma) < most * bump.height
    )
