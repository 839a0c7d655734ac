"""Starts that someone else makes: control lines, the digitiser's contacts, and the Enter key."""

import io
import os
import sys

import pytest
import serial

from drivers import (
    Bench,
    DeviceTimeoutError,
    DriverError,
    InjectionUncertainError,
    MissingVialError,
    WallClock,
)
from drivers.devices.samplers.manual import ManualInjection
from drivers.devices.samplers.start_line import StartLineSettings
from drivers.limits import Limits
from drivers.timing.polling import SteppedClock
from tests.drivers.rigs import acquire, conditions, direct, tcd_conditions


class Lines:
    def __init__(self, clock, closed_s):
        self.clock, self.closed_s = clock, closed_s

    def sense(self, line):
        return any(start <= self.clock.now_s() < end for start, end in self.closed_s)


def watching(closed_s, **settings):
    clock = SteppedClock()
    bench = Bench(clock, Limits(), open_wire=lambda *_: Lines(clock, closed_s))
    sampler = StartLineSettings(port="COM1", wait_s=20, **settings).build(bench)
    sampler.connect()
    sampler.prepare(conditions())
    return sampler, clock


def test_a_short_bouncing_start_is_one_start_even_while_the_host_is_busy():
    sampler, clock = watching([(3, 3.01), (3.02, 3.12)])
    sampler.while_waiting = lambda: clock.sleep(0.7)
    assert sampler.inject() == pytest.approx(3, abs=0.006)
    clock.sleep(5)
    assert sampler.ready()


def test_an_active_low_start():
    assert watching([(0, 4), (4.1, 99)], start_when="low")[0].inject() == pytest.approx(4, abs=0.006)


def test_a_stuck_line_is_no_start():
    with pytest.raises(InjectionUncertainError, match=r"no start .* in 20 s"):
        watching([(0, 99)])[0].inject()


def test_a_start_that_nobody_waited_for_stops_the_sequence():
    sampler, clock = watching([(3, 3.12)])
    clock.sleep(5)
    with pytest.raises(InjectionUncertainError, match="out of step"):
        sampler.ready()


def test_so_does_one_on_the_digitiser_between_two_runs():
    setup = direct(tcd_conditions(), sampler="own-gc")
    acquire(setup)
    setup.rig.clock.sleep(70)
    with pytest.raises(InjectionUncertainError, match="out of step"):
        acquire(setup)


def test_the_request_pulse_on_a_real_port():
    """pyserial's loop port mirrors RTS to CTS and DTR to DSR."""
    clock = SteppedClock()
    sampler = StartLineSettings(port="loop://", request="rts", ready="dsr").build(Bench(clock, Limits()))
    sampler.connect()
    sampler.prepare(conditions())
    for _ in range(2):
        clock.sleep(5)
        assert sampler.ready()  # so neither opening the port nor the last pulse has left the line active
        asked_s = clock.now_s()
        assert sampler.inject() == pytest.approx(asked_s, abs=0.006)
    sampler.close()


def test_a_socket_is_refused_since_its_control_lines_are_made_up():
    sampler = StartLineSettings(port="socket://127.0.0.1:1").build(Bench(SteppedClock(), Limits(), open_wire=None))
    with pytest.raises(DriverError, match="carries no control lines"):
        sampler.connect()


def test_an_unplugged_adapter_is_no_start(monkeypatch):
    """As on Windows, where the lines then read as low, and only asking for the waiting bytes fails."""

    def fail(_):
        raise serial.SerialException("ClearCommError failed")

    clock = SteppedClock()
    sampler = StartLineSettings(port="loop://", start_when="low").build(Bench(clock, Limits()))
    sampler.connect()
    sampler.prepare(conditions())
    monkeypatch.setattr("serial.urlhandler.protocol_loop.Serial.cts", False)
    monkeypatch.setattr("serial.urlhandler.protocol_loop.Serial.in_waiting", property(fail))
    with pytest.raises(InjectionUncertainError, match="ClearCommError failed"):
        sampler.inject()
    sampler.close()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_port_without_control_lines_says_so():
    ours, theirs = os.openpty()
    sampler = StartLineSettings(port=os.ttyname(theirs)).build(Bench(WallClock(), Limits()))
    with pytest.raises(DriverError, match="cannot use the port's control lines"):
        sampler.connect()
    sampler.close()
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("keys", "ends", "error"),
    [(b" Skip\r\n", True, MissingVialError), (b"", True, DriverError), (b"", False, DeviceTimeoutError)],
)
def test_a_manual_injection_that_does_not_happen(keys, ends, error):
    reading, writing = os.pipe()
    screen = io.StringIO()
    with os.fdopen(reading) as keyboard, os.fdopen(writing, "wb", 0) as typist:
        typist.write(keys)
        if ends:
            typist.close()
        sampler = ManualInjection(30 if ends else 0.1, WallClock(), keyboard, screen)
        sampler.prepare(conditions())
        sampler.load("7", 0.5)
        with pytest.raises(error) as raised:
            sampler.inject()
    assert raised.type is error
    assert "Inject 0.5 uL of vial '7'" in screen.getvalue()
