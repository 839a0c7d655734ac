"""Checking single rows against their seals, without reading the whole audit trail as `cds verify` does."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, Row, RowMapping, Table, select

from cds.store.database import schema
from cds.store.database.seals import FIRST_HASH, entry_hash, row_digest

_IDS_PER_QUERY = 500


def seal_history(connection: Connection, table: Table, row_ids: Collection[int]) -> dict[int, list[Row[Any]]]:
    """The seals of each row, oldest first. The first is of the audit entry that added the row."""
    seals, ids, found = schema.seals, sorted(row_ids), defaultdict(list)
    for start in range(0, len(ids), _IDS_PER_QUERY):
        wanted = (seals.c.table_name == table.name) & seals.c.row_id.in_(ids[start : start + _IDS_PER_QUERY])
        for seal in connection.execute(select(seals).where(wanted).order_by(seals.c.id)):
            found[seal.row_id].append(seal)
    return found


def changed_rows(connection: Connection, table: Table, rows: Sequence[RowMapping]) -> set[int]:
    """The ids of those that are not as the application wrote them. Each must hold all of the table's columns."""
    history, names = seal_history(connection, table, {row["id"] for row in rows}), table.c.keys()
    return {
        row["id"] for row in rows if not _matches(history[row["id"]], row_digest({name: row[name] for name in names}))
    }


def _matches(seals: Sequence[Row[Any]], digest: str) -> bool:
    """Each change must have begun where the one before ended, or a later honest change would hide a forged one."""
    unbroken = all(earlier.after == later.before for earlier, later in pairwise(seals))
    return bool(seals) and seals[0].before is None and unbroken and seals[-1].after == digest


def is_in_trail(connection: Connection, seal: Row[Any]) -> bool:
    """Whether its audit entry holds it, and follows from the entry before."""
    audit = schema.audit
    query = select(audit).where(audit.c.id.between(seal.entry_id - 1, seal.entry_id))
    entries = {entry["id"]: entry for entry in connection.execute(query).mappings()}
    entry, previous = entries.get(seal.entry_id), entries.get(seal.entry_id - 1)
    if entry is None or entry_hash(previous["hash"] if previous else FIRST_HASH, entry) != entry["hash"]:
        return False
    return [seal.table_name, seal.row_id, seal.before, seal.after] in json.loads(entry["seals"])
