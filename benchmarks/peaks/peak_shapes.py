"""Peak shapes for synthetic chromatograms. Each takes (time - centre) / sigma and a tailing of 0 to about 1.5.

They share no code with the integrator's own fitting shapes, or with the simulator.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Array = NDArray[np.float64]
Shape = Callable[[Array, float], Array]


def gaussian(z: Array, _tailing: float = 0.0) -> Array:
    return np.exp(-0.5 * z * z)


def exponential_tail(z: Array, tailing: float) -> Array:
    if tailing < 0.05:
        return gaussian(z)
    near = (z > -9) & (z < 9 + 30 * tailing)
    values = np.zeros_like(z)
    values[near] = stats.exponnorm.pdf(z[near], tailing)
    return values


def bi_gaussian(z: Array, tailing: float) -> Array:
    return gaussian(np.where(z > 0, z / (1 + tailing), z))


def voigt(z: Array, tailing: float) -> Array:
    """Lorentzian wings, which fade out beyond about 15 sigmas as a real band must."""
    return np.asarray(special.voigt_profile(z, 1.0, 0.02 + 0.15 * tailing) * gaussian(z / 15))


def overloaded(z: Array, tailing: float) -> Array:
    """Haarhoff and Van der Linde's."""
    load = 0.01 + 6 * tailing
    return np.asarray(gaussian(z) / (1 / np.expm1(load) + special.ndtr(z)))


def log_normal(z: Array, tailing: float) -> Array:
    skew = 0.02 + 0.25 * tailing
    return gaussian(np.log(np.maximum(1 + skew * z, 1e-9)) / skew)


def double_tail(z: Array, tailing: float) -> Array:
    """A tenth of the area is held back on active sites, five times as long."""
    return 0.9 * exponential_tail(z, 0.1 + 0.6 * tailing) + 0.1 * exponential_tail(z, 0.5 + 3 * tailing)


SHAPES: dict[str, Shape] = {
    "exponential": exponential_tail,
    "bi-Gaussian": bi_gaussian,
    "Voigt": voigt,
    "overloaded": overloaded,
    "log-normal": log_normal,
    "double-tailed": double_tail,
}
