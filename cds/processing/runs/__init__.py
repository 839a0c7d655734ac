"""Working on a method with runs in hand, apart from the store: `measuring` them (start there), and a `first_method`."""

from cds.processing.runs.first_method import FirstMethod, new_method
from cds.processing.runs.measuring import detector_of, measure, retimed, with_alkane_run
from methods.files.named_times import NamedTime
from methods.files.retiming import Retimed

__all__ = ["FirstMethod", "NamedTime", "Retimed", "detector_of", "measure", "new_method", "retimed", "with_alkane_run"]
