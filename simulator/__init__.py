"""A gas chromatograph from its physics: predictions, chromatograms, and a rig that acquisition can run."""

from simulator.errors import SimulationError
from simulator.faults import FAULTS
from simulator.imperfections import Imperfections
from simulator.library import Library, builtin_library
from simulator.prediction import critical_pairs, predict
from simulator.rig import machine_of, simulated_rig
from simulator.simulation import SimulatedRun, simulate
from simulator.vial import Vial

__all__ = [
    "FAULTS",
    "Imperfections",
    "Library",
    "SimulatedRun",
    "SimulationError",
    "Vial",
    "builtin_library",
    "critical_pairs",
    "machine_of",
    "predict",
    "simulate",
    "simulated_rig",
]
