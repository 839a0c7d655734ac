"""A cable from the host to one or more emulated devices, and what can go wrong on it."""

import time
from collections import deque
from functools import partial
from typing import Literal, get_args

from simulator.emulators.device import EmulatedDevice

LineFault = Literal["garbage", "split", "late", "bad-crc", "lost", "pulled", "restored"]
LINE_FAULTS: tuple[LineFault, ...] = get_args(LineFault)

_GARBAGE = b"\xff\x00\xfe7?\x80+1"
_SPLIT_PAUSE_S = 0.01
_LATE_SHARE = 1.5  # of the host's timeout
_MOST_UNSENT_BYTES = 1 << 20


def _misread(data: bytes) -> bytes:
    """Roughly what a receiver at half the sender's baud rate makes of it."""
    return bytes(byte >> 1 | 0x80 for byte in data[::2])


class Cable:
    """`pulled` cuts a device off until `restored`. Each other fault strikes its next reply."""

    def __init__(self, devices: dict[str, EmulatedDevice], timeout_s: float, *, per_connection: bool = False) -> None:
        """With `per_connection`, as on a network, what is on its way is lost when the host hangs up."""
        self._per_connection = per_connection
        self.devices = devices
        self.struck: list[tuple[str, LineFault]] = []
        self._timeout_s = timeout_s
        self._faults: dict[str, deque[LineFault]] = {name: deque() for name in devices}
        self._pulled: set[str] = set()
        self.wrong_baud: set[str] = set()  # the devices that are set to another rate than the host
        self._waiting: deque[tuple[float, bytes]] = deque()  # with the real time before which each must not arrive
        self.arrived = bytearray()
        for name, device in devices.items():
            device.send = partial(self._carry, name)
            device.unsent_bytes = self.arrived.__len__

    def strike(self, name: str, fault: LineFault) -> None:
        if fault == "pulled":
            self._pulled.add(name)
        elif fault == "restored":
            self._pulled.discard(name)
        else:
            self._faults[name].append(fault)

    def from_host(self, data: bytes) -> None:
        for name, device in self.devices.items():
            if name not in self._pulled:
                device.receive(_misread(data) if name in self.wrong_baud else data)

    def hang_up(self) -> None:
        if self._per_connection:
            self._waiting.clear()
            self.arrived.clear()
            for device in self.devices.values():
                device.hang_up()

    def deliver(self) -> bool:
        """Move what is due into `arrived`. True if more is on its way."""
        while self._waiting and self._waiting[0][0] <= time.perf_counter():
            self.arrived += self._waiting.popleft()[1]
        del self.arrived[_MOST_UNSENT_BYTES:]
        return bool(self._waiting)

    def _carry(self, name: str, data: bytes) -> None:
        if name in self._pulled:
            return
        data = _misread(data) if name in self.wrong_baud else data
        fault = self._faults[name].popleft() if self._faults[name] else None
        if fault:
            self.struck.append((name, fault))
        now, middle = time.perf_counter(), len(data) // 2
        if fault == "split":
            pieces = (data[:1], data[1:middle], data[max(middle, 1) :])
            self._waiting.extend((now + index * _SPLIT_PAUSE_S, piece) for index, piece in enumerate(pieces))
        elif fault == "bad-crc":  # a text reply has no CRC: there, a character becomes unreadable
            self._waiting.append((now, data[:middle] + bytes([data[middle] ^ 0x80]) + data[middle + 1 :]))
        elif fault != "lost":
            delay_s = _LATE_SHARE * self._timeout_s if fault == "late" else 0
            self._waiting.append((now + delay_s, _GARBAGE + data if fault == "garbage" else data))
        self.deliver()
