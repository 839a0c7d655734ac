"""What the peak table cannot say about a run: that area lies outside it, or that the detector stopped."""

from bisect import bisect_left

import numpy as np

from integration.baseline.regions import Region
from integration.signal.resampled_trace import ResampledTrace

_BLOCKS = 256  # over the run
_HUMP_BLOCKS = 21  # what is broader, a twelfth of the run, is background
_EDGE_BLOCKS = 6  # at either end of the run, only a rise as steep as this is no ramp
_CLEAR_SHARE = 0.1  # of the run's range ...
_CLEAR_SDS = 50.0  # ... and times its noise: how far a feature must stand out

_LAST_SHARE = 0.05  # of the run
_DEAD_LEVEL = 0.1  # of the level in the run's first half, ...
_DROP_BLOCKS = 3  # ... reached within so many blocks: a drift takes longer
_DEAD_NOISE = 0.2  # of the quietest tenth of the run's first half


def has_unassigned_area(trace: ResampledTrace, regions: list[Region]) -> bool:
    """Whether a large feature is left once the peaks are cut away. It is measured above a morphological opening."""
    rest, (offset, slope) = trace.signal.copy(), trace.drift
    for region in sorted(regions, key=lambda region: -region.layer):
        first, last = bisect_left(trace.grid.times, region.start_s), bisect_left(trace.grid.times, region.end_s)
        rest[first : last + 1] = min(region.line.y[0], region.line.y[-1]) - offset - slope * (first + last) / 2
    highs = np.maximum.reduceat(rest, np.arange(0, rest.size, 1 + rest.size // _BLOCKS))
    overhang = _HUMP_BLOCKS - _EDGE_BLOCKS
    windows = np.arange(_HUMP_BLOCKS)[:, None] + np.arange(highs.size + 2 * overhang - _HUMP_BLOCKS + 1)
    eroded = highs.take(windows - overhang, mode="clip").min(axis=0)
    opened = eroded.take(windows[:, : highs.size] + (1 - _EDGE_BLOCKS), mode="clip").max(axis=0)
    return bool((highs - opened).max() > max(_CLEAR_SHARE * trace.span, _CLEAR_SDS * trace.noise.mean_sd(1)))


def has_lost_signal(trace: ResampledTrace, regions: list[Region]) -> bool:
    """Whether the run ends as when a flame goes out or a cable comes off.

    Either its level is down and its noise is gone, or the level has dropped to zero and no peak has come since.
    """
    positions = np.arange(trace.last, 0, -1 - trace.last // _BLOCKS)[::-1]
    levels = (trace.signal[positions] + trace.drift[0] + trace.drift[1] * positions).tolist()
    usual = sorted(levels[: len(levels) // 2])[len(levels) // 4]
    if usual > _CLEAR_SDS * trace.noise.mean_sd(1) and abs(levels[-1]) < _DEAD_LEVEL * usual:
        first_dead = next(at for at in range(len(levels) // 4, len(levels)) if levels[at] < _DEAD_LEVEL * usual)
        if max(levels[first_dead - _DROP_BLOCKS : first_dead]) > usual / 2:
            return all(region.apex_s < trace.grid.time(positions[first_dead]) for region in regions)
    block_sds = trace.noise.roughness.block_sds
    count = trace.grid.is_original * int(_LAST_SHARE * block_sds.size)
    if count < 2 or levels[-1] > usual:
        return False
    return bool(block_sds[-count:].max() < _DEAD_NOISE * np.sort(block_sds[: block_sds.size // 2])[count])
