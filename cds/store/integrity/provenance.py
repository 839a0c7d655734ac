"""What a result rests on: whether those records are as they were written, and who has changed them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sqlalchemy import Column, Connection, Row, Table, select

from cds.store.data.evaluations import own_rows
from cds.store.database import row_seals, schema
from cds.store.database.store import Store
from cds.store.records import ResultDetail

_FORWARDED = "sequence forwarded"
# The actions of running a sequence and of signing. Any other that leads to new numbers is a person's change.
_ROUTINE = (
    "sequence processed", "sequence aborted", "sequence halted", "sequence failed", "injection stored", "row pending",
    "row running", "row done", "row failed", "rows reordered", "doubt accepted",
    "progress forwarded", "result ",
)  # fmt: skip
_DATA = ("name", "type", "lims_id", "inputs", "known_amounts", "method", "injections")


@dataclass(frozen=True)
class _Sources:
    """The result's own row of the sequence and the rows that it depends on, such as standards."""

    sample_ids: set[int]
    injection_ids: set[int]
    integration_ids: set[int]


def first_changed_record(store: Store, result: ResultDetail) -> str:
    """Names a record behind the result that was changed outside the application, or else is empty."""
    with store.read() as connection:
        for table, row_ids in _records(connection, result):
            rows = connection.execute(select(table).where(table.c.id.in_(row_ids))).mappings().all()
            changed = row_seals.changed_rows(connection, table, rows) | (row_ids - {row["id"] for row in rows})
            if table is schema.results and not changed:
                seal = row_seals.seal_history(connection, table, row_ids)[result.id][-1]
                changed = set() if row_seals.is_in_trail(connection, seal) else row_ids
            if changed:
                return f"{table.name} row {min(changed)}"
    return ""


def _records(connection: Connection, result: ResultDetail) -> Iterator[tuple[Table, set[int]]]:
    """Lazily, so that nothing is read out of a record before that record has been checked."""
    yield schema.results, {result.id}
    yield schema.evaluations, {_evaluation_id(connection, result)}
    yield schema.sequences, {result.sequence_id}
    yield schema.methods, {result.method.id}
    yield schema.calibrations, {result.calibration_id} if result.calibration_id else set()
    yield schema.signatures, {signature.id for signature in result.signatures}
    yield schema.settings, set(connection.scalars(select(schema.settings.c.id)))
    sources, integrations = _sources(connection, result), schema.integrations
    yield schema.samples, sources.sample_ids
    yield schema.acceptances, _ids(connection, schema.acceptances.c.sample_id, sources.sample_ids)
    yield schema.injections, sources.injection_ids
    yield integrations, sources.integration_ids
    traces = select(integrations.c.trace_id).where(integrations.c.id.in_(sources.integration_ids))
    trace_ids = set(connection.scalars(traces))
    yield schema.traces, trace_ids
    yield schema.peak_names, _ids(connection, schema.peak_names.c.trace_id, trace_ids)


def _ids(connection: Connection, column: Column[Any], values: set[int]) -> set[int]:
    return set(connection.scalars(select(column.table.c.id).where(column.in_(values))))


def changed_by(store: Store, result: ResultDetail) -> set[str]:
    """The people whose changes are in this version, as `person` names them.

    A change counts if it was made to this sample, to a row that it depends on or to its calibration, in this version
    or an earlier one. So it does not help to have someone else recalculate. Running the sequence is no change.
    """
    with store.read() as connection:
        sample_ids = _sources(connection, result).sample_ids
        query = select(schema.samples.c.name).where(schema.samples.c.id.in_(sample_ids))
        subjects = {f"sample {name}" for name in connection.scalars(query)}
        versions = {schema.results: _changed_versions(connection, result, sample_ids)}
        versions[schema.calibrations] = _later_calibrations(connection, result)
        entry_ids = {
            seals[0].entry_id
            for table, row_ids in versions.items()
            for seals in row_seals.seal_history(connection, table, row_ids).values()
        }
        first_entries = {
            seals[0].entry_id
            for seals in row_seals.seal_history(connection, schema.results, _first_version(connection, result)).values()
        }
        # A row that was corrected while it waited to be injected again gets its next version automatically.
        row_changes = row_seals.seal_history(connection, schema.samples, [result.sample_id])[result.sample_id]
        entry_ids |= {seal.entry_id for seal in row_changes if seal.entry_id > min(first_entries, default=0)}
        entries = connection.execute(select(schema.audit).where(schema.audit.c.id.in_(entry_ids | first_entries)))
        return {
            person(name)
            for entry in entries
            if entry.id in entry_ids or entry.action == _FORWARDED
            for name in _authors(entry, subjects)
        }


def person(name: str) -> str:
    """One name for `Ann`, `local:ann` on the command line, and `site:bench:Ann` on an instrument PC."""
    return name if name.startswith("token:") else name.rpartition(":")[2].casefold()


def _authors(entry: Row[Any], subjects: set[str]) -> list[str]:
    if entry.action == _FORWARDED:
        return [
            action["actor"]
            for action in json.loads(entry.detail).get("deeds", ())
            if not action["action"].startswith(_ROUTINE)
            and (action["subject"] in subjects or not action["subject"].startswith("sample "))
        ]
    return [] if entry.action.startswith(_ROUTINE) else [entry.actor]


def _changed_versions(connection: Connection, result: ResultDetail, sample_ids: set[int]) -> set[int]:
    """The versions whose data or amounts differ from the version before. A new verdict alone is no change."""
    results = schema.results
    query = select(results.c.id, results.c.sample_id, results.c.summary).where(results.c.sample_id.in_(sample_ids))
    latest: dict[int, object] = {}
    changed = set()
    for row in connection.execute(query.order_by(results.c.id)):
        summary = json.loads(row.summary)
        data = [summary[name] for name in _DATA], [(each["component"], each["amount"]) for each in summary["results"]]
        if latest.get(row.sample_id, data) != data and (row.sample_id != result.sample_id or row.id <= result.id):
            changed.add(row.id)
        latest[row.sample_id] = data
    return changed


def _first_version(connection: Connection, result: ResultDetail) -> list[int]:
    results = schema.results
    return list(
        connection.scalars(select(results.c.id).where(results.c.sample_id == result.sample_id, results.c.version == 1))
    )


def _later_calibrations(connection: Connection, result: ResultDetail) -> set[int]:
    """The versions of its calibration, up to the one that it used, whose curves differ from those before."""
    table, used = schema.calibrations, schema.calibrations.alias()
    query = (
        select(table.c.id, table.c.data)
        .join_from(table, used, (used.c.sequence_id == table.c.sequence_id) & (used.c.slot == table.c.slot))
        .where(used.c.id == result.calibration_id, table.c.version <= used.c.version)
        .order_by(table.c.version)
    )
    curves = [
        (row.id, [(curve["coefficients"], curve["points"]) for curve in json.loads(row.data)["curves"]])
        for row in connection.execute(query)
    ]
    return {later_id for (_, earlier), (later_id, later) in pairwise(curves) if later != earlier}


def _evaluation_id(connection: Connection, result: ResultDetail) -> int:
    query = select(schema.results.c.evaluation_id).where(schema.results.c.id == result.id)
    return int(connection.execute(query).scalar_one())


def _sources(connection: Connection, result: ResultDetail) -> _Sources:
    rows = own_rows(connection, _evaluation_id(connection, result))
    used = [rows[index] for index in result.outcome.depends_on]
    used += [row for row in rows.values() if row["sample_id"] == result.sample_id]
    injections = [injection for row in used for injection in row["injections"]]
    return _Sources(
        {row["sample_id"] for row in used},
        {injection["injection_id"] for injection in injections},
        {injection["integration_id"] for injection in injections},
    )
