"""All that departed from the plain, automatic road, and so may bear on a result."""

from collections.abc import Iterator

from cds.presentation.results import doubts, spaced
from cds.processing.revisions import manual_edits
from cds.reports.layout import stamp
from cds.store import Store
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import get_integration, list_injections
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.sequences import get_sample, get_sequence
from cds.store.records import ResultDetail


def deviations(store: Store, result: ResultDetail) -> Iterator[str]:
    version = get_version(store, result.method.id)
    if not version.built_in:
        yield f"The method is the laboratory's own file, saved by {version.created_by} ({version.reason})."
    yield from (f"Error: {error}" for error in result.errors)
    yield from (f"Check failed: {check.name}." for check in result.checks if check.passed is False)
    for amount in result.results:
        if flagged := doubts(amount.flags):
            yield f"{amount.component}: flagged {spaced(', '.join(flagged))}."
    method = parsed(version.text, result.method.options)
    for used in result.injections:
        stored = get_integration(store, used.integration_id)
        if stored.integration and (edits := manual_edits(stored.integration, method)):
            kinds = ", ".join(spaced(edit.kind) for edit in edits)
            who = f"{stored.created_by}, {stamp(stored.created_at)}"
            yield f"Injection {used.id} was integrated by hand ({kinds}): {stored.reason} ({who})."
    for injection in list_injections(store, sample_id=result.sample_id):
        if injection.state != "complete":
            yield f"Injection {injection.id} is {spaced(injection.state)} and not used: {injection.note}"
        elif flags := injection.traces[0].flags:
            yield f"Injection {injection.id}: the signal is flagged {spaced(', '.join(flags))}."
    if result.calibration_id is not None:
        yield from _calibration_deviations(store, result.calibration_id, result.sequence_id)


def _calibration_deviations(store: Store, calibration_id: int, sequence_id: int) -> Iterator[str]:
    record = get_calibration(store, calibration_id)
    if record.sequence_id != sequence_id:
        yield f"The calibration comes from sequence {record.sequence_id}, made {stamp(record.created_at)}."
    reasons = {
        (get_sample(store, point.sample_id).row.sample.name, point.component): point.reason
        for point in get_sequence(store, record.sequence_id).excluded
    }
    for curve in record.calibration.curves:
        for point in (point for point in curve.points if point.excluded):
            reason = reasons.get((point.sample, curve.component), "see the audit trail")
            yield f"{point.sample} is left out of the calibration of {curve.component}: {reason}"
