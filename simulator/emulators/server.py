"""Serving a rack of emulated devices on ports, from a thread."""

import math
import select
import socket
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

import tomlkit

from drivers.timing.emulated_clock import TICK
from methods.definition.conditions import Conditions
from simulator.column.library import Library
from simulator.emulators.cable import LineFault
from simulator.emulators.device_set import DeviceSet, Table
from simulator.emulators.machine import Machine
from simulator.emulators.outlets import Outlet, PtyOutlet, SocketOutlet, accept, listen, receive
from simulator.emulators.rack import MeterName, Rack, RackLayout, SamplerName
from simulator.errors import SimulationError
from simulator.instrument.vial import Vial
from simulator.signal.imperfections import Imperfections

Transport = Literal["pty", "socket"]
Devices = TypeVar("Devices", bound=DeviceSet)

_IDLE_S, _BUSY_S = 0.05, 0.002
_HURRIED_SPEED, _MOST_SPEED = 20, 1e6
_LONGEST_FREE_STEP_S = 60
_LONGEST_TICK_S = 86400


@dataclass
class _Host:
    """A connection to the clock port."""

    connection: socket.socket
    offset_s: float | None = None  # our time less the host's
    unread: bytes = b""


class Emulation(Generic[Devices]):
    """A rack that is being served. Hold `lock` to look at or change its devices."""

    def __init__(
        self, rack: Devices, outlets: dict[str, Outlet], clock_port: socket.socket | None, speed: float
    ) -> None:
        self.rack = rack
        self.outlets = outlets
        self.lock = threading.Lock()
        self.failure: Exception | None = None
        self.stopped = threading.Event()
        self._clock = rack.clock
        self._clock_port = clock_port
        self._speed = speed
        self._hosts: list[_Host] = []
        self._turned_at = time.perf_counter()
        self._clock.led = False
        pace = {"speed": speed} | ({"clock_port": clock_port.getsockname()[1]} if clock_port else {})
        self.rig_text = rig_text(rack.document({name: outlet.port for name, outlet in outlets.items()}), pace)

    def line_fault(self, device: str, fault: LineFault, *, into_run_s: float | None = None) -> None:
        """Strike a device's line now, or this long after the next injection."""
        with self.lock:
            self.rack.line_fault(device, fault, into_run_s=into_run_s)

    def device_fault(
        self, device: str, fault: str, value: float | None = None, *, into_run_s: float | None = None
    ) -> None:
        """Cause a fault of the device itself now, or this long after the next injection."""
        with self.lock:
            self.rack.device_fault(device, fault, value, into_run_s=into_run_s)

    def run(self) -> None:
        try:
            wait_s = 0.0
            while not self.stopped.is_set():
                connections = [host.connection for host in self._hosts]
                listeners = [self._clock_port] if self._clock_port else []
                ready = _readable([*self.outlets.values(), *connections, *listeners], wait_s)
                with self.lock:
                    wait_s = self._turn(ready)
        except Exception as error:  # raised again by `serve`
            self.failure = error
        finally:
            self.stopped.set()
            for host in self._hosts:
                host.connection.close()

    def _turn(self, ready: list[object]) -> float:
        """Gives how long the next turn can wait."""
        now = time.perf_counter()
        if not self._hosts:
            self._clock.sleep(min((now - self._turned_at) * self._speed, _LONGEST_FREE_STEP_S))
        self._turned_at = now
        ticking = [host for host in self._hosts if host.connection in ready]
        if ticking:  # all that the host sent before its tick belongs to the time before
            ready = _readable(list(self.outlets.values()), 0)
        for name, outlet in self.outlets.items():
            if outlet in ready and (data := outlet.read()):
                self.rack.cables[name].from_host(data)
        echoes = [(host, self._follow(host)) for host in ticking]
        busy = self._flush()
        for host, echo in echoes:
            self._echo(host, echo)
        if self._clock_port and self._clock_port in ready and (connection := accept(self._clock_port)):
            self._hosts.append(_Host(connection))
        self._clock.led = bool(self._hosts)
        if busy or self._hosts or not self._clock.due_s:
            return _BUSY_S if busy else _IDLE_S
        return min(max((min(self._clock.due_s.values()) - self._clock.now_s()) / self._speed, 0.001), _IDLE_S)

    def _follow(self, host: _Host) -> bytes | None:
        """Move to the host's time, and give the echo. None if the host has gone, or is no host."""
        if (data := receive(host.connection)) is None:
            return None
        host.unread += data
        whole = len(host.unread) // TICK.size * TICK.size
        ticks, host.unread = host.unread[:whole], host.unread[whole:]
        for (host_s,) in TICK.iter_unpack(ticks):
            if host.offset_s is None:
                host.offset_s = self._clock.now_s() - host_s
            step_s = host_s + host.offset_s - self._clock.now_s()
            if not math.isfinite(step_s) or step_s > _LONGEST_TICK_S:
                return None
            self._clock.sleep(step_s)
        return ticks

    def _echo(self, host: _Host, echo: bytes | None) -> None:
        try:
            if echo is None:
                raise ConnectionResetError
            host.connection.sendall(echo)
        except OSError:
            host.connection.close()
            self._hosts.remove(host)

    def _flush(self) -> bool:
        """True if bytes are left to be sent soon."""
        busy = False
        for name, cable in self.rack.cables.items():
            busy |= cable.deliver()
            if cable.arrived:
                taken = self.outlets[name].write(bytes(cable.arrived))
                del cable.arrived[:taken]
                busy |= bool(taken and cable.arrived)
        return busy


def _readable(sources: Sequence[Outlet | socket.socket], wait_s: float) -> list[object]:
    """Not epoll, which can report the clock's tick before bytes that reached a pty earlier."""
    return list(select.select(sources, [], [], wait_s)[0])


def rig_text(tables: Table, pace: Mapping[str, float]) -> str:
    header = {"format": 1, "name": "emulator", "simulated": True, "emulation": pace}
    return "# Emulated devices: these ports exist only while the emulator runs.\n" + tomlkit.dumps(header | tables)


@contextmanager
def serve(
    conditions: Conditions,
    vials: Mapping[str, Vial],
    *,
    speed: float = 1,
    seed: int = 0,
    faults: Iterable[str] = (),
    library: Library | None = None,
    transport: Transport | None = None,
    free_running: bool = False,
    meter: MeterName | None = None,
    sampler: SamplerName = "sielc",
    second_detector: bool = False,
    order: Sequence[str] = (),
    timeout_s: float = RackLayout.timeout_s,
    imperfections: Imperfections | None = None,
) -> Iterator[Emulation[Rack]]:
    """Serve a complete rig of emulated devices until the block ends. `load_rig` takes the value's `rig_text`.

    Time passes only as the host asks for it, at most `speed` times as fast as real time, so that results do not
    depend on the load. If `free_running`, it passes at `speed` whatever the host does, as it does for real devices.
    """
    machine = Machine(conditions, vials, seed=seed, faults=faults, library=library, imperfections=imperfections)
    # An emulation costs what its exchanges cost. Near real time, though, a kill must lose well under a second.
    step_s = 1 if speed >= _HURRIED_SPEED and not free_running else RackLayout.step_s
    rack = Rack(machine, RackLayout(meter, sampler, second_detector, order, timeout_s, step_s))
    on_sockets = transport == "socket" or (transport is None and sys.platform == "win32")
    with serving(rack, speed=speed, on_sockets=on_sockets, free_running=free_running) as emulation:
        yield emulation


@contextmanager
def serving(rack: Devices, *, speed: float, on_sockets: bool, free_running: bool) -> Iterator[Emulation[Devices]]:
    if not 0 < speed <= _MOST_SPEED:
        raise SimulationError(f"the speed must be above 0 and at most {_MOST_SPEED:,.0f}, not {speed:g}")
    with ExitStack() as stack:
        outlets: dict[str, Outlet] = {}
        for name, cable in rack.cables.items():
            outlets[name] = SocketOutlet(cable.hang_up) if on_sockets else PtyOutlet()
            stack.callback(outlets[name].close)
        emulation = Emulation(rack, outlets, None if free_running else stack.enter_context(closing(listen())), speed)
        thread = threading.Thread(target=emulation.run, name="emulator", daemon=True)
        thread.start()
        try:
            yield emulation
        finally:
            emulation.stopped.set()
            thread.join()
            if emulation.failure:
                raise emulation.failure
