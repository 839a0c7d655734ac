"""Spikes: one or two samples that leave a curve which is smooth without them."""

import numpy as np

from integration.noise import Roughness
from integration.sampling import Array

_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
# The cubic through the two samples on each side, at the one or two samples between.
_CUBIC = {1: np.array([[-1.0, 4, 4, -1]]) / 6, 2: np.array([[-3.0, 10, 5, -2], [-2, 5, 10, -3]]) / 10}
_CANDIDATE_SDS = 6.0
# What may remain of the fourth difference. A Gaussian of sigma = 0.4 samples leaves 2.1 %, and is kept.
_REMAINDER = 0.016
_REACH = 4


def without_spikes(signal: Array, roughness: Roughness) -> tuple[Array, list[int]]:
    """The signal with its spikes bridged, and the samples that were replaced."""
    size = np.abs(roughness.fourth_difference)
    above = np.flatnonzero(size[1:-1] > _CANDIDATE_SDS * roughness.quiet) + 1
    tops = above[(size[above] >= size[above - 1]) & (size[above] > size[above + 1])]
    tops = tops[(tops >= _REACH) & (tops < size.size - _REACH)]
    # A spike's fourth difference changes sign from sample to sample; a peak's does so slowly.
    wave = roughness.fourth_difference
    tops = tops[np.minimum(wave[tops - 1] * wave[tops], wave[tops + 1] * wave[tops]) < -0.45 * size[tops] ** 2]
    mended = signal
    replaced: list[int] = []
    for top in tops[np.argsort(-size[tops])].tolist():
        noise = roughness.quiet * roughness.excess(top)
        if size[top] < _CANDIDATE_SDS * noise or any(abs(top + 2 - done) <= 2 for done in replaced[-50:]):
            continue
        for first, count in ((top + 2, 1), (top + 1, 2), (top + 2, 2)):
            piece = mended[first - _REACH : first + count + _REACH].copy()
            before = np.abs(np.convolve(piece, _FOURTH_DIFFERENCE, "valid")).max()
            piece[_REACH : _REACH + count] = _CUBIC[count] @ piece[[2, 3, -4, -3]]
            after = np.abs(np.convolve(piece, _FOURTH_DIFFERENCE, "valid")).max()
            if after < min(_REMAINDER * before + 3 * noise, 0.3 * before):
                mended = signal.copy() if mended is signal else mended
                mended[first : first + count] = piece[_REACH : _REACH + count]
                replaced.extend(range(first, first + count))
                break
    return mended, sorted(replaced)
