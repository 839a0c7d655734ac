"""All that one evaluation of a sequence rests on. It is stored with the results, so they can be worked out again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import select

import methods
from cds.errors import InputError
from cds.processing.channels import quantified_traces
from cds.processing.sources import trace_sources
from cds.store import Store
from cds.store.data import calibrations, decisions
from cds.store.data.injections import current_integration_ids, get_integration, list_injections
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import get_result
from cds.store.data.sequences import list_samples, method_of
from cds.store.database import schema
from cds.store.records import CalibrationRecord, InjectionRecord, Record, SampleRecord, SequenceRecord
from integration import Integration
from methods.calibration.calibrating import stated_amounts
from methods.results import Calibration, Evaluation, SampleResult
from methods.samples import Acceptance, MeasuredSample, Measurement, PeakName, Sample, Source

QC_HISTORY = 100


class InjectionInputs(Record):
    injection_id: int
    integration_id: int
    unit: str
    injected_at: datetime | None
    flags: tuple[str, ...]
    end_s: float | None
    source: Source = Source()
    names: tuple[PeakName, ...] = ()
    trace_id: int | None = None  # None in evaluations that released versions stored
    other_channels: tuple["InjectionInputs", ...] = ()

    def measurement(self, integrations: Mapping[int, Integration]) -> Measurement:
        others = tuple(other.measurement(integrations) for other in self.other_channels)
        integration = integrations[self.integration_id]
        return Measurement(
            integration, self.unit, self.injected_at, self.flags, self.end_s, self.source, self.names, others
        )


class RowInputs(Record):
    sample_id: int
    sample: Sample
    injections: tuple[InjectionInputs, ...]
    finished: bool
    skipped: bool
    problems: tuple[str, ...]
    accepted: tuple[Acceptance, ...] = ()

    @property
    def traces(self) -> list[InjectionInputs]:
        """Each injection's first channel, then each one's second, and so on: the order of a result's peak names."""
        by_channel = zip(*((first, *first.other_channels) for first in self.injections), strict=True)
        return [used for channel in by_channel for used in channel]


class EvaluationInputs(Record):
    method_id: int
    options: dict[str, str]
    calibration_id: int | None
    excluded: tuple[tuple[int, int, str], ...]
    history_ids: tuple[int, ...]
    rows: tuple[RowInputs, ...]


def load_inputs(store: Store, sequence: SequenceRecord) -> EvaluationInputs:
    """The sequence as it stands. It must have a method."""
    assert sequence.method_id is not None
    integration_ids = current_integration_ids(store, sequence.id)
    faults = _integration_errors(store, sequence.id)
    complete: dict[int, list[InjectionRecord]] = defaultdict(list)
    for injection in list_injections(store, sequence_id=sequence.id):
        if injection.state == "complete":
            complete[injection.sample_id].append(injection)
    samples, answered, rows = list_samples(store, sequence.id), _samples_with_results(store, sequence.id), []
    of_sequence = schema.samples.c.sequence_id == sequence.id
    sources, names = trace_sources(store, of_sequence), decisions.peak_names(store, of_sequence)
    accepted = decisions.acceptances(store, of_sequence)
    method = method_of(store, sequence)
    stored, lost = _borrowed(store, sequence)
    for record in samples:
        problems = [*record.row.problems, *([record.error] if record.state == "failed" and record.error else [])]
        if lost and not has_standards(samples):  # or else a method's tabled factors would quietly stand in
            problems.append(lost)
        # A skipped row gets a result only to replace an earlier one, or to tell a LIMS that waits for it.
        expected = record.id in answered or bool(record.row.lims_id)
        if record.state == "skipped" and expected:
            problems.append(f"{record.row.sample.name} was skipped: {record.error}")
        used, waiting = [], False
        for injection in () if record.row.problems or record.state == "skipped" else complete[record.id]:
            place = injection.file_name or record.row.sample.name
            try:
                traces = quantified_traces(injection.traces, method)
            except InputError as error:
                problems.append(f"{place}: {error}")
                continue
            if any(trace.id not in integration_ids for trace in traces):
                waiting = True
            elif fault := next(filter(None, (faults.get(integration_ids[trace.id]) for trace in traces)), None):
                problems.append(f"{place}: {fault}")
            else:
                first, *others = (
                    InjectionInputs(
                        injection_id=injection.id,
                        trace_id=trace.id,
                        integration_id=integration_ids[trace.id],
                        unit=trace.unit,
                        injected_at=injection.injected_at,
                        flags=trace.flags,
                        end_s=trace.end_s,
                        source=sources[trace.id],
                        names=names.get(trace.id, ()),
                    )
                    for trace in traces
                )
                used.append(first.model_copy(update={"other_channels": tuple(others)}))
        rows.append(
            RowInputs(
                sample_id=record.id,
                sample=record.row.sample,
                injections=tuple(used),
                finished=bool(record.row.problems) or (record.state not in ("pending", "running") and not waiting),
                skipped=record.state == "skipped" and not expected,
                problems=tuple(problems),
                accepted=tuple(accepted.get(record.id, ())),
            )
        )
    places = {i.injection_id: (r, n) for r, row in enumerate(rows) for n, i in enumerate(row.injections)}
    return EvaluationInputs(
        method_id=sequence.method_id,
        options=sequence.options,
        calibration_id=stored,
        excluded=tuple((*places[p.injection_id], p.component) for p in sequence.excluded if p.injection_id in places),
        history_ids=_qc_history(store, sequence) if any(row.sample.type == "qc" for row in rows) else (),
        rows=tuple(rows),
    )


def has_standards(samples: Sequence[SampleRecord]) -> bool:
    return any(sample.row.sample.type == "standard" for sample in samples)


def load_integrations(
    store: Store, basis: EvaluationInputs, known: Mapping[int, Integration] = {}
) -> dict[int, Integration]:
    """By id. Those in `known` are taken from there instead of from the store."""
    wanted = (used.integration_id for row in basis.rows for used in row.traces)
    found = {i: known[i] if i in known else get_integration(store, i).integration for i in wanted}
    return {i: integration for i, integration in found.items() if integration is not None}


def compute(store: Store, basis: EvaluationInputs, integrations: Mapping[int, Integration]) -> Evaluation:
    method = parsed(get_version(store, basis.method_id).text, basis.options)
    samples = [
        MeasuredSample(
            row.sample,
            tuple(used.measurement(integrations) for used in row.injections),
            row.finished,
            row.accepted,
        )
        for row in basis.rows
    ]
    stored = calibrations.get_calibration(store, basis.calibration_id) if basis.calibration_id else None
    evaluation = methods.evaluate(
        method,
        samples,
        calibration=usable_calibration(store, stored, method) if stored else None,
        excluded=basis.excluded,
        history=[get_result(store, result_id).outcome for result_id in basis.history_ids],
    )
    outcomes = tuple(_with_problems(row, outcome) for row, outcome in zip(basis.rows, evaluation.samples, strict=True))
    return Evaluation(samples=outcomes, calibrations=evaluation.calibrations)


def usable_calibration(store: Store, stored: CalibrationRecord, method: methods.Method) -> Calibration:
    """Released versions did not note the standards' amount of internal standard, so it is read from their rows."""
    calibration = stored.calibration
    if calibration.internal_standard_amounts or not method.applies_internal_standard_amount:
        return calibration
    rows = list_samples(store, stored.sequence_id)
    used = sorted({point.sample_index for curve in calibration.curves for point in curve.points})
    amounts = stated_amounts(method, [rows[index].row.sample for index in used])
    return calibration.model_copy(update={"internal_standard_amounts": amounts})


class PrecomputedEvaluation:
    """An evaluation worked out before the write lock is taken, so that other writers need not wait for it."""

    def __init__(self, store: Store, basis: EvaluationInputs, known: Mapping[int, Integration]) -> None:
        integrations = load_integrations(store, basis, known)
        self._inputs = _inputs(basis, integrations)
        self._evaluation = compute(store, basis, integrations)

    def evaluation_for(self, basis: EvaluationInputs, integrations: Mapping[int, Integration]) -> Evaluation | None:
        """None if anything that it rests on has turned out otherwise."""
        return self._evaluation if _inputs(basis, integrations) == self._inputs else None


def _inputs(basis: EvaluationInputs, integrations: Mapping[int, Integration]) -> tuple[object, ...]:
    """Integrations count by their content, since new ones have no id yet."""
    of_injection = {"integration_id": True, "other_channels": {"__all__": {"integration_id"}}}
    ids: Any = {"rows": {"__all__": {"injections": {"__all__": of_injection}}}}
    used = (integrations[injection.integration_id] for row in basis.rows for injection in row.traces)
    return basis.model_dump(exclude=ids), *used


def _with_problems(row: RowInputs, outcome: SampleResult | None) -> SampleResult | None:
    if row.skipped or not row.finished:
        return None
    if not row.problems:
        return outcome
    if outcome is None or not row.injections:  # the cause says more than "no injection" would
        return SampleResult(name=row.sample.name, type=row.sample.type, errors=row.problems, reportable=False)
    return outcome.model_copy(update={"errors": row.problems + outcome.errors, "reportable": False})


def _borrowed(store: Store, sequence: SequenceRecord) -> tuple[int | None, str]:
    """What the calibration that the sequence names has become, or else why it is of no use now."""
    if sequence.calibration_id is None:
        return None, ""
    newest = calibrations.newest_version(store, sequence.calibration_id)
    if newest is None:
        cause = "its standards give none now"
    elif (get_version(store, newest.method_id).key, newest.options) != (sequence.method, sequence.options):
        cause = "its standards now have another method or other options"
    else:
        return newest.id, ""
    return None, f"calibration {sequence.calibration_id} cannot be used: {cause}. Reprocess with another"


def _samples_with_results(store: Store, sequence_id: int) -> set[int]:
    results = schema.results
    with store.read() as connection:
        return set(connection.scalars(select(results.c.sample_id).where(results.c.sequence_id == sequence_id)))


def _integration_errors(store: Store, sequence_id: int) -> dict[int, str]:
    table = schema.integrations
    query = (
        select(table.c.id, table.c.error)
        .join_from(table, schema.traces)
        .join(schema.injections)
        .join(schema.samples)
        .where(schema.samples.c.sequence_id == sequence_id, table.c.error != "")
    )
    with store.read() as connection:
        return {row.id: row.error for row in connection.execute(query)}


def _qc_history(store: Store, sequence: SequenceRecord) -> tuple[int, ...]:
    """Earlier QC results by the same method, options and instrument, oldest first."""
    results, earlier = schema.results, schema.sequences
    options = select(earlier.c.options).where(earlier.c.id == sequence.id).scalar_subquery().correlate(None)
    query = (
        select(results.c.id)
        .join_from(results, schema.samples)
        .join(earlier, earlier.c.id == results.c.sequence_id)
        .join(schema.methods, schema.methods.c.id == results.c.method_id)
        .where(
            schema.samples.c.type == "qc",
            schema.methods.c.key == sequence.method,
            earlier.c.id < sequence.id,
            earlier.c.options == options,
            earlier.c.instrument.is_not_distinct_from(sequence.instrument),
            results.c.status.not_in(("superseded", "stale", "rejected")),
        )
        .order_by(earlier.c.id.desc(), schema.samples.c.position.desc())
    )
    with store.read() as connection:
        return tuple(reversed(connection.scalars(query.limit(QC_HISTORY)).all()))
