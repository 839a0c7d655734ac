"""What a summary adds to the results: mean and RSD of replicates, and recovery of controls."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal

from cds.presentation.results import amount_on_curve
from cds.presentation.summary import SequenceSummary, SummaryRow
from cds.store import Store
from cds.store.data.injections import get_integration
from cds.store.records import Result
from methods import Method, Sample
from methods.calculation.worksheet import Worksheet
from methods.definition.model import SPIKE_TYPES

Quantity = Literal["amount", "area", "time"]
_NO_CONTROLS = ("sample", "standard", "blank", "addition")


@dataclass(frozen=True)
class Spread:
    count: int
    mean: float
    rsd_pct: float | None  # 100 s / |mean|, with n - 1 in s
    unit: str


@dataclass(frozen=True)
class ReplicateSet:
    name: str
    injections: int
    spreads: dict[str, Spread]  # by component


def replicates(store: Store, summary: SequenceSummary, quantity: Quantity) -> list[ReplicateSet]:
    """Over the injections of rows with one type and name, or one type and the same known amounts.

    Held results are left out. Times are in minutes.
    """
    groups: dict[object, list[SummaryRow]] = defaultdict(list)
    for row in summary.rows:
        if row.result and not row.is_held:
            groups[_identity(row.result)].append(row)
    found = []
    for rows in groups.values():
        if (injections := len({used.id for row in rows for used in row.injections})) < 2:
            continue
        values: dict[tuple[str, str], list[float]] = defaultdict(list)
        for row in rows:
            for component, unit, value in _of_each_injection(store, row, quantity):
                values[component, unit].append(value)
        spreads = {component: _spread(each, unit) for (component, unit), each in values.items() if len(each) > 1}
        first, last = rows[0].name, rows[-1].name
        if spreads:
            found.append(
                ReplicateSet(
                    first if first == last else f"{first} {'and' if len(rows) == 2 else 'to'} {last}",
                    injections,
                    spreads,
                )
            )
    return found


def _identity(result: Result) -> object:
    """A mixture of known make-up is the same under any name, but not at another dilution."""
    if result.known_amounts and result.type not in ("sample", *SPIKE_TYPES):
        numbers = frozenset(item for item in result.inputs.items() if not isinstance(item[1], str))
        return result.type, frozenset(result.known_amounts.items()), numbers
    return result.type, frozenset(result.known_amounts.items()), result.name


def _spread(values: Sequence[float], unit: str) -> Spread:
    mean = fmean(values)
    return Spread(len(values), mean, 100 * stdev(values) / abs(mean) if mean else None, unit)


def _of_each_injection(store: Store, row: SummaryRow, quantity: Quantity) -> Iterator[tuple[str, str, float]]:
    outcome = row.outcome()
    amounts = outcome.results
    if quantity == "amount":
        for amount in amounts:
            if amount.amount is not None:
                each = next((list(step.inputs.values()) for step in amount.steps if step.name == "mean"), None)
                yield from ((amount.component, amount.unit, value) for value in each or [amount.amount])
    elif len(row.injections) == 1:
        for amount in amounts:
            if amount.area is not None and amount.retention_time_s is not None:
                yield amount.component, "", amount.area if quantity == "area" else amount.retention_time_s / 60
    else:
        for used, names in zip(row.injections, outcome.peak_names, strict=False):
            integration = get_integration(store, used.integration_id).integration
            named = list(zip(names, integration.peaks if integration else (), strict=False))
            for amount in amounts:
                if peaks := [peak for name, peak in named if name == amount.component]:
                    time_min = max(peaks, key=lambda peak: peak.height).retention_time_s / 60
                    yield amount.component, "", sum(peak.area for peak in peaks) if quantity == "area" else time_min


def recoveries(row: SummaryRow, method: Method | None) -> dict[str, float]:
    """In %, by component: found over known. A spike's is net of its sample, as the method's own check gives it."""
    result = row.result
    if result is None or method is None or row.type in _NO_CONTROLS:
        return {}
    if row.type in SPIKE_TYPES:
        names = {rule.name for rule in method.checks if rule.kind == "spike_recovery"}
        readings = (reading for check in row.outcome().checks if check.name in names for reading in check.readings)
        return {reading.component: reading.value for reading in readings if reading.value is not None}
    sample = Sample(name=row.name, type=row.type, inputs=result.inputs, amounts=result.known_amounts)
    has_levels, found = any(equation.name == "level" for equation in method.equations), {}
    measured = row.measured()
    for component, known in result.known_amounts.items():
        if (amount := measured.get(component)) is None or not known:
            continue
        value = 0.0 if amount.status == "not_detected" else amount.amount
        if has_levels and value:  # the known amounts are weighings, which only the calibration's axis can compare
            on_axis = amount_on_curve(amount)
            level = Worksheet(method, sample, method.find_component(component)).optional("level")
            value, known = (fmean(on_axis), level) if on_axis and level else (None, known)
        if value is not None:
            found[component] = 100 * value / known
    return found
