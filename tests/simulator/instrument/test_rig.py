import numpy as np
import pytest

from drivers.errors import DriverError, FlameOutError, InjectionUncertainError, MissingVialError
from drivers.timing.clock import InstantClock
from methods.definition import flow
from simulator import SimulationError, Vial, machine_of, predict, simulate, simulated_rig
from simulator.instrument.machine import SimulatedGC
from tests.simulator.setups import IDEAL, TCD, conditions

SETUP = conditions(detector={"rate_hz": 20})
MIX = Vial({"octane": 1, "dodecane": 1})
VIALS = {"1": MIX, "2": Vial({})}


def inject(rig, vial="1", poll_s=60, setup=SETUP):
    """The signal, and the largest departure from its setpoint of each reading."""
    for device in rig.devices:
        device.prepare(setup)
    while not all(device.ready() for device in rig.devices):
        rig.clock.sleep(1)
    rig.autosampler.load(vial, setup.inlet.volume_ul)
    start_s = rig.autosampler.inject()
    for device in rig.devices:
        device.start(start_s)
    parts, worst = [], {}
    for _ in range(round(setup.oven.duration_s / poll_s)):
        rig.clock.sleep(poll_s)
        parts.append(rig.detectors[0].read().signal)
        for name, reading in (rig.oven.readings() | rig.inlet.readings()).items():
            worst[name] = max(worst.get(name, 0), abs(reading.actual - reading.setpoint))
    for device in rig.devices:
        device.stop()
    return np.concatenate(parts), worst


def truth(rig):
    return {peak.component: peak for peak in machine_of(rig).truth()}


@pytest.mark.parametrize("poll_s", [2, 660])
@pytest.mark.parametrize("carrier", [{"pressure_kpa": 100}, {"flow_ml_min": 1.2}])
def test_the_roles_give_what_simulate_gives_however_they_are_polled(poll_s, carrier):
    setup = conditions(carrier={"gas": "He"} | carrier, detector={"rate_hz": 20})
    rig = simulated_rig(setup, VIALS, seed=5)
    signal, worst = inject(rig, poll_s=poll_s, setup=setup)
    assert rig.simulated
    assert signal == pytest.approx(simulate(setup, MIX, seed=5).signal, abs=1e-6)
    assert max(worst.values()) < 0.01


def test_the_oven_must_cool_before_the_next_injection_which_then_differs_only_by_scatter():
    rig = simulated_rig(SETUP, VIALS)
    inject(rig)
    first = truth(rig)["octane"]
    assert not rig.oven.ready()
    inject(rig)
    assert rig.clock.now_s() == pytest.approx(660 + 150 + 660, abs=2)
    assert 0 < abs(truth(rig)["octane"].retention_time_s - first.retention_time_s) < 0.5


def test_it_runs_again_after_being_made_safe_in_mid_run():
    rig = simulated_rig(SETUP, VIALS, imperfections=IDEAL)
    gc = machine_of(rig)
    gc.load("1")
    gc.start_program(gc.inject())
    rig.clock.sleep(200)
    for device in rig.devices:
        device.make_safe()
    rig.clock.sleep(1000)
    assert (gc.oven_c(), gc.zone_c("inlet"), gc.flame_lit, gc.inlet_kpa()) == (25, 25, False, 100)
    assert inject(rig)[0] == pytest.approx(simulate(SETUP, MIX, imperfections=IDEAL).signal, abs=0.01)


@pytest.mark.parametrize(("faults", "share"), [((), 2e-6), (["carry-over"], 0.005)])
def test_a_blank_holds_a_little_of_the_injection_before(faults, share):
    rig = simulated_rig(SETUP, VIALS, faults=faults)
    inject(rig)
    area = truth(rig)["octane"].area
    inject(rig, "2")
    assert truth(rig)["octane"].area == pytest.approx(share * area, rel=0.03)


def test_vials_may_be_added_and_a_bad_one_is_named():
    vials = {}
    rig = simulated_rig(SETUP, vials)
    with pytest.raises(MissingVialError, match="position 7"):
        inject(rig, "7")
    vials["7"] = Vial({"unobtainium": 1})
    assert "unobtainium" in rig.autosampler.problems(SETUP)[0]
    with pytest.raises(DriverError, match="unobtainium"):
        inject(rig, "7")
    assert "TCD" in rig.detectors[0].problems(conditions(detector=TCD))[0]


@pytest.mark.parametrize(
    ("fault", "error"),
    [("missing-vial", MissingVialError), ("jammed-sampler", InjectionUncertainError), ("flame-out", FlameOutError)],
)
@pytest.mark.parametrize("poll_s", [60, 660])
def test_a_fault_strikes_only_the_injection_named(fault, error, poll_s):
    rig = simulated_rig(SETUP, VIALS, faults=[f"{fault}@2"])
    inject(rig)
    with pytest.raises(error):
        inject(rig, poll_s=poll_s)
    for device in rig.devices:
        device.make_safe()
    assert inject(rig)[0].max() > 50


def test_the_signal_falls_to_nothing_when_the_flame_goes_out():
    run = simulate(SETUP, MIX, faults=["flame-out:300"])
    assert run.signal[run.time_s < 300].min() > 7
    assert np.abs(run.signal[run.time_s >= 300]).max() < 1


@pytest.mark.parametrize(
    ("fault", "reading", "off", "area"), [("leak", "inlet_kpa", 10, 0.7), ("oven-lag", "oven_c", 11.25, 1)]
)
def test_a_leak_and_a_lagging_oven_delay_the_peaks_and_show_in_the_readings(fault, reading, off, area):
    sound, faulty = (simulated_rig(SETUP, VIALS, faults=faults) for faults in ((), [fault]))
    inject(sound)
    assert inject(faulty)[1][reading] == pytest.approx(off)
    assert truth(faulty)["dodecane"].retention_time_s > truth(sound)["dodecane"].retention_time_s + 10
    assert truth(faulty)["dodecane"].area == pytest.approx(area * truth(sound)["dodecane"].area)


def test_an_empty_syringe_ghosts_and_an_old_column():
    sound, empty, haunted, old = (
        simulate(SETUP, MIX, faults=faults).truth for faults in ((), "failed-injection", "ghost-peaks", "Aging column")
    )
    assert not empty
    ghosts = [peak for peak in haunted if peak.component.startswith("ghost")]
    assert [peak.height > 1 and peak.retention_time_s < 660 for peak in ghosts] == [True] * 3
    assert old[0].retention_time_s < sound[0].retention_time_s - 3
    assert old[0].sigma_s > 1.3 * sound[0].sigma_s


@pytest.mark.parametrize("fault", ["gremlins", "leak@0", "leak@x", "leak:5", ""])
def test_a_fault_that_is_none_is_refused(fault):
    with pytest.raises(SimulationError, match=f"^{fault}: "):
        simulated_rig(SETUP, VIALS, faults=[fault])


def test_a_tcd_has_no_flame_to_lose():
    with pytest.raises(SimulationError, match="TCD"):
        simulate(conditions(detector=TCD), MIX, faults=["flame-out"])


def test_what_a_host_steers_shapes_the_chromatogram_not_the_conditions():
    """A setpoint each second, and a point or two at a time, as the emulated devices ask."""
    steered = conditions(
        oven={"ramps": [{"rate_c_min": 25, "final_c": 200}]}, carrier={"gas": "He", "flow_ml_min": 1.5}
    )
    clock = InstantClock()
    gc = SimulatedGC(SETUP, VIALS, clock=clock, imperfections=IDEAL, warm=False)
    assert gc.signal(0)[0] == 0
    gc.apply_detector()
    gc.set_oven(50)
    gc.set_pressure(flow.inlet_pressure_kpa(steered, 50.0))
    gc.set_supply("split", 1.5 * 49)
    clock.sleep(300)
    gc.load("1")
    start_s, signal = gc.inject(), []
    for second in range(420):
        oven_c = float(steered.oven.temperature_c(second + 0.5))
        gc.set_oven(oven_c)
        gc.set_pressure(flow.inlet_pressure_kpa(steered, oven_c))
        clock.sleep(1)
        signal += [gc.signal(start_s + second + part + np.arange(5) / 10) for part in (0, 0.5)]
    expected = predict(steered, ["octane", "dodecane"])
    assert [p.retention_time_s for p in gc.truth()] == pytest.approx([p.retention_time_s for p in expected], abs=0.3)
    assert (np.concatenate(signal) - 8).sum() / 10 == pytest.approx(15 * 20 * (0.8412 + 0.8461), rel=1e-3)
    assert gc.signal(start_s + gc.truth()[0].retention_time_s, "tcd")[0] > 0.55


def test_an_oven_that_is_stopped_in_mid_run_holds_back_the_peaks_still_to_come():
    clock = InstantClock()
    gc = SimulatedGC(SETUP, VIALS, clock=clock)
    gc.load("1")
    gc.start_program(gc.inject())
    clock.sleep(280)
    assert gc.signal(np.arange(0, 280, 0.1)).max() > 50
    gc.set_oven(25)
    clock.sleep(380)
    assert gc.signal(np.arange(280, 660, 0.1)).max() < 12
