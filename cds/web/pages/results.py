"""Finding results, the review queue, and one result with all that stands behind it."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, get_args
from urllib.parse import urlencode

from fastapi import Query, Response

from cds.presentation.audit import DescribedEntry, describe_entries
from cds.presentation.conditions import describe_conditions
from cds.presentation.history import method_used, versions_of
from cds.presentation.labels import type_label
from cds.presentation.limits import lower_limit
from cds.presentation.results import spaced
from cds.presentation.steps import StepWording
from cds.processing.changes.decisions import hand_names
from cds.site.origins import find_origin
from cds.store import Store
from cds.store.data import results, sequences
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import get_integration, list_injections
from cds.store.data.method_versions import list_versions
from cds.store.integrity import audit
from cds.store.integrity.signatures import possible_meanings
from cds.store.records import InjectionRecord, Result, ResultDetail, ResultStatus
from cds.web.pages.accounts import has_password
from cds.web.pages.runs import Channel, ShownRun, describe_run
from cds.web.pages.workspace.frame import curves_of, injection_list
from cds.web.routing import PAGE_SIZE, Days, MaybeId, Text, Visiting, page_router, redirect
from methods import Method
from methods.definition.channels import channel_methods

router = page_router()
_QUEUE_LENGTH = 300
_ROUTINE_ACTIONS = (
    "sequence created",
    "injections integrated",
    "sequence processed",
    "row running",
    "row done",
)


class ResultFilter(Days):
    search: Text = ""
    method: Text = ""
    type: Text = ""
    status: ResultStatus | Literal[""] = ""
    dated: Literal["calculated", "injected"] = "calculated"
    before: MaybeId = None


@router.get("/")
def home() -> Response:
    return redirect("/results")


@router.get("/results")
def result_list(visit: Visiting, wanted: Annotated[ResultFilter, Query()]) -> Response:
    found = results.find_results(
        visit.store,
        search=wanted.search.strip(),
        method=wanted.method or None,
        sample_type=wanted.type or None,
        status=wanted.status or None,
        since=wanted.start,
        until=wanted.end,
        by_injection=wanted.dated == "injected",
        before=wanted.before,
        limit=PAGE_SIZE + 1,
    )
    types = {"sample", "standard", "blank", "check", "qc", wanted.type, *(result.type for result in found)} - {""}
    return visit.show(
        "results/results.html",
        page=visit.paged(found),
        sequence_names=_sequence_names(visit.store, found),
        wanted=wanted,
        filtered=any(wanted.model_dump(exclude={"utc_offset", "before", "dated"}).values()),
        methods=sorted({version.key for version in list_versions(visit.store)}),
        types=[(kind, type_label(kind)) for kind in sorted(types)],
        statuses=[(status, spaced(status)) for status in get_args(ResultStatus)],
    )


@router.get("/review")
def review_queue(visit: Visiting, sequence: MaybeId = None) -> Response:
    waiting = results.review_queue(visit.store, _QUEUE_LENGTH + 1, sequence_id=sequence)
    names = results.sequences_in_review(visit.store)
    if sequence:
        names[sequence] = sequences.get_sequence(visit.store, sequence).name
    return visit.show(
        "results/review.html",
        sequence=sequence,
        sequence_names=names,
        results=waiting[:_QUEUE_LENGTH],
        more=len(waiting) > _QUEUE_LENGTH,
    )


@router.get("/sequences/{sequence_id}/next-to-review")
def next_to_review(visit: Visiting, sequence_id: int) -> Response:
    """Within the same sequence while it has any, since a reviewer judges a batch as a whole."""
    for within in (sequences.get_sequence(visit.store, sequence_id).id, None):
        for result in results.review_queue(visit.store, _QUEUE_LENGTH, sequence_id=within):
            if not result.reviewed and result.status != "stale":
                return redirect(f"/results/{result.id}")
    return redirect("/review")


def _sequence_names(store: Store, found: Iterable[Result]) -> dict[int, str]:
    with store.read():
        return {i: sequences.get_sequence(store, i).name for i in {result.sequence_id for result in found}}


@router.get("/results/{result_id}")
def result_page(
    visit: Visiting, result_id: int, injection: MaybeId = None, channel: Channel = 0, component: Text = ""
) -> Response:
    store = visit.store
    with store.read():
        result = results.get_result(store, result_id)
        method, injections = method_used(store, result), list_injections(store, sample_id=result.sample_id)
        run = _run_shown(store, result, method, injections, (injection, channel), component)
        sample, versions = sequences.get_sample(store, result.sample_id), versions_of(store, result.sample_id)
        calibration = get_calibration(store, result.calibration_id) if result.calibration_id else None
        curves = curves_of(calibration, result, method) if calibration and run else []
        waited_for = sequences.list_samples(store, result.sequence_id) if result.status == "provisional" else []
        return visit.show(
            "results/result.html",
            result=result,
            run=run,
            named_by_hand=bool(run and hand_names(store, run.trace.id)),
            script_data={
                "run": run and run.script_data,
                "sample_id": sample.id,
                "row": sample.position,
                "curves": curves,
            },
            entries=injection_list(visit, result.sequence_id),
            method=method,
            step_wording=StepWording(method),
            conditions=describe_conditions(method.conditions),
            limits={
                amount.component: lower_limit(method, result, amount, calibration.calibration if calibration else None)
                for amount in result.outcome.results
                if amount.status == "not_detected"
            },
            elsewhere=_on_other_channels(result, method, run) if run else {},
            injections=injections,
            versions=versions,
            trail=_trail(store, result, [version.result.id for version in versions], injections),
            meanings=possible_meanings(result),
            has_password=has_password(store, visit.actor),
            sequence=sequences.get_sequence(store, result.sequence_id),
            sample=sample,
            to_run=[other for other in waited_for if other.state in ("pending", "running")],
            origin=find_origin(store, result.sequence_id),
        )


def _run_shown(
    store: Store,
    result: ResultDetail,
    method: Method,
    injections: Sequence[InjectionRecord],
    wanted: tuple[int | None, int],
    component: str,
) -> ShownRun | None:
    """The `wanted` injection and channel, or else the first trace that shows the component."""
    if not result.injections:
        return None
    records, names = {record.id: record for record in injections}, result.outcome.peak_names
    places = [(u.id, [trace.id for trace in records[u.id].traces].index(u.trace_id)) for u in result.injections]
    shown = next((index for index, named in enumerate(names) if component in named), 0)
    shown = next((index for index, place in enumerate(places) if place[0] == wanted[0]), shown)
    shown = places.index(wanted) if wanted in places else shown
    stored, (injection_id, channel) = get_integration(store, result.injections[shown].integration_id), places[shown]
    return describe_run(records[injection_id], channel, stored, method, names[shown] if names else ())


def _on_other_channels(result: Result, method: Method, run: ShownRun) -> dict[str, str]:
    """For each component whose peak is not in the trace shown, the query that leads to it."""
    places = {trace.id: place for place, trace in enumerate(run.injection.traces)}
    others = {u.channel: places[u.trace_id] for u in result.injections if u.trace_id in places.keys() - {run.trace.id}}
    return {
        entry.name: urlencode({"injection": run.injection.id, "channel": others[name], "component": entry.name})
        for own in channel_methods(method)
        if own.channels and (name := own.channels[0].name) in others
        for entry in (*own.components, own.unknown)
    }


def _trail(
    store: Store, result: Result, result_ids: list[int], injections: Sequence[InjectionRecord]
) -> list[DescribedEntry]:
    rows = {
        "samples": [result.sample_id],
        "results": result_ids[:PAGE_SIZE],
        "injections": [injection.id for injection in injections],
    }
    entries = audit.list_entries(store, sequence_id=result.sequence_id, touching=rows, limit=PAGE_SIZE)
    return describe_entries(store, [entry for entry in entries if entry.action not in _ROUTINE_ACTIONS])
