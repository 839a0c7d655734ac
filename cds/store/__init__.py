"""The store: one schema on SQLite and PostgreSQL, in which every change is sealed into the audit trail."""

from cds.store.database import exchange_schema  # noqa: F401 (its tables must be known wherever the schema is walked)
from cds.store.database.store import Store

__all__ = ["Store"]
