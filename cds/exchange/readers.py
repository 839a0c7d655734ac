"""The store's own readers of the feed, which are its webhooks and watched folders, and how far each has got."""

from sqlalchemy import select

from cds.store import Store
from cds.store.data import epochs
from cds.store.database.exchange_schema import feed_cursors as table
from cds.store.records import Record


class Reader(Record):
    reader: str
    position: int = 0
    epoch: str | None = None  # the last restore that it was told of
    problem: str | None = None
    unrecorded_until: int | None = None


def get_reader(store: Store, name: str) -> Reader:
    """One that is not known stands at the feed's beginning."""
    with store.read() as connection:
        row = connection.execute(select(table).where(table.c.reader == name)).mappings().first()
    return Reader.model_validate(dict(row)) if row else Reader(reader=name)


def update_reader(store: Store, name: str, **values: int | str | None) -> None:
    with store.atomic() as connection:
        if not connection.execute(table.update().where(table.c.reader == name), values).rowcount:
            connection.execute(table.insert(), {"reader": name, "position": 0, **values})


def set_problem(store: Store, name: str, problem: str | None) -> None:
    if get_reader(store, name).problem != problem:
        update_reader(store, name, problem=problem)


def untold_restore(store: Store, reader: Reader) -> epochs.Epoch | None:
    epoch = epochs.last_loss(store)
    return epoch if epoch and epoch.uid != reader.epoch else None


def alerts(store: Store) -> list[str]:
    """What keeps a LIMS from being up to date until a person acts. Every page shows these."""
    with store.read() as connection:
        problems = [problem for problem in connection.scalars(select(table.c.problem).order_by(table.c.id)) if problem]
        return [epochs.ON_HOLD, *problems] if epochs.is_on_hold(store) else problems
