"""A baseline as real detectors give it: filtered noise, flicker, wander, ripple, and what valves do to it.

The constants were measured on the peak-free stretches of public traces from Agilent FIDs and TCDs, which
`benchmarks/instruments/bench_noise.py` lists and compares with this model. Each is a middle value unless a range
is given.
"""

import math
from dataclasses import dataclass

import numpy as np

from simulator.column.run_profile import Array
from simulator.signal.noise import NoiseSource, smooth_noise

_FILTER_SIGMA_SAMPLES = 1.2  # real spectra fall off above a sixth of the data rate, whatever that is
_PERIODS_S = (0.5, 1.5, 4.5, 13.5, 40.5, 121.5, 364.5)
_WANDER_AT_S = 121.5
_RIPPLE_SHARES = (2e-4, 9e-3)  # of the signal. Most instruments are near the lower end, and one in ten near the upper
_RIPPLE_SKEW = 3
_RIPPLE_HZ = (0.5, 5)
_RIPPLE_LEAST_SAMPLES = 4  # for each period; the filter would remove a faster one
_UPSET_SIGMA_S = 0.3
_VALVE_SETTLING_S = 5
_INJECTION_UPSET_SHARE = 0.08  # of a valve's
_FIRST_STREAM = 100  # of random numbers, past those of `NoiseSource`


@dataclass(frozen=True)
class _Baseline:
    """In the detector's unit."""

    white_variance: float  # at 20 Hz before the filter
    white_variance_per_signal: float
    flicker: float  # of the signal, at each period: so bleed makes a baseline noisier
    wander: float  # at a period of `_WANDER_AT_S` and longer
    wander_exponent: float  # of the period, below that
    ripples: bool
    valve_upset: float
    valve_step: float


_BASELINES = {
    "pA": _Baseline(0, 1.0e-5, 2.8e-4, 0.03, 1.5, True, 0.4, 0.05),
    "mV": _Baseline(2.5e-7, 0, 1.6e-4, 0.045, 2, False, 0.3, 0.4),
}


class MeasuredNoise(NoiseSource):
    def _fast(self, time_s: Array, level: Array) -> Array:
        baseline, size = _BASELINES[self.model.unit], np.abs(level)
        variance = (baseline.white_variance + baseline.white_variance_per_signal * size) * self.rate_hz / 20
        sigma = max(_FILTER_SIGMA_SAMPLES, self.time_constant_s * self.rate_hz)
        kernel = np.exp(-0.5 * (np.arange(-math.ceil(4 * sigma), math.ceil(4 * sigma) + 1) / sigma) ** 2)
        white = self._filtered_white(time_s, kernel / kernel.sum())
        periods_s = [period_s for period_s in _PERIODS_S if period_s * self.rate_hz >= 2]
        flicker = sum(self._smooth(stream, period_s, time_s) for stream, period_s in enumerate(periods_s))
        ripple = self._ripple(time_s) if baseline.ripples else 0
        noise: Array = np.sqrt(variance) * white + size * (baseline.flicker * flicker + ripple)
        return self.imperfections.noise_scale * noise

    def _slow(self, time_s: Array) -> Array:
        baseline = _BASELINES[self.model.unit]
        wander = sum(
            min(period_s / _WANDER_AT_S, 1) ** baseline.wander_exponent * self._smooth(stream, period_s, time_s)
            for stream, period_s in enumerate(_PERIODS_S, len(_PERIODS_S))
        )
        slow: Array = self._drift(time_s) + baseline.wander * wander
        return self.imperfections.drift_scale * slow

    def _smooth(self, stream: int, period_s: float, time_s: Array) -> Array:
        return smooth_noise((*self.key, _FIRST_STREAM + stream), period_s, time_s)

    def _ripple(self, time_s: Array) -> Array:
        """Its size and frequency belong to the instrument, so they are the same in all runs of one seed."""
        seed, *run = self.key
        size, pitch = np.random.default_rng((seed, _FIRST_STREAM)).random(2)
        share = _between(*_RIPPLE_SHARES, size**_RIPPLE_SKEW)
        hz = min(_between(*_RIPPLE_HZ, pitch), self.rate_hz / _RIPPLE_LEAST_SAMPLES)
        phase = np.random.default_rng((seed, *run, _FIRST_STREAM)).random()
        ripple: Array = self.imperfections.ripple_scale * share * np.sin(2 * np.pi * (hz * time_s + phase))
        return ripple


def _between(low: float, high: float, share: float) -> float:
    """On a logarithmic scale."""
    return low * math.pow(high / low, share)


def injection_upset(time_s: Array, unit: str) -> Array:
    """The needle's pressure pulse reaches the detector long before the sample does."""
    return _INJECTION_UPSET_SHARE * _BASELINES[unit].valve_upset * _pulse(time_s - 3 * _UPSET_SIGMA_S)


def valve_switch(time_s: Array, at_s: float, unit: str) -> Array:
    """A dip and a rebound, after which the baseline overshoots and settles at a higher level."""
    baseline, since_s = _BASELINES[unit], time_s - at_s
    risen = (1 + np.tanh(since_s / _UPSET_SIGMA_S)) / 2
    overshoot = np.exp(-np.maximum(since_s, 0) / _VALVE_SETTLING_S)
    change: Array = baseline.valve_upset * _pulse(since_s) + baseline.valve_step * risen * (1 + overshoot / 2)
    return change


def _pulse(time_s: Array) -> Array:
    """Down to -1 and up to +1: the slope of a Gaussian."""
    z = time_s / _UPSET_SIGMA_S
    pulse: Array = z * np.exp((1 - z**2) / 2)
    return pulse
