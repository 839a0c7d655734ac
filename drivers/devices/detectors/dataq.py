"""The DATAQ DI-2008 digitiser: analog inputs on its own clock, with start and ready contacts in the same stream."""

import math
import re
import time
from collections import deque
from contextlib import suppress
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.bench import Bench
from drivers.devices.detectors.detector import DetectorSettings
from drivers.devices.detectors.meter import KEPT_S, Backlog, Meter, Sampled
from drivers.errors import DeviceTimeoutError, DriverError
from drivers.settings import one_of
from drivers.timing.polling import Poller
from drivers.timing.sample_clock import SampleClock
from drivers.transport.connection import Question, text_question
from drivers.transport.port_settings import PortSettings

_RANGE_CODES = {0.5: 0, 0.25: 1, 0.1: 2, 0.05: 3, 0.025: 4, 0.01: 5, 50: 8, 25: 9, 10: 10, 5: 11, 2.5: 12, 1: 13}
_DIGITAL_WORD = 8
_DIVISOR = 4  # the least `srate`: the rest is done by decimation, which averages
_TRIAL_DECIMATION, _TRIAL_S, _TRIAL_TOLERANCE = 2, 3.0, 0.08
_PACKET_BYTES = 16
_POLL_S = 0.1
_CONTACT_HZ = 25  # to see a start relay that closes for 120 ms
_OVERRUN = b"stop 01"
_STOPPED = re.compile(rb"(?:stop\r)?\0*info 0 DATAQ\0*\r")


class DataqPort(PortSettings):
    baud: int = Field(115200, ge=50, le=4_000_000)


class DataqSettings(DataqPort, DetectorSettings):
    native_unit: ClassVar[tuple[str, float]] = ("mV", 1e3)

    input: int = Field(1, ge=1, le=8, description="the analog channel, numbered from 1")
    range_v: Annotated[float, one_of(_RANGE_CODES)] = 1

    def meter(self, bench: Bench) -> Meter:
        return AnalogInput(digitiser_at(self, bench), self.input - 1, self.range_v)


def digitiser_at(settings: DataqPort, bench: Bench) -> "Digitiser":
    return bench.shared(Digitiser, settings, lambda: Digitiser(settings, bench))


def _stop(*, hears_earlier: bool = False) -> Question[int]:
    """Whether `stop` is echoed in a stream is not documented, so a query follows it. Gives the bytes before that."""
    return Question(
        b"stop\rinfo 0\r", lambda heard: found.start() if (found := _STOPPED.search(heard)) else None, hears_earlier
    )


class Digitiser:
    """One unit, shared by its analog inputs and its contacts.

    Scans are timed by counting them. How the scan rate follows from the settings is not fully documented, and a wrong
    guess would scale every retention time: so it is measured first, and held against the host's clock all along.
    """

    def __init__(self, settings: DataqPort, bench: Bench) -> None:
        self._link = bench.link("digitiser (DATAQ DI-2008)", settings, _stop)
        self._clock = bench.clock
        self._poller = Poller(bench.clock, self._poll)
        self.name = self._link.name
        self.inputs: list[AnalogInput] = []
        self.watched_bits = 0
        self.changes: deque[tuple[float, int]] = deque(maxlen=1000)  # the digital inputs, each time they change
        self.fault: Exception | None = None
        self.rate_hz = 0.0
        self._base_hz: float | None = None
        self.offset_s = 0.0  # from the times of the scans to the host's, for the run under way
        self._samples: SampleClock | None = None
        self._bytes = b""
        self._bits: int | None = None

    @property
    def streaming(self) -> bool:
        return self._samples is not None

    @property
    def _scan_bytes(self) -> int:
        return 2 * (len(self.inputs) + 1)

    def connect(self) -> None:
        if not self.streaming and (model := self._say("info 1", r" +(\w+)")) != "2008":
            raise DriverError(f"{self.name}: this is a DI-{model}, whose ranges and rates are not a DI-2008's")

    def configure(self) -> None:
        self.end()
        for entry, analog in enumerate(self.inputs):
            self._say(f"slist {entry} {analog.channel + 256 * _RANGE_CODES[analog.range_v]}")
            self._say(f"filter {analog.channel} 1")
        for command in (f"slist {len(self.inputs)} {_DIGITAL_WORD}", "endo 0", "ps 0", f"srate {_DIVISOR}"):
            self._say(command)
        self._base_hz = self._base_hz or self._measure_base_hz()
        wanted_hz = max(*(analog.rate_hz for analog in self.inputs), _CONTACT_HZ if self.watched_bits else 0)
        decimation = min(max(math.floor(self._base_hz / _DIVISOR / wanted_hz + 1e-9), 1), 32767)
        self._say(f"dec {decimation}")
        self.rate_hz = self._base_hz / _DIVISOR / decimation

    def begin(self) -> None:
        if self._samples is None:
            self._bytes, self._bits, self.fault = b"", None, None
            self.changes.clear()
            for analog in self.inputs:
                analog.backlog = Backlog()
            self._link.send(b"start\r")
            packets_s = 2 * _PACKET_BYTES / self._scan_bytes / self.rate_hz
            self._samples = SampleClock(self._clock.now_s(), self.rate_hz, packets_s)
            self._poller.start()

    def fix_offset(self) -> float:
        """At the start of a run."""
        self.offset_s = self._samples.drift_s if self._samples else 0
        return self.offset_s

    def end(self) -> None:
        self._poller.stop()
        if self._samples is not None:
            self._samples = None
            self._link.ask(_stop())

    def close(self) -> None:
        with suppress(DriverError):
            self.end()
        self._base_hz = None
        self._link.close()

    def _say(self, command: str, answer: str = "()") -> str:
        return self._link.ask(text_question(f"{command}\r", command + answer))[1]

    def _measure_base_hz(self) -> float:
        """The rate is base / (srate x dec). The base is 800 or 8000, and may be shared among the entries."""
        self._say(f"dec {_TRIAL_DECIMATION}")
        self._link.send(b"start\r")
        began_s, count = self._clock.now_s(), 0
        while self._clock.now_s() - began_s < _TRIAL_S:
            self._clock.sleep(_POLL_S)
            count += len(self._link.listen(wait=False))
        elapsed_s = self._clock.now_s() - began_s
        count += self._link.ask(_stop(hears_earlier=True))
        measured = count / self._scan_bytes / elapsed_s * _DIVISOR * _TRIAL_DECIMATION
        for base in (total / share for total in (800, 8000) for share in range(1, len(self.inputs) + 2)):
            if abs(measured / base - 1) < _TRIAL_TOLERANCE:
                return base
        scans_hz = measured / _DIVISOR / _TRIAL_DECIMATION
        raise DriverError(
            f"{self.name}: it sends {scans_hz:.4g} scans a second at srate {_DIVISOR} and dec {_TRIAL_DECIMATION}, "
            "which fits no known formula, so its points cannot be timed"
        )

    def _poll(self) -> float | None:
        try:
            self._keep_up()
        except Exception as error:  # raised again in the thread that takes the points
            self.fault = error
            for analog in self.inputs:
                analog.backlog.fault = error
            return None
        return self._clock.now_s() + _POLL_S

    def _keep_up(self) -> None:
        samples = self._samples
        assert samples is not None
        now_s, deadline = self._clock.now_s(), time.perf_counter() + 3 * self._link.timeout_s
        self._decode(self._link.listen(wait=False), samples)
        scans_before = samples.count
        while samples.is_behind(now_s):
            too_late = time.perf_counter() > deadline
            self._decode(fresh := self._link.listen(wait=True), samples)
            if fresh:
                now_s = self._clock.now_s()
            if too_late and samples.count == scans_before:
                cause = f"{samples.mismatch(now_s)}. If the stream has stopped, is its cable plugged in?"
                raise DeviceTimeoutError(f"{self.name}: {cause}")
            if too_late and samples.is_behind(now_s):
                raise DriverError(f"{self.name}: {samples.mismatch(now_s)}")
        if samples.is_ahead(now_s := self._clock.now_s()):
            raise DriverError(f"{self.name}: {samples.mismatch(now_s)}")
        samples.observe(now_s)

    def _decode(self, fresh: bytes, samples: SampleClock) -> None:
        data, overrun, _ = (self._bytes + fresh).partition(_OVERRUN)
        whole = len(data) - len(data) % self._scan_bytes
        self._bytes = data[whole:]
        if whole:
            self._hand_out(np.frombuffer(data[:whole], "<i2").reshape(-1, len(self.inputs) + 1), samples)
        if overrun:
            raise DriverError(f"{self.name}: it stopped by itself with `stop 01`, as when the host reads too slowly")

    def _hand_out(self, scans: NDArray[np.int16], samples: SampleClock) -> None:
        """The stream has no marker or checksum. But unused digital inputs never change, unless a byte has slipped."""
        for *counts, digital in scans.tolist():
            time_s = samples.stamp()
            bits = digital >> 8 & 0x7F
            if bits != self._bits:
                if self._bits is not None and (bits ^ self._bits) & ~self.watched_bits:
                    raise DriverError(f"{self.name}: its stream is out of step, or an unused digital input has changed")
                self._bits = bits
                self.changes.append((time_s, bits))
            for analog, count in zip(self.inputs, counts, strict=True):
                analog.backlog.points.append((time_s, analog.range_v * count / 32768))
                if not analog.recording and len(analog.backlog.points) > KEPT_S * self.rate_hz:
                    analog.backlog.points.popleft()


class AnalogInput(Meter):
    def __init__(self, digitiser: Digitiser, channel: int, range_v: float) -> None:
        if any(other.channel == channel for other in digitiser.inputs):
            raise ValueError(f"input {channel + 1} of the {digitiser.name} is already in use")
        digitiser.inputs.append(self)
        self._digitiser = digitiser
        self.name = digitiser.name
        self.channel: int = channel
        self.range_v = range_v
        self.rate_hz = 0.0
        self.recording = False
        self.backlog = Backlog()

    def connect(self) -> None:
        self._digitiser.connect()

    def configure(self, rate_hz: float) -> None:
        unchanged = rate_hz == self.rate_hz and self._digitiser.streaming
        self.rate_hz, self.recording = rate_hz, False
        if not unchanged:
            self._digitiser.configure()

    def level(self) -> float | None:
        self._digitiser.begin()
        if self.backlog.fault:
            raise self.backlog.fault
        return self.backlog.points[-1][1] if self.backlog.points else None

    def begin(self) -> None:
        self.recording = True
        self._digitiser.begin()
        if not self._digitiser.watched_bits:  # or else the start contact has done it
            self._digitiser.fix_offset()

    def take(self) -> Sampled:
        return [(time_s + self._digitiser.offset_s, volts) for time_s, volts in self.backlog.take()]

    def end(self) -> None:
        self.recording = False
        if not self._digitiser.watched_bits:  # the start contact is watched between runs too
            self._digitiser.end()

    def close(self) -> None:
        self._digitiser.close()
