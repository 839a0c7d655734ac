"""What all emulated devices have in common: bytes in, bytes out, on the simulated GC's clock."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable

from drivers.timing.polling import SteppedClock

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


def number_in(text: str, lowest: float, highest: float) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if lowest <= number <= highest else None
