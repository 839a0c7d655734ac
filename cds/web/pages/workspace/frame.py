"""What surrounds a chromatogram in the workspace: the list of injections, and the calibration curves."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from cds.presentation.calibrations import axis_labels
from cds.presentation.results import amount_on_curve, hold_reasons, is_doubtful
from cds.store.data.injections import list_injections
from cds.store.data.results import find_results
from cds.store.data.sequences import MOST_ROWS, list_samples
from cds.store.records import CalibrationRecord, InjectionRecord, Result, ResultDetail, SampleRecord
from cds.web.routing import Visit
from methods import ComponentResult, Method


@dataclass(frozen=True)
class ListEntry:
    """An injection, or a row that has a result without one."""

    position: int  # of its row, from 0
    sample: SampleRecord
    injection: InjectionRecord | None
    result: Result | None
    needs_origin: bool  # its name alone does not tell it from another entry

    @property
    def state(self) -> str:
        if self.injection and self.injection.state != "complete":
            return self.injection.state
        return self.result.status if self.result else "not_quantified"

    @property
    def reasons(self) -> tuple[str, ...]:
        return hold_reasons(self.result) if self.result else ()

    @property
    def is_flagged(self) -> bool:
        return self.result is not None and any(map(is_doubtful, self.result.results))


def is_step(visit: Visit) -> bool:
    return "x-step" in visit.request.headers


def injection_list(visit: Visit, sequence_id: int) -> list[ListEntry] | None:
    """None for a step to another injection, since the browser keeps the list that it has."""
    if is_step(visit):
        return None
    store, made = visit.store, defaultdict(list)
    for injection in list_injections(store, sequence_id=sequence_id):
        made[injection.sample_id].append(injection)
    results = {result.sample_id: result for result in find_results(store, sequence_id=sequence_id, limit=MOST_ROWS)}
    listed: list[tuple[int, SampleRecord, InjectionRecord | None]] = []
    for position, sample in enumerate(list_samples(store, sequence_id)):
        listed += [(position, sample, injection) for injection in made[sample.id]]
        listed += [(position, sample, None)] * (not made[sample.id] and sample.id in results)
    names = Counter(sample.row.sample.name for _, sample, _ in listed)
    return [
        ListEntry(position, sample, injection, results.get(sample.id), names[sample.row.sample.name] > 1)
        for position, sample, injection in listed
    ]


def curves_of(record: CalibrationRecord, result: ResultDetail, method: Method) -> list[dict[str, Any]]:
    """Each curve of its calibration, with the place where this sample is read from it."""
    amounts = {a.component: a for a in result.outcome.results}
    return [
        {
            **curve.model_dump(include={"component", "coefficients", "points", "high"}),
            "axis_labels": axis_labels(curve, method),
            "found": _found(amounts.get(curve.component)),
            "calibration_id": record.id,
            "in_sequence": record.sequence_id == result.sequence_id,
        }
        for curve in record.calibration.curves
    ]


def _found(amount: ComponentResult | None) -> float | None:
    values = amount_on_curve(amount) if amount else []
    return fmean(values) if values else None
