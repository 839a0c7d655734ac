"""The feed as CSV."""

from fastapi import APIRouter, Response

from cds.api.calls import Reading
from cds.api.routes.results import FeedQuery
from cds.api.shapes import download, gives
from cds.exchange import lims_csv
from cds.exchange.csv_mapping import CsvMapping
from cds.exchange.csv_pages import read_page

router = APIRouter(prefix="/exports", tags=["Results"])


class CsvRequest(FeedQuery):
    mapping: CsvMapping


@router.post("/csv", **gives("text/csv"))
def export_csv(call: Reading, body: CsvRequest) -> Response:
    """A page of the feed in your own columns. It changes nothing.

    The header `CDS-Next` is the cursor to keep: ask again until it stops moving. `CDS-Retracted` lists the ids of
    results that may have gone out but no longer hold: take those back before you import the page. `CDS-Held-Back`
    lists the results that have values which the mapping cannot express.
    """
    page = read_page(call.store, body.mapping, body.after, body.limit)
    response = download(lims_csv.render(body.mapping, page.entries), f"results-{page.next}.csv", "text/csv")
    response.headers["CDS-Next"] = page.next
    response.headers["CDS-Held-Back"] = ",".join(map(str, page.held_back))
    response.headers["CDS-Retracted"] = ",".join(map(str, page.retracted))
    return response
