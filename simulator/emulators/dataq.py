"""A DATAQ DI-2008 digitiser."""

import struct
from collections.abc import Callable, Mapping

from simulator.emulators.device import DeviceFaults, EmulatedDigitiser, EmulatorClock, Source

_VOLTS = (0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0, 0, 50, 25, 10, 5, 2.5, 1, 0, 0)
_DIGITAL_WORD = 8
_INFO = {0: "DATAQ", 1: "2008", 2: "76", 6: "00000001"}
_BUFFER_BYTES = 65536
_SHORTEST_BURST_S = 0.02


class EmulatedDataq(EmulatedDigitiser):
    """Scans at `base_hz` / (srate x dec). What the base really is for each scan list is not known."""

    def __init__(
        self,
        clock: EmulatorClock,
        sources: Mapping[int, Source],
        digital: Callable[[float], int] = lambda time_s: 0x7F,
    ) -> None:
        super().__init__(clock, sources)
        self.digital = digital
        self.base_hz = 8000.0
        self.began_s: float | None = None
        self.power_cycle()

    def faults(self) -> DeviceFaults:
        return super().faults() | {"power-cycle": lambda _: self.power_cycle()}

    def power_cycle(self) -> None:
        self._stop()
        self._settings = {"srate": 4, "dec": 1, "ps": 0}
        self._scan_list = [0]
        self._scans = 0
        self._packet = b""

    def obey(self, command: str) -> None:
        word, *arguments = command.split(" ")
        numbers = [int(argument) for argument in arguments if argument.isdecimal()]
        if word == "stop":
            self._stop()
        elif self.began_s is not None:
            return
        elif word == "start":
            self.began_s, self._scans, self._packet = self.clock.now_s(), 0, b""
            self.clock.due_s[self._scan] = self.began_s
            return
        elif word == "info" and numbers and numbers[0] in _INFO:
            command += f" {_INFO[numbers[0]]}"
        elif word == "slist" and len(numbers) == 2 and numbers[0] <= min(len(self._scan_list), 10):
            self._scan_list[numbers[0] :] = [numbers[1]]
        elif word in self._settings and numbers:
            lowest, highest = {"srate": (4, 2232), "dec": (1, 32767), "ps": (0, 3)}[word]
            self._settings[word] = min(max(numbers[0], lowest), highest)
        self.reply(command)

    def _stop(self) -> None:
        self.began_s = None
        self.clock.due_s.pop(self._scan, None)

    def _scan(self) -> float | None:
        assert self.began_s is not None
        if self.unsent_bytes() > _BUFFER_BYTES:
            self.began_s = None
            self.send(b"stop 01")
            return None
        step_s = self._settings["srate"] * self._settings["dec"] / self.base_hz / self.clock_rate
        due = int((self.clock.now_s() - self.began_s) / step_s + 1e-6)
        times_s = [self.began_s + (scan + 0.5) * step_s for scan in range(self._scans, due)]
        self._scans = due
        counts = [
            count
            for scan in zip(*(self._counts(word, times_s) for word in self._scan_list), strict=True)
            for count in scan
        ]
        self._packet += struct.pack(f"<{len(counts)}h", *counts)
        size = 16 << self._settings["ps"]
        if whole := len(self._packet) // size * size:
            self.send(self._packet[:whole])
            self._packet = self._packet[whole:]
        return self.clock.now_s() + max(step_s * size / (2 * len(self._scan_list)), _SHORTEST_BURST_S)

    def _counts(self, word: int, times_s: list[float]) -> list[int]:
        if word == _DIGITAL_WORD:
            return [self.digital(time_s) << 8 for time_s in times_s]
        if not (range_v := _VOLTS[word >> 8 & 0xF]):
            return [0] * len(times_s)
        return [min(max(round(32768 * volts / range_v), -32768), 32767) for volts in self.volts(word & 0xFF, times_s)]
