import math

import numpy as np
import pytest

from methods.definition import flow
from methods.definition.conditions import Column
from tests.simulator.setups import conditions

PACKED = Column(kind="packed", phase="QF-1", length_m=3, bore_mm=5, particle_um=163)


@pytest.mark.parametrize(("gas", "upa_s"), [("He", 19.9), ("H2", 8.95), ("N2", 17.9), ("Ar", 22.7)])
def test_viscosities_are_the_handbooks_at_300_k(gas, upa_s):
    assert 1e6 * flow.viscosity_pa_s(gas, 26.85) == pytest.approx(upa_s, rel=0.01)


def test_flow_is_poiseuilles():
    expected = math.pi / 256 * 298.15 / 101325 * 0.25e-3**4 * (201325**2 - 101325**2) / (30 * 20.486e-6 * 313.15)
    assert flow.column_flow_ml_min(conditions().column, "He", 100, 40) == pytest.approx(6e7 * expected, rel=1e-4)


@pytest.mark.parametrize(("column", "gas_share"), [(conditions().column, 1), (PACKED, 0.8)])
def test_holdup_is_the_gas_volume_over_the_flow_corrected_by_james_and_martin(column, gas_share):
    ratio = 250 / 101.325
    compression = 1.5 * (ratio**2 - 1) / (ratio**3 - 1)
    outlet_ml_min = flow.column_flow_ml_min(column, "N2", 250 - 101.325, 90) * 363.15 / 298.15
    volume_ml = gas_share * math.pi * column.bore_mm**2 / 4 * column.length_m
    assert flow.holdup_s(column, "N2", 250 - 101.325, 90) == pytest.approx(60 * volume_ml / compression / outlet_ml_min)


@pytest.mark.parametrize("gas", ["He", "H2", "N2", "Ar"])
def test_flow_and_velocity_are_held_through_the_program(gas):
    oven_c = np.array([-20.0, 50, 300])
    by_flow = conditions(carrier={"gas": gas, "flow_ml_min": 1.5})
    pressures = flow.inlet_pressure_kpa(by_flow, oven_c)
    assert flow.column_flow_ml_min(by_flow.column, gas, pressures, oven_c) == pytest.approx(1.5)
    by_velocity = conditions(carrier={"gas": gas, "velocity_cm_s": 40})
    pressures = flow.inlet_pressure_kpa(by_velocity, oven_c)
    assert flow.holdup_s(by_velocity.column, gas, pressures, oven_c) == pytest.approx(75)


def test_a_velocity_can_set_a_pressure_that_is_then_held():
    held = conditions(carrier={"gas": "He", "velocity_cm_s": 40, "constant_pressure": True})
    assert flow.holdup_s(held.column, "He", flow.inlet_pressure_kpa(held, 200.0), 50) == pytest.approx(75)


def test_a_vacuum_outlet_meets_its_closed_forms():
    """With po = 0, tM = 128 eta L^2 / (3 d^2 pi)."""
    setup = conditions(carrier={"gas": "He", "velocity_cm_s": 40, "outlet_kpa": 0})
    start = flow.initial_flow(setup)
    inlet_pa = 128 * flow.viscosity_pa_s("He", 50.0) * 30**2 / (3 * 0.25e-3**2 * 75)
    assert (start.inlet_kpa, start.holdup_s) == pytest.approx((inlet_pa / 1000 - 101.325, 75))
    by_flow = conditions(carrier={"gas": "He", "flow_ml_min": start.flow_ml_min, "outlet_kpa": 0})
    assert flow.initial_flow(by_flow) == pytest.approx(start)


def test_a_pressure_program_goes_by_time_and_holds_its_last_pressure():
    ramps = [{"rate_kpa_min": 50, "final_kpa": 200, "hold_min": 1}, {"rate_kpa_min": 60, "final_kpa": 80}]
    setup = conditions(carrier={"gas": "He", "pressure_kpa": 100, "initial_hold_min": 1, "ramps": ramps})
    time_s = np.array([0, 60, 120, 240, 300, 9000.0])
    assert flow.inlet_pressure_kpa(setup, 0 * time_s + 50, time_s) == pytest.approx([100, 100, 150, 200, 140, 80])
    assert flow.pressure_range_kpa(setup) == (80, 200)
    with pytest.raises(ValueError, match="start it with pressure_kpa"):
        conditions(carrier={"gas": "He", "flow_ml_min": 1, "ramps": ramps})
