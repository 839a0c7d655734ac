"""The feed as CSV."""

from fastapi import APIRouter, Response

from cds.api.calls import Reading
from cds.api.routes.results import FeedQuery
from cds.api.shapes import download, gives
from cds.exchange import lims_csv
from cds.exchange.csv_mapping import CsvMapping

router = APIRouter(prefix="/exports", tags=["Results"])


class CsvRequest(FeedQuery):
    mapping: CsvMapping


@router.post("/csv", **gives("text/csv"))
def export_csv(call: Reading, body: CsvRequest) -> Response:
    """A page of the feed in your own columns. It changes nothing.

    The header `CDS-Next` is the cursor to keep: ask again until it stops moving. `CDS-Held-Back` lists the ids of
    results that the mapping cannot carry, and `CDS-Retracted` those that may have gone out but no longer hold.
    """
    batch = lims_csv.read_batch(call.store, body.mapping, body.after, body.limit)
    response = download(lims_csv.render(body.mapping, batch.entries), f"results-{batch.next}.csv", "text/csv")
    response.headers["CDS-Next"] = batch.next
    response.headers["CDS-Held-Back"] = ",".join(map(str, batch.held_back))
    response.headers["CDS-Retracted"] = ",".join(str(item.id) for item in batch.retracted)
    return response
