"""The automatic integration: the peaks, then the lines under them, from the smallest riders down to the baseline."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from integration.baseline.groups import Group, find_groups
from integration.baseline.line import Line
from integration.baseline.regions import Region
from integration.baseline.skims import Choice, choose_skims
from integration.detection.apexes import Apex, find_apexes
from integration.detection.negative_peaks import Dip, find_dips
from integration.detection.prominence import prominent
from integration.detection.shoulders import without_knees
from integration.results import PeakKind
from integration.signal.noise import concavities
from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array

_ROOT_2PI = math.sqrt(2 * math.pi)  # a Gaussian's area, in height x sigma
_RAISED_SHARE = 0.005  # of its height: a peak with less of its parent's flank under it is not called a rider
_STEP_SHARE = 0.03  # of a peak's area: a step that could move so much of it is flagged
_UPSET_SHARE = 0.5  # of a peak's height: beside a dip that spans such a step, it may be the valve's own rebound
_STEP_SIGMAS = (2.5, 6.0)  # beyond each end of a group: where the level and slope of the baseline are read
_STEP_SDS = 2.0
_BLIND_FALL = 1.0  # of a bump's height: under a flank that falls by more, nothing shows how the flank runs

# What goes into an area's uncertainty besides the noise. They were set on the benchmark's true areas.
_DROP_ERROR = 0.3  # area misplaced by a drop line, in valley height x sigma
_RIDER_ERROR = 0.01  # of its height x sigma: what its own feet lift the skim by
_BLIND_ERROR = 0.5  # of a bump's height
_WING_SHARE = 2e-4  # of the height: a tail that could be followed far goes on unseen at this level
_WING_SDS = 0.25
_GAUSSIAN_SIGMAS = 5.0


def find_regions(trace: ResampledTrace, levels: list[Array]) -> list[Region]:
    """`levels` are the trace's concavities."""
    apexes = find_apexes(trace, levels)
    dips = find_dips(trace, apexes)
    if dips:
        trace = _bridged(trace, [_line_over(dip) for dip in dips])
        apexes = find_apexes(trace, concavities(trace.signal))
        apexes = [apex for apex in apexes if not any(dip.start <= apex.top <= dip.end for dip in dips)]
    choices = choose_skims(trace, without_knees(trace, prominent(trace, apexes)))
    generations = []
    for generation in sorted({choice.generation for choice in choices.values()}, reverse=True):
        generations.append((trace, find_groups(trace, choices, generation)))
        if generation:
            trace = _bridged(trace, [group.under.line for group in generations[-1][1]])
    layers: list[list[Region]] = [[]]
    for seen, groups in reversed(generations):
        found = [region for group in groups for region in _regions(seen, group, choices, layers)]
        layers.append([])
        for region in found:
            layers[region.layer].append(region)
        for layer in layers:
            layer.sort(key=lambda region: region.start_s)
    regions = list(chain.from_iterable(layers))
    for dip in dips:
        regions = _with_dip(trace, regions, dip)
    return sorted(regions, key=lambda region: region.start_s)


def _line_over(dip: Dip) -> Line:
    return Line.straight(dip.start, dip.levels[0], dip.end, dip.levels[1])


def _bridged(trace: ResampledTrace, lines: list[Line]) -> ResampledTrace:
    """With the signal replaced by these lines. A sag below both ends would pull the next baseline down with it."""
    signal = trace.signal.copy()
    for line in lines:
        start, end = int(line.x.item(0)), int(line.x.item(-1))
        signal[start : end + 1] = np.maximum(line.over(np.arange(start, end + 1)), min(line.y.item(0), line.y.item(-1)))
    return trace.with_signal(signal)


def _in_seconds(trace: ResampledTrace, line: Line) -> Line:
    return Line(np.array(list(map(trace.grid.time, line.x.tolist()))), line.y + trace.drift.over(line.x))


def _carrier(layers: list[list[Region]], start_s: float, end_s: float, apex_s: float) -> Region | None:
    """The highest region under a peak, best under its apex."""
    for layer in reversed(layers):
        after = bisect_right(layer, apex_s, key=lambda region: region.start_s)
        for region in layer[max(after - 1, 0) : after + 1]:
            if region.overlaps(start_s, end_s):
                return region
    return None


def _regions(
    trace: ResampledTrace, group: Group, choices: dict[Apex, Choice], layers: list[list[Region]]
) -> Iterator[Region]:
    """One for each peak of a group, with drop lines between them. `layers` holds the earlier generations."""
    grid, line = trace.grid, group.under.line
    timed = _in_seconds(trace, line)
    step = 0.0 if "E" in group.code else _step_under(trace, group)
    edges = [line.x.item(0), *(at for at, _ in group.drops), line.x.item(-1)]
    letters = [group.code[0], *(letter for _, letter in group.drops), group.code[1]]
    for index, (apex, height) in enumerate(zip(group.apexes, group.heights, strict=True)):
        start, end = max(edges[index], edges[0]), min(edges[index + 1], edges[-1])
        if not start < apex.top < end:
            continue
        choice, code, sigma = choices[apex], letters[index] + letters[index + 1], (apex.front + apex.back) / 2
        own, apex_s = timed.between(grid.time(start), grid.time(end)), grid.time(apex.top)
        is_dropped = (index > 0, index < len(group.drops))
        kind: PeakKind = "shoulder" if apex.shape == "shoulder" else "peak"
        reason = choice.reason if choice.tail_length else _drop_reason(code)
        carrier = _carrier(layers, own.x.item(0), own.x.item(-1), apex_s) if choice.generation else None
        if carrier:
            own = _kept_above(own, carrier.line)
            is_raised = own.at(apex_s) - carrier.line.at(apex_s) > _RAISED_SHARE * height
            reason = choice.reason if is_raised else reason
            # The highest point of a feature is no rider, though the hump under it is not its own.
            if is_raised and trace.level(apex.top, 0) < trace.level(grid.position(carrier.apex_s), 0):
                kind, code = "rider", code.replace("B", "T").replace("S", "V")
        step_error = step * (end - start) / 4  # the step may lie anywhere under the group
        is_blind = apex.shape == "bump" and abs(line.at(start) - line.at(end)) > _BLIND_FALL * height
        facts = {
            "skim_or_drop": choice.is_doubtful and (carrier is not None or any(is_dropped)),
            "cut_off": "E" in group.code,
            "unresolved": is_blind and kind == "rider",
            "baseline_step": step_error > _STEP_SHARE * _ROOT_2PI * height * sigma,
        }
        errors = [step_error / 2, (_BLIND_ERROR * is_blind + _RIDER_ERROR * (kind == "rider")) * height * sigma]
        for at, is_drop in zip((start, end), is_dropped, strict=True):
            if is_drop:
                errors.append(_DROP_ERROR * (trace.level(at, sigma / 4) - line.at(at)) * sigma)
            elif (beyond := abs(at - apex.top) - _GAUSSIAN_SIGMAS * sigma) > 0:
                errors.append((_WING_SDS * trace.sd(sigma, at) + _WING_SHARE * height) * beyond)
        flags = frozenset(name for name, holds in facts.items() if holds)
        share_sd, layer = math.hypot(*errors) * grid.step_s, carrier.layer + 1 if carrier else 0
        sigma_s = apex.front * apex.back / sigma * grid.step_s  # the harmonic mean: smoothing must not move a cliff
        yield Region(own, apex_s, sigma_s, kind, code, flags, group.under.sd, share_sd, is_dropped, layer, reason)


def _step_under(trace: ResampledTrace, group: Group) -> float:
    """By how much the baseline jumps under a group, as when a valve switches: it has one slope and two levels."""
    sigma = max(group.apexes[0].front, group.apexes[-1].back)
    start, end = group.under.line.x.item(0), group.under.line.x.item(-1)
    near, far = (sigmas * sigma for sigmas in _STEP_SIGMAS)
    a, b, c, d = (trace.level(at, sigma) for at in (start - far, start - near, end + near, end + far))
    lengths = (end - start + 2 * near) / (far - near)
    early, late = c - b - (b - a) * lengths, c - b - (d - c) * lengths
    # Readings on a neighbour's flanks can mimic that, so whatever is not level beside the group counts against it.
    before, after = (trace.level(at, sigma) for at in (start - (near + far) / 2, end + (near + far) / 2))
    doubt = abs(early - late) + 4 * (max(a, before, b) - min(a, before, b) + max(c, after, d) - min(c, after, d))
    return max(min(abs(early), abs(late)) - doubt - _STEP_SDS * trace.sd(sigma, start) * lengths, 0.0)


def _kept_above(skim: Line, baseline: Line) -> Line:
    """Where a skim sags below both its ends, it stops at its parent's baseline."""
    floor = np.minimum(baseline.over(skim.x), min(skim.y.item(0), skim.y.item(-1)))
    return Line(skim.x, np.maximum(skim.y, floor))


def _drop_reason(code: str) -> str:
    if "S" in code:
        return "A second peak of the same width makes a shoulder, so a drop line separates the two."
    if "V" in code:
        return "It is fused to a peak of like size, or to one whose flank ends under it, so a drop line separates them."
    return ""


def _with_dip(trace: ResampledTrace, regions: list[Region], dip: Dip) -> list[Region]:
    line, bottom_s = _in_seconds(trace, _line_over(dip)), trace.grid.time(dip.bottom)
    sigma_s, level_sd = dip.sigma * trace.grid.step_s, trace.sd(dip.sigma, dip.bottom)
    negative = Region(line, bottom_s, sigma_s, "negative", level_sd=level_sd)
    step = abs(dip.levels[1] - dip.levels[0])
    kept = [negative]
    for region in regions:
        if region.overlaps(negative.start_s - trace.grid.step_s, negative.end_s + trace.grid.step_s):
            height = trace.level(trace.grid.position(region.apex_s), 0) - max(dip.levels)
            if step > _UPSET_SHARE * height:
                region = replace(region, flags=region.flags | {"baseline_step"})
        if not region.overlaps(negative.start_s, negative.end_s):
            kept.append(region)
        elif region.apex_s < negative.start_s:
            kept.append(region.cut(region.start_s, negative.start_s, "B"))
        elif region.apex_s > negative.end_s:
            kept.append(region.cut(negative.end_s, region.end_s, "B"))
    return kept
