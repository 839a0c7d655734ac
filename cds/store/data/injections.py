"""Injections with their raw traces, which are written once, and the versions of each trace's integration."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, func, select

from cds.errors import CdsError, ConflictError, InputError, NotFoundError
from cds.store.access import Actor
from cds.store.data import trace_codec
from cds.store.data.originals import Original, keep_original
from cds.store.data.sequences import get_sample
from cds.store.database import schema
from cds.store.database.store import Store
from cds.store.database.transaction import LARGEST_ID, Transaction, fetch
from cds.store.records import InjectionRecord, InjectionState, TraceRecord
from cds.trace import Trace
from integration import Integration

INTEGRATION_JSON = TypeAdapter(Integration)


@dataclass(frozen=True)
class NewInjection:
    traces: Sequence[Trace]  # the first is the one that is quantified
    state: InjectionState = "complete"
    instrument: str | None = None
    simulated: bool = False
    original: Original | None = None
    note: str = ""  # such as why it is partial
    uid: str | None = None  # one that is already stored is not stored again


@dataclass(frozen=True)
class StoredIntegration:
    id: int
    trace_id: int
    integration: Integration | None  # None where the signal could not be integrated
    error: str
    created_at: datetime
    created_by: str
    reason: str


def store_injection(store: Store, actor: Actor, sample_id: int, new: NewInjection) -> int:
    """The raw data alone. The row is done once it has all its complete injections."""
    actor.require("record")
    if not new.traces:
        raise InputError("an injection needs a trace")
    mark = {"simulated": "true"} if new.simulated else {}
    packed = [trace_codec.pack(replace(trace, metadata=trace.metadata | mark)) for trace in new.traces]
    injected_at = new.traces[0].injected_at
    with store.write(actor, "injection stored") as tx:
        if new.uid and (known := find_injection(store, new.uid)):
            if (known.sample_id, [t.sha256 for t in known.traces]) != (sample_id, [p.sha256 for p in packed]):
                raise ConflictError(f"the injection {new.uid} is already stored, with other data")
            return known.id
        sample = get_sample(store, sample_id)
        injection_id = tx.insert(
            schema.injections,
            uid=new.uid or uuid.uuid4().hex,
            sample_id=sample_id,
            state=new.state,
            injected_at=injected_at and injected_at.isoformat(),
            instrument=new.instrument,
            simulated=new.simulated,
            file_id=new.original and keep_original(store, tx, new.original),
            file_name=new.original and new.original.name,
            note=new.note,
            created_at=tx.now,
        )
        for position, trace in enumerate(packed):
            tx.insert(schema.traces, injection_id=injection_id, position=position, **asdict(trace))
        complete = [i for i in list_injections(store, sample_id=sample_id) if i.state == "complete"]
        if len(complete) >= sample.row.sample.injections:
            tx.update(schema.samples, sample_id, state="done", error="")
        tx.about(f"sample {sample.row.sample.name}", sample.sequence_id, injection=injection_id, state=new.state)
        return injection_id


def get_injection(store: Store, injection_id: int) -> InjectionRecord:
    found = select_injections(store, schema.injections.c.id == injection_id) if 0 < injection_id <= LARGEST_ID else []
    if not found:
        raise NotFoundError(f"there is no injection {injection_id}")
    return found[0]


def find_injection(store: Store, uid: str) -> InjectionRecord | None:
    return next(iter(select_injections(store, schema.injections.c.uid == uid)), None)


def list_injections(
    store: Store, *, sequence_id: int | None = None, sample_id: int | None = None
) -> list[InjectionRecord]:
    """A sample's, or else a sequence's, oldest first."""
    if sample_id is not None:
        return select_injections(store, schema.samples.c.id == sample_id)
    return select_injections(store, schema.samples.c.sequence_id == sequence_id)


def select_injections(store: Store, condition: ColumnElement[bool]) -> list[InjectionRecord]:
    """By a condition on the tables of injections and samples."""
    injections, traces = schema.injections, schema.traces
    chosen = select(injections).join(schema.samples).where(condition)
    light = [traces.c[name] for name in (*TraceRecord.model_fields, "injection_id")]
    of_chosen = select(*light).join_from(traces, injections).join(schema.samples).where(condition)
    by_injection = defaultdict(list)
    with store.read() as connection:
        for trace in connection.execute(of_chosen.order_by(traces.c.position)).mappings():
            by_injection[trace["injection_id"]].append({**trace, "flags": trace["flags"].split()})
        rows = connection.execute(chosen.order_by(injections.c.id)).mappings()
        return [InjectionRecord.model_validate({**row, "traces": by_injection[row["id"]]}) for row in rows]


def load_trace(store: Store, trace_id: int) -> Trace:
    """The checksum is tested on every load."""
    with store.read() as connection:
        row = fetch(connection, schema.traces, trace_id)
    try:
        return trace_codec.unpack(
            trace_codec.PackedTrace(**{field.name: row[field.name] for field in fields(trace_codec.PackedTrace)})
        )
    except (ValueError, TypeError) as error:
        raise CdsError(f"the stored trace {trace_id} is damaged: {str(error).splitlines()[0]}") from None


def add_integration(tx: Transaction, trace_id: int, integration: Integration | None, error: str = "") -> int:
    data = None if integration is None else INTEGRATION_JSON.dump_json(integration).decode()
    return tx.insert(schema.integrations, trace_id=trace_id, data=data, error=error, **tx.authorship)


def get_integration(store: Store, integration_id: int) -> StoredIntegration:
    with store.read() as connection:
        row = dict(fetch(connection, schema.integrations, integration_id))
    data = row.pop("data")
    return StoredIntegration(integration=data and INTEGRATION_JSON.validate_json(data), **row)


def current_integration_ids(store: Store, sequence_id: int) -> dict[int, int]:
    """The newest integration of each of a sequence's traces that has one, by trace id."""
    table = schema.integrations
    query = (
        select(table.c.trace_id, func.max(table.c.id))
        .join_from(table, schema.traces)
        .join(schema.injections)
        .join(schema.samples)
        .where(schema.samples.c.sequence_id == sequence_id)
        .group_by(table.c.trace_id)
    )
    with store.read() as connection:
        return {trace_id: newest for trace_id, newest in connection.execute(query)}  # noqa: C416


def current_integration(store: Store, trace_id: int) -> StoredIntegration | None:
    newest = select(func.max(schema.integrations.c.id)).where(schema.integrations.c.trace_id == trace_id)
    with store.read() as connection:
        integration_id = connection.scalar(newest)
    return None if integration_id is None else get_integration(store, integration_id)
