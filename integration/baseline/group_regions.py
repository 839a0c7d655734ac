"""From a group to the regions of its peaks, each with its kind, its flags and the doubt of its area."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from integration.baseline.groups import Group
from integration.baseline.line import Line
from integration.baseline.regions import Region
from integration.baseline.skims import Choice, skim_reason
from integration.detection.apexes import Apex
from integration.detection.negative_peaks import Dip
from integration.detection.steps import step_under
from integration.results import PeakKind
from integration.signal.resampled_trace import ResampledTrace

_ROOT_2PI = math.sqrt(2 * math.pi)  # a Gaussian's area, in height x sigma
_RAISED_SHARE = 0.005  # of its height: a peak with less of its parent's flank under it is not called a rider
_STEP_SHARE = 0.03  # of a peak's area: a step that could move so much of it is flagged
_BLIND_FALL = 1.0  # of a bump's height: under a flank that falls by more, nothing shows how the flank runs

# What goes into an area's uncertainty besides the noise. They were set on the benchmark's true areas.
_DROP_ERROR = 0.3  # area misplaced by a drop line, in valley height x sigma
_RIDER_ERROR = 0.01  # of its height x sigma: what its own feet lift the skim by
_BLIND_ERROR = 0.5  # of a bump's height
_WING_SHARE = 2e-4  # of the height: a tail that could be followed far goes on unseen at this level, ...
_WING_SDS = 0.25  # ... and at this part of the noise
_GAUSSIAN_SIGMAS = 5.0

_DROP_REASONS = {
    "S": "A second peak of the same width makes a shoulder, so a drop line separates the two.",
    "V": "It is fused to a peak of like size, or to one whose flank ends under it, so a drop line separates them.",
}


def in_seconds(trace: ResampledTrace, line: Line) -> Line:
    offset, slope = trace.drift
    return Line(list(map(trace.grid.time, line.x)), [y + offset + slope * x for x, y in zip(*line, strict=True)])


class RegionMaker(NamedTuple):
    """For the groups of one generation."""

    trace: ResampledTrace
    choices: dict[Apex, Choice]
    dips: list[Dip]
    steps: list[tuple[float, float]]
    layers: list[list[Region]]  # of the earlier generations, each in order of time

    def regions_of(self, group: Group) -> Iterator[Region]:
        """One for each peak, with drop lines between them."""
        trace, grid, line = self.trace, self.trace.grid, group.line
        timed, is_cut_off = in_seconds(trace, line), "E" in group.code
        outer_sigma = max(group.apexes[0].front, group.apexes[-1].back)
        step = 0.0 if is_cut_off else step_under(trace, line.x[0], line.x[-1], outer_sigma, self.dips)
        first, stop = (bisect_left(self.steps, (at,)) for at in (line.x[0] - outer_sigma, line.x[-1] + outer_sigma))
        edges = [(line.x[0], group.code[0]), *group.drops, (line.x[-1], group.code[1])]
        for index, (apex, height) in enumerate(zip(group.apexes, group.heights, strict=True)):
            start, end = max(edges[index][0], line.x[0]), min(edges[index + 1][0], line.x[-1])
            if not start < apex.top < end:
                continue
            choice, sigma, apex_s = self.choices[apex], (apex.front + apex.back) / 2, grid.time(apex.top)
            own = timed.between(grid.time(start), grid.time(end)) if group.drops else timed
            code, is_dropped = edges[index][1] + edges[index + 1][1], (index > 0, index < len(group.drops))
            kind: PeakKind = "shoulder" if apex.shape == "shoulder" else "peak"
            is_raised = False
            if carrier := choice.generation and self._carrier(own, apex_s):
                own = _kept_above(own, carrier.line)
                is_raised = own.at(apex_s) - carrier.line.at(apex_s) > _RAISED_SHARE * height
                # The highest point of a feature is no rider, though the hump under it is not its own.
                if is_raised and trace.level(apex.top, 0) < trace.level(grid.position(carrier.apex_s), 0):
                    kind, code = "rider", code.replace("B", "T").replace("S", "V")
            is_blind = apex.shape == "bump" and abs(line.at(start) - line.at(end)) > _BLIND_FALL * height
            # The level at an end is a mean over about a sigma, so a step just outside counts too.
            seen = [size for at, size in self.steps[first:stop] if start - sigma <= at < end + sigma]
            step_error = max([step, *seen]) * (end - start) / 4
            facts = {
                "skim_or_drop": choice.is_doubtful and (carrier or any(is_dropped)),
                "cut_off": is_cut_off,
                "unresolved": is_blind and kind == "rider",
                "baseline_step": step_error > _STEP_SHARE * _ROOT_2PI * height * sigma,
            }
            own_error = (_BLIND_ERROR * is_blind + _RIDER_ERROR * (kind == "rider")) * height * sigma
            end_errors = [
                self._error_at(*each, line, apex, height) for each in zip((start, end), is_dropped, strict=True)
            ]
            drop_reason = _DROP_REASONS.get("S" if "S" in code else "V" if "V" in code else "", "")
            yield Region(
                own,
                apex_s,
                apex.front * apex.back / sigma * grid.step_s,  # the harmonic mean: smoothing must not move a cliff
                kind,
                code,
                flags=frozenset(filter(facts.get, facts)),
                level_sd=group.level_sd,
                share_sd=math.hypot(step_error / 2, own_error, *end_errors) * grid.step_s,
                is_dropped=is_dropped,
                layer=carrier.layer + 1 if carrier else 0,
                reason=skim_reason(trace, apex, choice) if is_raised or choice.tail_length else drop_reason,
            )

    def _carrier(self, line: Line, apex_s: float) -> Region | None:
        """The highest region under a peak, best under its apex."""
        for layer in reversed(self.layers):
            after = bisect_right(layer, apex_s, key=lambda region: region.start_s)
            for region in layer[max(after - 1, 0) : after + 1]:
                if region.overlaps(line.x[0], line.x[-1]):
                    return region
        return None

    def _error_at(self, end: float, is_dropped: bool, line: Line, apex: Apex, height: float) -> float:
        """The area that one end of a peak may misplace."""
        sigma = (apex.front + apex.back) / 2
        if is_dropped:
            return _DROP_ERROR * (self.trace.level(end, sigma / 4) - line.at(end)) * sigma
        wing = abs(end - apex.top) - _GAUSSIAN_SIGMAS * sigma
        return (_WING_SDS * self.trace.sd(sigma, end) + _WING_SHARE * height) * wing if wing > 0 else 0.0


def _kept_above(skim: Line, baseline: Line) -> Line:
    """Where a skim sags below both its ends, it stops at its parent's baseline."""
    low = min(skim.y[0], skim.y[-1])
    return Line(skim.x, [y if y >= low else max(y, min(baseline.at(x), low)) for x, y in zip(*skim, strict=True)])
