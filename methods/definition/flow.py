"""Laminar, compressible flow of the carrier gas through an open or packed column.

Equations and viscosities follow Blumberg, J. Chromatogr. A 1491 (2017) 159, and Leppert et al., J. Chromatogr. A 1620
(2020) 460985. Inlet pressures are gauge, flows are at 25 C and 1 atm, and the outlet is at 1 atm unless it is given.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from methods.definition.conditions import AMBIENT_KPA as AMBIENT_KPA
from methods.definition.conditions import Column, Conditions, Gas

Values = TypeVar("Values", float, NDArray[np.float64])

ZERO_C_K = 273.15
_REFERENCE_K = 298.15
_ML_MIN_PER_M3_S = 6e7
_PACKING_VOIDS = 0.4  # between the grains of a random packing
_PACKING_GAS_FRACTION = 0.8  # with the pores of a coated diatomite

# Viscosity at 0 C in Pa s, and the two terms of its temperature exponent.
_VISCOSITY = {
    "He": (18.63e-6, 0.6958, -0.0071),
    "H2": (8.382e-6, 0.6892, 0.005),
    "N2": (16.62e-6, 0.7665, -0.0378),
    "Ar": (21.04e-6, 0.8131, -0.0426),
}


def viscosity_pa_s(gas: Gas, oven_c: Values) -> Values:
    at_zero, exponent, slope = _VISCOSITY[gas]
    viscosity: Values = at_zero * (1 + oven_c / ZERO_C_K) ** (exponent + slope * oven_c / ZERO_C_K)
    return viscosity


def gas_section_m2(column: Column) -> float:
    """The part of the column's cross-section that gas fills."""
    return math.pi * (column.bore_mm / 2000) ** 2 * (_PACKING_GAS_FRACTION if column.kind == "packed" else 1)


def conductance_m4(column: Column) -> float:
    """G in `volume flow = G / viscosity x pressure gradient`: Poiseuille for a tube, Kozeny-Carman for a packing."""
    bore_m = column.bore_mm / 1000
    if column.kind == "capillary":
        return math.pi * bore_m**4 / 128
    permeability_m2 = (column.particle_um * 1e-6) ** 2 * _PACKING_VOIDS**3 / (180 * (1 - _PACKING_VOIDS) ** 2)
    return permeability_m2 * math.pi * bore_m**2 / 4


def _flow_per_kpa2(column: Column, gas: Gas, oven_c: Values) -> Values:
    """Flow in mL/min for each kPa^2 of pi^2 - po^2."""
    scale = 1000 * _ML_MIN_PER_M3_S * _REFERENCE_K * conductance_m4(column) / (2 * AMBIENT_KPA * column.length_m)
    return scale / (viscosity_pa_s(gas, oven_c) * (oven_c + ZERO_C_K))


def _holdup_scale_s_kpa(column: Column, gas: Gas, oven_c: Values) -> Values:
    """tM over (pi^3 - po^3) / (pi^2 - po^2)^2."""
    return viscosity_pa_s(gas, oven_c) * (gas_section_m2(column) * column.length_m**2 / (750 * conductance_m4(column)))


def column_flow_ml_min(
    column: Column, gas: Gas, inlet_kpa: Values, oven_c: Values, outlet_kpa: float = AMBIENT_KPA
) -> Values:
    return _flow_per_kpa2(column, gas, oven_c) * ((inlet_kpa + AMBIENT_KPA) ** 2 - outlet_kpa**2)


def holdup_s(column: Column, gas: Gas, inlet_kpa: Values, oven_c: Values, outlet_kpa: float = AMBIENT_KPA) -> Values:
    """The time that an unretained compound takes. The inlet must be above the outlet."""
    inlet = inlet_kpa + AMBIENT_KPA
    return _holdup_scale_s_kpa(column, gas, oven_c) * (inlet**3 - outlet_kpa**3) / (inlet**2 - outlet_kpa**2) ** 2


def pressure_for_flow_kpa(
    column: Column, gas: Gas, flow_ml_min: float, oven_c: Values, outlet_kpa: float = AMBIENT_KPA
) -> Values:
    inlet: Values = (flow_ml_min / _flow_per_kpa2(column, gas, oven_c) + outlet_kpa**2) ** 0.5
    return inlet - AMBIENT_KPA


def pressure_for_velocity_kpa(
    column: Column, gas: Gas, velocity_cm_s: float, oven_c: Values, outlet_kpa: float = AMBIENT_KPA
) -> Values:
    """The gauge pressure at which the average velocity, L / tM, is the one given."""
    without_compression = _holdup_scale_s_kpa(column, gas, oven_c) * (velocity_cm_s / (100 * column.length_m))
    drop = without_compression
    for _ in range(12):  # compression is a factor between 3/4 and 1, so this converges by a digit or more each turn
        inlet = drop + outlet_kpa
        drop = without_compression * (1 - inlet * outlet_kpa / (inlet + outlet_kpa) ** 2)
    return drop + (outlet_kpa - AMBIENT_KPA)


def inlet_pressure_kpa(conditions: Conditions, oven_c: Values, time_s: Values | float = 0) -> Values:
    """The gauge pressure that the inlet must hold at this oven temperature, whichever setting the carrier has.

    Only a pressure program needs the time since the injection.
    """
    carrier, column = conditions.carrier, conditions.column
    if carrier.ramps:
        programmed: Values = 0 * oven_c + np.interp(time_s, *carrier.corners()).tolist()
        return programmed
    if carrier.constant_pressure:
        oven_c = 0 * oven_c + conditions.oven.initial_c
    if carrier.flow_ml_min is not None:
        return pressure_for_flow_kpa(column, carrier.gas, carrier.flow_ml_min, oven_c, carrier.outlet_kpa)
    if carrier.velocity_cm_s is not None:
        return pressure_for_velocity_kpa(column, carrier.gas, carrier.velocity_cm_s, oven_c, carrier.outlet_kpa)
    assert carrier.pressure_kpa is not None
    return 0 * oven_c + carrier.pressure_kpa


def pressure_range_kpa(conditions: Conditions) -> tuple[float, float]:
    """The lowest and the highest inlet pressure of the method."""
    pressures = conditions.carrier.corners()[1] or [
        inlet_pressure_kpa(conditions, float(oven_c)) for oven_c in conditions.oven.corners()[1]
    ]
    return min(pressures), max(pressures)


class InitialFlow(NamedTuple):
    """At the injection, in a column of exactly the stated size."""

    inlet_kpa: float
    flow_ml_min: float
    holdup_s: float


def initial_flow(conditions: Conditions) -> InitialFlow:
    oven_c, carrier = float(conditions.oven.initial_c), conditions.carrier
    inlet_kpa = inlet_pressure_kpa(conditions, oven_c)
    state = conditions.column, carrier.gas, inlet_kpa, oven_c, carrier.outlet_kpa
    return InitialFlow(inlet_kpa, column_flow_ml_min(*state), holdup_s(*state))


def speed_factor(conditions: Conditions) -> float:
    """How much faster the gas moves than the column's stated size gives, by the measured hold-up time."""
    measured_min = conditions.carrier.holdup_min
    return initial_flow(conditions).holdup_s / (60 * measured_min) if measured_min else 1
