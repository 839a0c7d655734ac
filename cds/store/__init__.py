"""The store: one schema on SQLite and PostgreSQL, in which every change is sealed into the audit trail."""

from cds.store.database import Store

__all__ = ["Store"]
