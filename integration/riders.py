"""Drop or skim: which peaks of a cluster ride on the flank of a larger one. Positions are in samples."""

import math
from dataclasses import dataclass

import numpy as np

from integration.detection import Apex
from integration.lines import Line
from integration.profile import Profile
from integration.shoulders import is_twin
from integration.valleys import Valley

_DOUBT = 1.2  # a ratio within this factor of its limit could fall the other way in the next injection
_HEIGHT_RATIO = 20.0
_VALLEY_RATIO = 20.0  # child height / valley height, beyond which the valley is low
_HIDDEN_WIDTH = 0.5  # the share by which a peak deep in a flank may be wider than its concave part shows
# A flank's decay length, in sigmas of the peak on it.
_SLOW_FLANK = 4.0  # it outlasts the rider
_VERY_SLOW_FLANK = 10.0  # it is only background to the rider, however tall that is
_DROP_ERROR = 0.12  # the share that a drop line may add to the smaller peak
_HARMLESS_ERROR = 0.01  # the same, on a slow flank, where a skim is sure
_FAR_FLANK_ERROR = 0.02  # the same, by what is seen beyond the peak
_BUMP_VALLEY = 0.5  # of its height, that must be flank for a peak to be a mere bump on it
_NEGLIGIBLE_VALLEY = 1000.0  # rider height / valley height at which it stands on the baseline


@dataclass(frozen=True, slots=True)
class Skims:
    parents: dict[Apex, Apex]  # by rider
    doubtful: set[Apex]
    bumps: set[Apex]  # riders with no valley


@dataclass(frozen=True, slots=True)
class _Candidate:
    """Heights are above the baseline."""

    parent: Apex
    child: Apex
    valley: Valley  # on the parent's side of the child
    parent_height: float
    child_height: float
    valley_height: float
    flank_height: float  # of the lowest valley since the parent

    @property
    def child_sigma(self) -> float:
        """Compounds that elute together have one width, but a convex flank makes the child look narrower."""
        hidden = _HIDDEN_WIDTH * min(1.0, self.valley_height / self.child_height)
        return max(self.child.sigma, min(self.parent.sigma, (1 + hidden) * self.child.sigma))


def find_riders(profile: Profile, apexes: list[Apex], valleys: list[Valley], baseline: Line) -> Skims:
    """Works along the tails and then along the fronts. Each peak that is not skimmed becomes the next parent."""
    skims = Skims({}, set(), set())
    if not valleys:
        return skims
    places = [apex.top for apex in apexes] + [valley.position for valley in valleys]
    levels = [profile.level(apex.top, 0.3 * apex.sigma) for apex in apexes] + [valley.level for valley in valleys]
    net = (levels - baseline.over(np.array(places, dtype=float))).tolist()
    heights, valley_heights = net[: len(apexes)], net[len(apexes) :]
    for direction in (1, -1):
        parent, flank = None, math.inf
        for index in range(len(apexes))[::direction]:
            apex = apexes[index]
            if apex in skims.parents:
                parent = None
                continue
            if parent is not None and heights[index] > 0:
                at = index - 1 if direction > 0 else index
                flank = min(flank, valley_heights[at])
                candidate = _Candidate(
                    apexes[parent], apex, valleys[at], heights[parent], heights[index], valley_heights[at], flank
                )
                margin = _skim_margin(profile, candidate, baseline)
                if 1 / _DOUBT < margin < _DOUBT:
                    skims.doubtful.add(apex)
                if margin > 1 and (direction > 0 or apex not in skims.parents.values()):
                    skims.parents[apex] = apexes[parent]
                    if not valleys[at].is_minimum:
                        skims.bumps.add(apex)
                    continue
            if parent is not None:
                _drop_fused(skims, apexes, valley_heights, index, direction, flank)
            parent, flank = index, math.inf
    return skims


def _drop_fused(
    skims: Skims, apexes: list[Apex], valley_heights: list[float], main: int, way: int, flank: float
) -> None:
    """A skim cannot end high on the next main peak's foot, so the riders that run into it get drop lines."""
    index = main - way
    while apexes[index] in skims.parents and (skims.parents[apexes[index]].top - apexes[index].top) * way < 0:
        near, far = (valley_heights[index - 1], valley_heights[index])[::way]
        if far < min(near, flank) + 0.02 * apexes[index].prominence:
            break
        del skims.parents[apexes[index]]
        index -= way


def _skim_margin(profile: Profile, pair: _Candidate, baseline: Line) -> float:
    """The weakest of the conditions for a skim, as a ratio to its limit: above 1, skim."""
    settings, child = profile.timeline.settings, pair.child
    forced = profile.timeline.latest(("skim", "drop", "valleys"), profile.grid.time(child.top))
    ratio = pair.parent_height / pair.child_height
    if forced == "skim":
        return math.inf if ratio > 1 else 0.0
    if forced or settings.skim == "none" or settings.baseline == "valleys":
        return 0.0
    if pair.flank_height < max(3 * pair.valley.sd, pair.child_height / _NEGLIGIBLE_VALLEY):
        return 0.0
    stated = settings.tail_skim_height_ratio if pair.parent.top < child.top else settings.front_skim_height_ratio
    by_height = ratio / (stated or _HEIGHT_RATIO)
    if settings.skim_valley_ratio is not None:
        return min(by_height, settings.skim_valley_ratio * pair.valley_height / pair.child_height)
    decay = _decay_length(profile, pair, baseline) / pair.child_sigma
    added = pair.flank_height * (decay - 0.5) / (2.5 * pair.child_height)
    if stated is None and pair.parent_height * pair.parent.sigma > 0.2 * pair.child_height * child.sigma:
        by_decay = decay / (_SLOW_FLANK if pair.valley.is_wide else _VERY_SLOW_FLANK)
        # By custom a tall child over a low valley gets a drop line. Within reason it keeps it, flagged as doubtful.
        is_customary = pair.child_height > _VALLEY_RATIO * pair.flank_height and added < 2 * _DROP_ERROR
        by_height = max(by_height, min(by_decay, added / _DROP_ERROR, 1.0 if is_customary else math.inf))
    is_on_flank = not pair.valley.is_minimum and pair.valley_height > _BUMP_VALLEY * pair.child_height
    is_bump = is_on_flank and not is_twin(profile, pair.parent, child, baseline.at)
    if stated is None and ratio > 1 and is_bump and (decay or pair.flank_height > 0.3 * pair.parent_height):
        return math.inf  # a drop line would hand it the rest of the flank
    slow = math.inf if pair.valley.is_wide else decay / _SLOW_FLANK
    by_flank = max(min(slow, added / _HARMLESS_ERROR), added / _DROP_ERROR)
    if by_flank < _DOUBT and by_height > 1 / _DOUBT:
        by_flank = max(by_flank, _added_by_far_flank(profile, pair, baseline) / _FAR_FLANK_ERROR)
    return min(by_height, by_flank)


def _added_by_far_flank(profile: Profile, pair: _Candidate, baseline: Line) -> float:
    """The share that a drop line would add to the child, judged by a slow flank that comes out beyond it.

    A parent with a fast and a slow tail shows only the fast one before a close child.
    """
    parent, child = pair.parent, pair.child
    way = 1 if parent.top < child.top else -1
    places = [child.top + way * round(sigmas * pair.child_sigma) for sigmas in (4.5, 5.5, 6.5)]
    if not baseline.x[0] < places[-1] < baseline.x[-1]:
        return 0.0
    near, mid, far = (profile.level(at, 0.4 * child.sigma) - baseline.at(at) for at in places)
    if not pair.flank_height > near > mid > far > max(0.3 * near, 3 * pair.valley.sd):
        return 0.0
    # The child has a tail of its own, shaped like its parent's.
    at = parent.top + way * min(round(4.5 * parent.sigma), abs(pair.valley.position - parent.top))
    own = (profile.level(at, 0.2 * parent.sigma) - baseline.at(at)) / pair.parent_height
    return (near / pair.child_height - own) * 9 / 2.5  # under nine sigmas, against a Gaussian's area


def _decay_length(profile: Profile, pair: _Candidate, baseline: Line) -> float:
    """Over how many samples the parent's flank falls by a factor e, just above the valley.

    Zero if the flank has died away well before the valley, which then stands on something else.
    """
    top, valley = pair.parent.top, pair.valley.position
    positions = np.arange(valley, top, (1 + abs(top - valley) // 200) * (1 if top > valley else -1))
    if positions.size < 2:
        return 0.0
    flank = profile.signal[positions] - baseline.over(positions)
    envelope = np.minimum.accumulate(flank[::-1])[::-1]
    low = 1.3 * pair.flank_height
    high = min(math.e * low, 0.8 * pair.parent_height)
    if high < 1.15 * low:
        return 0.0
    near, far = np.interp([low, high], envelope, np.abs(positions - valley)).tolist()
    decay = float(far - near) / math.log(high / low)
    # Over a baseline that is drawn sloping, a level stretch only seems to fall.
    above = valley + round(math.copysign(near, top - valley))
    is_level = profile.drop(above, valley, 0.2 * pair.child.sigma) < 0.1 * pair.flank_height - 2 * pair.valley.sd
    if is_level and pair.valley_height == pair.flank_height:
        return 0.0
    return decay if near < 2 * decay + 8 * pair.child.sigma else 0.0
