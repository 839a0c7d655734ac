"""Noise, wander, drift and spikes as functions of time: the same however the signal is asked for."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simulator.column.run_profile import Array
from simulator.signal.detectors import DetectorModel
from simulator.signal.imperfections import Imperfections
from simulator.signal.shapes import cubic_at

_BLOCK = 2048
_WANDER_PERIODS_S = {4.0: 0.45, 40.0: 0.9}  # and each one's share of the standard deviation
_SLOW_HZ = 2
_DRIFT_LEVELS_OFF_H = 5  # so that an instrument that stands idle for days stays on scale
_FILTER_TIME_CONSTANTS = 7
_LOWEST_SPIKE = 20  # times the noise, and up to ten times that
_WHITE, _DRIFT, _SPIKES, _WANDER = range(4)


@lru_cache(maxsize=128)
def _block(key: tuple[int, ...], number: int) -> Array:
    return np.random.default_rng((*key, number % 2**32)).standard_normal(_BLOCK)


def _normals(key: tuple[int, ...], first: int, last: int) -> Array:
    """A stretch, both ends included, of an endless seeded series."""
    blocks = [_block(key, number) for number in range(first // _BLOCK, last // _BLOCK + 1)]
    return np.concatenate(blocks)[first % _BLOCK :][: last - first + 1]


def smooth_noise(key: tuple[int, ...], period_s: float, time_s: Array) -> Array:
    """A smooth curve through a standard normal value at each multiple of the period."""
    index = time_s / period_s
    first = math.floor(index[0]) - 1
    return cubic_at(_normals(key, first, math.floor(index[-1]) + 2), index - first)


@lru_cache(maxsize=64)
def _spikes(key: tuple[int, ...], hour: int, per_hour: float) -> list[tuple[float, float]]:
    """Their times, and their heights in standard deviations of the noise."""
    random = np.random.default_rng((*key, hour % 2**32))
    count = random.poisson(per_hour)
    return list(zip(3600 * (hour + random.random(count)), _LOWEST_SPIKE * 10 ** random.random(count), strict=True))


@dataclass(frozen=True)
class NoiseSource:
    key: tuple[int, ...]  # the seed, and what tells this run and detector from the others
    model: DetectorModel
    rate_hz: float
    time_constant_s: float
    imperfections: Imperfections

    def at(self, time_s: Array, level: Array) -> Array:
        """What the detector adds to a signal of this level. `time_s` must rise."""
        coarse_s = np.arange(math.floor(time_s[0] * _SLOW_HZ), math.ceil(time_s[-1] * _SLOW_HZ) + 1) / _SLOW_HZ
        noise: Array = self._fast(time_s, level) + np.interp(time_s, coarse_s, self._slow(coarse_s))
        for hour in range(int(time_s[0] // 3600), int(time_s[-1] // 3600) + 1):
            for at_s, height in _spikes((*self.key, _SPIKES), hour, self.imperfections.spikes_per_hour):
                # Electrical, so they come after the filter and last one sample.
                window = slice(*np.searchsorted(time_s, (at_s, at_s + 1 / self.rate_hz)))
                noise[window] += height * self.model.noise
        return noise

    def _fast(self, time_s: Array, level: Array) -> Array:
        model, samples = self.model, self.time_constant_s * self.rate_hz
        variance = (model.noise**2 + model.shot_variance * np.abs(level)) * self.rate_hz / 20
        spread: Array = self.imperfections.noise_scale * np.sqrt(variance + (model.flicker * level) ** 2)
        kernel = np.exp(-np.arange(math.ceil(_FILTER_TIME_CONSTANTS * samples) + 1) / samples)
        return spread * self._filtered_white(time_s, kernel / np.linalg.norm(kernel))

    def _filtered_white(self, time_s: Array, kernel: Array) -> Array:
        index = time_s * self.rate_hz
        first, last = math.floor(index[0]), math.ceil(index[-1])
        white = _normals((*self.key, _WHITE), first - len(kernel) + 1, last)
        return np.interp(index, np.arange(first, last + 1), np.convolve(white, kernel, mode="valid"))

    def _slow(self, time_s: Array) -> Array:
        slow = self._drift(time_s)
        for number, (period_s, share) in enumerate(_WANDER_PERIODS_S.items()):
            slow += self.model.wander * share * smooth_noise((*self.key, _WANDER + number), period_s, time_s)
        return self.imperfections.drift_scale * slow

    def _drift(self, time_s: Array) -> Array:
        offset, slope = _normals((*self.key, _DRIFT), 0, 1)
        levelling = np.tanh(time_s / (3600 * _DRIFT_LEVELS_OFF_H))
        drift: Array = self.model.drift_per_hour * (offset + _DRIFT_LEVELS_OFF_H * slope * levelling)
        return drift
