"""The parts of a report."""

import io
from collections.abc import Sequence

from reportlab.platypus import Flowable

from cds.presentation.conditions import describe_conditions
from cds.presentation.plotting import plot_chromatogram
from cds.presentation.results import VERDICTS, check_value, distinct_steps, is_absent, remarks, spaced, step_inputs
from cds.reports import layout
from cds.reports.deviations import deviations
from cds.reports.layout import section, stamp
from cds.store import Store
from cds.store.data.injections import get_integration, list_injections, load_trace
from cds.store.data.results import find_results
from cds.store.data.sequences import list_samples
from cds.store.records import MethodUsed, ResultDetail, ResultStatus, SequenceRecord
from integration import Peak
from methods import Method
from methods.results import Check

SIMULATED = "SIMULATED: these numbers rest on a simulator's signal, not on a real sample."
_WARNINGS: dict[ResultStatus, str] = {
    "provisional": "PROVISIONAL: a later injection of the sequence may still change this result.",
    "not_reportable": "NOT REPORTABLE: see the checks and deviations.",
    "rejected": "REJECTED by a reviewer.",
    "stale": "STALE: something that this result rests on has changed. It must be recalculated.",
    "superseded": "SUPERSEDED by a newer version.",
}


def identification(result: ResultDetail, sequence: SequenceRecord, method: Method) -> list[Flowable]:
    warnings = [SIMULATED] * result.simulated + [text for status, text in _WARNINGS.items() if status == result.status]
    described = {entry.name: entry for entry in method.inputs}
    inputs = [
        (name, f"{_number(value)} {described[name].unit}".strip() + _aside(described[name].description))
        for name, value in result.inputs.items()
        if name in described
    ]
    known = ", ".join(f"{name} {_number(value)}" for name, value in result.known_amounts.items())
    pairs = [
        ("Sample", f"{result.name} ({spaced(result.type)})"),
        ("LIMS id", result.lims_id or ""),
        ("Sequence", f"{sequence.name} (no. {sequence.id}), entered by {sequence.created_by}"),
        ("Result", f"no. {result.id}, version {result.version}: {spaced(result.status)}"),
        ("Method", f"{method.standard}: {method.title}" if method.standard not in method.title else method.title),
        *inputs,
        ("Known amounts", known),
    ]
    return [layout.title(result.name), *layout.warning(warnings), layout.facts(pairs)]


def amounts(result: ResultDetail) -> list[Flowable]:
    found = [amount for amount in result.results if not is_absent(amount)]
    absent = [amount.component for amount in result.results if is_absent(amount)]
    rows = [
        [a.component, a.reported, a.unit, "\n".join(f"{e.reported} {e.unit} ({e.label})" for e in a.also), remarks(a)]
        for a in found
    ]
    columns = {"Component": 3.4, ">Result": 1.4, "Unit": 1.3, "Also given as": 3.2, "Remarks": 2.6}
    content: list[Flowable] = [layout.table(columns, rows), layout.gap()] if rows else []
    content += [layout.paragraph(f"Not detected: {'; '.join(absent)}."), layout.gap()] if absent else []
    content += [layout.paragraph(note) for note in result.notes]
    return section("Results", *content or [layout.paragraph("None.")])


def checks(listed: Sequence[Check], heading: str = "Checks") -> list[Flowable]:
    rows = [
        [c.name + ("" if c.passed else _aside(c.detail)), VERDICTS[c.passed], check_value(c), c.limit, c.clause]
        for c in listed
    ]
    columns = {"Check": 4.2, "Verdict": 1.55, ">Value": 1.1, "Limit": 4.3, "Clause": 1.35}
    return section(heading, layout.table(columns, rows, [c.passed is False for c in listed])) if rows else []


def departures(store: Store, result: ResultDetail) -> list[Flowable]:
    lines = list(deviations(store, result)) or ["None recorded."]
    return section("Deviations and incidents", *map(layout.paragraph, lines))


def signatures(store: Store, result: ResultDetail) -> list[Flowable]:
    signed = [[s.name, s.meaning, stamp(s.at), s.comment] for s in result.signatures]
    versions = [
        [str(v.version), spaced(v.status), v.created_by, stamp(v.created_at), v.reason]
        for v in reversed(find_results(store, sample_id=result.sample_id, all_versions=True, limit=10_000))
    ]
    columns = {"Signed by": 2.4, "Meaning": 1.4, "Time": 2.7, "Comment": 4}
    history = {"Version": 1, "Status": 1.6, "Made by": 1.9, "Time": 2.8, "Reason": 3.3}
    return [
        *section("Signatures", layout.table(columns, signed) if signed else layout.paragraph("Not signed.")),
        *section("Versions", layout.table(history, versions)),
    ]


def method_and_conditions(method: Method, used: MethodUsed) -> list[Flowable]:
    origin = "built in" if used.built_in else "the laboratory's own"
    pairs = [
        ("Method file", f"{used.key}, version {used.version} ({origin})\nSHA-256 {used.sha256}"),
        ("Options", ", ".join(f"{name} = {value}" for name, value in used.options.items())),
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
            f"{name} {monitor.values.min():.1f} to {monitor.values.max():.1f}"
            for name, monitor in trace.monitors.items()
            if monitor.values.size
        ]
        pairs = [
            ("Injected", stamp(used.injected_at)),
            ("Source", used.instrument or f"{used.file_name} (imported: its conditions were not measured here)"),
            ("Measured in the run", "; ".join(measured)),
            ("Raw data", f"{trace.channel} {trace.signal.size} points\nSHA-256 {used.trace_sha256}"),
            ("Integration", f"{'manual' if used.manual else 'automatic'}, integrator {used.integrator_version}"),
        ]
        unit = trace.unit or "signal"
        columns = {
            ">Time, min": 1.3,
            "Peak": 3.6,
            f">Area, {unit}·s": 1.8,
            f">Height, {unit}": 1.7,
            "Code": 0.9,
            "Flags": 2.3,
        }
        peaks = layout.table(columns, map(_peak_row, integration.peaks, names))
        story += section(
            f"Injection {used.id}", layout.picture(png.getvalue()), layout.facts(pairs), layout.gap(), peaks
        )
    return story


def steps(result: ResultDetail) -> list[Flowable]:
    rows = []
    for component, listed in distinct_steps(result.outcome.results):
        for index, step in enumerate(listed):
            inputs = step_inputs(step)
            working = f"{step.name}{_aside(step.clause)}: {step.equation}" + (f"\n{inputs}" if inputs else "")
            rows.append(["" if index else component.component, working, f"{step.value:.8g} {step.unit}"])
    rules = dict.fromkeys(component.rounding for component in result.outcome.results if component.steps)
    rounding = layout.paragraph(f"Rounding, applied once to the last value: {'; '.join(filter(None, rules))}.")
    table = layout.table({"Component": 2.3, "Step": 7.2, ">Value": 2.6}, rows)
    return section("Calculation", table, layout.gap(), rounding) if rows else []


def chronology(store: Store, sequence: SequenceRecord) -> list[Flowable]:
    samples = {sample.id: sample for sample in list_samples(store, sequence.id)}
    injections = list_injections(store, sequence_id=sequence.id)
    rows = []
    for injection in injections:
        row = samples[injection.sample_id].row
        source = injection.file_name or f"{injection.instrument or ''} vial {row.vial or '-'}".strip()
        what = [row.sample.name, spaced(row.sample.type), source, spaced(injection.state)]
        rows.append([str(injection.id), stamp(injection.injected_at), *what])
    injected = {injection.sample_id for injection in injections}
    for sample in (sample for sample in samples.values() if sample.id not in injected):
        what = [sample.row.sample.name, spaced(sample.row.sample.type), sample.error, sample.state]
        rows.append(["", "not injected", *what])
    columns = {">No.": 0.7, "Injected": 3.1, "Sample": 3, "Type": 1.5, "Source": 2.2, "State": 1.2}
    return section("Injection log of the sequence", layout.table(columns, rows))


def _peak_row(peak: Peak, name: str | None) -> list[str]:
    figures = [f"{peak.area:.7g}", f"{peak.height:.6g}"]
    return [f"{peak.retention_time_s / 60:.3f}", name or "", *figures, peak.code, spaced(", ".join(peak.flags))]


def _number(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _aside(text: str) -> str:
    return f" ({text})" if text else ""
