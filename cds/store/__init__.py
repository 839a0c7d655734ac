"""The store: one schema on SQLite and PostgreSQL, in which every change is sealed into the audit trail.

Start at `database`. `data` reads and writes the lab's `records`, `accounts` and `access` say who may do what, and
`integrity` signs, verifies and backs up.
"""

from cds.store.database import exchange_schema  # noqa: F401 (its tables must be known wherever the schema is walked)
from cds.store.database.store import Store

__all__ = ["Store"]
