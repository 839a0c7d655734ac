"""Bytes to and from a port, through pyserial."""

import errno
import os
import re
import socket
from contextlib import suppress
from typing import Literal, Protocol

import serial
from serial.urlhandler import protocol_socket

from drivers.transport.port_settings import PortSettings

InputLine = Literal["cts", "dsr", "cd", "ri"]
OutputLine = Literal["rts", "dtr"]

# Set once: changing a port's timeout reconfigures it, which some adapters answer with a glitch.
_READ_SLICE_S = 0.02
_CHUNK_BYTES = 65536


class BytePort(Protocol):
    """An open port. Every failure is an OSError."""

    def write(self, data: bytes) -> None: ...

    def read(self, *, wait: bool) -> bytes:
        """What has come. With `wait`, gives the first byte a moment to come."""

    def sense(self, line: InputLine) -> bool: ...

    def drive(self, line: OutputLine, level: bool) -> None: ...

    def close(self) -> None: ...


class _SocketPort(protocol_socket.Serial):
    """pyserial's own counts one waiting byte at most, lets short commands linger, and sleeps 0.3 s on closing."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def in_waiting(self) -> int:
        try:
            return len(self._socket.recv(_CHUNK_BYTES, socket.MSG_PEEK))
        except BlockingIOError:
            return 0

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._socket.close()


class SerialPort:
    def __init__(self, settings: PortSettings, levels: dict[OutputLine, bool]) -> None:
        """`levels` are those of the outputs from the moment of opening, as far as the system allows."""
        try:
            if settings.port.lower().startswith("socket://"):
                if not re.fullmatch(r"socket://[^?]+:\d{1,5}(?:\?.*)?", settings.port, re.IGNORECASE):
                    raise ValueError("write it as socket://host:4001")
                self._port: serial.Serial | _SocketPort = _SocketPort()
                self._port.port = settings.port
            else:
                self._port = serial.serial_for_url(settings.port, do_not_open=True)
            self._port.baudrate = settings.baud
            self._port.bytesize = settings.data_bits
            self._port.parity = settings.parity[0].upper()
            self._port.stopbits = settings.stop_bits
            self._port.xonxoff = settings.xon_xoff
            self._port.timeout = _READ_SLICE_S
            self._port.exclusive = True
            if not settings.port.lower().startswith("rfc2217://"):  # which has a network timeout, and refuses this one
                self._port.write_timeout = max(settings.timeout_s, 2)
            for line, level in levels.items():
                self.drive(line, level)
            self._port.open()
        except Exception as error:  # pyserial lets ValueError, KeyError and termios.error through
            raise OSError(_cause(error)) from error

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, *, wait: bool) -> bytes:
        waiting = self._port.in_waiting
        if waiting or not wait:
            return self._port.read(waiting) if waiting else b""
        first = self._port.read(1)
        return first + self.read(wait=False) if first else b""

    def sense(self, line: InputLine) -> bool:
        level = bool(getattr(self._port, line))
        # On Windows pyserial ignores a failure to read the lines, so an unplugged adapter shows them all as low.
        # Asking for the number of waiting bytes does raise.
        _ = self._port.in_waiting
        return level

    def drive(self, line: OutputLine, level: bool) -> None:
        setattr(self._port, line, level)

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _cause(error: Exception) -> str:
    """On Windows pyserial gives no error number, and a port that is in use reads as one that is forbidden."""
    code = getattr(error, "errno", None)
    if windows := re.search(r"could not open port .*: (FileNotFound|Permission)Error\(", str(error)):
        code = errno.ENOENT if windows[1] == "FileNotFound" else errno.EBUSY
    if str(error).startswith("Could not configure port"):
        return "it is no serial port"
    if code in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if code == errno.ENOENT:
        return "there is no such port (`cds ports` lists them)"
    if code == errno.EACCES:
        return "permission denied (on Linux, join the group that owns the port, usually dialout)"
    return os.strerror(code) if isinstance(code, int) else str(error)
