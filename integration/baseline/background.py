"""The baseline of a whole run: a taut string that stays under the signal, and over what no peak can explain.

The signal beside the peaks is averaged in bins. Each bin bounds the baseline from above by its own level, and from
below by that level less an allowance for the peaks' tails. The allowance is a continuous function of the signal, and
so is the string. So no valley either is or is not a baseline point: it pulls as far as it is flat.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from integration.baseline.taut_string import taut_string
from integration.detection.apexes import Apex
from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array

# The edges of a peak's bins, in sigmas from its apex. They widen as a tail grows slower.
_EDGES = np.array([
    1, 1.6, 2.1, 2.6, 3.1, 3.7, 4.4, 5.3, 6.4, 7.8, 9.6, 12, 15, 19, 24, 31, 40, 52, 68, 90, 120, 160, 220,
])  # fmt: skip
_LEAST_EDGES = np.arange(_EDGES.size) + 0.51  # samples: no bin is empty
_LEAST_ROOM = 1.7  # sigmas: a side that has less is taken to be narrower

NOISE_SDS = 1.0  # by which the string may pass each bound
# The allowance, at a distance d from the apex.
_OWN_SIGMAS = 3.3  # so near the apex, the signal is the peak's own
_VALLEY_SIGMAS = 5.0  # of each peak: so is the whole valley between two that are closer
_OWN_GAIN = 10.0  # times the peak's height: no limit, but one that sets in gradually
_BEND_LAG = 0.25  # of d: the lag of the second difference that shows a valley or the end of a tail
_BEND_START = 0.5  # lags before the bin
_BEND_GAIN = 2.0
_FALL_LAG = 0.6  # of d: the lag over which a tail is seen to fall towards the baseline
_FALL_GAIN = 8.0  # times slope x d, which is all that is left of an exponential tail with a time constant of 8 d
_FRONT_GAIN = 4.0  # fronts are seldom slow
_KNEE_LAG = 1.5  # of d: a level stretch that falls away within this is the knee of the peak's own flank, ...
_KNEE_SHARE = 0.01  # ... if it falls by more than this share of the peak's height
_KNEE_GAIN = 3.0
_WANDER_SDS = 1.0  # a bend or a fall counts for as much as it exceeds the noise ...
_BEND_SLACK = 0.001  # ... and this share of height x sigma / d, which is about that share of the area
_FALL_SLACK = 0.0005
_HUMP_SIGMAS = 34.0  # what the signal stays above for so far on both sides is background, even under crowded peaks
_TAIL_REACH = 1.2  # of d: in a long tail, that window still reaches the baseline before the peak
_NEIGHBOURS = 3  # on each side, that set the sigma for this
_ROUNDS = 3  # the first knows only the humps; the others see the tails against the round before


@dataclass(frozen=True, slots=True)
class Stand:
    """A peak with the stretch of signal that is nearer to it than to its neighbours."""

    apex: Apex
    start: float
    end: float
    is_open: tuple[bool, bool]  # whether the line ends there: at the edge of the data, or on a parent's flank
    tail_length: float = 0.0  # how far it lies behind a parent, whose tail it stands on without being skimmed


@dataclass(frozen=True, slots=True)
class Background:
    """By bin."""

    x: list[float]
    signal: list[float]
    baseline: list[float]
    sd: list[float]
    spans: list[tuple[int, int, int]]  # for each peak: its first bin, the first behind its apex, and one past its last


def estimate_background(trace: ResampledTrace, stands: Sequence[Stand]) -> Background:
    sides = _sides(stands)
    side, distance, length = _bins(sides)
    top, way, sigma, _, height, size, is_open, crowding, usual, tail_length = sides[:, side]
    x = np.minimum(np.maximum(top + way * distance, 0), trace.last)
    x = np.maximum.accumulate(x) + 1e-6 * np.arange(x.size)  # strictly rising, also among undersampled peaks
    signal, sd = trace.means(x, length), trace.noise.mean_sds(length)
    slack = size / (distance + usual)

    lag = np.maximum(_BEND_LAG * distance, 1.5)
    means = trace.means(x + way * lag * (np.arange(4)[:, None] - _BEND_START), lag)
    bend = (means[:-2] + means[2:] - 2 * means[1:-1]).max(axis=0)
    bend -= _WANDER_SDS * 6**0.5 * trace.noise.wander_sds(lag) + _BEND_SLACK * slack
    own = np.maximum(1 - distance / sigma / _OWN_SIGMAS, 0)
    allowance = _BEND_GAIN * np.maximum(bend, 0) + _OWN_GAIN * height * np.maximum(own, crowding)

    least_fall = _WANDER_SDS * 2**0.5 * trace.noise.wander_sds(length) + _FALL_SLACK * slack
    ahead, further = (_windows(x, x, x + way * share * (distance + tail_length)) for share in (_FALL_LAG, _KNEE_LAG))
    reach = np.maximum(_HUMP_SIGMAS * usual, _TAIL_REACH * (distance + tail_length))
    around = _windows(x, x - reach, x + reach)
    gain = np.where(way > 0, _FALL_GAIN, _FRONT_GAIN) / _FALL_LAG

    edges = side.searchsorted(np.arange(sides.shape[1] + 1))
    outermost = np.where(sides[1] > 0, edges[1:] - 1, edges[:-1])
    is_free = np.ones(x.size)
    is_free[outermost[is_open[outermost] > 0]] = 0
    on_flank = _OWN_GAIN * height * own  # only its valleys show how high a hump is under a peak
    on_flank[outermost] = 0
    upper = signal + NOISE_SDS * sd * is_free
    baseline = np.zeros(x.size)
    for number in range(_ROUNDS):
        net = signal - baseline
        below = net - _lowest(net, around) + on_flank
        if number:
            tail = gain * (net - _lowest(net, ahead) - least_fall)
            knee = _KNEE_GAIN * (net - _lowest(net, further) - least_fall - _KNEE_SHARE * height)
            below = np.minimum(below, np.maximum(allowance, np.maximum(tail, knee)))
        baseline = taut_string(x, signal - (below + NOISE_SDS * sd) * is_free, upper)
    firsts = edges.tolist()
    spans = list(zip(firsts[:-2:2], firsts[1::2], firsts[2::2], strict=True))
    return Background(x.tolist(), signal.tolist(), baseline.tolist(), sd.tolist(), spans)


def _windows(x: Array, one: Array, other: Array) -> NDArray[np.intp]:
    """The first bin of each range and the one past its last, by turns."""
    return np.array([x.searchsorted(np.minimum(one, other)), x.searchsorted(np.maximum(one, other), "right")]).T.ravel()


def _lowest(values: Array, windows: NDArray[np.intp]) -> Array:
    return np.minimum.reduceat(np.append(values, 0), windows)[::2]


def _sides(stands: Sequence[Stand]) -> Array:
    """One column for each front and each back."""
    columns = []
    for index, stand in enumerate(stands):
        apex = stand.apex
        # A small peak among larger ones looks narrower than it is, so its neighbours' widths count by their size.
        nearby = [other.apex for other in stands[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS + 1]]
        usual = sum(each.core * max(each.front, each.back) for each in nearby) / sum(each.core for each in nearby)
        for way, sigma, edge, is_open in zip(
            (-1, 1), (apex.front, apex.back), (stand.start, stand.end), stand.is_open, strict=True
        ):
            room = max(way * (edge - apex.top), 1.0)
            size, crowding = _size(apex), 0.0
            if not is_open:
                other = stands[index + way].apex
                size = min(size, _size(other))  # what is negligible in a valley is so for the smaller of its two peaks
                apart = abs(other.top - apex.top) / (sigma + other.sigma_towards(apex.top))
                crowding = max(1 - apart / _VALLEY_SIGMAS, 0.0)
            if way * stand.tail_length < 0 and not is_open:
                crowding = 1.0
            sigma = min(sigma, room / _LEAST_ROOM)
            columns.append(
                (apex.top, way, sigma, room, apex.height, size, is_open, crowding, usual, abs(stand.tail_length))
            )
    return np.array(columns).T


def _size(apex: Apex) -> float:
    return apex.core * (apex.front + apex.back) / 2


def _bins(sides: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """In order of time: each bin's side, its distance from the apex, and its length."""
    way, sigma, room = sides[1:4, :, None]
    edges = np.maximum(sigma * _EDGES, _LEAST_EDGES)
    is_used = edges[:, :-1] + edges[:, 1:] < 2 * room
    is_used[:, 0] = True
    counts = is_used.sum(axis=1)
    rows = np.arange(counts.size)
    edges[rows, counts] = np.minimum(room[:, 0], edges[:, -1])  # the last bin ends where the room does
    side = rows.repeat(counts)
    rank = np.arange(side.size) - (counts.cumsum() - counts)[side]
    rank = np.where(way[side, 0] > 0, rank, counts[side] - 1 - rank)
    inner, outer = edges[side, rank], edges[side, rank + 1]
    return side, (inner + outer) / 2, outer - inner
