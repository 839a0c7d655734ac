"""Traces whose areas are known in closed form."""

import math

import numpy as np

ROOT_2PI = math.sqrt(2 * math.pi)


def times(seconds=300, hz=10):
    return np.arange(round(seconds * hz)) / hz


def gauss(t, centre, sigma, height):
    """Its area is ROOT_2PI x sigma x height."""
    return height * np.exp(-0.5 * ((t - centre) / sigma) ** 2)


def noise(t, seed=0):
    return np.random.default_rng(seed).normal(size=t.size)


def trace(*peaks, seconds=300, hz=10, seed=0):
    """(centre, sigma, height) for each peak, in white noise of 1."""
    t = times(seconds, hz)
    return t, noise(t, seed) + sum(gauss(t, *peak) for peak in peaks)


def tailing_solvent(*riders):
    """A peak at 60 s whose tail decays from 20,000 with a time constant of 30 s."""
    t, y = trace((60, 2, 1e6), *riders, seconds=500)
    after = np.maximum(t - 60, 0)
    return t, y + 2e4 * (np.exp(-after / 30) - np.exp(-after))


def apexes(result):
    return [round(peak.retention_time_s) for peak in result.peaks]


def codes(result):
    return [peak.code for peak in result.peaks]


def areas(result):
    return [peak.area for peak in result.peaks]


def left_out(t, y, result, least):
    """The times of the maxima with such a prominence that lie in no peak. Broader humps are background."""
    from scipy.signal import find_peaks

    tops, _ = find_peaks(y, prominence=least, wlen=y.size // 12)
    return [t[top] for top in tops if not any(peak.start_s <= t[top] <= peak.end_s for peak in result.peaks)]
