"""Each expected value is worked out here from the textbook equations."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expi

from simulator import Vial, builtin_library, predict, simulate
from tests.simulator.setups import IDEAL, ISOTHERMAL, TCD, conditions, moments

GASES = {  # viscosity at 0 C, its exponent's two terms, molar mass, Fuller volume
    "He": (18.63e-6, 0.6958, -0.0071, 4.003, 2.67),
    "H2": (8.382e-6, 0.6892, 0.005, 2.016, 6.12),
    "N2": (16.62e-6, 0.7665, -0.0378, 28.01, 18.5),
    "Ar": (21.04e-6, 0.8131, -0.0426, 39.95, 16.2),
}
OUTLET = 101325
PROBE = {
    "compound": "probe", "formula": "C10H22", "phase": "PDMS", "Tchar_C": "110", "theta_char_K": "30",
    "dCp_J_mol_K": "0", "phi0_film_over_diameter": "0.001",
}  # fmt: skip
LIBRARY = builtin_library().with_rows([("test", PROBE)])


def viscosity(gas, kelvin):
    at_zero, exponent, slope = GASES[gas][:3]
    return at_zero * (kelvin / 273.15) ** (exponent + slope * (kelvin - 273.15) / 273.15)


def retention_factor(kelvin, film_um=0.25):
    return math.exp(383.15 / 30 * (383.15 / kelvin - 1)) * film_um / 0.25


def diffusion(gas, kelvin, pressure):
    mass, volume = GASES[gas][3:]
    sizes = (209.82 ** (1 / 3) + volume ** (1 / 3)) ** 2
    return 1e-7 * kelvin**1.75 * OUTLET / pressure * math.sqrt(1 / 142.286 + 1 / mass) / sizes


def holdup(gas, kelvin, inlet):
    return 128 / 3 * (30 / 0.25e-3) ** 2 * viscosity(gas, kelvin) * (inlet**3 - OUTLET**3) / (inlet**2 - OUTLET**2) ** 2


def golay_gas_terms(k, velocity, in_gas):
    return 2 * in_gas / velocity + (1 + 6 * k + 11 * k**2) / (96 * (1 + k) ** 2) * 0.25e-3**2 * velocity / in_gas


def probe(setup):
    return predict(setup, ["probe"], library=LIBRARY)[0]


@pytest.mark.parametrize("gas", GASES)
@pytest.mark.parametrize(("gauge_kpa", "film_um"), [(70, 0.25), (250, 0.25), (250, 1.0)])
def test_isothermal_time_and_width_follow_pressure_gas_and_film(gas, gauge_kpa, film_um):
    column = {"film_um": film_um, "efficiency": 1, "film_diffusion_m2_s": 1}
    setup = conditions(
        oven=ISOTHERMAL, column=column, carrier={"gas": gas, "pressure_kpa": gauge_kpa}, inlet={"split_ratio": 5000}
    )
    inlet, k = OUTLET + 1000 * gauge_kpa, retention_factor(373.15, film_um)
    time_s = holdup(gas, 373.15, inlet) * (1 + k)
    ratio = inlet / OUTLET
    giddings = 9 / 8 * (ratio**4 - 1) * (ratio**2 - 1) / (ratio**3 - 1) ** 2
    at_outlet = 0.25e-3**2 * (inlet**2 - OUTLET**2) / (64 * viscosity(gas, 373.15) * 30 * OUTLET)
    height = giddings * golay_gas_terms(k, at_outlet, diffusion(gas, 373.15, OUTLET))
    peak = probe(setup)
    assert peak.retention_time_s == pytest.approx(time_s, rel=1e-5)
    assert peak.sigma_s == pytest.approx(math.hypot(time_s * math.sqrt(height / 30), 0.05, 0.012), rel=1e-3)


def test_a_thick_film_adds_golays_term_and_efficiency_scales_the_variance():
    def variance(**column):
        changed = {"film_um": 1.0, "efficiency": 1} | column
        return probe(conditions(oven=ISOTHERMAL | {"initial_hold_min": 20}, column=changed)).sigma_s ** 2

    k, holdup_s = retention_factor(373.15, 1.0), holdup("He", 373.15, 201325)
    in_film = 1e-9 * diffusion("He", 373.15, OUTLET) / 3.177e-5
    added = 2 / 3 * k * 1e-12 / in_film * holdup_s
    assert variance() - variance(film_diffusion_m2_s=1) == pytest.approx(added, rel=1e-3)
    assert variance(efficiency=0.5) / variance() == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("rate_c_min", [2, 10, 40])
def test_a_ramp_obeys_the_exponential_integral(rate_c_min):
    """At constant velocity, and with k far above 1, the integral of dT / k is the ramp times the hold-up time."""
    setup = conditions(
        oven={"initial_c": -70, "initial_hold_min": 0, "ramps": [{"rate_c_min": rate_c_min, "final_c": 200}]},
        column={"film_um": 50, "length_m": 0.5, "bore_mm": 0.1},
        carrier={"gas": "He", "velocity_cm_s": 100},
    )
    slope, at_infinity = 383.15**2 / 30, 500 * math.exp(-383.15 / 30)

    def integral(kelvin):
        return (kelvin * math.exp(-slope / kelvin) + slope * expi(-slope / kelvin)) / at_infinity

    kelvin = 203.15 + rate_c_min * probe(setup).retention_time_s / 60
    assert integral(kelvin) - integral(203.15) == pytest.approx(rate_c_min / 60 * 0.5, rel=0.01)


@pytest.mark.parametrize("carrier", [{"pressure_kpa": 150}, {"flow_ml_min": 2}])
@pytest.mark.parametrize("rate_c_min", [5, 40])
def test_programs_agree_with_the_differential_equations_solved_along_the_column(carrier, rate_c_min):
    ramps = [{"rate_c_min": rate_c_min, "final_c": 80, "hold_min": 0.5}, {"rate_c_min": 20, "final_c": 250}]
    column = {"efficiency": 1, "film_diffusion_m2_s": 1}
    setup = conditions(oven={"ramps": ramps}, carrier={"gas": "He"} | carrier, column=column)

    def slowness_and_height(x, time_s):
        kelvin = 273.15 + float(setup.oven.temperature_c(time_s))
        squares = 251325**2 - OUTLET**2
        if "flow_ml_min" in carrier:
            squares = 2 / 6e7 * 256 / math.pi * OUTLET / 298.15 * 30 * viscosity("He", kelvin) * kelvin / 0.25e-3**4
        pressure = math.sqrt(OUTLET**2 + squares * (1 - x / 30))
        velocity, k = 0.25e-3**2 * squares / (64 * viscosity("He", kelvin) * 30 * pressure), retention_factor(kelvin)
        return (1 + k) / velocity, golay_gas_terms(k, velocity, diffusion("He", kelvin, pressure))

    def slopes(x, state):
        slowness, height = slowness_and_height(x, state[0])
        change = (slowness_and_height(x, state[0] + 1e-3)[0] - slowness) / 1e-3
        return slowness, height * slowness**2 + 2 * state[1] * change

    time_s, variance = solve_ivp(slopes, (0, 30), (0, 0), rtol=1e-6, max_step=0.25).y[:, -1]
    assert probe(setup).retention_time_s == pytest.approx(time_s, rel=1e-4)
    assert probe(setup).sigma_s == pytest.approx(math.sqrt(variance), rel=0.01)


@pytest.mark.parametrize(
    ("inlet", "share"),
    [
        ({"split_ratio": 20}, 1 / 21),
        ({"split_ratio": 200, "volume_ul": 0.5}, 0.5 / 201),
        ({"mode": "splitless"}, 1),
        ({"mode": "on-column", "volume_ul": 0.2}, 0.2),
    ],
)
def test_an_fids_area_is_the_carbon_that_passes_the_split(inlet, share):
    setup = conditions(inlet=inlet)
    run, peak = simulate(setup, Vial({"probe": 0.1}), imperfections=IDEAL, library=LIBRARY), probe(setup)
    area, mean_s, sigma_s, _ = moments(run, peak.retention_time_s, 10 * peak.sigma_s)
    assert area == pytest.approx(0.015e12 * 1e-7 * share * 120.11 / 142.286, rel=1e-3)
    assert run.truth[0].area == pytest.approx(area, rel=1e-3)
    assert (mean_s, sigma_s) == pytest.approx((peak.retention_time_s, peak.sigma_s), rel=2e-3)


def test_flow_leaves_an_fids_area_alone_and_divides_a_tcds():
    def area(flow_ml_min, **detector):
        setup = conditions(oven=ISOTHERMAL, carrier={"gas": "He", "flow_ml_min": flow_ml_min}, detector=detector)
        run = simulate(setup, Vial({"benzene": 10}), imperfections=IDEAL)
        return moments(run, run.truth[0].retention_time_s, 10)[0]

    assert area(1) == pytest.approx(area(3), rel=1e-3)
    assert area(1, **TCD) == pytest.approx(8000 * 0.01 / 101 * 60, rel=1e-3)
    assert area(3, **TCD) == pytest.approx(area(1, **TCD) / 3, rel=1e-3)
    assert area(1, **TCD, makeup_ml_min=4) == pytest.approx(area(1, **TCD) / 5, rel=1e-3)


def test_a_slow_injection_widens_an_early_peak_but_a_cold_column_refocuses_a_late_one():
    def widths(**inlet):
        return np.array([peak.sigma_s for peak in predict(conditions(inlet=inlet), ["pentane", "tridecane"])])

    early, late = widths(mode="splitless") / widths()
    assert early > 5
    assert late < 1.01
