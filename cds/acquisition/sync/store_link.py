"""The way to a store that may be unavailable."""

import threading
from contextlib import suppress
from typing import Self

from cds.errors import StoreUnavailableError
from cds.home import database_url, home
from cds.store import Store
from cds.store.database import engines

_WAIT_S = 5  # for another writer: the store sync tries again anyway
DEFAULT_ADDRESS = "default"


class StoreLink:
    """Opens the default store when it can, or else lends the one that it is given."""

    def __init__(self, store: Store | None = None) -> None:
        self._store = store
        self._borrowed = store is not None
        self._opening = threading.Lock()
        self.name = store.name if store else engines.shown(engines.parse_url(database_url()))

    @property
    def address(self) -> str:
        """What a spool is labelled with. The data folder's own store stays the same store when that is moved."""
        return DEFAULT_ADDRESS if self.name == str(home() / "cds.sqlite") else self.name

    def get(self) -> Store:
        """Raises `StoreUnavailableError`."""
        with self._opening:
            if self._store is None:
                try:
                    self._store = Store(wait_s=_WAIT_S)
                except OSError as error:
                    raise StoreUnavailableError(f"the store {self.name} is unavailable: {error}") from error
            return self._store

    def refuse_if_unfit(self) -> None:
        """A store that is unavailable may come back. One that is damaged, or a newer release's, will not."""
        with suppress(StoreUnavailableError):
            self.get()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._store is not None and not self._borrowed:
            self._store.close()
