"""The instruments that have reported to this store, each with its latest status."""

import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import select

from cds.store.database import schema
from cds.store.database.store import Store
from cds.store.records import Instrument


def report_status(store: Store, name: str, *, simulated: bool, status: dict[str, Any]) -> None:
    """A passing state, so it is not audited."""
    values = {"simulated": simulated, "status": json.dumps(status), "seen_at": datetime.now(UTC)}
    table = schema.instruments
    with store.atomic() as connection:
        if not connection.execute(table.update().where(table.c.name == name), values).rowcount:
            connection.execute(table.insert(), {"name": name, **values})


def list_instruments(store: Store) -> list[Instrument]:
    with store.read() as connection:
        rows = connection.execute(select(schema.instruments).order_by(schema.instruments.c.name)).mappings()
        return [Instrument.model_validate({**row, "status": json.loads(row["status"])}) for row in rows]
