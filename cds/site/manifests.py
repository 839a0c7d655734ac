"""A stored sequence as a manifest, and a manifest as a new sequence."""

from collections.abc import Mapping

from sqlalchemy import ColumnElement, case, func, select

from cds import __version__
from cds.errors import ConflictError
from cds.processing.evaluation.running_sequences import INTEGRATED, PROCESSED
from cds.site import messages
from cds.site.messages import Lender, ListedResult, Manifest, Rejection
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import calibrations, decisions, sequences
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import get_version
from cds.store.data.results import current_results
from cds.store.database import schema
from cds.store.records import InjectionRecord, ResultDetail, SequenceRecord
from methods.samples import PeakName


def last_entry() -> ColumnElement[int]:
    """For a row of `sequences`: the newest audit entry about it, or about its lender, which can make it stale."""
    audit, table, lent = schema.audit, schema.sequences, schema.calibrations
    lender = select(lent.c.sequence_id).where(lent.c.id == table.c.calibration_id).correlate(table).scalar_subquery()
    own, lenders = (
        select(func.max(audit.c.id)).where(audit.c.sequence_id == about).correlate(table).scalar_subquery()
        for about in (table.c.id, lender)
    )
    return case((lenders > own, lenders), else_=own)


def describe(store: Store, sequence_id: int) -> Manifest:
    audit = schema.audit
    about = audit.c.sequence_id == sequence_id
    deliberate = ((audit.c.reason != "") & audit.c.action.not_in((INTEGRATED, PROCESSED))) | audit.c.action.startswith(
        "result "
    )
    with store.read() as connection:
        sequence, samples = sequences.get_sequence(store, sequence_id), sequences.list_samples(store, sequence_id)
        injections, counts = list_injections(store, sequence_id=sequence_id), integration_counts(store, sequence_id)
        names = decisions.peak_names(store, schema.samples.c.sequence_id == sequence_id)
        sample_uids, injection_uids = {s.id: s.uid for s in samples}, {i.id: i.uid for i in injections}
        actions = connection.execute(select(audit).where(about, deliberate).order_by(audit.c.id)).mappings()
        return Manifest(
            entry=connection.scalar(select(last_entry()).where(schema.sequences.c.id == sequence_id)) or 0,
            release=__version__,
            name=sequence.name,
            method_text=get_version(store, sequence.method_id).text if sequence.method_id else None,
            options=sequence.options,
            lender=_lender(store, sequence),
            instrument=sequence.instrument,
            state=sequence.state,
            error=sequence.error,
            rows=tuple(messages.ListedRow.model_validate(dict(sample)) for sample in samples),
            injections=tuple(
                messages.ListedInjection(
                    uid=injection.uid,
                    sample_uid=sample_uids[injection.sample_id],
                    state=injection.state,
                    note=injection.note,
                    integrations=tuple(counts.get(trace.id, 0) for trace in injection.traces),
                    peak_names=_names_by_trace(injection, names),
                )
                for injection in injections
            ),
            exclusions=tuple(
                messages.ListedExclusion(
                    injection_uid=injection_uids[point.injection_id], component=point.component, reason=point.reason
                )
                for point in sequence.excluded
            ),
            results=tuple(_result(r, sample_uids[r.sample_id]) for r in current_results(store, sequence_id)),
            actions=tuple(messages.AuditedAction.model_validate(dict(entry)) for entry in actions),
        )


def integration_counts(store: Store, sequence_id: int, author_prefix: str = "") -> dict[int, int]:
    """By trace id."""
    table = schema.integrations
    query = (
        select(table.c.trace_id, func.count())
        .join_from(table, schema.traces)
        .join(schema.injections)
        .join(schema.samples)
        .where(schema.samples.c.sequence_id == sequence_id, table.c.created_by.startswith(author_prefix))
        .group_by(table.c.trace_id)
    )
    with store.read() as connection:
        return {row[0]: row[1] for row in connection.execute(query)}


def create_from(
    store: Store, actor: Actor, uid: str, manifest: Manifest, instrument: str | None, calibration_id: int | None = None
) -> SequenceRecord:
    """A draft with the manifest's rows, all pending. A uid that is already stored gives that sequence."""
    return sequences.create_sequence(
        store,
        actor,
        manifest.name,
        [entry.row for entry in manifest.rows],
        method_text=manifest.method_text,
        options=manifest.options,
        instrument=instrument,
        calibration_id=calibration_id,
        uid=uid,
        sample_uids=[entry.uid for entry in manifest.rows],
    )


def borrowed_calibration(store: Store, lender: Lender | None, place: str) -> int | None:
    """This store's own newest version of it. `place` names this store in the refusal."""
    if lender is None:
        return None
    for sequence in sequences.list_sequences(store, uid=lender.sequence_uid):
        for record in calibrations.list_calibrations(store, sequence_id=sequence.id, superseded=None, limit=10**6):
            if record.slot == lender.slot:
                return record.id
    raise ConflictError(f"it borrows the calibration of sequence {lender.sequence_uid}, which {place} does not have")


def _names_by_trace(
    injection: InjectionRecord, names: Mapping[int, tuple[PeakName, ...]]
) -> tuple[tuple[PeakName, ...], ...]:
    own = tuple(names.get(trace.id, ()) for trace in injection.traces)
    return own if any(own) else ()


def _lender(store: Store, sequence: SequenceRecord) -> Lender | None:
    if sequence.calibration_id is None:
        return None
    record = calibrations.get_calibration(store, sequence.calibration_id)
    return Lender(sequence_uid=sequences.get_sequence(store, record.sequence_id).uid, slot=record.slot)


def _result(result: ResultDetail, sample_uid: str) -> ListedResult:
    rejected = result.locked and result.signatures[-1].meaning == "rejected"
    return ListedResult(
        sample_uid=sample_uid,
        version=result.version,
        status=result.status,
        amounts=result.results,
        rejection=Rejection.model_validate(dict(result.signatures[-1])) if rejected else None,
    )
