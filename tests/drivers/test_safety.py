"""Hydrogen and heat: the drivers go by what the devices report."""

import pytest

from drivers import DriverError, FlameOutError, Hazard, Oven, SetpointError
from drivers.rig_operations import diagnose
from drivers.safety import read_hazards, shut_down
from methods.definition.conditions import Conditions
from tests.drivers.rigs import FID, acquire, conditions, direct, get_ready, swap_addresses


def without(*keys):
    return lambda tables: [tables["detector"][0].pop(key) for key in keys]


@pytest.mark.parametrize(("fault", "size"), [("leakage", 2), ("leakage", 500), ("offset", 40), ("offset", -20)])
def test_neither_leakage_nor_an_offset_passes_for_a_flame_or_hides_one(fault, size):
    dead, good = direct(edit=without("flame_min")), direct(edit=without("flame_min"), faults=["flame-out@1:20"])
    for setup in (dead, good):
        setup.rack.device_fault("fid-meter", fault, size)
    dead.rack.device_fault("hydrogen", "no-ignition")
    with pytest.raises(FlameOutError, match="no flame after 120 s"):
        get_ready(dead.rig, dead.conditions)
    with pytest.raises(FlameOutError, match="went out 20 s into the run"):
        acquire(good)
    assert dead.devices["hydrogen"].actual == good.devices["hydrogen"].actual == 0


@pytest.mark.parametrize("leakage", [lambda t: 0.1 * t, lambda t: 50 * (9.5 < t < 10.5)], ids=["creeping", "spark"])
def test_only_a_lasting_step_is_a_flame(leakage):
    setup, open_s = direct(edit=without("flame_min")), []

    def follow():
        if setup.devices["hydrogen"].actual:
            open_s.append(setup.rig.clock.now_s())
            setup.rack.machine.leakage["fid"] = leakage(open_s[-1] - open_s[0])
        return setup.rig.clock.now_s() + 0.5

    setup.rack.device_fault("hydrogen", "no-ignition")
    setup.rig.clock.due_s[follow] = 0
    with pytest.raises(FlameOutError, match="no flame"):
        get_ready(setup.rig, setup.conditions)
    assert 115 < open_s[-1] - open_s[0] <= 120


def test_a_flame_that_a_crash_left_burning_is_not_taken_for_the_unlit_level():
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    for device in setup.rig.devices:
        device.close()
    assert acquire(setup).peak()[1] > 100


def test_a_flame_that_goes_out_while_the_sample_is_drawn_calls_the_injection_off():
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    sampler = setup.rig.autosampler
    sampler.while_drawing = setup.rig.detectors[0].require_flame
    sampler.load("1", 0.5)
    setup.rig.clock.later(3, setup.rack.machine.blow_out_flame)
    with pytest.raises(FlameOutError, match="just before the injection"):
        sampler.inject()
    setup.rig.clock.sleep(60)
    assert setup.rack.machine.injections == 0


@pytest.mark.parametrize("other", ["air", "makeup", "total-flow"])
def test_a_controller_is_never_relabelled_to_or_from_hydrogen(other):
    setup = direct(edit=lambda tables: swap_addresses(tables, "hydrogen", other))
    gases = {name: setup.devices[name].gas for name in ("hydrogen", other)}
    assert sum("Are two addresses swapped?" in each for each in diagnose(setup.rig, setup.conditions)) == 2
    for device in (setup.rig.detectors[0], *[setup.rig.inlet] * (other == "total-flow")):
        with pytest.raises(SetpointError):
            device.prepare(setup.conditions)
    assert {name: setup.devices[name].gas for name in gases} == gases
    assert setup.devices["hydrogen"].setpoint == 0


def test_an_inert_gas_is_relabelled():
    setup = direct()
    setup.devices["air"].gas = "N2"
    get_ready(setup.rig, setup.conditions)
    assert setup.devices["air"].gas == "Air"


def test_a_hydrogen_controller_that_saves_its_setpoint_is_refused_unless_allowed():
    refused = direct()
    allowed = direct(edit=lambda tables: tables["detector"][0]["hydrogen"].update(allow_saved_setpoint=True))
    for setup in (refused, allowed):
        setup.rack.device_fault("hydrogen", "saved-setpoint")
    assert "after a power cut hydrogen would flow" in diagnose(refused.rig)[0]
    assert diagnose(allowed.rig) == []


def test_a_saved_pressure_is_refused_only_where_it_is_steered():
    setup = direct()
    setup.rack.device_fault("pressure", "saved-setpoint")
    assert diagnose(setup.rig, setup.conditions) == []
    constant_flow = Conditions.model_validate(FID | {"carrier": {"gas": "He", "flow_ml_min": 1.5}})
    assert "would wear out" in diagnose(setup.rig, constant_flow)[0]


def test_old_firmware_is_not_asked_for_its_setpoint_source():
    setup = direct()
    setup.devices["hydrogen"].firmware = "7v09.0-R22"
    assert diagnose(setup.rig) == []
    assert "cannot say whether it saves" in read_hazards(setup.rig).lines("off")[0]
    assert setup.devices["hydrogen"].flags == []  # the question would have locked its display


@pytest.mark.parametrize("fault", ["changed-setpoint", "power-cycle"])
@pytest.mark.parametrize("name", ["total-flow", "pressure", "makeup"])
def test_a_setpoint_that_changes_on_a_gas_controller_is_not_called_ready(name, fault):
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    setup.rack.device_fault(name, fault)
    with pytest.raises(SetpointError, match="its setpoint has changed"):
        [device.ready() for device in setup.rig.devices]


@pytest.mark.parametrize("name", ["total-flow", "inlet-heater"])
def test_a_setpoint_that_changes_in_a_run_stops_it(name):
    setup = direct()
    setup.rack.device_fault(name, "changed-setpoint", into_run_s=10)
    with pytest.raises(SetpointError, match="its setpoint has changed"):
        acquire(setup)


def test_what_the_rig_file_leaves_out_is_left_to_the_user_and_the_air_stays_on_for_it():
    setup = direct(edit=without("hydrogen", "heater"))
    setup.devices["hydrogen"].obey("CS30")
    get_ready(setup.rig, setup.conditions)
    report = shut_down(setup.rig)
    assert report.unsafe == [] and setup.gc.flame_lit
    assert [line.split()[:2] for line in report.by_hand] == [["FID", "hydrogen:"], ["FID", "air"], ["FID", "heater:"]]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rack: rack.device_fault("hydrogen", "leaking-valve", 20), "20 mL/min of H2 flows"),
        (lambda rack: rack.device_fault("hydrogen", "wrong-baud"), "Check the power, the cable and the device's"),
    ],
)
def test_hydrogen_that_cannot_be_shut_is_named_and_its_flame_is_left_burning(spoil, words):
    setup = direct()
    get_ready(setup.rig, setup.conditions)
    spoil(setup.rack)
    assert any("FID hydrogen" in line and words in line for line in shut_down(setup.rig).unsafe)
    assert setup.gc.flame_lit and setup.devices["detector-heater"].words[2] == 30


def test_hydrogen_carrier_is_named():
    setup = direct(conditions(carrier={"gas": "H2"}))
    get_ready(setup.rig, setup.conditions)
    [line] = shut_down(setup.rig).by_hand
    assert "total flow" in line and "of H2 flows" in line


def test_a_controller_in_fahrenheit_is_read_in_celsius():
    setup = direct()
    setup.devices["oven"].words.update({516: 1, 2: 212})
    assert "with a setpoint of 100 C" in read_hazards(setup.rig).lines("on")[0]


def test_a_driver_written_for_the_first_release_is_not_vouched_for():
    class Acme(Oven):
        name = "acme"

        def prepare(self, conditions): ...

        def make_safe(self): ...

    assert [hazard.state for hazard in Acme().hazards()] == ["unreported"]
    assert str(Hazard.unreadable("acme", DriverError("acme: no reply"))) == "acme: no reply"
