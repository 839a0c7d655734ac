"""One apex for each feature of the trace, at the scale that shows the whole feature."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import Literal

import numpy as np

from integration.detection.concave_stretches import find_stretches
from integration.signal.resampled_trace import ResampledTrace, over_chord

HALF_WIDTH_SIGMAS = 2.3548  # 2 sqrt(2 ln 2): a Gaussian's width at half height
HUMP_SHARE = 1 / 30  # of the run: a feature with a larger sigma is background, unless the run shows little else

_GROWTH = 1.15  # a whole Gaussian's bulge shrinks with more smoothing; one that grows so much was only partly seen
_RESOLVED_BLURS = 1.3  # a stretch with a smaller half-width has the shape of the smoothing, not its own
_NEXT_LEVEL = 2.5  # the smoothing doubles from one level to the next
_RIM_BLURS = 2.0  # how far smoothing moves the rim of a step
GLITCH_RATIO = 20.0  # a feature so much smaller than the peak that it sits on is the uneven top of that peak
_FAR_NARROWER = 3.0  # than a stated peak width
# The signal between two features sags below their chord by the sum of these.
_SAG_SDS = 4.0
_SAG_SHARE = 0.003  # of their height: a detector's noise grows with its signal
_FAR_SIGMAS = 30.0  # features so far apart need no such proof


@dataclass(slots=True, eq=False)
class Apex:
    top: float
    left: float  # the inflection points, with the smoothing taken off
    right: float
    sigma: float  # half their distance, as for a Gaussian
    blur: float  # the standard deviation of the smoothing that showed it
    bulge: float  # the height of a Gaussian that bends as much
    # What `prominence` measures:
    shape: Literal["maximum", "shoulder", "bump"] = "maximum"
    front: float = 0.0  # the sigma of each side, from its half-width
    back: float = 0.0
    core: float = 0.0  # its height above where its steep part ends
    height: float = 0.0  # above the higher of the lowest points on its two sides
    floors: tuple[float, float] = (0.0, 0.0)  # the lowest signal far before and far after it
    feet: tuple[float, float] = (0.0, 0.0)  # the lowest signal just before and just after it

    def sigma_towards(self, position: float) -> float:
        return self.back if position > self.top else self.front


def find_apexes(trace: ResampledTrace) -> list[Apex]:
    """Fine levels come first, so that close peaks stay apart. A coarser one replaces what it shows to be a part."""
    apexes: list[Apex] = []
    tops: list[float] = []
    for start, end, significance, top, left, right, sigma, blur, bulge in find_stretches(trace):
        first, stop = bisect_left(tops, start), bisect_right(tops, end)
        if first < stop:
            is_resolved = end - start > 2 * _RESOLVED_BLURS * blur
            is_new = is_resolved and _shows_whole(trace, sigma, blur, bulge, apexes[first:stop])
        else:
            # Smoothing pushes the rim of a dip or a step outwards, away from where it was already found.
            is_new = (not first or apexes[first - 1].right < start - _RIM_BLURS * blur) and (
                stop == len(apexes) or apexes[stop].left > end + _RIM_BLURS * blur
            )
        if is_new and significance > trace.timeline.value("threshold", trace.grid.time(top)):
            apexes[first:stop], tops[first:stop] = [Apex(top, left, right, sigma, blur, bulge)], [top]
    return _joined(trace, apexes)


def is_too_narrow(trace: ResampledTrace, apex: Apex) -> bool:
    stated_s = trace.timeline.value("peak_width_s", trace.grid.time(apex.top))
    return _FAR_NARROWER * HALF_WIDTH_SIGMAS * apex.sigma * trace.grid.step_s < stated_s


def _shows_whole(trace: ResampledTrace, sigma: float, blur: float, bulge: float, parts: list[Apex]) -> bool:
    """Whether the apexes of finer levels are only the corner, or the uneven top, of a stretch."""
    largest = max(parts, key=attrgetter("bulge"))
    if bulge < _GROWTH * largest.bulge:
        return False
    if sigma < HUMP_SHARE * trace.last and bulge > GLITCH_RATIO * largest.bulge:
        return True
    return blur < _NEXT_LEVEL * largest.blur and not any(_are_apart(trace, *pair, bulge) for pair in pairwise(parts))


def _are_apart(trace: ResampledTrace, before: Apex, after: Apex, height: float) -> bool:
    start, end = round(before.top), round(after.top)
    reach = min(before.blur, after.blur)
    least = _SAG_SDS * trace.sd(2 * int(reach) + 1, start) + _SAG_SHARE * height
    if (trace.level(start, reach) + trace.level(end, reach)) / 2 - trace.level((start + end) / 2, reach) > least:
        return True  # the middle alone shows it, which is quicker
    sags = over_chord(trace.smoothed(start, max(end, start), reach))
    # A valley beside a rounded rim can lie above the chord. Noise makes such valleys twice as deep as sags.
    valleys = np.minimum(np.maximum.accumulate(sags), np.maximum.accumulate(sags[::-1])[::-1]) - sags
    return max(-sags.item(sags.argmin()), valleys.item(valleys.argmax()) / 2) > least


def _joined(trace: ResampledTrace, apexes: list[Apex]) -> list[Apex]:
    """Neighbours with no sag between them, such as the corners of a flat top, become the higher one."""
    joined = apexes[:1]
    for apex in apexes[1:]:
        before = joined[-1]
        is_far = apex.top - before.top > _FAR_SIGMAS * max(apex.sigma, before.sigma)
        if is_far or _are_apart(trace, before, apex, min(before.bulge, apex.bulge)):
            joined.append(apex)
            continue
        lower, higher = sorted((before, apex), key=lambda each: trace.level(each.top, each.blur))
        higher.left, higher.right, higher.bulge = before.left, apex.right, higher.bulge + lower.bulge
        higher.sigma = (higher.right - higher.left) / 2
        joined[-1] = higher
    return joined
