"""The timed events that redraw finished regions: hold, split and sum. The others steer detection as it runs."""

from dataclasses import replace

import numpy as np

from integration.baseline.line import Line
from integration.baseline.regions import Region, Samples, joined_line, region_at
from integration.settings import Split
from integration.timeline import Timeline

_LEVEL_SAMPLES = 10  # on each side of the time at which a baseline is held


def apply_events(regions: list[Region], samples: Samples, timeline: Timeline) -> list[Region]:
    first_s, last_s = samples.time_s.item(0), samples.time_s.item(-1)
    holds = timeline.spans("hold")
    if timeline.settings.baseline == "horizontal":
        holds.insert(0, (first_s, last_s))
    held = []
    for start_s, end_s in _within(holds, first_s, last_s):
        level = _level_at(regions, samples, start_s)
        held.append(Line.straight(start_s, level, end_s, level))
        regions = _hold(regions, held[-1])
    for event in timeline.settings.events:
        target = region_at(regions, event.at_s) if isinstance(event, Split) else None
        if isinstance(event, Split) and target and target.start_s < event.at_s < target.end_s:
            regions = [*(other for other in regions if other is not target), *target.halves(event.at_s, "F", samples)]
    bands = _within(timeline.spans("sum"), first_s, last_s)
    peaks = sorted((region for region in regions if not region.layer), key=lambda region: region.start_s)
    for start_s, end_s in bands:
        regions = _without_band(regions, start_s, end_s)
    return regions + [_band(peaks, samples, held, *band) for band in bands]


def _within(spans: list[tuple[float, float]], first_s: float, last_s: float) -> list[tuple[float, float]]:
    return [(max(start, first_s), min(end, last_s)) for start, end in spans if start < last_s and end > first_s]


def _level_at(regions: list[Region], samples: Samples, time_s: float) -> float:
    """Of the baseline: under a peak if there is one, else of the signal itself."""
    if under := region_at([region for region in regions if not region.layer], time_s):
        return under.line.at(time_s)
    index = int(samples.time_s.searchsorted(time_s))
    return float(np.median(samples.signal[max(0, index - _LEVEL_SAMPLES) : index + _LEVEL_SAMPLES + 1]))


def _hold(regions: list[Region], line: Line) -> list[Region]:
    """Each peak keeps its ends, which become drop lines to the held level."""
    level = line.y.item(0)
    held = []
    for region in regions:
        if not region.layer and line.x[0] <= region.apex_s < line.x[-1]:
            code = "".join("H" if letter == "B" else letter for letter in region.code)
            region = replace(region, line=Line.straight(region.start_s, level, region.end_s, level), code=code)
        held.append(region)
    return held


def _without_band(regions: list[Region], start_s: float, end_s: float) -> list[Region]:
    """A peak across a band's edge is cut there. What lies outside is reported if it holds the apex."""
    kept = []
    for region in regions:
        if not region.overlaps(start_s, end_s):
            kept.append(region)
        elif region.apex_s < start_s:
            kept.append(region.cut(region.start_s, start_s, "F"))
        elif region.apex_s > end_s:
            kept.append(region.cut(end_s, region.end_s, "F"))
    return kept


def _band(peaks: list[Region], samples: Samples, held: list[Line], start_s: float, end_s: float) -> Region:
    """All that lies above the held baseline, or else above the peaks' own baselines."""
    middle_s = (start_s + end_s) / 2
    inside = [region for region in peaks if region.overlaps(start_s, end_s)]
    if holding := [line for line in held if line.x[0] <= middle_s <= line.x[-1]]:
        line = holding[-1].between(start_s, end_s)
    else:
        ends = [(at_s, _level_at(inside, samples, at_s)) for at_s in (start_s, end_s)]
        line = Line.straight(*ends[0], *ends[1])
        if inside:
            own = joined_line(inside)
            keep = (own.x > start_s) & (own.x < end_s)
            line = Line(np.r_[start_s, own.x[keep], end_s], np.r_[line.y[0], own.y[keep], line.y[1]])
    level_sd = max((region.level_sd for region in inside), default=0.0)
    return samples.with_apex(Region(line, middle_s, 0.0, "sum", "FF", level_sd=level_sd))
