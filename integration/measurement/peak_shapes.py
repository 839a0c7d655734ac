"""The peak shapes that fitting chooses among."""

import math
from collections.abc import Callable

import numpy as np

from integration.signal.sampling import Array

Shape = Callable[..., Array]  # of (time - centre) / sigma, and the numbers that set its form


def emg(z: Array, skew: Array) -> Array:
    """The exponentially modified Gaussian, about its mean; it fronts if the skew is negative."""
    from scipy.special import log_ndtr

    rate = 1 / np.maximum(np.abs(skew), 0.02)
    z = np.where(skew < 0, -z, z) + 1 / rate
    return np.asarray(rate * np.exp(rate**2 / 2 - rate * z + log_ndtr(z - rate)))


def bi_gaussian(z: Array, skew: Array) -> Array:
    return np.exp(-0.5 * (z * np.exp(-np.sign(z) * skew / 3)) ** 2)


def pseudo_voigt(z: Array, skew: Array) -> Array:
    share = np.minimum(np.abs(skew) / 3, 1)
    return (1 - share) * np.exp(-0.5 * z**2) + share / (1 + z**2 / (2 * math.log(2)))


def haarhoff_van_der_linde(z: Array, skew: Array) -> Array:
    """Haarhoff and Van der Linde's, for a non-linear isotherm."""
    from scipy.special import ndtr

    return np.asarray(np.exp(-0.5 * z**2) / (ndtr(-z) + np.exp(3 * skew) * ndtr(z)) * np.exp(1.5 * skew))


def log_normal(z: Array, skew: Array) -> Array:
    rate = np.where(np.abs(skew) < 1e-3, 1e-3, skew) / 4
    return np.asarray(np.exp(-0.5 * (np.log(np.maximum(1 + rate * z, 1e-9)) / rate) ** 2))


def double_emg(z: Array, skew: Array, log_odds: Array, log_delay: Array) -> Array:
    """A share of the band is held back for longer, as on active sites."""
    share, slow = 1 / (1 + np.exp(-log_odds)), np.exp(log_delay / 2)
    return np.asarray((1 - share) * emg(z, skew) + share * emg(z + skew - slow, slow))


# Each with the form from which its fit starts.
MODELS: tuple[tuple[Shape, tuple[float, ...]], ...] = (
    (emg, (0.6,)),
    (emg, (-0.6,)),
    (bi_gaussian, (0.1,)),
    (pseudo_voigt, (0.5,)),
    (haarhoff_van_der_linde, (0.1,)),
    (log_normal, (0.3,)),
    (double_emg, (0.4, -2.0, 1.5)),
)
