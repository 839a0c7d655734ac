"""The feed: each result version, and each change of its status, in order.

A cursor is `1`, the item's position in nine digits, and six random digits that were stored with the item. After a
restore, the same position holds another item with other digits, so an old cursor cannot skip it unnoticed. Items from
before these digits existed keep the plain position as their cursor.
"""

import json
from typing import Any

from sqlalchemy import func, select

from cds.errors import InputError, LostCursorError
from cds.store.data.epochs import was_restored
from cds.store.data.results import CHECK_DIGITS, served_digest, withheld
from cds.store.database import schema
from cds.store.database.store import Store
from cds.store.database.transaction import LARGEST_ID
from cds.store.records import FeedItem

_feed, _results = schema.feed, schema.results
_SERVED = [column for column in _results.c if column.name != "outcome"]
_POSITION_DIGITS = 9
_CURSOR_LENGTH = 1 + _POSITION_DIGITS + CHECK_DIGITS


def read_feed(store: Store, after: str | None = None, limit: int = 100) -> tuple[list[FeedItem], str]:
    """The items after a cursor, and the cursor to keep."""
    with store.read():
        items = items_after(store, checked_position(store, after), limit)
    return items, items[-1].cursor if items else after or "0"


def items_after(store: Store, position: int, limit: int) -> list[FeedItem]:
    rows = rows_after(store, position, limit)
    return [FeedItem.model_validate({**json.loads(row["summary"]), **row}) for row in rows]


def rows_after(store: Store, position: int, limit: int) -> list[dict[str, Any]]:
    """The items with their summaries still as JSON text.

    Writers take their ids while they hold the store's one write lock, so no item can appear behind a cursor.
    """
    with store.read() as connection:
        query = select(_feed).where(_feed.c.id > position).order_by(_feed.c.id).limit(limit)
        events = connection.execute(query).mappings().all()
        query = select(*_SERVED).where(_results.c.id.in_({event["result_id"] for event in events}))
        results = {result["id"]: result for result in connection.execute(query).mappings()}
        # Items from before the digests existed have their whole result checked against its seal.
        query = select(_results).where(_results.c.id.in_({e["result_id"] for e in events if not e["result_digest"]}))
        changed_results = store.changed_outside(_results, connection.execute(query).mappings().all())
        changed_events, rows = store.changed_outside(_feed, events), []
    for event in (event for event in events if event["result_id"] in results):
        row = {**results[event["result_id"]], "status": event["status"], "changed_at": event["at"]}
        row["cursor"] = _cursor(event["id"], event["check_digits"])
        fits = (
            event["result_digest"] == served_digest(row) if event["result_digest"] else row["id"] not in changed_results
        )
        rows.append(row if fits and event["id"] not in changed_events else withheld(row))
    return rows


def end_of_feed(store: Store) -> int:
    with store.read() as connection:
        return connection.scalar(select(func.max(_feed.c.id))) or 0


def position_in(cursor: str) -> int:
    return int(cursor[1:-CHECK_DIGITS] if len(cursor) == _CURSOR_LENGTH else cursor)


def checked_position(store: Store, cursor: str | None) -> int:
    """Refuses a cursor unless all items up to it are the ones that its holder has seen."""
    cursor = cursor or "0"
    digits = cursor.isascii() and cursor.isdecimal()
    plain = digits and len(cursor) <= len(str(LARGEST_ID)) and int(cursor) <= LARGEST_ID
    if not plain and not (digits and len(cursor) == _CURSOR_LENGTH):
        raise InputError("the cursor is not one that this feed gave: pass the last `next`, or none to start")
    position = position_in(cursor)
    if position == 0:
        return 0
    with store.read() as connection:
        event = connection.execute(select(_feed.c.check_digits).where(_feed.c.id == position)).first()
        if event is not None and _cursor(position, event.check_digits) == cursor:
            return position
        if plain and not was_restored(store):
            if event is None:
                raise InputError("the cursor lies past the end of this feed: pass the last `next`, or none to start")
            return position
    raise LostCursorError(
        "this feed does not hold the item of that cursor: the store was restored from a backup, or it is another "
        "store. Treat all values that you have from it as unconfirmed, and read the feed again from 0"
    )


def _cursor(position: int, check_digits: int | None) -> str:
    return str(position) if check_digits is None else f"1{position:0{_POSITION_DIGITS}}{check_digits:0{CHECK_DIGITS}}"
