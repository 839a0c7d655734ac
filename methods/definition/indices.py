"""Retention indices, on the scale where the n-alkane with n carbon atoms has 100 n.

    I = 100 (n + (N - n) (f(t) - f(t_n)) / (f(t_N) - f(t_n)))

for a peak between the alkanes n and N. With f(t) = t it is the linear index of a programmed oven (van den Dool and
Kratz, J. Chromatogr. 11 (1963) 463); with f(t) = ln(t - t_M) it is the isothermal index (Kovats, Helv. Chim. Acta 41
(1958) 1915). Nothing is extrapolated.
"""

from math import exp, log

import numpy as np

from methods.definition.schema import Alkanes


def retention_index(alkanes: Alkanes, time_s: float) -> float | None:
    """None before the first alkane and after the last."""
    indices, times_s = _ladder(alkanes)
    if not times_s[0] <= time_s <= times_s[-1]:
        return None
    return float(np.interp(_scaled(alkanes, time_s), [_scaled(alkanes, each) for each in times_s], indices))


def time_of_index(alkanes: Alkanes, index: float) -> float | None:
    """In seconds; None outside the alkanes."""
    indices, times_s = _ladder(alkanes)
    if not indices[0] <= index <= indices[-1]:
        return None
    scaled = float(np.interp(index, indices, [_scaled(alkanes, each) for each in times_s]))
    return exp(scaled) + 60 * (alkanes.holdup_min or 0) if alkanes.index == "kovats" else scaled


def _ladder(alkanes: Alkanes) -> tuple[list[float], list[float]]:
    carbons = sorted(alkanes.times_min)
    return [100.0 * n for n in carbons], [60 * alkanes.times_min[n] for n in carbons]


def _scaled(alkanes: Alkanes, time_s: float) -> float:
    return log(time_s - 60 * (alkanes.holdup_min or 0)) if alkanes.index == "kovats" else time_s
