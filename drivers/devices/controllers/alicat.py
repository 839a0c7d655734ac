"""Alicat mass flow and pressure controllers, by their ASCII commands."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, PositiveFloat

from drivers.bench import Bench
from drivers.errors import DeviceTimeoutError, DriverError, SetpointError
from drivers.rig_operations import refuse
from drivers.roles import Hazard, Reading
from drivers.transport.connection import Question, text_question
from drivers.transport.port_settings import PortSettings
from methods.definition.flow import AMBIENT_KPA

GasName = Literal["Air", "Ar", "H2", "He", "N2"]

_GAS_NUMBERS = {"Air": 0, "Ar": 1, "H2": 6, "He": 7, "N2": 8}
_ML_MIN_PER_UNIT = {"SCCM": 1.0, "SML/M": 1.0, "SLPM": 1000.0}
_KPA_PER_UNIT = {"PSI": 6.894757, "KPA": 1.0, "BAR": 100.0, "MBAR": 0.1}
_FAULT_FLAGS = {
    "HLD": "its valve is held",
    "EXH": "its valve is forced open",
    "OPL": "over its pressure limit",
    "ADC": "converter fault",
    "POV": "pressure over range",
    "TOV": "temperature over range",
}
_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_QUIET_S = 0.15
_SOURCE_QUERY_SINCE = (10, 5)  # firmware. On the oldest, any command that starts with L locks the display
# A shut controller shows the drift of its zero. Hydrogen is given less room for that than the other gases.
_NO_HYDROGEN_ML_MIN, _NO_FLOW_ML_MIN = 1, 10
_CLOSING_S, _CLOSING_POLL_S = 5, 0.5


class _AlicatSettings(PortSettings):
    driver: Literal["alicat"] = "alicat"
    baud: int = Field(19200, ge=50, le=4_000_000)
    address: str = Field("A", pattern="^[A-Za-z]$", description="one letter")
    unit: str | None = Field(None, description="as the device shows it; needed only if the device does not say")
    full_scale: PositiveFloat | None = Field(None, description="in the device's unit")
    tolerance_pct: float = Field(2, gt=0, le=50, description="ready when this near the setpoint")
    allow_saved_setpoint: bool = Field(False, description="accept a controller that saves each setpoint in its memory")


class FlowSettings(_AlicatSettings):
    flow_ml_min: PositiveFloat | None = Field(None, description="held instead of the method's")


class PressureSettings(_AlicatSettings):
    ambient_kpa: float = Field(AMBIENT_KPA, ge=50, le=120, description="for a device that reads absolute pressure")


@dataclass(frozen=True)
class Frame:
    """A data frame, in the device's own unit."""

    actual: float
    setpoint: float
    resolution: float
    words: tuple[str, ...]  # the gas, for a flow controller, and then any flags

    @property
    def gas(self) -> str:
        return self.words[0] if self.words else "no gas"


class _Controller(ABC):
    """Values go in and out in kPa (gauge) or mL/min: `value = scale x the device's number - offset`."""

    _unit: str
    _skipped_fields: int

    def __init__(self, label: str, settings: _AlicatSettings, bench: Bench) -> None:
        self._settings = settings
        self._clock = bench.clock
        self._id = settings.address.upper()
        self._link = bench.link(f"{label} (Alicat)", settings, self._version, address=self._id)
        self._frame_pattern = (
            rf"{self._id}(?: +{_NUMBER}){{{self._skipped_fields}}} +(?P<actual>{_NUMBER}) +(?P<setpoint>{_NUMBER})"
            rf"(?: +{_NUMBER})?(?P<words>(?: +[A-Za-z][!-~]*)*)"
        )
        self._scale, self._offset = 1.0, 0.0
        self._full_scale = settings.full_scale
        self._setpoint: float | None = None
        self._separator = ""
        self._connected = False
        self._firmware = (0, 0)
        self.name = self._link.name
        if settings.unit is not None:
            self._use_unit(settings.unit)

    def connect(self) -> None:
        self._identify()
        self._checked(self.frame())

    def close(self) -> None:
        self._connected, self._setpoint = False, None
        self._link.close()

    def saved_setpoint_problems(self, harm: str) -> list[str]:
        if self._settings.allow_saved_setpoint or self._setpoint_source() != "S":
            return []
        return [
            f"{self.name}: it saves each setpoint in its memory, {harm}. Set its setpoint to zero, and then its "
            f"setpoint source to serial and unsaved (the command is {self._id}LSS U)"
        ]

    def range_problems(self, value: float) -> list[str]:
        highest = None if self._full_scale is None else self._from_device(self._full_scale)
        if highest is None or value <= highest:
            return []
        return [f"{self.name}: {value:.5g} {self._unit} is above its full scale, {highest:.5g} {self._unit}"]

    def hold(self, value: float) -> None:
        """The device ignores a setpoint silently if it takes its own from the analog input, so compare."""
        wanted = self._to_device(value)
        frame = self._command("S", f"{wanted:.4f}".rstrip("0").rstrip("."))
        if abs(frame.setpoint - wanted) > frame.resolution:
            raise SetpointError(
                f"{self.name}: it was set to {value:.5g} {self._unit} but reads back as "
                f"{self._from_device(frame.setpoint):.5g}. It must be within its range, take its setpoint from the "
                "serial line, and have setpoint ramping off"
            )
        self._setpoint = value

    def frame(self) -> Frame:
        return _parse(self._link.ask(text_question(f"{self._id}\r", self._frame_pattern)))

    def reading(self) -> Reading:
        return Reading(self._from_device(self._own_frame().actual), self._setpoint)

    def settled(self) -> bool:
        frame = self._own_frame()
        if not self._setpoint:  # a shut controller shows its zero's drift, and so is not asked to prove it
            return self._setpoint is not None
        slack = max(self._settings.tolerance_pct / 100 * self._setpoint, 2 * frame.resolution * self._scale)
        return abs(self._from_device(frame.actual) - self._setpoint) <= slack

    @abstractmethod
    def _use_unit(self, unit: str) -> None:
        """Raises ValueError for a unit that is not of this kind of controller."""

    def _version(self) -> Question[re.Match[str]]:
        return text_question(f"{self._id}VE\r", rf"{self._id} +(\d+)v(\d+)[ -~]*")

    def _to_device(self, value: float) -> float:
        return (value + self._offset) / self._scale

    def _identify(self) -> None:
        if not self._connected:
            version = self._link.ask(self._version())  # the oldest firmware, which wants other commands, is silent
            self._firmware = (int(version[1]), int(version[2]))
            self._learn_unit()
            self._connected = True

    def _setpoint_source(self) -> str | None:
        """A for analog, S for serial and saved, U for serial and unsaved. None if it cannot say."""
        if self._firmware < _SOURCE_QUERY_SINCE:
            return None
        question = text_question(f"{self._id}LSS\r", rf"{self._id} +([A-Z])|{self._frame_pattern}|(?:{self._id} *)?\?")
        try:
            return self._link.ask(question, repeatable=False)[1]
        except DeviceTimeoutError:
            return None

    def _own_frame(self) -> Frame:
        """A frame from a controller that still holds what we set."""
        frame = self._checked(self.frame())
        if self._setpoint is not None and abs(frame.setpoint - self._to_device(self._setpoint)) > frame.resolution:
            raise SetpointError(
                f"{self.name}: its setpoint has changed from {self._setpoint:.5g} to "
                f"{self._from_device(frame.setpoint):.5g} {self._unit}. Was a key pressed, or the power lost?"
            )
        return frame

    def _from_device(self, number: float) -> float:
        return round(self._scale * number - self._offset, 6)

    def _command(self, letter: str, value: str = "") -> Frame:
        """The manuals differ on a space before the value, so a refusal is tried the other way."""
        for _ in range(2):
            request = f"{self._id}{letter}{self._separator if value else ''}{value}\r"
            reply = self._link.ask(text_question(request, rf"{self._frame_pattern}|(?:{self._id} *)?\?"))
            if reply["actual"]:
                return _parse(reply)
            self._separator = "" if self._separator else " "
        raise SetpointError(f"{self.name}: it refused the command {request.strip()}")

    def _checked(self, frame: Frame) -> Frame:
        if faults := [f"{_FAULT_FLAGS[word]} ({word})" for word in frame.words if word in _FAULT_FLAGS]:
            raise DriverError(f"{self.name}: {', '.join(faults)}")
        return frame

    def _learn_unit(self) -> None:
        """A frame carries no units: they are in the setpoint's row of the frame's description."""
        row = rf"{self._id} +D\d\d [ -~]*(?i:setp)[ -~]*?(?: (?P<top>\+\d+\.\d+) +| )(?P<unit>[!-~]+)|\?"
        stated = self._settings.unit
        try:
            reply = self._link.ask(text_question(f"{self._id}??D*\r", row), takes_s=1, repeatable=stated is None)
            self._link.line.wait_for_quiet(_QUIET_S)
        except DeviceTimeoutError:
            reply = None
        unit = (reply["unit"] if reply else None) or stated
        if unit is None:
            raise DriverError(f"{self.name}: it names no setpoint unit. If it is a controller, give its `unit`")
        if stated is not None and unit.upper() != stated.upper():
            raise DriverError(f"{self.name}: it works in {unit}, but the rig file says {stated}")
        try:
            self._use_unit(unit)
        except ValueError as error:
            raise DriverError(str(error)) from error
        if reply and reply["top"]:
            self._full_scale = self._full_scale or float(reply["top"])


def _parse(reply: re.Match[str]) -> Frame:
    decimals = len(reply["setpoint"].partition(".")[2])
    return Frame(float(reply["actual"]), float(reply["setpoint"]), 10.0**-decimals, tuple(reply["words"].split()))


class FlowController(_Controller):
    _unit = "mL/min"
    _skipped_fields = 3  # pressure, temperature and volume flow come before the mass flow

    def connect(self) -> None:
        super().connect()
        if self._full_scale is None:
            question = text_question(f"{self._id}FPF 5\r", rf"{self._id} +({_NUMBER}) +\d+ +([!-~]+)|\?")
            try:
                reply = self._link.ask(question, repeatable=False)
            except DeviceTimeoutError:  # old firmware; then only the read-back guards the range
                return
            if reply[1] and reply[2].upper() in _ML_MIN_PER_UNIT:
                self._full_scale = float(reply[1]) * _ML_MIN_PER_UNIT[reply[2].upper()] / self._scale

    def shut(self) -> None:
        """A held valve ignores the setpoint, and an analog setpoint ignores us: neither may keep a fuel flowing."""
        try:
            self.hold(0)
        except SetpointError:
            self._command("HC")
            raise
        if {"HLD", "EXH"} & set((frame := self.frame()).words):
            frame = self._checked(self._command("C"))
        deadline_s = self._clock.now_s() + _CLOSING_S
        while self._flows(frame):
            if self._clock.now_s() >= deadline_s:
                raise DriverError(
                    f"{self.name}: {self._from_device(frame.actual):.4g} mL/min still flows, though its setpoint is 0. "
                    "Its valve leaks, or else it needs to be tared"
                )
            self._clock.sleep(_CLOSING_POLL_S)
            frame = self.frame()

    def gas_problems(self, gas: GasName) -> list[str]:
        """The gas that is chosen on a controller is the only sign of which one is on the hydrogen line."""
        shown = self.frame().gas
        if (shown == "H2") == (gas == "H2"):
            return []
        return [
            f"{self.name}: it is set up for {shown}, but it is to carry {gas}. Are two addresses swapped? If the "
            f"address and the plumbing are right, choose {gas} on its panel"
        ]

    def choose_gas(self, gas: GasName) -> None:
        """Never to or from hydrogen."""
        if self.frame().gas != gas:
            refuse(self.gas_problems(gas))
            if (chosen := self._command("G", str(_GAS_NUMBERS[gas])).gas) != gas:
                raise SetpointError(f"{self.name}: it was set to {gas} but reads back as {chosen}")

    def hazards(self, duty: Literal["hydrogen", "air", "makeup", "carrier"]) -> list[Hazard]:
        """Make-up and carrier gas count only if the controller says that they are hydrogen."""
        try:
            self._identify()
            frame = self.frame()
            unchecked = duty == "hydrogen" and self._setpoint_source() is None
        except DriverError as error:
            return [Hazard.unreadable(self.name, error)]
        is_open = self._flows(frame) or frame.setpoint > 0
        flow, setpoint = self._from_device(frame.actual), self._from_device(frame.setpoint)
        detail = f"{flow:.4g} mL/min of {frame.gas} flows, at a setpoint of {setpoint:.4g}" if is_open else "shut"
        if duty == "hydrogen" and frame.gas != "H2":
            return [
                Hazard(self.name, "unknown", f"{detail}, but it is set up for {frame.gas}: hydrogen may flow elsewhere")
            ]
        if duty in ("makeup", "carrier") and not (frame.gas == "H2" and is_open):
            return []
        if duty == "carrier":
            return [Hazard(self.name, "manual", f"{detail}. Carrier gas is left on until the GC has cooled")]
        if unchecked:
            detail += ". It cannot say whether it saves its setpoint: check that it starts at 0 after a power cut"
        return [Hazard(self.name, "on" if is_open else "off", detail)]

    def _flows(self, frame: Frame) -> bool:
        least_ml_min = _NO_HYDROGEN_ML_MIN if frame.gas == "H2" else _NO_FLOW_ML_MIN
        return self._from_device(frame.actual) > max(least_ml_min, 2 * frame.resolution * self._scale)

    def _use_unit(self, unit: str) -> None:
        if unit.upper() not in _ML_MIN_PER_UNIT:
            raise ValueError(f"{self.name}: it must control mass flow in SCCM or SLPM, not {unit}")
        self._scale = _ML_MIN_PER_UNIT[unit.upper()]


class PressureController(_Controller):
    _unit = "kPa"
    _skipped_fields = 0

    def __init__(self, label: str, settings: PressureSettings, bench: Bench) -> None:
        self._ambient_kpa = settings.ambient_kpa
        super().__init__(label, settings, bench)

    def _use_unit(self, unit: str) -> None:
        name, reference = unit[:-1].upper(), unit[-1:].upper()
        if name not in _KPA_PER_UNIT or reference not in ("A", "G"):
            raise ValueError(
                f"{self.name}: it must control pressure in PSI, kPa, bar or mbar, followed by G for gauge or A for "
                f"absolute, not {unit}"
            )
        self._scale, self._offset = _KPA_PER_UNIT[name], self._ambient_kpa if reference == "A" else 0
