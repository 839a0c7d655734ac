"""What pages and reports say about a calibration beyond its curves."""

from datetime import datetime

from cds.presentation.labels import sentence, with_unit
from cds.store import Store
from cds.store.data.injections import list_injections
from cds.store.data.sequences import get_sequence, list_samples
from cds.store.records import CalibrationRecord
from methods import Method
from methods.calculation.worksheet import days
from methods.results import Curve


def standards_injected(store: Store, record: CalibrationRecord) -> list[datetime]:
    """The first and the last time, or the one time, at which its standards were injected. Empty if unknown."""
    samples = list_samples(store, record.sequence_id)
    indices = {point.sample_index for curve in record.calibration.curves for point in curve.points}
    stated = {sample.id: sample.row.sample.injected_at for index, sample in enumerate(samples) if index in indices}
    times = [
        moment
        for injection in list_injections(store, sequence_id=record.sequence_id)
        if injection.sample_id in stated and injection.state == "complete"
        if (moment := injection.injected_at or stated[injection.sample_id])
    ]
    times.sort(key=days)
    return list(dict.fromkeys([*times[:1], *times[-1:]]))


def exclusion_reasons(store: Store, record: CalibrationRecord) -> dict[tuple[str, str], str]:
    """By the standard's name and the component."""
    names = {sample.id: sample.row.sample.name for sample in list_samples(store, record.sequence_id)}
    excluded = get_sequence(store, record.sequence_id).excluded
    return {(names[point.sample_id], point.component): point.reason for point in excluded}


def axis_labels(curve: Curve, method: Method) -> tuple[str, str]:
    """Of the amounts and of the responses. Amounts that no equation converts have the unit of the results."""
    converts = method.normalises or any(equation.name in ("level", "result") for equation in method.equations)
    x_label = curve.x_label if converts or curve.x_label != "amount" else f"amount, {method.unit}"
    return _axis_label(x_label), _axis_label(curve.y_label)


def _axis_label(stored: str) -> str:
    """A curve keeps "area, pA s"; people read "Area (pA·s)"."""
    quantity, _, unit = stored.partition(", ")
    return with_unit(sentence(quantity), f"{unit[:-2]}·s" if unit.endswith(" s") else unit)
