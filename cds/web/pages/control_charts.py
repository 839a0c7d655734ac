"""Control charts of the QC samples."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fastapi import Response

from cds.store import Store
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import find_results
from cds.store.records import Result
from cds.web.routing import Text, Visiting, page_router
from methods.definition.rules import InControl
from methods.qc.control_chart import control_chart

router = page_router()
_MOST_RESULTS = 2000


class Series(NamedTuple):
    """Only results that agree in all of this can be judged against each other."""

    name: str
    method: str
    options: str
    instrument: str
    simulated: bool


@router.get("/control-charts")
def control_charts(visit: Visiting, result: Text = "") -> Response:
    """`result` chooses the series that holds it."""
    series = _qc_series(visit.store)
    chosen = next((key for key, rows in series.items() if result in [str(row.id) for row in rows]), None)
    chosen = chosen or next(iter(series), None)
    results = series[chosen] if chosen else []
    baseline = _baseline(visit.store, results[-1]) if results else 0
    charts = list(_charts(results, baseline))
    return visit.show(
        "calibrations/control_charts.html", series=series, chosen=chosen, charts=charts, baseline=baseline
    )


def _qc_series(store: Store) -> dict[Series, list[Result]]:
    """Each in the order of injection, which a recalculation does not change."""
    series = defaultdict(list)
    for result in find_results(store, sample_type="qc", limit=_MOST_RESULTS):
        if result.injections and result.status not in ("stale", "rejected"):
            options, instrument = ", ".join(result.method.options.values()), result.injections[0].instrument or ""
            series[Series(result.name, result.method.key, options, instrument, result.simulated)].append(result)
    return {key: sorted(rows, key=lambda row: row.injections[0].id) for key, rows in series.items()}


def _baseline(store: Store, result: Result) -> int:
    method = parsed(get_version(store, result.method.id).text, result.method.options)
    rules = (rule.baseline for rule in method.checks if isinstance(rule, InControl))
    return next(rules, int(InControl.model_fields["baseline"].default))


def _charts(results: Sequence[Result], baseline: int) -> Iterator[dict[str, Any]]:
    points = defaultdict(list)
    for result in results:
        for amount in result.results:
            if amount.amount is not None and amount.status != "not_detected":
                points[amount.component, amount.unit].append((result, amount.amount))
    for (component, unit), found in points.items():
        yield {
            "component": component,
            "unit": unit,
            "result_ids": [result.id for result, _ in found],
            "days": [f"{result.injections[0].injected_at or result.created_at:%Y-%m-%d}" for result, _ in found],
            **control_chart([value for _, value in found], baseline).model_dump(),
        }
