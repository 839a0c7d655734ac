"""Finding stored runs, whether or not they have a method and a result."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, func, or_, select

from cds.errors import NotFoundError
from cds.sequence import Row
from cds.store.data.injections import get_injection
from cds.store.database import schema
from cds.store.database.paging import newest_first
from cds.store.database.store import Store
from cds.store.records import InjectionRecord

_injections, _samples, _sequences, _traces = schema.injections, schema.samples, schema.sequences, schema.traces


@dataclass(frozen=True)
class StoredRun:
    injection: InjectionRecord
    row: Row
    sequence_id: int
    sequence_name: str
    method: str | None
    header: dict[str, str]  # what the first channel's file says, such as its vial

    @property
    def id(self) -> int:
        return self.injection.id


def find_runs(
    store: Store, *, search: str = "", without_method: bool = False, before: int | None = None, limit: int = 100
) -> list[StoredRun]:
    """Newest first. Each word of `search` must be in the sample's name or LIMS id, the file's or the sequence's name.

    A run that was given a method later is found in its new sequence only.
    """
    fields = (_samples.c.name, _samples.c.lims_id, _injections.c.file_name, _sequences.c.name)
    conditions = [or_(*(_holds(field, word) for field in fields)) for word in search.split()]
    waiting = _sequences.c.method_id.is_(None) & ~_is_quantified_later()
    conditions.append(waiting if without_method else _sequences.c.method_id.is_not(None) | waiting)
    return _runs(store, conditions, before, limit)


def get_runs(store: Store, injection_ids: Sequence[int]) -> list[StoredRun]:
    """In the order given."""
    found = {run.id: run for run in _runs(store, [_injections.c.id.in_(injection_ids)], None, len(injection_ids))}
    if missing := [number for number in injection_ids if number not in found]:
        raise NotFoundError(f"there is no run {missing[0]}")
    return [found[number] for number in injection_ids]


def _holds(field: ColumnElement[str], word: str) -> ColumnElement[bool]:
    """Also as it was typed, since SQLite knows upper and lower case of Latin letters only."""
    return func.lower(field).contains(word.lower(), autoescape=True) | field.contains(word, autoescape=True)


def _is_quantified_later() -> ColumnElement[bool]:
    trace, injection, sample, sequence = (table.alias() for table in (_traces, _injections, _samples, _sequences))
    return (
        select(trace.c.id)
        .join_from(trace, injection, injection.c.id == trace.c.injection_id)
        .join(sample, sample.c.id == injection.c.sample_id)
        .join(sequence, sequence.c.id == sample.c.sequence_id)
        .where(trace.c.sha256 == _traces.c.sha256, trace.c.id > _traces.c.id, sequence.c.method_id.is_not(None))
        .exists()
    )


def _runs(store: Store, conditions: Sequence[ColumnElement[bool]], before: int | None, limit: int) -> list[StoredRun]:
    query = (
        select(_injections.c.id, _samples.c.row, _samples.c.sequence_id, _sequences.c.name, schema.methods.c.key)
        .add_columns(_traces.c.facts)
        .join_from(_injections, _samples)
        .join(_sequences)
        .outerjoin(schema.methods, schema.methods.c.id == _sequences.c.method_id)
        .join(_traces, (_traces.c.injection_id == _injections.c.id) & (_traces.c.position == 0))
        .where(*conditions)
    )
    with store.read() as connection:
        return [
            StoredRun(
                get_injection(store, number),
                Row.model_validate_json(row),
                sequence_id,
                name,
                method,
                json.loads(facts)["metadata"],
            )
            for number, row, sequence_id, name, method, facts in connection.execute(
                newest_first(query, _injections, before, limit)
            ).all()
        ]
