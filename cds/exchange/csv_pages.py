"""A page of the feed as CSV, for a LIMS that asks for it and keeps the cursor itself."""

from dataclasses import dataclass, field

from sqlalchemy import select

from cds.exchange import lims_csv
from cds.exchange.csv_mapping import CsvMapping
from cds.exchange.lims_csv import MappedResult
from cds.store import Store
from cds.store.data.feed import position_in, read_feed
from cds.store.database import schema
from cds.store.records import FeedItem


@dataclass
class CsvPage:
    next: str
    entries: list[MappedResult] = field(default_factory=list)
    held_back: list[int] = field(default_factory=list)  # the results of which some or all values are missing
    retracted: list[int] = field(default_factory=list)  # the results that may have gone out, and no longer hold


def read_page(store: Store, mapping: CsvMapping, after: str | None, limit: int) -> CsvPage:
    """`limit` counts items of the feed, so a page may be empty although `next` has moved."""
    with store.read():
        lims_csv.check_components(store, mapping)
        items, cursor = read_feed(store, after, limit)
        start, valid, ended = position_in(after or "0"), {}, {}
        for item in (item for item in items if lims_csv.concerns(mapping, item)):
            history = _validity(store, mapping, item)
            earlier = [was_valid for position, was_valid in history.items() if position < position_in(item.cursor)]
            is_valid, valid_now = item.status in mapping.valid_statuses, history[max(history)]
            if is_valid == any(earlier[-1:]):
                continue
            if is_valid and valid_now:  # one that is already known to be wrong does not go out
                valid[item.id] = lims_csv.entry_for(store, mapping, item, alone_in_file=limit == 1)
            elif not valid_now and any(was_valid for position, was_valid in history.items() if position <= start):
                ended[item.id] = item
        page = CsvPage(cursor, [entry for entry in valid.values() if entry.cells])
        page.held_back = [result_id for result_id, entry in valid.items() if entry.held_back]
        page.retracted = [item.id for item in ended.values() if not _is_replaced(store, mapping, item, page)]
    return page


def _validity(store: Store, mapping: CsvMapping, item: FeedItem) -> dict[int, bool]:
    """For each position in the feed at which this version changed its status: whether it was valid from there."""
    feed = schema.feed
    query = select(feed.c.id, feed.c.status).where(feed.c.result_id == item.id).order_by(feed.c.id)
    with store.read() as connection:
        return {event.id: event.status in mapping.valid_statuses for event in connection.execute(query)}


def _is_replaced(store: Store, mapping: CsvMapping, old: FeedItem, page: CsvPage) -> bool:
    """Only by this same page: a correction on a later one may itself be withdrawn before it is read."""
    cells = lims_csv.entry_for(store, mapping, old, alone_in_file=True).cells
    return any(
        entry.result.sample_id == old.sample_id and lims_csv.replaces(mapping, entry, lims_csv.lims_id_of(old), cells)
        for entry in page.entries
    )
