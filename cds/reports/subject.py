"""All that the reports on one result need to know, read once."""

from collections.abc import Callable
from dataclasses import dataclass

from cds.presentation.history import method_used
from cds.presentation.limits import lower_limit
from cds.reports.privacy import Privacy
from cds.store import Store
from cds.store.data.calibrations import get_calibration
from cds.store.records import CalibrationRecord, ResultDetail
from methods import ComponentResult, Method


@dataclass(frozen=True)
class Subject:
    result: ResultDetail
    method: Method
    calibration: CalibrationRecord | None
    public: Callable[[str], str]  # free text as this report may print it
    hidden_ids: set[int]  # of the samples that it must not name

    def lower_limit(self, amount: ComponentResult) -> str:
        return lower_limit(self.method, self.result, amount, self.calibration.calibration if self.calibration else None)


def load_subject(store: Store, result: ResultDetail, *, alone: bool) -> Subject:
    """A report that stands `alone` hides the other customers' samples."""
    method = method_used(store, result)
    calibration = get_calibration(store, result.calibration_id) if result.calibration_id else None
    if not alone:
        return Subject(result, method, calibration, str, set())
    privacy = Privacy(store, result, method)
    return Subject(result, method, calibration, privacy, privacy.hidden_ids)
