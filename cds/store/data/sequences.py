"""Sequences and their rows."""

import json
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, RowMapping, func, select

from cds.errors import ConflictError, InputError, TooLargeError
from cds.sequence import Row
from cds.store.access import Actor
from cds.store.data import calibrations
from cds.store.data.method_versions import get_version, parsed, record_method
from cds.store.database import schema
from cds.store.database.paging import matching, newest_first
from cds.store.database.seals import canonical
from cds.store.database.store import Store
from cds.store.database.transaction import Transaction, fetch
from cds.store.records import RowState, SampleRecord, SequenceRecord, SequenceState
from methods import Method

MOST_ROWS = 10_000
_WITH_METHOD = select(schema.sequences, schema.methods.c.key.label("method")).outerjoin(schema.methods)


def create_sequence(
    store: Store,
    actor: Actor,
    name: str,
    rows: Sequence[Row],
    *,
    method_text: str | None,
    options: Mapping[str, str] | None = None,
    instrument: str | None = None,
    calibration_id: int | None = None,
    state: SequenceState = "draft",
    fingerprint: str | None = None,
    uid: str | None = None,
    sample_uids: Sequence[str] = (),
) -> SequenceRecord:
    """A `uid` that is already stored gives that sequence back, so that a repeated delivery does no harm.

    `fingerprint` is the caller's own key for finding the sequence again, as a resumed run must.
    """
    actor.require("submit")
    with store.atomic():
        if uid and (known := list_sequences(store, uid=uid)):
            return known[0]
        method_id, chosen = None, {}
        if method_text is not None:
            method = parsed(method_text, options or {})
            method_id, chosen = record_method(store, actor, method_text).id, dict(method.chosen)
            if calibration_id is not None:
                calibrations.check_usable(store, calibration_id, method)
        with store.write(actor, "sequence created") as tx:
            sequence_id = tx.insert(
                schema.sequences,
                uid=uid or uuid.uuid4().hex,
                name=name,
                method_id=method_id,
                options=canonical(chosen),
                instrument=instrument,
                calibration_id=calibration_id,
                excluded="[]",
                state=state,
                error="",
                fingerprint=fingerprint,
                created_at=tx.now,
                created_by=actor.name,
            )
            _append(tx, sequence_id, rows, sample_uids)
        return get_sequence(store, sequence_id)


def add_rows(
    store: Store, actor: Actor, sequence_id: int, rows: Sequence[Row], uids: Sequence[str] = ()
) -> list[SampleRecord]:
    """Append rows, and give all of the sequence's. A uid that is already there is ignored."""
    actor.require("submit")
    with store.write(actor, "rows added") as tx:
        fetch(tx.connection, schema.sequences, sequence_id)
        _append(tx, sequence_id, rows, uids)
        return list_samples(store, sequence_id)


def _append(tx: Transaction, sequence_id: int, rows: Sequence[Row], uids: Sequence[str]) -> None:
    known = set(tx.connection.scalars(select(schema.samples.c.uid).where(schema.samples.c.sequence_id == sequence_id)))
    if len(known) + len(rows) > MOST_ROWS:
        raise TooLargeError(f"a sequence has at most {MOST_ROWS} rows")
    tx.about(f"sequence {sequence_id}", sequence_id)
    for row, uid in zip(rows, uids or [uuid.uuid4().hex for _ in rows], strict=True):
        if uid in known:
            continue
        if uids and tx.connection.scalar(select(schema.samples.c.id).where(schema.samples.c.uid == uid)):
            raise ConflictError(f"the sample {uid} belongs to another sequence")
        place = {"uid": uid, "sequence_id": sequence_id, "position": len(known)}
        tx.insert(schema.samples, **place, **row_columns(row), state="pending", error="")
        known.add(uid)


def row_columns(row: Row) -> dict[str, Any]:
    return {"name": row.sample.name, "type": row.sample.type, "lims_id": row.lims_id, "row": row.model_dump_json()}


def reorder_pending(store: Store, actor: Actor, sequence_id: int, sample_ids: Sequence[int]) -> None:
    """The pending rows named change places among themselves, into the order given."""
    actor.require("control")
    with store.write(actor, "rows reordered") as tx:
        pending = {s.id: s.position for s in list_samples(store, sequence_id) if s.state == "pending"}
        if len(set(sample_ids)) != len(sample_ids):
            raise InputError("a row is named twice in the new order")
        if not set(sample_ids) <= pending.keys():
            raise ConflictError(f"only rows of sequence {sequence_id} that have not started can be moved")
        tx.about(f"sequence {sequence_id}", sequence_id, order=list(sample_ids))
        for sample_id, position in zip(sample_ids, sorted(pending[i] for i in sample_ids), strict=True):
            tx.update(schema.samples, sample_id, position=position)


def set_sequence_state(
    store: Store,
    actor: Actor,
    sequence_id: int,
    state: SequenceState,
    error: str = "",
    *,
    only_from: Sequence[SequenceState] = (),
    instrument: str | None = None,
) -> None:
    """With `only_from`, of two who race to start a sequence one gets `ConflictError`."""
    actor.require("control")
    with store.write(actor, f"sequence {state}", error) as tx:
        before = fetch(tx.connection, schema.sequences, sequence_id)
        if only_from and before["state"] not in only_from:
            raise ConflictError(f"sequence {sequence_id} is {before['state']}, so it cannot become {state}")
        tx.about(f"sequence {sequence_id}", sequence_id)
        tx.update(
            schema.sequences, sequence_id, state=state, error=error, instrument=instrument or before["instrument"]
        )


def set_sample_state(store: Store, actor: Actor, sample_id: int, state: RowState, error: str = "") -> None:
    actor.require("control")
    with store.write(actor, f"row {state}", error) as tx:
        sample = get_sample(store, sample_id)
        tx.about(f"sample {sample.row.sample.name}", sample.sequence_id)
        tx.update(schema.samples, sample_id, state=state, error=error)


def get_sequence(store: Store, sequence_id: int) -> SequenceRecord:
    with store.read() as connection:
        fetch(connection, schema.sequences, sequence_id)
        return _sequence(connection.execute(_WITH_METHOD.where(schema.sequences.c.id == sequence_id)).mappings().one())


def list_sequences(
    store: Store,
    *,
    states: Sequence[SequenceState] = (),
    instrument: str | None = None,
    method: str | None = None,
    uid: str | None = None,
    fingerprint: str | None = None,
    search: str = "",
    before: int | None = None,
    limit: int = 100,
) -> list[SequenceRecord]:
    table = schema.sequences
    query = matching(_WITH_METHOD, table, instrument=instrument, uid=uid, fingerprint=fingerprint)
    query = matching(query, schema.methods, key=method)
    if states:
        query = query.where(table.c.state.in_(states))
    if search:
        query = query.where(func.lower(table.c.name).contains(search.lower(), autoescape=True))
    with store.read() as connection:
        return [_sequence(row) for row in connection.execute(newest_first(query, table, before, limit)).mappings()]


def method_of(store: Store, sequence: SequenceRecord) -> Method | None:
    if sequence.method_id is None:
        return None
    return parsed(get_version(store, sequence.method_id).text, sequence.options)


def get_sample(store: Store, sample_id: int) -> SampleRecord:
    with store.read() as connection:
        return _sample(fetch(connection, schema.samples, sample_id))


def list_samples(store: Store, sequence_id: int) -> list[SampleRecord]:
    """In the order of running."""
    return select_samples(store, schema.samples.c.sequence_id == sequence_id)


def select_samples(store: Store, condition: ColumnElement[bool]) -> list[SampleRecord]:
    query = select(schema.samples).where(condition).order_by(schema.samples.c.position)
    with store.read() as connection:
        return [_sample(row) for row in connection.execute(query).mappings()]


def find_samples(
    store: Store,
    *,
    lims_id: str | None = None,
    name: str | None = None,
    state: RowState | None = None,
    sequence_id: int | None = None,
    before: int | None = None,
    limit: int = 100,
) -> list[SampleRecord]:
    """In any sequence, newest first."""
    table = schema.samples
    query = matching(select(table), table, lims_id=lims_id, name=name, state=state, sequence_id=sequence_id)
    with store.read() as connection:
        return [_sample(row) for row in connection.execute(newest_first(query, table, before, limit)).mappings()]


def _sequence(row: RowMapping) -> SequenceRecord:
    return SequenceRecord.model_validate({**row, **{name: json.loads(row[name]) for name in ("options", "excluded")}})


def _sample(row: RowMapping) -> SampleRecord:
    return SampleRecord.model_validate({**row, "row": Row.model_validate_json(row["row"])})
