"""What the peak table cannot say about a run: that area lies outside it, or that the detector stopped."""

import numpy as np

from integration.baseline.regions import Region
from integration.signal.resampled_trace import ResampledTrace

_BLOCKS = 256  # over the run
_HUMP_BLOCKS = 21  # what is broader, a twelfth of the run, is background
_EDGE_BLOCKS = 6  # at either end of the run, only a rise as steep as this is no ramp
_CLEAR_SHARE = 0.1  # of the run's range ...
_CLEAR_SDS = 50.0  # ... and times its noise: how far a feature must stand out

_LAST_SHARE = 0.05  # of the run
_DEAD_NOISE = 0.2  # of the quietest tenth of the run's first half


def has_unassigned_area(trace: ResampledTrace, regions: list[Region]) -> bool:
    """Whether a large feature is left once the peaks are cut away. It is measured above a morphological opening."""
    rest, times = trace.signal.copy(), trace.grid.times
    for region in sorted(regions, key=lambda region: -region.layer):
        first, stop = times.searchsorted((region.start_s, region.end_s)).tolist()
        level = min(region.line.y.item(0), region.line.y.item(-1))
        rest[first : stop + 1] = level - trace.drift.offset - trace.drift.slope * (first + stop) / 2
    starts = np.arange(0, rest.size, 1 + rest.size // _BLOCKS)
    highs = np.maximum.reduceat(rest, starts)
    overhang = _HUMP_BLOCKS - _EDGE_BLOCKS
    opened = np.full(highs.size + 2 * overhang, np.inf)
    opened[overhang:-overhang] = highs
    eroded = opened[np.arange(opened.size - _HUMP_BLOCKS + 1)[:, None] + np.arange(_HUMP_BLOCKS)].min(axis=1)
    opened = eroded.take(np.arange(highs.size)[:, None] + np.arange(1 - _EDGE_BLOCKS, overhang + 1), mode="clip").max(
        axis=1
    )
    return bool((highs - opened).max() > max(_CLEAR_SHARE * trace.span, _CLEAR_SDS * trace.noise.mean_sd(1)))


def has_lost_signal(trace: ResampledTrace) -> bool:
    """Whether the run ends with its noise gone and its level down, as when a flame goes out or a cable comes off."""
    block_sds = trace.noise.roughness.block_sds
    count = trace.grid.is_original * int(_LAST_SHARE * block_sds.size)
    if count < 2:
        return False
    early = np.sort(block_sds[: block_sds.size // 2])
    if block_sds[-count:].max() >= _DEAD_NOISE * early.item(early.size // 10):
        return False
    signal = trace.signal + trace.drift.slope * np.arange(trace.signal.size)
    return bool(signal[-1] <= np.median(signal[: signal.size // 2]))
