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
_WHITE, _DRIFT, _SPIKES, _WANDER = range(4)


@lru_cache(maxsize=128)
def _block(key: tuple[int, ...], number: int) -> Array:
    return np.random.default_rng((*key, number % 2**32)).standard_normal(_BLOCK)


def _normals(key: tuple[int, ...], first: int, last: int) -> Array:
    """A stretch, both ends included, of an endless seeded series."""
    blocks = [_block(key, number) for number in range(first // _BLOCK, last // _BLOCK + 1)]
    return np.concatenate(blocks)[first % _BLOCK :][: last - first + 1]


@lru_cache(maxsize=64)
def _spikes(key: tuple[int, ...], hour: int, per_hour: float) -> list[tuple[float, float]]:
    """Their times, and their heights in standard deviations of the noise."""
    random = np.random.default_rng((*key, hour % 2**32))
    count = random.poisson(per_hour)
    return list(zip(3600 * (hour + random.random(count)), 20 * 10 ** random.random(count), strict=True))


@dataclass(frozen=True)
class Noise:
    key: tuple[int, ...]
    model: DetectorModel
    rate_hz: float
    time_constant_s: float
    imperfections: Imperfections

    def at(self, time_s: Array, level: Array) -> Array:
        """What the detector adds to a signal of this level. `time_s` must rise."""
        model, scale = self.model, self.imperfections.noise_scale
        variance = (model.noise**2 + model.shot_variance * np.abs(level)) * self.rate_hz / 20
        spread = scale * np.sqrt(variance + (model.flicker * level) ** 2)
        coarse_s = np.arange(math.floor(time_s[0] * _SLOW_HZ), math.ceil(time_s[-1] * _SLOW_HZ) + 1) / _SLOW_HZ
        slow = np.interp(time_s, coarse_s, self.imperfections.drift_scale * self._slow(coarse_s))
        noise: Array = spread * self._filtered_white(time_s) + slow
        for hour in range(int(time_s[0] // 3600), int(time_s[-1] // 3600) + 1):
            for at_s, height in _spikes((*self.key, _SPIKES), hour, self.imperfections.spikes_per_hour):
                # Electrical, so they come after the filter and last one sample.
                window = slice(*np.searchsorted(time_s, (at_s, at_s + 1 / self.rate_hz)))
                noise[window] += height * model.noise
        return noise

    def _filtered_white(self, time_s: Array) -> Array:
        samples = self.time_constant_s * self.rate_hz
        kernel = np.exp(-np.arange(math.ceil(7 * samples) + 1) / samples)
        index = time_s * self.rate_hz
        first, last = math.floor(index[0]), math.ceil(index[-1])
        white = _normals((*self.key, _WHITE), first - len(kernel) + 1, last)
        filtered = np.convolve(white, kernel / np.linalg.norm(kernel), mode="valid")
        return np.interp(index, np.arange(first, last + 1), filtered)

    def _slow(self, time_s: Array) -> Array:
        offset, slope = _normals((*self.key, _DRIFT), 0, 1)
        # The drift levels off, so that an instrument that stands idle for days stays on scale.
        slow: Array = self.model.drift_per_hour * (offset + 5 * slope * np.tanh(time_s / 18000))
        for number, (period_s, share) in enumerate(_WANDER_PERIODS_S.items()):
            index = time_s / period_s
            first = math.floor(index[0]) - 1
            knots = _normals((*self.key, _WANDER + number), first, math.floor(index[-1]) + 2)
            slow += self.model.wander * share * cubic_at(knots, index - first)
        return slow
