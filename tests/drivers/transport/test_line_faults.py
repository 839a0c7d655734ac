"""Noise, silence and lateness on a line never become a wrong number, a second injection, or a rig left on."""

import sys

import numpy as np
import pytest

from drivers import DeviceTimeoutError, DriverError, InjectionUncertainError
from drivers.devices.controllers.eurotherm import Word
from drivers.rig_operations import diagnose, make_safe
from tests.drivers.rigs import acquire, assert_safe, conditions, direct, get_ready, record, served, tcd_conditions

PASSING = ["garbage", "split", "late", "bad-crc", "lost"]


@pytest.mark.parametrize("fault", PASSING)
@pytest.mark.parametrize("method", [conditions, tcd_conditions])
def test_a_passing_fault_on_every_line_changes_nothing(method, fault):
    clean = acquire(direct(method()))
    setup = direct(method())
    get_ready(setup.rig, setup.conditions)
    for device in setup.devices:
        setup.rack.line_fault(device, fault, into_run_s=None if device == "sampler" else 20)
    run = record(setup.rig, setup.conditions)
    assert {device for cable in setup.rack.cables.values() for device, _ in cable.struck} == set(setup.devices)
    np.testing.assert_array_equal(run.time_s[0], clean.time_s[0])
    np.testing.assert_allclose(run.signal[0], clean.signal[0], rtol=1e-5, atol=1e-6)
    assert run.readings == clean.readings


def test_a_late_reply_is_not_taken_for_the_answer_to_the_next_question():
    setup = direct()
    controller = setup.rig.oven._controller
    controller.connect()
    setup.rack.line_fault("oven", "late")
    assert [controller.number(word) for word in (Word.SETPOINT_HIGH, Word.SETPOINT_LOW, Word.SETPOINT)] == [
        450,
        -100,
        25,
    ]


@pytest.mark.parametrize("device", ["oven", "pressure", "fid-meter", "hydrogen", "detector-heater"])
def test_a_pulled_cable_is_named_and_all_else_is_made_safe(device):
    setup = direct()
    setup.rack.line_fault(device, "pulled", into_run_s=20)
    with pytest.raises(DeviceTimeoutError, match=r"no reply in .* Check the power, the cable"):
        acquire(setup)
    failures = make_safe(setup.rig)
    assert bool(failures) == (device in ("oven", "hydrogen", "detector-heater"))
    assert (setup.gc.supply_ml_min("hydrogen") == 0) == (device != "hydrogen")
    for zone in {"oven", "inlet-heater", "detector-heater"} - {device}:
        assert setup.devices[zone].words[2] == 30
    setup.rack.line_fault(device, "restored")
    assert make_safe(setup.rig) == []
    assert_safe(setup.gc)


def test_diagnose_lists_every_dead_device():
    setup = direct()
    for device in ("oven", "total-flow", "inlet-heater", "fid-meter", "air", "sampler"):
        setup.rack.line_fault(device, "pulled")
    names = [problem.split(" (")[0] for problem in diagnose(setup.rig, setup.conditions)]
    assert names == ["oven", "inlet total flow", "inlet heater", "picoammeter", "FID air", "autosampler"]


@pytest.mark.parametrize("fault", PASSING)
def test_a_spoilt_reply_to_the_inject_command_does_not_inject_twice(fault):
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    setup.rig.autosampler.load("1", 0.5)
    setup.rack.line_fault("sampler", fault)
    setup.rig.autosampler.inject()
    setup.rig.clock.sleep(60)
    assert setup.rack.machine.injections == 1


@pytest.mark.parametrize(("sampler", "device"), [("sielc", "sampler"), ("vici", "valve")])
def test_a_cable_pulled_during_the_injection_leaves_it_uncertain(sampler, device):
    setup = direct(sampler=sampler)
    get_ready(setup.rig, setup.conditions)
    setup.rig.autosampler.load("1", 0.5)
    setup.rig.clock.later(0.05, lambda: setup.rack.line_fault(device, "pulled"))
    with pytest.raises(InjectionUncertainError, match="may or may not have been injected"):
        setup.rig.autosampler.inject()


@pytest.mark.parametrize(
    ("fault", "message"), [("garbage", "out of step"), ("pulled", "stream has stopped"), ("split", None)]
)
def test_the_digitisers_stream(fault, message):
    setup = direct(tcd_conditions(), meter="dataq-di-2008")
    setup.rack.line_fault("digitiser", fault, into_run_s=20)
    if message is None:
        assert np.diff(acquire(setup).time_s[0]) == pytest.approx(0.1)
        return
    with pytest.raises(DriverError, match=message):
        acquire(setup)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_faults_on_real_ports():
    with served(transport="pty", timeout_s=1) as setup:
        for second, fault in enumerate(PASSING):
            setup.rack.line_fault(["oven", "fid-meter", "pressure"][second % 3], fault, into_run_s=10 + second)
        run = acquire(setup)
        assert sum(len(cable.struck) for cable in setup.rack.cables.values()) == len(PASSING)
    np.testing.assert_allclose(run.signal[0], acquire(direct(step_s=1)).signal[0], rtol=0.01, atol=0.5)
