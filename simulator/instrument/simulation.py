"""One simulated chromatogram, at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite

import numpy as np

from drivers.timing.clock import InstantClock
from methods.definition.conditions import Conditions
from simulator.column.library import Library
from simulator.column.run_profile import Array, check_program
from simulator.development.prediction import predict
from simulator.errors import SimulationError
from simulator.instrument.machine import SimulatedGC
from simulator.instrument.vial import Vial
from simulator.signal.detectors import MODELS
from simulator.signal.imperfections import Imperfections
from simulator.signal.injection import TruePeak


@dataclass(frozen=True, eq=False)
class SimulatedRun:
    """A simulated chromatogram, with the true time and area of each peak in `truth`."""

    time_s: Array
    signal: Array
    unit: str
    truth: tuple[TruePeak, ...]  # in order of elution


def check_vials(conditions: Conditions, vials: Iterable[Vial], library: Library | None = None) -> None:
    """Raises for conditions that cannot be run, and for compounds that are unknown or do not elute in time."""
    check_program(conditions)
    present = []
    for vial in vials:
        for name, mg_ml in vial.concentrations_mg_ml.items():
            if not isfinite(mg_ml) or mg_ml < 0:
                raise SimulationError(f"{name}: a vial cannot hold {mg_ml:g} mg/mL")
            if mg_ml:
                present.append(name)
    predict(conditions, present, library=library)


def simulate(
    conditions: Conditions,
    vial: Vial,
    *,
    seed: int = 0,
    faults: Iterable[str] = (),
    library: Library | None = None,
    imperfections: Imperfections | None = None,
) -> SimulatedRun:
    """Simulate the chromatogram of one vial.

    The same as the first injection of a `simulated_rig` with this seed.
    """
    check_vials(conditions, [vial], library)
    clock = InstantClock()
    gc = SimulatedGC(
        conditions, {"1": vial}, clock=clock, seed=seed, faults=faults, library=library, imperfections=imperfections
    )
    gc.load("1")
    gc.start_program(gc.inject())
    duration_s, rate_hz = conditions.oven.duration_s, conditions.detector.rate_hz
    clock.sleep(duration_s)
    time_s = np.arange(int(duration_s * rate_hz + 1e-6) + 1) / rate_hz
    return SimulatedRun(time_s, gc.run_signal(time_s), MODELS[conditions.detector.kind].unit, gc.truth())
