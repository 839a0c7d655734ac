"""An injection's chromatogram: its points, its peaks, the preview of manual edits, and the runs to lay over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import BaseModel, Field, FiniteFloat
from pydantic_core import to_json

from cds.api.shapes import Id
from cds.processing.changes.revisions import manual_edits, preview_edits
from cds.processing.reprocessing.older_integrator import is_older
from cds.store import Store
from cds.store.data import sequences
from cds.store.data.injections import (
    StoredIntegration,
    get_injection,
    list_injections,
)
from cds.store.data.results import find_results
from cds.store.records import InjectionRecord, Result, SampleRecord, TraceRecord
from cds.web.changes import changed_amounts, changed_checks
from cds.web.decimation import decimate
from cds.web.peak_tables import named_peaks
from cds.web.rendering import fragment
from cds.web.routing import Text, Visiting, page_router
from integration import Edit, SignalError
from methods import Method, SampleResult

router = page_router()
_MOST_OFFERED = 60
Channel = Annotated[int, Query(ge=0)]


@dataclass(frozen=True)
class ShownRun:
    injection: InjectionRecord
    trace: TraceRecord
    stored: StoredIntegration | None
    manual: bool
    script_data: dict[str, Any]

    @property
    def is_older(self) -> bool:
        return self.stored is not None and is_older(self.stored.integration)


class PreviewedEdits(BaseModel):
    edits: list[Edit] = Field(max_length=500)
    trace_id: Id | None = None


def describe_run(
    injection: InjectionRecord,
    channel: int,
    stored: StoredIntegration | None,
    method: Method | None,
    names: Sequence[str | None] = (),
) -> ShownRun:
    trace, integration = injection.traces[channel], stored.integration if stored else None
    edits = manual_edits(integration, method) if integration else ()
    script_data = {
        "injection_id": injection.id,
        "channel": channel,
        "integration_id": stored.id if stored else None,
        "trace": {"id": trace.id, "unit": trace.unit},
        "interval_s": integration.sampling_interval_s if integration else None,
        "peaks": named_peaks(integration, names) if integration else [],
        "edits": [edit.model_dump(mode="json") for edit in edits],
    }
    return ShownRun(injection, trace, stored, bool(edits), script_data)


@router.get("/pages/traces/{trace_id}")
def trace_points(
    visit: Visiting,
    trace_id: int,
    columns: Annotated[int, Query(ge=1, le=4000)] = 1000,
    start_s: FiniteFloat = -1e300,
    end_s: FiniteFloat = 1e300,
) -> Response:
    trace = visit.trace(trace_id)
    time_s, signal = decimate(trace.time_s, trace.signal, start_s, end_s, columns)
    points = {"time_s": time_s.tolist(), "signal": signal.tolist(), "points": len(trace.signal)}
    return Response(to_json(points), media_type="application/json")  # ten times as quick as `json` with floats


@router.post("/pages/injections/{injection_id}/preview")
def preview(visit: Visiting, injection_id: int, given: PreviewedEdits) -> dict[str, Any]:
    """An edit that cannot apply is an everyday answer here, not a failed request."""
    visit.actor.require("process")
    try:
        found = preview_edits(visit.store, injection_id, given.edits, given.trace_id)
    except SignalError as error:
        return {"problem": str(error)}
    saved = find_results(visit.store, sample_id=get_injection(visit.store, injection_id).sample_id)
    html = _describe_changes(saved[0], found.outcome) if saved and found.outcome else ""
    return {"peaks": named_peaks(found.integration, found.peak_names), "html": html}


def _describe_changes(saved: Result, outcome: SampleResult) -> str:
    amounts, checks = changed_amounts(saved, outcome), changed_checks(saved, outcome)
    return fragment("results/changes.html", amounts=amounts, checks=checks, errors=outcome.errors, type=saved.type)


@router.get("/pages/injections/{injection_id}/others")
def other_runs(visit: Visiting, injection_id: int, search: Text = "") -> list[dict[str, Any]]:
    """Those of its own sequence first, then the newest results, then files that have none."""
    store, wanted = visit.store, search.strip()
    with store.read():
        own = sequences.get_sample(store, get_injection(store, injection_id).sample_id).sequence_id
        quantified = (r.sequence_id for r in find_results(store, search=wanted, limit=_MOST_OFFERED))
        named = (sequence.id for sequence in sequences.list_sequences(store, search=wanted, limit=_MOST_OFFERED))
        runs = chain.from_iterable(_runs_of(store, each) for each in dict.fromkeys([own, *quantified, *named]))
        fitting = (
            run
            for run in runs
            if run["injection_id"] != injection_id and wanted.casefold() in run["searched"].casefold()
        )
        return list(islice(fitting, _MOST_OFFERED))


def _runs_of(store: Store, sequence_id: int) -> Iterator[dict[str, Any]]:
    sequence = sequences.get_sequence(store, sequence_id)
    samples = {sample.id: sample for sample in sequences.list_samples(store, sequence_id)}
    for injection in list_injections(store, sequence_id=sequence_id):
        row = samples[injection.sample_id].row
        yield {
            "injection_id": injection.id,
            "trace_id": injection.traces[0].id,
            "unit": injection.traces[0].unit,
            "name": _run_name(samples[injection.sample_id], injection),
            "sequence": sequence.name,
            "origin": _origin(injection),
            "searched": f"{row.sample.name} {row.lims_id or ''} {sequence.name}",
        }


def _origin(injection: InjectionRecord) -> str:
    """Tells runs of one name apart."""
    when = injection.injected_at.isoformat(" ", "minutes") if injection.injected_at else f"injection {injection.id}"
    return ", ".join(filter(None, [injection.file_name or injection.instrument, when]))


def _run_name(sample: SampleRecord, injection: InjectionRecord) -> str:
    one_of_several = sample.row.sample.injections > 1 or injection.state != "complete"
    return sample.row.sample.name + (f", injection {injection.id}" if one_of_several else "")
