"""Injections that someone else makes, a GC's own sampler or a person, known from the start and ready lines."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.bench import Bench
from drivers.devices.detectors.dataq import AnalogInput, DataqPort, digitiser_at
from drivers.errors import DriverError, InjectionUncertainError
from drivers.roles import Autosampler
from drivers.settings import DriverSettings
from drivers.timing.polling import Poller
from drivers.transport.port_settings import PortSettings
from drivers.transport.serial_port import InputLine, OutputLine
from methods.definition.conditions import Conditions

Level = Literal["high", "low"]

_WATCH_S = 0.005
_WAIT_STEP_S = 0.02
_PULSE_S = 0.2
_BOUNCE_S = 2


class _WaitSettings(DriverSettings):
    wait_s: float = Field(1800, gt=0, le=86400, description="for the start, once all is ready")


class StartLineSettings(PortSettings, _WaitSettings):
    start: InputLine = "cts"
    start_when: Level = "high"
    ready: InputLine | None = None
    ready_when: Level = "high"
    request: OutputLine | None = Field(None, description="pulsed to ask for the injection")
    request_when: Level = "high"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.start == self.ready:
            raise ValueError(f"start and ready are both on {self.start}")
        return self

    def build(self, bench: Bench) -> Autosampler:
        return ControlLineStart(self, bench)


class DataqStartSettings(DataqPort, _WaitSettings):
    start: int = Field(0, ge=0, le=6, description="the digital input")
    start_when: Level = "low"
    ready: int | None = Field(None, ge=0, le=6)
    ready_when: Level = "high"

    def build(self, bench: Bench) -> Autosampler:
        if self.start == self.ready:
            raise ValueError(f"start and ready are both on input {self.start}")
        return DataqStart(self, bench)


class _AwaitedStart(Autosampler):
    """The host cannot choose the vial: the sampler's own list must be in the sequence's order.

    One missed start would put every later result under the wrong name. So the line is watched all through the
    sequence, and a start that nobody was waiting for stops it.
    """

    picks_vial = False

    def __init__(self, settings: _WaitSettings, bench: Bench) -> None:
        self._clock = bench.clock
        self._wait_s = settings.wait_s
        self._vial = ""
        self._started_s = float("-inf")

    def ready(self) -> bool:
        if self._new_start():
            raise InjectionUncertainError(
                f"{self.name}: the GC started a run before the host was ready for it, so the vials and the rows may "
                "be out of step. Make the GC's cycle longer than the method's run"
            )
        return self._gc_is_ready()

    def load(self, vial: str, volume_ul: float) -> None:
        self._vial = vial

    def inject(self) -> float:
        deadline_s = self._clock.now_s() + self._wait_s
        self._ask_for_start()
        while not self._new_start():
            if self._clock.now_s() > deadline_s:
                raise InjectionUncertainError(
                    f"{self.name}: no start for vial {self._vial} in {self._wait_s:g} s. If the GC did inject, check "
                    "the start line's wiring and start_when"
                )
            self.while_waiting()
            self._clock.sleep(_WAIT_STEP_S)
        return self._started_s

    def _new_start(self) -> bool:
        while (edge_s := self._next_edge_s()) is not None:
            if edge_s - self._started_s > _BOUNCE_S:
                self._started_s = edge_s
                return True
        return False

    def _ask_for_start(self) -> None:
        """Only where an output is wired for it."""

    @abstractmethod
    def _gc_is_ready(self) -> bool: ...

    @abstractmethod
    def _next_edge_s(self) -> float | None:
        """When the start line became active. One that is active all along is stuck, and is no start."""


class ControlLineStart(_AwaitedStart):
    """Contacts on a serial port's control lines. The port stays open, since opening it can raise the outputs."""

    def __init__(self, settings: StartLineSettings, bench: Bench) -> None:
        super().__init__(settings, bench)
        self.name = f"start line on {settings.port}"
        self._settings = settings
        self._shared_port = bench.claim("start line", settings)
        if settings.request:
            self._shared_port.levels[settings.request] = settings.request_when == "low"
        self._watcher = Poller(bench.clock, self._watch)
        self._watching = False
        self._was_active = True
        self._edges_s: deque[float] = deque(maxlen=100)
        self._fault: DriverError | None = None
        self._release_s: float | None = None

    def connect(self) -> None:
        if self._settings.port.lower().startswith("socket://"):  # where pyserial makes up the levels
            raise DriverError(f"{self.name}: socket:// carries no control lines. Use a local port, or rfc2217://")
        with self._port():
            self._shared_port.join(self)
        self._active(self._settings.start, self._settings.start_when)

    def prepare(self, conditions: Conditions) -> None:
        if not self._watching:
            self._was_active = self._active(self._settings.start, self._settings.start_when)
            self._watching, self._fault = True, None
            self._edges_s.clear()
            self._watcher.start()

    def make_safe(self) -> None:
        self._watcher.stop()
        self._watching = False
        if self._release_s is not None:
            self._request(False)

    def close(self) -> None:
        self._watcher.stop()
        self._watching = False
        self._shared_port.leave(self)

    def _gc_is_ready(self) -> bool:
        return self._settings.ready is None or self._active(self._settings.ready, self._settings.ready_when)

    def _ask_for_start(self) -> None:
        self._request(True)

    def _next_edge_s(self) -> float | None:
        if self._fault and not self._edges_s:
            raise InjectionUncertainError(f"{self._fault}. A start may have been missed")
        return self._edges_s.popleft() if self._edges_s else None

    def _watch(self) -> float | None:
        try:
            active = self._active(self._settings.start, self._settings.start_when)
            if active and not self._was_active:
                self._edges_s.append(self._clock.now_s())
            self._was_active = active
            if self._release_s is not None and self._clock.now_s() >= self._release_s:
                self._request(False)
        except DriverError as error:
            self._fault = error
            return None
        return self._clock.now_s() + _WATCH_S

    def _request(self, active: bool) -> None:
        if self._settings.request:
            with self._port():
                self._shared_port.drive(self._settings.request, active == (self._settings.request_when == "high"))
            self._release_s = self._clock.now_s() + _PULSE_S if active else None

    def _active(self, line: InputLine, when: Level) -> bool:
        with self._port():
            return self._shared_port.sense(line) == (when == "high")

    @contextmanager
    def _port(self) -> Iterator[None]:
        try:
            with self._shared_port.lock:
                yield
        except OSError as error:
            raise DriverError(f"{self.name}: cannot use the port's control lines: {error}") from error


class DataqStart(_AwaitedStart):
    """Contacts on a digitiser. If it also records the signal, time zero is one of the signal's own scans."""

    def __init__(self, settings: DataqStartSettings, bench: Bench) -> None:
        super().__init__(settings, bench)
        self._settings = settings
        self._digitiser = digitiser_at(settings, bench)
        self._digitiser.watched_bits = 1 << settings.start | (0 if settings.ready is None else 1 << settings.ready)
        self._bits: int | None = None
        # Where another meter records the signal. The rate of a scan list with no analog input is not known.
        self._spare_input = None if self._digitiser.inputs else AnalogInput(self._digitiser, 0, 10)
        self.name = f"start contact of the {self._digitiser.name}"

    def connect(self) -> None:
        self._digitiser.connect()

    def prepare(self, conditions: Conditions) -> None:
        if self._spare_input:  # or else the detector sets the digitiser up
            self._spare_input.configure(1)

    def inject(self) -> float:
        return super().inject() + self._digitiser.fix_offset()

    def make_safe(self) -> None:
        self._digitiser.end()

    def close(self) -> None:
        self._digitiser.close()

    def _gc_is_ready(self) -> bool:
        if self._bits is None:
            return False
        return self._settings.ready is None or _is_active(self._bits, self._settings.ready, self._settings.ready_when)

    def _next_edge_s(self) -> float | None:
        if not self._digitiser.streaming:
            self._bits = None
            self._digitiser.begin()
        while self._digitiser.changes:
            time_s, bits = self._digitiser.changes.popleft()
            before, self._bits = self._bits, bits
            start, when = self._settings.start, self._settings.start_when
            if before is not None and _is_active(bits, start, when) and not _is_active(before, start, when):
                return time_s
        if self._digitiser.fault:
            raise InjectionUncertainError(f"{self._digitiser.fault}. A start may have been missed")
        return None


def _is_active(bits: int, line: int, when: Level) -> bool:
    return bool(bits >> line & 1) == (when == "high")
