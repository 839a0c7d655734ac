"""The four roles, played in-process by one simulated GC."""

from collections.abc import Iterable, Mapping

import numpy as np

from drivers import roles
from drivers.errors import DriverError, FlameOutError, SetpointError
from drivers.roles import Points, Reading, Rig
from drivers.timing.clock import Clock, InstantClock, WallClock
from methods.definition.conditions import Conditions
from methods.definition.flow import inlet_pressure_kpa
from simulator.column.library import Library
from simulator.column.run_profile import program_problems
from simulator.errors import SimulationError
from simulator.instrument.machine import ROOM_C, SimulatedGC
from simulator.instrument.simulation import check_vials
from simulator.instrument.vial import Vial
from simulator.signal.detectors import MODELS
from simulator.signal.imperfections import Imperfections

_READY_WITHIN_K = 0.01
_INSTANT_POLL_S, _QUICKEST_POLL_S = 60.0, 0.2  # on the rig's clock
_WALL_POLL_S = 0.05


class _Simulated(roles.Device):
    def __init__(self, gc: SimulatedGC) -> None:
        self.gc = gc
        self._injected_s: float | None = None

    def start(self, injected_s: float) -> None:
        self._injected_s = injected_s

    def stop(self) -> None:
        self._injected_s = None

    def _elapsed_s(self) -> float:
        return 0 if self._injected_s is None else self.gc.clock.now_s() - self._injected_s

    def _oven_setpoint_c(self) -> float:
        return float(self.gc.conditions.oven.temperature_c(self._elapsed_s()))

    def _adopt(self, conditions: Conditions) -> None:
        if conditions != self.gc.conditions:
            if problems := program_problems(conditions):
                raise SetpointError(f"{self.name}: {'; '.join(problems)}")
            self.gc.conditions = conditions


class SimulatedOven(_Simulated, roles.Oven):
    name = "simulated oven"

    def problems(self, conditions: Conditions) -> list[str]:
        return program_problems(conditions)

    def prepare(self, conditions: Conditions) -> None:
        self._adopt(conditions)
        self.gc.set_oven(conditions.oven.initial_c)

    def ready(self) -> bool:
        return abs(self.gc.oven_c() - self._oven_setpoint_c()) < _READY_WITHIN_K

    def start(self, injected_s: float) -> None:
        super().start(injected_s)
        self.gc.start_program(injected_s)

    def readings(self) -> dict[str, Reading]:
        return {"oven_c": Reading(self.gc.oven_c(), self._oven_setpoint_c())}

    def stop(self) -> None:
        super().stop()
        self.gc.set_oven(self.gc.conditions.oven.initial_c)

    def make_safe(self) -> None:
        super().stop()
        self.gc.set_oven(ROOM_C)


class SimulatedInlet(_Simulated, roles.Inlet):
    name = "simulated inlet"

    def prepare(self, conditions: Conditions) -> None:
        self._adopt(conditions)
        self.gc.apply_inlet()

    def ready(self) -> bool:
        return all(abs(each.actual - (each.setpoint or 0)) < _READY_WITHIN_K for each in self.readings().values())

    def readings(self) -> dict[str, Reading]:
        conditions = self.gc.conditions
        return {
            "inlet_kpa": Reading(
                self.gc.inlet_kpa(), inlet_pressure_kpa(conditions, self._oven_setpoint_c(), self._elapsed_s())
            ),
            "inlet_c": Reading(self.gc.zone_c("inlet"), conditions.inlet.temperature_c),
        }

    def make_safe(self) -> None:
        self.stop()
        self.gc.set_zone("inlet", ROOM_C)


class SimulatedDetector(_Simulated, roles.Detector):
    name = "simulated detector"

    def __init__(self, gc: SimulatedGC) -> None:
        super().__init__(gc)
        self._kind = gc.conditions.detector.kind
        self.channel, self.unit = self._kind.upper(), MODELS[self._kind].unit
        self._points_read = 0
        self._saw_flame_out = False

    def problems(self, conditions: Conditions) -> list[str]:
        wanted = conditions.detector.kind
        return (
            [] if wanted == self._kind else [f"the method needs a {wanted.upper()}, and the rig has a {self.channel}"]
        )

    def prepare(self, conditions: Conditions) -> None:
        self._adopt(conditions)
        self.gc.set_supply("hydrogen", 0)  # so that a flame that went out is lit anew
        self.gc.apply_detector()

    def ready(self) -> bool:
        return abs(self.gc.zone_c("detector") - self.gc.conditions.detector.temperature_c) < _READY_WITHIN_K

    def start(self, injected_s: float) -> None:
        super().start(injected_s)
        self._points_read = 0

    def read(self) -> Points:
        """The points up to a flame-out are handed over first, and the next call raises."""
        self._report_flame_out()
        if self._injected_s is None:
            return Points(np.empty(0), np.empty(0))
        rate_hz = self.gc.conditions.detector.rate_hz
        due = int((self.gc.clock.now_s() - self._injected_s) * rate_hz + 1e-6) + 1
        time_s = np.arange(self._points_read, due) / rate_hz
        self._points_read = due
        self._saw_flame_out = self._kind == "fid" and not self.gc.flame_lit
        return Points(time_s, self.gc.run_signal(time_s))

    def stop(self) -> None:
        super().stop()
        self._report_flame_out()

    def make_safe(self) -> None:
        self._injected_s, self._saw_flame_out = None, False
        self.gc.set_supply("hydrogen", 0)
        self.gc.set_zone("detector", ROOM_C)

    def _report_flame_out(self) -> None:
        if self._saw_flame_out:
            self._saw_flame_out = False
            raise FlameOutError(f"{self.name}: the flame is out")


class SimulatedAutosampler(_Simulated, roles.Autosampler):
    name = "simulated autosampler"

    def problems(self, conditions: Conditions) -> list[str]:
        try:
            if not program_problems(conditions):  # the oven reports those
                check_vials(conditions, list(self.gc.vials.values()), self.gc.library)
        except SimulationError as error:
            return str(error).splitlines()
        return []

    def prepare(self, conditions: Conditions) -> None:
        self._adopt(conditions)

    def load(self, vial: str, volume_ul: float) -> None:
        self.gc.load(vial, volume_ul)

    def inject(self) -> float:
        try:
            return self.gc.inject()
        except SimulationError as error:  # a vial that was added after the checks
            raise DriverError(f"{self.name}: {error}") from None

    def make_safe(self) -> None:
        self.stop()


def simulated_rig(
    conditions: Conditions,
    vials: Mapping[str, Vial],
    *,
    seed: int = 0,
    clock: Clock | None = None,
    faults: Iterable[str] = (),
    name: str = "simulator",
    library: Library | None = None,
    imperfections: Imperfections | None = None,
) -> Rig:
    """A rig that is warm and ready. `vials` is looked up at each injection, so it may grow."""
    check_vials(conditions, list(vials.values()), library)
    clock = clock or InstantClock()
    gc = SimulatedGC(
        conditions, vials, clock=clock, seed=seed, faults=faults, library=library, imperfections=imperfections
    )
    poll_s = _INSTANT_POLL_S
    if isinstance(clock, WallClock):
        poll_s = min(max(_QUICKEST_POLL_S, _WALL_POLL_S * clock.speed), poll_s)
    detectors = (SimulatedDetector(gc),)
    return Rig(name, SimulatedOven(gc), SimulatedInlet(gc), detectors, SimulatedAutosampler(gc), clock, True, poll_s)


def machine_of(rig: Rig) -> SimulatedGC:
    """The GC behind a simulated rig, whose `truth()` a test compares the results with."""
    if not isinstance(rig.oven, SimulatedOven):
        raise SimulationError(f"{rig.name} is not played by the in-process simulator")
    return rig.oven.gc
