"""The baseline of a whole run: a taut string that stays under the signal, and over what no peak can explain.

The signal beside the peaks is averaged in bins. Each bin bounds the baseline from above by its own level, and from
below by that level less an allowance for the peaks' tails. The allowance is a continuous function of the signal, and
so is the string. So no valley either is or is not a baseline point: it pulls as far as it is flat.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from integration.baseline.line import Line
from integration.baseline.taut_string import taut_string
from integration.detection.apexes import Apex
from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array, Indexes

# The edges of a peak's bins, in sigmas from its apex. They widen as a tail grows slower.
_EDGES = np.array([
    1, 1.6, 2.1, 2.6, 3.1, 3.7, 4.4, 5.3, 6.4, 7.8, 9.6, 12, 15, 19, 24, 31, 40, 52, 68, 90, 120, 160, 220,
])  # fmt: skip
_MIDDLES = ((_EDGES[:-1] + _EDGES[1:]) / 2).tolist()
_RANKS = np.arange(len(_MIDDLES))
_NEAREST = 0.51  # samples. From there on, the edges lie a sample apart or more, so that no bin is empty.
_LEAST_ROOM = 1.7  # sigmas: a side that has less is taken to be narrower

NOISE_SDS = 1.0  # by which the string may pass each bound
# The allowance, at a distance d from the apex.
_OWN_SIGMAS = np.array([[3.6], [3.3]])  # so near the apex, the signal is the peak's own; and it shows no hump
_VALLEY_SIGMAS = 5.0  # of each peak: so is the whole valley between two that are closer
_OWN_GAIN = 10.0  # times the peak's height: no limit, but one that sets in gradually
_BEND_LAG = 0.25  # of d: the lag of the second difference that shows a valley or the end of a tail
_LEAST_LAG = 1.5  # samples
_PROBE_LAGS = np.array([[0], [-0.5], [0.5], [1.5], [2.5]])  # the bin itself, then the means for that difference
_BEND_GAIN = 2.0
_FALL_LAG = 0.6  # of d: the lag over which a tail is seen to fall towards the baseline
_FALL_GAIN = 6.0  # times slope x d, which is all that is left of an exponential tail with a time constant of 6 d
_FRONT_GAIN = 4.0  # fronts are seldom slow
_KNEE_LAG = 1.5  # of d: a level stretch that falls away within this is the knee of the peak's own flank, ...
_KNEE_SHARE = 0.01  # ... if it falls by more than this share of the peak's height
_KNEE_GAIN = 3.0
_BEND_SLACK = 0.001  # a bend or a fall counts for as much as it exceeds the wander, and this share of ...
_FALL_SLACK = 0.0005  # ... height x sigma / d, which is about that share of the area
_HUMP_SIGMAS = 34.0  # what the signal stays above for so far on both sides is background, even under crowded peaks
_TAIL_REACH = 1.2  # of d: in a long tail, that window still reaches the baseline before the peak
_NEIGHBOURS = 3  # on each side, that set the sigma for this
_ROUNDS = 3  # the first knows only the humps; the others see the tails against the round before


class Stand(NamedTuple):
    """A peak with the stretch of signal that is nearer to it than to its neighbours."""

    apex: Apex
    edges: tuple[float, float]
    is_open: tuple[bool, bool]  # whether the line ends there: at the edge of the data, or on a parent's flank
    tail_length: float  # how far it lies behind a parent, whose tail it stands on without being skimmed


class Background(NamedTuple):
    """By bin."""

    baseline: Line
    signal: list[float]
    sd: list[float]
    firsts: list[int]  # the first bin of each peak's front and of its back, by turns; then the number of bins


def estimate_background(trace: ResampledTrace, stands: Sequence[Stand]) -> Background:
    sides = list(_sides(stands))
    counts = [max(min(bisect_left(_MIDDLES, room / sigma), int(room - _NEAREST + 0.5)), 1) for sigma, room, *_ in sides]
    firsts = [0, *accumulate(counts)]
    outermost = np.array([firsts[side + 1] - 1 if side % 2 else firsts[side] for side in range(len(sides))])
    sigma, room, top, way, height, size, crowding, usual, tail_length, gain = np.array(sides).T.repeat(counts, axis=1)
    distance, length = _bins(sigma, room, counts, outermost)
    bins = np.arange(distance.size)
    x = np.minimum(np.maximum.accumulate(np.maximum(top + way * distance, 0)), trace.last)
    x += 1e-6 * bins  # strictly rising, also among undersampled peaks

    lag = np.maximum(_BEND_LAG * distance, _LEAST_LAG)
    lengths = np.array([length, lag, lag, lag, lag])
    means, wander = trace.means(x + way * lag * _PROBE_LAGS, lengths), trace.noise.wander_sds(lengths[:2])
    signal, sd, slack = means[0], trace.noise.mean_sds(length), size / (distance + usual)
    bends = means[1:3] + means[3:] - 2 * means[2:4]
    bend = np.maximum(bends[0], bends[1]) - (6**0.5 * wander[1] + _BEND_SLACK * slack)
    own, flank = np.maximum(1 - distance / (_OWN_SIGMAS * sigma), 0)
    unlimited = _OWN_GAIN * height
    allowance = _BEND_GAIN * np.maximum(bend, 0) + unlimited * np.maximum(own, crowding)
    least_fall = 2**0.5 * wander[0] + _FALL_SLACK * slack
    least_knee = least_fall + _KNEE_SHARE * height
    on_flank = unlimited * flank  # only its valleys show how high a hump is under a peak
    on_flank[outermost] = 0

    windows, ahead = _windows(x, bins, way, distance + tail_length, usual)
    # Against a baseline that rises to meet it, even a level stretch seems to fall.
    changes = np.abs(signal.take(ahead, mode="clip") - signal)
    most_for_tails = gain * (changes[0] + changes[1] - least_fall)
    tolerance = NOISE_SDS * sd
    pinned = outermost[[is_open for stand in stands for is_open in stand.is_open]]
    tolerance[pinned] = 0
    positions, highs, floor = x.tolist(), (signal + tolerance).tolist(), signal - tolerance
    padded, baseline = np.concatenate((signal, signal[:1])), signal
    net = padded[:-1]
    for number in range(_ROUNDS):
        falls = net - np.minimum.reduceat(padded, windows if number else windows[: 2 * x.size])[::2].reshape(-1, x.size)
        below = falls[0] + on_flank
        if number:
            tails = np.maximum(gain * (falls[1] - least_fall), _KNEE_GAIN * (falls[2] - least_knee))
            below = np.minimum(below, np.maximum(allowance, np.minimum(tails, most_for_tails)))
        below[pinned] = 0
        baseline = taut_string(positions, (floor - below).tolist(), highs).over(x)
        np.subtract(signal, baseline, out=net)
    return Background(Line(positions, baseline.tolist()), signal.tolist(), sd.tolist(), firsts)


def _sides(stands: Sequence[Stand]) -> Iterator[tuple[float, ...]]:
    """What the bins of each front and each back have in common."""
    cores = [stand.apex.core for stand in stands]
    widths = [stand.apex.core * max(stand.apex.front, stand.apex.back) for stand in stands]
    sizes = [stand.apex.core * (stand.apex.front + stand.apex.back) / 2 for stand in stands]
    for index, (apex, edges, is_open, tail_length) in enumerate(stands):
        # A small peak among larger ones looks narrower than it is, so its neighbours' widths count by their size.
        nearby = slice(max(index - _NEIGHBOURS, 0), index + _NEIGHBOURS + 1)
        usual = sum(widths[nearby]) / sum(cores[nearby])
        for end, way, sigma, gain in ((0, -1, apex.front, _FRONT_GAIN), (1, 1, apex.back, _FALL_GAIN)):
            room, size, crowding = max(way * (edges[end] - apex.top), 1.0), min(sizes[index], apex.core * sigma), 0.0
            if not is_open[end]:
                other = stands[index + way].apex
                size = min(size, sizes[index + way])  # what is negligible in a valley is so for the smaller peak
                apart = abs(other.top - apex.top) / (sigma + other.sigma_towards(apex.top))
                crowding = 1.0 if way * tail_length < 0 else 1 - apart / _VALLEY_SIGMAS
            sigma = min(sigma, room / _LEAST_ROOM)
            yield sigma, room, apex.top, way, apex.height, size, crowding, usual, abs(tail_length), gain / _FALL_LAG


def _bins(sigma: Array, room: Array, counts: list[int], outermost: Indexes) -> tuple[Array, Array]:
    """In order of time: each bin's distance from its apex, and its length."""
    rank = np.concatenate([_RANKS[:n] if side % 2 else _RANKS[n - 1 :: -1] for side, n in enumerate(counts)])
    ranks = np.array([rank, rank + 1])
    inner, outer = np.maximum(sigma * _EDGES.take(ranks), ranks + _NEAREST)
    outer[outermost] = np.minimum(room, _EDGES[-1] * np.maximum(sigma, 1))[outermost]  # it ends where the room does
    return (inner + outer) / 2, outer - inner


def _windows(x: Array, bins: Indexes, way: Array, distance: Array, usual: Array) -> tuple[Indexes, Indexes]:
    """Around each bin, then ahead of each, then further ahead: the first bin and the one past the last, by turns.

    Also the furthest bin of each window ahead.
    """
    reach, ahead = np.maximum(_HUMP_SIGMAS * usual, _TAIL_REACH * distance), way * distance
    ends = x.searchsorted(x + np.array([-reach, _FALL_LAG * ahead, _KNEE_LAG * ahead, reach]))
    windows = np.empty((3, x.size, 2), dtype=np.intp)
    windows[:, :, 0] = np.minimum(ends[:3], bins)
    ends[0] = ends[3]
    windows[:, :, 1] = np.maximum(ends[:3], bins + 1)
    return windows.ravel(), ends[1:3] - (way > 0)
