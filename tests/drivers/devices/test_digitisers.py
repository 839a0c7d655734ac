"""The 35900E on its emulator, and both digitisers on a clock that is not the host's."""

import numpy as np
import pytest

from drivers import DriverError
from drivers.rig_operations import diagnose
from tests.drivers.rigs import acquire, direct, get_ready, record, tcd_conditions


def interface(**options):
    return direct(tcd_conditions(), meter="hp-35900e", **options)


def spoil_read(setup, number, how):
    """Spoil the run's read of that number. Gives the reads that reached the unit."""
    device, reads, armed = setup.devices["interface"], [], [how]
    obey = device.obey

    def spoiled(command):
        if command == "AVRD" and setup.rack.machine.injections:
            if len(reads) == number and armed:
                if armed.pop() == "request":
                    return
                setup.rack.line_fault("interface", how)
            reads.append(setup.rig.clock.now_s())
        obey(command)

    device.obey = spoiled
    return reads


@pytest.fixture(scope="module")
def undisturbed():
    return acquire(interface())


@pytest.mark.parametrize("how", ["lost", "late", "bad-crc"])
def test_a_lost_reply_is_a_flagged_gap_and_later_points_keep_their_times(undisturbed, how):
    setup = interface()
    reads = spoil_read(setup, 20, how)
    run = acquire(setup)
    kept = np.isin(undisturbed.time_s[0].round(4), run.time_s[0].round(4))
    assert 4 <= np.count_nonzero(~kept) <= 5  # one read: half a second at 10 Hz
    np.testing.assert_allclose(run.signal[0], undisturbed.signal[0][kept], atol=1e-3)
    assert run.flags == {"gaps"} and len(set(reads)) == len(reads)


def test_a_lost_request_loses_nothing(undisturbed):
    setup = interface()
    spoil_read(setup, 20, "request")
    run = acquire(setup)
    np.testing.assert_allclose(run.signal[0], undisturbed.signal[0], atol=1e-3)
    assert run.flags == undisturbed.flags == set()


def test_reads_that_all_fail_end_in_an_error():
    setup = interface()
    get_ready(setup.rig, setup.conditions)
    device = setup.devices["interface"]
    obey = device.obey
    device.obey = lambda command: command == "AVRD" or obey(command)
    with pytest.raises(DriverError, match="no reply"):
        record(setup.rig, setup.conditions)


def test_nothing_depends_on_the_commands_that_are_presumed_to_clear_the_buffer(undisturbed):
    setup = interface()
    device = setup.devices["interface"]
    obey = device.obey
    device.obey = lambda command: command in ("AVCL", "AVRS") or obey(command)
    obey("AVST")  # as a killed run leaves it
    setup.rig.clock.sleep(50)
    assert acquire(setup).peak()[0] == pytest.approx(undisturbed.peak()[0], abs=0.15)


def test_a_period_that_the_unit_ignores_gives_fewer_points_at_the_right_times(undisturbed):
    setup = interface(edit=lambda tables: tables["detector"][0].update(rate_hz=50))
    setup.devices["interface"].periods_ms = (100, 1000)
    np.testing.assert_allclose(acquire(setup).time_s[0], undisturbed.time_s[0])


@pytest.mark.parametrize(
    ("fault", "size", "words"),
    [("power-cycle", None, "stopped taking values"), ("slow-clock", 10, "cannot be trusted")],
)
def test_a_unit_that_fails_in_a_run(fault, size, words):
    setup = interface()
    setup.rack.device_fault("interface", fault, size, into_run_s=5)
    with pytest.raises(DriverError, match=words):
        acquire(setup)


def test_a_wrong_baud_rate_is_reported_with_the_settings_in_use():
    setup = interface()
    setup.rack.device_fault("interface", "wrong-baud")
    assert "38400 baud 8N1" in diagnose(setup.rig)[0]


@pytest.mark.parametrize("slow_pct", [0.2, -0.2])
@pytest.mark.parametrize(("meter", "device"), [("hp-35900e", "interface"), ("dataq-di-2008", "digitiser")])
def test_a_long_wait_on_a_drifting_clock_does_not_move_time_zero(undisturbed, meter, device, slow_pct):
    setup = direct(tcd_conditions(), meter=meter, step_s=1)
    setup.rack.device_fault(device, "slow-clock", slow_pct)
    get_ready(setup.rig, setup.conditions)
    setup.rig.detectors[0]._meter.level()  # as the flame guard does, which starts a DI-2008's stream
    setup.rig.clock.sleep(500)  # a drift of one second
    assert record(setup.rig, setup.conditions).peak()[0] == pytest.approx(undisturbed.peak()[0], abs=0.25)
