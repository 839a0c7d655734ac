"""Where the store's own readers of the feed have got to."""

from sqlalchemy import select

from cds.store import Store
from cds.store.database.exchange_schema import feed_cursors as table


def position_of(store: Store, reader: str) -> int | None:
    with store.read() as connection:
        return connection.scalar(select(table.c.position).where(table.c.reader == reader))


def move(store: Store, reader: str, position: int) -> None:
    with store.atomic() as connection:
        if not connection.execute(table.update().where(table.c.reader == reader), {"position": position}).rowcount:
            connection.execute(table.insert(), {"reader": reader, "position": position})
