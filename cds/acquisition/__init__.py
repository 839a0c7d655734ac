"""Running sequences on rigs and on the simulator, without losing a point.

Start at `run`, which drives the rig. Every point goes to the `spool` first, and `sync` copies it into the store.
`station` holds the instruments of a server. `control` and `status` let others stop and watch a run.
"""

from cds.acquisition.run.launch import run_on_rig, run_simulated
from cds.acquisition.run.sequence_commands import abort_sequence, check_startable, pause_sequence, resume_sequence
from cds.acquisition.station.remote_status import list_instruments
from cds.acquisition.station.station import Station
from cds.acquisition.status import InstrumentStatus, LiveData
from cds.acquisition.sync.recovery import recover_spools

__all__ = [
    "InstrumentStatus",
    "LiveData",
    "Station",
    "abort_sequence",
    "check_startable",
    "list_instruments",
    "pause_sequence",
    "recover_spools",
    "resume_sequence",
    "run_on_rig",
    "run_simulated",
]
