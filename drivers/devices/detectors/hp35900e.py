"""The HP/Agilent 35900E dual-channel interface, a chromatography digitiser, on RS-232 or on TCP port 9100."""

import re
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.detectors.detector import DetectorSettings
from drivers.devices.detectors.meter import KEPT_S, Backlog, Meter, Sampled
from drivers.errors import DriverError
from drivers.timing.polling import Poller
from drivers.timing.sample_clock import SampleClock
from drivers.transport.connection import Question, text_question

_VOLTS_PER_COUNT, _ZERO_V = 1e-8, -0.02285  # as OpenLab shows the values
_PERIODS_MS = (1000, 500, 200, 100, 50, 20, 10)
_KNOWN_PERIOD_MS = 100  # other programs were seen to use it
_MOST_PER_READ = 20
_COMMAND_PAUSE_S = 0.01
_POLL_SHARE = 0.93  # of `block_s`, so that the polls fall at all phases of the sampling period
_PHASE_POLLS = 50
_MOST_FAILED_READS = 3  # in a row


class Hp35900eSettings(DetectorSettings):
    native_unit: ClassVar[tuple[str, float]] = ("mV", 1e3)

    baud: int = Field(38400, ge=50, le=4_000_000)
    xon_xoff: bool = True
    timeout_s: float = Field(2, gt=0, le=60, description="for one reply, in real time")
    input: Literal["A", "B"] = "A"
    block_s: float = Field(0.25, ge=0.05, le=1, description="how often the buffer is read")

    def meter(self, bench: Bench) -> Meter:
        return InputChannel(bench.shared(Interface, self, lambda: Interface(self, bench)), self, bench)


class Interface:
    """One unit, shared by its two channels."""

    def __init__(self, settings: Hp35900eSettings, bench: Bench) -> None:
        self._ending = "\n" if settings.port.lower().startswith("socket://") else "\r\n"
        self._pause_s = 0 if bench.emulated else _COMMAND_PAUSE_S
        self.link = bench.link("digitiser (HP 35900E)", settings, self._identity)
        self.inputs: set[str] = set()

    def connect(self) -> None:
        if "35900" not in (identity := self.link.ask(self._identity())[1].strip()):
            raise DriverError(f"{self.link.name}: this is no 35900E: it calls itself {identity}")

    def send(self, *commands: str) -> None:
        """Settings and actions are not answered."""
        for command in commands:
            self.link.send((command + self._ending).encode("ascii"))
            time.sleep(self._pause_s)

    def ask(self, command: str, answer: str, *, repeatable: bool = True) -> re.Match[str]:
        return self.link.ask(text_question(command + self._ending, f"{command[:4]} {answer}"), repeatable=repeatable)

    def _identity(self) -> Question[re.Match[str]]:
        return text_question(f"SYID{self._ending}", "SYID ([ -~]+)")


@dataclass(frozen=True)
class _Status:
    sampling: bool
    waiting: int
    unit_ms: int  # since its power came on
    host_s: float


class InputChannel(Meter):
    """Values are timed by counting them. The unit's run commands are not used, since they may drive its Remote lines.

    A read takes the values out of the unit, so it is never repeated. If its reply is lost, the unit's clock shows
    whether the values are gone, and the points that follow keep their true times.
    """

    def __init__(self, interface: Interface, settings: Hp35900eSettings, bench: Bench) -> None:
        if settings.input in interface.inputs:
            raise ValueError(f"input {settings.input} of the {interface.link.name} is already in use")
        interface.inputs.add(settings.input)
        self.name = f"{interface.link.name}, input {settings.input}"
        self._interface, self._letter, self._clock = interface, settings.input, bench.clock
        self._lock = interface.link.line.lock
        self._poll_s = _POLL_SHARE * settings.block_s
        self._poller = Poller(bench.clock, self._poll)
        self._backlog = Backlog()
        self._samples: SampleClock | None = None
        self._period_ms = _KNOWN_PERIOD_MS
        self._phases_ms: deque[int] = deque(maxlen=_PHASE_POLLS)
        self._offset_s: float | None = None  # while a run is recorded
        self._failed_reads = 0
        self._unanswered = 0  # how many values a read asked for, if its reply was lost

    def connect(self) -> None:
        self._interface.connect()
        self._status()

    def configure(self, rate_hz: float) -> None:
        self._poller.stop()
        wanted_ms = next((each for each in _PERIODS_MS if each <= 1000 / rate_hz + 1e-6), _PERIODS_MS[-1])
        with self._lock:
            self._samples = self._offset_s = None
            self._unanswered = self._failed_reads = 0
            self._status()  # commands are sent only to a unit that answers
            # Which periods it takes is not published. One that it ignores leaves the known one, and is read back.
            self._send("VSP", "VRS", "VCL", *(f"VSL {ms}" for ms in dict.fromkeys((_KNOWN_PERIOD_MS, wanted_ms))))
            self._period_ms = int(self._interface.ask(f"{self._letter}VSL ?", r"([1-9]\d{0,5})")[1])
            self._discard_waiting()
            self._backlog = Backlog()
            self._phases_ms.clear()
            began_s = self._clock.now_s()
            self._send("VST")
            self._samples = SampleClock(began_s, 1000 / self._period_ms, self._period_ms / 1000)
        self._poller.start()

    def level(self) -> float | None:
        self._poll()
        if self._backlog.fault:
            raise self._backlog.fault
        return self._backlog.points[-1][1] if self._backlog.points else None

    def begin(self) -> None:
        self._offset_s = self._samples.drift_s if self._samples else 0

    def take(self) -> Sampled:
        return [(time_s + (self._offset_s or 0), volts) for time_s, volts in self._backlog.take()]

    def take_losses(self) -> list[float]:
        losses = self._backlog.losses
        return [losses.popleft() + (self._offset_s or 0) for _ in range(len(losses))]

    def end(self) -> None:
        """The values go on, so that the flame can be watched between runs."""
        self._offset_s = None

    def close(self) -> None:
        self._poller.stop()
        if self._samples is not None:
            self._samples = None
            with suppress(DriverError):
                self._send("VSP")
        self._interface.link.close()

    def _send(self, *commands: str) -> None:
        self._interface.send(*(self._letter + command for command in commands))

    def _status(self) -> _Status:
        reply = self._interface.ask(f"{self._letter}VSS", r"(ON|OFF), *\d+, *\d+, *(\d{1,9}), *(\d{1,12})")
        return _Status(reply[1] == "ON", int(reply[2]), int(reply[3]), self._interface.link.asked_s)

    def _read(self, count: int) -> list[int]:
        """In hexadecimal each value has eight digits, so that a character that is lost on the line shows."""
        self._send(f"VDF HEX, {count}")
        reply = self._interface.ask(f"{self._letter}VRD", r"(HEX|OFF),? *(\d{1,3});([0-9A-Fa-f ]*)", repeatable=False)
        given, digits = int(reply[2]) if reply[1] == "HEX" else 0, reply[3].replace(" ", "")
        if len(digits) < 8 * given or (given and len(digits) % 8) or given > count:
            raise DriverError(f"{self.name}: its values are damaged: {reply[0].strip()}")
        return [int(digits[8 * index : 8 * index + 8], 16) for index in range(given)]

    def _discard_waiting(self) -> None:
        """That `VRS` or `VCL` empties the buffer is only presumed, and old values would shift every later time."""
        status = self._status()
        for left in range(status.waiting, 0, -_MOST_PER_READ):
            self._read(min(left, _MOST_PER_READ))
        if status.sampling or (status.waiting and self._status().waiting):
            raise DriverError(f"{self.name}: it does not stop and empty its buffer. Is another program using it?")

    def _poll(self) -> float | None:
        with self._lock:
            if self._samples is None or self._backlog.fault:
                return None
            try:
                self._fetch(self._samples)
            except Exception as error:  # raised again in the thread that takes the points
                self._backlog.fault = error
                return None
        return self._clock.now_s() + self._poll_s

    def _fetch(self, samples: SampleClock) -> None:
        status = self._status()
        if not status.sampling:
            raise DriverError(f"{self.name}: it has stopped taking values. Was a key pressed, or the power lost?")
        if self._unanswered:
            self._skip_lost_values(samples, status)
        self._phases_ms.append(self._phase_ms(samples, status))
        # The status was taken at some moment between the request and now.
        if samples.is_behind(status.host_s, status.waiting) or samples.is_ahead(self._clock.now_s(), status.waiting):
            raise DriverError(f"{self.name}: {samples.mismatch(status.host_s, status.waiting)}")
        samples.observe(self._clock.now_s(), status.waiting)
        left = status.waiting
        while left > 0:
            count = min(left, _MOST_PER_READ)
            try:
                values = self._read(count)
            except DriverError:
                self._unanswered, self._failed_reads = count, self._failed_reads + 1
                if self._failed_reads > _MOST_FAILED_READS:
                    raise
                break
            self._failed_reads = 0
            self._backlog.points.extend((samples.stamp(), _ZERO_V + _VOLTS_PER_COUNT * value) for value in values)
            left -= len(values) or left
        while self._offset_s is None and len(self._backlog.points) > KEPT_S * 1000 / self._period_ms:
            self._backlog.points.popleft()

    def _phase_ms(self, samples: SampleClock, status: _Status) -> int:
        """The unit's clock, less the time that its values account for. It jumps when values are lost."""
        return status.unit_ms - (samples.count + status.waiting) * self._period_ms

    def _skip_lost_values(self, samples: SampleClock, status: _Status) -> None:
        """Either the request was lost and the values still wait, or the reply was lost and they are gone."""
        count, self._unanswered = self._unanswered, 0
        usual_ms = (min(self._phases_ms) + max(self._phases_ms)) / 2
        if self._phase_ms(samples, status) - usual_ms > count * self._period_ms / 2:
            self._backlog.losses.extend(samples.stamp() for _ in range(count))
