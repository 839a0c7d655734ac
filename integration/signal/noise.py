"""The trace at every scale, and its noise there.

Detector noise is filtered, quantised and rides on wander, so no single figure describes it. The trace is halved
again and again (Burt and Adelson, IEEE Trans. Commun. 31 (1983) 532), and the noise of the curvature is measured at
each level in the quietest stretches. Positions and lengths are in samples.
"""

import math
from bisect import bisect_left, bisect_right
from functools import cache

import numpy as np

from integration.signal.sampling import Array, Indexes, floats

_BINOMIAL = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 16
_CONCAVITY = np.array([-1.0, 2.0, -1.0])
_SHORTEST_LEVEL = 9  # samples: the two filters above, and three values to show a bend
_BLOCK = 32  # samples: their standard deviation is good to about a quarter
_ONES = np.ones(_BLOCK)
_NEIGHBOURHOOD = 12  # blocks: more than a sharp peak can fill
_QUIET_RANGE = 2.0  # blocks of pure noise stay within this factor of their median
_EXCESS_SCATTER = 1.4  # even noise seems this much rougher in places
_LOWER_QUARTILE = 0.87  # of such blocks, over their mean
_EVEN_RANGE = 3.0  # the same, from the lowest of a few blocks to their upper quartile
# The share of the blocks from which the search for the quiet ones starts.
_QUIETEST_SHARE = 0.02  # crowded peaks may leave little more
_FINEST_SHARE = 0.1  # peaks hardly show from sample to sample, but a smooth stretch of padding would
_ROUNDING = 1e-9  # of the range: where noise-free data ends
_ROUNDING_ULPS = 64  # or so many units in the last place of its values
_FILTER_LEVELS = 4  # a detector's filter spans at most about 2^4 samples
# How the noise of the curvature grows from one level to the next.
_LEAST_GROWTH = 0.65  # white noise has 0.71
_RANDOM_WALK_GROWTH = 1.4  # assumed where peaks leave no quiet stretch
_MAX_WANDER_GROWTH = 2.0  # more than that is peaks ...
_MAX_FILTER_GROWTH = 4.3  # ... but below the filter's length, where a smooth curve has 4
_WHITE_RATIO = 0.025  # the finest level's noise over the roughness is no less than for white noise
_GROWTH_SCATTER = 1.2  # between two estimates of one growth
_MEAN_GROWTH = 0.75  # the noise of a mean falls nearly as white noise does; what does not is wander
# A converter's step, as noise. It does not average out where the signal rests on one value.
_STEP_IN_FOURTH_DIFFERENCE = 2.4  # sqrt(70 / 12)
_STEP_IN_CURVATURE = 0.11  # one step then stays under six standard deviations at every level
# The signal moves in whole steps if, of a sample of its small moves, nearly all are multiples of the least.
_STEP_SAMPLES, _LEAST_MOVES, _MOST_STEPS = 4000, 8, 20
_WHOLE_SHARE, _STEP_TOLERANCE = 0.9, 0.05


@cache
def _white_gain(level: int) -> float:
    """Curvature noise at a level over the noise of a mean of 2^level samples, for white noise."""
    level = min(level, 5)  # it has settled by then
    kernel = _CONCAVITY
    for finer in range(level, -1, -1):
        kernel = np.convolve(kernel, _BINOMIAL)
        if finer:
            kernel = np.kron(kernel, [1.0, 0.0])
    return float(np.sqrt(kernel @ kernel * 2**level))


def _block_length(size: int) -> int:
    return min(size, _BLOCK if size >= 8 * _BLOCK else _BLOCK // 2 if size >= 2 * _BLOCK else _BLOCK // 4)


def _block_variances(values: Array) -> Array:
    length = _block_length(values.size)
    blocks = values[: values.size - values.size % length].reshape(-1, length)
    sums = np.vecdot(blocks, _ONES[:length])  # a matrix product would wake BLAS's threads, which slow all that follows
    return (np.vecdot(blocks, blocks) * length - sums * sums) / length**2  # type: ignore[no-any-return]


def _quiet_sd(variances: Array, dead: float, share: float = _QUIETEST_SHARE) -> float:
    """The level of the lowest group of blocks. Dead blocks (clipped, padded) count only if they are the rule.

    It sorts `variances`.
    """
    variances.sort()
    ordered = floats(variances)
    first = bisect_left(ordered, dead**2)
    if first > len(ordered) // 2:
        return 0.0
    stop, previous = first + 1 + int(share * (len(ordered) - first)), first
    while stop > previous:
        previous, stop = stop, bisect_right(ordered, _QUIET_RANGE**2 * ordered[(first + stop) // 2])
    return math.sqrt(sum(ordered[first:previous]) / (previous - first))


class Roughness:
    """Sample-to-sample noise, from fourth differences, which well-sampled peaks hardly touch."""

    def __init__(self, signal: Array) -> None:
        second = np.correlate(signal - signal.item(0), _CONCAVITY)
        self.fourth_difference = np.correlate(second, _CONCAVITY)
        low, high = signal.item(signal.argmin()), signal.item(signal.argmax())
        self.resolution = max(_ROUNDING * (high - low), _ROUNDING_ULPS * math.ulp(max(-low, high)))
        self.quantum = _quantum(second, self.resolution)
        variances = _block_variances(self.fourth_difference)
        self.block_sds = np.sqrt(np.abs(variances))
        least = max(_STEP_IN_FOURTH_DIFFERENCE * self.quantum, 8 * self.resolution)
        self.quiet = max(_quiet_sd(variances, self.resolution, _FINEST_SHARE), least)
        self._block = _block_length(self.fourth_difference.size)
        self._excesses = np.maximum(_typical(self.block_sds) / self.quiet, 1.0)

    def excess(self, position: float) -> float:
        """How many times rougher than the quiet stretches the trace is here."""
        excess = self._excesses.item(min(max(int(position), 0) // self._block, self._excesses.size - 1))
        return excess if excess > _EXCESS_SCATTER else 1.0

    def excesses(self, positions: Array | Indexes) -> Array:
        """The same, with the scatter left in, since detection should err on the side of noise."""
        return self._excesses.take(positions.astype(int) // self._block, mode="clip")


def _typical(block_sds: Array) -> Array:
    """The lower quartile of the blocks beside each block. Where the noise jumps, the noisier side counts.

    Undersampled peaks are rough too, but unevenly so. Among them it is 0.
    """
    count, blocks = min(_NEIGHBOURHOOD, block_sds.size), np.arange(block_sds.size)
    windows = block_sds[blocks[: blocks.size - count + 1, None] + blocks[:count]]
    windows.sort()
    quartiles: Array = windows[:, count // 4] * (windows[:, count * 3 // 4] < _EVEN_RANGE * windows[:, 0])
    quartiles /= _LOWER_QUARTILE
    return np.maximum(quartiles.take(blocks, mode="clip"), quartiles.take(blocks - count + 1, mode="clip"))


def _quantum(second_difference: Array, resolution: float) -> float:
    """The converter's step, or 0 if the signal does not move in whole steps."""
    sizes = np.abs(second_difference[:: 1 + second_difference.size // _STEP_SAMPLES])
    sizes.sort()
    moved = sizes[bisect_right(floats(sizes), 10 * resolution) :]
    if not 0 < moved.size < sizes.size:
        return 0.0
    steps = moved[: bisect_left(floats(moved), _MOST_STEPS * moved.item(0))] / moved.item(0)
    whole = np.count_nonzero(np.abs(steps - np.rint(steps)) < _STEP_TOLERANCE)
    return moved.item(0) if steps.size >= _LEAST_MOVES and whole > _WHOLE_SHARE * steps.size else 0.0


def _concavities(signal: Array) -> list[Array]:
    """Minus the second difference, at each level. Value i of level j lies at position (i + 5) 2^j - 2."""
    levels = []
    while signal.size >= _SHORTEST_LEVEL:
        smooth = np.correlate(signal, _BINOMIAL)
        levels.append(np.correlate(smooth, _CONCAVITY))
        signal = smooth[::2]
    return levels


class Noise:
    """Of the quiet stretches of a trace, at every scale."""

    def __init__(self, signal: Array, roughness: Roughness) -> None:
        self.roughness, self.concavities = roughness, _concavities(signal)
        self.concavity_sds: list[float] = []
        least, growth = max(_STEP_IN_CURVATURE * roughness.quantum, roughness.resolution), _MAX_FILTER_GROWTH
        for concavity in self.concavities:
            sd = _quiet_sd(_block_variances(concavity), roughness.resolution / 10)
            if self.concavity_sds:
                finer = self.concavity_sds[-1]
                sd = _RANDOM_WALK_GROWTH * finer if sd > growth * finer else max(sd, _LEAST_GROWTH * finer)
                growth = max(_MAX_WANDER_GROWTH, min(growth, _GROWTH_SCATTER * sd / finer))
            else:
                sd = min(max(sd, _WHITE_RATIO * roughness.quiet), roughness.quiet)
            self.concavity_sds.append(max(sd, least))
        bands = [sd / _white_gain(level) for level, sd in enumerate(self.concavity_sds)]
        self._lengths = 2.0 ** np.arange(len(bands))
        self._by_level = _noise_of_means(bands)
        self._mean_sds = np.array(self._by_level)
        self._wander_sds = np.maximum(bands, self._mean_sds)

    def mean_sds(self, lengths: Array | Indexes) -> Array:
        """The standard deviation of the mean of so many samples."""
        return np.asarray(np.interp(lengths, self._lengths, self._mean_sds))

    def wander_sds(self, lengths: Array | Indexes) -> Array:
        """The same, with the baseline's wander over that length."""
        return np.asarray(np.interp(lengths, self._lengths, self._wander_sds))

    def mean_sd(self, length: float) -> float:
        """As `mean_sds`, for one length."""
        count, sds = int(length) or 1, self._by_level
        level = count.bit_length() - 1
        return sds[level] + (sds[level + 1] - sds[level]) * (count / 2**level - 1) if level < len(sds) - 1 else sds[-1]


def _noise_of_means(bands: list[float]) -> list[float]:
    """From each octave's own noise to that of a mean, which also holds the octaves above it.

    Filtered noise rises from octave to octave, ever less, up to the filter's length. A later rise is wander or
    peaks, and is left out.
    """
    knee, rise = 0, math.inf
    while knee < min(_FILTER_LEVELS, len(bands) - 1) and 1.1 < bands[knee + 1] / bands[knee] < rise:
        knee, rise = knee + 1, bands[knee + 1] / bands[knee]
    sds = bands[: knee + 1]
    for band in bands[knee + 1 :]:
        sds.append(min(band, _MEAN_GROWTH * sds[-1]))
    for level in range(min(knee, len(sds) - 2), -1, -1):
        sds[level] = math.sqrt(sds[level] ** 2 / 2 + sds[level + 1] ** 2)
    return sds


def sample_noise(signal: Array, noise: Noise) -> float:
    """The standard deviation of single samples, from differences over a lag that the detector's filter cannot span.

    Where no stretch is quiet for so long, the sum over the octaves stands in; for filtered noise it is a little high.
    """
    lag, by_octaves = 2**_FILTER_LEVELS, noise.mean_sd(1)
    if signal.size < 2 * lag + 8 * _BLOCK:
        return by_octaves
    second = signal[2 * lag :] - 2 * signal[lag:-lag] + signal[: -2 * lag]
    return min(_quiet_sd(_block_variances(second), noise.roughness.resolution) / math.sqrt(6), by_octaves) or by_octaves
