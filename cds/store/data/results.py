"""Result versions: adding them, changing their status, and finding them."""

import json
import operator
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, Table, case, func, or_, select

from cds.store.database import schema
from cds.store.database.paging import matching, newest_first
from cds.store.database.seals import sha256
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction, fetch
from cds.store.records import Result, ResultDetail, ResultStatus, Signature, Summary
from methods.results import SampleResult

_results, _samples = schema.results, schema.samples
_IN_REVIEW = ("reportable", "not_reportable", "stale")
_FIXED = ("sample_id", "sequence_id", "version", "calibration_id", "created_by", "reason")
CHECK_DIGITS = 6  # in a cursor of the feed
_CHANGED_OUTSIDE = "this version was changed outside the program, so its numbers are withheld: run `cds verify`"


class ListedResult(NamedTuple):
    """What a `ResultDetail` holds, but with its outcome, which is most of its size, parsed only on demand."""

    result: Result
    signatures: tuple[Signature, ...]
    read_outcome: Callable[[], SampleResult]


def computed_status(outcome: SampleResult) -> ResultStatus:
    """The status that the calculation gives, before anyone signs."""
    if outcome.provisional:
        return "provisional"
    return "reportable" if outcome.reportable else "not_reportable"


def add_result(tx: Transaction, summary: Summary, outcome: SampleResult, previous: Result | None, **links: Any) -> int:
    """`links` are the ids of sample, sequence, evaluation and calibration, and the `attention`."""
    if previous is not None:
        set_status(tx, previous.id, "superseded")
    status = computed_status(outcome)
    row = dict(
        version=previous.version + 1 if previous else 1,
        method_id=summary.method.id,
        status=status,
        locked=False,
        reviewed=False,
        summary=summary.model_dump_json(),
        outcome=outcome.model_dump_json(),
        **links,
        **tx.authorship,
    )
    result_id = tx.insert(_results, **row)
    for table, rows in projections(summary).items():
        if rows:
            tx.connection.execute(table.insert(), [{**row, "result_id": result_id} for row in rows])
    _announce(tx, result_id, status, served_digest(row))
    return result_id


def projections(summary: Summary) -> dict[Table, list[dict[str, Any]]]:
    """The rows of `amounts` and `checks` that a summary stands for."""
    return {
        table: [{name: getattr(item, name) for name in table.c.keys()[2:]} for item in items]
        for table, items in ((schema.amounts, summary.results), (schema.checks, summary.checks))
    }


def set_status(tx: Transaction, result_id: int, status: ResultStatus) -> None:
    if tx.connection.scalar(select(_results.c.status).where(_results.c.id == result_id)) != status:
        tx.update(_results, result_id, status=status)
        # Taken from its first item, so that a row that was changed since does not get a fitting one.
        first = (
            select(schema.feed.c.result_digest).where(schema.feed.c.result_id == result_id).order_by(schema.feed.c.id)
        )
        _announce(tx, result_id, status, tx.connection.scalar(first.limit(1)))


def rejected_as_stale(tx: Transaction, result_id: int) -> bool:
    """Its rejection then stands through later changes, and withdrawing that must not make its numbers valid."""
    feed = schema.feed
    query = select(feed.c.status).where(feed.c.result_id == result_id).order_by(feed.c.id.desc()).limit(2)
    return list(tx.connection.scalars(query)) == ["rejected", "stale"]


def mark_stale(tx: Transaction, result_id: int) -> None:
    """A rejection stands. The feed notes the staleness before it, for the day that it is withdrawn."""
    if rejected_as_stale(tx, result_id):
        return
    was_rejected = fetch(tx.connection, _results, result_id)["status"] == "rejected"
    set_status(tx, result_id, "stale")
    if was_rejected:
        set_status(tx, result_id, "rejected")


def get_result(store: Store, result_id: int) -> ResultDetail:
    signed = select(schema.signatures).where(schema.signatures.c.result_id == result_id)
    with store.read() as connection:
        row = fetch(connection, _results, result_id)
        checked = withheld(row) if store.changed_outside(_results, [row]) else row
        signatures = connection.execute(signed.order_by(schema.signatures.c.id)).mappings()
        return _detail(checked, [Signature.model_validate(dict(signature)) for signature in signatures])


def current_results(store: Store, sequence_id: int, sample_ids: Collection[int] | None = None) -> list[ResultDetail]:
    """The newest version for each row that has one, in the sequence's order. `sample_ids` picks some of its rows."""
    rows_of = _results.c.sequence_id == sequence_id if sample_ids is None else _results.c.sample_id.in_(sample_ids)
    return [_detail(row, signatures) for row, signatures in _current(store, rows_of)]


def listed_results(store: Store, sequence_id: int) -> list[ListedResult]:
    """As `current_results`, for a table of many."""
    return [
        ListedResult(
            Result.model_validate(_fields(row)), signatures, partial(SampleResult.model_validate_json, row["outcome"])
        )
        for row, signatures in _current(store, _results.c.sequence_id == sequence_id)
    ]


def _current(store: Store, rows_of: ColumnElement[bool]) -> list[tuple[Mapping[Any, Any], tuple[Signature, ...]]]:
    current = rows_of & (_results.c.status != "superseded")
    signed = select(schema.signatures).join(_results).where(current).order_by(schema.signatures.c.id)
    signatures = defaultdict(list)
    with store.read() as connection:
        for signature in connection.execute(signed).mappings():
            signatures[signature["result_id"]].append(Signature.model_validate(dict(signature)))
        rows = _checked(store, select(_results).join(_samples).where(current).order_by(_samples.c.position))
    return [(row, tuple(signatures[row["id"]])) for row in rows]


def find_results(
    store: Store,
    *,
    lims_id: str | None = None,
    name: str | None = None,
    sample_type: str | None = None,
    sample_id: int | None = None,
    sequence_id: int | None = None,
    method: str | None = None,
    status: ResultStatus | None = None,
    all_versions: bool = False,
    search: str = "",
    since: datetime | None = None,
    until: datetime | None = None,
    by_injection: bool = False,
    before: int | None = None,
    limit: int = 100,
) -> list[Result]:
    """Newest first. `search` looks in names and LIMS ids; superseded versions come only when asked for."""
    query = select(_results).join_from(_results, _samples).join(schema.methods)
    query = matching(query, _samples, lims_id=lims_id, name=name, type=sample_type)
    query = matching(query, _results, sample_id=sample_id, sequence_id=sequence_id, status=status)
    query = matching(query, schema.methods, key=method)
    if not all_versions and status is None:
        query = query.where(_results.c.status != "superseded")
    if search:
        texts = (func.lower(column) for column in (_samples.c.name, _samples.c.lims_id))
        query = query.where(or_(*(text.contains(search.lower(), autoescape=True) for text in texts)))
    if since is not None:
        query = query.where(_injected(operator.ge, since) if by_injection else _results.c.created_at >= since)
    if until is not None:
        query = query.where(_injected(operator.lt, until) if by_injection else _results.c.created_at < until)
    rows = _checked(store, newest_first(query, _results, before, limit))
    return [Result.model_validate(_fields(row)) for row in rows]


def _injected(compare: Callable[[Any, Any], Any], moment: datetime) -> ColumnElement[bool]:
    """Times of injection are text. One that is not in UTC is taken by its clock time, as being in `moment`'s zone."""
    at = schema.injections.c.injected_at
    in_utc, by_clock = (each.replace(tzinfo=None).isoformat() for each in (moment.astimezone(UTC), moment))
    bound = case((at.endswith("+00:00"), in_utc), else_=by_clock)
    return _samples.c.id.in_(select(schema.injections.c.sample_id).where(compare(func.substr(at, 1, 19), bound)))


def sequences_in_review(store: Store) -> dict[int, str]:
    """The names, by id, of the sequences that have results in the review queue. Newest first."""
    table = schema.sequences
    waiting = select(_results.c.sequence_id).where(_results.c.status.in_(_IN_REVIEW))
    with store.read() as connection:
        rows = connection.execute(select(table.c.id, table.c.name).where(table.c.id.in_(waiting)))
        return {row.id: row.name for row in sorted(rows, reverse=True)}


def review_queue(store: Store, limit: int = 100, sequence_id: int | None = None) -> list[Result]:
    """What waits for a decision: stale results first, then the most doubtful, then the oldest."""
    query = (
        select(_results)
        .where(_results.c.status.in_(_IN_REVIEW))
        .where(
            _results.c.sample_id.not_in(select(_samples.c.id).where(_samples.c.state == "skipped")) | _results.c.locked
        )
        .order_by((_results.c.status == "stale").desc(), _results.c.attention.desc(), _results.c.id)
    )
    query = matching(query, _results, sequence_id=sequence_id)
    return [Result.model_validate(_fields(row)) for row in _checked(store, query.limit(limit))]


def withheld(row: Mapping[Any, Any]) -> dict[str, Any]:
    """A row that was changed by SQL is handed out as stale, without its numbers."""
    blank = {"results": [], "checks": [], "errors": [_CHANGED_OUTSIDE]}
    outcome = json.loads(row.get("outcome", "{}")) | blank | {"reportable": False}
    return {
        **row,
        "status": row["status"] if row["status"] in ("rejected", "superseded") else "stale",
        "summary": json.dumps(json.loads(row["summary"]) | blank),
        "outcome": json.dumps(outcome),
    }


def _checked(store: Store, query: Select[Any]) -> list[Mapping[Any, Any]]:
    with store.read() as connection:
        rows = connection.execute(query).mappings().all()
        changed = store.changed_outside(_results, rows)
    return [withheld(row) if row["id"] in changed else row for row in rows]


def served_digest(row: Mapping[Any, Any]) -> str:
    """Of the parts of a result that the feed serves and that never change. It is far quicker to check than the seal."""
    return sha256(repr([row[name] for name in _FIXED]) + row["summary"])


def _announce(tx: Transaction, result_id: int, status: ResultStatus, digest: str | None) -> None:
    digits = secrets.randbelow(10**CHECK_DIGITS)
    tx.insert(schema.feed, result_id=result_id, status=status, at=tx.now, check_digits=digits, result_digest=digest)


def _fields(row: Mapping[Any, Any]) -> dict[str, Any]:
    return {**json.loads(row["summary"]), **row}


def _detail(row: Mapping[Any, Any], signatures: Sequence[Signature]) -> ResultDetail:
    outcome = SampleResult.model_validate_json(row["outcome"])
    return ResultDetail.model_validate({**_fields(row), "outcome": outcome, "signatures": signatures})
