"""An emulated Fusion on a loopback port, and its rig file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from methods.definition.model import Method
from simulator.emulators.cable import Cable
from simulator.emulators.device import EmulatorClock
from simulator.emulators.device_set import DeviceSet, Table
from simulator.emulators.fusion.modules import GasModules
from simulator.emulators.fusion.unit import EmulatedFusion
from simulator.emulators.server import Emulation, serving
from simulator.errors import SimulationError

_STREAMS = 16
Streams = Mapping[str, Mapping[str, float]]  # by a row's `vial`, the amount of each component


class FusionRack(DeviceSet):
    def __init__(self, method: Method, streams: Streams, *, seed: int = 0, timeout_s: float = 10) -> None:
        if len(streams) > _STREAMS:
            raise SimulationError(f"the emulated Fusion's selector has {_STREAMS} streams, not {len(streams)}")
        numbered = set(streams) <= {str(position) for position in range(1, _STREAMS + 1)}
        positions = {label: int(label) if numbered else place for place, label in enumerate(streams, 1)}
        modules = GasModules(method, {positions[label]: gas for label, gas in streams.items()}, seed)
        self.unit = EmulatedFusion(EmulatorClock(), modules, method.id, _STREAMS)
        super().__init__(self.unit.clock, self.unit.on_injection)
        self.devices = {"fusion": self.unit}
        self.cables = {"lan": Cable(self.devices, timeout_s, per_connection=True)}
        self.tables = {
            "method": method.id,
            "modules": [module.removeprefix("module") for module in modules.lengths_s],
            "flush_s": 5,
            "timeout_s": timeout_s,
        } | ({} if numbered else {"positions": positions})

    def document(self, ports: Mapping[str, str]) -> Table:
        host = ports["lan"].removeprefix("socket://")
        return {"poll_s": 1, "gc": {"driver": "inficon-fusion", "host": host, **self.tables}}


@contextmanager
def serve_fusion(
    method: Method,
    streams: Streams,
    *,
    speed: float = 1,
    seed: int = 0,
    free_running: bool = False,
    timeout_s: float = 10,
) -> Iterator[Emulation[FusionRack]]:
    """As `serve`, for a Micro GC Fusion that stores a method named by this one's id."""
    rack = FusionRack(method, streams, seed=seed, timeout_s=timeout_s)
    with serving(rack, speed=speed, on_sockets=True, free_running=free_running) as emulation:
        yield emulation
