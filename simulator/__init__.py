"""A gas chromatograph from its physics. Start at `instrument.simulation`, which makes one run.

`column` moves the bands, and `signal` turns them into a trace. `development` predicts, fits and optimises.
`instrument` is a rig that acquisition can run, and `emulators` put it behind the devices' own protocols.
"""

from simulator.column.library import Library, builtin_library
from simulator.development.prediction import critical_pairs, predict
from simulator.errors import SimulationError
from simulator.instrument.rig import machine_of, simulated_rig
from simulator.instrument.simulation import SimulatedRun, simulate
from simulator.instrument.vial import Vial
from simulator.signal.faults import FAULTS
from simulator.signal.imperfections import Imperfections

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
