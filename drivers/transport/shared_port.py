"""One port, opened when it is first needed, and shared by the devices on it."""

import threading
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from drivers.errors import DriverError
from drivers.transport.port_settings import PortSettings
from drivers.transport.serial_port import BytePort, InputLine, OutputLine
from drivers.transport.traffic import Direction, TrafficLog, show

T = TypeVar("T")
OpenPort = Callable[[PortSettings, dict[OutputLine, bool]], BytePort]


class PortOwner(Protocol):
    """What a port needs of the rig that it belongs to."""

    traffic: TrafficLog | None
    open_wire: OpenPort
    emulated: bool

    def wake(self) -> None: ...

    def rest_if_idle(self) -> None: ...


class SharedPort:
    """Failures of the port are OSErrors, and close it: the next use opens it again, as after a replugged cable."""

    def __init__(self, settings: PortSettings, owner: PortOwner) -> None:
        self.settings = settings
        self.lock = threading.RLock()
        self.levels: dict[OutputLine, bool] = {}
        self._owner = owner
        self._port: BytePort | None = None
        self._users: set[object] = set()
        self._heard_at = 0.0

    @property
    def in_use(self) -> bool:
        return bool(self._users)

    def join(self, user: object) -> None:
        with self.lock:
            try:
                self._owner.wake()  # first: a stopped emulator's port may by now be somebody's terminal
                self._opened()
            except (DriverError, OSError):
                self.leave(user)
                raise
            self._users.add(user)

    def leave(self, user: object) -> None:
        with self.lock:
            self._users.discard(user)
            if not self._users:
                self._drop()
                self._owner.rest_if_idle()

    def write(self, data: bytes, *, after_silence_s: float = 0) -> None:
        if after_silence_s and not self._owner.emulated:
            time.sleep(max(self._heard_at + after_silence_s - time.perf_counter(), 0))
        self._record(">", data)
        self._use(lambda port: port.write(data))

    def read(self, *, wait: bool = True) -> bytes:
        data = self._use(lambda port: port.read(wait=wait))
        if data:
            self._heard_at = time.perf_counter()
            self._record("<", data)
        return data

    def wait_for_quiet(self, quiet_s: float) -> None:
        """Let a reply of unknown length end, since talking into it would garble a half-duplex pair."""
        deadline = time.perf_counter() + 5 * self.settings.timeout_s
        while not self._owner.emulated and time.perf_counter() < min(self._heard_at + quiet_s, deadline):
            self.read()

    def sense(self, line: InputLine) -> bool:
        return self._use(lambda port: port.sense(line))

    def drive(self, line: OutputLine, level: bool) -> None:
        self.remark(f"{line} {'on' if level else 'off'}")
        self._use(lambda port: port.drive(line, level))

    def remark(self, text: str) -> None:
        if self._owner.traffic:
            self._owner.traffic.record(self.settings.port, "#", text)

    def _record(self, direction: Direction, data: bytes) -> None:
        if self._owner.traffic:
            self._owner.traffic.record(self.settings.port, direction, show(data))

    def _opened(self) -> BytePort:
        if self._port is None:
            self._port = self._owner.open_wire(self.settings, self.levels)
        return self._port

    def _use(self, action: Callable[[BytePort], T]) -> T:
        try:
            return action(self._opened())
        except OSError as error:
            self.remark(f"port failed: {error}")
            self._drop()
            raise

    def _drop(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()
