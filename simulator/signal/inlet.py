"""What the inlet does to a sample: how much reaches the column, and over how long."""

import math

from methods.definition import flow
from methods.definition.conditions import Conditions, InletConditions
from simulator.column.retention import REFERENCE_FILM_RATIO, Retention

_EVAPORATION_SIGMA_S = 0.05
_VAPOUR_ML_PER_UL = 0.25  # 10 micromoles of a typical solvent, at 25 C and 1 atm
_LINER_MIXING_ML = 0.05
_ROOM_K = 298.15
_LARGEST_LN_K = 50


def split_flow_ml_min(conditions: Conditions) -> float:
    inlet = conditions.inlet
    return inlet.split_ratio * flow.initial_flow(conditions).flow_ml_min if inlet.mode == "split" else 0


def injection_sigma_s(inlet: InletConditions, total_flow_ml_min: float, inlet_kpa: float) -> float:
    """Evaporation, the plug of vapour, and mixing in the liner. The column refocuses what it holds cold."""
    flow_ml_s = total_flow_ml_min / 60
    plug_s = _VAPOUR_ML_PER_UL * inlet.volume_ul / flow_ml_s
    density = (1 + inlet_kpa / flow.AMBIENT_KPA) * _ROOM_K / (max(inlet.temperature_c, 0) + flow.ZERO_C_K)
    mixing_s = 0 if inlet.mode == "on-column" else _LINER_MIXING_ML * density / flow_ml_s
    return math.hypot(_EVAPORATION_SIGMA_S, plug_s / math.sqrt(12), mixing_s)


def transmitted_share(inlet: InletConditions, retention: Retention, discrimination: float) -> float:
    """Heavy compounds evaporate less completely. `discrimination` is about the loss where Tchar is the inlet's."""
    if inlet.mode == "on-column":
        return 1
    ln_k = retention.ln_distribution(max(inlet.temperature_c, 0)) + math.log(4 * REFERENCE_FILM_RATIO)
    return 1 / (1 + discrimination * math.exp(min(ln_k, _LARGEST_LN_K)))
