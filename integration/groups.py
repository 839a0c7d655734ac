"""Baseline points: where a cluster comes down to the baseline, and so falls into groups. Positions are in samples.

A valley above the cluster's chord is either the peaks' own overlap, which calls for a drop line, or background
that has risen under them. It is taken for background only on evidence.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.clusters import Cluster
from integration.detection import Apex
from integration.lines import Line
from integration.profile import Profile
from integration.riders import find_riders
from integration.valleys import Valley

RESOLVED_SHARE = 0.01  # of the lower peak: an overlap that is negligible
_CONTACT_SDS = 2.0
# A valley this many times higher than its overlap stands on background.
_UNEXPLAINED = 4.0
_UNEXPLAINED_AMONG_TAILS = 100.0
_GENTLE_BEND = 0.004  # of the peaks' own curvature: the most that background may have
_PLATEAU_SIGMAS = 30.0  # on each side of a valley
_PLATEAU_FLATNESS = 0.75
_TAILING = 1.8  # the end's distance from the apex over the start's
_TAIL_SHARE = 0.3  # n sigmas after its apex, a tail is at most this share of the height, over n
_TAIL_SIGMAS = 50.0
_TAIL_PEAKS = 20
_LONG_GAP_SIGMAS = 30.0  # over which a tail falls by a fifth or more
_LEVEL_GAP_SIGMAS = 4.0  # the bottom of any valley is level over less
_FRONT_SIGMAS = 10.0


@dataclass(slots=True)
class Group:
    """Peaks that share one baseline."""

    apexes: list[Apex]
    valleys: list[Valley]
    start: int
    end: int
    lifts: tuple[float, float] = (0.0, 0.0)
    code: str = "BB"

    @property
    def reach(self) -> float:
        """Of the smoothing that shows the baseline beside these peaks."""
        return 0.4 * min(self.apexes[0].sigma, self.apexes[-1].sigma)


def find_groups(profile: Profile, found: list[tuple[Cluster, list[Valley]]]) -> list[Group]:
    clusters = [cluster for cluster, _ in found]
    edges = [0, *((before.end + after.start) // 2 for before, after in pairwise(clusters)), profile.last]
    groups = []
    for (cluster, valleys), (low, high) in zip(found, pairwise(edges), strict=False):
        start = max(low, cluster.start - margin(cluster.apexes[0], cluster.start))
        end = min(high, cluster.end + margin(cluster.apexes[-1], cluster.end))
        groups += _divide(profile, Group(cluster.apexes, valleys, start, end))
    for time_s in profile.timeline.baseline_times_s:
        at = round(profile.grid.position(time_s))
        groups = [part for group in groups for part in _forced_apart(group, at)]
    return groups


def margin(apex: Apex, end: int) -> int:
    """A foot goes on a little after it is lost in the noise."""
    distance = abs(end - apex.top)
    return round(max(0.8 * apex.sigma, 0.2 * distance, 3.5 * apex.sigma - distance))


def chord_across(profile: Profile, group: Group) -> Line:
    first, last = (profile.level(end, group.reach) for end in (group.start, group.end))
    return Line.straight(group.start, first - group.lifts[0], group.end, last - group.lifts[1])


def _divide(profile: Profile, whole: Group) -> list[Group]:
    """Parts a cluster at the valleys that are on the baseline, the surest first."""
    done, pending = [], [whole]
    while pending:
        group = pending.pop()
        index = _baseline_valley(profile, group) if group.valleys else None
        if index is None:
            done.append(group)
            continue
        valley = group.valleys[index]
        lower = min(group.apexes[index].prominence, group.apexes[index + 1].prominence)
        is_forced = _valley_rule(profile, valley) == "valleys"
        lift = valley.overlap / 2 if valley.overlap < RESOLVED_SHARE * lower and not is_forced else 0.0
        at = valley.position
        early = Group(group.apexes[: index + 1], group.valleys[:index], group.start, at)
        late = Group(group.apexes[index + 1 :], group.valleys[index + 1 :], at, group.end)
        early.end, late.start = _trimmed(profile, early.apexes, -1, valley), _trimmed(profile, late.apexes, 0, valley)
        early.lifts, late.lifts = (
            (group.lifts[0], lift * (early.end == at)),
            (lift * (late.start == at), group.lifts[1]),
        )
        pending += [late, early]
    return done


def _trimmed(profile: Profile, apexes: list[Apex], side: int, valley: Valley) -> int:
    """A wide, flat valley is baseline, and belongs to neither peak, unless a flank may still be running into it."""
    apex, at = apexes[side], valley.position
    end = max(at, apex.start - margin(apex, apex.start)) if side == 0 else min(at, apex.end + margin(apex, apex.end))
    is_down = (
        len(apexes) == 1 or profile.drop(end, at, 0.3 * apex.sigma) < RESOLVED_SHARE * apex.prominence + 4 * valley.sd
    )
    return end if is_down else at


def _valley_rule(profile: Profile, valley: Valley) -> str | None:
    timeline = profile.timeline
    event = timeline.latest(("valleys", "drop", "skim"), profile.grid.time(valley.position))
    return event or ("valleys" if timeline.settings.baseline == "valleys" else None)


def _baseline_valley(profile: Profile, group: Group) -> int | None:
    chord = chord_across(profile, group)
    under = chord.over(np.array([valley.position for valley in group.valleys], dtype=float)).tolist()
    heights = [valley.level - level for valley, level in zip(group.valleys, under, strict=True)]
    lowest = min(range(len(heights)), key=lambda i: heights[i] - _CONTACT_SDS * group.valleys[i].sd)
    if heights[lowest] < _CONTACT_SDS * group.valleys[lowest].sd:
        return lowest
    raised = []
    for index, (valley, height) in enumerate(zip(group.valleys, heights, strict=True)):
        rule = _valley_rule(profile, valley)
        if rule == "valleys" and valley.is_minimum:
            return index
        if rule is None and (
            _is_resolved(profile, group, index, height) or _is_on_plateau(profile, group, index, chord, height)
        ):
            raised.append(index)
    if not raised:
        return None
    parents = find_riders(profile, group.apexes, group.valleys, chord).parents
    # A tail may carry riders for minutes; a front is never long.
    parents = {rider: peak for rider, peak in parents.items() if peak.top - rider.top < _FRONT_SIGMAS * peak.sigma}
    carriers = [parents.get(apex, apex) for apex in group.apexes]
    free = [index for index in raised if carriers[index] is not carriers[index + 1]]
    middle = len(heights) / 2
    return min(free, key=lambda index: (group.valleys[index].overlap, abs(index - middle)), default=None)


def _is_resolved(profile: Profile, group: Group, index: int, height: float) -> bool:
    """Whether the peaks on both sides have come down, so that the valley's height is not theirs."""
    valley, (before, after) = group.valleys[index], group.apexes[index : index + 2]
    if not valley.is_minimum or height < _UNEXPLAINED * valley.feet:
        return False
    gap = after.start - before.end
    is_apart = valley.is_wide and gap > _sigma_around(group, index) and not _is_beside_shoulder(group, index)
    is_deep = valley.overlap < 5 * RESOLVED_SHARE * min(before.prominence, after.prominence)
    bend = 2 * height / ((valley.position - group.start) * (group.end - valley.position))
    is_gentle = bend < _GENTLE_BEND * min(apex.prominence / apex.sigma**2 for apex in (before, after))
    if not (is_apart or (is_deep and is_gentle and height > _UNEXPLAINED * valley.overlap)):
        return False
    nearby = group.apexes[max(0, index + 1 - _TAIL_PEAKS) : index + _TAIL_PEAKS // 4]
    strong = 0.1 * max(apex.prominence for apex in nearby)
    if not any(a.prominence > strong and a.end - a.top > _TAILING * (a.top - a.start) for a in nearby):
        return True
    # The far tail of a tailing peak looks flat. It cannot be told from background, and by custom counts as peak.
    if not is_apart and height < _UNEXPLAINED_AMONG_TAILS * (valley.overlap - 3 * valley.sd):
        return False
    least_fall = 0.2 * height * min(1.0, gap / (_LONG_GAP_SIGMAS * before.sigma))
    if (
        gap > _LEVEL_GAP_SIGMAS * before.sigma
        and valley.is_wide
        and profile.drop(before.end, after.start, group.reach) < least_fall
    ):
        return True
    distances = ((apex, (valley.position - apex.top) / apex.sigma) for apex in nearby)
    tails = [_TAIL_SHARE * apex.prominence / sigmas for apex, sigmas in distances if 0 < sigmas < _TAIL_SIGMAS]
    # Where the valley's own shape shows no floor, the tails of several peaks may together make it up.
    return height >= (sum(tails) if valley.overlap > height else max(tails, default=0.0))


def _is_beside_shoulder(group: Group, index: int) -> bool:
    """A shoulder ends on its parent's flank, so its end does not show that the parent has come down."""
    return any(
        0 <= other < len(group.apexes)
        and not group.valleys[min(own, other)].is_minimum
        and group.apexes[own].prominence < group.apexes[other].prominence
        for own, other in ((index, index - 1), (index + 1, index + 2))
    )


def _sigma_around(group: Group, index: int) -> float:
    """The width against which a valley is judged. Small bumps look narrower than the peaks that they are."""
    around = group.apexes[max(0, index - 2) : index + 4]
    substantial = 0.05 * max(apex.prominence for apex in around)
    return max(
        *(apex.sigma for apex in around if apex.prominence >= substantial),
        group.apexes[index].sigma,
        group.apexes[index + 1].sigma,
    )


def _is_on_plateau(profile: Profile, group: Group, index: int, chord: Line, height: float) -> bool:
    """Whether a valley lies on a hump far broader than the peaks beside it, and far higher than their feet."""
    valley, reach = group.valleys[index], round(_PLATEAU_SIGMAS * _sigma_around(group, index))
    start, end = valley.position - reach, valley.position + reach
    if start < group.start or end > group.end:
        return False
    floor = profile.smoothed(start, end, group.reach) - chord.over(np.arange(start, end + 1))
    return bool(floor.min() > _PLATEAU_FLATNESS * height)


def _forced_apart(group: Group, at: int) -> list[Group]:
    """With a baseline point at `at`. A side that is left without an apex is baseline."""
    if not group.start < at < group.end:
        return [group]
    count = sum(apex.top < at for apex in group.apexes)
    early = Group(group.apexes[:count], group.valleys[: max(count - 1, 0)], group.start, at, code=group.code[0] + "F")
    late = Group(group.apexes[count:], group.valleys[count:], at, group.end, code="F" + group.code[1])
    return [part for part in (early, late) if part.apexes]
