"""Finding results, the review queue, and one result with all that stands behind it."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone
from typing import Annotated, Any, Literal, get_args

from fastapi import Query, Response
from pydantic import BaseModel, BeforeValidator, Field

from cds.presentation.conditions import describe_conditions
from cds.presentation.results import spaced
from cds.site.origins import find_origin
from cds.store import Store
from cds.store.data import results, sequences
from cds.store.data.injections import get_injection, get_integration, list_injections
from cds.store.data.method_versions import get_version, list_versions, parsed
from cds.store.integrity import audit
from cds.store.integrity.signatures import possible_meanings
from cds.store.records import Result, ResultDetail, ResultStatus
from cds.web.pages.accounts import has_password
from cds.web.pages.runs import describe_run
from cds.web.routing import PAGE_SIZE, MaybeId, Text, Visiting, page_router, redirect

router = page_router()
_QUEUE_LENGTH = 300

Day = Annotated[
    Annotated[date, Field(gt=date(1900, 1, 1), lt=date(9999, 1, 1))] | None, BeforeValidator(lambda text: text or None)
]


class Wanted(BaseModel):
    search: Text = ""
    method: Text = ""
    type: Text = ""
    status: ResultStatus | Literal[""] = ""
    since: Day = None
    until: Day = None
    utc_offset: int = Field(0, gt=-1440, lt=1440)  # minutes: the days are the reader's
    before: MaybeId = None

    def start_of(self, day: date) -> datetime:
        return datetime.combine(day, time(), timezone(timedelta(minutes=self.utc_offset)))


@router.get("/")
def home() -> Response:
    return redirect("/results")


@router.get("/results")
def result_list(visit: Visiting, wanted: Annotated[Wanted, Query()]) -> Response:
    found = results.find_results(
        visit.store,
        search=wanted.search.strip(),
        method=wanted.method or None,
        sample_type=wanted.type or None,
        status=wanted.status or None,
        since=wanted.start_of(wanted.since) if wanted.since else None,
        until=wanted.start_of(wanted.until + timedelta(days=1)) if wanted.until else None,
        before=wanted.before,
        limit=PAGE_SIZE + 1,
    )
    types = {"sample", "standard", "blank", "check", "qc", wanted.type, *(result.type for result in found)} - {""}
    return visit.show(
        "results/results.html",
        page=visit.paged(found),
        sequence_names=_sequence_names(visit.store, found),
        wanted=wanted,
        filtered=any(wanted.model_dump(exclude={"utc_offset", "before"}).values()),
        methods=sorted({version.key for version in list_versions(visit.store)}),
        types=[(kind, spaced(kind)) for kind in sorted(types)],
        statuses=[(status, spaced(status)) for status in get_args(ResultStatus)],
    )


@router.get("/review")
def review_queue(visit: Visiting) -> Response:
    waiting = results.review_queue(visit.store, _QUEUE_LENGTH + 1)
    names = _sequence_names(visit.store, waiting)
    return visit.show(
        "results/review.html", sequence_names=names, results=waiting[:_QUEUE_LENGTH], more=len(waiting) > _QUEUE_LENGTH
    )


def _sequence_names(store: Store, found: Iterable[Result]) -> dict[int, str]:
    with store.read():
        return {i: sequences.get_sequence(store, i).name for i in {result.sequence_id for result in found}}


@router.get("/results/{result_id}")
def result_page(visit: Visiting, result_id: int, injection: MaybeId = None) -> Response:
    store = visit.store
    with store.read():
        result = results.get_result(store, result_id)
        version = get_version(store, result.method.id)
        method = parsed(version.text, result.method.options)
        ids, names = [used.id for used in result.injections], result.outcome.peak_names
        shown, run = ids.index(injection) if injection in ids else 0, None
        if ids:
            stored = get_integration(store, result.injections[shown].integration_id)
            run = describe_run(get_injection(store, ids[shown]), 0, stored, method, names[shown] if names else ())
        return visit.show(
            "results/result.html",
            result=result,
            run=run,
            method=method,
            conditions=describe_conditions(method.conditions),
            injections=list_injections(store, sample_id=result.sample_id),
            versions=results.find_results(store, sample_id=result.sample_id, all_versions=True),
            trail=audit.list_entries(store, sequence_id=result.sequence_id, limit=PAGE_SIZE),
            meanings=possible_meanings(result),
            has_password=has_password(store, visit.actor),
            next_to_review=_next_to_review(store, result) if result.reviewed and visit.actor.may("sign") else None,
            **_surroundings(store, result),
        )


def _next_to_review(store: Store, result: Result) -> Result | None:
    """Within the same sequence while it has any, since a reviewer judges a batch as a whole."""
    waiting = [
        other for other in results.review_queue(store, _QUEUE_LENGTH) if not other.reviewed and other.status != "stale"
    ]
    return next(
        (other for other in waiting if other.sequence_id == result.sequence_id), waiting[0] if waiting else None
    )


def _surroundings(store: Store, result: ResultDetail) -> dict[str, Any]:
    samples = sequences.list_samples(store, result.sequence_id)
    place = [sample.id for sample in samples].index(result.sample_id)
    current = {r.sample_id: r for r in results.find_results(store, sequence_id=result.sequence_id, limit=len(samples))}
    return {
        "sequence": sequences.get_sequence(store, result.sequence_id),
        "sample": samples[place],
        "earlier": next((current[s.id] for s in reversed(samples[:place]) if s.id in current), None),
        "later": next((current[s.id] for s in samples[place + 1 :] if s.id in current), None),
        "to_run": [sample for sample in samples if sample.state in ("pending", "running")],
        "origin": find_origin(store, result.sequence_id),
    }
