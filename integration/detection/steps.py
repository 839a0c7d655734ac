"""Steps of the baseline, as when a valve switches."""

import numpy as np

from integration.detection.apexes import Apex
from integration.detection.negative_peaks import Dip
from integration.signal.resampled_trace import ResampledTrace

_NEAR_SIGMAS, _FAR_SIGMAS = 2.5, 6.0  # beyond each end: where the baseline is read
_NOISE_SDS = 2.0
# Readings on a neighbour's flanks can mimic a step, so the unevenness beside a peak counts so many times against one.
_UNEVEN_GAIN = 2.0

# No compound changes the signal from one sample to the next, and hardly at all in those around.
_JUMP_RATIO = 8.0  # times each of the two changes before and after
_JUMP_SDS = 30.0
_LONGEST_JUMP_S = 0.25  # the cliff of an overloaded peak can be as short as this


def find_steps(trace: ResampledTrace, rims: list[Apex]) -> list[tuple[float, float]]:
    """The position and the size of each step that takes a single sample, or whose rim showed as a feature."""
    edges = [(edge, max(rim.blur, abs(edge - rim.top))) for rim in rims for edge in (rim.left, rim.right)]
    steps = [(at, step_under(trace, at, at, width, [])) for at, width in edges]
    changes = np.abs(trace.signal[1:] - trace.signal[:-1])
    around = np.maximum(np.maximum(changes[:-4], changes[1:-3]), np.maximum(changes[3:-1], changes[4:]))
    jumps = (changes[2:-2] > _JUMP_RATIO * around + _JUMP_SDS * trace.noise.mean_sd(1)).nonzero()[0] + 2
    steps += [(at, changes.item(at)) for at in jumps.tolist() if trace.grid.step_s < _LONGEST_JUMP_S]
    return sorted(step for step in steps if step[1])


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
