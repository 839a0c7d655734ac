"""All that departed from the automatic procedure, and so may bear on a result."""

from collections.abc import Iterator

from cds.presentation.calibrations import exclusion_reasons
from cds.presentation.flags import labels_of
from cds.presentation.integration_settings import describe_edit
from cds.presentation.labels import person
from cds.presentation.results import doubts, spaced
from cds.processing.changes.revisions import manual_edits
from cds.reports.layout import stamp
from cds.reports.subject import Subject
from cds.store import Store
from cds.store.data.injections import get_integration, list_injections
from cds.store.data.method_versions import get_version
from cds.store.records import CalibrationRecord
from methods.results import deviations_in


def deviations(store: Store, subject: Subject) -> Iterator[str]:
    result = subject.result
    version = get_version(store, result.method.id)
    if not version.built_in:
        yield f"The method is the laboratory's own file, saved by {person(version.created_by)} ({version.reason})."
    yield from (f"Error: {error}" for error in result.errors)
    for check in result.checks:
        if check.passed is False and not check.accepted:  # an accepted doubt has its own note
            yield f"{'Guard' if check.guard else 'Check'} failed: {check.name}."
    yield from deviations_in(result.notes)
    for amount in result.results:
        if flagged := doubts(amount.flags):
            yield f"{amount.component}: flagged {labels_of(flagged)}."
    for used in result.injections:
        stored = get_integration(store, used.integration_id)
        if stored.integration and (edits := manual_edits(stored.integration, subject.method)):
            what = "; ".join(describe_edit(edit.model_dump()) for edit in edits)
            who = f"{person(stored.created_by)}, {stamp(stored.created_at)}"
            yield f"Injection {used.id} was integrated by hand ({what}): {stored.reason} ({who})."
    for injection in list_injections(store, sample_id=result.sample_id):
        if injection.state != "complete":
            yield f"Injection {injection.id} is {spaced(injection.state)} and not used: {injection.note}"
        elif flags := injection.traces[0].flags:
            yield f"Injection {injection.id}: the signal is flagged {labels_of(flags)}."
    if subject.calibration:
        yield from _calibration_deviations(store, subject.calibration, result.sequence_id)


def _calibration_deviations(store: Store, record: CalibrationRecord, sequence_id: int) -> Iterator[str]:
    if record.sequence_id != sequence_id:
        yield f"The calibration comes from another sequence, no. {record.sequence_id}."
    reasons = exclusion_reasons(store, record)
    for curve in record.calibration.curves:
        for point in (point for point in curve.points if point.excluded):
            reason = reasons.get((point.sample, curve.component), "see the audit trail")
            yield f"{point.sample} is left out of the calibration of {curve.component}: {reason}"
