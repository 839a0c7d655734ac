"""Opening a spool for a new sequence, or for one that is in the store."""

import hashlib
import uuid
from collections.abc import Sequence

from cds.acquisition.run.rig_checks import require_fit
from cds.acquisition.run.session import takes_no_time
from cds.acquisition.run.tray import Tray, row_problems
from cds.acquisition.spool import journal
from cds.acquisition.spool.folder import Spool
from cds.acquisition.sync.delivery import stored_rows
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import ConflictError, InputError, TooLargeError
from cds.formats.method_files import LoadedMethod
from cds.processing.evaluation.evaluation_inputs import load_inputs, load_integrations
from cds.processing.sequence_checks import require_runnable_row
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import calibrations
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.sequences import MOST_ROWS
from cds.store.database.seals import canonical
from cds.store.records import SequenceRecord
from drivers import Rig
from methods.results import Calibration
from methods.samples import Measurement


def fingerprint_of(loaded: LoadedMethod, rows: Sequence[Row], name: str) -> str:
    """The same for the same work, wherever its files lie and however they were saved."""
    cells = [row.model_dump(mode="json", exclude={"sample": {"place"}, "problems": True}) for row in rows]
    work = [name, loaded.text.replace("\r\n", "\n"), dict(loaded.method.chosen), cells]
    return hashlib.sha256(canonical(work).encode(errors="replace")).hexdigest()


def open_new(
    link: StoreLink,
    actor: Actor,
    loaded: LoadedMethod,
    rows: Sequence[Row],
    rig: Rig,
    tray: Tray,
    *,
    name: str,
    calibration_id: int | None,
) -> Spool:
    """Only a stored calibration needs the store."""
    for permission in ("submit", "control", "record"):
        actor.require(permission)
    if len(rows) > MOST_ROWS:
        raise TooLargeError(f"a sequence has at most {MOST_ROWS} rows")
    if any("\ud800" <= letter <= "\udfff" for row in rows[:1] for letter in name + row.sample.place):
        raise InputError(f"{name}: its name, or its folder's, is in an encoding that cannot be stored: rename it")
    require_fit(loaded.method, rig)
    calibration = None
    if calibration_id is not None:
        calibrations.check_usable(link.get(), calibration_id, loaded.method)
        calibration = stored_calibration(link.get(), calibration_id, simulated=rig.simulated)
    require_runnable_row(rows, row_problems(loaded.method, rows, calibration, tray))
    kept = rows if rig.simulated else [row.model_copy(update={"truth": {}}) for row in rows]
    opened = journal.Opened(
        uid=uuid.uuid4().hex,
        name=name,
        actor=actor,
        method_text=loaded.text,
        options=dict(loaded.method.chosen),
        instrument=rig.name,
        simulated=rig.simulated,
        fingerprint=fingerprint_of(loaded, rows, name),
        calibration_id=calibration_id,
        calibration=calibration,
        rows=tuple(journal.PlannedRow(uid=uuid.uuid4().hex, row=row) for row in kept),
    )
    return Spool.create(opened, link.address, durable=not takes_no_time(rig))


def open_stored(
    link: StoreLink, actor: Actor, sequence: SequenceRecord, rig: Rig, fingerprint: str | None = None
) -> Spool:
    """The caller then marks the sequence as running."""
    store = link.get()
    assert sequence.method_id is not None
    with store.read():
        refuse_other_instrument(store, sequence, rig.name, simulated=rig.simulated)
        opened = journal.Opened(
            uid=sequence.uid,
            name=sequence.name,
            actor=actor,
            method_text=get_version(store, sequence.method_id).text,
            options=sequence.options,
            instrument=rig.name,
            simulated=rig.simulated,
            fingerprint=fingerprint,
            calibration_id=sequence.calibration_id,
            calibration=stored_calibration(store, sequence.calibration_id, simulated=rig.simulated),
            rows=stored_rows(store, sequence.id),
            measured=_measured(store, sequence),
        )
    require_fit(parsed(opened.method_text, opened.options), rig)
    return Spool.create(opened, link.address, durable=not takes_no_time(rig))


def to_try_again(opened: journal.Opened, rows: Sequence[journal.PlannedRow], tray: Tray) -> list[journal.PlannedRow]:
    """The failed rows with nothing wrong in their cells: a missing vial may be in its place by now."""
    failed = [(i, row) for i, row in enumerate(rows) if row.state == "failed"]
    method, plain = parsed(opened.method_text, opened.options), [row.row for row in rows]
    problems = row_problems(method, plain, opened.calibration, tray) if failed else {}
    return [row for index, row in failed if index not in problems and len(row.complete) < row.row.sample.injections]


def take_up(spool: Spool, tray: Tray) -> None:
    """Put back into the plan what an earlier attempt left undone."""
    for row in to_try_again(spool.opened, list(spool.plan.rows.values()), tray):
        spool.append_if_possible(journal.RowMarked(row_uid=row.uid, state="pending"))


def stored_calibration(store: Store, calibration_id: int | None, *, simulated: bool) -> Calibration | None:
    record = calibrations.newest_version(store, calibration_id) if calibration_id else None
    if record and record.simulated and not simulated:
        raise InputError(f"calibration {calibration_id} was made on the simulator, so it cannot quantify real runs")
    return record.calibration if record else None


def refuse_other_instrument(store: Store, sequence: SequenceRecord, instrument: str, *, simulated: bool) -> None:
    """One detector's standards do not calibrate another's samples."""
    for injection in list_injections(store, sequence_id=sequence.id):
        if injection.state == "complete" and (injection.instrument, injection.simulated) != (instrument, simulated):
            source = f"{'the simulated ' * injection.simulated}{injection.instrument or 'files'}"
            raise ConflictError(f"sequence {sequence.id} has runs from {source}, and cannot move to {instrument}")


def _measured(store: Store, sequence: SequenceRecord) -> dict[str, Measurement]:
    inputs = load_inputs(store, sequence)
    integrations = load_integrations(store, inputs)
    uids = {injection.id: injection.uid for injection in list_injections(store, sequence_id=sequence.id)}
    return {uids[i.injection_id]: i.measurement(integrations) for row in inputs.rows for i in row.injections}
