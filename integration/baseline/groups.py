"""Groups: peaks that share one line, from where the signal leaves the background to where it meets it again."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from integration.baseline.background import NOISE_SDS, Background, Stand, estimate_background
from integration.baseline.group_line import End, draw_line
from integration.baseline.line import Line
from integration.baseline.skims import Choice
from integration.detection.apexes import Apex
from integration.signal.resampled_trace import ResampledTrace, over_chord

_TOUCH_SHARE = 1e-5  # of a peak's height: so near the background, the signal is on it
_FOOT_SIGMAS = 3.6  # a Gaussian has 0.02 % of its area beyond. A peak reaches so far, if there is room ...
_CLIMB_SHARE = 0.15  # ... and a parent's flank does not rise by more than this share of the peak's height
_VALLEY_SHARE = 0.005  # of the lower peak's height: the least depth of a valley
_APART_SIGMAS = 3.0  # of each peak: closer, the signal between them is not down to the background
_NEAR_SIGMAS = 8.0  # of each peak: the lowest point of a wider gap lies anywhere, and so does not divide it
_LEAST_GAP_SHARE = 0.2  # that either neighbour gets
_FRONT_SIGMAS, _TAIL_SIGMAS = 12.0, 100.0  # a front gets no more where a tail can reach, since only tails are slow
# The data ends on a peak if the signal there is high, and still falling.
_CUT_OFF_SHARE = 0.02  # of the peak's height, for the level and for the fall over the last two sigmas
_CUT_OFF_SDS = 5.0
_CUT_OFF_SIGMAS = 8.0  # further from the apex, such a fall is the detector's and not the peak's


@dataclass(slots=True)
class Group:
    apexes: list[Apex]
    drops: list[tuple[float, str]]  # between them: the position and the letter of its code
    line: Line
    level_sd: float
    code: str
    heights: list[float]  # above the line


def find_groups(trace: ResampledTrace, choices: dict[Apex, Choice], generation: int) -> list[Group]:
    """Of the peaks of one generation. Their riders have been taken off the trace; their parents are still on it."""
    stands, drops = _stands(trace, choices, generation)
    background = estimate_background(trace, stands)
    heights = [
        max(trace.level(stand.apex.top, stand.apex.blur / 2) - background.baseline.at(stand.apex.top), 0.0)
        for stand in stands
    ]
    is_straight = generation > 0 and trace.timeline.settings.skim == "straight"
    finder = _EndFinder(background, stands, heights, 0.0 if is_straight else _FOOT_SIGMAS)
    groups, first, start = [], 0, None
    for index, stand in enumerate(stands):
        start = start or finder.open_end(index, -1)
        if stand.is_open[1]:
            end, following = finder.open_end(index, 1), None
        elif ends := finder.ends_in_valley(index):
            end, following = ends
        else:
            continue
        members = slice(first, index + 1)
        if under := draw_line(background, start, end, max(heights[members]), is_straight):
            group = Group([each.apex for each in stands[members]], drops[first:index], *under, "BB", heights[members])
            _level_if_cut_off(trace, group)
            groups += _divided_on_request(trace, group)
        first, start = index + 1, following
    return groups


def _stands(
    trace: ResampledTrace, choices: dict[Apex, Choice], generation: int
) -> tuple[list[Stand], list[tuple[float, str]]]:
    """Also the drop line that would follow each peak."""
    present = [apex for apex, choice in choices.items() if choice.generation <= generation]
    stands: list[Stand] = []
    drops = []
    for before, apex, after in zip([None, *present], present, [*present[1:], None], strict=False):
        if choices[apex].generation < generation:
            continue
        is_open = (
            before is None or choices[before].generation < generation,
            after is None or choices[after].generation < generation,
        )
        if before is None:
            start = -0.5
        else:
            start = min(before.top + before.back, (before.top + apex.top) / 2) if is_open[0] else stands[-1].edges[1]
        drops.append((0.0, "") if after is None or is_open[1] else _drop_between(trace, apex, after))
        if after is None:
            end = trace.last + 0.5
        elif is_open[1]:
            end = max(after.top - after.front, (apex.top + after.top) / 2)
        else:
            gap, sigmas = after.top - apex.top, apex.back + after.front
            share = (drops[-1][0] - apex.top) / gap if 0 < gap < _NEAR_SIGMAS * sigmas else apex.back / sigmas
            end = apex.top + gap * min(max(share, _LEAST_GAP_SHARE), 1 - _LEAST_GAP_SHARE)
            end = max(end, min(after.top - _FRONT_SIGMAS * after.front, apex.top + _TAIL_SIGMAS * apex.back))
        stands.append(Stand(apex, (start, end), is_open, choices[apex].tail_length))
    return stands, drops


def _drop_between(trace: ResampledTrace, before: Apex, after: Apex) -> tuple[float, str]:
    """At the valley. Without one, between the deepest sag and the inflection point of the smaller peak."""
    start, end = round(before.top), round(after.top)
    signal = trace.smoothed(start, end, min(before.back, after.front) / 4)
    lowest = int(signal.argmin())
    depth = min(signal.item(0), signal.item(-1)) - signal.item(lowest)
    if depth > _VALLEY_SHARE * min(before.height, after.height):
        early, middle, late = signal[lowest - 1 : lowest + 2].tolist()
        return start + lowest + (early - late) / (2 * (early + late - 2 * middle)), "V"  # the vertex of a parabola
    inflection = after.left if after.height < before.height else before.right
    return min(max((start + int(over_chord(signal).argmin()) + inflection) / 2, before.top + 0.5), after.top - 0.1), "S"


class _EndFinder(NamedTuple):
    background: Background
    stands: list[Stand]
    heights: list[float]
    foot_sigmas: float

    def open_end(self, peak: int, way: int) -> End:
        first, middle, stop = self.background.firsts[2 * peak : 2 * peak + 3]
        inner, outer = (middle, stop - 1) if way > 0 else (middle - 1, first)
        contact = self._contact(inner, outer, way, self.heights[peak])
        return End(self._foot(peak, outer if contact is None else contact, outer, way), outer, True)

    def ends_in_valley(self, peak: int) -> tuple[End, End] | None:
        """The end of this peak and the start of the next; None if the signal between them stays above the line."""
        before, after = self.stands[peak].apex, self.stands[peak + 1].apex
        if after.top - before.top < _APART_SIGMAS * (before.back + after.front):
            return None  # on a curved background the string touches such a valley, which is still the peaks' own
        inner, stop, following = self.background.firsts[2 * peak + 1 : 2 * peak + 4]
        height = min(self.heights[peak : peak + 2])
        early = self._contact(inner, following - 1, 1, height)
        late = self._contact(following - 1, inner, -1, height)
        if early is None or late is None:
            return None
        end = self._foot(peak, early, min(late, stop - 1), 1)
        return End(end, late, False), End(self._foot(peak + 1, late, max(end, stop - 1), -1), early, False)

    def _contact(self, inner: int, outer: int, way: int, height: float) -> int | None:
        """The first bin in which the signal is on the background."""
        (_, baseline), signal, sd, _ = self.background
        for at in range(inner, outer + way, way):
            if signal[at] - baseline[at] <= NOISE_SDS * sd[at] + _TOUCH_SHARE * height:
                return at
        return None

    def _foot(self, peak: int, contact: int, limit: int, way: int) -> int:
        """A foot goes on beyond the point where it is lost in the noise, or where a tangent touches."""
        baseline, signal, sd, _ = self.background
        x, apex = baseline.x, self.stands[peak].apex
        reach = self.foot_sigmas * (apex.back if way > 0 else apex.front)
        at, level = contact, baseline.y[contact]
        slope = (level - baseline.at(apex.top)) / ((x[contact] - apex.top) or 1)
        highest = _CLIMB_SHARE * self.heights[peak] + _CUT_OFF_SDS * sd[contact]
        while (limit - at) * way > 0 and abs(x[at] - apex.top) < reach:
            if signal[at + way] - level - slope * (x[at + way] - x[contact]) > highest:
                break
            at += way
        return at


def _level_if_cut_off(trace: ResampledTrace, group: Group) -> None:
    """Where the data ends on a peak's flank, the baseline is held level from the peak's other end."""
    line = group.line
    for side, edge, way in ((0, 0, -1), (-1, trace.last, 1)):
        apex = group.apexes[side]
        sigma, distance = apex.sigma_towards(edge), abs(edge - apex.top)
        if distance > _CUT_OFF_SIGMAS * sigma or abs(edge - line.x[side]) > max(sigma, distance / 4):
            continue
        here, there = trace.level(edge, 0), line.y[-1 - side]
        least = max(_CUT_OFF_SHARE * apex.height, _CUT_OFF_SDS * trace.sd(1, edge))
        fall = trace.level(edge - way * min(2 * sigma, distance), sigma / 2) - here
        if min(here - there, fall) > least:
            there = min(there, trace.level(line.x[-1 - side] - way * sigma, sigma / 2))  # its chord was too steep
            group.line = Line([edge, line.x[-1]] if way < 0 else [line.x[0], edge], [there, there])
            group.code = "EB" if way < 0 else "BE"
            return


def _divided_on_request(trace: ResampledTrace, group: Group) -> list[Group]:
    """With the baseline on the signal at `baseline_now` events, and at the valleys where the settings ask for that."""
    if trace.timeline.leaves_skims_alone:
        return [group]
    line, timeline, grid = group.line, trace.timeline, trace.grid
    start, end = line.x[0], line.x[-1]
    points = {
        at: "B" for at, letter in group.drops if letter == "V" and timeline.separation(grid.time(at)) == "valleys"
    }
    points |= {round(grid.position(time_s)): "F" for time_s in timeline.baseline_times_s}
    reach = min(apex.sigma for apex in group.apexes) / 8
    inner = [(at, trace.level(at, reach), letter) for at, letter in sorted(points.items()) if start < at < end]
    if not inner:
        return [group]
    parts = []
    ends = [(start, line.y[0], group.code[0]), *inner, (end, line.y[-1], group.code[1])]
    for (x0, y0, early), (x1, y1, late) in pairwise(ends):
        first, stop = (sum(apex.top < at for apex in group.apexes) for at in (x0, x1))
        if first < stop:
            apexes, drops, heights = group.apexes[first:stop], group.drops[first : stop - 1], group.heights[first:stop]
            parts.append(Group(apexes, drops, Line([x0, x1], [y0, y1]), group.level_sd, early + late, heights))
    return parts
