"""Running sequences on rigs and on the simulator, without losing a point."""

from cds.acquisition.launch import run_on_rig, run_simulated
from cds.acquisition.orders import abort_sequence, check_startable, pause_sequence, resume_sequence
from cds.acquisition.recovery import recover_spools
from cds.acquisition.reports import list_instruments
from cds.acquisition.station import Station
from cds.acquisition.status import InstrumentStatus, LiveData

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
