"""Finding what was changed behind the application's back."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    Integer,
    LargeBinary,
    Table,
    exc,
    false,
    func,
    or_,
    select,
    type_coerce,
)

from cds.store.data.results import projections
from cds.store.database import engines, schema
from cds.store.database.seals import FIRST_HASH, entry_hash, row_digest
from cds.store.database.store import Store
from cds.store.database.transaction import CLOCK_TOLERANCE
from cds.store.records import Summary

Seals = dict[str, dict[int, str]]  # the latest digest, by table and row id
_BATCH = 500


@dataclass
class Verification:
    problems: list[str] = field(default_factory=list)
    entries: int = 0
    rows: int = 0
    head: str = FIRST_HASH  # kept elsewhere, it shows even a rewrite of the whole trail
    warnings: list[str] = field(default_factory=list)  # nothing was changed, but a time is in doubt


def verify(store: Store, *, known_head: str | None = None) -> Verification:
    """Check the chain of the audit trail, and every sealed row against it. Writers go on meanwhile."""
    found, seals = Verification(), None
    with store.read() as connection:
        with _reading(connection, "the audit trail", found):
            seals = _follow_chain(connection, found, known_head and known_head.strip().lower())
        for table in schema.metadata.sorted_tables:
            with _reading(connection, f"the table {table.name}", found):
                _check_kinds(connection, table, found)
                if seals is not None and table.info["sealed"]:
                    _check_rows(connection, table, seals[table.name], found)
        with _reading(connection, "the amounts and checks of the results", found):
            _check_projections(connection, found)
        with _reading(connection, "the ledger", found):
            ledgers = [tuple(row) for row in connection.execute(select(schema.ledger.c.entries, schema.ledger.c.head))]
            last = connection.scalar(select(func.max(schema.audit.c.id))) or 0
            if seals is not None and ledgers != [(last, found.head)]:
                found.problems.append(
                    f"the audit trail ends at entry {last}, which is not where the ledger says it does"
                )
        if not found.problems:  # a damaged trail differs from its index too, which would only repeat the finding
            with _reading(connection, "the table seals", found):
                _check_seal_index(connection, found)
    return found


@contextmanager
def _reading(connection: Connection, what: str, found: Verification) -> Iterator[None]:
    """Damage in one place is a finding, and hides none elsewhere. PostgreSQL goes on only from a savepoint."""
    try:
        with connection.begin_nested():
            yield
    except (ValueError, TypeError, OverflowError, exc.DBAPIError) as error:
        if isinstance(error, exc.DBAPIError) and error.connection_invalidated:
            raise
        found.problems.append(f"{what} cannot be read, which stopped its check: {engines.cause(error)[:200]}")


def _check_kinds(connection: Connection, table: Table, found: Verification) -> None:
    """In SQLite a flag of 2 reads as true but matches no query, and bytes swapped for their checksum seal alike."""
    odd: list[ColumnElement[bool]] = []
    for column in table.c if connection.dialect.name == "sqlite" else ():
        if isinstance(column.type, Boolean):
            odd.append(type_coerce(column, Integer).not_in((0, 1)))
        elif isinstance(column.type, LargeBinary):
            odd.append(func.typeof(column) != "blob")
    for row_id in connection.scalars(select(table.c.id).where(or_(false(), *odd))):
        found.problems.append(f"{table.name} row {row_id} holds a value that is not of its column's kind")


def _follow_chain(connection: Connection, found: Verification, known_head: str | None) -> Seals:
    seals: Seals = defaultdict(dict)
    entries = select(schema.audit).order_by(schema.audit.c.id).execution_options(yield_per=_BATCH)
    last_id, last_at, head_seen = 0, None, known_head in (None, FIRST_HASH)
    for entry in connection.execute(entries).mappings():
        if entry["id"] != last_id + 1:
            found.problems.append(f"audit entries are missing between {last_id} and {entry['id']}")
        elif entry_hash(found.head, entry) != entry["hash"]:
            found.problems.append(f"audit entry {entry['id']} was changed: it does not match the chain")
        if last_at and last_at - entry["at"] > CLOCK_TOLERANCE:
            times = f"from {last_at:%Y-%m-%d %H:%M} to {entry['at']:%Y-%m-%d %H:%M} UTC"
            found.warnings.append(f"the clock went back {times} before audit entry {entry['id']}")
        last_id, last_at, found.head = entry["id"], entry["at"], entry["hash"]
        found.entries += 1
        head_seen |= found.head == known_head
        try:
            for table, row_id, before, after in json.loads(entry["seals"]):
                if seals[table].get(row_id) != before:
                    found.problems.append(f"{table} row {row_id} was changed before audit entry {last_id}")
                seals[table][row_id] = after
        except (ValueError, TypeError):
            found.problems.append(f"audit entry {last_id} has unreadable seals")
    if not head_seen:
        found.problems.append(f"no audit entry has the hash {known_head}: the trail was cut or rewritten")
    return seals


def _check_seal_index(connection: Connection, found: Verification) -> None:
    audit, index, wanted, stored = schema.audit, schema.seals, hashlib.sha256(), hashlib.sha256()
    entries = select(audit.c.id, audit.c.seals).order_by(audit.c.id)
    for entry in connection.execute(entries.execution_options(yield_per=_BATCH)):
        for seal in json.loads(entry.seals):
            wanted.update(repr((entry.id, *seal)).encode())
    for row in connection.execute(select(index).order_by(index.c.id).execution_options(yield_per=_BATCH)):
        stored.update(repr(tuple(row[1:])).encode())
    if wanted.digest() != stored.digest():
        found.problems.append("the table seals was changed: it does not match the audit trail")


def _check_rows(connection: Connection, table: Table, sealed: dict[int, str], found: Verification) -> None:
    batch = 10 if "data" in table.c else _BATCH  # raw data comes in large rows
    for row in connection.execute(select(table).order_by(table.c.id).execution_options(yield_per=batch)).mappings():
        found.rows += 1
        digest = sealed.pop(row["id"], None)
        if digest is None:
            found.problems.append(f"{table.name} row {row['id']} was added with no audit entry")
        elif digest != row_digest(row):
            found.problems.append(f"{table.name} row {row['id']} was changed: it does not match its checksum")
    found.problems += [f"{table.name} row {row_id} was deleted" for row_id in sealed]


def _check_projections(connection: Connection, found: Verification) -> None:
    results = select(schema.results.c.id, schema.results.c.summary).order_by(schema.results.c.id)
    tables = (schema.amounts, schema.checks)
    for chunk in connection.execute(results.execution_options(yield_per=_BATCH)).partitions():
        stored = defaultdict(list)
        for table in tables:
            query = select(table).where(table.c.result_id.between(chunk[0].id, chunk[-1].id)).order_by(table.c.id)
            for row in connection.execute(query):
                stored[table, row.result_id].append(list(row[2:]))
        for result_id, summary in chunk:
            try:
                wanted = projections(Summary.model_validate_json(summary))
            except ValueError:
                found.problems.append(f"results row {result_id} has an unreadable summary")
                continue
            for table, rows in wanted.items():
                if stored[table, result_id] != [list(row.values()) for row in rows]:
                    found.problems.append(f"the {table.name} of result {result_id} were changed")
    for table in tables:
        strays = select(table.c.id).where(table.c.result_id.not_in(select(schema.results.c.id)))
        found.problems += [f"{table.name} row {row_id} belongs to no result" for row_id in connection.scalars(strays)]
