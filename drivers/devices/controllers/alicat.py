"""Alicat mass flow and pressure controllers, by their ASCII commands."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, PositiveFloat

from drivers.bench import Bench
from drivers.errors import DeviceTimeoutError, DriverError, SetpointError
from drivers.roles import Reading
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


class _AlicatSettings(PortSettings):
    driver: Literal["alicat"] = "alicat"
    baud: int = Field(19200, ge=50, le=4_000_000)
    address: str = Field("A", pattern="^[A-Za-z]$", description="one letter")
    unit: str | None = Field(None, description="as the device shows it; needed only if the device does not say")
    full_scale: PositiveFloat | None = Field(None, description="in the device's unit")
    tolerance_pct: float = Field(2, gt=0, le=50, description="ready when this near the setpoint")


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


class _Controller(ABC):
    """Values go in and out in kPa (gauge) or mL/min: `value = scale x the device's number - offset`."""

    _unit: str
    _skipped_fields: int

    def __init__(self, label: str, settings: _AlicatSettings, bench: Bench) -> None:
        self._settings = settings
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
        self.name = self._link.name
        if settings.unit is not None:
            self._use_unit(settings.unit)

    def connect(self) -> None:
        if not self._connected:
            self._link.ask(self._version())  # the oldest firmware, which wants other commands, does not answer this
            self._learn_unit()
            self._connected = True
        self._checked(self.frame())

    def close(self) -> None:
        self._connected = False
        self._link.close()

    def range_problems(self, value: float) -> list[str]:
        highest = None if self._full_scale is None else self._from_device(self._full_scale)
        if highest is None or value <= highest:
            return []
        return [f"{self.name}: {value:.5g} {self._unit} is above its full scale, {highest:.5g} {self._unit}"]

    def hold(self, value: float) -> None:
        """The device ignores a setpoint silently if it takes its own from the analog input, so compare."""
        wanted = (value + self._offset) / self._scale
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
        return Reading(self._from_device(self._checked(self.frame()).actual), self._setpoint)

    def settled(self) -> bool:
        frame = self._checked(self.frame())
        slack = self._settings.tolerance_pct / 100 * abs(frame.setpoint - self._offset / self._scale)
        # A shut controller shows its zero's drift, and so is not asked to prove it.
        return self._setpoint == 0 or abs(frame.actual - frame.setpoint) <= max(slack, 2 * frame.resolution)

    @abstractmethod
    def _use_unit(self, unit: str) -> None:
        """Raises ValueError for a unit that is not of this kind of controller."""

    def _version(self) -> Question[re.Match[str]]:
        return text_question(f"{self._id}VE\r", rf"{self._id} +\d+v\d+[ -~]*")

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
        if {"HLD", "EXH"} & set(self.frame().words):
            self._checked(self._command("C"))

    def choose_gas(self, gas: GasName) -> None:
        if self.frame().words[:1] != (gas,):
            chosen = self._command("G", str(_GAS_NUMBERS[gas])).words[:1]
            if chosen != (gas,):
                raise SetpointError(f"{self.name}: it was set to {gas} but reads back as {''.join(chosen)}")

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
