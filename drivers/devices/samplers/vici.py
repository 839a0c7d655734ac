"""VICI Valco electric actuators: a selector and a loop valve make a gas or stream autosampler."""

import re
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.bench import Bench
from drivers.devices.samplers.tray import TraySettings
from drivers.errors import DeviceTimeoutError, DriverError, InjectionUncertainError
from drivers.rig_operations import do_all, refuse
from drivers.roles import Autosampler, Reading
from drivers.transport.connection import Question, text_question
from drivers.transport.port_settings import PortSettings
from methods.definition.conditions import Conditions

_MOVE_S = 5
_POLL_S = 0.02
_FLUSH_STEP_S = 0.2
_SELECTOR_MODE = 3
_MOST_STREAMS = 40


class ActuatorSettings(PortSettings):
    address: str | None = Field(
        None, pattern="^[0-9A-Z]$", description="the actuator's ID, a digit or a capital letter"
    )
    rs485: bool = False
    model: Literal["universal", "microelectric"] = "universal"

    @model_validator(mode="after")
    def _addressed(self) -> Self:
        if self.rs485 and self.address is None:
            raise ValueError("on RS-485 an actuator needs its address")
        return self


class ViciSamplerSettings(TraySettings):
    valve: ActuatorSettings
    selector: ActuatorSettings | None = Field(None, description="without one, every row samples the same stream")
    inject_position: Literal["A", "B"] = "B"
    flush_s: float = Field(30, ge=0, le=3600, description="how long the sample flows through the loop")
    inject_s: float = Field(30, gt=0, description="how long the loop stays in line with the column")

    def build(self, bench: Bench) -> Autosampler:
        return ViciSampler(self, bench)


class Actuator:
    """Moves name their target, so that sending one twice does no harm. Replies may be compact or wordy."""

    def __init__(self, label: str, settings: ActuatorSettings, bench: Bench, *, selector: bool) -> None:
        self._prefix = ("/" if settings.rs485 else "") + (settings.address or "")
        self._echo = f"(?:{re.escape(self._prefix)})?"
        self._universal = settings.model == "universal"
        self._selector = selector
        self._clock = bench.clock
        self.link = bench.link(f"{label} (VICI)", settings, self._roll_call, address=settings.address)
        self.name = self.link.name

    def connect(self) -> None:
        if self._universal and (int(self.link.ask(self._query("AM"))[1]) == _SELECTOR_MODE) != self._selector:
            wanted = "a selector (AM3)" if self._selector else "two positions (AM1 or AM2)"
            raise DriverError(f"{self.name}: the actuator is not set up for {wanted}")
        if self.position().isdigit() != self._selector:
            raise DriverError(f"{self.name}: are the selector and the valve swapped?")

    def position_count(self) -> int:
        return int(self.link.ask(self._query("NP"))[1])

    def position(self) -> str:
        return self.link.ask(self._position_question())[1].lstrip("0")

    def go(self, target: str) -> float:
        """Gives the moment at which the move was ordered."""
        if self.position() == target:
            return self._clock.now_s()
        self.link.send(f"{self._prefix}GO{target}\r".encode("ascii"))
        ordered_s = self._clock.now_s()
        while (position := self.position()) != target:
            if self._clock.now_s() - ordered_s > _MOVE_S:
                raise DeviceTimeoutError(f"{self.name}: it is at {position} {_MOVE_S} s after being sent to {target}")
            self._clock.sleep(_POLL_S)
        return ordered_s

    def _position_question(self) -> Question[re.Match[str]]:
        return text_question(f"{self._prefix}CP\r", rf'{self._echo}(?:CP|Position is[ ="\']*)(\d{{1,3}}|[AB])["\']?')

    def _query(self, letters: str) -> Question[re.Match[str]]:
        return text_question(f"{self._prefix}{letters}\r", rf"{self._echo}{letters}[ =]*(\d{{1,3}})")

    def _roll_call(self) -> Question[re.Match[str]]:
        if self._universal or self._selector:
            return self._query("AM" if self._universal else "NP")
        return self._position_question()


class ViciSampler(Autosampler):
    name = "autosampler (VICI valves)"

    def __init__(self, settings: ViciSamplerSettings, bench: Bench) -> None:
        self._settings = settings
        self._clock = bench.clock
        self._valve = Actuator("loop valve", settings.valve, bench, selector=False)
        self._selector = settings.selector and Actuator("selector", settings.selector, bench, selector=True)
        self._actuators = [actuator for actuator in (self._valve, self._selector) if actuator]
        self._load_position = "A" if settings.inject_position == "B" else "B"
        self._vial: str | None = None
        self._return_s: float | None = None

    def connect(self) -> None:
        do_all(actuator.connect for actuator in self._actuators)

    def problems(self, conditions: Conditions) -> list[str]:
        return self._settings.loop_problems(conditions.inlet.volume_ul, self.name)

    def vial_problem(self, vial: str) -> str | None:
        return self._settings.vial_problem(vial, _MOST_STREAMS, self.name) if self._selector else None

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self.stop()

    def load(self, vial: str, volume_ul: float) -> None:
        refuse(self._settings.loop_problems(volume_ul, self.name))
        self.stop()
        if self._selector:
            self._selector.go(str(self._settings.position(vial, self._selector.position_count(), self.name)))
        flushed_s = self._clock.now_s() + self._settings.flush_s
        while (left_s := flushed_s - self._clock.now_s()) > 1e-6:
            self.while_waiting()
            self._clock.sleep(min(left_s, _FLUSH_STEP_S))
        self._vial = vial

    def inject(self) -> float:
        vial, self._vial = self._vial, None
        if vial is None:
            raise DriverError(f"{self.name}: no stream has been loaded")
        if self._valve.position() != self._load_position:
            raise InjectionUncertainError(f"{self._valve.name}: it was turned while stream {vial} was loading")
        try:
            injected_s = self._valve.go(self._settings.inject_position)
        except DriverError as error:
            raise InjectionUncertainError(f"stream {vial} may or may not have been injected: {error}") from error
        self._return_s = injected_s + self._settings.inject_s
        return injected_s

    def readings(self) -> dict[str, Reading]:
        if self._return_s is not None and self._clock.now_s() >= self._return_s:
            self.stop()
        return {}

    def stop(self) -> None:
        self._vial = self._return_s = None
        self._valve.go(self._load_position)

    def make_safe(self) -> None:
        self.stop()

    def close(self) -> None:
        for actuator in self._actuators:
            actuator.link.close()
