"""The timed events that redraw finished regions: hold, split and sum. The others steer detection as it runs."""

from dataclasses import replace

import numpy as np

from integration.baseline.line import Line
from integration.baseline.regions import Region, Samples, cut_back, joined_line, region_at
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
        held.append(Line([start_s, end_s], [level, level]))
        regions = _hold(regions, held[-1])
    for event in timeline.settings.events:
        target = region_at(regions, event.at_s) if isinstance(event, Split) else None
        if isinstance(event, Split) and target and target.start_s < event.at_s < target.end_s:
            regions = [*(other for other in regions if other is not target), *target.halves(event.at_s, "F", samples)]
    bands = _within(timeline.spans("sum"), first_s, last_s)
    peaks = sorted((region for region in regions if not region.layer), key=lambda region: region.start_s)
    for start_s, end_s in bands:
        regions = cut_back(regions, start_s, end_s, "F")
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
    level = line.y[0]
    held = []
    for region in regions:
        if not region.layer and line.x[0] <= region.apex_s < line.x[-1]:
            code = "".join("H" if letter == "B" else letter for letter in region.code)
            region = replace(region, line=Line([region.start_s, region.end_s], [level, level]), code=code)
        held.append(region)
    return held


def _band(peaks: list[Region], samples: Samples, held: list[Line], start_s: float, end_s: float) -> Region:
    """All that lies above the held baseline, or else above the peaks' own baselines."""
    middle_s = (start_s + end_s) / 2
    inside = [region for region in peaks if region.overlaps(start_s, end_s)]
    if holding := [line for line in held if line.x[0] <= middle_s <= line.x[-1]]:
        line = holding[-1].between(start_s, end_s)
    else:
        own = joined_line(inside).between(start_s, end_s) if inside else Line([start_s, end_s], [])
        line = Line(own.x, [_level_at(inside, samples, start_s), *own.y[1:-1], _level_at(inside, samples, end_s)])
    level_sd = max((region.level_sd for region in inside), default=0.0)
    return samples.with_apex(Region(line, middle_s, 0.0, "sum", "FF", level_sd=level_sd))
