"""The shapes that drift takes along a run.

A change of flow moves all peaks alike while the oven holds, and less once it ramps. A change of film or temperature
moves a peak by the time that it spends in the phase, and so leaves the earliest almost where they were.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from methods.definition import flow
from methods.definition.conditions import Conditions

_THERMAL_CONSTANT_C = 30.0  # retention falls by e in about this many degrees, for most solutes and phases
_STEPS = 200
_RETENTION_FACTORS = np.geomspace(1e-3, 1e3, 120)
_LEAST_SHARE = 0.03


class Shares(NamedTuple):
    """The relative change of a retention time, per relative change of velocity and of retention factor."""

    flow: float = 1.0
    retention: float = 1.0


@lru_cache(maxsize=4096)
def shares_at(conditions: Conditions, time_s: float) -> Shares:
    """Of a solute that elutes at `time_s`.

    It covers the column as the integral of dt / (tM (1 + k)). Its k at elution is the one that makes this 1, and what
    a change takes from the integral is made up at its speed at the outlet, where a whole column takes tM (1 + k).
    """
    steps_s = (np.arange(_STEPS) + 0.5) * time_s / _STEPS
    oven_c = conditions.oven.temperature_c(steps_s)
    column, gas = conditions.column, conditions.carrier.gas
    inlet_kpa = flow.inlet_pressure_kpa(conditions, oven_c, steps_s)
    holdup_s = np.asarray(flow.holdup_s(column, gas, inlet_kpa, oven_c, conditions.carrier.outlet_kpa))
    slowing = np.exp(np.clip((oven_c[-1] - oven_c) / _THERMAL_CONSTANT_C, -50, 50))
    covered = (time_s / (holdup_s * (1 + _RETENTION_FACTORS[:, None] * slowing))).mean(axis=1)
    k = np.interp(-1.0, -covered, _RETENTION_FACTORS) * slowing
    of_flow = 1.0 if oven_c[0] == oven_c[-1] else float(holdup_s[-1] * (1 + k[-1]) / time_s)
    in_phase = float(np.average(k / (1 + k), weights=1 / (holdup_s * (1 + k))))
    return Shares(*(min(max(share, _LEAST_SHARE), 1.0) for share in (of_flow, of_flow * in_phase)))
