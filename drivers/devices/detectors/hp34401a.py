"""The HP/Agilent 34401A multimeter, for a TCD bridge or a GC's analog output."""

import math
import re
from typing import ClassVar, Literal

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.detectors.detector import DetectorSettings
from drivers.devices.detectors.meter import IDENTITY_REPLY, Meter, Sampled, ScpiMeter
from drivers.errors import DriverError
from drivers.transport.connection import Question, text_question

_READING = text_question("READ?\n", r"[+-]?9\.9\d*E\+?37|[+-]\d\.\d{8}E[+-]\d\d")
_OVERLOAD = 9e37
_EXCHANGE_BITS = 11 * 23


class Hp34401aSettings(DetectorSettings):
    native_unit: ClassVar[tuple[str, float]] = ("mV", 1e3)

    stop_bits: Literal[1, 2] = 2
    range_v: float = Field(1, gt=0, le=1000, description="the largest signal; the meter picks the range that holds it")
    mains_hz: Literal[50, 60] = 50

    def meter(self, bench: Bench) -> Meter:
        return Hp34401a(self, bench)


class Hp34401a(ScpiMeter):
    """Its readings carry no time, so each is stamped with the middle of the integration that the request set off."""

    def __init__(self, settings: Hp34401aSettings, bench: Bench) -> None:
        super().__init__(bench.link("voltmeter (HP 34401A)", settings, _identity), bench.clock, "\n")
        self._settings = settings
        self._integration_s = 0.0
        self._largest_v = settings.range_v

    def connect(self) -> None:
        if (identity := self._link.ask(_identity())[0].strip()).split(",")[1].strip() != "34401A":
            raise DriverError(f"{self.name}: this is no 34401A: it calls itself {identity}")

    def _set_up(self, rate_hz: float) -> float:
        spare_s = 1 / rate_hz - _EXCHANGE_BITS / self._settings.baud
        cycles = 10 if spare_s * self._settings.mains_hz >= 10 else 1
        self._set(f"CONF:VOLT:DC {self._settings.range_v:g},DEF", "VOLT:RANG:AUTO 0", f"VOLT:NPLC {cycles}")
        self._set("ZERO:AUTO ONCE", "TRIG:SOUR IMM", "TRIG:DEL 0", "SAMP:COUN 1")
        self._integration_s = cycles / self._settings.mains_hz
        return max(1 / rate_hz, self._integration_s)

    def _measure(self) -> Sampled:
        volts = float(self._link.ask(_READING, takes_s=self._integration_s)[0])
        if abs(volts) < _OVERLOAD:
            self._largest_v = max(self._largest_v, abs(volts))
        else:  # kept as a flat top, which marks the peak as saturated
            volts = math.copysign(self._largest_v, -1 if self._settings.invert else volts)
        return [(self._link.asked_s + self._integration_s / 2, volts)]


def _identity() -> Question[re.Match[str]]:
    return text_question("SYST:REM\n*IDN?\n", IDENTITY_REPLY)
