"""Reading the audit trail."""

import json

from sqlalchemy import select

from cds.store.database import schema
from cds.store.database.paging import matching, newest_first
from cds.store.database.store import Store
from cds.store.records import AuditEntry


def list_entries(
    store: Store,
    *,
    sequence_id: int | None = None,
    actor: str | None = None,
    before: int | None = None,
    limit: int = 100,
) -> list[AuditEntry]:
    query = matching(select(schema.audit), schema.audit, sequence_id=sequence_id, actor=actor)
    with store.read() as connection:
        rows = connection.execute(newest_first(query, schema.audit, before, limit)).mappings()
        return [AuditEntry.model_validate({**row, "detail": json.loads(row["detail"])}) for row in rows]
