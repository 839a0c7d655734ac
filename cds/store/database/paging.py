"""Lists come newest first, a page at a time."""

from typing import Any

from sqlalchemy import Select, Table

from cds.store.database.transaction import LARGEST_ID


def newest_first(query: Select[Any], table: Table, before: int | None, limit: int) -> Select[Any]:
    """`before` is the last id of the previous page."""
    if before is not None:
        query = query.where(table.c.id < max(0, min(before, LARGEST_ID)))
    return query.order_by(table.c.id.desc()).limit(limit)


def matching(query: Select[Any], table: Table, **wanted: object) -> Select[Any]:
    """Keep the rows whose columns equal the values that are not None."""
    return query.where(*(table.c[name] == value for name, value in wanted.items() if value is not None))
