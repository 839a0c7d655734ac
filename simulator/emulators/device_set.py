"""Emulated devices on their cables: the rig file that describes them, and the faults that can be arranged."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from simulator.emulators.cable import LINE_FAULTS, Cable, LineFault
from simulator.emulators.device import DeviceFaults, EmulatedDevice, EmulatorClock
from simulator.errors import SimulationError

Table = dict[str, Any]


class DeviceSet:
    """`tables` is the rig file, with each cable's name in place of its port."""

    def __init__(self, clock: EmulatorClock, on_injection: list[Callable[[], None]]) -> None:
        self.clock = clock
        self.devices: dict[str, EmulatedDevice] = {}
        self.cables: dict[str, Cable] = {}
        self.tables: Table = {}
        self._on_injection = on_injection

    def line_fault(self, device: str, fault: LineFault, *, into_run_s: float | None = None) -> None:
        """Strike now, or this long after the next injection."""
        if device not in self.devices or fault not in LINE_FAULTS:
            raise SimulationError(
                f"{device}:{fault}: the devices are {', '.join(self.devices)}; the faults are {', '.join(LINE_FAULTS)}"
            )
        self._schedule(partial(self._cable_of(device).strike, device, fault), into_run_s)

    def device_fault(
        self, device: str, fault: str, value: float | None = None, *, into_run_s: float | None = None
    ) -> None:
        """As `line_fault`, for a fault of the device itself. Without a `value`, a typical one is used."""
        if device not in self.devices:
            raise SimulationError(f"{device}:{fault}: the devices are {', '.join(self.devices)}")
        if fault not in (faults := self.faults_of(device)):
            raise SimulationError(f"{device}:{fault}: the faults of this device are {', '.join(faults)}")
        self._schedule(partial(faults[fault], value), into_run_s)

    def faults_of(self, device: str) -> DeviceFaults:
        return self.devices[device].faults()

    def document(self, ports: Mapping[str, str]) -> Table:
        """The tables, with each cable's real port."""

        def placed(value: Any) -> Any:
            if isinstance(value, list):
                return [placed(each) for each in value]
            if isinstance(value, dict):
                return {
                    key: ports[each] if key == "port" and isinstance(each, str) else placed(each)
                    for key, each in value.items()
                }
            return value

        return {key: placed(value) for key, value in self.tables.items()}

    def _cable_of(self, device: str) -> Cable:
        return next(cable for cable in self.cables.values() if device in cable.devices)

    def _schedule(self, action: Callable[[], None], into_run_s: float | None) -> None:
        if into_run_s is None:
            action()
            return
        waiting = [action]

        def arm() -> None:
            if waiting:
                self.clock.later(into_run_s, waiting.pop())

        self._on_injection.append(arm)
