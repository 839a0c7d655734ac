"""Drop or skim: which peaks of a cluster ride on the flank of a larger one. Positions are in samples."""

from dataclasses import dataclass

import numpy as np

from integration.detection import Apex
from integration.lines import Line
from integration.profile import Profile
from integration.valleys import Valley

_DOUBT = 1.2  # a ratio within this factor of its limit could fall the other way in the next injection
_SLOW_FLANK = 1.0  # decay length of the parent over the rider's sigma
_NEGLIGIBLE_VALLEY = 1000.0  # rider height / valley height at which it stands on the baseline


@dataclass(frozen=True, slots=True)
class Skims:
    parents: dict[Apex, Apex]  # by rider
    doubtful: set[Apex]


def find_riders(profile: Profile, apexes: list[Apex], valleys: list[Valley], baseline: Line) -> Skims:
    skims = Skims({}, set())
    if not valleys:
        return skims
    under = baseline.over(
        np.array([apex.top for apex in apexes] + [valley.position for valley in valleys], dtype=float)
    )
    levels = [profile.level(apex.top, 0.3 * apex.sigma) for apex in apexes] + [valley.level for valley in valleys]
    net = (levels - under).tolist()
    heights, valley_heights = net[: len(apexes)], net[len(apexes) :]
    settings = profile.timeline.settings
    for direction, height_ratio in ((1, settings.tail_skim_height_ratio), (-1, settings.front_skim_height_ratio)):
        parent = None
        for index in range(len(apexes))[::direction]:
            apex = apexes[index]
            if apex in skims.parents:
                parent = None
                continue
            if parent is not None and heights[parent] > heights[index] > 0:
                between = index - 1 if direction > 0 else index
                ratio = heights[parent] / heights[index] / height_ratio
                valley = (valleys[between], valley_heights[between])
                margin = _skim_margin(profile, (apexes[parent], apex), ratio, heights[index], valley, baseline)
                if 1 / _DOUBT < margin < _DOUBT:
                    skims.doubtful.add(apex)
                if margin > 1:
                    skims.parents[apex] = apexes[parent]
                    continue
            parent = index
    for rider, carrier in skims.parents.items():
        while carrier in skims.parents:
            carrier = skims.parents[rider] = skims.parents[carrier]
    return skims


def _skim_margin(
    profile: Profile,
    pair: tuple[Apex, Apex],
    height_margin: float,
    height: float,
    valley: tuple[Valley, float],
    baseline: Line,
) -> float:
    """The weakest of the conditions for a skim, as a ratio to its limit: above 1, skim."""
    (parent, child), (where, valley_height) = pair, valley
    settings = profile.timeline.settings
    forced = profile.timeline.latest(("skim", "drop", "valleys"), profile.grid.time(child.top))
    if forced == "skim":
        return np.inf
    if forced or settings.skim == "none" or settings.baseline == "valleys":
        return 0.0
    if height_margin < 1 / _DOUBT or valley_height < max(3 * where.sd, height / _NEGLIGIBLE_VALLEY):
        return 0.0
    if settings.skim_valley_ratio is not None:
        return min(height_margin, settings.skim_valley_ratio * valley_height / height)
    decay = _decay_length(profile, parent.top, where.position, valley_height, baseline)
    return min(height_margin, decay / (_SLOW_FLANK * child.sigma))


def _decay_length(profile: Profile, top: int, valley: int, valley_height: float, baseline: Line) -> float:
    """Over how many samples the parent's flank falls by a factor e, just above the valley."""
    first, last = sorted((top, valley))
    positions = np.arange(first, last + 1, max(1, (last - first) // 200))
    flank = (profile.signal[positions] - baseline.over(positions.astype(float)))[:: 1 if top < valley else -1]
    falling = np.minimum.accumulate(flank)[::-1]
    places = np.interp([1.3 * valley_height, 1.3 * np.e * valley_height], falling, positions)
    return float(places[1] - places[0])
