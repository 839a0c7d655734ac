"""Steps of the baseline under a peak, as when a valve switches."""

from integration.detection.negative_peaks import Dip
from integration.signal.resampled_trace import ResampledTrace

_NEAR_SIGMAS, _FAR_SIGMAS = 2.5, 6.0  # beyond each end: where the level and the slope of the baseline are read
_NOISE_SDS = 2.0
# Readings on a neighbour's flanks can mimic a step, so the unevenness beside a peak counts so many times against one.
_UNEVEN_GAIN = 4.0


def step_under(trace: ResampledTrace, start: float, end: float, sigma: float, dips: list[Dip]) -> float:
    """By how much the baseline jumps between two positions: it has one slope and two levels.

    A valve's upset swings both ways, so a negative peak that touches the stretch belongs to it.
    """
    for dip in dips:
        if dip.start - sigma <= end and start <= dip.end + sigma:
            start, end = min(start, dip.start), max(end, dip.end)
    near, far = _NEAR_SIGMAS * sigma, _FAR_SIGMAS * sigma
    before = [trace.level(start - distance, sigma) for distance in (near, (near + far) / 2, far)]
    after = [trace.level(end + distance, sigma) for distance in (near, (near + far) / 2, far)]
    rise, lengths = after[0] - before[0], (end - start + 2 * near) / (far - near)
    early, late = rise - (before[0] - before[-1]) * lengths, rise - (after[-1] - after[0]) * lengths
    doubt = abs(early - late) + _UNEVEN_GAIN * (max(before) - min(before) + max(after) - min(after))
    return max(min(abs(early), abs(late)) - doubt - _NOISE_SDS * trace.sd(sigma, start) * lengths, 0.0)
