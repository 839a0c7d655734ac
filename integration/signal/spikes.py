"""Spikes: one or two samples that leave a curve which is smooth without them."""

from functools import cache
from itertools import pairwise
from statistics import median

import numpy as np

from integration.signal.noise import Roughness
from integration.signal.sampling import Array

_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_CANDIDATE_SDS = 6.0
_REMAINDER = 0.012  # of the fourth difference. A Gaussian of sigma = 0.4 samples leaves more, and is kept.
_REACH = 9
# Where bad samples may lie, from the largest fourth difference. That of two in a row falls beside them.
_PLACES = ((0,), (1, 2), (-1, -2), *((0, other) for other in range(-5, 6) if other))


@cache
def _solvers() -> tuple[Array, Array]:
    """For each choice of places: what takes fourth differences to the two spikes' heights, and to what they leave."""
    patterns = np.zeros((len(_PLACES), 2 * _REACH + 1, 2))
    for pattern, places in zip(patterns, _PLACES, strict=True):
        for column, place in enumerate(places):
            pattern[_REACH + place - 2 : _REACH + place + 3, column] = _FOURTH_DIFFERENCE
    heights = np.linalg.pinv(patterns).astype(np.float64)
    return heights, np.eye(2 * _REACH + 1) - patterns @ heights


def without_spikes(time_s: Array, signal: Array, roughness: Roughness, may_be_peaks: bool) -> tuple[Array, list[int]]:
    """The signal with its spikes taken off, and the samples that were changed. Upward ones stay if `may_be_peaks`."""
    wave = np.concatenate((np.zeros(_REACH), roughness.fourth_difference, np.zeros(_REACH)))
    size = np.abs(wave)
    above = np.flatnonzero(size > _CANDIDATE_SDS * roughness.quiet)
    tops = above[(size[above] >= size[above - 1]) & (size[above] > size[above + 1])]
    # A spike's fourth difference changes sign from sample to sample; a peak's does so slowly.
    tops = tops[np.minimum(wave[tops - 1] * wave[tops], wave[tops + 1] * wave[tops]) < -0.4 * size[tops] ** 2]
    if not tops.size:
        return signal, []
    mended, changed = signal.copy(), []
    to_heights, to_remainder = _solvers()
    for top in tops[np.argsort(-size[tops])].tolist():
        noise = roughness.quiet * roughness.excess(top - _REACH)
        piece = wave[top - _REACH : top + _REACH + 1]
        strength = abs(piece.item(_REACH))
        if strength < _CANDIDATE_SDS * noise:
            continue
        steps = [late - early for early, late in pairwise(time_s[max(0, top - _REACH - 1) : top - _REACH + 6].tolist())]
        if max(steps) > 1.5 * min(steps):
            continue  # on a flank, a missing point looks like a spike
        remainders = to_remainder @ piece
        near = np.abs(remainders[:, _REACH - 3 : _REACH + 4]).max(axis=1)
        # On a flank, the peak's own fourth difference stays; it shows just beside the spike too.
        sizes = np.abs(piece).tolist()
        beside = min(max(sizes[_REACH - 6 : _REACH - 3]), max(sizes[_REACH + 4 : _REACH + 7]))
        allowed = min(_REMAINDER * strength + 3 * noise + 2 * beside, 0.2 * strength + 2 * noise)
        best = 0 if near[0] < min(allowed, 3 * max(noise, near.min())) else int(near.argmin())
        if near[best] >= allowed:
            continue
        # Noise grows on a large peak faster than the blocks can follow, so it is judged here once more.
        rest = remainders[best].tolist()
        if strength < 1.2 * _CANDIDATE_SDS * median(abs(after - before) for before, after in pairwise(rest)):
            continue
        heights = (to_heights[best] @ piece).tolist()
        if may_be_peaks and sum(heights) > 0:
            continue
        for offset, height in zip(_PLACES[best], heights, strict=False):
            at = top - _REACH + 2 + offset
            if 0 <= at < signal.size:
                mended[at] -= height
                changed.append(at)
        piece[:] = remainders[best]
    return mended, sorted(set(changed))
