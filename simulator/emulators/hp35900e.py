"""An HP/Agilent 35900E dual-channel interface."""

import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from simulator.emulators.device import DeviceFaults, EmulatedDigitiser, EmulatorClock, Source

_VOLTS_PER_COUNT, _ZERO_V = 1e-8, -0.02285
_HIGHEST_COUNT = 2**27  # about 1.32 V. The real limit is not known, nor are the next two
_BUFFER_VALUES = 4000
_PERIODS_MS = (10, 20, 50, 100, 200, 500, 1000)


@dataclass
class _Channel:
    period_ms: int = 1000
    format: str = "DEC"
    per_read: int = 20
    began_s: float | None = None
    made: int = 0
    buffer: deque[int] = field(default_factory=deque)


class EmulatedHp35900e(EmulatedDigitiser):
    """Knows the commands for values. Those for runs and timetables are ignored."""

    command_ending = re.compile(rb"\n")
    reply_ending = "\n"

    def __init__(self, clock: EmulatorClock, sources: Mapping[int, Source]) -> None:
        super().__init__(clock, sources)
        self.periods_ms: tuple[int, ...] = _PERIODS_MS
        self.power_cycle()

    def faults(self) -> DeviceFaults:
        return super().faults() | {"power-cycle": lambda _: self.power_cycle()}

    def power_cycle(self) -> None:
        self._channels = {"A": _Channel(), "B": _Channel()}
        self._powered_s = self.clock.now_s()

    def obey(self, command: str) -> None:
        if command == "SYID":
            self.reply("SYID HP35900E, Rev E.02.04.32")
        elif found := re.fullmatch(r"([AB])V(\w\w)(?: (.*))?", command):
            self._sample(found[1])
            if (answer := self._carry_out(self._channels[found[1]], found[2], found[3] or "")) is not None:
                self.reply(f"{command[:4]} {answer}")

    def _carry_out(self, channel: _Channel, order: str, argument: str) -> str | None:
        if order == "SS":
            unit_ms = int(1000 * (self.clock.now_s() - self._powered_s) * self.clock_rate + 1e-6)
            state = "OFF, 14" if channel.began_s is None else "ON, 0"
            return f"{state}, 5, {len(channel.buffer)}, {unit_ms}"
        if order == "RD":
            values = [channel.buffer.popleft() for _ in range(min(channel.per_read, len(channel.buffer)))]
            text = "".join(f"{v:08X}" for v in values) if channel.format == "HEX" else ",".join(map(str, values))
            return f"{channel.format}, {len(values):03d};{text}"
        if order == "SL" and argument == "?":
            return str(channel.period_ms)
        if order == "SL" and channel.began_s is None and argument in map(str, self.periods_ms):
            channel.period_ms = int(argument)
        elif order == "DF" and (found := re.fullmatch(r"(DEC|HEX), (\d{1,3})", argument)):
            channel.format, channel.per_read = found[1], int(found[2])
        elif order == "ST" and channel.began_s is None:
            channel.began_s, channel.made = self.clock.now_s(), 0
            self.clock.due_s[self._keep_sampling] = self.clock.now_s()
        elif order == "SP":
            channel.began_s = None
        elif order == "CL":
            channel.buffer.clear()
        return None

    def _keep_sampling(self) -> float | None:
        """The simulated GC keeps no history, so its signal is taken as time passes."""
        for letter in self._channels:
            self._sample(letter)
        running = any(channel.began_s is not None for channel in self._channels.values())
        return self.clock.now_s() + 1 if running else None

    def _sample(self, letter: str) -> None:
        channel = self._channels[letter]
        if channel.began_s is None:
            return
        step_s = channel.period_ms / 1000 / self.clock_rate
        due = int((self.clock.now_s() - channel.began_s) / step_s + 1e-6)
        kept = range(channel.made, min(due, channel.made + _BUFFER_VALUES - len(channel.buffer)))
        channel.made = due
        for volts in self.volts("AB".index(letter), [channel.began_s + (index + 0.5) * step_s for index in kept]):
            channel.buffer.append(min(max(round((volts - _ZERO_V) / _VOLTS_PER_COUNT), 0), _HIGHEST_COUNT))
