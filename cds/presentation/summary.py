"""A sequence as one table of samples by components. The page, the spreadsheets, the PDF and the terminal show it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, partial
from math import ceil

from cds.presentation.results import hold_reasons, is_absent, is_doubtful
from cds.store import Store
from cds.store.data.injections import list_injections
from cds.store.data.results import ListedResult, listed_results
from cds.store.data.sequences import get_sequence, list_samples, method_of
from cds.store.records import Amount, InjectionUsed, Result, ResultDetail, SampleRecord, SequenceRecord, Signature
from methods import ComponentResult, Method, SampleResult

VALID_STATUSES = ("reportable", "approved")


@dataclass(frozen=True)
class SummaryRow:
    number: int  # its place in the sequence, from 1
    name: str
    type: str
    lims_id: str | None
    status: str  # of the result, or of the row while it has none
    reasons: tuple[str, ...]  # why it is held
    result: Result | None
    signatures: tuple[Signature, ...] = ()
    read_outcome: Callable[[], SampleResult] | None = None

    @cached_property
    def amounts(self) -> dict[str, Amount]:
        return {amount.component: amount for amount in self.result.results} if self.result else {}

    def outcome(self) -> SampleResult:
        """Parsed anew each time: to keep hundreds with all their steps costs more, in garbage collection."""
        return (
            self.read_outcome() if self.read_outcome else SampleResult(name=self.name, type=self.type, reportable=False)
        )

    def measured(self) -> dict[str, ComponentResult]:
        """The amounts with their areas, times and steps."""
        return {amount.component: amount for amount in self.outcome().results}

    @property
    def is_held(self) -> bool:
        return self.result is not None and self.status not in VALID_STATUSES

    @property
    def injections(self) -> tuple[InjectionUsed, ...]:
        return self.result.injections if self.result else ()

    @property
    def injected_at(self) -> datetime | None:
        return self.injections[0].injected_at if self.injections else None


@dataclass(frozen=True)
class SummaryTable:
    rows: tuple[SummaryRow, ...]

    @cached_property
    def units(self) -> dict[str, list[str]]:
        """For each component, the units of its amounts, that of most samples first. A standard's may differ."""
        counted: dict[str, Counter[str]] = defaultdict(Counter)
        for row in self.rows:
            weight = len(self.rows) if row.type == "sample" else 1
            for component, amount in row.amounts.items():
                counted[component][amount.unit] += weight
        return {component: [unit for unit, _ in units.most_common()] for component, units in counted.items()}

    @cached_property
    def found(self) -> list[str]:
        """The components that are worth a column on a screen or on paper."""
        seen = {name for row in self.rows for name, amount in row.amounts.items() if not is_absent(amount)}
        return [component for component in self.units if component in seen]

    @property
    def never_detected(self) -> list[str]:
        return [component for component in self.units if component not in self.found]

    @property
    def simulated(self) -> bool:
        return any(row.result.simulated for row in self.rows if row.result)

    def found_in_parts(self, most: int) -> list[list[str]]:
        """For tables with room for `most` components each: as few parts as will do, of about equal size."""
        parts = max(ceil(len(self.found) / most), 1)
        size = ceil(len(self.found) / parts)
        return [self.found[part * size : (part + 1) * size] for part in range(parts)]

    def text(self, row: SummaryRow, component: str) -> str:
        """A cell of amounts. "!" marks one that is in doubt."""
        if (amount := row.amounts.get(component)) is None:
            return ""
        unit = "" if amount.amount is None else self.other_unit(component, amount.unit)
        return f"{'! ' * is_doubtful(amount)}{amount.reported} {unit}".rstrip()

    def other_unit(self, component: str, unit: str) -> str:
        """The unit, where it is not the one at the head of the component's column."""
        return "" if unit == self.units[component][0] else unit


@dataclass(frozen=True)
class SequenceSummary(SummaryTable):
    sequence: SequenceRecord
    method: Method | None


def summarise(store: Store, sequence_id: int) -> SequenceSummary:
    """Every row is there, also one that is pending or was skipped."""
    with store.read():
        sequence = get_sequence(store, sequence_id)
        listed = {each.result.sample_id: each for each in listed_results(store, sequence_id)}
        rows = tuple(
            _result_row(number, listed[sample.id]) if sample.id in listed else _empty_row(number, sample)
            for number, sample in enumerate(list_samples(store, sequence_id), 1)
        )
        return SequenceSummary(rows, sequence, method_of(store, sequence))


def unit_of_areas(store: Store, sequence_id: int) -> str:
    units = {trace.unit for injection in list_injections(store, sequence_id=sequence_id) for trace in injection.traces}
    return f"{(units.pop() if len(units) == 1 else '') or 'signal unit'}·s"


def table_of(results: Sequence[ResultDetail]) -> SummaryTable:
    listed = (ListedResult(result, result.signatures, partial(getattr, result, "outcome")) for result in results)
    return SummaryTable(tuple(_result_row(number, each) for number, each in enumerate(listed, 1)))


def _result_row(number: int, listed: ListedResult) -> SummaryRow:
    result = listed.result
    return SummaryRow(number, result.name, result.type, result.lims_id, result.status, hold_reasons(result), *listed)


def _empty_row(number: int, record: SampleRecord) -> SummaryRow:
    sample, status = record.row.sample, "not_quantified" if record.state == "done" else record.state
    reasons = (record.error,) if record.error else ()
    return SummaryRow(number, sample.name, sample.type, record.row.lims_id, status, reasons, None)
