"""Working on a method with runs in hand, apart from the store: `measuring` them (start there), and a `first_method`."""

from cds.processing.runs.first_method import NewMethod, new_method
from cds.processing.runs.measuring import detector_of, measure, retimed, with_alkane_run
from methods.files.named_times import NamedTime
from methods.files.retiming import Retimed

__all__ = ["NamedTime", "NewMethod", "Retimed", "detector_of", "measure", "new_method", "retimed", "with_alkane_run"]
