"""The clock of an emulated rig: time passes there only when the host says so, and so a slow host misses nothing.

The host connects to the clock port and sends its own time, as a big-endian double, whenever that moves. The emulator
brings its devices up to that time and echoes the eight bytes. While no host is connected, the emulator runs free.
"""

import socket
import struct
import time

from drivers.errors import DriverError
from drivers.timing.polling import SteppedClock

TICK = struct.Struct(">d")

_STOPPED = "the emulator that wrote this rig file has stopped: run `cds emulate` again"
_TIMEOUT_S, _RETRY_AFTER_S = 20, 1
_ROUNDING_S = 1e-8
_SHORTEST_PAUSE_S = 0.002
_MOST_CATCH_UP_S = 0.25


class EmulatedClock(SteppedClock):
    """Runs at most `speed` times as fast as real time."""

    def __init__(self, port: int, speed: float) -> None:
        super().__init__()
        self._port = port
        self._speed = speed
        self._socket: socket.socket | None = None
        self._paced_until = self._announced_s = 0.0
        self._lost_at = float("-inf")

    def attach(self) -> None:
        self._paced_until = time.perf_counter()
        if self._paced_until - self._lost_at < _RETRY_AFTER_S:  # or each device in turn would sit out the timeout
            raise DriverError(_STOPPED)
        try:
            self._socket = socket.create_connection(("127.0.0.1", self._port), timeout=_TIMEOUT_S)
        except OSError as error:
            raise self._lose() from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._announce(self._socket)

    def detach(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _move_to(self, time_s: float) -> None:
        now = time.perf_counter()
        self._paced_until = max(self._paced_until, now - _MOST_CATCH_UP_S) + (time_s - self._now_s) / self._speed
        if self._paced_until - now > _SHORTEST_PAUSE_S:
            time.sleep(self._paced_until - now)
        self._now_s = time_s
        if self._socket is not None and time_s - self._announced_s > _ROUNDING_S:
            self._announce(self._socket)

    def _announce(self, connection: socket.socket) -> None:
        tick, echoed = TICK.pack(self._now_s), b""
        try:
            connection.sendall(tick)
            while not echoed.endswith(tick):  # Ctrl-C can leave an earlier echo unread
                if not (fresh := connection.recv(4096)):
                    raise ConnectionResetError
                echoed += fresh
        except OSError as error:
            raise self._lose() from error
        self._announced_s = self._now_s

    def _lose(self) -> DriverError:
        self.detach()
        self._lost_at = time.perf_counter()
        return DriverError(_STOPPED)
