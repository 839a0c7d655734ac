"""From clusters to regions: baseline points, drop lines and skims. Positions are in samples."""

import math
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from integration.clusters import Cluster, stride_at
from integration.detection import Apex
from integration.lines import Footing, Line, draw_baseline, draw_skim, kept_under
from integration.profile import Profile
from integration.regions import Region
from integration.results import PeakKind
from integration.riders import Skims, find_riders
from integration.valleys import Valley

_RESOLVED_SHARE = 0.01  # of the lower peak: with less overlap than this, a valley may be a baseline point
_UNEXPLAINED = 100.0  # a valley this many times higher than its overlap stands on background
_PLATEAU_SIGMAS = 30.0  # on each side of a valley
_PLATEAU_FLATNESS = 0.75
_TAILING = 1.8  # the end's distance from the apex over the start's
_TAIL_SHARE = 0.3  # n sigmas after its apex, a tail is at most this share of the height, over n
_TAIL_SIGMAS = 50.0
_TAIL_PEAKS = 20
_LONG_GAP_SIGMAS = 30.0  # over which a tail falls by a fifth or more
_FRONT_SIGMAS = 10.0
_CONTACT_SDS = 2.0
_BLIND_FALL = 3.0
_HEMMED_IN_SDS = 1.5  # added where neighbours hide how the baseline bends
_RIDER_FEET = 0.002  # of its height: what a rider's feet lift the skim by
_GAUSSIAN_SIGMAS = 5.0
_WING_SHARE = 3e-4  # of the height
_STRONG_SDS = 200.0
_CUT_OFF_SHARE = 0.005  # of its height, that a peak must still have where the data ends
_DROP_ERROR = 0.3  # area misplaced by a drop line, in valley height x sigma
_SKIM_ERROR = 0.1  # of the area between a curved skim and a straight one


@dataclass(slots=True)
class _Group:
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


def draw_regions(profile: Profile, found: list[tuple[Cluster, list[Valley]]]) -> list[Region]:
    clusters = [cluster for cluster, _ in found]
    edges = [0, *((before.end + after.start) // 2 for before, after in pairwise(clusters)), profile.last]
    groups = []
    for (cluster, valleys), (low, high) in zip(found, pairwise(edges), strict=False):
        start = max(low, cluster.start - _margin(cluster.apexes[0], cluster.start))
        end = min(high, cluster.end + _margin(cluster.apexes[-1], cluster.end))
        groups += _divide(profile, _Group(cluster.apexes, valleys, start, end))
    for time_s in profile.timeline.baseline_times_s:
        at = round(profile.grid.position(time_s))
        groups = [part for group in groups for part in _forced_apart(group, at)]
    regions = []
    for index, group in enumerate(groups):
        before = groups[index - 1].end if index else 0
        after = groups[index + 1].start if index + 1 < len(groups) else profile.last
        regions += _regions(profile, group, group.start - before, after - group.end)
    return regions


def _margin(apex: Apex, end: int) -> int:
    """A foot goes on a little after it is lost in the noise."""
    distance = abs(end - apex.top)
    return round(max(0.8 * apex.sigma, 0.2 * distance, 3.5 * apex.sigma - distance))


def _chord(profile: Profile, group: _Group) -> Line:
    first, last = (profile.level(end, group.reach) for end in (group.start, group.end))
    return Line.straight(group.start, first - group.lifts[0], group.end, last - group.lifts[1])


def _divide(profile: Profile, whole: _Group) -> list[_Group]:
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
        lift = valley.overlap / 2 if valley.overlap < _RESOLVED_SHARE * lower and not is_forced else 0.0
        at = valley.position
        early = _Group(group.apexes[: index + 1], group.valleys[:index], group.start, at)
        late = _Group(group.apexes[index + 1 :], group.valleys[index + 1 :], at, group.end)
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
    end = max(at, apex.start - _margin(apex, apex.start)) if side == 0 else min(at, apex.end + _margin(apex, apex.end))
    is_minor = apex.prominence < 0.1 * max(other.prominence for other in apexes)
    is_down = (
        len(apexes) == 1 or profile.drop(end, at, 0.3 * apex.sigma) < _RESOLVED_SHARE * apex.prominence + 4 * valley.sd
    )
    return end if is_down and not is_minor else at


def _valley_rule(profile: Profile, valley: Valley) -> str | None:
    timeline = profile.timeline
    event = timeline.latest(("valleys", "drop", "skim"), profile.grid.time(valley.position))
    return event or ("valleys" if timeline.settings.baseline == "valleys" else None)


def _baseline_valley(profile: Profile, group: _Group) -> int | None:
    chord = _chord(profile, group)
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
        is_resolved = height > max(4 * valley.overlap, _UNEXPLAINED * (valley.overlap - 3 * valley.sd))
        gap = group.apexes[index + 1].start - group.apexes[index].end
        is_apart = valley.is_wide and gap > _sigma_around(group, index) and height > 4 * valley.feet
        is_resolved = (is_resolved or is_apart) and not _may_be_tail(profile, group, index, height)
        if rule is None and (is_resolved or _is_on_plateau(profile, group, index, chord, height)):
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


def _may_be_tail(profile: Profile, group: _Group, index: int, height: float) -> bool:
    """The far tail of a tailing peak looks flat. It cannot be told from background, and by custom counts as peak."""
    valley, (before, after) = group.valleys[index], group.apexes[index : index + 2]
    least = 0.2 * height * min(1.0, (after.start - before.end) / (_LONG_GAP_SIGMAS * before.sigma))
    if valley.is_wide and profile.drop(before.end, after.start, group.reach) < least:
        return False
    nearby = group.apexes[max(0, index + 1 - _TAIL_PEAKS) : index + _TAIL_PEAKS // 4]
    strong = 0.1 * max(apex.prominence for apex in nearby)
    if not any(a.prominence > strong and a.end - a.top > _TAILING * (a.top - a.start) for a in nearby):
        return False
    distances = ((apex, (valley.position - apex.top) / apex.sigma) for apex in nearby)
    return any(0 < sigmas < _TAIL_SIGMAS and height * sigmas < _TAIL_SHARE * a.prominence for a, sigmas in distances)


def _sigma_around(group: _Group, index: int) -> float:
    """The width against which a valley is judged. Small bumps look narrower than the peaks that they are."""
    tallest = max(group.apexes[max(0, index - 2) : index + 4], key=lambda apex: apex.prominence)
    return max(tallest.sigma, group.apexes[index].sigma, group.apexes[index + 1].sigma)


def _is_on_plateau(profile: Profile, group: _Group, index: int, chord: Line, height: float) -> bool:
    """Whether a valley lies on a hump far broader than the peaks beside it, and far higher than their feet."""
    valley, reach = group.valleys[index], round(_PLATEAU_SIGMAS * _sigma_around(group, index))
    start, end = valley.position - reach, valley.position + reach
    if start < group.start or end > group.end:
        return False
    floor = profile.smoothed(start, end, group.reach) - chord.over(np.arange(start, end + 1))
    return bool(floor.min() > _PLATEAU_FLATNESS * height)


def _forced_apart(group: _Group, at: int) -> list[_Group]:
    """With a baseline point at `at`. A side that is left without an apex is baseline."""
    if not group.start < at < group.end:
        return [group]
    count = sum(apex.top < at for apex in group.apexes)
    early = _Group(group.apexes[:count], group.valleys[: max(count - 1, 0)], group.start, at, code=group.code[0] + "F")
    late = _Group(group.apexes[count:], group.valleys[count:], at, group.end, code="F" + group.code[1])
    return [part for part in (early, late) if part.apexes]


def _reach_for(profile: Profile, group: _Group) -> float:
    """Beside strong peaks, smoothing would do more harm than the noise."""
    is_strong = min(apex.prominence for apex in group.apexes) > _STRONG_SDS * profile.scales.noise
    return group.reach / 3 if is_strong else group.reach


def _regions(profile: Profile, group: _Group, room_before: int, room_after: int) -> list[Region]:
    start = Footing(group.start, 0 if group.code[0] == "F" else room_before, group.lifts[0])
    end = Footing(group.end, 0 if group.code[1] == "F" else room_after, group.lifts[1])
    if end.position <= start.position:
        return []
    reach = _reach_for(profile, group)
    baseline, level_sd = draw_baseline(profile, start, end, reach)
    level_sd = math.hypot(
        level_sd, *group.lifts, _HEMMED_IN_SDS * level_sd * (min(room_before, room_after) < 4 * reach)
    )
    baseline = _levelled_if_cut_off(profile, group, baseline)
    baseline = kept_under(profile, baseline, reach)
    skims = find_riders(profile, group.apexes, group.valleys, baseline)
    carriers = [skims.parents.get(apex, apex) for apex in group.apexes]
    mains = [apex for apex in group.apexes if apex not in skims.parents]
    drops = [valley for valley, pair in zip(group.valleys, pairwise(carriers), strict=True) if pair[0] is not pair[1]]
    regions = _dropped(
        profile, _Group(mains, drops, group.start, group.end, code=group.code), baseline, level_sd, skims
    )
    if skims.parents:
        for run, rooms in _rider_runs(group, carriers):
            regions += _skimmed(profile, run, rooms, baseline, skims)
    return regions


def _levelled_if_cut_off(profile: Profile, group: _Group, baseline: Line) -> Line:
    """Where the data ends on a peak's flank, the baseline is held level from the peak's other end."""
    for side, apex, edge in ((0, group.apexes[0], 0), (1, group.apexes[-1], profile.last)):
        end, outward = (group.start, group.end)[side], 2 * side - 1
        stride = stride_at(apex, edge)
        if abs(edge - end) > 3 * stride or abs(edge - apex.top) < 2:
            continue
        stride = min(math.ceil(apex.sigma), abs(edge - apex.top) // 2)
        here, there = (baseline.y.item(-1), baseline.y.item(0))[::outward]
        still_falling = profile.level(edge - 2 * outward * stride, stride / 2) - profile.level(edge, 0)
        least = max(_CUT_OFF_SHARE * apex.prominence, 5 * profile.sd(1, edge))
        is_own = apex.prominence > 0.2 * (here - there) or abs(edge - apex.top) < 3 * apex.sigma
        if is_own and here - there > least and still_falling > max(least / 3, 0.05 * (here - there)):
            group.start, group.end = (edge, group.end) if side == 0 else (group.start, edge)
            group.code = "E" + group.code[1] if side == 0 else group.code[0] + "E"
            return Line.straight(group.start, there, group.end, there)
    return baseline


def _dropped(profile: Profile, group: _Group, line: Line, level_sd: float, skims: Skims) -> list[Region]:
    """One region for each apex, with drop lines between them."""
    grid = profile.grid
    edges = [group.start, *(valley.position for valley in group.valleys), group.end]
    letters = [group.code[0], *("V" if valley.is_minimum else "S" for valley in group.valleys), group.code[1]]
    errors = [0.0] * len(edges)
    for index, valley in enumerate(group.valleys):
        sigma = (group.apexes[index].sigma + group.apexes[index + 1].sigma) / 2
        errors[index + 1] = _DROP_ERROR * (valley.level - line.at(valley.position)) * sigma * grid.step_s
    timed = Line(np.array([grid.time(x) for x in line.x.tolist()]), line.y)
    regions = []
    for index, apex in enumerate(group.apexes):
        if edges[index + 1] <= edges[index]:
            continue
        code = letters[index] + letters[index + 1]
        kind: PeakKind = "rider" if apex in skims.parents else "peak"
        if kind == "peak" and "S" in code and _is_shoulder(profile, apex, edges[index : index + 2], line):
            kind = "shoulder"
        facts = {"skim_or_drop": apex in skims.doubtful, "cut_off": "E" in group.code}
        regions.append(
            Region(
                timed.between(grid.time(edges[index]), grid.time(edges[index + 1])),
                grid.time(apex.top),
                apex.sigma * grid.step_s,
                kind,
                code,
                frozenset(name for name, holds in facts.items() if holds),
                level_sd,
                math.hypot(*errors[index : index + 2], _wing_sd(profile, apex)),
                (index > 0, index < len(group.valleys)),
            )
        )
    return regions


def _wing_sd(profile: Profile, apex: Apex) -> float:
    """A side that could be followed far beyond a Gaussian's goes on unseen, the farther the more."""
    beyond = sum(max(0.0, abs(end - apex.top) - _GAUSSIAN_SIGMAS * apex.sigma) for end in (apex.start, apex.end))
    return (3 * profile.sd(apex.sigma, apex.top) + _WING_SHARE * apex.prominence) * beyond * profile.grid.step_s


def _is_shoulder(profile: Profile, apex: Apex, ends: list[int], line: Line) -> bool:
    top, *sides = (profile.level(at, 0.2 * apex.sigma) - line.at(at) for at in (apex.top, *ends))
    return top < 1.05 * max(sides)


def _rider_runs(group: _Group, carriers: list[Apex]) -> list[tuple[_Group, tuple[int, int]]]:
    """Riders that overlap each other share one skim. Each run comes with the free flank before and after it."""
    runs = []
    edges = [group.start, *(valley.position for valley in group.valleys), group.end]
    for (is_rider, parent), members in groupby(
        range(len(carriers)), key=lambda i: (carriers[i] is not group.apexes[i], carriers[i])
    ):
        if not is_rider:
            continue
        indexes = list(members)
        on_tail = parent.top < group.apexes[indexes[0]].top
        low, high = (parent.right, edges[indexes[-1] + 1]) if on_tail else (edges[indexes[0]], parent.left)
        parts: list[_Group] = []
        for index in indexes:
            apex = group.apexes[index]
            if parts and _are_fused(parts[-1].apexes[-1], group.valleys[index - 1], apex):
                parts[-1].apexes.append(apex)
                parts[-1].valleys.append(group.valleys[index - 1])
                parts[-1].end = apex.end
            else:
                parts.append(_Group([apex], [], apex.start, apex.end, code="TT"))
        limits = [low, *((before.end + after.start) // 2 for before, after in pairwise(parts)), high]
        for part, (first, last) in zip(parts, pairwise(limits), strict=True):
            part.start = max(first, part.start - round(1.5 * part.apexes[0].sigma))
            part.end = min(last, part.end + round(1.5 * part.apexes[-1].sigma))
        befores, afters = [low, *(part.end for part in parts)], [*(part.start for part in parts[1:]), high]
        runs += [
            (part, (part.start - before, after - part.end))
            for part, before, after in zip(parts, befores, afters, strict=False)
            if part.end > part.start
        ]
    return runs


def _are_fused(before: Apex, valley: Valley, after: Apex) -> bool:
    are_close = after.start - before.end < (before.sigma + after.sigma) / 2
    return are_close and valley.overlap > 2 * _RESOLVED_SHARE * min(before.prominence, after.prominence)


def _skimmed(profile: Profile, run: _Group, rooms: tuple[int, int], baseline: Line, skims: Skims) -> list[Region]:
    reach = _reach_for(profile, run)
    first, last = (profile.level(at, reach) - baseline.at(at) for at in (run.start, run.end))
    # With no valley, on a flank that falls away fast, nothing shows how the flank runs under the bump.
    is_blind = set(run.apexes) <= skims.bumps and max(first, last) > _BLIND_FALL * min(first, last)
    if profile.timeline.settings.skim == "straight" or is_blind:
        run.start, run.end = max(run.start, run.apexes[0].start), min(run.end, run.apexes[-1].end)
        line = _chord(profile, run)
    else:
        line = draw_skim(profile, Footing(run.start, rooms[0]), Footing(run.end, rooms[1]), reach, baseline)
    sag = float(line.y[0] + line.y[-1]) / 2 - line.integral() / (run.end - run.start)
    doubt = 0.5 * run.apexes[0].prominence if is_blind else _SKIM_ERROR * sag
    level_sd = math.hypot(profile.sd(run.apexes[0].sigma, run.start), doubt, _RIDER_FEET * run.apexes[0].prominence)
    line = kept_under(profile, line, reach)
    regions = _dropped(profile, run, Line(line.x, np.maximum(line.y, baseline.over(line.x))), level_sd, skims)
    return [replace(region, code=region.code.replace("S", "V")) for region in regions]
