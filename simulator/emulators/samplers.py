"""What injects: a SIELC sampler, VICI valves, or the sampler of a GC that runs its own method."""

import re
from collections.abc import Callable, Sequence
from itertools import cycle

from drivers.errors import InjectionUncertainError, MissingVialError
from simulator.emulators.device import EmulatorClock, TextDevice
from simulator.emulators.machine import Machine

_CYCLE = ((11, 2.0), (12, 1.0), (13, 2.0), (14, 0.5))  # states and their seconds, which the protocol does not give
_FINISHING_S, _WASH_S, _RECOVERY_S = 1.0, 4.0, 1.0
_NO_TRAY, _SYRINGE = 1, 16
_VALVE_MOVE_S = 0.1
_START_PULSE_S = 0.12
_ANALYST_S = 20


class EmulatedSielc(TextDevice):
    """The protocol knows no missing vial, so an empty position is reported as its nearest fault, "no tray"."""

    def __init__(
        self, clock: EmulatorClock, load: Callable[[int], None], inject: Callable[[], None], tray_size: int = 40
    ) -> None:
        super().__init__(clock)
        self._load, self._inject = load, inject
        self._limits = {"B4": (1, tray_size), "B5": (1, 4000), "B6": (0, 600_000), "B7": (0, 45), "B8": (0, 99)}
        self.values = {"B1": 0, "B2": 0, "B3": 0, "B4": 1, "B5": 1, "B6": 1000, "B7": 0, "B8": 1}
        self._ahead: list[tuple[int, float]] = []

    def obey(self, command: str) -> None:
        if not (found := re.fullmatch(r">1 (\w{2,3})(?:\?|=(\d+))", command)):
            return
        name, value = found[1], None if found[2] is None else int(found[2])
        if name == "A1":
            self.reply('<1 A1/"EMULATED"')
        elif name not in self.values or (value is not None and not self._write(name, value)):
            self.reply(f"<1 {name}!NotReady")
        else:
            self.reply(
                f"<1 B2={self.values[name]:08b}"
                if name == "B2" and self.values[name]
                else f"<1 {name}={self.values[name]}"
            )

    def _write(self, name: str, value: int) -> bool:
        if name == "B3" and value == 0:
            self.values["B2"] = 0
            self._begin([(101, _RECOVERY_S)])
        elif name == "B3" and value in (1, 2) and self.values["B1"] == 0:
            injection = [*_CYCLE, (15, self.values["B6"] / 1000), (16, _FINISHING_S)]
            self._begin(injection if value == 1 else [(21, _WASH_S * self.values["B8"])])
        elif name not in self._limits or not self._limits[name][0] <= value <= self._limits[name][1]:
            return False
        self.values[name] = value
        return True

    def _begin(self, states: list[tuple[int, float]]) -> None:
        self.values["B1"], lasts_s = states[0]
        self._ahead = states[1:]
        self.clock.due_s[self._next_state] = self.clock.now_s() + lasts_s

    def _next_state(self) -> float | None:
        state, lasts_s = self._ahead.pop(0) if self._ahead else (0, 0)
        try:
            if state == 12:
                self._load(self.values["B4"])
            elif state == 15:
                self._inject()
        except (MissingVialError, InjectionUncertainError) as error:
            self.values |= {"B1": 100, "B2": _NO_TRAY if isinstance(error, MissingVialError) else _SYRINGE}
            return None
        self.values["B1"] = state
        return self.clock.now_s() + lasts_s if state else None


class EmulatedVici(TextDevice):
    """A universal actuator: a selector if it has `ports`, or else a two-position valve."""

    def __init__(
        self,
        clock: EmulatorClock,
        address: str = "",
        *,
        ports: int = 0,
        on_move: Callable[[str], None] = lambda position: None,
    ) -> None:
        super().__init__(clock)
        self._address = address
        self._on_move = on_move
        self._positions = [str(number) for number in range(1, ports + 1)] or ["A", "B"]
        self._selector = bool(ports)
        self.position = self._positions[0]
        self.modes = {"IFM": 0, "LG": 0}
        self.stalled = False

    def obey(self, command: str) -> None:
        command = command.upper().removeprefix("/")
        if not command.startswith((self._address, "*")):
            return
        if not (
            found := re.fullmatch(
                r"(CP|GO|CW|CC|TO|HM|NP|AM|IFM|LG)(\w*)",
                command.removeprefix("*" if command[0] == "*" else self._address),
            )
        ):
            return
        letters, value = found[1], found[2]
        if letters == "CP":
            self.reply(self._report(self.position))
        elif letters in ("NP", "AM"):
            number = len(self._positions) if letters == "NP" else 3 if self._selector else 1
            self.reply(f"{letters} = {number}" if self.modes["LG"] else f"{letters}{number}")
        elif letters in self.modes:
            self.modes[letters] = int(value) if value in ("0", "1", "2") else self.modes[letters]
            if self.modes["IFM"]:
                self.reply(f"{letters}{self.modes[letters]}")
        else:
            self._move(letters, value)

    def _report(self, position: str) -> str:
        if self.modes["LG"]:
            return f"Position is  = {position}" if self._selector else f'Position is "{position}"'
        return f"CP{position.zfill(2) if self._selector else position}"

    def _move(self, letters: str, value: str) -> None:
        following = self._positions[(self._positions.index(self.position) + 1) % len(self._positions)]
        named = {"HM": self._positions[0]} | ({} if self._selector else {"CW": "A", "CC": "B"})
        target = value.lstrip("0") or named.get(letters, following)
        if target not in self._positions:
            return
        if target != self.position and not self.stalled:
            self.clock.later(_VALVE_MOVE_S, lambda: self._arrive(target))
        if self.modes["IFM"]:
            self.reply(letters + value if value else self._report(target), after_s=_VALVE_MOVE_S)

    def _arrive(self, position: str) -> None:
        if position != self.position:
            self.position = position
            self._on_move(position)


class OwnSampler:
    """A GC that runs its method and its list of vials by itself, over and over, for as long as `watched` is true."""

    def __init__(self, machine: Machine, positions: Sequence[int], watched: Callable[[], bool]) -> None:
        self._machine = machine
        self._positions = cycle(positions)
        self._watched = watched
        self._injected_s = float("-inf")
        self._ready_s: float | None = None
        self._running = False
        machine.gc.apply_method()
        machine.clock.due_s[self._step] = machine.clock.now_s()

    def starting(self, time_s: float) -> bool:
        return 0 <= time_s - self._injected_s < _START_PULSE_S

    @property
    def ready(self) -> bool:
        return self._ready_s is not None

    def digital(self, time_s: float) -> int:
        """Input 0 is pulled low by the start relay, and input 1 is high when ready."""
        return 0x7C | (not self.starting(time_s)) | self.ready << 1

    def _step(self) -> float:
        gc, now_s = self._machine.gc, self._machine.clock.now_s()
        program = gc.conditions.oven
        if self._running:
            self._running = False
            gc.apply_method()
        elif abs(gc.oven_c() - program.initial_c) > 0.1:
            self._ready_s = None
        elif self._ready_s is None or not self._watched():
            self._ready_s = now_s
        elif now_s - self._ready_s >= 60 * program.equilibration_min + _ANALYST_S:
            self._machine.inject_from(next(self._positions))
            gc.start_program()
            self._injected_s, self._ready_s, self._running = now_s, None, True
            return now_s + program.duration_s
        return now_s + 1
