"""Negative peaks. Left in the trace they would pull the baseline down, so they are bridged before it is drawn.

A dip has two concave rims, so it is a valley between two apexes that lies below the level signal on both sides.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from integration.detection.apexes import HALF_WIDTH_SIGMAS, HUMP_SHARE, Apex
from integration.signal.resampled_trace import ResampledTrace

_DEPTH_SHARE = 0.3  # of the valley's depth under its lower rim, that must lie below the level around it
_SURROUNDINGS = 5  # times the distance of the rims, on each side
_LEVEL_SHARE = 0.1  # of the depth: the lower part of the signal is so level on one side at least
_FLAT_BOTTOM = 0.6  # width at 90 % depth over width at half depth; a Gaussian has 0.39, a valve's state near 1
_LOPSIDED = 5.0  # one half-width over the other; more is a step
_END_HALF_WIDTHS = 4.2  # five sigmas
_END_SHARE = 0.002  # of the depth: how far the signal may pass the level before the dip ends
_NOISE_SDS = 3.0


class Dip(NamedTuple):
    start: int
    end: int
    levels: list[float]  # at its start and end
    bottom: int
    sigma: float


def find_dips(trace: ResampledTrace, apexes: list[Apex]) -> list[Dip]:
    dips: list[Dip] = []
    for before, after in pairwise(apexes):
        dip = _dip_between(trace, round(before.top), round(after.top), min(before.sigma, after.sigma) / 3)
        if dip and (not dips or dip.start >= dips[-1].end):
            dips.append(dip)
    return dips


def _dip_between(trace: ResampledTrace, start: int, end: int, reach: float) -> Dip | None:
    length = end - start
    bottom = start + int(trace.smoothed(start, max(end, start), reach).argmin())
    lowest, sd = trace.level(bottom, reach), trace.sd(2 * int(reach) + 1, start)
    rim = min(trace.level(start, reach), trace.level(end, reach)) - lowest
    least = max(2 * trace.timeline.settings.threshold * sd, _DEPTH_SHARE * rim)
    if rim < least or any(trace.level(bottom + k * length, reach) < lowest + least for k in (-2, 2, -1.5, 1.5)):
        return None

    first, last = max(0, start - _SURROUNDINGS * length), min(trace.last, end + _SURROUNDINGS * length)
    sides = [np.sort(trace.signal[a : b + 1 : 1 + length // 40]) for a, b in ((first, start), (end, last))]
    levels = [side.item(side.size // 8) for side in sides]
    spread = min(side.item(side.size * 3 // 8) - level for side, level in zip(sides, levels, strict=True))
    depth = min(levels) - lowest
    if depth < least or spread > _LEVEL_SHARE * depth + _NOISE_SDS * sd:
        return None

    def extent(level: float) -> tuple[int, int]:
        """How far the signal stays under a level, before and after the bottom."""
        above = trace.signal[first : last + 1] > level
        above[[0, -1]] = True
        return int(above[bottom - first :: -1].argmax()), int(above[bottom - first :].argmax())

    halves = extent(lowest + depth / 2)
    sigma = sum(halves) / HALF_WIDTH_SIGMAS
    is_pointed = sum(extent(lowest + depth / 10)) < _FLAT_BOTTOM * sum(halves) + 2
    if not (is_pointed and max(halves) < _LOPSIDED * min(halves) and sigma < HUMP_SHARE * trace.last):
        return None
    # It ends as any peak does, or sooner where it runs into a positive one.
    ceiling = max(levels) + _END_SHARE * depth + _NOISE_SDS * sd
    front, back = (min(round(_END_HALF_WIDTHS * a), b) for a, b in zip(halves, extent(ceiling + sd), strict=True))
    start, end = bottom - front, bottom + back
    return Dip(start, end, [min(trace.level(at, reach), ceiling) for at in (start, end)], bottom, sigma)
