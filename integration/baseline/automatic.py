"""The automatic integration: the peaks, then the lines under them, from the smallest riders down to the baseline."""

from bisect import insort
from dataclasses import replace

import numpy as np

from integration.baseline.group_regions import RegionMaker, in_seconds
from integration.baseline.groups import find_groups
from integration.baseline.line import Line
from integration.baseline.regions import Region, cut_back
from integration.baseline.skims import choose_skims
from integration.detection.apexes import find_apexes, is_too_narrow
from integration.detection.negative_peaks import find_dips
from integration.detection.prominence import prominent
from integration.detection.shoulders import without_knees
from integration.detection.steps import find_steps
from integration.signal.resampled_trace import ResampledTrace


def find_regions(trace: ResampledTrace) -> list[Region]:
    """In order of time."""
    features = find_apexes(trace)
    apexes = [apex for apex in features if not is_too_narrow(trace, apex)]
    dips = find_dips(trace, apexes)
    bridges = [Line([dip.start, dip.end], dip.levels) for dip in dips]
    if dips:
        trace = _bridged(trace, bridges)
        apexes = [apex for apex in apexes if not any(dip.start <= apex.top <= dip.end for dip in dips)]
    choices = choose_skims(trace, without_knees(trace, prominent(trace, apexes)))
    steps = find_steps(trace, [each for each in features if each not in choices])
    generations = []
    for generation in sorted({choice.generation for choice in choices.values()}, reverse=True):
        generations.append((trace, find_groups(trace, choices, generation)))
        if generation:
            trace = _bridged(trace, [group.line for group in generations[-1][1]])
    layers: list[list[Region]] = [[] for _ in generations]
    for seen, groups in reversed(generations):
        maker = RegionMaker(seen, choices, dips, steps, layers)
        for region in [region for group in groups for region in maker.regions_of(group)]:
            insort(layers[region.layer], region, key=lambda region: region.start_s)
    regions = [region for layer in layers for region in layer]
    for dip, bridge in zip(dips, bridges, strict=True):
        line, sd = in_seconds(trace, bridge), trace.sd(dip.sigma, dip.bottom)
        negative = Region(line, trace.grid.time(dip.bottom), dip.sigma * trace.grid.step_s, "negative", level_sd=sd)
        regions = [negative, *cut_back(regions, negative.start_s, negative.end_s, "B")]
    return sorted(regions, key=lambda region: region.start_s)


def _bridged(trace: ResampledTrace, lines: list[Line]) -> ResampledTrace:
    """With the signal replaced by these lines. A sag below both ends would pull the next baseline down with it."""
    signal = trace.signal.copy()
    for x, y in lines:
        first, stop, lowest = int(x[0]), int(x[-1]) + 1, min(y[0], y[-1])
        signal[first:stop] = np.interp(np.arange(first, stop), x, [max(level, lowest) for level in y])
    return replace(trace, signal=signal)
