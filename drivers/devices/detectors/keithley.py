"""The Keithley 6485 picoammeter, for an FID's collector current."""

import re
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from drivers.bench import Bench
from drivers.devices.detectors.detector import DetectorSettings
from drivers.devices.detectors.meter import IDENTITY_REPLY, Meter, Sampled, ScpiMeter
from drivers.errors import DriverError
from drivers.settings import one_of
from drivers.transport.connection import Question, text_question

_RANGES_A = tuple(float(f"2e-{power}") for power in range(9, 1, -1))
_OVER_RANGE = 1.05
_OVERFLOW, _INVALID = 9e37, 9.905e37
_STAMP_WRAPS_S = 100_000
_NUMBER = r"[+-](?:\d\.\d{6,}E[+-]\d\d|9\.9\d*E\+?37)"
_EXCHANGE_BITS = 10 * 34
_STAMP_SLACK_S, _STAMP_SLACK_SHARE = 0.5, 0.002


class KeithleySettings(DetectorSettings):
    native_unit: ClassVar[tuple[str, float]] = ("pA", 1e12)

    kind: Literal["fid"] = "fid"
    range_a: Annotated[float, one_of(_RANGES_A)] = Field(
        2e-7, description="fixed, since changing range in a run takes too long"
    )
    block_s: float = Field(0, ge=0, le=1, description="ask for this much signal at a time; 0 is one reading")

    def meter(self, bench: Bench) -> Meter:
        return Keithley6485(self, bench)


class Keithley6485(ScpiMeter):
    """Points carry the meter's own time stamps, so a slow host leaves gaps but shifts nothing."""

    def __init__(self, settings: KeithleySettings, bench: Bench) -> None:
        super().__init__(bench.link("picoammeter (Keithley 6485)", settings, _identity), bench.clock, "\r")
        self._settings = settings
        self._question, self._sending_s = _readings(1), 0.0
        self._zero_s: float | None = None

    def connect(self) -> None:
        if "MODEL 6485" not in (identity := self._link.ask(_identity())[0].strip()):
            raise DriverError(f"{self.name}: this is no 6485: it calls itself {identity}")

    def begin(self) -> None:
        self._set("SYST:TIME:RES")
        self._zero_s = self._link.asked_s
        super().begin()

    def end(self) -> None:
        super().end()
        self._zero_s = None

    def _set_up(self, rate_hz: float) -> float:
        self._set("*RST", "SYST:ZCH ON", "CURR:RANG 2e-9", "INIT", "SYST:ZCOR:ACQ", "SYST:ZCOR ON")
        self._set("CURR:RANG:AUTO OFF", f"CURR:RANG {self._settings.range_a:.0e}".replace("e-0", "e-"))
        mains_hz = float(self._link.ask(text_question("SYST:LFR?\r", r"\+?(?:[56]0(?:\.0*)?|[56]\.0+E\+01)"))[0])
        # Single readings must leave time for their exchange. Whole mains cycles reject hum.
        spare_s = 1 / rate_hz - (0 if self._settings.block_s else _EXCHANGE_BITS / self._settings.baud)
        cycles = min(int(spare_s * mains_hz + 1e-9), 5) if spare_s * mains_hz >= 1 else min(mains_hz / rate_hz, 1)
        cycles = max(round(cycles, 2), 0.01)
        count = max(round(self._settings.block_s * mains_hz / cycles), 1)
        self._set(f"CURR:NPLC {cycles:g}", "SYST:AZER OFF", "SENS:AVER OFF", "SENS:MED OFF", f"TRIG:COUN {count}")
        self._set("FORM:ELEM READ,TIME", "SYST:ZCH OFF")
        self._question, self._sending_s = _readings(count), count * _EXCHANGE_BITS / self._settings.baud
        return count * cycles / mains_hz if self._settings.block_s else 1 / rate_hz

    def _measure(self) -> Sampled:
        reply = self._link.ask(self._question, takes_s=self._interval_s + self._sending_s)
        numbers = [float(field) for field in reply[0].split(",")]
        full_scale = _OVER_RANGE * self._settings.range_a
        # Overflow is kept as full scale, with the signal's sign: the flat top then marks the peak as saturated.
        saturated = -full_scale if self._settings.invert else full_scale
        return [
            (self._on_rig_clock(stamp_s), amperes if abs(amperes) < _OVERFLOW else saturated)
            for amperes, stamp_s in zip(numbers[::2], numbers[1::2], strict=True)
            if abs(amperes) < _INVALID
        ]

    def _on_rig_clock(self, stamp_s: float) -> float:
        if self._zero_s is None:
            return self._link.asked_s
        asked_s = self._link.asked_s - self._zero_s
        stamp_s += _STAMP_WRAPS_S * round((asked_s - stamp_s) / _STAMP_WRAPS_S)
        slack_s = _STAMP_SLACK_S + self._link.timeout_s + self._interval_s + _STAMP_SLACK_SHARE * asked_s
        if not asked_s - slack_s <= stamp_s <= self._clock.now_s() - self._zero_s + slack_s:
            raise DriverError(f"{self.name}: its time stamp says {stamp_s:.1f} s, but the host's clock {asked_s:.1f} s")
        return self._zero_s + stamp_s


def _identity() -> Question[re.Match[str]]:
    """Byte 3 first, which drops whatever the meter was doing or about to say."""
    return text_question("\x03*IDN?\r", IDENTITY_REPLY)


def _readings(count: int) -> Question[re.Match[str]]:
    return text_question("READ?\r", rf"{_NUMBER}(?:, ?{_NUMBER}){{{2 * count - 1}}}")
