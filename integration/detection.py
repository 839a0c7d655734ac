"""Finding apexes: stretches where the trace is concave beyond its noise, at any scale."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.noise import Level
from integration.profile import Profile, over_chord

HALF_WIDTH_SIGMAS = 2.3548
_CLEAR_SDS = 15.0  # an apex this far above the noise gains nothing from more smoothing
BROAD_SHARE = 1 / 30  # of the run: an apex with a larger sigma is drift, unless it is what the run mostly shows
_RIPPLE_HEIGHT = 0.3
_DENT_SHARE = 0.01  # of a peak's height: a shallower dent in its top is no valley
_RIPPLE_BREADTH = 15.0
# Real noise has rare blips, no wider than the detector's filter, that Gaussian noise has not.
_BLIP_SIGMA = 2.0  # samples
_BLIP_CERTAINTY = 1.7  # times the threshold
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
    height: float  # of the Gaussian with this curvature and sigma
    start: int = 0  # where it would end if it stood alone
    end: int = 0
    flanks: tuple[int, int] | None = None  # how far its flanks are known to go, past ripples and knees
    limits: tuple[int, int] | None = None  # the neighbours with which those ends were found
    is_summit: bool = False  # it plainly comes down on both sides, so it is no step, whatever lies beside it
    prominence: float = 0.0  # its height over the line from start to end


def find_apexes(profile: Profile) -> list[Apex]:
    """Each apex is taken from the finest level that shows it clearly, so close ones stay apart."""
    apexes: list[Apex] = []
    for level in profile.scales.levels:
        apexes = _with_level(apexes, level, profile)
    return _joined_across_ceiling(apexes, profile)


def _with_level(apexes: list[Apex], level: Level, profile: Profile) -> list[Apex]:
    concave = level.concavity > 0
    is_edge = np.ones(concave.size + 1, dtype=bool)
    np.not_equal(concave[1:], concave[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    tops = np.maximum.reduceat(level.concavity, edges[:-1])
    strong = (tops > profile.timeline.lowest_threshold * level.quiet_sd).nonzero()[0]
    if not strong.size:
        return apexes
    lefts, rights = [apex.left for apex in apexes], [apex.right for apex in apexes]
    merged: list[Apex] = []
    done = 0
    lobes = zip(edges[strong].tolist(), edges[1:][strong].tolist(), tops[strong].tolist(), strict=True)
    blur, origin, stride = level.blur, level.origin, level.stride
    for start, stop, top in lobes:
        left, right = origin + (start - 0.5) * stride, origin + (stop - 0.5) * stride
        first, last = bisect_right(rights, left), bisect_left(lefts, right)
        known = apexes[first:last]
        if first < done:
            continue
        if not known:
            # Smoothing pushes the rim of a dip or a step outwards, away from where it was already found.
            if (first and rights[first - 1] > left - blur) or (last < len(lefts) and lefts[last] < right + blur):
                continue
            is_whole = False
        else:
            is_whole = _shows_whole_peak(known, (left, right), top * (stop - start) ** 2 / 4, blur, profile)
            if not is_whole and len(known) == 1 and not _may_show_better(level, top, known[0]):
                continue
            if not is_whole and any(_are_apart(before, after, profile) for before, after in pairwise(known)):
                continue
        apex = _measure(level, start, stop, profile)
        if apex is None or (len(known) == 1 and not is_whole and apex.significance <= known[0].significance):
            continue
        merged += [*apexes[done:first], apex]
        done = max(first, last)
    return merged + apexes[done:]


def _shows_whole_peak(
    known: list[Apex], lobe: tuple[float, float], height: float, blur: float, profile: Profile
) -> bool:
    """Whether the apexes of finer levels are only the uneven top of this one.

    They are not if a valley parts them, or if they stand on drift or on a far broader hump.
    """
    half = (lobe[1] - lobe[0]) / 2
    if half < (1.4 if len(known) == 1 else 2.0) * blur:
        return False
    sigma = math.sqrt(half**2 - blur**2)
    widest = max([apex.sigma for apex in known])
    if sigma < 1.3 * widest or sigma > min(_RIPPLE_BREADTH * widest, BROAD_SHARE * profile.last):
        return False
    if sigma > 4 * widest and max(apex.height for apex in known) > _RIPPLE_HEIGHT * height:
        return False
    start, end = max(round(lobe[0]), 0), min(round(lobe[1]), profile.last)
    top = profile.smoothed(start, end, 0.1 * sigma)
    top = over_chord(top)
    dent = np.minimum(np.maximum.accumulate(top), np.maximum.accumulate(top[::-1])[::-1]) - top
    return bool(dent.max() < _DENT_SHARE * height + 3 * profile.sd(0.2 * sigma, start))


def _may_show_better(level: Level, concavity: float, fine: Apex) -> bool:
    """A weak apex on a broad one is not that one seen through less noise."""
    return fine.significance < min(_CLEAR_SDS, concavity / level.quiet_sd) and level.stride <= 4 * fine.level.stride


def _are_apart(before: Apex, after: Apex, profile: Profile) -> bool:
    finest, coarsest = sorted((before.level.stride, after.level.stride))
    for level in profile.scales.levels[finest.bit_length() - 1 : coarsest.bit_length() + 1]:
        first, last = (before.top - level.origin) // level.stride, (after.top - level.origin) // level.stride
        between = level.concavity[max(0, first) : max(0, last) + 1]
        if between.size and between.min() < -_SEPARATING_SDS * profile.scales.concavity_sd(level, before.right):
            return True
    return False


def _measure(level: Level, start: int, stop: int, profile: Profile) -> Apex | None:
    concavity = level.concavity
    index = start + int(concavity[start:stop].argmax())
    top = level.origin + index * level.stride
    significance = concavity.item(index) / profile.scales.concavity_sd(level, top)
    time_s = profile.grid.start_s + top * profile.grid.step_s
    threshold = profile.timeline.value("threshold", time_s)
    if significance < threshold:
        return None
    narrowest = profile.timeline.value("peak_width_s", time_s) / profile.grid.step_s / HALF_WIDTH_SIGMAS
    if narrowest and (level.blur < narrowest / 2 or _is_far_narrower(level, index, profile)):
        return None
    left, right = float(start), float(stop - 1)
    if start > 0:
        left -= concavity.item(start) / (concavity.item(start) - concavity.item(start - 1))
    if stop < concavity.size:
        right += concavity.item(stop - 1) / (concavity.item(stop - 1) - concavity.item(stop))
    half = (right - left) * level.stride / 2
    sigma = math.sqrt(max(half**2 - level.blur**2, (0.4 * level.blur) ** 2))
    is_blip = sigma < _BLIP_SIGMA and significance < _BLIP_CERTAINTY * threshold
    if sigma < narrowest / 3 or is_blip:
        return None
    first, last = level.origin + left * level.stride, level.origin + right * level.stride
    if level.stride > 1 and start < index < stop - 1:
        before, at, after = concavity[index - 1 : index + 2].tolist()
        top += round(level.stride * (after - before) / (2 * (2 * at - before - after)))
    height = concavity.item(index) * (half / level.stride) ** 2
    shrink = min(1.0, sigma / half) if half else 1.0
    left_edge, right_edge = round(top - (top - first) * shrink), round(top + (last - top) * shrink)
    return Apex(top, min(left_edge, top - 1), max(right_edge, top + 1), sigma, significance, level, height)


def _is_far_narrower(level: Level, index: int, profile: Profile) -> bool:
    """Than the smoothing. One level finer, such an apex is twice as concave, and a broad one a quarter as much."""
    if level.stride == 1:
        return False
    finer = profile.scales.levels[level.stride.bit_length() - 2]
    at = (level.origin + index * level.stride - finer.origin) // finer.stride
    return bool(finer.concavity[at - 1 : at + 2].max() > 1.3 * level.concavity[index])


def _joined_across_ceiling(apexes: list[Apex], profile: Profile) -> list[Apex]:
    """The two corners of a clipped peak are one apex."""
    ceiling = profile.signal.max()
    joined = apexes[:1]
    for apex in apexes[1:]:
        before = joined[-1]
        if profile.signal[(before.top + apex.top) // 2] == ceiling == profile.signal[(2 * before.top + apex.top) // 3]:
            sigma = (apex.right - before.left) / 2
            top = (before.top + apex.top) // 2
            joined[-1] = Apex(top, before.left, apex.right, sigma, apex.significance, apex.level, apex.height)
        else:
            joined.append(apex)
    return joined
