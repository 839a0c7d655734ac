"""The two SCPI meters: a Keithley 6485 picoammeter and an HP 34401A voltmeter."""

import math
import re
from abc import abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from typing import ClassVar

from simulator.emulators.device import DeviceFaults, EmulatorClock, Source, TextDevice, number_in, size

MAINS_HZ = 60
_OVERFLOW = 9.9e37
_SWITCH = {"ON": 1, "1": 1, "OFF": 0, "0": 0, "ONCE": 0}
_AMMETER_OFFSET_A = 3e-13  # what the zero correction is for


class _ScpiMeter(TextDevice):
    """Knows the short forms of the commands that the makers' manuals and other programs were seen to use."""

    identity: ClassVar[str]
    numbers: ClassVar[Mapping[str, tuple[float, float, float]]]  # default, lowest, highest
    switches: ClassVar[dict[str, int]]
    offset_unit: ClassVar[float]  # a picoampere or a millivolt

    def __init__(self, clock: EmulatorClock, source: Source) -> None:
        super().__init__(clock)
        self._source = source
        self._errors: deque[str] = deque(maxlen=10)
        self.settings: dict[str, float] = {}
        self._reset()

    def faults(self) -> DeviceFaults:
        return {"offset": lambda value: self._add_offset(size(value, 1)), "power-cycle": lambda _: self.power_cycle()}

    def power_cycle(self) -> None:
        self._reset()
        self._errors.clear()

    def _add_offset(self, value: float) -> None:
        source = self._source
        self._source = lambda times_s: [each + value * self.offset_unit for each in source(times_s)]

    def obey(self, command: str) -> None:
        header, _, argument = command.upper().lstrip(":").partition(" ")
        argument = argument.strip()
        if header == "*IDN?":
            self.reply(self.identity)
        elif header == "SYST:ERR?":
            self.reply(self._errors.popleft() if self._errors else '+0,"No error"')
        elif header == "READ?":
            self._read()
        elif header == "*RST":
            self._reset()
        elif header == "*CLS":
            self._errors.clear()
        elif header.endswith("?") and (value := self.settings.get(header[:-1])) is not None:
            self.reply(f"{value:.0f}" if header[:-1] in self.switches else f"{value:+.8E}")
        elif header in self.switches:
            self._keep(header, _SWITCH.get(argument))
        elif header in self.numbers:
            self._keep(header, number_in(argument, *self.numbers[header][1:]))
        elif not self._obey_own(header, argument):
            self._errors.append('-113,"Undefined header"')

    def _keep(self, header: str, value: float | None) -> None:
        if value is None:
            self._errors.append('-222,"Data out of range"')
        else:
            self.settings[header] = value
            if header.endswith(":RANG"):
                self.settings[f"{header}:AUTO"] = 0

    def _reset(self) -> None:
        self.settings = {header: limits[0] for header, limits in self.numbers.items()} | self.switches

    @abstractmethod
    def _obey_own(self, header: str, argument: str) -> bool: ...

    @abstractmethod
    def _read(self) -> None: ...


class EmulatedKeithley(_ScpiMeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 6485,0000000,C01   Jun 23 2010 12:22:00/A02  /H"
    command_ending = re.compile(rb"[\r\n]")
    offset_unit = 1e-12
    numbers: ClassVar = {"CURR:RANG": (2e-4, 0, 2.1e-2), "CURR:NPLC": (5, 0.01, 5), "TRIG:COUN": (1, 1, 2500)}
    switches: ClassVar = {
        "SYST:ZCH": 1,
        "SYST:ZCOR": 0,
        "CURR:RANG:AUTO": 1,
        "SYST:AZER": 1,
        "DISP:ENAB": 1,
        "SENS:AVER": 0,
        "SENS:MED": 0,
    }

    def __init__(self, clock: EmulatorClock, source: Source) -> None:
        super().__init__(clock, source)
        self._zero_s = clock.now_s()
        self._last_a = self._correction_a = 0.0

    def receive(self, data: bytes) -> None:
        *aborted, rest = re.split(rb"[\x03\x18]", data)
        for part in aborted:
            super().receive(part)
            self._unfinished = b""
        super().receive(rest)

    def _reset(self) -> None:
        super()._reset()
        self._elements = ["READ", "UNIT", "TIME", "STAT"]

    def _obey_own(self, header: str, argument: str) -> bool:
        elements = argument.replace(" ", "").split(",")
        if header == "SYST:LFR?":
            self.reply(str(MAINS_HZ))
        elif header == "SYST:TIME:RES":
            self._zero_s = self.clock.now_s()
        elif header == "INIT":
            self._last_a = self._amperes([self.clock.now_s()])[0]
        elif header == "SYST:ZCOR:ACQ":
            self._correction_a = self._last_a
        elif header == "FORM:ELEM" and set(elements) <= {"READ", "UNIT", "TIME", "STAT"}:
            self._elements = elements
        else:
            return False
        return True

    def _amperes(self, times_s: Sequence[float]) -> list[float]:
        offset_a = _AMMETER_OFFSET_A - self._correction_a * self.settings["SYST:ZCOR"]
        inputs = [0.0] * len(times_s) if self.settings["SYST:ZCH"] else self._source(times_s)
        highest_a = 1.05 * (2e-2 if self.settings["CURR:RANG:AUTO"] else _next_range(self.settings["CURR:RANG"], 2e-9))
        return [amperes + offset_a if abs(amperes) <= highest_a else _OVERFLOW for amperes in inputs]

    def _read(self) -> None:
        step_s, count = self.settings["CURR:NPLC"] / MAINS_HZ, int(self.settings["TRIG:COUN"])
        times_s = [self.clock.now_s() + index * step_s for index in range(count)]
        fields = []
        for time_s, amperes in zip(times_s, self._amperes(times_s), strict=True):
            if "READ" in self._elements:
                fields.append(f"{amperes:+.6E}" + "A" * ("UNIT" in self._elements))
            if "TIME" in self._elements:
                fields.append(f"{(time_s - self._zero_s) % 100_000:+.6E}")
            if "STAT" in self._elements:
                status = (amperes == _OVERFLOW) + 512 * self.settings["SYST:ZCH"] + 1024 * self.settings["SYST:ZCOR"]
                fields.append(f"{status:+.6E}")
        self.reply(",".join(fields), after_s=count * step_s)


class EmulatedHp34401a(_ScpiMeter):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    command_ending = re.compile(rb"\n")
    reply_ending = "\r\n"
    numbers: ClassVar = {
        "VOLT:RANG": (10, 0, 1000),
        "VOLT:NPLC": (10, 0.02, 100),
        "TRIG:DEL": (0, 0, 3600),
        "SAMP:COUN": (1, 1, 50000),
    }
    switches: ClassVar = {"VOLT:RANG:AUTO": 1, "ZERO:AUTO": 1, "INP:IMP:AUTO": 0, "DISP": 1}
    offset_unit = 1e-3
    remote = False

    def power_cycle(self) -> None:
        super().power_cycle()
        self.remote = False

    def _obey_own(self, header: str, argument: str) -> bool:
        if header in ("SYST:REM", "SYST:LOC"):
            self.remote = header == "SYST:REM"
        elif header == "FUNC?":
            self.reply('"VOLT"')
        elif header == "CONF:VOLT:DC":
            self._reset()
            if (volts := argument.partition(",")[0].strip()) not in ("", "DEF"):
                self._keep("VOLT:RANG", number_in(volts, 0, 1000))
        else:
            return (header, argument) == ("TRIG:SOUR", "IMM")
        return True

    def _read(self) -> None:
        if not self.remote:
            self._errors.append('+550,"Command not allowed in local"')
            return
        integration_s = self.settings["VOLT:NPLC"] / MAINS_HZ
        step_s, count = self.settings["TRIG:DEL"] + integration_s, int(self.settings["SAMP:COUN"])
        volts = self._source([self.clock.now_s() + (index + 1) * step_s - integration_s / 2 for index in range(count)])
        highest_v = 1000 if self.settings["VOLT:RANG:AUTO"] else 1.2 * _next_range(self.settings["VOLT:RANG"], 0.1)
        readings = (each if abs(each) <= highest_v else math.copysign(_OVERFLOW, each) for each in volts)
        self.reply(",".join(f"{reading:+.8E}" for reading in readings), after_s=count * step_s)


def _next_range(wanted: float, lowest: float) -> float:
    return float(lowest * 10 ** math.ceil(math.log10(max(wanted, lowest) / lowest) - 1e-9))
