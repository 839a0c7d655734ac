"""Stored calibrations, which later sequences can use."""

import json

from sqlalchemy import RowMapping, select

from cds.errors import InputError, NotFoundError
from cds.store.data.method_versions import get_version
from cds.store.database import schema
from cds.store.database.paging import matching, newest_first
from cds.store.database.seals import canonical
from cds.store.database.store import Store
from cds.store.database.transaction import fetch
from cds.store.records import CalibrationRecord
from methods import Method
from methods.results import Calibration


def get_calibration(store: Store, calibration_id: int) -> CalibrationRecord:
    with store.read() as connection:
        return _record(fetch(connection, schema.calibrations, calibration_id))


def list_calibrations(
    store: Store,
    *,
    method: str | None = None,
    sequence_id: int | None = None,
    superseded: bool | None = False,
    before: int | None = None,
    limit: int = 100,
) -> list[CalibrationRecord]:
    """`superseded=None` gives every version."""
    table = schema.calibrations
    query = matching(select(table).join(schema.methods), table, sequence_id=sequence_id, superseded=superseded)
    query = newest_first(matching(query, schema.methods, key=method), table, before, limit)
    with store.read() as connection:
        return [_record(row) for row in connection.execute(query).mappings()]


def newest_version(store: Store, calibration_id: int) -> CalibrationRecord | None:
    """What a calibration has become since its standards changed: None if they no longer give one."""
    table = schema.calibrations
    with store.read() as connection:
        old = fetch(connection, table, calibration_id)
        query = matching(select(table), table, sequence_id=old["sequence_id"], slot=old["slot"], superseded=False)
        row = connection.execute(query).mappings().first()
    return None if row is None else _record(row)


def choose_calibration(
    store: Store, choice: str, method: Method, *, simulated: bool, instrument: str | None = None
) -> int:
    """`choice` is an id, or `latest`: the newest with this method and options from the same instrument.

    Imported files count as one instrument, named None. A new version of an old calibration is still an old one.
    """
    if choice.strip().isdecimal():
        check_usable(store, int(choice), method)
        return int(choice)
    if choice.strip().lower() != "latest":
        raise InputError(f"calibration {choice}: give a number from `cds calibrations`, or `latest`")
    table, first = schema.calibrations, schema.calibrations.alias()
    query = (
        select(table.c.id)
        .join_from(table, first, (first.c.sequence_id == table.c.sequence_id) & (first.c.slot == table.c.slot))
        .join(schema.methods, schema.methods.c.id == table.c.method_id)
        .join(schema.sequences, schema.sequences.c.id == table.c.sequence_id)
        .where(schema.methods.c.key == method.id, schema.sequences.c.instrument.is_not_distinct_from(instrument))
        .where(first.c.version == 1)
        .order_by(first.c.id.desc())
        .limit(1)
    )
    query = matching(query, table, options=canonical(dict(method.chosen)), simulated=simulated, superseded=False)
    with store.read() as connection:
        latest: int | None = connection.scalar(query)
    if latest is None:
        raise NotFoundError(
            f"the store has no calibration for {method.id} with these options from {instrument or 'imported files'}: "
            "add standards to the sequence, or name one from `cds calibrations`"
        )
    return latest


def check_usable(store: Store, calibration_id: int, method: Method) -> None:
    record = get_calibration(store, calibration_id)
    key = get_version(store, record.method_id).key
    if (key, record.options) != (method.id, method.chosen):
        raise InputError(
            f"calibration {calibration_id} was made with {key} {record.options}, not {method.id} {dict(method.chosen)}"
        )
    if record.superseded:
        raise InputError(f"calibration {calibration_id} is superseded: its standards have changed since")


def _record(row: RowMapping) -> CalibrationRecord:
    parsed = {"options": json.loads(row["options"]), "calibration": Calibration.model_validate_json(row["data"])}
    return CalibrationRecord.model_validate({**row, **parsed})
