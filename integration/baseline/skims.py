"""Drop line or skim: which peaks ride on the flank of a larger one.

Riders are taken off the trace before their parent's baseline is drawn. So a parent's area does not depend on whether a
small peak on its tail is found, and a rider's does not depend on where its parent ends.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from integration.detection.apexes import Apex
from integration.signal.resampled_trace import ResampledTrace

_REACH_SIGMAS = 150.0  # of the parent: the longest solvent tails end by then
_FUSED_SIGMAS = 4.0  # of each peak: closer, they share a valley
# A child is skimmed if it is small, and the flank that goes on beyond it would add much to its area.
_LEAST_RATIO = 8.0  # parent over child; vendors' systems drop a line at smaller ratios, and labs expect that
_APART_SIGMAS = 7.0  # of each peak
_LEAST_RATIO_APART = 3.0  # behind a wide valley, only a slow tail can be that flank
_TRACE_RATIO = 100.0  # there, a child so small must not decide where its parent's tail ends
_HIGH_VALLEY = 0.1  # of such a child's height: where Gaussians would be resolved, this too shows a slow tail
_LEAST_FLANK = 0.02  # of the child's height: a lower flank adds about 5 % to it, or less
_RATIO_TIMES_FLANK = 4.0  # so at a ratio of 20 it must have a fifth, and at 200 a fiftieth
_SLOWEST_FLANK = 4.0  # a flank is at most this many times its fall within the child's surroundings
_WIDTH_RATIO = 6.0  # a parent so much broader is background to the child, however tall that is
_DOUBT = 1.2  # a choice within this factor of its limit could fall the other way in the next injection
_MOST_GENERATIONS = 3  # riders on riders; each generation costs a pass over the trace


@dataclass(slots=True)
class Choice:
    """How one peak is separated from its larger neighbours."""

    generation: int = 0  # 0 on the baseline, 1 on a peak of generation 0, and so on
    parent: Apex | None = None
    is_doubtful: bool = False
    tail_length: float = 0.0  # how far it lies behind a parent, off which the settings forbid skimming it


def choose_skims(trace: ResampledTrace, apexes: list[Apex]) -> dict[Apex, Choice]:
    """Fused peaks of like size form a unit, which is skimmed as a whole or not at all."""
    choices = {apex: Choice() for apex in apexes}
    units = [[apex] for apex in apexes[:1]]
    for before, after in pairwise(apexes):
        if _are_fused(before, after) and not _are_unlike(trace, before, after):
            units[-1].append(after)
        else:
            units.append([after])
    carried = []
    for ordered in (units, units[::-1]):
        # The units whose flanks may reach this far, the nearest last. Each is known by its largest peak.
        parents: list[Apex] = []
        for unit in ordered:
            while parents and not _carries(trace, parents[-1], unit, choices):
                parents.pop()
            carried += [(parents[-1], apex) for apex in unit if parents]
            parents.append(max(unit, key=lambda apex: apex.height))
    for _ in range(_MOST_GENERATIONS):
        for parent, apex in carried:
            generation = min(choices[parent].generation + 1, _MOST_GENERATIONS)
            choices[apex].generation = max(choices[apex].generation, generation)
    return choices


def _are_fused(one: Apex, other: Apex) -> bool:
    return abs(one.top - other.top) < _FUSED_SIGMAS * (one.sigma_towards(other.top) + other.sigma_towards(one.top))


def _are_unlike(trace: ResampledTrace, one: Apex, other: Apex) -> bool:
    return "bump" in (one.shape, other.shape) or _margin(trace, one, other) > 1 or _margin(trace, other, one) > 1


def _carries(trace: ResampledTrace, parent: Apex, unit: list[Apex], choices: dict[Apex, Choice]) -> bool:
    """It also notes the parent for each peak of the unit."""
    margin = min([_margin(trace, parent, child) for child in unit])
    for child in unit:
        choice = choices[child]
        choice.is_doubtful |= 1 / _DOUBT < margin < _DOUBT
        if margin > 1:
            choice.parent = parent
        elif _is_overruled(trace, parent, child) and _automatic_margin(parent, child) > 1:
            choice.tail_length = child.top - parent.top
    return margin > 1


def _flank_beyond(parent: Apex, child: Apex) -> float:
    """The flank on the far side of the child, as a share of the child's own height.

    A flank lies above the signal on the parent's other side, and goes on falling. A sloping baseline does one or the
    other.
    """
    far = parent.top < child.top
    foot = child.feet[far]
    return min(foot - parent.floors[not far], _SLOWEST_FLANK * (foot - child.floors[far])) / child.core


def _automatic_margin(parent: Apex, child: Apex) -> float:
    """The weakest condition for a skim, as a ratio to its limit: above 1, skim."""
    if child.shape == "shoulder" or abs(parent.top - child.top) > _REACH_SIGMAS * max(parent.front, parent.back):
        return 0.0
    taller, wider = parent.height / child.height, (parent.front + parent.back) / (child.front + child.back)
    if child.shape == "bump" and taller > 1 and wider * _WIDTH_RATIO > 1:
        return math.inf  # a drop line would hand it the rest of the flank
    ratio, flank = taller * min(wider, 1), _flank_beyond(parent, child)
    if child.top - parent.top > _APART_SIGMAS * (parent.back + child.front):
        by_size = max(min(ratio / _LEAST_RATIO_APART, flank / _LEAST_FLANK), ratio / _TRACE_RATIO)
    else:
        by_size = min(ratio / _LEAST_RATIO, flank / _LEAST_FLANK, ratio * flank / _RATIO_TIMES_FLANK)
        if child.top > parent.top and not _are_fused(parent, child):
            valley = (child.feet[0] - child.feet[1]) / child.core
            by_size = max(by_size, min(ratio / _TRACE_RATIO, valley / _HIGH_VALLEY))
    return max(by_size, min(wider / _WIDTH_RATIO, taller * wider * _LEAST_RATIO))


def _stated_ratio(trace: ResampledTrace, parent: Apex, child: Apex) -> float | None:
    settings = trace.timeline.settings
    return settings.tail_skim_height_ratio if parent.top < child.top else settings.front_skim_height_ratio


def _is_overruled(trace: ResampledTrace, parent: Apex, child: Apex) -> bool:
    if trace.timeline.leaves_skims_alone:
        return False
    stated = _stated_ratio(trace, parent, child) or trace.timeline.settings.skim_valley_ratio
    return bool(stated or trace.timeline.separation(trace.grid.time(child.top)))


def _margin(trace: ResampledTrace, parent: Apex, child: Apex) -> float:
    """`_automatic_margin`, unless settings or events decide."""
    automatic = _automatic_margin(parent, child)
    if not _is_overruled(trace, parent, child):
        return automatic
    floor = parent.floors[parent.top > child.top]
    parent_height, child_height = (trace.level(apex.top, apex.blur / 2) - floor for apex in (parent, child))
    forced = trace.timeline.separation(trace.grid.time(child.top))
    is_on_flank = _are_fused(parent, child) or automatic > 1
    if child_height <= 0 or forced:
        return math.inf if forced == "skim" and is_on_flank and parent_height > child_height else 0.0
    by_height = parent_height / child_height / (_stated_ratio(trace, parent, child) or _LEAST_RATIO)
    if valley_ratio := trace.timeline.settings.skim_valley_ratio:
        return min(by_height, valley_ratio * (child.feet[parent.top > child.top] - floor) / child_height)
    return by_height if is_on_flank else 0.0


def skim_reason(trace: ResampledTrace, child: Apex, choice: Choice) -> str:
    if not (parent := choice.parent):
        return "The method's settings or events rule out a skim."
    other = f"the peak at {trace.grid.time(parent.top) / 60:.2f} min"
    if _is_overruled(trace, parent, child):
        return f"The method's settings or events ask for a skim off {other}."
    if child.shape == "bump":
        return f"It has no maximum of its own on the flank of {other}."
    wider = (parent.front + parent.back) / (child.front + child.back)
    if wider > _WIDTH_RATIO:
        return f"It stands on {other}, which is {wider:.0f} times as broad."
    reason = f"It stands on {other}, which is {parent.height / child.height:.0f} times as high."
    if (flank := _flank_beyond(parent, child)) > _LEAST_FLANK:
        reason += f" The flank goes on beyond it, at {100 * flank:.0f} % of its height."
    return reason
