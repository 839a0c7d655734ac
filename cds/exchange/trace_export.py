"""A stored trace as a file, with the peaks and the result that belong to it."""

from dataclasses import replace

from sqlalchemy import select

from cds.errors import NotFoundError
from cds.exchange.file_export import outcome_and_review
from cds.formats import export
from cds.store import Store
from cds.store.data.injections import current_integration, get_injection, load_trace
from cds.store.data.results import find_results, get_result
from cds.store.database import schema
from cds.store.database.transaction import LARGEST_ID


def integration_versions(store: Store, trace_id: int) -> list[int]:
    """Their ids, oldest first."""
    table = schema.integrations
    _injection_id(store, trace_id)
    with store.read() as connection:
        return list(connection.scalars(select(table.c.id).where(table.c.trace_id == trace_id).order_by(table.c.id)))


def export_trace(store: Store, trace_id: int, format: str) -> tuple[bytes, str, str]:
    """The file's bytes, name and media type. A stale or rejected result goes only into the workbook, marked."""
    name = export.format_for("", format or "json")
    with store.read():
        injection = get_injection(store, _injection_id(store, trace_id))
        trace, stored = load_trace(store, trace_id), current_integration(store, trace_id)
        trace = replace(trace, injected_at=trace.injected_at or injection.injected_at)
        outcome, context = None, export.ResultContext()
        for result in find_results(store, sample_id=injection.sample_id):
            used = [each.integration_id for each in result.injections]
            if stored and stored.id in used and (name == "xlsx" or result.status not in ("stale", "rejected")):
                outcome, review = outcome_and_review(get_result(store, result.id))
                context = export.ResultContext(injection=used.index(stored.id), method=result.method.key, review=review)
    data = export.render(name, trace, stored.integration if stored else None, outcome, **context)
    return data, f"trace-{trace_id}{export.FORMATS[name].suffix}", export.FORMATS[name].media_type


def _injection_id(store: Store, trace_id: int) -> int:
    query = select(schema.traces.c.injection_id).where(schema.traces.c.id == max(0, min(trace_id, LARGEST_ID)))
    with store.read() as connection:
        injection_id: int | None = connection.scalar(query)
    if injection_id is None:
        raise NotFoundError(f"there is no trace {trace_id}")
    return injection_id
