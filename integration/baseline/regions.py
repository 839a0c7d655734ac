"""A peak before it is measured: its ends and the line under it, in seconds. Events and edits work on these."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np

from integration.baseline.line import Line
from integration.results import PeakKind
from integration.signal.sampling import Array, floats


@dataclass(slots=True, eq=False)
class Region:
    """Regions do not overlap, except that a rider lies over the regions that carry it."""

    line: Line
    apex_s: float
    sigma_s: float
    kind: PeakKind = "peak"
    code: str = "BB"
    flags: frozenset[str] = frozenset()
    level_sd: float = 0.0  # of the line's mean level
    share_sd: float = 0.0  # of the area, from sharing it with neighbours
    is_dropped: tuple[bool, bool] = (False, False)  # whether each end is a drop line
    layer: int = 0  # a rider lies in a higher layer than the peak that carries it
    reason: str = ""  # for its skim or drop line
    start_s: float = field(init=False)
    end_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.start_s, self.end_s = self.line.x[0], self.line.x[-1]

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.end_s

    def collides(self, other: "Region") -> bool:
        return self.layer == other.layer and self.overlaps(other.start_s, other.end_s)

    def is_fused_to(self, after: "Region") -> bool:
        """Whether only a drop line separates it from the next."""
        return self.end_s == after.start_s and self.is_dropped[1] and after.is_dropped[0]

    def cut(self, start_s: float, end_s: float, letter: str) -> Self:
        """The part between two times; an end that moves gets `letter` as its code."""
        start_s, end_s = max(start_s, self.start_s), min(end_s, self.end_s)
        code = (self.code[0] if start_s == self.start_s else letter) + (self.code[1] if end_s == self.end_s else letter)
        is_dropped = (self.is_dropped[0] and start_s == self.start_s, self.is_dropped[1] and end_s == self.end_s)
        return replace(self, line=self.line.between(start_s, end_s), code=code, is_dropped=is_dropped)

    def halves(self, at_s: float, letter: str, samples: "Samples") -> list["Region"]:
        """With a drop line at `at_s`."""
        early = replace(self.cut(self.start_s, at_s, letter), is_dropped=(self.is_dropped[0], True))
        late = replace(self.cut(at_s, self.end_s, letter), is_dropped=(True, self.is_dropped[1]))
        return [part if part.start_s < part.apex_s < part.end_s else samples.with_apex(part) for part in (early, late)]


class Samples:
    """The signal over its true times, joined by straight lines."""

    def __init__(self, time_s: Array, signal: Array) -> None:
        self.time_s, self.signal = np.ascontiguousarray(time_s), signal
        self._offset = signal.item(0)
        areas = np.zeros(signal.size)
        ((time_s[1:] - time_s[:-1]) * (signal[1:] + signal[:-1] - 2 * self._offset)).cumsum(out=areas[1:])
        self._times, self._values, self._double_areas = floats(self.time_s), floats(signal), floats(areas)

    def _before(self, time_s: float) -> int:
        return bisect_right(self._times, time_s, 1, len(self._times) - 1) - 1

    def at(self, time_s: float) -> float:
        return self._value(self._before(time_s), time_s)

    def _value(self, before: int, time_s: float) -> float:
        start_s, first = self._times[before], self._values[before]
        return first + (time_s - start_s) / (self._times[before + 1] - start_s) * (self._values[before + 1] - first)

    def _area_to(self, time_s: float) -> float:
        before = self._before(time_s)
        heights = self._values[before] + self._value(before, time_s) - 2 * self._offset
        return (self._double_areas[before] + (time_s - self._times[before]) * heights) / 2

    def area_over(self, line: Line) -> float:
        """By trapezoids, between the signal and a line."""
        start_s, end_s = line.x[0], line.x[-1]
        return self._area_to(end_s) - self._area_to(start_s) + self._offset * (end_s - start_s) - line.integral()

    def slope(self, window: slice) -> float:
        """From the mean of the first half of three or more samples to that of the second half."""
        areas, times, first, last = self._double_areas, self._times, int(window.start), int(window.stop) - 1
        middle = (first + last) // 2
        early = (areas[middle] - areas[first]) / (times[middle] - times[first])
        return ((areas[last] - areas[middle]) / (times[last] - times[middle]) - early) / (times[last] - times[first])

    def within(self, start_s: float, end_s: float) -> slice:
        """The samples from start to end; the two nearest if there are fewer."""
        first, stop = bisect_left(self._times, start_s), bisect_right(self._times, end_s)
        return slice(first, stop) if stop - first >= 2 else slice(self._before(start_s), self._before(start_s) + 2)

    def with_apex(self, region: Region) -> Region:
        """The region with its apex, and a rough width, taken from the signal over its line."""
        window = self.within(region.start_s, region.end_s)
        times = self.time_s[window]
        net = (self.signal[window] - region.line.over(times)) * (-1 if region.kind == "negative" else 1)
        top, length_s = int(net.argmax()), region.end_s - region.start_s
        inset_s = length_s / times.size / 2
        apex_s = min(max(times.item(top), region.start_s + inset_s), region.end_s - inset_s)
        sigma_s = length_s * max(int((net > 0.6 * net[top]).sum()), 1) / times.size / 2
        return replace(
            region, apex_s=apex_s, sigma_s=float(sigma_s), kind="peak" if region.kind == "shoulder" else region.kind
        )

    def lowest_between(self, start_s: float, end_s: float, line: Line) -> float:
        """The time at which the signal is nearest to the line from above."""
        if end_s <= start_s:
            return start_s
        window = self.within(start_s, end_s)
        times = self.time_s[window]
        return min(max(times.item(int((self.signal[window] - line.over(times)).argmin())), start_s), end_s)


def region_at(regions: list[Region], time_s: float) -> Region | None:
    """A rider goes before the peak under it."""
    around = [region for region in regions if region.start_s <= time_s <= region.end_s]
    return min(around, key=lambda r: (r.apex_s != time_s, -r.layer, abs(r.apex_s - time_s)), default=None)


def fused_rows(regions: list[Region], layer: int) -> list[list[Region]]:
    """The regions of one layer, in rows that share a line through drop lines."""
    rows: list[list[Region]] = []
    for region in sorted((each for each in regions if each.layer == layer), key=lambda each: each.start_s):
        if not (rows and rows[-1][-1].is_fused_to(region)):
            rows.append([])
        rows[-1].append(region)
    return rows


def joined_line(regions: list[Region]) -> Line:
    """The lines of regions in a row, with straight pieces between them."""
    x, first = np.unique(np.concatenate([region.line.x for region in regions]), return_index=True)
    return Line(x.tolist(), np.concatenate([region.line.y for region in regions])[first].tolist())


def cut_back(regions: list[Region], start_s: float, end_s: float, letter: str) -> list[Region]:
    """A peak that reaches into the range is cut at its edge. One whose apex lies in it is left out."""
    kept = []
    for region in regions:
        if not region.overlaps(start_s, end_s):
            kept.append(region)
        elif region.apex_s < start_s:
            kept.append(region.cut(region.start_s, start_s, letter))
        elif region.apex_s > end_s:
            kept.append(region.cut(end_s, region.end_s, letter))
    return kept


def on_line(regions: list[Region], line: Line, letter: str, samples: Samples) -> list[Region]:
    """Regions in a row, put on one line and stretched to its ends, with drop lines between them."""
    drops = [samples.lowest_between(before.end_s, after.start_s, line) for before, after in pairwise(regions)]
    edges = [line.x[0], *drops, line.x[-1]]
    letters = [
        letter,
        *(before.code[1] if before.is_fused_to(after) else "V" for before, after in pairwise(regions)),
        letter,
    ]
    return [
        replace(
            region,
            line=line.between(edges[index], edges[index + 1]),
            code=letters[index] + letters[index + 1],
            is_dropped=(index > 0, index < len(drops)),
        )
        for index, region in enumerate(regions)
    ]
