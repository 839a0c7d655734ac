"""The released default signal, and what the realistic level adds to it."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.instruments.bench_noise import CORPUS, STRETCHES, noise_profile, simulated_profile
from drivers.timing.clock import InstantClock
from simulator import Imperfections, Vial, predict, simulate
from simulator.instrument.machine import SimulatedGC
from tests.simulator.setups import IDEAL, ISOTHERMAL, TCD, conditions

REALISTIC = Imperfections.realistic()
QUIET = replace(REALISTIC, noise_scale=0, drift_scale=0, valve_scale=0, bleed_scale=0, spikes_per_hour=0)
SOLVENTS = Vial({"methanol": 700, "ethanol": 4, "acetone": 2})


@pytest.mark.parametrize(
    ("detector", "released"),
    [({}, [8.00564527, 8.11456297, 26504.6021, 1647348.35]), (TCD, [0.491876601, 0.498366825, 2740.76874, 89296.68])],
)
def test_the_default_signal_is_that_of_the_first_release(detector, released):
    signal = simulate(conditions(detector=detector), SOLVENTS, seed=7, faults=["ghost-peaks", "spikes"]).signal
    assert [signal[0], signal[-1], signal.max(), signal.sum()] == pytest.approx(released, rel=1e-7)


def test_the_noise_profile_of_white_noise_falls_as_the_root_of_the_scale():
    time_s = np.arange(200_000) / 20
    profile = noise_profile(time_s, np.random.default_rng(0).normal(0, 1, time_s.size) + time_s)
    assert profile[:4] == pytest.approx(1000 / np.sqrt([4, 10, 20, 40]), rel=0.05)


@pytest.mark.parametrize("kind", ["fid", "tcd"])
def test_the_noise_is_near_that_of_real_traces_at_every_scale(shared, kind):
    assert shared / "corpus" == CORPUS
    real = np.nanmedian([noise_profile(*each.read()) for each in STRETCHES if each.kind == kind], axis=0)
    assert np.abs(np.log(simulated_profile(kind, "realistic", 9) / real)).max() < np.log(3)


def test_the_signal_is_the_same_however_it_is_asked_for():
    clock = InstantClock()
    gc = SimulatedGC(conditions(), {"1": SOLVENTS}, clock=clock, seed=1, imperfections=REALISTIC)
    gc.load("1")
    gc.start_program(gc.inject())
    whole = simulate(conditions(), SOLVENTS, seed=1, imperfections=REALISTIC)
    pieces = [gc.run_signal(piece) for piece in np.array_split(whole.time_s, 7)]
    assert np.concatenate(pieces) == pytest.approx(whole.signal, rel=1e-6)


def test_the_tails_keep_the_area_and_a_solvents_falls_as_one_over_the_time():
    setup = conditions(oven=ISOTHERMAL | {"initial_hold_min": 30})
    run = simulate(setup, Vial({"hexane": 600}), imperfections=QUIET)
    (peak,), above = run.truth, run.signal - run.signal[0]
    assert np.trapezoid(above, run.time_s) == pytest.approx(peak.area, rel=5e-4)
    after_s = np.array([20, 50, 100])
    share = np.interp(peak.retention_time_s + after_s, run.time_s, above) * after_s / peak.area
    assert np.all((share > 1e-4) & (share < 3e-4))


def test_times_move_with_the_amount():
    def apex_s(name, mg_ml):
        return simulate(conditions(), Vial({name: mg_ml}), imperfections=QUIET).truth[0].retention_time_s

    assert apex_s("ethylene glycol", 0.01) > apex_s("ethylene glycol", 2) + 0.3  # active sites hold a trace back
    assert apex_s("undecane", 40) > apex_s("undecane", 0.01) + 0.5  # an overloaded peak fronts


def test_a_valve_leaves_a_step_where_it_is_asked_for():
    run = simulate(conditions(), Vial({}), faults=["valve-switch:200"], imperfections=IDEAL)
    before, dip, after = np.interp([190, 199.7, 260], run.time_s, run.signal)
    assert (dip - before, after - before) == pytest.approx((-0.4, 0.05), abs=0.015)


def test_the_signal_follows_a_pressure_program_into_a_vacuum():
    ramps = [{"rate_kpa_min": 40, "final_kpa": 250}]
    steady = {"gas": "He", "pressure_kpa": 60, "outlet_kpa": 0}
    setup = conditions(carrier=steady | {"initial_hold_min": 0.5, "ramps": ramps, "holdup_min": 1.5})
    (expected,), (slower,) = predict(setup, ["decane"]), predict(conditions(carrier=steady), ["decane"])
    (found,) = simulate(setup, Vial({"decane": 1}), imperfections=IDEAL).truth
    assert found.retention_time_s == pytest.approx(expected.retention_time_s, abs=0.05)
    assert expected.retention_time_s < 0.9 * slower.retention_time_s
