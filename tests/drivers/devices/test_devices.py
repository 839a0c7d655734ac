"""What each driver does beyond the contract, on its emulator."""

import numpy as np
import pytest

import simulator
from drivers import (
    DeviceTimeoutError,
    DriverError,
    FlameOutError,
    InjectionUncertainError,
    MissingVialError,
    SetpointError,
)
from drivers.rig_operations import diagnose, make_safe
from methods.definition.conditions import Conditions
from tests.drivers.rigs import FID, VIALS, acquire, assert_safe, conditions, direct, get_ready, record, tcd_conditions


def ramp(final_c, rate_c_min=10, hold_min=1):
    return {"rate_c_min": rate_c_min, "final_c": final_c, "hold_min": hold_min}


def test_all_that_is_out_of_range_is_listed_and_refused_and_nothing_is_sent():
    setup = direct(edit=lambda tables: tables["limits"].update(column_max_c=250, inlet_max_kpa=500))
    setup.devices["oven"].words.update({111: 280, 211: 8})
    method = conditions(
        oven={"ramps": [ramp(100), ramp(150), ramp(200), ramp(300)]},
        carrier={"pressure_kpa": 1600},
        inlet={"volume_ul": 2, "temperature_c": 460},
        detector={"kind": "tcd", "air_ml_min": 6000},
    )
    problems = "\n".join(diagnose(setup.rig, method))
    for expected in (
        "needs 300 C, above column_max_c = 250",
        "300 C is outside its setpoint limits, -100 to 280 C",
        "needs 10 segments, but it has 8",
        "needs 1600 kPa, above inlet_max_kpa = 500",
        "1600 kPa is above its full scale, 1500 kPa",
        "460 C is outside its setpoint limits",
        "the method is for detector TCD",
        "6000 mL/min is above its full scale",
        "injects 2 uL, but the loop holds 0.5 uL",
    ):
        assert problems.count(expected) == 1
    for device in setup.rig.devices:
        with pytest.raises(SetpointError):
            device.prepare(method)
    assert [setup.devices[name].writes for name in ("oven", "inlet-heater", "detector-heater")] == [0, 0, 0]
    assert [setup.devices[name].setpoint for name in ("pressure", "air")] == [0, 0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({516: 1}, "set to Fahrenheit"),
        ({273: 1}, "manual mode"),
        ({75: 1 << 5}, "sensor break"),
        ({122: 0x2280}, "no 2400: its identity is 2280"),
        ({112: 35}, "cannot cool to safe_c = 30"),
        ({517: 0}, "a ramp needs stored program 1"),
    ],
)
def test_an_unfit_temperature_controller(words, message):
    setup = direct()
    setup.devices["oven"].words.update(words)
    (problem,) = diagnose(setup.rig, setup.conditions)
    assert message in problem


def test_making_safe_writes_nothing_to_a_stranger_and_ends_manual_mode():
    setup = direct()
    setup.devices["oven"].words[122] = 0x1234
    setup.devices["inlet-heater"].words[273] = 1
    assert "no 2400" in make_safe(setup.rig)[0]
    assert (setup.devices["oven"].writes, setup.devices["inlet-heater"].words[273]) == (0, 0)


def test_a_zone_that_cannot_be_turned_down_to_safe_c_is_not_called_safe():
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    setup.devices["detector-heater"].words[112] = 110
    (failure,) = make_safe(setup.rig)
    assert "cannot go below 110 C" in failure
    assert (setup.devices["detector-heater"].words[2], setup.gc.supply_ml_min("hydrogen")) == (110, 0)


def test_the_carrier_is_watched_between_runs_once_the_inlet_has_filled():
    setup = direct()

    def wait_without_carrier():
        setup.gc.set_pressure(0)
        for _ in range(20):
            setup.rig.inlet.readings()
            setup.rig.clock.sleep(1)

    assert diagnose(setup.rig) == []
    setup.rig.inlet.prepare(setup.conditions)
    wait_without_carrier()
    acquire(setup)
    with pytest.raises(DriverError, match="the carrier has fallen to 0 kPa of 60"):
        wait_without_carrier()


def test_a_write_that_the_controller_drops_silently_is_caught(monkeypatch):
    setup = direct()
    monkeypatch.setattr(setup.devices["oven"], "_exists", lambda word: word != 8328 + 16 + 2)
    with pytest.raises(SetpointError, match="the rate of segment 2 was set to 40 but reads back as 0"):
        setup.rig.oven.prepare(setup.conditions)


def test_an_unchanged_program_is_not_written_again():
    setup = direct()
    setup.rig.oven.prepare(setup.conditions)
    writes = setup.devices["oven"].writes
    setup.rig.oven.prepare(setup.conditions)
    assert setup.devices["oven"].writes == writes > 0


def test_nothing_depends_on_what_the_end_segment_does():
    setup = direct()
    setup.devices["oven"].resets_at_end = True
    np.testing.assert_array_equal(acquire(setup).signal[0], acquire(direct()).signal[0])


def test_an_isothermal_run_needs_no_programmer():
    setup = direct(conditions(oven={"initial_c": 55, "initial_hold_min": 1, "ramps": []}))
    setup.devices["oven"].words[517] = 0
    assert {readings["oven_c"].actual for _, readings in acquire(setup).readings} == {55}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda setup: setup.devices["oven"].words.update({23: 4}), "program is on hold 2. s into the run"),
        (lambda setup: setup.devices["inlet-heater"].words.update({75: 1 << 7}), "inlet heater .* heater fault"),
        (lambda setup: setup.devices["oven"].words.update({75: 0b10}), "alarm 2"),
        (lambda setup: setup.devices["pressure"].flags.append("HLD"), "its valve is held"),
        (lambda setup: setup.gc.set_pressure(5), "the carrier has fallen to 5 kPa of 60"),
        (lambda setup: setup.devices["fid-meter"].obey("SYST:TIME:RES"), "its time stamp says"),
    ],
)
def test_a_fault_in_a_run_stops_it(spoil, message):
    setup = direct(edit=lambda tables: tables["oven"].update(fault_alarms=[2]))
    with pytest.raises(DriverError, match=message):
        acquire(setup, each_second=lambda elapsed_s: round(elapsed_s) == 20 and spoil(setup))


def test_what_is_programmed_is_what_shapes_the_chromatogram():
    asked = conditions(oven={"initial_c": 50}, carrier={"pressure_kpa": 90}, inlet={"split_ratio": 20})
    setup = direct()
    setup.conditions = asked
    apex_s, area = acquire(setup).peak()
    expected, usual = simulator.simulate(asked, VIALS["1"]), acquire(direct()).peak()
    assert apex_s == pytest.approx(expected.time_s[np.argmax(expected.signal)], abs=0.15)
    assert apex_s < usual[0] - 5
    assert area / usual[1] == pytest.approx(51 / 21, rel=0.03)


def test_constant_flow_is_steered_through_the_ramp():
    setup = direct(Conditions.model_validate(FID | {"carrier": {"gas": "H2", "flow_ml_min": 1.5}}))
    flows = []
    run = acquire(setup, each_second=lambda _: flows.append(setup.gc.column_flow_ml_min()))
    assert flows == pytest.approx([1.5] * len(flows), rel=0.005)
    assert run.readings[-1][1]["inlet_kpa"].actual > 1.07 * run.readings[0][1]["inlet_kpa"].actual
    assert setup.devices["total-flow"].gas == "H2"


def test_a_pressure_program_is_steered():
    setup = direct(conditions(carrier={"ramps": [{"rate_kpa_min": 60, "final_kpa": 100}]}))
    pressures = {round(elapsed_s): readings["inlet_kpa"].actual for elapsed_s, readings in acquire(setup).readings}
    assert [pressures[20], pressures[50]] == pytest.approx([80, 100], abs=0.6)


def test_the_vent_opens_after_a_splitless_injection():
    setup = direct(conditions(inlet={"mode": "splitless"}))
    vent = []
    acquire(setup, each_second=lambda _: vent.append(setup.gc.supply_ml_min("split")))
    assert (set(vent[:44]), set(vent[46:])) == ({0}, {50})


def test_a_flow_controller_on_its_analog_input_is_caught():
    setup = direct()
    setup.devices["total-flow"].analog_setpoint = True
    with pytest.raises(SetpointError, match="reads back as 0"):
        get_ready(setup.rig, setup.conditions)


def test_a_unit_that_contradicts_the_device_is_caught():
    setup = direct(edit=lambda tables: tables["detector"][0]["air"].update(unit="SLPM"))
    assert "works in SCCM, but the rig file says SLPM" in diagnose(setup.rig)[0]


def test_hydrogen_waits_for_air_and_a_hot_block():
    setup = direct()
    detector = setup.rig.detectors[0]
    detector.connect()
    detector.prepare(setup.conditions)
    while not detector.ready():
        assert not setup.gc.supply_ml_min("hydrogen") or setup.gc.zone_c("detector") > 126
        setup.rig.clock.sleep(1)
    assert setup.gc.flame_lit


def test_a_flame_that_does_not_light_gets_its_hydrogen_shut_off():
    setup = direct(conditions(detector={"air_ml_min": 20}))
    with pytest.raises(FlameOutError, match=r"no flame after 120 s .* has been shut off"):
        get_ready(setup.rig, setup.conditions)
    assert setup.gc.supply_ml_min("hydrogen") == 0


def test_the_flame_is_watched_between_runs():
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    setup.gc.set_supply("air", 0)
    with pytest.raises(FlameOutError, match="between runs"):
        for _ in range(15):
            setup.rig.detectors[0].readings()
            setup.rig.clock.sleep(1)
    assert setup.gc.supply_ml_min("hydrogen") == 0


@pytest.mark.parametrize("analog", [False, True])
def test_hydrogen_is_shut_even_if_its_valve_was_held_or_its_setpoint_is_not_ours(analog):
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    hydrogen = setup.devices["hydrogen"]
    hydrogen.analog_setpoint, hydrogen.flags = analog, [] if analog else ["HLD"]
    assert len(make_safe(setup.rig)) == analog
    assert setup.gc.supply_ml_min("hydrogen") == 0


def test_a_flame_out_in_the_last_points_is_still_raised():
    setup = direct(faults=["flame-out@1:56.5"])
    with pytest.raises(FlameOutError, match=r"went out 5\d s into the run"):
        acquire(setup)


def test_a_flame_out_shuts_the_hydrogen_at_once_and_the_next_run_relights():
    setup = direct(faults=["flame-out@1:20"])
    with pytest.raises(FlameOutError, match="went out 20 s into the run"):
        acquire(setup)
    assert setup.gc.supply_ml_min("hydrogen") == 0
    assert make_safe(setup.rig) == []
    assert_safe(setup.gc)
    assert acquire(setup).peak()[1] > 100


@pytest.mark.parametrize(
    ("method", "table", "top"), [(conditions, {"range_a": 2e-9}, 2100), (tcd_conditions, {"range_v": 0.1}, 120)]
)
def test_overflow_becomes_a_flat_top(method, table, top):
    setup = direct(method(), edit=lambda tables: tables["detector"][0].update(table))
    meter = setup.devices[f"{setup.conditions.detector.kind}-meter"]
    source = meter._source
    meter._source = lambda times_s: [100 * value for value in source(times_s)]
    signal = acquire(setup).signal[0]
    assert 0.8 * top < signal.max() <= top * 1.001
    assert np.count_nonzero(signal == signal.max()) >= 3


def test_two_detectors_see_the_same_peaks():
    setup = direct(second_detector=True)
    run = acquire(setup)
    assert [(each.channel, each.unit) for each in setup.rig.detectors] == [("FID", "pA"), ("TCD", "mV")]
    assert run.peak(1)[0] == pytest.approx(run.peak(0)[0], abs=0.3)


@pytest.mark.parametrize("base_hz", [8000, 4000, 800, 400])
def test_the_digitisers_rate_is_measured_not_assumed(base_hz):
    setup = direct(tcd_conditions(), meter="dataq-di-2008")
    setup.devices["digitiser"].base_hz = base_hz
    assert acquire(setup).peak()[0] == pytest.approx(acquire(direct(tcd_conditions())).peak()[0], abs=0.15)


@pytest.mark.parametrize(("base_hz", "message"), [(1500, "fits no known formula"), (8400, "cannot be trusted")])
def test_a_digitiser_at_an_unknown_rate_is_refused(base_hz, message):
    setup = direct(tcd_conditions(), meter="dataq-di-2008")
    setup.devices["digitiser"].base_hz = base_hz
    with pytest.raises(DriverError, match=message):
        acquire(setup)


def test_an_empty_position_injects_nothing_and_the_next_vial_runs():
    setup = direct()
    with pytest.raises(MissingVialError, match="vial 7 was not injected"):
        acquire(setup, "7")
    assert setup.rack.machine.injections == 0
    assert record(setup.rig, setup.conditions).peak()[1] > 100


def test_a_jammed_sampler_leaves_the_injection_uncertain():
    with pytest.raises(InjectionUncertainError, match=r"syringe \(B2=00010000\)"):
        acquire(direct(faults=["jammed-sampler"]))


def test_making_safe_calls_off_an_injection_that_is_under_way():
    setup = direct()
    setup.devices["sampler"].obey(">1 B3=1")
    assert make_safe(setup.rig) == []
    setup.rig.clock.sleep(60)
    assert setup.rack.machine.injections == 0


def test_a_volume_that_the_syringe_cannot_draw_is_not_rounded():
    setup = direct(edit=lambda tables: tables["autosampler"].pop("loop_ul"))
    assert "whole microlitres, not 0.5" in diagnose(setup.rig, setup.conditions)[0]


def test_the_needle_is_washed_after_a_run():
    setup = direct(edit=lambda tables: tables["autosampler"].update(wash_cycles=2))
    acquire(setup)
    assert (setup.devices["sampler"].values["B1"], setup.rig.autosampler.ready()) == (21, False)


@pytest.mark.parametrize("modes", [{"LG": 1}, {"IFM": 1}])
def test_valves_in_any_reply_style_inject_and_turn_back(modes):
    setup = direct(sampler="vici")
    for name in ("valve", "selector"):
        setup.devices[name].modes.update(modes)
    positions = []
    acquire(setup, "2", each_second=lambda _: positions.append(setup.devices["valve"].position))
    assert (positions[5], positions[35], setup.devices["selector"].position) == ("B", "A", "2")


def test_a_stalled_selector_times_out_before_anything_is_injected():
    setup = direct(sampler="vici")
    setup.devices["selector"].stalled = True
    with pytest.raises(DeviceTimeoutError, match="it is at 1 5 s after being sent to 2"):
        acquire(setup, "2")
    assert setup.rack.machine.injections == 0
