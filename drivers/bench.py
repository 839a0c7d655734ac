"""What the devices of one rig have in common: the clock, the limits, the ports and the traffic log."""

import os
import re
from collections.abc import Callable
from typing import TypeVar, cast

from drivers.limits import Limits
from drivers.timing.clock import Clock
from drivers.timing.emulated_clock import EmulatedClock
from drivers.transport.connection import Link, Question
from drivers.transport.http_connection import HttpConnection
from drivers.transport.port_settings import PortSettings
from drivers.transport.serial_port import SerialPort
from drivers.transport.shared_port import OpenPort, SharedPort
from drivers.transport.traffic import TrafficLog

T = TypeVar("T")


class Bench:
    """What the devices of one rig share: the clock, the limits, the ports and the traffic log."""

    def __init__(
        self,
        clock: Clock,
        limits: Limits,
        *,
        traffic: TrafficLog | None = None,
        open_wire: OpenPort = SerialPort,
        emulated: bool = False,
    ) -> None:
        self.clock = clock
        self.limits = limits
        self.traffic = traffic
        self.open_wire = open_wire
        self.emulated = emulated  # such ports have no baud rate, and need no pauses
        self._ports: dict[str, SharedPort] = {}
        self._connections: list[HttpConnection] = []
        self._occupants: dict[str, dict[str | None, str]] = {}
        self._shared: dict[tuple[type, str], object] = {}
        self._detectors = 0
        self._awake = False

    @property
    def ports(self) -> tuple[str, ...]:
        return (*self._ports, *(connection.url.lower() for connection in self._connections))

    def claim(self, label: str, settings: PortSettings, address: str | None = None) -> SharedPort:
        """Devices can share a port if each has an `address`."""
        occupants = self._occupants.setdefault(_port_key(settings), {})
        for taken, other in occupants.items():
            if None in (taken, address):
                raise ValueError(f"{settings.port} is already the port of the {other}")
            if taken == address:
                raise ValueError(f"address {address} on {settings.port} is already that of the {other}")
        occupants[address] = label
        port = self._ports.setdefault(_port_key(settings), SharedPort(settings, self))
        if port.settings.framing != settings.framing:
            raise ValueError(f"{settings.port} is set both to {port.settings.framing} and to {settings.framing}")
        return port

    def link(
        self,
        label: str,
        settings: PortSettings,
        roll_call: Callable[[], Question[object]],
        *,
        address: str | None = None,
        silence_s: float = 0,
    ) -> Link:
        """Claim the port for a device that answers questions. `silence_s` is kept before each request."""
        port = self.claim(label, settings, address)
        name = f"{label} on {settings.port}" + (f", address {address}" if address else "")
        return Link(name, port, self.clock, roll_call, timeout_s=settings.timeout_s, silence_s=silence_s)

    def http(self, label: str, host: str, timeout_s: float) -> HttpConnection:
        """For an instrument on the network. `host` may end in a port number."""
        self._connections.append(HttpConnection(f"{label} at {host}", host, timeout_s, self))
        return self._connections[-1]

    def shared(self, kind: type[T], settings: PortSettings, make: Callable[[], T]) -> T:
        """The one device of this kind on this port, for a device that serves several roles."""
        key = (kind, _port_key(settings))
        if key not in self._shared:
            self._shared[key] = make()
        return cast(T, self._shared[key])

    def count_detector(self) -> int:
        """The number of the detector that is being built. The first is the one that is quantified."""
        self._detectors += 1
        return self._detectors

    def wake(self) -> None:
        """A port is about to be opened."""
        if not self._awake:
            if self.traffic:
                self.traffic.open()
            if isinstance(self.clock, EmulatedClock):
                self.clock.attach()
            self._awake = True

    def rest_if_idle(self) -> None:
        if not any(port.in_use for port in self._ports.values()) and not any(each.in_use for each in self._connections):
            self._awake = False
            if self.traffic:
                self.traffic.close()
            if isinstance(self.clock, EmulatedClock):
                self.clock.detach()


def _port_key(settings: PortSettings) -> str:
    """Windows takes com3 for COM3, and on Linux a port has links to it."""
    if windows := re.fullmatch(r"(?:\\\\\.\\)?(COM\d+)", settings.port.upper()):
        return windows[1]
    return os.path.realpath(settings.port) if settings.port.startswith("/") else settings.port
