"""The plumbing and wiring between the emulated devices and the one simulated GC."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from drivers.errors import InjectionUncertainError, MissingVialError
from methods.definition.conditions import Conditions
from simulator.column.library import Library
from simulator.emulators.device import EmulatorClock, Source
from simulator.instrument.machine import Kind, SimulatedGC, Supply
from simulator.instrument.simulation import check_vials
from simulator.instrument.vial import Vial
from simulator.signal.imperfections import Imperfections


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
        imperfections: Imperfections | None = None,
    ) -> None:
        check_vials(conditions, vials.values(), library)
        self.clock = EmulatorClock()
        self.gc = SimulatedGC(
            conditions,
            vials,
            clock=self.clock,
            seed=seed,
            faults=faults,
            library=library,
            imperfections=imperfections,
            warm=False,
        )
        self.injections = 0
        self.on_injection: list[Callable[[], None]] = []
        self.labels: dict[int, str] = {}  # empty if the vials' names are their positions
        self._total_ml_min: float | None = None
        self._pressure_kpa = 0.0
        self.leakage: dict[Kind, float] = {"fid": 0, "tcd": 0}  # in the detector's unit, flame or no flame
        self._igniter_works = True
        self._blown_out = False
        self._air_ml_min = 0.0

    def set_supply(self, supply: Supply, ml_min: float) -> None:
        """The simulated flame lights by itself whenever it has hydrogen and air. So a flame that must stay out is
        denied its air, and the hydrogen flows on as it really would."""
        if supply == "air":
            self._air_ml_min = ml_min
        else:
            self.gc.set_supply(supply, ml_min)
        if supply == "hydrogen" and not ml_min:
            self._blown_out = False
        self.gc.set_supply("air", 0 if self._blown_out or not self._igniter_works else self._air_ml_min)

    def blow_out_flame(self) -> None:
        """It is lit again only after the hydrogen has been shut and opened."""
        self._blown_out = self.gc.supply_ml_min("hydrogen") > 0
        self.set_supply("air", self._air_ml_min)

    def break_igniter(self) -> None:
        """This also puts out a flame that burns."""
        self._igniter_works = False
        self.set_supply("air", self._air_ml_min)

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

    def probe(self, kind: Kind, scale: float) -> Source:
        """A detector's signal as a meter gets it: `scale` is the amperes or volts of one pA or mV."""
        return lambda times_s: ((self.gc.signal(times_s, kind) + self.leakage[kind]) * scale).tolist()
