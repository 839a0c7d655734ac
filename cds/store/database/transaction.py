"""One audited change. Each row that it writes is sealed into its entry of the audit trail."""

import logging
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

from sqlalchemy import Connection, Executable, RowMapping, Table, bindparam, select

from cds.errors import InputError, NotFoundError
from cds.store.access import Actor
from cds.store.database import schema
from cds.store.database.seals import canonical, entry_hash, row_digest

LARGEST_ID = 2**31 - 1
# Time services correct a clock by seconds, and two machines on one store may differ by as much.
CLOCK_TOLERANCE = timedelta(minutes=1)

_log = logging.getLogger(__name__)

# These statements run dozens of times for each injection, and building one costs more than running it.
_LEDGER = select(schema.ledger, schema.audit.c.at).outerjoin_from(
    schema.ledger, schema.audit, schema.audit.c.id == schema.ledger.c.entries
)


@cache
def _select_by_id(table: Table) -> Executable:
    return select(table).where(table.c.id == bindparam("id"))


@cache
def _insert_giving_id(table: Table) -> Executable:
    return table.insert().returning(table.c.id)


def fetch(connection: Connection, table: Table, row_id: int) -> RowMapping:
    row = None
    if 0 < row_id <= LARGEST_ID:
        row = connection.execute(_select_by_id(table), {"id": row_id}).mappings().first()
    if row is None:
        raise NotFoundError(f"there is no {table.name.removesuffix('s')} {row_id}")
    return row


def need_reason(reason: str) -> str:
    if not reason.strip():
        raise InputError("give a reason: the audit trail keeps it with the change")
    return reason.strip()


def _refuse_nul(values: dict[str, Any]) -> None:
    """PostgreSQL cannot hold one, and a store must be able to move there."""
    for name, value in values.items():
        if isinstance(value, str) and "\x00" in value:
            raise InputError(f"the {name} holds a NUL character")


class Transaction:
    def __init__(self, connection: Connection, actor: Actor, action: str, reason: str) -> None:
        self.connection, self.actor, self.action, self.reason = connection, actor, action, reason
        self.now = datetime.now(UTC)
        self.subject = ""
        self.sequence_id: int | None = None
        self.detail: dict[str, Any] = {}
        self._seals: list[tuple[str, int, str | None, str]] = []  # table, id, digest before, digest after

    @property
    def authorship(self) -> dict[str, Any]:
        return {"created_at": self.now, "created_by": self.actor.name, "reason": self.reason}

    def about(self, subject: str, sequence_id: int | None = None, **detail: Any) -> None:
        self.subject, self.sequence_id = subject, sequence_id
        self.detail |= detail

    def insert(self, table: Table, **values: Any) -> int:
        _refuse_nul(values)
        row_id: int = self.connection.execute(_insert_giving_id(table), values).scalar_one()
        self._seals.append((table.name, row_id, None, row_digest({**values, "id": row_id})))
        return row_id

    def update(self, table: Table, row_id: int, **values: Any) -> None:
        """The digest from before is sealed too, so that an update cannot launder a row that was tampered with."""
        _refuse_nul(values)
        before = dict(fetch(self.connection, table, row_id))
        if any(before[name] != value for name, value in values.items()):
            self.connection.execute(table.update().where(table.c.id == row_id), values)
            self._seals.append((table.name, row_id, row_digest(before), row_digest({**before, **values})))

    def written(self, table: Table) -> set[int]:
        """The ids of the rows whose seals are still to be stored."""
        return {row_id for name, row_id, _, _ in self._seals if name == table.name}

    def close(self) -> None:
        """Append the entry, unless nothing happened."""
        if not self._seals and not self.detail:
            return
        ledger = self.connection.execute(_LEDGER).one()
        if ledger.at and ledger.at - datetime.now(UTC) > CLOCK_TOLERANCE:
            self.detail["clock_went_back_from"] = ledger.at
            _log.warning("Warning: the clock has gone back. The last change was recorded at %s.", ledger.at)
        entry = {
            "id": ledger.entries + 1,
            "at": self.now,
            "actor": self.actor.name,
            "action": self.action,
            "subject": self.subject,
            "sequence_id": self.sequence_id,
            "reason": self.reason,
            "detail": canonical(self.detail),
            "seals": canonical(self._seals),
        }
        _refuse_nul(entry)
        entry["hash"] = entry_hash(ledger.head, entry)
        self.connection.execute(schema.audit.insert(), entry)
        if self._seals:
            names = ("entry_id", "table_name", "row_id", "before", "after")
            rows = [dict(zip(names, (entry["id"], *seal), strict=True)) for seal in self._seals]
            self.connection.execute(schema.seals.insert(), rows)
        self.connection.execute(schema.ledger.update(), {"entries": entry["id"], "head": entry["hash"]})
