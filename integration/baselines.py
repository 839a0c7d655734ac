"""From groups to regions: baselines, drop lines and skims. Positions are in samples."""

import math
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from integration.clusters import stride_at
from integration.detection import Apex
from integration.groups import RESOLVED_SHARE, Group, chord_across, margin
from integration.lines import Footing, Line, draw_baseline, draw_skim, kept_under
from integration.profile import Profile
from integration.regions import Region
from integration.results import PeakKind
from integration.riders import Skims, find_riders
from integration.valleys import Valley

_STRONG_SDS = 200.0
_CUT_OFF_SHARE = 0.005  # of its height, that a peak must still have where the data ends
_MAX_CLIMB = 1.7
_BLIND_FALL = 3.0  # by which a flank falls under a bump

# What goes into an area's uncertainty besides the noise.
_DROP_ERROR = 0.3  # area misplaced by a drop line, in valley height x sigma
_SKIM_ERROR = 0.1  # of the area between a curved skim and a straight one
_RIDER_FEET = 0.002  # of its height: what a rider's feet lift the skim by
_HEMMED_IN_SDS = 1.5  # where neighbours hide how the baseline bends
_GAUSSIAN_SIGMAS = 5.0
_WING_SHARE = 3e-4  # of the height


def draw_regions(profile: Profile, groups: list[Group]) -> list[Region]:
    regions = []
    for index, group in enumerate(groups):
        before = groups[index - 1].end if index else 0
        after = groups[index + 1].start if index + 1 < len(groups) else profile.last
        regions += _regions(profile, group, group.start - before, after - group.end)
    return regions


def _reach_for(profile: Profile, group: Group) -> float:
    """Beside strong peaks, smoothing would do more harm than the noise."""
    is_strong = min(apex.prominence for apex in group.apexes) > _STRONG_SDS * profile.scales.noise
    return group.reach / 3 if is_strong else group.reach


def _regions(profile: Profile, group: Group, room_before: int, room_after: int) -> list[Region]:
    start = Footing(group.start, 0 if group.code[0] == "F" else room_before, group.lifts[0])
    end = Footing(group.end, 0 if group.code[1] == "F" else room_after, group.lifts[1])
    if end.position <= start.position:
        return []
    reach = _reach_for(profile, group)
    baseline, level_sd = draw_baseline(profile, start, end, reach)
    level_sd = math.hypot(
        level_sd, *group.lifts, _HEMMED_IN_SDS * level_sd * (min(room_before, room_after) < 4 * reach)
    )
    baseline = _levelled_if_cut_off(profile, group, baseline, (room_before, room_after))
    baseline = kept_under(profile, baseline, reach)
    skims = find_riders(profile, group.apexes, group.valleys, baseline)
    carriers = [skims.parents.get(apex, apex) for apex in group.apexes]
    mains = [apex for apex in group.apexes if apex not in skims.parents]
    parted = [index for index, (before, after) in enumerate(pairwise(carriers)) if before is not after]
    for index in parted:
        group.valleys[index] = _as_drop(group.valleys[index], group.apexes[index + 1])
    drops = [group.valleys[index] for index in parted]
    regions = _dropped(profile, Group(mains, drops, group.start, group.end, code=group.code), baseline, level_sd, skims)
    if skims.parents:
        for run, rooms in _rider_runs(group, carriers):
            regions += _skimmed(profile, run, rooms, baseline, skims)
    return regions


def _levelled_if_cut_off(profile: Profile, group: Group, baseline: Line, rooms: tuple[int, int]) -> Line:
    """Where the data ends on a peak's flank, the baseline is held level from the peak's other end."""
    for side, apex, edge in ((0, group.apexes[0], 0), (1, group.apexes[-1], profile.last)):
        end, outward = (group.start, group.end)[side], 2 * side - 1
        stride = stride_at(apex, edge)
        is_outermost = abs(edge - end) == rooms[side]
        if not is_outermost or abs(edge - end) > 3 * stride or abs(edge - apex.top) < 2:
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


def _dropped(profile: Profile, group: Group, line: Line, level_sd: float, skims: Skims) -> list[Region]:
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


def _as_drop(valley: Valley, after: Apex) -> Valley:
    """Tails are long and fronts are short, so a wide valley belongs to the peak before it."""
    foot = after.start - margin(after, after.start)
    return replace(valley, position=foot) if valley.is_wide and foot > valley.position else valley


def _wing_sd(profile: Profile, apex: Apex) -> float:
    """A side that could be followed far beyond a Gaussian's goes on unseen, the farther the more."""
    beyond = sum(max(0.0, abs(end - apex.top) - _GAUSSIAN_SIGMAS * apex.sigma) for end in (apex.start, apex.end))
    return (3 * profile.sd(apex.sigma, apex.top) + _WING_SHARE * apex.prominence) * beyond * profile.grid.step_s


def _is_shoulder(profile: Profile, apex: Apex, ends: list[int], line: Line) -> bool:
    top, *sides = (profile.level(at, 0.2 * apex.sigma) - line.at(at) for at in (apex.top, *ends))
    return top < 1.05 * max(sides)


def _rider_runs(group: Group, carriers: list[Apex]) -> list[tuple[Group, tuple[int, int]]]:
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
        parts: list[Group] = []
        for index in indexes:
            apex = group.apexes[index]
            if parts and _are_fused(parts[-1].apexes[-1], group.valleys[index - 1], apex):
                parts[-1].apexes.append(apex)
                parts[-1].valleys.append(group.valleys[index - 1])
                parts[-1].end = apex.end
            else:
                parts.append(Group([apex], [], apex.start, apex.end, code="TT"))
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
    return are_close and valley.overlap > 2 * RESOLVED_SHARE * min(before.prominence, after.prominence)


def _short_of_the_climb(profile: Profile, tangent: int, end: int, reach: float, baseline: Line) -> int:
    """A skim starts beyond its tangent point, but not far up a steep flank: an error there outweighs the rider."""
    highest = _MAX_CLIMB * (profile.level(tangent, reach) - baseline.at(tangent)) + 5 * profile.sd(1, tangent)
    while abs(end - tangent) > 1 and profile.level(end, reach) - baseline.at(end) > highest > 0:
        end -= int(math.copysign(max(1, abs(end - tangent) // 4), end - tangent))
    return end


def _skimmed(profile: Profile, run: Group, rooms: tuple[int, int], baseline: Line, skims: Skims) -> list[Region]:
    reach = _reach_for(profile, run)
    first, last = (profile.level(at, reach) - baseline.at(at) for at in (run.start, run.end))
    # With no valley, on a flank that falls away fast, nothing shows how the flank runs under the bump.
    is_blind = set(run.apexes) <= skims.bumps and max(first, last) > _BLIND_FALL * min(first, last)
    if profile.timeline.settings.skim == "straight" or is_blind:
        run.start, run.end = max(run.start, run.apexes[0].start), min(run.end, run.apexes[-1].end)
        line = chord_across(profile, run)
    else:
        start = _short_of_the_climb(profile, max(run.apexes[0].start, run.start), run.start, reach, baseline)
        end = _short_of_the_climb(profile, min(run.apexes[-1].end, run.end), run.end, reach, baseline)
        footings = Footing(start, rooms[0] + start - run.start), Footing(end, rooms[1] + run.end - end)
        run.start, run.end = start, end
        line = draw_skim(profile, *footings, reach, baseline)
    sag = float(line.y[0] + line.y[-1]) / 2 - line.integral() / (run.end - run.start)
    doubt = 0.5 * run.apexes[0].prominence if is_blind else _SKIM_ERROR * sag
    level_sd = math.hypot(profile.sd(run.apexes[0].sigma, run.start), doubt, _RIDER_FEET * run.apexes[0].prominence)
    line = kept_under(profile, line, reach)
    regions = _dropped(profile, run, Line(line.x, np.maximum(line.y, baseline.over(line.x))), level_sd, skims)
    flags = {"unresolved"} if is_blind else set()
    return [replace(region, code=region.code.replace("S", "V"), flags=region.flags | flags) for region in regions]
