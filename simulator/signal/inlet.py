"""What the inlet does to a sample: how much reaches the column, and over how long."""

import math

from methods.definition import flow
from methods.definition.conditions import Conditions, InletConditions
from simulator.column.retention import REFERENCE_FILM_RATIO, Retention

_EVAPORATION_SIGMA_S = 0.05
_VAPOUR_ML_PER_UL = 0.25  # 10 micromoles of a typical solvent, at 25 C and 1 atm
_LINER_MIXING_ML = 0.05


def initial_column_flow_ml_min(conditions: Conditions) -> float:
    oven_c = float(conditions.oven.initial_c)
    inlet_kpa = flow.inlet_pressure_kpa(conditions, oven_c)
    return flow.column_flow_ml_min(conditions.column, conditions.carrier.gas, inlet_kpa, oven_c)


def split_flow_ml_min(conditions: Conditions) -> float:
    inlet = conditions.inlet
    return inlet.split_ratio * initial_column_flow_ml_min(conditions) if inlet.mode == "split" else 0


def injection_sigma_s(inlet: InletConditions, total_flow_ml_min: float, inlet_kpa: float) -> float:
    """Evaporation, the plug of vapour, and mixing in the liner. The column refocuses what it holds cold."""
    flow_ml_s = total_flow_ml_min / 60
    plug_s = _VAPOUR_ML_PER_UL * inlet.volume_ul / flow_ml_s
    density = (1 + inlet_kpa / flow.AMBIENT_KPA) * 298.15 / (max(inlet.temperature_c, 0) + flow.ZERO_C_K)
    mixing_s = 0 if inlet.mode == "on-column" else _LINER_MIXING_ML * density / flow_ml_s
    return math.hypot(_EVAPORATION_SIGMA_S, plug_s / math.sqrt(12), mixing_s)


def transmitted_share(inlet: InletConditions, retention: Retention, discrimination: float) -> float:
    """Heavy compounds evaporate less completely. `discrimination` is about the loss where Tchar is the inlet's."""
    if inlet.mode == "on-column":
        return 1
    ln_k = retention.ln_distribution(max(inlet.temperature_c, 0)) + math.log(4 * REFERENCE_FILM_RATIO)
    return 1 / (1 + discrimination * math.exp(min(ln_k, 50)))
