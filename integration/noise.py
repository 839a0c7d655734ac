"""The trace at every scale, and its noise there.

Detector noise is filtered, quantised and rides on wander, so no single figure describes it. The trace is halved
again and again (Burt and Adelson's pyramid), and the noise of the curvature is measured at each level in the
quietest stretches. Positions and lengths are in samples.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from integration.sampling import Array

_BINOMIAL = np.array([1.0, 4.0, 6.0, 4.0, 1.0]) / 16
_CONCAVITY = np.array([-1.0, 2.0, -1.0])
_BLOCK = 32
_NEIGHBOURHOOD = 8  # blocks on each side
_QUIET_RANGE = 2.0  # blocks of pure noise stay within this factor of their mean
_MAX_WANDER_GROWTH = 2.0  # from level to level; more than that is peaks
_CROWDED_GROWTH = 1.4  # assumed where peaks leave no quiet stretch: that of a random walk
_MAX_FILTER_GROWTH = 4.3  # a perfectly smooth curve
_MAX_LOCAL_EXCESS = 3.0  # over what the roughness there explains; more than that is peaks
_MAX_SYMMETRIC_EXCESS = 30.0
_NOISE_SKEWNESS = 0.4
_FILTER_LEVELS = 4  # a detector's filter spans at most about 2^4 samples
_ROUNDING = 1e-9  # of the range: where noise-free data ends


@cache
def _white_gain(level: int) -> float:
    """Curvature noise at a level over the noise of a mean of 2^level samples, for white noise."""
    kernel = _CONCAVITY
    for finer in range(min(level, 5), -1, -1):
        kernel = np.convolve(kernel, _BINOMIAL)
        if finer:
            kernel = np.kron(kernel, [1.0, 0.0])
    return float(np.sqrt(kernel @ kernel * 2 ** min(level, 5)))


def _block_length(size: int) -> int:
    return min(size, _BLOCK if size >= 8 * _BLOCK else _BLOCK // 2 if size >= 2 * _BLOCK else _BLOCK // 4)


def _block_sds(values: Array) -> Array:
    length = _block_length(values.size)
    blocks = values[: values.size - values.size % length].reshape(-1, length)
    centred = blocks - (blocks @ np.full(length, 1 / length))[:, None]
    return np.sqrt(np.einsum("ij,ij->i", centred, centred) / length)  # type: ignore[no-any-return]


def _quiet_sd(block_sds: Array, dead: float) -> float:
    """The level of the lowest group of blocks. Dead blocks (clipped, padded) count only if they are the rule."""
    ordered = np.sort(block_sds)
    first = int(ordered.searchsorted(dead))
    if first > ordered.size // 2:
        return 0.0
    ordered = ordered[first:]
    count, previous = 1 + ordered.size // 50, 0
    while count > previous:
        previous, count = count, int(ordered.searchsorted(_QUIET_RANGE * ordered[count // 2], "right"))
    quiet = ordered[:previous]
    return math.sqrt(quiet @ quiet / previous)


def _typical(block_sds: list[float], centre: int) -> tuple[float, bool, slice]:
    """The noise around a block, and whether it fills the blocks evenly. Among peaks only the lowest show it."""
    first, latest = centre - _NEIGHBOURHOOD, len(block_sds) - 2 * _NEIGHBOURHOOD - 1
    if not 0 <= first <= latest:
        first = max(0, min(first, latest))
    blocks = slice(first, first + 2 * _NEIGHBOURHOOD + 1)
    ordered = sorted(block_sds[blocks])
    typical = ordered[len(ordered) // 3]
    is_even = ordered[len(ordered) * 2 // 3] < _QUIET_RANGE * typical
    return typical if is_even else min(typical, 2 * ordered[0]), is_even, blocks


def _local(block_sds: list[float], block: int) -> tuple[float, bool, slice]:
    """`_typical`, but where the noise jumps, as after a valve, the noisier side counts."""
    best = _typical(block_sds, block)
    if len(block_sds) > 2 * _NEIGHBOURHOOD + 1 and max(block_sds[best[2]]) > _QUIET_RANGE * best[0]:
        for centre in (block - _NEIGHBOURHOOD, block + _NEIGHBOURHOOD):
            side = _typical(block_sds, centre)
            if side[1] and side[0] > _QUIET_RANGE * best[0]:
                best = side
    return best


def _is_symmetric(values: Array) -> bool:
    """Noise is as often convex as concave. A row of peaks is not."""
    centred = values - values.sum() / values.size
    squares = centred * centred
    return bool(abs(squares @ centred) * math.sqrt(values.size) < _NOISE_SKEWNESS * squares.sum() ** 1.5)


class Roughness:
    """Sample-to-sample noise, from fourth differences, which well-sampled peaks hardly touch."""

    def __init__(self, signal: Array) -> None:
        second = np.diff(signal, 2)
        self.fourth_difference = np.diff(second, 2)
        low, high = float(signal.min()), float(signal.max())
        self.resolution = max(_ROUNDING * (high - low), 1e-14 * max(-low, high))
        self.quantum = _quantum(second, self.resolution)
        block_sds = _block_sds(self.fourth_difference)
        self._stretch = 4 * _block_length(self.fourth_difference.size)
        self._block_sds: list[float] = block_sds.tolist()
        self._excess: dict[int, tuple[float, bool]] = {}
        self.quiet = max(_quiet_sd(block_sds, self.resolution), 2.4 * self.quantum, 8 * self.resolution)

    def _near(self, position: float) -> tuple[float, bool]:
        stretch = int(position) // self._stretch
        if stretch not in self._excess:
            local, is_even, _ = _local(self._block_sds, 4 * stretch + 2)
            self._excess[stretch] = max(1.0, local / self.quiet), is_even
        return self._excess[stretch]

    def excess(self, position: float) -> float:
        """How many times rougher than the quiet stretches the trace is here."""
        known = self._excess.get(int(position) // self._stretch)
        return (known or self._near(position))[0]

    def even_excess(self, position: float) -> float:
        """The same, but 1 where the roughness comes and goes, as among undersampled peaks."""
        excess, is_even = self._near(position)
        return excess if is_even else 1.0


def _quantum(second_difference: Array, resolution: float) -> float:
    """The converter's step, or 0 if the signal does not move in whole steps."""
    sizes = np.abs(second_difference[:: 1 + second_difference.size // 20_000])
    moved = sizes[sizes > 10 * resolution]
    if moved.size < 8 or moved.size == sizes.size:
        return 0.0
    step = float(moved.min())
    steps = moved[moved < 20 * step] / step
    return step if steps.size >= 8 and np.mean(np.abs(steps - np.round(steps)) < 0.05) > 0.9 else 0.0


@dataclass(frozen=True)
class Level:
    stride: int
    origin: int  # the position of concavity[0]
    concavity: Array  # minus the second difference: positive at an apex
    block_sds: list[float]
    quiet_sd: float
    blur: float  # the standard deviation of the smoothing that led here
    block_length: int


class ScaleSpace:
    def __init__(self, signal: Array, roughness: Roughness, like: "ScaleSpace | None" = None) -> None:
        """`like` lends its noise to a trace in which stretches were replaced."""
        self.roughness = roughness
        self.levels: list[Level] = []
        self._concavity_sds: dict[tuple[int, int], float] = {}
        self._by_length: dict[int, float] = {}
        # A staircase does not average out, so one step of the converter must stay insignificant at every level.
        floor = max(0.11 * roughness.quantum, roughness.resolution)
        ceiling = roughness.quiet
        growth = _MAX_FILTER_GROWTH
        stride, origin, least = 1, 0, floor
        mean_sds: list[float] = []
        while signal.size >= 9:
            smooth = np.correlate(signal, _BINOMIAL)
            concavity = np.correlate(smooth, _CONCAVITY)
            signal, origin = smooth[::2], origin + 2 * stride
            if like:
                self.levels.append(replace(like.levels[len(self.levels)], concavity=concavity))
                continue
            block_sds = _block_sds(concavity)
            measured = _quiet_sd(block_sds, roughness.resolution / 10)
            is_crowded = measured > ceiling and bool(self.levels)
            quiet = max(
                _CROWDED_GROWTH * self.levels[-1].quiet_sd if is_crowded else min(measured, ceiling), least, floor
            )
            if self.levels:
                seen = 1.2 * quiet / self.levels[-1].quiet_sd
                growth = max(_MAX_WANDER_GROWTH, min(growth, seen))
            mean_sds.append(quiet / _white_gain(len(self.levels)))
            blur, length = math.sqrt(1.5 * stride**2 - 1 / 3), _block_length(concavity.size)
            self.levels.append(Level(stride, origin + stride, concavity, block_sds.tolist(), quiet, blur, length))
            ceiling, least = growth * quiet, 0.65 * quiet
            stride *= 2
        self._mean_sds: list[float] = like._mean_sds if like else _noise_of_means(mean_sds)

    @property
    def noise(self) -> float:
        """The standard deviation of single samples."""
        return self._mean_sds[0]

    def concavity_sd(self, level: Level, position: float) -> float:
        length = level.block_length
        # In steps of a few blocks, since the neighbourhood hardly changes from one to the next.
        key = level.stride, int(position - level.origin) // (level.stride * length * 4)
        if key not in self._concavity_sds:
            self._concavity_sds[key] = self._local_sd(level, 4 * key[1] + 2, length)
        # A coarse level's blocks are too long to follow a jump of the noise, which the roughness shows at once.
        return max(self._concavity_sds[key], 0.8 * self.roughness.even_excess(position) * level.quiet_sd)

    def _local_sd(self, level: Level, block: int, length: int) -> float:
        local, is_even, blocks = _local(level.block_sds, block)
        if local <= _MAX_LOCAL_EXCESS * level.quiet_sd:
            return max(local, level.quiet_sd)
        excess = self.roughness.excess(level.origin + block * length * level.stride)
        explained = max(_MAX_LOCAL_EXCESS, 1.5 * excess) * level.quiet_sd
        if (
            local > explained
            and is_even
            and _is_symmetric(level.concavity[blocks.start * length : blocks.stop * length])
        ):
            return min(local, _MAX_SYMMETRIC_EXCESS * level.quiet_sd)
        return min(local, explained)

    def mean_sd(self, length: float) -> float:
        """The standard deviation of the mean of so many samples, where the trace is quiet."""
        count = int(length)
        if count not in self._by_length:
            octave = min(math.log2(max(count, 1)), len(self._mean_sds) - 1)
            finer, coarser = self._mean_sds[math.floor(octave)], self._mean_sds[math.ceil(octave)]
            self._by_length[count] = finer + (coarser - finer) * (octave % 1)
        return self._by_length[count]


def _noise_of_means(bands: list[float]) -> list[float]:
    """From each octave's own noise to that of a mean, which also holds the octaves above it.

    Filtered noise rises from octave to octave up to the filter's length. A later rise is wander or peaks, and is
    left out.
    """
    knee, rise = 0, math.inf
    while knee < min(_FILTER_LEVELS, len(bands) - 1) and 1.1 < bands[knee + 1] / bands[knee] < rise:
        knee, rise = knee + 1, bands[knee + 1] / bands[knee]
    sds = bands[: knee + 1]
    for band in bands[knee + 1 :]:
        # White noise falls by 0.71 an octave. Noise that has not been falling is not taken to start now.
        trend = min(max(sds[-1] / sds[-2], 0.75), 1.0) if len(sds) > knee + 1 else 0.8
        sds.append(
            band
            if band < 1.1 * trend * sds[-1]
            else min(1.1 * trend, 1.0) * sds[-1]
            if band < 1.2 * sds[-1]
            else trend * sds[-1]
        )
    for level in range(min(knee, len(sds) - 2), -1, -1):
        sds[level] = math.sqrt(sds[level] ** 2 / 2 + sds[level + 1] ** 2)
    return sds


def sample_noise(signal: Array, scales: ScaleSpace) -> float:
    """The standard deviation of single samples, from differences over a lag that the detector's filter cannot span.

    Where no stretch is quiet for so long, the sum over the octaves stands in; for filtered noise it is a little high.
    """
    lag = 2**_FILTER_LEVELS
    if signal.size < 2 * lag + 8 * _BLOCK:
        return scales.noise
    second = signal[2 * lag :] - 2 * signal[lag:-lag] + signal[: -2 * lag]
    direct = _quiet_sd(_block_sds(second), scales.roughness.resolution) / math.sqrt(6)
    return min(direct, scales.noise) or scales.noise
