"""Result versions: the feed, searching, reports and signatures."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import Field
from pydantic_core import to_json

from cds.api.calls import Reading, Signing
from cds.api.shapes import Id, Items, Limit, Moment, Name, Page, Paged, download, gives
from cds.store.data import feed, results
from cds.store.data.sequences import MOST_ROWS
from cds.store.integrity import signatures
from cds.store.integrity.batch_signing import Signed, sign_many
from cds.store.records import FeedItem, Meaning, Result, ResultDetail, ResultStatus, Summary
from methods.base import Frozen

router = APIRouter(prefix="/results", tags=["Results"])
_COLUMNS = [name for name in FeedItem.model_fields if name not in Summary.model_fields]


class FeedQuery(Frozen):
    after: Name | None = Field(None, description="the last `next`; leave it out to start at the beginning")
    limit: Limit = 100


class Feed(Items[FeedItem]):
    next: str = Field(description="keep it, and pass it as `after`; it is given even when there are no items")


class ResultQuery(Paged):
    lims_id: Name | None = None
    name: Name | None = Field(None, description="the sample's whole name")
    search: Name = Field("", description="a part of the name or of the LIMS id, in any case")
    sample_type: Name | None = None
    sample_id: Id | None = None
    sequence_id: Id | None = None
    method: Name | None = None
    status: ResultStatus | None = None
    all_versions: bool = Field(False, description="superseded ones too")
    since: Moment | None = Field(None, description="made at or after; UTC unless it names a zone")
    until: Moment | None = Field(None, description="made before")


class NewSignature(Frozen):
    meaning: Meaning
    password: str = Field(max_length=1024)
    comment: str = Field("", max_length=2000, description="needed to reject and to withdraw")
    name: Name = Field("", description="who signs, when the caller is a program's token")


class NewSignatures(NewSignature):
    result_ids: list[Id] = Field(min_length=1, max_length=MOST_ROWS, description="the versions that the signer saw")


@router.get("", response_model=Feed)
def read_feed(call: Reading, query: Annotated[FeedQuery, Query()]) -> Response:
    """Each result version, and each change of its status, exactly once and in order.

    After a restore, a cursor from the time that was lost gets 410: read again from `0`.
    """
    with call.store.read():
        rows = feed.rows_after(call.store, feed.checked_position(call.store, query.after), query.limit)
    cursor = rows[-1]["cursor"] if rows else query.after or "0"
    return Response(f'{{"items":[{",".join(map(_item_json, rows))}],"next":"{cursor}"}}', media_type="application/json")


def _item_json(row: dict[str, Any]) -> str:
    """A `FeedItem`. Its summary is stored as JSON and goes out unparsed, which makes a page several times quicker."""
    columns = {name: row[name] for name in _COLUMNS}
    return f"{to_json(columns).decode()[:-1]},{row['summary'][1:]}"


@router.get("/search")
def find_results(call: Reading, query: Annotated[ResultQuery, Query()]) -> Page[Result]:
    """Results as they stand now, newest first."""
    return query.page(results.find_results(call.store, **dict(query)))


@router.get("/review-queue")
def get_review_queue(call: Reading, limit: Limit = 100) -> Items[Result]:
    """What waits for a decision: stale results first, then the most doubtful, then the oldest."""
    return Items(items=results.review_queue(call.store, limit))


@router.post("/signatures")
def sign_results(call: Signing, body: NewSignatures) -> Signed:
    """Sign many versions with one password. Each gets its own signature; those that cannot are left out and named."""
    signer = signatures.identify_signer(call.store, call.actor, body.password, body.name)
    return call.once(
        Signed, lambda: sign_many(call.store, signer, body.result_ids, body.meaning, body.comment), atomic=False
    )


@router.get("/{result_id}")
def get_result(call: Reading, result_id: int) -> ResultDetail:
    """One version, with the steps behind each amount, and its signatures."""
    return results.get_result(call.store, result_id)


@router.get("/{result_id}/report.pdf", **gives("application/pdf"))
def get_result_report(call: Reading, result_id: int) -> Response:
    """The sample's report."""
    from cds.reports import sample_report  # lazy: it brings matplotlib

    return download(sample_report(call.store, result_id), f"result-{result_id}.pdf", "application/pdf", inline=True)


@router.post("/{result_id}/signatures", status_code=201)
def sign_result(call: Signing, result_id: int, body: NewSignature) -> ResultDetail:
    """Sign as a person, with the password again. `approved` and `rejected` lock the version."""
    # Outside the transaction, whose undoing would forget a wrong password.
    signer = signatures.identify_signer(call.store, call.actor, body.password, body.name)
    return call.once(
        ResultDetail, lambda: signatures.add_signature(call.store, signer, result_id, body.meaning, body.comment)
    )
