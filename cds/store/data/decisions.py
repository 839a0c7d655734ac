"""What people have decided about results: peaks named by hand, and guards' doubts that were accepted."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlalchemy import ColumnElement, select

from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction
from methods.samples import Acceptance, PeakName


def add_peak_names(tx: Transaction, trace_id: int, names: Sequence[PeakName]) -> None:
    """All that hold for the trace from here on. Earlier versions stay."""
    tx.insert(schema.peak_names, trace_id=trace_id, names=canonical([dict(name) for name in names]), **tx.authorship)


def peak_names(store: Store, which: ColumnElement[bool]) -> dict[int, tuple[PeakName, ...]]:
    """By trace id. `which` is a condition on the tables of samples, injections and traces."""
    table = schema.peak_names
    query = select(table).join_from(table, schema.traces).join(schema.injections).join(schema.samples).where(which)
    with store.read() as connection:
        newest = {row.trace_id: row.names for row in connection.execute(query.order_by(table.c.id))}
    return {trace_id: tuple(map(PeakName.model_validate, json.loads(text))) for trace_id, text in newest.items()}


def add_acceptance(tx: Transaction, sample_id: int, guard: str, finding: str, reported: Mapping[str, str]) -> None:
    seen = {"guard": guard, "finding": finding, "reported": canonical(reported)}
    tx.insert(schema.acceptances, sample_id=sample_id, **seen, **tx.authorship)


def acceptances(store: Store, which: ColumnElement[bool]) -> dict[int, list[Acceptance]]:
    """By sample id, oldest first. `which` is a condition on the table of samples."""
    table, found = schema.acceptances, defaultdict(list)
    with store.read() as connection:
        for row in connection.execute(select(table).join_from(table, schema.samples).where(which).order_by(table.c.id)):
            seen = {"guard": row.guard, "finding": row.finding, "reported": json.loads(row.reported)}
            found[row.sample_id].append(Acceptance(**seen, by=row.created_by, at=row.created_at, reason=row.reason))
    return found
