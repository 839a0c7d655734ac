"""Opening the store, and its two kinds of access: snapshots and audited writes."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from sqlalchemy import Connection, RowMapping, Table, select

from cds.errors import CdsError, StoreUnavailableError
from cds.home import database_url
from cds.store.access import Actor
from cds.store.database import disks, engines, migrate, row_seals, schema
from cds.store.database.transaction import Transaction

_HEALTH_WAIT_S = 5


class _OpenConnections(threading.local):
    reader: Connection | None = None
    writer: Connection | None = None
    transactions: tuple[Transaction, ...] = ()


class Store:
    """Safe to share between threads. `url` defaults to `CDS_DATABASE_URL`, or else to SQLite in the data folder.

    Without `create`, a mistyped place is an error instead of a new, empty store.
    """

    def __init__(self, url: str | None = None, *, wait_s: float = 30, create: bool = True) -> None:
        self._url = engines.parse_url(url or database_url())
        self._wait_s = wait_s
        self._open = _OpenConnections()
        self._turn = threading.Lock()  # SQLite's own waiting is by polling, which starves some threads
        self.engine = engines.connect(self._url, wait_s)
        try:
            with engines.explained(self._url):
                if not create:
                    migrate.require_store(self.engine)
                migrate.bring_up_to_date(self.engine)
        except BaseException:
            self.close()
            raise
        if url is None and self._url.drivername == "sqlite":  # the lab's own store, not a backup that is being checked
            disks.warn_if_shared(Path(str(self._url.database)))

    @property
    def url(self) -> str:
        """With its password: for opening the same store in another process, never for showing."""
        return engines.url_text(self._url)

    @property
    def name(self) -> str:
        return engines.shown(self._url)

    def close(self) -> None:
        self.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A snapshot, which reads inside it share; inside `atomic` or `write`, that transaction's own view."""
        if (current := self._open.writer or self._open.reader) is not None:
            yield current
            return
        with engines.explained(self._url), engines.snapshot(self.engine) as connection:
            self._open.reader = connection
            try:
                yield connection
            finally:
                self._open.reader = None

    @contextmanager
    def atomic(self) -> Iterator[Connection]:
        """All that this thread writes inside is kept together or not at all. One writer at a time: keep it short."""
        if (current := self._open.writer) is not None:
            with engines.explained(self._url):
                yield current
            return
        if not self._turn.acquire(timeout=self._wait_s):
            raise StoreUnavailableError(f"the store {self.name} is unavailable: another writer holds it")
        try:
            with engines.explained(self._url), self.engine.execution_options(writer=True).begin() as connection:
                connection.execute(select(schema.ledger.c.id).with_for_update())
                self._open.writer = connection
                yield connection
        finally:
            self._open.writer = None
            self._turn.release()

    @contextmanager
    def write(self, actor: Actor, action: str, reason: str = "") -> Iterator[Transaction]:
        with self.atomic() as connection:
            transaction = Transaction(connection, actor, action, reason)
            outer = self._open.transactions
            self._open.transactions = (*outer, transaction)
            try:
                yield transaction
                transaction.close()
            finally:
                self._open.transactions = outer

    def check_writable(self) -> None:
        """Commit one small change, on a connection of its own that does not wait long."""
        engine = engines.connect(self._url, min(self._wait_s, _HEALTH_WAIT_S))
        try:
            with engines.explained(self._url):
                migrate.require_store(engine)
                with engine.execution_options(writer=True).begin() as connection:
                    connection.execute(schema.ledger.update(), {"checked_at": datetime.now(UTC)})
        except CdsError as error:
            raise StoreUnavailableError(str(error)) from error
        finally:
            engine.dispose()
        if self._url.drivername == "sqlite":
            disks.require_free_space(Path(str(self._url.database)))

    def changed_outside(self, table: Table, rows: Sequence[RowMapping]) -> set[int]:
        """The ids of the rows, just read, that do not match their seals: someone has changed them by SQL."""
        with self.read() as connection:
            changed = row_seals.changed_rows(connection, table, rows)
        return changed.difference(*(transaction.written(table) for transaction in self._open.transactions))
