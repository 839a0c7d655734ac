"""Steps of the baseline under a peak, as when a valve switches."""

import numpy as np

from integration.detection.negative_peaks import Dip
from integration.signal.resampled_trace import ResampledTrace

_NEAR_SIGMAS, _FAR_SIGMAS = 2.5, 6.0  # beyond each end: where the baseline is read
_NOISE_SDS = 2.0
# Readings on a neighbour's flanks can mimic a step, so the unevenness beside a peak counts so many times against one.
_UNEVEN_GAIN = 2.0

# No compound changes the signal from one sample to the next, and hardly at all in those around.
_JUMP_RATIO = 5.0  # times the change two samples before and after
_JUMP_SDS = 30.0
_LASTING_SHARE = 0.7  # of the jump, that is left some samples later: otherwise it is an undersampled peak


def find_jumps(trace: ResampledTrace) -> list[tuple[int, float]]:
    """The position and the size of each step that takes a single sample."""
    signal, changes = trace.signal, np.abs(trace.signal[1:] - trace.signal[:-1])
    least = _JUMP_RATIO * np.maximum(changes[:-4], changes[4:]) + _JUMP_SDS * trace.noise.mean_sd(1)
    return [
        (at, changes.item(at))
        for at in ((changes[2:-2] > least).nonzero()[0] + 2).tolist()
        if changes[at] == changes[at - 1 : at + 2].max()
        and abs(signal[at + 3] - signal[at - 2]) > _LASTING_SHARE * changes[at]
    ]


def step_under(trace: ResampledTrace, start: float, end: float, sigma: float, dips: list[Dip]) -> float:
    """By how much the baseline jumps between two positions: the signal is level on both sides.

    A valve's upset swings both ways, so a negative peak that touches the stretch belongs to it.
    """
    for dip in dips:
        if dip.start - sigma <= end and start <= dip.end + sigma:
            start, end = min(start, dip.start), max(end, dip.end)
    near, far = _NEAR_SIGMAS * sigma, _FAR_SIGMAS * sigma
    before = [trace.level(start - distance, sigma) for distance in (near, (near + far) / 2, far)]
    after = [trace.level(end + distance, sigma) for distance in (near, (near + far) / 2, far)]
    unevenness = max(before) - min(before) + max(after) - min(after) + _NOISE_SDS * trace.sd(sigma, start)
    lengths = (end - start + 2 * near) / (far - near)  # over which a slope beside the stretch would go on
    return max(abs(after[0] - before[0]) - unevenness * (_UNEVEN_GAIN + lengths), 0.0)
