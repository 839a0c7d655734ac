from dataclasses import replace

import numpy as np
import pytest

from simulator import Imperfections, SimulationError, Vial, predict, simulate
from tests.simulator.setups import IDEAL, ISOTHERMAL, TCD, conditions, moments

SHORT = {"initial_c": 100, "initial_hold_min": 4, "ramps": []}
OCTANE = Vial({"octane": 1})


def shape(vial, setup=None, **imperfections):
    run = simulate(setup or conditions(oven=ISOTHERMAL), vial, imperfections=replace(IDEAL, **imperfections))
    return run.truth[0], moments(run, run.truth[0].retention_time_s + 30, 80)


def test_a_seed_gives_the_same_signal_and_another_gives_other_noise():
    first, again, other = (simulate(conditions(), OCTANE, seed=seed).signal for seed in (-3, -3, 4))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(np.diff(first[:3000]), np.diff(other[:3000]))[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("detector", "unit", "rms"), [({"rate_hz": 20}, "pA", 0.016), ({"rate_hz": 80}, "pA", 0.032), (TCD, "mV", 0.003)]
)
def test_noise_has_its_stated_size_and_grows_with_the_root_of_the_rate(detector, unit, rms):
    run = simulate(
        conditions(oven=ISOTHERMAL, detector=detector), Vial({}), imperfections=replace(IDEAL, noise_scale=1)
    )
    assert (run.unit, run.signal.std()) == (unit, pytest.approx(rms, rel=0.07))


def test_the_baseline_drifts_and_bleeds():
    hot = conditions(oven={"ramps": [{"rate_c_min": 20, "final_c": 325, "hold_min": 1}]})
    bleeding = simulate(hot, Vial({}), imperfections=replace(IDEAL, bleed_scale=1)).signal
    assert np.diff(bleeding).min() > -1e-9
    assert bleeding[-1] - bleeding[0] == pytest.approx(4, rel=0.05)
    drifting = simulate(hot, Vial({}), imperfections=replace(IDEAL, drift_scale=1)).signal
    assert 0.01 < np.ptp(drifting) < 0.3


def test_injections_scatter_as_stated_and_the_truth_follows_them():
    vial = Vial({"octane": 1, "nonane": 1})
    runs = [simulate(conditions(oven=SHORT), vial, seed=seed) for seed in range(60)]
    areas = np.array([[peak.area for peak in run.truth] for run in runs])
    assert np.log(areas[:, 0]).std() == pytest.approx(np.hypot(0.005, 0.0025), rel=0.3)
    assert np.log(areas[:, 0] / areas[:, 1]).std() == pytest.approx(0.0025 * 2**0.5, rel=0.3)
    assert 0.02 < np.std([run.truth[1].retention_time_s for run in runs]) < 0.2
    for run in runs[:5]:
        peak = run.truth[0]
        assert moments(run, peak.retention_time_s + 5, 10)[0] == pytest.approx(peak.area, rel=0.01)
        assert run.signal[int(50 * peak.retention_time_s)] - run.signal[0] == pytest.approx(peak.height, rel=0.01)


def test_a_polar_compound_tails_more_and_keeps_its_area_and_apex():
    (ideal, (area, *_)), (peak, (tailed_area, *_)) = (shape(Vial({"DMSO": 1}), tailing_scale=x) for x in (0, 1))
    run = simulate(
        conditions(oven=ISOTHERMAL), Vial({"nonane": 1, "DMSO": 1}), imperfections=replace(IDEAL, tailing_scale=1)
    )
    skews = {each.component: moments(run, each.retention_time_s, 4 * each.sigma_s)[3] for each in run.truth}
    assert skews["DMSO"] > 0.1 > skews["nonane"] > 0
    assert (tailed_area, peak.retention_time_s) == pytest.approx((area, ideal.retention_time_s), rel=1e-4)


@pytest.mark.parametrize("mg_ml", [100, 700])
def test_an_overloaded_peak_fronts_comes_later_and_keeps_its_area(mg_ml):
    small, _ = shape(Vial({"decane": 0.01}), overload_scale=1)
    large, (area, _, sigma_s, skew) = shape(Vial({"decane": mg_ml}), overload_scale=1)
    assert skew < -0.2
    assert large.retention_time_s > small.retention_time_s + small.sigma_s
    assert sigma_s > 1.1 * small.sigma_s
    assert area == pytest.approx(small.area * mg_ml / 0.01, rel=1e-3)


def test_a_solvent_leaves_a_tail_far_above_the_noise():
    run = simulate(conditions(), Vial({"hexane": 660}))
    solvent = run.truth[0]
    before, after = np.interp(solvent.retention_time_s + solvent.sigma_s * np.array([-15, 15]), run.time_s, run.signal)
    assert after - before > 1


def test_a_hot_inlet_discriminates_against_the_heavy_and_on_column_does_not():
    def share(**inlet):
        setup = conditions(inlet=inlet, oven={"ramps": [{"rate_c_min": 30, "final_c": 320, "hold_min": 8}]})
        light, heavy = simulate(
            setup, Vial({"C10": 1, "C30": 1}), imperfections=replace(IDEAL, discrimination=0.03)
        ).truth
        return heavy.mass_ng / light.mass_ng

    assert 0.5 < share(temperature_c=250) < share(temperature_c=320) < share(mode="on-column") == 1


def test_an_fid_is_blind_to_air_and_water_and_a_tcd_is_not():
    vial = Vial({"air": 5, "water": 50})
    assert np.ptp(simulate(conditions(), vial, imperfections=IDEAL).signal) == 0
    assert [peak.component for peak in simulate(conditions(detector=TCD), vial).truth] == ["air", "water"]


def test_a_gas_that_conducts_better_than_the_carrier_gives_a_negative_peak():
    setup = conditions(detector=TCD, carrier={"gas": "N2", "pressure_kpa": 100})
    run = simulate(setup, Vial({"hydrogen": 1, "octane": 100}))
    assert [peak.area > 0 for peak in run.truth] == [False, True]
    assert run.time_s[run.signal.argmin()] == pytest.approx(predict(setup, ["hydrogen"])[0].retention_time_s, abs=0.3)


def test_a_detector_is_five_percent_low_at_the_end_of_its_linear_range_and_then_clips():
    def top(mg_ml):
        run = simulate(conditions(inlet={"mode": "on-column"}), Vial({"dodecane": mg_ml}), imperfections=IDEAL)
        return run.signal.max(), run.truth[0].height

    assert top(1e6 / top(1)[1])[0] == pytest.approx(0.95e6, rel=0.002)
    assert top(750)[0] == 2e6


def test_the_time_constant_adds_its_variance():
    setup = conditions(oven=ISOTHERMAL, detector=TCD)
    peak, (_, _, sigma_s, skew) = shape(Vial({"octane": 10}), setup)
    assert sigma_s**2 == pytest.approx(peak.sigma_s**2 + 0.2**2, rel=0.01)
    assert skew == pytest.approx(2 * 0.2**3 / sigma_s**3, rel=0.1)


def test_spikes_last_one_sample():
    signal = simulate(conditions(), Vial({}), faults=["spikes"], imperfections=Imperfections(bleed_scale=0)).signal
    high = np.flatnonzero(signal > np.median(signal) + 0.2)
    assert 10 < len(high) < 40
    assert np.diff(high).min() > 1


@pytest.mark.parametrize(
    ("changes", "compound", "message"),
    [
        ({"oven": {"ramps": [{"rate_c_min": 500, "final_c": 200}]}}, "octane", "ramp 1, rate_c_min: 500"),
        ({"oven": {"ramps": [{"rate_c_min": 100, "final_c": 0}]}}, "octane", "cools at 60"),
        ({"oven": {"initial_c": -300}}, "octane", "initial_c: -300"),
        ({"column": {"max_c": 180}}, "octane", "200 C is above the column's limit of 180"),
        ({"oven": {"initial_hold_min": 0, "ramps": []}}, "octane", "lasts 0 min"),
        ({"oven": {"initial_hold_min": 1e9}}, "octane", "at most 1000"),
        ({"carrier": {"gas": "He", "flow_ml_min": 500}}, "octane", "conditions.carrier needs"),
        ({"column": {"film_um": None}}, "octane", "film_um is missing"),
        ({"detector": {"rate_hz": 1e6}}, "octane", "rate_hz"),
        ({}, "unobtainium", "unobtainium: the simulator does not know.*--compounds"),
        ({}, "octanee", "nearest name is octane"),
        ({"column": {"phase": "OV-17"}}, "octane", "octane: .* on the phase OV-17"),
        ({}, "eicosane", r"eicosane does not elute before the run ends at 11.00 min \(with a longer final hold, at"),
    ],
)
def test_what_cannot_be_run_is_reported_by_name(changes, compound, message):
    for attempt in (lambda c: predict(c, [compound]), lambda c: simulate(c, Vial({compound: 1}))):
        with pytest.raises(SimulationError, match=f"(?s){message}"):
            attempt(conditions(**changes))


@pytest.mark.parametrize("mg_ml", [-1, float("nan"), float("inf")])
def test_a_vial_holds_real_amounts(mg_ml):
    with pytest.raises(SimulationError, match="octane: a vial cannot hold"):
        simulate(conditions(), Vial({"octane": mg_ml}))


def test_any_conditions_give_a_finite_signal_or_a_refusal():
    random, outcomes = np.random.default_rng(1), set()

    def near(usual):
        return usual * 10 ** random.choice(
            [0, random.uniform(-1.5, 1.5), random.uniform(-200, 200)], p=[0.6, 0.38, 0.02]
        )

    for _ in range(150):
        setting, usual = [("pressure_kpa", 100), ("flow_ml_min", 1), ("velocity_cm_s", 30)][random.integers(3)]
        setup = conditions(
            column={"length_m": near(30), "bore_mm": near(0.25), "film_um": near(0.25)},
            carrier={"gas": random.choice(["He", "H2", "N2", "Ar"]), setting: near(usual)},
            oven={"initial_hold_min": min(near(1), 10), "ramps": [{"rate_c_min": 5 + near(15), "final_c": near(200)}]},
            inlet={"volume_ul": near(1), "split_ratio": near(50), "mode": random.choice(["split", "splitless"])},
            detector={"rate_hz": near(5), "kind": random.choice(["fid", "tcd"])},
        )
        try:
            run = simulate(setup, Vial({"methane": 1, "hexane": 600, "DMSO": 1}), faults=["ghost-peaks", "leak"])
        except SimulationError:
            outcomes.add("refused")
        else:
            outcomes.add("finite" if np.isfinite(run.signal).all() else "not finite")
    assert outcomes == {"refused", "finite"}
