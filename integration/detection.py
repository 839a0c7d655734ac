"""Finding apexes: stretches where the trace is concave beyond its noise, at any scale."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.noise import Level
from integration.profile import Profile

HALF_WIDTH_SIGMAS = 2.3548
_CLEAR_SDS = 15.0  # an apex this far above the noise gains nothing from more smoothing
_SEPARATING_SDS = 3.0  # the convexity that must lie between two apexes


@dataclass(slots=True, eq=False)
class Apex:
    """A concave stretch between two inflection points, and what later steps learn of it. Positions are in samples."""

    top: int
    left: int
    right: int
    sigma: float  # of the Gaussian with these inflection points
    significance: float  # in standard deviations of the noise
    level: Level
    start: int = 0  # where it would end if it stood alone
    end: int = 0
    prominence: float = 0.0  # its height over the line from start to end


def find_apexes(profile: Profile) -> list[Apex]:
    """Each apex is taken from the finest level that shows it clearly, so close ones stay apart."""
    apexes: list[Apex] = []
    for level in profile.scales.levels:
        apexes = _with_level(apexes, level, profile)
    return _joined_across_ceiling(apexes, profile)


def _with_level(apexes: list[Apex], level: Level, profile: Profile) -> list[Apex]:
    concave = level.concavity > 0
    starts = np.concatenate(([0], np.flatnonzero(concave[1:] != concave[:-1]) + 1))
    tops = np.maximum.reduceat(level.concavity, starts)
    strong = np.flatnonzero(tops > profile.timeline.lowest_threshold * level.quiet_sd)
    if not strong.size:
        return apexes
    stops = np.append(starts[1:], concave.size)
    lefts, rights = [apex.left for apex in apexes], [apex.right for apex in apexes]
    merged: list[Apex] = []
    done = 0
    for start, stop in zip(starts[strong].tolist(), stops[strong].tolist(), strict=True):
        first = bisect_right(rights, level.origin + (start - 0.5) * level.stride)
        last = bisect_left(lefts, level.origin + (stop - 0.5) * level.stride)
        known = apexes[first:last]
        if first < done or (len(known) == 1 and known[0].significance >= _CLEAR_SDS):
            continue
        if any(_are_apart(before, after, profile) for before, after in pairwise(known)):
            continue
        apex = _measure(level, start, stop, profile)
        if apex is None or (len(known) == 1 and not _is_better_view(apex, known[0])):
            continue
        merged += [*apexes[done:first], apex]
        done = max(first, last)
    return merged + apexes[done:]


def _is_better_view(coarse: Apex, fine: Apex) -> bool:
    """A weak apex on a broad one is not that one seen through less noise."""
    return coarse.significance > fine.significance and coarse.level.stride <= 4 * fine.level.stride


def _are_apart(before: Apex, after: Apex, profile: Profile) -> bool:
    finest, coarsest = sorted((before.level.stride, after.level.stride))
    for level in profile.scales.levels[finest.bit_length() - 1 : coarsest.bit_length() + 1]:
        first, last = (max(0, (apex.top - level.origin) // level.stride) for apex in (before, after))
        between = level.concavity[first : last + 1]
        if between.size and between.min() < -_SEPARATING_SDS * profile.scales.concavity_sd(level, before.right):
            return True
    return False


def _measure(level: Level, start: int, stop: int, profile: Profile) -> Apex | None:
    concavity = level.concavity
    index = start + int(concavity[start:stop].argmax())
    top = level.origin + index * level.stride
    significance = concavity.item(index) / profile.scales.concavity_sd(level, top)
    time_s = profile.grid.start_s + top * profile.grid.step_s
    if significance < profile.timeline.value("threshold", time_s):
        return None
    narrowest = profile.timeline.value("peak_width_s", time_s) / profile.grid.step_s / HALF_WIDTH_SIGMAS
    if level.blur < narrowest / 2:
        return None
    left, right = float(start), float(stop - 1)
    if start > 0:
        left -= concavity.item(start) / (concavity.item(start) - concavity.item(start - 1))
    if stop < concavity.size:
        right += concavity.item(stop - 1) / (concavity.item(stop - 1) - concavity.item(stop))
    half = (right - left) * level.stride / 2
    sigma = math.sqrt(max(half**2 - level.blur**2, (0.4 * level.blur) ** 2))
    if sigma < narrowest / 3:
        return None
    first, last = (level.origin + edge * level.stride for edge in (left, right))
    if level.stride > 1 and start < index < stop - 1:
        before, at, after = concavity[index - 1 : index + 2].tolist()
        top += round(level.stride * (after - before) / (2 * (2 * at - before - after)))
    shrink = min(1.0, sigma / half) if half else 1.0
    left_edge, right_edge = round(top - (top - first) * shrink), round(top + (last - top) * shrink)
    return Apex(top, min(left_edge, top - 1), max(right_edge, top + 1), sigma, significance, level)


def _joined_across_ceiling(apexes: list[Apex], profile: Profile) -> list[Apex]:
    """The two corners of a clipped peak are one apex."""
    ceiling = profile.signal.max()
    joined = apexes[:1]
    for apex in apexes[1:]:
        before = joined[-1]
        if profile.signal[(before.top + apex.top) // 2] == ceiling == profile.signal[(2 * before.top + apex.top) // 3]:
            sigma = (apex.right - before.left) / 2
            top = (before.top + apex.top) // 2
            joined[-1] = Apex(top, before.left, apex.right, sigma, apex.significance, apex.level)
        else:
            joined.append(apex)
    return joined
