import socket
import sys
import time

import numpy as np
import pytest
import serial

from drivers import DriverError, load_rig
from drivers.rig_operations import diagnose, make_safe
from simulator.emulators import serve
from simulator.errors import SimulationError
from simulator.instrument.vial import Vial
from tests.drivers.rigs import VIALS, Setup, acquire, assert_safe, conditions, get_ready, record, served, tcd_conditions
from tests.drivers.transcript import parse


def test_the_handbooks_frames_get_the_handbooks_replies():
    """Series 2000 Communications Handbook, unit 2; then a frame with a bad CRC, and one for another unit."""
    transcript = """
        > 02 06 00 02 00 FA A8 7A
        < 02 06 00 02 00 FA A8 7A
        > 02 07 41 12
        < 02 07 30 D2 24
        > 02 10 00 A4 00 03 06 01 7B 03 96 00 FA 20 71
        > 09 07 46 22
        > 02 10 00 A4 00 03 06 00 7B 00 96 00 FA 20 71
        < 02 10 00 A4 00 03 C1 D8
        > 02 08 00 00 12 34 ED 4F
        < 02 08 00 00 12 34 ED 4F
    """
    with serve(conditions(), VIALS, transport="socket") as emulation:
        emulation.rack.devices["inlet-heater"].words.update({273: 1, 75: 1 << 5})
        with serial.serial_for_url(emulation.outlets["heat"].port, timeout=30) as port:
            for direction, frame in parse(transcript):
                if direction == ">":
                    port.write(frame)
                else:
                    assert port.read(len(frame)) == frame


@pytest.mark.parametrize("method", [conditions, tcd_conditions])
def test_a_host_that_stalls_gets_the_same_points(method):
    runs = []
    for stall_s in (0, 0.01):  # a thousand seconds each, at this speed
        with served(method()) as setup:
            runs.append(acquire(setup, each_second=lambda _, stall_s=stall_s: time.sleep(stall_s)))
    np.testing.assert_allclose(runs[1].time_s[0], runs[0].time_s[0], atol=1e-6)
    np.testing.assert_allclose(runs[1].signal[0], runs[0].signal[0], rtol=1e-3, atol=1e-3)


def test_the_speed_is_an_upper_bound():
    with served(speed=100) as setup:
        diagnose(setup.rig)
        began = time.perf_counter()
        setup.rig.clock.sleep(50)
        assert time.perf_counter() - began > 0.2


@pytest.mark.parametrize("meter", ["keithley-6485", "hp-34401a", "dataq-di-2008"])
def test_with_time_flowing_the_meter_is_read_while_the_host_does_other_things(meter):
    with served(free_running=True, meter=meter, timeout_s=20, speed=1) as setup:
        detector = setup.rig.detectors[0]
        detector.connect()
        if meter == "dataq-di-2008":
            setup.devices["digitiser"].base_hz = detector._meter._digitiser._base_hz = 8000  # spares the 3 s trial
        detector.prepare(setup.conditions)
        detector.start(setup.rig.clock.now_s())
        deadline = time.monotonic() + 60
        while len(detector._meter.backlog.points) < 15 and time.monotonic() < deadline:
            time.sleep(0.05)
        time_s = detector.read().time_s
        detector.stop()
    assert len(time_s) >= 14
    assert np.diff(time_s).min() > 0


@pytest.mark.parametrize("transport", ["pty", "socket"])
@pytest.mark.parametrize("meter", [None, "dataq-di-2008"])
def test_a_new_host_takes_over_from_one_that_died_in_a_run(transport, meter):
    if transport == "pty" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    with served(transport=transport, meter=meter, speed=2000) as setup:
        dead = setup.rig
        get_ready(dead, setup.conditions)
        with pytest.raises(ZeroDivisionError):
            record(dead, setup.conditions, each_second=lambda elapsed_s: elapsed_s > 20 and 1 / 0)
        dead.clock.detach()
        for line in dead.oven._bench._ports.values():
            line.write(b"\x01\x03")  # half a request
            line._drop()
        dead.clock.due_s.clear()
        heir = Setup(load_rig(setup.rig_text, "rig.toml"), setup.rack, setup.conditions)
        try:
            assert acquire(heir, "2").peak()[1] > 100
        finally:
            for device in heir.rig.devices:
                device.close()


def test_a_dropped_connection_is_opened_again():
    with serve(conditions(), VIALS, speed=1e5, transport="socket", timeout_s=1) as emulation:
        setup = Setup(load_rig(emulation.rig_text, "rig.toml"), emulation.rack, conditions())

        def unplug(elapsed_s):
            if round(elapsed_s) == 20:
                for name in ("heat", "fid-meter"):
                    emulation.outlets[name]._host.shutdown(socket.SHUT_RDWR)

        assert np.diff(acquire(setup, each_second=unplug).time_s[0]) == pytest.approx(0.05, abs=1e-4)
        assert make_safe(setup.rig) == []
    assert_safe(setup.gc)
    with pytest.raises(DriverError, match="has stopped"):
        setup.rig.clock.sleep(1)
    for device in setup.rig.devices:
        device.close()
    assert diagnose(setup.rig) == ["the emulator that wrote this rig file has stopped: run `cds emulate` again"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_second_host_cannot_open_the_ports():
    with served(transport="pty") as setup:
        assert diagnose(setup.rig) == []
        problems = diagnose(load_rig(setup.rig_text, "rig.toml"))
        assert len(problems) == 10
        assert all("another program is using it" in problem for problem in problems)


def test_noise_from_the_host_does_not_stop_the_emulator():
    noise = np.random.default_rng(0).bytes(3000) + b"\r\n"
    with serve(conditions(), VIALS, speed=1e5, transport="socket", second_detector=True) as emulation:
        for outlet in emulation.outlets.values():
            with socket.create_connection(("127.0.0.1", int(outlet.port.rpartition(":")[2]))) as connection:
                connection.sendall(noise)
        setup = Setup(load_rig(emulation.rig_text, "rig.toml"), emulation.rack, conditions())
        assert acquire(setup).peak()[1] > 100


def test_vials_may_have_names_and_be_many():
    vials = {f'tray "B" {number}': Vial({"toluene": number}) for number in range(1, 61)}
    with serve(conditions(), vials, speed=1e5) as emulation:
        setup = Setup(load_rig(emulation.rig_text, "rig.toml"), emulation.rack, conditions())
        areas = [acquire(setup, f'tray "B" {number}').peak()[1] for number in (30, 60)]
    assert areas[1] / areas[0] == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize(
    "options",
    [{"speed": 0}, {"speed": float("nan")}, {"meter": "keithley-6485"}, {"sampler": "own-gc", "meter": "hp-34401a"}],
)
def test_what_cannot_be_emulated_is_refused(options):
    with pytest.raises(SimulationError), serve(tcd_conditions(), VIALS, **options):
        pass
