"""Signal in, peaks out. Start at `pipeline`, which takes a trace through the stages in this order:

`signal` checks it and measures its noise. `detection` finds the peaks. `baseline` draws baselines, drop lines and
skims. `overrides` applies timed events and manual edits. `measurement` gives each peak its area and figures.
"""

from integration.errors import EditError, SignalError
from integration.pipeline import integrate
from integration.results import Integration, Peak
from integration.settings import Edit, Event, Settings

__all__ = ["Edit", "EditError", "Event", "Integration", "Peak", "Settings", "SignalError", "integrate"]
