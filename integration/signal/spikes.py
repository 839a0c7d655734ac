"""Spikes: one or two samples that leave a curve which is smooth without them."""

from functools import cache

import numpy as np

from integration.signal.noise import Roughness
from integration.signal.sampling import Array, Indexes

_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_CANDIDATE_SDS = 6.0
_LEAST_SWING = 0.4  # a spike's fourth difference swings back by 2/3 in the next sample; a peak's does so slowly
_REACH = 9
_AROUND = np.arange(-_REACH, _REACH + 1)[:, None]
_NEAR, _BESIDE = slice(_REACH - 3, _REACH + 4), _REACH + np.array([[-6, -5, -4], [4, 5, 6]])
# Where bad samples may lie, from the largest fourth difference. That of two in a row falls beside them.
_PLACES = ((0,), (1, 2), (-1, -2), *((0, other) for other in range(-5, 6) if other))
# What may be left of the fourth difference once the spike is taken off.
_REMAINDER = 0.012  # of its size. A Gaussian of sigma = 0.4 samples leaves more, and is kept.
_MOST_REMAINDER = 0.2  # on a flank, where the peak's own fourth difference stays; that shows beside the spike too
_PAIR_GAIN = 3.0  # two spikes must leave so many times less than one
_OWN_ROUGHNESS = 7.2  # times what is left around it: noise grows on a large peak faster than `Roughness` can follow
_UNEVEN_STEPS = 1.5  # on a flank, a missing point looks like a spike
_ROUNDS = 3  # each takes only one of the spikes that lie within reach of each other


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
    tops = (np.abs(wave) > _CANDIDATE_SDS * roughness.quiet).nonzero()[0]
    before, after = wave[tops - 1] / wave[tops], wave[tops + 1] / wave[tops]
    tops = tops[(np.abs(before) <= 1) & (np.abs(after) < 1) & (np.minimum(before, after) < -_LEAST_SWING)]
    to_heights, to_remainder = _solvers()
    changes: dict[int, float] = {}
    for _ in range(_ROUNDS):
        if not tops.size:
            break
        is_stale = np.zeros(wave.size, dtype=bool)
        for top, best in _best_fits(time_s, wave, tops, roughness):
            around, sample = slice(top - _REACH, top + _REACH + 1), top - _REACH + 2
            heights = (to_heights[best] @ wave[around]).tolist()
            if is_stale[top] or (may_be_peaks and sum(heights) > 0):
                continue
            for offset, height in zip(_PLACES[best], heights, strict=False):
                if 0 <= sample + offset < signal.size:
                    changes[sample + offset] = changes.get(sample + offset, 0) + height
            wave[around], is_stale[around] = to_remainder[best] @ wave[around], True
        tops = tops[is_stale[tops] & (np.abs(wave[tops]) > _CANDIDATE_SDS * roughness.quiet)]
    if changes:
        signal = signal.copy()
        signal[list(changes)] -= list(changes.values())
    return signal, sorted(changes)


def _best_fits(time_s: Array, wave: Array, tops: Indexes, roughness: Roughness) -> list[list[int]]:
    """The tops that spikes explain, the largest first, each with its choice of places."""
    pieces, noise = wave[tops + _AROUND], roughness.quiet * roughness.excesses(tops - _REACH)
    sizes = np.abs(pieces)
    remainders = _solvers()[1] @ pieces
    strength, left = sizes[_REACH], np.abs(remainders[:, _NEAR]).max(axis=1)
    beside = sizes[_BESIDE].max(axis=1).min(axis=0)
    allowed = 2 * noise + np.minimum(_REMAINDER * strength + noise + 2 * beside, _MOST_REMAINDER * strength)
    least = left.min(axis=0)
    is_spike = (least < allowed) & (strength > _CANDIDATE_SDS * noise)
    if not is_spike.any():
        return []
    best = np.where(left[0] < np.minimum(allowed, _PAIR_GAIN * np.maximum(noise, least)), 0, left.argmin(axis=0))
    jumps = np.sort(np.abs(np.diff(remainders[best, :, np.arange(tops.size)])))
    steps = np.diff(time_s.take(np.clip(tops - _REACH + 2, 3, time_s.size - 4) + _AROUND[_NEAR]), axis=0)
    is_spike &= strength > _OWN_ROUGHNESS * (jumps[:, _REACH - 1] + jumps[:, _REACH]) / 2
    is_spike &= steps.max(axis=0) < _UNEVEN_STEPS * steps.min(axis=0)
    return np.array([tops, best]).T[is_spike][(-strength[is_spike]).argsort()].tolist()  # type: ignore[no-any-return]
