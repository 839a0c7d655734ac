"""The SIELC vial autosampler (protocol rev. 1.03), which fills a loop and turns a valve."""

import re
from contextlib import suppress

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.samplers.tray import TraySettings
from drivers.errors import (
    DeviceTimeoutError,
    DriverError,
    FlameOutError,
    InjectionUncertainError,
    MissingVialError,
    SetpointError,
)
from drivers.rig_operations import refuse
from drivers.roles import Autosampler
from drivers.timing.polling import Every
from drivers.transport.connection import Question, text_question
from drivers.transport.port_settings import PortSettings
from methods.definition.conditions import Conditions

_READY, _RETURNING, _INJECTING, _FINISHING, _WASHING, _FAULT, _STARTING = 0, 14, 15, 16, 21, 100, 101
_DRAWING = range(11, 15)
_ABORT, _INJECT, _WASH = 0, 1, 2
_NO_TRAY = 1
_FAULT_BITS = {1: "no tray", 2: "tray rotation", 4: "arm blocked", 8: "needle", 16: "syringe", 32: "valve"}
_FAULT_BITS[2**32] = "aborted"
_POLL_S, _FINE_POLL_S = 0.1, 0.02
_STARTS_WITHIN_S = 1
_FLAME_EVERY_S = 0.5
_LONGEST_BLIND_S = 2  # past this, retention times would be too far out to name peaks by


class _RefusedError(DriverError):
    """The sampler answered, and did nothing."""


class SielcSettings(PortSettings, TraySettings):
    baud: int = Field(115200, ge=50, le=4_000_000)
    tray_size: int = Field(40, ge=1, le=998)
    fill_ul: int = Field(20, ge=1, description="drawn to overfill the loop, when loop_ul is given")
    needle_depth_mm: int = Field(30, ge=0, le=45)
    valve_ms: int = Field(3000, ge=100, le=600_000, description="how long the valve stays turned")
    wash_cycles: int = Field(0, ge=0, le=99, description="after each run")
    cycle_s: float = Field(180, gt=0, description="the longest that an injection or a wash may take")

    def build(self, bench: Bench) -> Autosampler:
        return SielcSampler(self, bench)


def describe_faults(text: str) -> tuple[int, str]:
    """The protocol's example is in binary digits, but the maker's code reads a decimal number."""
    bits = int(text, 2 if re.fullmatch("[01]{8}", text) else 10)
    meanings = [meaning for bit, meaning in _FAULT_BITS.items() if bits & bit]
    return bits, f"{', '.join(meanings) or 'unknown fault'} (B2={text})"


def _serial_number() -> Question[re.Match[str]]:
    return text_question("\r>1 A1?\r", "<1 A1[=/!][ -~]*")


class SielcSampler(Autosampler):
    """It draws and injects in one cycle, so `load` only sets that up. Time zero is the first sight of the turn."""

    def __init__(self, settings: SielcSettings, bench: Bench) -> None:
        self._settings = settings
        self._clock = bench.clock
        self._link = bench.link("autosampler (SIELC)", settings, _serial_number)
        self._vial: str | None = None
        self._needs_wash = False
        self.name = self._link.name

    def connect(self) -> None:
        self._state()

    def problems(self, conditions: Conditions) -> list[str]:
        return self._volume_problems(conditions.inlet.volume_ul)

    def vial_problem(self, vial: str) -> str | None:
        return self._settings.vial_problem(vial, self._settings.tray_size, self.name)

    def prepare(self, conditions: Conditions) -> None:
        refuse(self.problems(conditions))
        self._vial = None
        if self._state() not in (_READY, _FINISHING, _WASHING, _STARTING):
            self._write("B3", _ABORT)  # a fault, or a cycle that a crashed run left behind
        self._set("B6", self._settings.valve_ms)
        self._set("B7", self._settings.needle_depth_mm)

    def ready(self) -> bool:
        if (state := self._state()) == _FAULT:
            raise DriverError(f"{self.name}: {describe_faults(self._read('B2'))[1]}")
        return state == _READY

    def load(self, vial: str, volume_ul: float) -> None:
        refuse(self._volume_problems(volume_ul))
        position = self._settings.position(vial, self._settings.tray_size, self.name)
        deadline_s = self._clock.now_s() + self._settings.cycle_s
        while not self.ready():
            if self._clock.now_s() > deadline_s:
                raise DeviceTimeoutError(f"{self.name}: still busy after {self._settings.cycle_s:g} s")
            self.while_waiting()
            self._clock.sleep(_POLL_S)
        self._set("B4", position)
        self._set("B5", self._settings.fill_ul if self._settings.loop_ul else round(volume_ul))
        self._vial = vial

    def inject(self) -> float:
        vial, self._vial = self._vial, None
        if vial is None:
            raise DriverError(f"{self.name}: no vial has been loaded")
        ordered_s = last_seen_s = self._clock.now_s()
        try:
            self._write("B3", _INJECT, repeatable=False)
        except _RefusedError:
            raise
        except DriverError:
            pass  # never sent again: the state shows whether it arrived
        flame_checks = Every(self._clock, _FLAME_EVERY_S)
        try:
            while self._under_way(state := self._state(), self._clock.now_s() - ordered_s):
                last_seen_s = self._link.asked_s
                if state != _RETURNING and flame_checks.due():  # not in the last step, which sets time zero
                    self.while_drawing()
                self._clock.sleep(_FINE_POLL_S if state == _RETURNING else _POLL_S)
            seen_s = self._link.asked_s
            bits, faults = describe_faults(self._read("B2")) if state == _FAULT else (0, f"it is in state {state}")
        except FlameOutError:
            with suppress(DriverError):  # the runner tries again, and reports it
                self.make_safe()
            raise
        except DriverError as error:
            raise InjectionUncertainError(f"vial {vial} may or may not have been injected: {error}") from error
        if bits == _NO_TRAY:
            self._write("B3", _ABORT)
            raise MissingVialError(f"{self.name}: vial {vial} was not injected: {faults}")
        if state not in (_INJECTING, _FINISHING):
            raise InjectionUncertainError(f"{self.name}: the injection of vial {vial} was not seen: {faults}")
        self._needs_wash = True
        if seen_s - last_seen_s > _LONGEST_BLIND_S:
            raise InjectionUncertainError(
                f"{self.name}: vial {vial} was injected at an unknown moment, while the sampler did not answer for "
                f"{seen_s - last_seen_s:.1f} s"
            )
        return seen_s

    def stop(self) -> None:
        wash, self._needs_wash = self._needs_wash and self._settings.wash_cycles, False
        if wash and self._state() == _READY:
            self._set("B8", self._settings.wash_cycles)
            self._write("B3", _WASH, repeatable=False)

    def make_safe(self) -> None:
        """A cycle under way would inject into a rig that is cooling."""
        self._vial, self._needs_wash = None, False
        if self._state() in _DRAWING:
            self._write("B3", _ABORT)

    def close(self) -> None:
        self._link.close()

    def _under_way(self, state: int, elapsed_s: float) -> bool:
        return (
            elapsed_s < _STARTS_WITHIN_S
            if state == _READY
            else state in _DRAWING and elapsed_s < self._settings.cycle_s
        )

    def _volume_problems(self, volume_ul: float) -> list[str]:
        if self._settings.loop_ul is None and volume_ul != round(volume_ul):
            return [f"{self.name}: it draws whole microlitres, not {volume_ul:g}. Fit a loop and give its loop_ul"]
        return self._settings.loop_problems(volume_ul, self.name)

    def _state(self) -> int:
        return int(self._read("B1"))

    def _read(self, variable: str) -> str:
        return self._exchange(variable, "?")

    def _write(self, variable: str, value: int, *, repeatable: bool = True) -> int:
        return int(self._exchange(variable, f"={value}", repeatable=repeatable))

    def _set(self, variable: str, value: int) -> None:
        self._write(variable, value)
        if (kept := int(self._read(variable))) != value:
            raise SetpointError(f"{self.name}: {variable} was set to {value} but reads back as {kept}")

    def _exchange(self, variable: str, action: str, *, repeatable: bool = True) -> str:
        question = text_question(f">1 {variable}{action}\r", rf"<1 {variable}(?:=(\d{{1,40}})|!([ -~]*))")
        reply = self._link.ask(question, repeatable=repeatable)
        if reply[1] is None:
            raise _RefusedError(f"{self.name}: it refused {variable}{action}: {reply[2]}")
        return reply[1]
