"""The table of samples by components."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fastapi import Response

from cds.presentation.flags import explained, legend
from cds.presentation.replicates import Quantity, recoveries, replicates
from cds.presentation.results import is_doubtful, marks_of, significant
from cds.presentation.summary import SequenceSummary, SummaryRow, summarise, unit_of_areas
from cds.web.pages.accounts import has_password
from cds.web.routing import Visiting, page_router
from cds.web.wording import minutes

router = page_router()


class Cell(NamedTuple):
    text: str
    value: float | None = None
    other_unit: str = ""
    recovery_pct: float | None = None
    remarks: str = ""
    is_doubtful: bool = False

    @property
    def is_plain(self) -> bool:
        """As most of the thousands in a long sequence are, which the template writes more quickly."""
        return not (self.other_unit or self.remarks) and self.recovery_pct is None


_EMPTY = Cell("")


@router.get("/sequences/{sequence_id}/summary")
def summary_page(visit: Visiting, sequence_id: int, show: Quantity = "amount") -> Response:
    store = visit.store
    with store.read():
        summary = summarise(store, sequence_id)
        unit = "" if show == "amount" else "min" if show == "time" else unit_of_areas(store, sequence_id)
        rows = [(row, _cells(summary, row, show)) for row in summary.rows]
        return visit.show(
            "workspace/summary.html",
            sequence=summary.sequence,
            summary=summary,
            show=show,
            unit=unit,
            rows=rows,
            widths=_column_widths(summary, [cells for _, cells in rows]),
            replicates=replicates(store, summary, show),
            legend=legend(mark for row in summary.rows for amount in row.amounts.values() for mark in marks_of(amount)),
            has_password=has_password(store, visit.actor),
        )


def _column_widths(summary: SequenceSummary, cells: Sequence[Sequence[Cell]]) -> list[int]:
    """In digits. What is longer wraps."""

    def fitting(texts: Iterable[str], least: int, most: int) -> int:
        return min(max(least, max(map(len, texts), default=0)), most)

    names = fitting((f"☐  {row.name}" for row in summary.rows), 20, 40)  # with its box to tick
    types = fitting((row.type for row in summary.rows), 6, 14)
    statuses = fitting((reason for row in summary.rows for reason in row.reasons), 17, 36)
    components = (
        fitting([*component.split(), *{f"! {of_row[place].text}" for of_row in cells}], 8, 18)
        for place, component in enumerate(summary.found)
    )
    return [names, types, statuses, *components]


def _cells(summary: SequenceSummary, row: SummaryRow, show: Quantity) -> list[Cell]:
    cells = _amount_cells(summary, row) if show == "amount" else _peak_cells(row, show)
    for component, amount in row.amounts.items():
        if marks := marks_of(amount):
            cells[component] = cells[component]._replace(remarks=explained(marks), is_doubtful=is_doubtful(amount))
    return [cells.get(component, _EMPTY) for component in summary.found]


def _amount_cells(summary: SequenceSummary, row: SummaryRow) -> dict[str, Cell]:
    recovered, cells = recoveries(row, summary.method), {}
    for component, amount in row.amounts.items():
        unit = summary.other_unit(component, amount.unit)
        text = f"{amount.reported} {unit}" if unit and amount.amount is not None else amount.reported
        cells[component] = Cell(text, amount.amount, unit, recovered.get(component))
    return cells


def _peak_cells(row: SummaryRow, show: Quantity) -> dict[str, Cell]:
    measured = row.measured().items()
    if show == "area":
        return {component: Cell(significant(each.area, 5) or "–", each.area) for component, each in measured}
    times_s = {component: each.retention_time_s for component, each in measured}
    return {component: Cell(minutes(time_s) or "–", time_s and time_s / 60) for component, time_s in times_s.items()}
