"""The driver: load a stored method, select a stream, run once, and fetch each module's trace."""

import hashlib
import uuid
from contextlib import suppress
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from drivers.bench import Bench
from drivers.devices.fusion.api import FusionApi
from drivers.devices.fusion.run_data import FusionRun, has_tag, parse_run
from drivers.devices.samplers.tray import PositionSettings
from drivers.errors import DeviceTimeoutError, DriverError, InjectionUncertainError, SetpointError
from drivers.rig_operations import refuse
from drivers.roles import Detector, Hazard, Points, WholeGc
from drivers.timing.polling import Every
from methods.definition.conditions import Conditions

_RUNNING, _IDLE = "method-running", ("ready", "standby")
_POLL_S = 1.0
_STEADY_S = 4  # a command takes a moment to show in the state, and a run that is queued starts at the first `ready`
_IDLE_S = 60  # idle for so long, with no run of ours stored, it will not make one
_OVERTIME_S = 1800  # for getting ready again, before or after the run
_SELECTOR_S = 15
_MOST_STREAMS = 40
_MOST_FAILED_POLLS = 10  # in a row: the unit runs on through a short failure of the network
_METHOD_NAME = r"^[^\x00-\x1f]{1,100}$"


class FusionSettings(PositionSettings):
    host: str = Field(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9-]{0,62}(\.[A-Za-z0-9][A-Za-z0-9-]{0,62})*(:[1-9]\d{0,4})?$",
        description="its name or IP address alone, without http://",
    )
    method: str = Field(pattern=_METHOD_NAME, description="the name of a method that is stored on the unit")
    modules: tuple[Literal["A", "B", "C", "D"], ...] = Field(min_length=1)
    selector: bool = Field(True, description="false if none is fitted: every row then samples the same stream")
    flush_s: float = Field(30, ge=0, le=3600, description="from selecting a stream to asking for the run")
    standby_method: str | None = Field(None, pattern=_METHOD_NAME, description="a stored method's name")
    timeout_s: float = Field(10, gt=0, le=120, description="for one reply, in real time")

    @field_validator("host")
    @classmethod
    def _known_port(cls, host: str) -> str:
        if int(host.partition(":")[2] or 80) > 65535:
            raise ValueError("the port number is above 65535")
        return host

    def build(self, bench: Bench) -> WholeGc:
        return Fusion(self, bench)


class Fusion(WholeGc):
    """Each run carries a tag that is the same at every attempt at that injection. The unit is searched for the tag
    before a run is asked for, and a run is asked for only once. So neither a lost reply nor a crash injects twice."""

    def __init__(self, settings: FusionSettings, bench: Bench) -> None:
        self._settings, self._clock = settings, bench.clock
        self._api = FusionApi(bench.http("Micro GC Fusion", settings.host, settings.timeout_s), bench.clock)
        self.name = self._api.name
        self._modules = [f"module{letter}" for letter in dict.fromkeys(settings.modules)]
        self.detectors = tuple(FusionModule(self, module) for module in self._modules)
        self._polls = Every(bench.clock, _POLL_S)
        self._streams = _MOST_STREAMS
        self._loaded = False
        self._idle_since_s: float | None = None
        self._is_ready = False
        self._sample = self._key = self._tag = ""
        self._position: int | None = None
        self._examined: set[str] = set()  # the locations of runs that are not the one in question
        self._run: FusionRun | None = None
        self._deadline_s = 0.0
        self._failed_polls = 0

    def connect(self) -> None:
        self._state()
        fitted = self._api.modules()
        problems = [f"it has no {module}, but {', '.join(fitted)}" for module in self._modules if module not in fitted]
        problems += self._learn_method() + self._learn_selector()
        if (standby := self._settings.standby_method) and not self._api.stored_method(standby):
            problems.append(f"it has no stored method {standby!r}")
        if self._api.storage_is_full():
            problems.append("its storage is full: delete old runs on the unit")
        refuse([f"{self.name}: {problem}" for problem in problems])

    def prepare(self, conditions: Conditions) -> None:
        """`ready` loads the stored method, since that must wait for a run that a crash has left under way."""

    def ready(self) -> bool:
        if self._polls.due():
            state = self._state()
            steady = self._idle_for_s(state) >= _STEADY_S
            if steady and not self._loaded:
                self._api.load_method(self._settings.method)
                self._loaded, self._idle_since_s, steady = True, None, False
            self._is_ready = steady and state == "ready"
        return self._is_ready

    def vial_problem(self, vial: str) -> str | None:
        return self._settings.vial_problem(vial, _MOST_STREAMS, self.name) if self._settings.selector else None

    def announce(self, sample: str, key: str) -> None:
        self._sample, self._key = sample, key

    def load(self, vial: str, volume_ul: float) -> None:
        self._position = self._settings.position(vial, self._streams, self.name) if self._settings.selector else None
        self._tag = _tag_of(self._key or uuid.uuid4().hex, self._position, self._settings.method)
        self._examined.clear()
        self._run = self._find_run(search=True, strict=False)
        if self._run is None:
            if self._position is not None:
                self._select(self._position)
            flushed_s = self._clock.now_s() + self._settings.flush_s
            while (left_s := flushed_s - self._clock.now_s()) > 1e-6:
                self.while_waiting()
                self._clock.sleep(min(left_s, _POLL_S))

    def inject(self) -> float:
        if not self._tag:
            raise DriverError(f"{self.name}: no stream has been loaded")
        if self._run is not None:  # made before a crash
            age_s = (self._clock.utc_now() - self._run.stamp).total_seconds() if self._run.stamp else 0
            return self._clock.now_s() - max(age_s, 0)
        if (state := self._state()) != "ready":  # a run that is asked for then can lose its tag
            raise DriverError(
                f"{self.name}: nothing was injected, since its state is {state}. Is someone else using it?"
            )
        self._is_ready, self._idle_since_s, self._failed_polls = False, None, 0
        asked_s = self._clock.now_s()
        self._deadline_s = asked_s + self.run_s + _OVERTIME_S
        refusal = ""
        try:
            self._api.start_run(f"{self._sample[:60]} {self._tag}".strip(), self._tag)
        except DriverError as error:  # never asked again: the state shows whether it arrived
            refusal = f"{error}\n"
        try:
            while self._follow_run() != _RUNNING:
                if self._run is not None:
                    return asked_s
                self.while_waiting()
                self._clock.sleep(_POLL_S)
        except DriverError as error:
            raise InjectionUncertainError(f"{refusal}{error}") from error
        return self._clock.now_s()

    def trace(self, channel: str) -> Points | None:
        """None until the run is over."""
        if self._run is None and self._tag and self._polls.due():
            self._follow_run()
        return self._run.traces[channel] if self._run else None

    def stop(self) -> None:
        self._run, self._tag, self._key = None, "", ""
        self._is_ready, self._idle_since_s = False, None

    def standby(self) -> None:
        if self._settings.standby_method and self._loaded:
            self._api.load_method(self._settings.standby_method)
        self.make_safe()

    def make_safe(self) -> None:
        """The unit guards itself. A run under way is left to finish, as the maker advises. Resuming fetches it."""
        self.stop()
        self._loaded = False

    def close(self) -> None:
        self.make_safe()
        self._api.connection.close()

    def _state(self) -> str:
        if (state := self._api.state()).startswith("error"):
            raise DriverError(f"{self.name}: it reports {state}. Clear the fault on the unit")
        return state

    def _idle_for_s(self, state: str) -> float:
        if state not in _IDLE:
            self._idle_since_s = None
        elif self._idle_since_s is None:
            self._idle_since_s = self._clock.now_s()
        return 0 if self._idle_since_s is None else self._clock.now_s() - self._idle_since_s

    def _learn_method(self) -> list[str]:
        name = self._settings.method
        if not (method := self._api.stored_method(name)):
            return [f"it has no stored method {name!r}"]
        lengths_s = {}
        for module in self._modules:
            with suppress(KeyError, TypeError, ValueError):
                lengths_s[module] = float(method["modules"][module]["devices"]["tcd"]["collectTime"])
        self.run_s = max(lengths_s.values(), default=0)
        return [
            f"its method {name!r} records nothing on {module}" for module in self._modules if not lengths_s.get(module)
        ]

    def _learn_selector(self) -> list[str]:
        selector = self._api.selector()
        if bool(selector) != self._settings.selector:
            return [f"it has {'a' if selector else 'no'} stream selector: set selector = {str(bool(selector)).lower()}"]
        positions = selector.get("positions") if isinstance(selector, dict) else None
        self._streams = positions if isinstance(positions, int) and positions > 0 else _MOST_STREAMS
        return []

    def _select(self, position: int) -> None:
        self._api.turn_selector(position)
        deadline_s = self._clock.now_s() + _SELECTOR_S
        while str(found := self._api.selector_position()) != str(position):
            if self._clock.now_s() > deadline_s:
                raise SetpointError(
                    f"{self.name}: its selector was sent to {position}, but reads back as {found!r:.20}"
                )
            self._clock.sleep(_POLL_S)

    def _follow_run(self) -> str | None:
        """Look once, and keep the run if it is stored. Gives the state, or None if the unit could not be reached."""
        try:
            state = self._api.state()
            given_up = state.startswith("error") or self._idle_for_s(state) > _IDLE_S
            if state != _RUNNING:
                self._run = self._find_run(search=given_up, strict=True)
        except DeviceTimeoutError:
            self._failed_polls += 1
            if self._failed_polls >= _MOST_FAILED_POLLS:
                raise
            return None
        self._failed_polls = 0
        if self._run is None and (given_up or self._clock.now_s() > self._deadline_s):
            raise DriverError(
                f"{self.name}: its state is {state}, and it has stored no run with the tag {self._tag}. It was not "
                "asked a second time. Look at its runs before you resume"
            )
        return state

    def _find_run(self, *, search: bool, strict: bool) -> FusionRun | None:
        """The run with our tag. One that cannot be used is an error if `strict`, and otherwise an earlier failure."""
        channels = [detector.channel for detector in self.detectors]
        for location in (self._api.last_run(), *(self._api.search_runs(self._tag) if search else ())):
            if location is None or location in self._examined:
                continue
            document = self._api.run_data(location)
            self._examined |= {location} if document else set()
            try:
                if has_tag(document, self._tag):
                    return parse_run(document, channels, self._settings.method, self._position)
            except ValueError as error:
                if strict:
                    raise DriverError(f"{self.name}: its run {location} cannot be used: {error}") from None
        return None


def _tag_of(key: str, position: int | None, method: str) -> str:
    """A row whose stream or method was corrected gets another tag, and so a new run."""
    return "cds" + hashlib.sha256(f"{key}\n{position}\n{method}".encode()).hexdigest()[:16]


class FusionModule(Detector):
    """One injector, column and TCD. Its channel has the name that it has in the unit's own files."""

    unit = "counts"

    def __init__(self, gc: Fusion, module: str) -> None:
        self._gc = gc
        self.channel = f"{module}:tcd"
        self.name = f"{module} of the {gc.name}"
        self._awaited = False

    def prepare(self, conditions: Conditions) -> None:
        """The stored method sets it up."""

    def start(self, injected_s: float) -> None:
        self._awaited = True

    def read(self) -> Points:
        if self._awaited and (points := self._gc.trace(self.channel)) is not None:
            self._awaited = False
            return points
        return Points(np.empty(0), np.empty(0))

    def make_safe(self) -> None:
        self._awaited = False

    def hazards(self) -> list[Hazard]:
        return []
