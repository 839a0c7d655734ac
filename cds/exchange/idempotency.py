"""Doing a write once, however often it is asked for."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from cds.errors import InputError
from cds.store import Store
from cds.store.database.exchange_schema import idempotency_keys as keys

KEPT = timedelta(days=30)


def _recall(store: Store, actor: str, key: str, fingerprint: str) -> str | None:
    """The answer that this key was given, if it is known."""
    query = select(keys).where(keys.c.actor == actor, keys.c.key == key, keys.c.created_at >= datetime.now(UTC) - KEPT)
    with store.read() as connection:
        known = connection.execute(query).first()
    if known is not None and known.fingerprint != fingerprint:
        raise InputError("this idempotency key was used for another request: give each request its own")
    return None if known is None else str(known.answer)


def once(store: Store, actor: str, key: str, fingerprint: str, work: Callable[[], str]) -> str:
    """The key is stored in the transaction of `work`, so neither is ever kept without the other."""
    with store.atomic() as connection:
        if (answer := _recall(store, actor, key, fingerprint)) is not None:
            return answer
        answer, now = work(), datetime.now(UTC)
        connection.execute(keys.delete().where(keys.c.created_at < now - KEPT))
        connection.execute(
            keys.insert(), {"actor": actor, "key": key, "fingerprint": fingerprint, "answer": answer, "created_at": now}
        )
        return answer
