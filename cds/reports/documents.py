"""The two reports, each from one snapshot of the store."""

from reportlab.platypus import Flowable, PageBreak

from cds.presentation.results import distinct_checks, spaced
from cds.reports import layout, sections
from cds.reports.curves import calibration_section
from cds.store import Store
from cds.store.data.calibrations import get_calibration
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import current_results, get_result
from cds.store.data.sequences import get_sequence
from cds.store.records import ResultDetail
from methods import Method


def sample_report(store: Store, result_id: int) -> bytes:
    """It stands alone: a reviewer can trace each amount back to the chromatogram with nothing else at hand."""
    with store.read():
        result = get_result(store, result_id)
        sequence, method = get_sequence(store, result.sequence_id), _method(store, result)
        story = [
            *sections.identification(result, sequence, method),
            *_verdict(store, result),
            *sections.method_and_conditions(method, result.method),
            *sections.chromatograms(store, result),
            *sections.steps(result),
        ]
        if result.calibration_id is not None:
            quantified = {amount.component for amount in result.results if amount.amount is not None}
            story += calibration_section(get_calibration(store, result.calibration_id), quantified)
        story += sections.chronology(store, sequence)
    return layout.render(
        story, _marked(f"Result {result.id}, version {result.version}, {spaced(result.status)}", result.simulated)
    )


def sequence_report(store: Store, sequence_id: int) -> bytes:
    """An overview, what the samples share, and then each sample's current result."""
    with store.read():
        sequence, results = get_sequence(store, sequence_id), current_results(store, sequence_id)
        simulated = any(result.simulated for result in results)
        facts = [
            ("Sequence", f"no. {sequence.id}: {sequence.state}"),
            ("Stopped by", sequence.error),
            ("Instrument", sequence.instrument or ""),
            ("Method", _method(store, results[0]).title if results else sequence.method or "none"),
            ("Entered", f"{layout.stamp(sequence.created_at)} by {sequence.created_by}"),
        ]
        story = [
            layout.title(sequence.name),
            *layout.warning([sections.SIMULATED] * simulated),
            layout.facts(facts),
            *_overview(results),
            *sections.checks(
                [check for check, _ in distinct_checks(results) if check.passed is False], "Failed checks"
            ),
            *sections.chronology(store, sequence),
        ]
        for result in {(r.method.id, str(r.method.options)): r for r in results}.values():
            story += sections.method_and_conditions(_method(store, result), result.method)
        for calibration_id in dict.fromkeys(r.calibration_id for r in results if r.calibration_id):
            story += calibration_section(get_calibration(store, calibration_id))
        for result in results:
            story += [PageBreak(), *sections.identification(result, sequence, _method(store, result))]
            story += [*_verdict(store, result), *sections.chromatograms(store, result)]
            story += sections.steps(result) if result.type != "standard" else []  # the curves above are their working
    return layout.render(story, _marked(f"Sequence {sequence.id}", simulated))


def _verdict(store: Store, result: ResultDetail) -> list[Flowable]:
    return [
        *sections.amounts(result),
        *sections.checks(result.checks),
        *sections.departures(store, result),
        *sections.signatures(store, result),
    ]


def _overview(results: list[ResultDetail]) -> list[Flowable]:
    rows = [
        [
            str(result.id),
            result.name,
            spaced(result.type),
            spaced(result.status),
            "; ".join(f"{a.component} {a.reported} {a.unit}" for a in result.results if a.amount is not None),
        ]
        for result in results
    ]
    columns = {">No.": 0.7, "Sample": 2.2, "Type": 1.4, "Status": 1.6, "Found": 6}
    return layout.section("Results", layout.table(columns, rows) if rows else layout.paragraph("None yet."))


def _method(store: Store, result: ResultDetail) -> Method:
    return parsed(get_version(store, result.method.id).text, result.method.options)


def _marked(subject: str, simulated: bool) -> str:
    return subject + (" (simulated)" if simulated else "")
