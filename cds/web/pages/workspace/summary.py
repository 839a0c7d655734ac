"""The table of samples by components."""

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


@router.get("/sequences/{sequence_id}/summary")
def summary_page(visit: Visiting, sequence_id: int, show: Quantity = "amount") -> Response:
    store = visit.store
    with store.read():
        summary = summarise(store, sequence_id)
        unit = "" if show == "amount" else "min" if show == "time" else unit_of_areas(store, sequence_id)
        return visit.show(
            "workspace/summary.html",
            sequence=summary.sequence,
            summary=summary,
            show=show,
            unit=unit,
            rows=[(row, _cells(summary, row, show)) for row in summary.rows],
            replicates=replicates(store, summary, show),
            legend=legend(mark for row in summary.rows for amount in row.amounts.values() for mark in marks_of(amount)),
            has_password=has_password(store, visit.actor),
        )


def _cells(summary: SequenceSummary, row: SummaryRow, show: Quantity) -> list[Cell]:
    recovered = recoveries(row, summary.method) if show == "amount" else {}
    cells = []
    for component in summary.found:
        if (amount := row.amounts.get(component)) is None:
            cells.append(Cell(""))
            continue
        if show == "amount":
            text = summary.text(row, component).removeprefix("! ")
            cell = Cell(text, amount.amount, summary.other_unit(component, amount.unit), recovered.get(component))
        elif show == "area":
            cell = Cell(significant(amount.area, 5) or "–", amount.area)
        else:
            time_s = amount.retention_time_s
            cell = Cell(minutes(time_s) or "–", time_s and time_s / 60)
        if marks := marks_of(amount):
            cell = cell._replace(remarks=explained(marks), is_doubtful=is_doubtful(amount))
        cells.append(cell)
    return cells
