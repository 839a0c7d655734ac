"""At the server: letting a PC find out whether the server still has all that it has confirmed.

A checkpoint names an entry of the server's audit trail. A restore takes entries away, however it was done.
"""

from sqlalchemy import select

from cds.store import Store
from cds.store.database import schema
from cds.store.database.transaction import LARGEST_ID


def newest_checkpoint(store: Store) -> str:
    with store.read() as connection:
        ledger = connection.execute(select(schema.ledger)).one()
    return f"{ledger.entries}-{ledger.head}"


def has_checkpoint(store: Store, checkpoint: str) -> bool:
    entry, _, entry_hash = checkpoint.partition("-")
    if not entry.isdecimal() or int(entry) > LARGEST_ID:
        return False
    with store.read() as connection:
        return bool(connection.scalar(select(schema.audit.c.hash).where(schema.audit.c.id == int(entry))) == entry_hash)
