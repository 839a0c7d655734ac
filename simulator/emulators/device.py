"""What all emulated devices have in common: bytes in, bytes out, on the simulated GC's clock."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

from drivers.timing.polling import SteppedClock

Source = Callable[[Sequence[float]], list[float]]  # amperes or volts at these clock times
DeviceFaults = dict[str, Callable[[float | None], None]]  # by name, what causes each; None stands for a typical size

_LONGEST_COMMAND = 256


class EmulatorClock(SteppedClock):
    """`led` while a host steps it. A device then answers at once, since the host waits with time stopped."""

    led = True

    def later(self, seconds: float, action: Callable[[], object]) -> None:
        def once() -> None:
            action()

        self.due_s[once] = self.now_s() + seconds


class EmulatedDevice(ABC):
    def __init__(self, clock: EmulatorClock) -> None:
        self.clock = clock
        self.send: Callable[[bytes], None] = lambda data: None  # until a cable is plugged in
        self.unsent_bytes: Callable[[], int] = lambda: 0

    @abstractmethod
    def receive(self, data: bytes) -> None: ...

    def faults(self) -> DeviceFaults:
        return {}

    def hang_up(self) -> None:  # noqa: B027
        """The host has closed a network connection."""


class TextDevice(EmulatedDevice):
    command_ending = re.compile(rb"\r")
    reply_ending = "\r"

    def __init__(self, clock: EmulatorClock) -> None:
        super().__init__(clock)
        self._unfinished = b""

    def receive(self, data: bytes) -> None:
        *commands, rest = self.command_ending.split(self._unfinished + data)
        self._unfinished = rest[-_LONGEST_COMMAND:]
        for command in commands:
            if text := command[-_LONGEST_COMMAND:].decode("ascii", "replace").strip():
                self.obey(text)

    @abstractmethod
    def obey(self, command: str) -> None: ...

    def reply(self, *lines: str, after_s: float = 0) -> None:
        data = "".join(line + self.reply_ending for line in lines).encode("ascii", "replace")
        if after_s and not self.clock.led:
            self.clock.later(after_s, lambda: self.send(data))
        else:
            self.send(data)


class EmulatedDigitiser(TextDevice, ABC):
    """Samples its inputs on a clock of its own."""

    def __init__(self, clock: EmulatorClock, sources: Mapping[int, Source]) -> None:
        super().__init__(clock)
        self._sources = sources
        self.clock_rate = 1.0
        self.offset_v = 0.0

    def faults(self) -> DeviceFaults:
        return {
            "slow-clock": lambda pct: setattr(self, "clock_rate", 1 - min(size(pct, 0.2), 50) / 100),
            "offset": lambda mv: setattr(self, "offset_v", size(mv, 1) / 1000),
        }

    def volts(self, channel: int, times_s: Sequence[float]) -> list[float]:
        source = self._sources.get(channel)
        return [each + self.offset_v for each in (source(times_s) if source and times_s else [0.0] * len(times_s))]


def size(given: float | None, typical: float) -> float:
    return typical if given is None else given


def number_in(text: str, lowest: float, highest: float) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if lowest <= number <= highest else None
