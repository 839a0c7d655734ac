"""A Eurotherm 2400 temperature controller (Series 2000 Communications Handbook, HA026230)."""

import math
import struct
from enum import IntEnum
from typing import Literal

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.controllers.modbus import ModbusUnit
from drivers.errors import DriverError, SetpointError
from drivers.rig_operations import do_all
from drivers.roles import Hazard, Reading
from drivers.transport.port_settings import PortSettings


class Word(IntEnum):
    TEMPERATURE = 1
    SETPOINT = 2
    PROGRAM = 22
    PROGRAM_STATE = 23
    STATUS = 75
    SETPOINT_HIGH = 111
    SETPOINT_LOW = 112
    IDENTITY = 122
    SEGMENTS = 211
    MANUAL = 273
    UNITS = 516
    PROGRAMS_FITTED = 517


class ProgramState(IntEnum):
    RESET = 1
    RUN = 2


_FAHRENHEIT, _KELVIN = 1, 2
_HOT_C = 50  # too hot to touch
_FAULT_BITS = {
    4: "it is in manual mode",
    5: "sensor break",
    6: "loop break",
    7: "heater fault",
    8: "it is tuning itself",
    10: "reading out of range",
    14: "input fault",
}
_READBACK_C = 0.051  # a controller that shows tenths keeps tenths
_READBACK_S = 0.51


class ControllerSettings(PortSettings):
    address: int = Field(1, ge=1, le=254)
    tolerance_c: float = Field(1, gt=0, le=50, description="ready when this near the setpoint")
    safe_c: float = Field(30, le=100, description="the setpoint after a fault or a sequence")
    fault_alarms: tuple[Literal[1, 2, 3, 4], ...] = Field((), description="the controller's alarms that stop a run")


class HeaterSettings(ControllerSettings):
    driver: Literal["eurotherm-2400"] = "eurotherm-2400"
    tolerance_c: float = Field(3, gt=0, le=50)
    temperature_c: float | None = Field(None, description="held instead of the method's, as for a second detector")


class Eurotherm2400:
    """Temperatures, rates and times go through the 32-bit area, where no decimal point is implied.

    A write that the controller drops looks successful, so each is read back. Its memory may wear, so a value that
    is already there is not written again.
    """

    def __init__(self, label: str, settings: ControllerSettings, bench: Bench) -> None:
        self._settings = settings
        self._unit = ModbusUnit(f"{label} (Eurotherm 2400)", settings, settings.address, bench)
        self._setpoint_c: float | None = None
        self._identified = False
        self.name = self._unit.link.name

    def connect(self) -> None:
        self.identify()
        if (units := self.integer(Word.UNITS)) != 0:
            shown = {_FAHRENHEIT: "Fahrenheit", _KELVIN: "kelvin"}.get(units, "no unit")
            raise DriverError(f"{self.name}: it is set to {shown}. Configure it for Celsius")
        do_all([self.check_status, lambda: self._refuse_above_safe(self.number(Word.SETPOINT_LOW))])

    def close(self) -> None:
        self._identified, self._setpoint_c = False, None
        self._unit.link.close()

    def check_status(self) -> None:
        status = self.integer(Word.STATUS)
        meanings = _FAULT_BITS | {alarm - 1: f"alarm {alarm}" for alarm in self._settings.fault_alarms}
        if faults := [meaning for bit, meaning in meanings.items() if status >> bit & 1]:
            raise DriverError(f"{self.name}: {', '.join(faults)}")

    def check_setpoint(self) -> None:
        if (
            self._setpoint_c is not None
            and not abs((kept := self.number(Word.SETPOINT)) - self._setpoint_c) <= _READBACK_C
        ):
            raise SetpointError(
                f"{self.name}: its setpoint has changed from {self._setpoint_c:g} to {kept:g} C. Was a key pressed?"
            )

    def hazard(self) -> Hazard:
        try:
            self.identify()
            units = self.integer(Word.UNITS)
            actual_c, setpoint_c = (_celsius(self.number(word), units) for word in (Word.TEMPERATURE, Word.SETPOINT))
            manual = self.integer(Word.MANUAL)
            in_program = self.integer(Word.PROGRAMS_FITTED) and self.integer(Word.PROGRAM_STATE) != ProgramState.RESET
        except DriverError as error:
            return Hazard.unreadable(self.name, error)
        if manual or in_program:
            return Hazard(self.name, "on", f"at {actual_c:.0f} C, in {'manual mode' if manual else 'its program'}")
        if not setpoint_c <= self._settings.safe_c + _READBACK_C:
            return Hazard(self.name, "on", f"at {actual_c:.0f} C, with a setpoint of {setpoint_c:.0f} C")
        still = "still hot, " if actual_c > _HOT_C else ""
        return Hazard(self.name, "off", f"setpoint {setpoint_c:.0f} C; {still}at {actual_c:.0f} C")

    def reset_program(self) -> None:
        """In reset the controller goes back to its plain setpoint."""
        if self.integer(Word.PROGRAMS_FITTED):
            self.set_integer(Word.PROGRAM_STATE, ProgramState.RESET, "the program state")

    def range_problems(self, *temperatures_c: float) -> list[str]:
        low, high = self.number(Word.SETPOINT_LOW), self.number(Word.SETPOINT_HIGH)
        return [
            f"{self.name}: {needed:g} C is outside its setpoint limits, {low:g} to {high:g} C"
            for needed in sorted({min(temperatures_c), max(temperatures_c)})
            if not low - _READBACK_C <= needed <= high + _READBACK_C
        ]

    def hold(self, setpoint_c: float) -> None:
        self.set_number(Word.SETPOINT, setpoint_c, "the setpoint")
        self._setpoint_c = setpoint_c

    def reading(self) -> Reading:
        temperature_c = self.number(Word.TEMPERATURE)
        if not math.isfinite(temperature_c):
            raise DriverError(f"{self.name}: it gives no valid temperature")
        return Reading(round(temperature_c, 3), self._setpoint_c)

    def settled(self) -> bool:
        self.check_status()
        self.check_setpoint()
        reading = self.reading()
        return reading.setpoint is not None and abs(reading.actual - reading.setpoint) <= self._settings.tolerance_c

    def cool(self) -> None:
        self.identify()  # on another make of device, these words could mean anything
        do_all([self.reset_program, self._lower_setpoint, lambda: self.set_integer(Word.MANUAL, 0, "automatic mode")])

    def integer(self, word: int) -> int:
        return int.from_bytes(self._unit.read(word, 1), "big")

    def number(self, word: int) -> float:
        return float(struct.unpack(">f", self._unit.read(_wide(word), 2))[0])

    def command(self, word: int, value: int) -> None:
        self._unit.write(word, value.to_bytes(2, "big"))

    def set_integer(self, word: int, value: int, what: str) -> None:
        if self.integer(word) != value:
            self.command(word, value)
            self._compare(what, value, self.integer(word), 0)

    def set_number(self, word: int, value: float, what: str, tolerance: float = _READBACK_C) -> None:
        if not math.isclose(self.number(word), value, rel_tol=1e-6):
            self._unit.write(_wide(word), struct.pack(">f", value))
            self._compare(what, value, self.number(word), tolerance)

    def set_duration(self, word: int, seconds: float, what: str) -> None:
        milliseconds = round(1000 * seconds).to_bytes(4, "big")
        if self._unit.read(_wide(word), 2) != milliseconds:
            self._unit.write(_wide(word), milliseconds)
            self._compare(what, seconds, int.from_bytes(self._unit.read(_wide(word), 2), "big") / 1000, _READBACK_S)

    def identify(self) -> None:
        if not self._identified and (identity := self.integer(Word.IDENTITY)) >> 8 != 0x24:
            raise DriverError(f"{self.name}: this is no 2400: its identity is {identity:04X}, not 24xx")
        self._identified = True

    def _lower_setpoint(self) -> None:
        lowest_c = self.number(Word.SETPOINT_LOW)
        self.hold(max(self._settings.safe_c, lowest_c))
        self._refuse_above_safe(lowest_c)

    def _refuse_above_safe(self, lowest_c: float) -> None:
        if lowest_c > self._settings.safe_c + _READBACK_C:
            raise SetpointError(
                f"{self.name}: its setpoint cannot go below {lowest_c:g} C, so it cannot cool to safe_c = "
                f"{self._settings.safe_c:g}. Lower that limit on its panel"
            )

    def _compare(self, what: str, sent: float, kept: float, tolerance: float) -> None:
        if not abs(kept - sent) <= tolerance:
            raise SetpointError(f"{self.name}: {what} was set to {sent:g} but reads back as {kept:g}")


class Heater(Eurotherm2400):
    """A zone that is held at one temperature."""

    def __init__(self, label: str, settings: HeaterSettings, bench: Bench) -> None:
        super().__init__(label, settings, bench)
        self._fixed_c = settings.temperature_c
        self._limits = bench.limits

    def problems(self, method_c: float, limit: str) -> list[str]:
        return self.range_problems(self._wanted_c(method_c)) + self._limits.above(limit, self._wanted_c(method_c), "C")

    def heat(self, method_c: float) -> None:
        self.hold(self._wanted_c(method_c))

    def checked_reading(self) -> Reading:
        self.check_status()
        self.check_setpoint()
        return self.reading()

    def _wanted_c(self, method_c: float) -> float:
        return method_c if self._fixed_c is None else self._fixed_c


def _celsius(shown: float, units: int) -> float:
    return {_FAHRENHEIT: (shown - 32) / 1.8, _KELVIN: shown - 273.15}.get(units, shown)


def _wide(word: int) -> int:
    return 0x8000 + 2 * word
