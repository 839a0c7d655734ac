"""Signal in, peaks out: noise, detection, baselines, drop lines and skims, events, edits and peak figures."""

from integration.errors import EditError, SignalError
from integration.pipeline import integrate
from integration.results import Integration, Peak
from integration.settings import Edit, Event, Settings

__all__ = ["Edit", "EditError", "Event", "Integration", "Peak", "Settings", "SignalError", "integrate"]
