"""The parts of the full record of a result."""

import io
from collections.abc import Callable, Collection, Iterable, Sequence

from reportlab.platypus import Flowable

from cds.presentation.calibrations import standards_injected
from cds.presentation.conditions import describe_conditions
from cds.presentation.flags import labels_of, legend
from cds.presentation.history import plain_value, versions_of
from cds.presentation.labels import column_label, label_and_unit, person, sentence, type_label
from cds.presentation.plotting import plot_chromatogram
from cds.presentation.results import (
    check_value,
    is_absent,
    marks_of,
    plain_notes,
    remarks,
    signature_note,
    spaced,
    verdict,
)
from cds.presentation.steps import StepWording, distinct_steps
from cds.reports import layout
from cds.reports.deviations import deviations
from cds.reports.layout import period, section, stamp
from cds.reports.privacy import ANOTHER
from cds.reports.subject import Subject
from cds.store import Store
from cds.store.data.injections import get_integration, list_injections, load_trace
from cds.store.data.sequences import list_samples
from cds.store.records import MethodUsed, ResultDetail, ResultStatus, SequenceRecord
from integration import Peak
from methods import ComponentResult, Method
from methods.results import Check

SIMULATED = "SIMULATED: these numbers rest on a simulator's signal, not on a real sample."
_CHECK_HEADINGS = ("Checks of the method", "Guards: checks by the software, which no standard asks for")
_WARNINGS: dict[ResultStatus, str] = {
    "provisional": "PROVISIONAL: a later injection of the sequence may still change this result.",
    "not_reportable": "NOT REPORTABLE: this result must not be used.",
    "rejected": "REJECTED by a reviewer.",
    "stale": "STALE: something that this result rests on has changed. It must be recalculated.",
    "superseded": "SUPERSEDED by a newer version.",
}


def warnings(result: ResultDetail) -> list[str]:
    return [SIMULATED] * result.simulated + [text for status, text in _WARNINGS.items() if status == result.status]


def method_title(method: Method) -> str:
    return f"{method.standard}: {method.title}" if method.standard not in method.title else method.title


def identification(store: Store, subject: Subject, sequence: SequenceRecord) -> list[Flowable]:
    result, method = subject.result, subject.method
    cells = {**result.inputs, **{f"amount:{name}": amount for name, amount in result.known_amounts.items()}}
    labelled = ((column_label(name, method), value) for name, value in cells.items())
    pairs = [
        ("Sample", f"{result.name} ({type_label(result.type)})"),
        ("LIMS id", result.lims_id or ""),
        ("Injected", period([used.injected_at for used in result.injections])),
        ("Standards injected", period(standards_injected(store, subject.calibration)) if subject.calibration else ""),
        ("Sequence", f"no. {sequence.id}, entered by {person(sequence.created_by)}"),
        ("Result", f"no. {result.id}, version {result.version}: {spaced(result.status)}"),
        ("Method", method_title(method)),
        *((label, subject.public(plain_value(value, unit))) for (label, unit), value in labelled),
    ]
    return [layout.title(result.name), *layout.warning(warnings(result)), layout.facts(pairs, 0.3)]


def amounts(subject: Subject) -> list[Flowable]:
    every = subject.result.outcome.results
    found = [amount for amount in every if not is_absent(amount)]
    rows = [
        [
            amount.component,
            amount.reported,
            amount.unit,
            subject.lower_limit(amount),
            other_bases(amount),
            remarks(amount),
        ]
        for amount in found
    ]
    columns = {
        "Component": 3.2,
        ">Result": 1.2,
        "Unit": 1.2,
        "Reporting limit": 1.5,
        "Also given as": 3,
        "Remarks": 2.4,
    }
    content: list[Flowable] = [layout.table(columns, rows, optional=True), layout.gap()] if rows else []
    content += not_detected(subject, filter(is_absent, every))
    content += [layout.paragraph(subject.public(note)) for note in plain_notes(subject.result)]
    content += explanations(flag for amount in found for flag in (*marks_of(amount), *amount.flags))
    return section("Results", *content or [layout.paragraph("None.")])


def other_bases(amount: ComponentResult) -> str:
    return "\n".join(f"{other.reported} {other.unit} ({other.label})" for other in amount.also)


def not_detected(subject: Subject, absent: Iterable[ComponentResult]) -> list[Flowable]:
    """One line for all that have the same limit."""
    by_limit: dict[str, list[str]] = {}
    for amount in absent:
        number, _, source = subject.lower_limit(amount).partition(" ")
        words = f"limit {number} {amount.unit} {source}".rstrip() if number else "the method sets no limit"
        by_limit.setdefault(words, []).append(amount.component)
    return [layout.paragraph(f"Not detected, {limit}: {'; '.join(names)}.") for limit, names in by_limit.items()]


def explanations(flags: Iterable[str]) -> list[Flowable]:
    return [layout.aside(f"{sentence(label)}: {explanation}") for label, explanation in legend(flags)]


def checks(
    listed: Sequence[Check], public: Callable[[str], str] = str, headings: Sequence[str] = _CHECK_HEADINGS
) -> list[Flowable]:
    """The method's checks, and apart from them the guards, which no standard asks for."""
    story: list[Flowable] = []
    for heading, are_guards in zip(headings, (False, True), strict=True):
        own = [check for check in listed if check.guard == are_guards]
        rows = [
            [
                sentence(check.name) + ("" if check.passed and not are_guards else _aside(public(check.detail))),
                verdict(check),
                check_value(check),
                public(check.limit),
                "" if are_guards else check.clause,
            ]
            for check in own
        ]
        columns = {"Check": 4.6, "Verdict": 1.55, ">Value": 1.1, "Limit": 3.9, "Clause": 1.35}
        failed = [check.passed is False and not check.accepted for check in own]
        story += section(heading, layout.table(columns, rows, failed, optional=True)) if rows else []
    return story


def departures(store: Store, subject: Subject) -> list[Flowable]:
    lines = list(deviations(store, subject)) or ["None recorded."]
    return section("Deviations and incidents", *(layout.paragraph(subject.public(line)) for line in lines))


def signatures(subject: Subject, *, keep_room: bool = True) -> list[Flowable]:
    rows = [[s.name, s.meaning, stamp(s.at), subject.public(signature_note(s))] for s in subject.result.signatures]
    columns = {"Signed by": 2.4, "Meaning": 1.4, "Time": 2.7, "Comment": 4}
    content = layout.table(columns, rows, optional=True) if rows else layout.paragraph("Not signed.")
    return section("Signatures", content) if keep_room else [layout.heading("Signatures"), content]


def versions(store: Store, subject: Subject) -> list[Flowable]:
    rows = [
        [
            str(version.result.version),
            spaced(version.result.status),
            f"{person(version.result.created_by)}\n{stamp(version.result.created_at)}",
            subject.public("\n".join([version.result.reason, *map(str, version.differences)])),
        ]
        for version in reversed(versions_of(store, subject.result.sample_id))
    ]
    columns = {"Version": 1, "Status": 1.6, "Made by": 3, "Reason, and each old → new value": 5.4}
    return section("Versions", layout.table(columns, rows))


def method_and_conditions(method: Method, used: MethodUsed) -> list[Flowable]:
    origin = "built in" if used.built_in else "the laboratory's own"
    pairs = [
        ("Method file", f"{used.key}, version {used.version} ({origin})\nSHA-256 {used.sha256}"),
        ("Options", ", ".join(f"{spaced(name)}: {value}" for name, value in used.options.items())),
        *describe_conditions(method.conditions),
    ]
    return section("Method and its conditions", layout.facts(pairs), room_mm=36)


def chromatograms(store: Store, result: ResultDetail) -> list[Flowable]:
    story: list[Flowable] = []
    for number, used in enumerate(result.injections):
        trace, integration = load_trace(store, used.trace_id), get_integration(store, used.integration_id).integration
        assert integration is not None  # a result uses no failed integration
        names = result.outcome.peak_names[number] if result.outcome.peak_names else (None,) * len(integration.peaks)
        png = io.BytesIO()
        plot_chromatogram(trace, integration, png, names=names)
        measured = [
            f"{label.lower()} {monitor.values.min():.1f} to {monitor.values.max():.1f} {unit}"
            for (label, unit), monitor in zip(map(label_and_unit, trace.monitors), trace.monitors.values(), strict=True)
            if monitor.values.size
        ]
        pairs = [
            ("Injected", stamp(used.injected_at)),
            ("Source", used.instrument or f"{used.file_name} (imported: its conditions were not measured here)"),
            ("Measured in the run", "; ".join(measured)),
            ("Raw data", f"{trace.channel} {trace.signal.size} points\nSHA-256 {used.trace_sha256}"),
            ("Integration", f"{'manual' if used.manual else 'automatic'}, integrator {used.integrator_version}"),
            ("Flags of the run", labels_of(integration.flags)),
        ]
        unit = trace.unit or "signal"
        columns = {
            ">Time (min)": 1.3,
            "Peak": 2.8,
            f">Area ({unit}·s)": 1.8,
            f">Height ({unit})": 1.7,
            "Code": 0.9,
            "Flags, and why a skim or drop line": 4.6,
        }
        story += section(
            f"Injection {used.id}" + (f", {trace.channel}" if trace.channel else ""),
            layout.picture(png.getvalue()),
            layout.facts(pairs),
            layout.gap(),
            layout.table(columns, map(_peak_row, integration.peaks, names)),
            *explanations([*integration.flags, *(flag for peak in integration.peaks for flag in peak.flags)]),
        )
    return story


def steps(subject: Subject) -> list[Flowable]:
    result, wording, rows = subject.result, StepWording(subject.method), []
    for component, listed in distinct_steps(result.outcome.results):
        for index, step in enumerate(wording.of(listed)):
            working = f"{step.result.label}{_aside(step.clause)} = {step.equation}\n{'; '.join(map(str, step.inputs))}"
            rows.append(["" if index else component.component, working.rstrip(), step.result.value, step.result.unit])
    rules = dict.fromkeys(component.rounding for component in result.outcome.results if component.steps)
    rounding = layout.paragraph(f"Rounding, applied once to the last value: {'; '.join(filter(None, rules))}.")
    table = layout.table({"Component": 2.3, "Step": 7, ">Value": 1.6, "Unit": 1.3}, rows)
    return section("Calculation", table, layout.gap(), rounding) if rows else []


def chronology(store: Store, sequence: SequenceRecord, hidden_ids: Collection[int] = ()) -> list[Flowable]:
    samples = {sample.id: sample for sample in list_samples(store, sequence.id)}
    injections = list_injections(store, sequence_id=sequence.id)

    def about(sample_id: int, source: str) -> list[str]:
        sample, hidden = samples[sample_id].row.sample, sample_id in hidden_ids
        return [ANOTHER if hidden else sample.name, type_label(sample.type), "" if hidden else source]

    rows = []
    for injection in injections:
        vial = samples[injection.sample_id].row.vial
        source = injection.file_name or f"{injection.instrument or ''} vial {vial or '-'}".strip()
        what = [*about(injection.sample_id, source), spaced(injection.state)]
        rows.append([str(injection.id), stamp(injection.injected_at), *what])
    injected = {injection.sample_id for injection in injections}
    for sample in (sample for sample in samples.values() if sample.id not in injected):
        rows.append(["", "not injected", *about(sample.id, sample.error), sample.state])
    columns = {">No.": 0.7, "Injected": 3.1, "Sample": 3, "Type": 1.5, "Source": 2.2, "State": 1.2}
    return section("Injection log of the sequence", layout.table(columns, rows))


def _peak_row(peak: Peak, name: str | None) -> list[str]:
    figures = [f"{peak.area:.7g}", f"{peak.height:.6g}"]
    about = "\n".join(filter(None, [labels_of(peak.flags), peak.reason]))
    return [f"{peak.retention_time_s / 60:.3f}", name or "", *figures, peak.code, about]


def _aside(text: str) -> str:
    return f" ({text})" if text else ""
