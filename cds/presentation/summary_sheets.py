"""A sequence's summary as a workbook and as CSV."""

import io
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import TypeVar, get_args

from cds.formats.tables.table import csv_bytes
from cds.presentation.flags import labels_of, legend
from cds.presentation.labels import person, type_label, with_unit
from cds.presentation.replicates import Quantity, recoveries, replicates
from cds.presentation.results import distinct_checks, marks_of, spaced, verdict
from cds.presentation.summary import SequenceSummary, SummaryRow, summarise, unit_of_areas
from cds.store import Store
from cds.store.records import Amount
from methods import ComponentResult

Rows = list[Sequence[object]]
_Found = TypeVar("_Found", bound=Amount | ComponentResult)
_QUANTITIES: dict[Quantity, str] = {"amount": "amount", "area": "area", "time": "retention time"}


def summary_csv(store: Store, sequence_id: int) -> bytes:
    """The workbook's first sheet."""
    rows = _reported(summarise(store, sequence_id))
    return csv_bytes([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows)


def summary_workbook(store: Store, sequence_id: int) -> bytes:
    from cds.formats.export.workbook import write_workbook

    with store.read():
        summary = summarise(store, sequence_id)
        area_unit = unit_of_areas(store, sequence_id)
        amounts, measured = [row.amounts for row in summary.rows], [row.measured() for row in summary.rows]
        sheets = {
            "Summary": _reported(summary),
            "Unrounded": _by_component(summary, amounts, lambda amount: amount.amount),
            "Areas": _by_component(summary, measured, lambda amount: amount.area, area_unit),
            "Retention times": _by_component(summary, measured, _time_min, "min"),
            "Replicates": _replicates(store, summary, area_unit),
            "Recoveries": _recoveries(summary),
            "Checks": _checks(summary),
            "About": _about(summary),
        }
    held = [index for index, row in enumerate(summary.rows, 1) if row.is_held]
    file = io.BytesIO()
    write_workbook(file, sheets, marked=dict.fromkeys(list(sheets)[:4], held))
    return file.getvalue()


def _reported(summary: SequenceSummary) -> Rows:
    head, *rows = _by_component(summary, [row.amounts for row in summary.rows], _reported_number)
    more = ["Why it is held", "Remarks", "Signatures", "Injected", "Result no."]
    return [[*head, *more], *([*cells, *_trail(row)] for cells, row in zip(rows, summary.rows, strict=True))]


def _by_component(
    summary: SequenceSummary, of_rows: Sequence[Mapping[str, _Found]], read: Callable[[_Found], object], unit: str = ""
) -> Rows:
    """Without a `unit` for all, each unit of a component gets its own column: no sum over a column mixes two."""
    columns = [(name, each) for name, units in summary.units.items() for each in ([unit] if unit else units)]
    rows: Rows = [
        ["Sample", "LIMS id", "Type", "Status", "Version", "Simulated", *(with_unit(*column) for column in columns)]
    ]
    for row, amounts in zip(summary.rows, of_rows, strict=True):
        result = row.result
        state = [result.version, "yes" if result.simulated else "no"] if result else [None, None]
        cells = (
            read(amounts[name]) if name in amounts and (unit or amounts[name].unit == each) else None
            for name, each in columns
        )
        rows.append([row.name, row.lims_id, type_label(row.type), spaced(row.status), *state, *cells])
    return rows


def _reported_number(amount: Amount) -> Decimal | str:
    """As the method rounds it. "ND" and "<0.02" are no numbers, and stay text."""
    try:
        return Decimal(amount.reported)
    except InvalidOperation:
        return amount.reported


def _time_min(amount: ComponentResult) -> float | None:
    return None if amount.retention_time_s is None else amount.retention_time_s / 60


def _trail(row: SummaryRow) -> list[object]:
    return [
        "; ".join(row.reasons),
        "; ".join(f"{name}: {labels_of(marks)}" for name, amount in row.amounts.items() if (marks := marks_of(amount))),
        "; ".join(f"{each.meaning} by {each.name}, {_iso(each.at)}" for each in row.signatures),
        _iso(row.injected_at),
        row.result.id if row.result else None,
    ]


def _iso(moment: datetime | None) -> str:
    return moment.isoformat(" ", "seconds") if moment else ""


def _replicates(store: Store, summary: SequenceSummary, area_unit: str) -> Rows:
    rows: Rows = [["Replicates", "Component", "Quantity", "Injections", "Mean", "Unit", "RSD (%)"]]
    for quantity in get_args(Quantity):
        for group in replicates(store, summary, quantity):
            for component, spread in group.spreads.items():
                unit = {"area": area_unit, "time": "min"}.get(quantity, spread.unit)
                rows.append(
                    [group.name, component, _QUANTITIES[quantity], spread.count, spread.mean, unit, spread.rsd_pct]
                )
    return rows


def _recoveries(summary: SequenceSummary) -> Rows:
    rows: Rows = [["Control", "Type", "Status", "Component", "Recovery (%)"]]
    for row in summary.rows:
        about = [row.name, type_label(row.type), spaced(row.status)]
        rows += [[*about, component, percent] for component, percent in recoveries(row, summary.method).items()]
    return rows


def _checks(summary: SequenceSummary) -> Rows:
    rows: Rows = [["Check", "Verdict", "Value", "Limit", "Clause", "Detail", "Rows that it bears on"]]
    for check, names in distinct_checks(row.result for row in summary.rows if row.result):
        bears_on = names[0] if len(names) == 1 else f"{len(names)} rows"
        rows.append([check.name, verdict(check), check.value, check.limit, check.clause, check.detail, bears_on])
    return rows


def _about(summary: SequenceSummary) -> Rows:
    sequence = summary.sequence
    marks = (mark for row in summary.rows for amount in row.amounts.values() for mark in marks_of(amount))
    return [
        ["Sequence", sequence.name],
        ["Number", sequence.id],
        ["State", sequence.state],
        ["Method", summary.method.title if summary.method else "none"],
        ["Instrument", sequence.instrument],
        ["Entered", f"{_iso(sequence.created_at)} by {person(sequence.created_by)}"],
        *legend(marks),
    ]
