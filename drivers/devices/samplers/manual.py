"""Injection by hand, with the Enter key as the start button."""

import os
import queue
import sys
import threading
from contextlib import suppress
from typing import TextIO

from pydantic import Field

from drivers.bench import Bench
from drivers.errors import DeviceTimeoutError, DriverError, MissingVialError
from drivers.roles import Autosampler
from drivers.settings import DriverSettings
from drivers.timing.clock import Clock
from methods.definition.conditions import Conditions

_SLICE_S = 0.1  # on Windows, Ctrl-C does not break a long wait


class ManualSettings(DriverSettings):
    wait_s: float = Field(1800, gt=0, le=86400, description="for the analyst, in real time")

    def build(self, bench: Bench) -> Autosampler:
        return ManualInjection(self.wait_s, bench.clock, sys.stdin, sys.stderr)


class ManualInjection(Autosampler):
    name = "manual injection"

    def __init__(self, wait_s: float, clock: Clock, keyboard: TextIO, screen: TextIO) -> None:
        self._wait_s = wait_s
        self._clock = clock
        self._keyboard = keyboard
        self._screen = screen
        self._typed: queue.Queue[tuple[str, float]] = queue.Queue()
        self._listener: threading.Thread | None = None
        self._vial, self._volume_ul = "", 0.0

    def prepare(self, conditions: Conditions) -> None:
        if self._listener is None:
            self._listener = threading.Thread(target=self._listen, name="keyboard", daemon=True)
            self._listener.start()

    def load(self, vial: str, volume_ul: float) -> None:
        self._vial, self._volume_ul = vial, volume_ul

    def inject(self) -> float:
        # At a console, a key pressed before the prompt is a slip. From a pipe, it is the script's answer.
        while self._keyboard and self._keyboard.isatty() and not self._typed.empty():
            self._typed.get()
        prompted_s = self._clock.now_s()
        prompt = f"Ready. Inject {self._volume_ul:g} uL of vial {self._vial!r} and press Enter (or type skip)."
        print(prompt, file=self._screen, flush=True)
        typed, pressed_s = self._await_line()
        if typed.strip().lower() == "skip":
            raise MissingVialError(f"{self.name}: the analyst skipped vial {self._vial}")
        return max(pressed_s, prompted_s)

    def make_safe(self) -> None:
        """There is nothing to move."""

    def _await_line(self) -> tuple[str, float]:
        for _ in range(max(round(self._wait_s / _SLICE_S), 1)):
            listening = self._listener is not None and self._listener.is_alive()
            try:
                return self._typed.get(timeout=_SLICE_S)
            except queue.Empty:
                if not listening:
                    raise DriverError(f"{self.name}: there is no keyboard: standard input is closed") from None
            self.while_waiting()
        raise DeviceTimeoutError(f"{self.name}: nobody injected vial {self._vial} in {self._wait_s:g} s")

    def _listen(self) -> None:
        # Unbuffered: a daemon thread that holds the buffer's lock would crash the interpreter as it exits.
        with suppress(OSError, ValueError, AttributeError):
            line = b""
            while key := os.read(self._keyboard.fileno(), 1):
                line += key
                if key == b"\n":
                    self._typed.put((line.decode(errors="replace"), self._clock.now_s()))
                    line = b""
