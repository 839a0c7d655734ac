"""The host's end of an emulated cable: a pseudo-terminal, or a TCP port on the loopback address."""

import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from simulator.errors import SimulationError

_CHUNK_BYTES = 65536


class Outlet(Protocol):
    port: str

    def fileno(self) -> int:
        """What to wait on."""

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> int:
        """Gives how many bytes were taken."""

    def close(self) -> None: ...


def listen() -> socket.socket:
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setblocking(False)
    return listener


def accept(listener: socket.socket) -> socket.socket | None:
    try:
        connection = listener.accept()[0]
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    except OSError:
        return None
    return connection


def receive(connection: socket.socket) -> bytes | None:
    """None once the other end has gone."""
    try:
        return connection.recv(_CHUNK_BYTES) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None


class SocketOutlet:
    """Serves one host at a time, as a serial port does."""

    def __init__(self, on_hang_up: Callable[[], None] = lambda: None) -> None:
        self._on_hang_up = on_hang_up
        self._listener = listen()
        self._host: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def fileno(self) -> int:
        return (self._host or self._listener).fileno()

    def read(self) -> bytes:
        if self._host is None:
            self._host = accept(self._listener)
        if self._host is None:
            return b""
        if (data := receive(self._host)) is None:
            self.hang_up()
        return data or b""

    def write(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.hang_up()
            return len(data)

    def hang_up(self) -> None:
        if self._host:
            self._host.close()
            self._host = None
            self._on_hang_up()

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


class PtyOutlet:
    """Keeps the host's side open too, so that the port outlives each host."""

    port: str
    _ours: int
    _hosts: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise SimulationError("Windows has no pseudo-terminals: use the socket transport")
        import tty

        self._ours, self._hosts = os.openpty()
        tty.setraw(self._hosts)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._hosts)

    def fileno(self) -> int:
        return self._ours

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._ours, _CHUNK_BYTES)
        return b""

    def write(self, data: bytes) -> int:
        with suppress(BlockingIOError):
            return os.write(self._ours, data)
        return 0

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._hosts)
