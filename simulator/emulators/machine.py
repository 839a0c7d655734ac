"""The plumbing and wiring between the emulated devices and the one simulated GC."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from drivers.errors import InjectionUncertainError, MissingVialError
from methods.conditions import Conditions
from simulator.emulators.device import EmulatorClock
from simulator.instrument import Kind, SimulatedGC
from simulator.library import Library
from simulator.simulation import check_vials
from simulator.vial import Vial

_AHEAD_S = 1.0
_MOST_AHEAD = 200


class Machine:
    """Starts cold, with all gases off: only what the devices are told shapes the chromatogram."""

    def __init__(
        self,
        conditions: Conditions,
        vials: Mapping[str, Vial],
        *,
        seed: int = 0,
        faults: Iterable[str] = (),
        library: Library | None = None,
    ) -> None:
        check_vials(conditions, vials.values(), library)
        self.clock = EmulatorClock()
        self.gc = SimulatedGC(
            conditions, vials, clock=self.clock, seed=seed, faults=faults, library=library, warm=False
        )
        self.injections = 0
        self.on_injection: list[Callable[[], None]] = []
        self.labels: dict[int, str] = {}  # empty if the vials' names are their positions
        self._total_ml_min: float | None = None
        self._pressure_kpa = 0.0

    def set_pressure(self, gauge_kpa: float) -> None:
        """A controller on the vent has nothing to hold back while no gas is fed in."""
        self._pressure_kpa = gauge_kpa
        self.gc.set_pressure(0 if self._total_ml_min == 0 else gauge_kpa)

    def set_total_flow(self, ml_min: float) -> None:
        self._total_ml_min = ml_min
        self.set_pressure(self._pressure_kpa)

    def load(self, position: int) -> None:
        self.gc.load(self.labels.get(position, "") if self.labels else str(position))

    def inject(self) -> None:
        if self._total_ml_min is not None:
            self.gc.set_supply("split", max(self._total_ml_min - self.gc.column_flow_ml_min(), 0))
        self.gc.inject()
        self.injections += 1
        for action in self.on_injection:
            action()

    def inject_from(self, position: int) -> None:
        """For a sampler that cannot tell the host of a mishap: the run is then a blank."""
        with suppress(MissingVialError):
            self.load(position)
        with suppress(InjectionUncertainError):
            self.inject()


class Probe:
    """A detector's signal, in amperes or volts.

    The GC is far quicker at one call for many points than at many for one, and meters ask at a steady pace. So a
    second's worth is worked out ahead, and used if the times that are then asked for are the same.
    """

    def __init__(self, machine: Machine, kind: Kind, scale: float) -> None:
        self._machine = machine
        self._kind = kind
        self._scale = scale
        self._known: dict[int, float] = {}
        self._last_s = float("-inf")
        machine.on_injection.append(self._known.clear)

    def __call__(self, times_s: Sequence[float]) -> list[float]:
        if any(_key(time_s) not in self._known for time_s in times_s):
            step_s = times_s[-1] - (times_s[-2] if len(times_s) > 1 else self._last_s)
            count = min(int(_AHEAD_S / step_s), _MOST_AHEAD) if step_s > 0 else 0
            wanted = [*times_s, *(times_s[-1] + step_s * index for index in range(1, count + 1))]
            signal = self._machine.gc.signal(wanted, self._kind) * self._scale
            self._known.clear()
            self._known.update(zip(map(_key, wanted), signal.tolist(), strict=True))
        self._last_s = times_s[-1]
        return [self._known[_key(time_s)] for time_s in times_s]


def _key(time_s: float) -> int:
    return round(time_s * 1e6)
