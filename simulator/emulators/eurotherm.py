"""A Eurotherm 2400 with its programmer, on Modbus RTU."""

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.devices.controllers.modbus import with_crc
from simulator.emulators.device import DeviceFaults, EmulatedDevice, EmulatorClock

_WIDE = 0x8000
_PROGRAMS, _PROGRAM_WORDS = 8192, 136
_RESET, _RUN, _HOLD, _COMPLETE = 1, 2, 4, 16
_TEMPERATURES = {1, 2, 3, 5, 24, 25, 35, 111, 112, 163}
_READ_ONLY = {1, 5, 29, 56, 75, 107, 122, 163, 211, 258, *range(516, 532), 12550}
_PARAMETERS = {*_TEMPERATURES, *_READ_ONLY, 22, 23, 164, 165, 166, 273, 274, 279}
_REQUEST_BYTES = {3: 8, 4: 8, 6: 8, 7: 4, 8: 8}
_SECONDS_PER_BASE = {0: 1, 1: 60, 2: 3600}


class _RefusedError(Exception):
    """With the Modbus code."""


@dataclass(frozen=True)
class Zone:
    """What the controller heats."""

    temperature_c: Callable[[], float]
    hold: Callable[[float], None]
    follow: Callable[[Sequence[float], Sequence[float]], None] | None = None  # None: no programmer is fitted


class EmulatedEurotherm(EmulatedDevice):
    """`words` holds the parameters in real units: degrees and seconds."""

    def __init__(self, clock: EmulatorClock, address: int, zone: Zone) -> None:
        super().__init__(clock)
        self._address = address
        self._zone = zone
        self.resets_at_end = False  # the sources differ on what end type 0 means
        self._heard = b""
        self._corners: tuple[list[float], list[float]] = ([0], [0])
        self._run_began_s = self._held_at_s = 0.0
        self.words: dict[int, float] = defaultdict(float, {2: 25, 22: 1, 23: _RESET, 107: 0x0304, 122: 0x2480})
        self.words.update({111: 450, 112: -100, 211: 16, 517: 4 if zone.follow else 0, 520: 1, 525: 1})
        self.writes = 0

    def faults(self) -> DeviceFaults:
        """It keeps its setpoint through a power cut, and is taken to be configured to reset its program."""
        return {"power-cycle": lambda _: self._command(_RESET), "changed-setpoint": self._change_setpoint}

    def _change_setpoint(self, setpoint_c: float | None) -> None:
        self.words[2] = self.words[2] / 2 if setpoint_c is None else setpoint_c
        if self.words[23] == _RESET:
            self._zone.hold(self.words[2])

    def receive(self, data: bytes) -> None:
        """A pty keeps no pauses, so frames are found by their length and CRC."""
        self._heard += data
        for at in range(len(self._heard) - 3):
            function, rest = self._heard[at + 1], self._heard[at:]
            length = 9 + rest[6] if function == 16 and len(rest) > 6 else _REQUEST_BYTES.get(function, 0)
            if 0 < length <= len(rest) and with_crc(rest[: length - 2]) == rest[:length]:
                self._heard = b""
                self._serve(rest[: length - 2])
                self.receive(rest[length:])
                return
        self._heard = self._heard[-264:]

    def _serve(self, request: bytes) -> None:
        if request[0] not in (self._address, 0):
            return
        try:
            reply = request[:2] + self._answer(request[1], request[2:])
        except _RefusedError as refusal:
            reply = bytes([request[0], request[1] | 0x80, refusal.args[0]])
        if request[0]:
            self.send(with_crc(reply))

    def _answer(self, function: int, data: bytes) -> bytes:
        if function == 7:
            return bytes([int(self._value(75)) & 0xFF])
        if function == 8:
            return data
        address, count = struct.unpack(">HH", data[:4])
        if function == 6:
            if address >= _WIDE or not self._exists(address):
                raise _RefusedError(2)
            self._write(address, data[2:4])
            return data
        step = 2 if address >= _WIDE else 1
        if not 1 <= count <= 125 or address % step or count % step or address + count > 0x10000:
            raise _RefusedError(2)
        if function == 16:
            if len(data) != 5 + 2 * count:
                raise _RefusedError(3)
            for offset in range(0, count, step):
                self._write(address + offset, data[5 + 2 * offset : 5 + 2 * (offset + step)])
            return data[:4]
        return bytes([2 * count]) + b"".join(self._read(address + offset) for offset in range(0, count, step))

    def _exists(self, word: int) -> bool:
        programs_end = _PROGRAMS + _PROGRAM_WORDS * (self.words[517] + 1)
        return word in _PARAMETERS or (bool(self.words[517]) and _PROGRAMS <= word < programs_end)

    def _format(self, word: int) -> str:
        """Float, time or integer: in a segment, that depends on its kind."""
        if not _PROGRAMS <= word < _PROGRAMS + 21 * _PROGRAM_WORDS:
            return "F" if word in _TEMPERATURES else "I"
        segment, offset = divmod((word - _PROGRAMS) % _PROGRAM_WORDS, 8)
        if offset == 2 and segment:
            return "F" if self.words[word - 2] == 1 else "T"
        return "F" if offset == 1 else "I"

    def _read(self, address: int) -> bytes:
        word = address if address < _WIDE else (address - _WIDE) // 2
        value, kind = self._value(word), self._format(word)
        if address < _WIDE:
            return (round(value * 10 ** self.words[525] if kind == "F" else value) & 0xFFFF).to_bytes(2, "big")
        if kind == "I":
            return struct.pack(">HH", int(value) & 0xFFFF, 0x8000)
        return struct.pack(">f", value) if kind == "F" else (round(1000 * value) % 2**32).to_bytes(4, "big")

    def _write(self, address: int, data: bytes) -> None:
        word = address if address < _WIDE else (address - _WIDE) // 2
        kind = self._format(word)
        if address < _WIDE or kind == "I":
            value = int.from_bytes(data[:2], "big", signed=True) / (10 ** self.words[525] if kind == "F" else 1)
        else:
            value = struct.unpack(">f", data)[0] if kind == "F" else int.from_bytes(data, "big") / 1000
        out_of_limits = word == 2 and not self.words[112] <= value <= self.words[111]
        if word in _READ_ONLY or out_of_limits or not math.isfinite(value):
            raise _RefusedError(3)
        if not self._exists(word):
            return  # looks successful, as on the real one
        self.writes += 1
        if word == 23:
            self._command(int(value))
        else:
            self.words[word] = value
        if word == 2 and self.words[23] == _RESET:
            self._zone.hold(value)

    def _value(self, word: int) -> float:
        if word == 1:
            return self._zone.temperature_c()
        if word in (5, 163):
            in_program = self.words[23] != _RESET
            return float(np.interp(self._elapsed_s(), *self._corners)) if in_program else self.words[2]
        if word == 75:
            return int(self.words[75]) | bool(self.words[273]) << 4 | (self.words[23] == _COMPLETE) << 9
        return self.words.get(word, 0)

    def _elapsed_s(self) -> float:
        return (self._held_at_s if self.words[23] == _HOLD else self.clock.now_s()) - self._run_began_s

    def _command(self, state: int) -> None:
        before, now_s = self.words[23], self.clock.now_s()
        if state not in (_RESET, _RUN, _HOLD):
            raise _RefusedError(3)
        if state == _RESET:
            self.clock.due_s.pop(self._finish, None)
            self._zone.hold(self.words[2])
        elif state == _HOLD and before == _RUN:
            self.clock.due_s.pop(self._finish, None)
            self._zone.hold(self._value(5))
            self._held_at_s = now_s
        elif state == _RUN and before in (_RESET, _HOLD) and self._zone.follow:
            done_s = self._elapsed_s() if before == _HOLD else 0
            if before == _RESET:
                self._corners = self._stored_program()
            self._run_began_s = now_s - done_s
            times = [done_s, *(time_s for time_s in self._corners[0] if time_s > done_s)]
            self._zone.follow([time_s - done_s for time_s in times], np.interp(times, *self._corners).tolist())
            self.clock.due_s[self._finish] = self._run_began_s + times[-1]
        else:
            return
        self.words[23] = state

    def _finish(self) -> None:
        self.words[23] = _RESET if self.resets_at_end else _COMPLETE
        if self.resets_at_end:
            self._zone.hold(self.words[2])

    def _stored_program(self) -> tuple[list[float], list[float]]:
        header = _PROGRAMS + _PROGRAM_WORDS * int(self.words[22])
        times, temperatures = [0.0], [self.words[2] if self.words[520] else self._zone.temperature_c()]
        for segment in range(1, int(self.words[211]) + 1):
            kind, target_c, pace = (self.words[header + 8 * segment + offset] for offset in range(3))
            if kind == 1:
                base_s = _SECONDS_PER_BASE.get(int(self.words[header + 2]), 1)
                pace = abs(target_c - temperatures[-1]) / pace * base_s if pace > 0 else 0
            elif kind not in (2, 3, 4):
                break
            times.append(times[-1] + (1e-3 if kind == 4 else max(pace, 1e-3)))
            temperatures.append(temperatures[-1] if kind == 3 else target_c)
        return times, temperatures
