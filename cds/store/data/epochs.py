"""Each restore begins a new epoch of the store.

Other systems may hold values from after the backup, which the restored store knows nothing of. It may also be only a
copy for a test. So it sends nothing until an admin says so, and then it first tells its receivers of the restore.
"""

import secrets
from datetime import datetime

from pydantic import Field
from sqlalchemy import select

from cds.errors import ConflictError
from cds.store.access import Actor
from cds.store.database import schema
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction
from cds.store.records import Record

ON_HOLD = (
    "this store was restored from a backup, so it sends nothing to a LIMS or to another store. "
    "If it is the one in use, and not a copy for a test, have an admin run `cds resume-sending`"
)


class Epoch(Record):
    id: int
    uid: str
    started_at: datetime
    backup_at: datetime | None = Field(description="the last change that the backup held")
    resumed_at: datetime | None
    nothing_lost: bool = Field(description="the store was only moved, so its receivers need not be told")


def list_epochs(store: Store) -> list[Epoch]:
    """Oldest first. A store that was never restored has none."""
    with store.read() as connection:
        rows = connection.execute(select(schema.epochs).order_by(schema.epochs.c.id)).mappings()
        return [Epoch.model_validate(dict(row)) for row in rows]


def last_loss(store: Store) -> Epoch | None:
    """The newest restore that receivers must be told of."""
    return next((epoch for epoch in reversed(list_epochs(store)) if not epoch.nothing_lost), None)


def was_restored(store: Store) -> bool:
    return bool(list_epochs(store)) or _is_backup(store)


def is_on_hold(store: Store) -> bool:
    return any(epoch.resumed_at is None for epoch in list_epochs(store)[-1:]) or _is_backup(store)


def require_sending(store: Store) -> None:
    if is_on_hold(store):
        raise ConflictError(ON_HOLD)


def begin_epoch(tx: Transaction) -> None:
    backup_at = tx.connection.scalar(select(schema.audit.c.at).order_by(schema.audit.c.id.desc()).limit(1))
    uid = secrets.token_hex(8)
    tx.insert(schema.epochs, uid=uid, started_at=tx.now, backup_at=backup_at, nothing_lost=False)
    tx.connection.execute(schema.ledger.update(), {"is_backup": None})
    tx.about("the store", epoch=uid)


def declare_restored(store: Store, actor: Actor) -> None:
    """For a database that was put back by other means, such as a disk image or `pg_restore`."""
    actor.require("administer")
    with store.write(actor, "store restored") as tx:
        begin_epoch(tx)


def resume_sending(store: Store, actor: Actor, *, nothing_lost: bool = False) -> Epoch:
    actor.require("administer")
    with store.atomic():
        if not is_on_hold(store):
            raise ConflictError("sending is not on hold: that happens only after a restore")
        if _is_backup(store):
            declare_restored(store, actor)
        with store.write(actor, "sending resumed") as tx:
            tx.about("the store", nothing_lost=nothing_lost)
            tx.update(schema.epochs, list_epochs(store)[-1].id, resumed_at=tx.now, nothing_lost=nothing_lost)
        return list_epochs(store)[-1]


def _is_backup(store: Store) -> bool:
    with store.read() as connection:
        return bool(connection.scalar(select(schema.ledger.c.is_backup)))
