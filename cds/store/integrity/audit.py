"""Reading the audit trail."""

import json
from collections.abc import Collection, Mapping
from datetime import datetime

from sqlalchemy import false, or_, select

from cds.store.database import schema
from cds.store.database.paging import matching, newest_first
from cds.store.database.store import Store
from cds.store.records import AuditEntry


def list_entries(
    store: Store,
    *,
    sequence_id: int | None = None,
    actor: str | None = None,
    action: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    touching: Mapping[str, Collection[int]] | None = None,
    before: int | None = None,
    limit: int = 100,
) -> list[AuditEntry]:
    """Newest first. `touching` keeps the entries that wrote one of these rows, given as ids by table."""
    table = schema.audit
    query = matching(select(table), table, sequence_id=sequence_id, actor=actor, action=action)
    if since is not None:
        query = query.where(table.c.at >= since)
    if until is not None:
        query = query.where(table.c.at < until)
    if touching is not None:
        seals = (f'["{name}",{row_id},' for name, row_ids in touching.items() for row_id in row_ids)
        query = query.where(or_(false(), *(table.c.seals.contains(seal, autoescape=True) for seal in seals)))
    with store.read() as connection:
        rows = connection.execute(newest_first(query, schema.audit, before, limit)).mappings()
        return [AuditEntry.model_validate({**row, "detail": json.loads(row["detail"])}) for row in rows]


def distinct_values(store: Store, column: str) -> list[str]:
    """The actors or the actions that occur in the trail, to filter by."""
    with store.read() as connection:
        return sorted(connection.scalars(select(schema.audit.c[column]).distinct()))
