"""The full record, of one result or of a whole sequence, and the calibration report. Each is from one snapshot."""

from reportlab.platypus import Flowable, PageBreak

from cds.presentation.history import method_used
from cds.presentation.labels import person
from cds.presentation.results import spaced
from cds.presentation.summary import summarise
from cds.reports import layout, sections
from cds.reports.curves import calibration_section
from cds.reports.subject import Subject, load_subject
from cds.reports.summary import summary_story
from cds.store import Store
from cds.store.data.calibrations import get_calibration
from cds.store.data.letterhead import get_letterhead
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import current_results, get_result
from cds.store.data.sequences import get_sequence
from cds.store.records import MethodUsed


def sample_report(store: Store, result_id: int) -> bytes:
    """It stands alone: a reviewer can trace each amount back to the chromatogram with nothing else at hand."""
    with store.read():
        result = get_result(store, result_id)
        sequence, subject = get_sequence(store, result.sequence_id), load_subject(store, result, alone=True)
        story = [
            *layout.letterhead(get_letterhead(store)),
            *sections.identification(store, subject, sequence),
            *_verdict(store, subject),
            *sections.method_and_conditions(subject.method, result.method),
            *sections.chromatograms(store, result),
            *sections.steps(subject),
        ]
        if subject.calibration:
            quantified = {amount.component for amount in result.results if amount.amount is not None}
            story += calibration_section(store, subject.calibration, quantified, subject.public)
        story += sections.chronology(store, sequence, subject.hidden_ids)
    title = f"Result {result.id}, version {result.version}, {spaced(result.status)}"
    return layout.render(story, title, simulated=result.simulated)


def sequence_report(store: Store, sequence_id: int) -> bytes:
    """The summary, what the samples share, and then each sample's current result."""
    with store.read():
        summary = summarise(store, sequence_id)
        results = current_results(store, sequence_id)
        story = [*summary_story(store, summary), *sections.chronology(store, summary.sequence)]
        for result in {(r.method.id, str(r.method.options)): r for r in results}.values():
            story += sections.method_and_conditions(method_used(store, result), result.method)
        for calibration_id in dict.fromkeys(r.calibration_id for r in results if r.calibration_id):
            story += calibration_section(store, get_calibration(store, calibration_id))
        for result in results:
            subject = load_subject(store, result, alone=False)
            story += [PageBreak(), *sections.identification(store, subject, summary.sequence)]
            story += [*_verdict(store, subject), *sections.chromatograms(store, result)]
            story += sections.steps(subject) if result.type != "standard" else []  # the curves above are their working
    return layout.render(story, f"Sequence {sequence_id}", simulated=summary.simulated)


def calibration_report(store: Store, calibration_id: int) -> bytes:
    """Its checks, and every curve with its points and residuals."""
    with store.read():
        record = get_calibration(store, calibration_id)
        sequence, version = get_sequence(store, record.sequence_id), get_version(store, record.method_id)
        method = parsed(version.text, record.options)
        facts = [
            ("Method", sections.method_title(method)),
            ("Sequence", f"{sequence.name} (no. {sequence.id})"),
            ("Instrument", sequence.instrument or ""),
            ("Calculated", f"{layout.stamp(record.created_at)} by {person(record.created_by)} ({record.reason})"),
        ]
        warnings = [sections.SIMULATED] * record.simulated + ["SUPERSEDED by a newer version."] * record.superseded
        story = [
            *layout.letterhead(get_letterhead(store)),
            layout.title("Calibration report"),
            *layout.warning(warnings),
            layout.facts(facts),
            *sections.checks(record.calibration.checks),
            *calibration_section(store, record),
            *sections.method_and_conditions(method, MethodUsed(**dict(version), options=record.options)),
        ]
    return layout.render(story, f"Calibration {record.id}, version {record.version}", simulated=record.simulated)


def _verdict(store: Store, subject: Subject) -> list[Flowable]:
    return [
        *sections.amounts(subject),
        *sections.checks(subject.result.checks, subject.public),
        *sections.departures(store, subject),
        *sections.signatures(subject),
        *sections.versions(store, subject),
    ]
