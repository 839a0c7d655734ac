"""All that one evaluation of a sequence rests on. It is stored with the results, so they can be worked out again."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, select

import methods
from cds.errors import InputError
from cds.processing.channels import quantified_traces
from cds.processing.evaluation.sources import trace_sources
from cds.store import Store
from cds.store.data import calibrations, decisions
from cds.store.data.injections import get_integration, select_injections
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.results import get_result
from cds.store.data.sequences import list_samples, method_of, select_samples
from cds.store.database import schema
from cds.store.records import CalibrationRecord, InjectionRecord, Record, SampleRecord, SequenceRecord
from integration import Integration
from methods.calibration.calibrating import stated_amounts
from methods.evaluation import Evaluator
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

    def measured(self, integrations: Mapping[int, Integration]) -> MeasuredSample:
        measurements = tuple(used.measurement(integrations) for used in self.injections)
        return MeasuredSample(self.sample, measurements, self.finished, self.accepted)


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
    stored, lost = borrowed_calibration(store, sequence)
    if lost and has_standards(list_samples(store, sequence.id)):  # without any, tabled factors would quietly stand in
        lost = ""
    rows = _load_rows(store, sequence, schema.samples.c.sequence_id == sequence.id, lost)
    places = {i.injection_id: (r, n) for r, row in enumerate(rows) for n, i in enumerate(row.injections)}
    return EvaluationInputs(
        method_id=sequence.method_id,
        options=sequence.options,
        calibration_id=stored,
        excluded=tuple((*places[p.injection_id], p.component) for p in sequence.excluded if p.injection_id in places),
        history_ids=_qc_history(store, sequence) if any(row.sample.type == "qc" for row in rows) else (),
        rows=tuple(rows),
    )


def reload_rows(
    store: Store, sequence: SequenceRecord, old: EvaluationInputs, sample_ids: Collection[int]
) -> EvaluationInputs | None:
    """`old` with these rows read again. None if something outside the sequence that it rests on has changed."""
    history = _qc_history(store, sequence) if any(row.sample.type == "qc" for row in old.rows) else ()
    if (borrowed_calibration(store, sequence), history) != ((old.calibration_id, ""), old.history_ids):
        return None
    fresh = {row.sample_id: row for row in _load_rows(store, sequence, schema.samples.c.id.in_(sample_ids), "")}
    return old.model_copy(update={"rows": tuple(fresh.get(row.sample_id, row) for row in old.rows)})


def _load_rows(store: Store, sequence: SequenceRecord, which: ColumnElement[bool], lost: str) -> list[RowInputs]:
    """`which` is a condition on the table of samples, and `lost` says why their calibration cannot be used."""
    integration_ids, faults = _newest_integrations(store, which)
    complete: dict[int, list[InjectionRecord]] = defaultdict(list)
    for injection in select_injections(store, which):
        if injection.state == "complete":
            complete[injection.sample_id].append(injection)
    answered, sources, rows = _samples_with_results(store, which), trace_sources(store, which), []
    names, accepted = decisions.peak_names(store, which), decisions.acceptances(store, which)
    method = method_of(store, sequence)
    for record in select_samples(store, which):
        problems = [*record.row.problems, *([record.error] if record.state == "failed" and record.error else [])]
        if lost:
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
    return rows


def has_standards(samples: Sequence[SampleRecord]) -> bool:
    return any(sample.row.sample.type == "standard" for sample in samples)


def load_integrations(
    store: Store, inputs: EvaluationInputs, known: Mapping[int, Integration] = {}
) -> dict[int, Integration]:
    """By id. Those in `known` are taken from there instead of from the store."""
    wanted = (used.integration_id for row in inputs.rows for used in row.traces)
    found = {i: known[i] if i in known else get_integration(store, i).integration for i in wanted}
    return {i: integration for i, integration in found.items() if integration is not None}


def evaluator_for(store: Store, inputs: EvaluationInputs) -> Evaluator:
    method = parsed(get_version(store, inputs.method_id).text, inputs.options)
    stored = calibrations.get_calibration(store, inputs.calibration_id) if inputs.calibration_id else None
    return Evaluator(
        method,
        calibration=usable_calibration(store, stored, method) if stored else None,
        excluded=inputs.excluded,
        history=[get_result(store, result_id).outcome for result_id in inputs.history_ids],
    )


def evaluate_rows(store: Store, inputs: EvaluationInputs, integrations: Mapping[int, Integration]) -> Evaluation:
    """As `methods` sees them, without the problems that only the store knows of."""
    return evaluator_for(store, inputs).update([row.measured(integrations) for row in inputs.rows])


def compute(store: Store, inputs: EvaluationInputs, integrations: Mapping[int, Integration]) -> Evaluation:
    evaluation = evaluate_rows(store, inputs, integrations)
    outcomes = tuple(with_problems(row, outcome) for row, outcome in zip(inputs.rows, evaluation.samples, strict=True))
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

    def __init__(self, store: Store, inputs: EvaluationInputs, known: Mapping[int, Integration]) -> None:
        integrations = load_integrations(store, inputs, known)
        self._inputs = _inputs(inputs, integrations)
        self._evaluation = evaluate_rows(store, inputs, integrations)

    def evaluation_for(self, inputs: EvaluationInputs, integrations: Mapping[int, Integration]) -> Evaluation | None:
        """None if anything that it rests on has turned out otherwise."""
        return self._evaluation if _inputs(inputs, integrations) == self._inputs else None


def _inputs(inputs: EvaluationInputs, integrations: Mapping[int, Integration]) -> tuple[object, ...]:
    """Integrations count by their content, since new ones have no id yet."""
    of_injection = {"integration_id": True, "other_channels": {"__all__": {"integration_id"}}}
    ids: Any = {"rows": {"__all__": {"injections": {"__all__": of_injection}}}}
    used = (integrations[injection.integration_id] for row in inputs.rows for injection in row.traces)
    return inputs.model_dump(exclude=ids), *used


def with_problems(row: RowInputs, outcome: SampleResult | None) -> SampleResult | None:
    if row.skipped or not row.finished:
        return None
    if not row.problems:
        return outcome
    if outcome is None or not row.injections:  # the cause says more than "no injection" would
        return SampleResult(name=row.sample.name, type=row.sample.type, errors=row.problems, reportable=False)
    return outcome.model_copy(update={"errors": row.problems + outcome.errors, "reportable": False})


def borrowed_calibration(store: Store, sequence: SequenceRecord) -> tuple[int | None, str]:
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


def _samples_with_results(store: Store, which: ColumnElement[bool]) -> set[int]:
    with store.read() as connection:
        return set(connection.scalars(select(schema.results.c.sample_id).join(schema.samples).where(which)))


def _newest_integrations(store: Store, which: ColumnElement[bool]) -> tuple[dict[int, int], dict[int, str]]:
    """Their ids by trace id, and their errors by their own id."""
    table = schema.integrations
    query = select(*table.c["id", "trace_id", "error"]).join_from(table, schema.traces).join(schema.injections)
    with store.read() as connection:
        rows = connection.execute(query.join(schema.samples).where(which).order_by(table.c.id)).all()
    return {row.trace_id: row.id for row in rows}, {row.id: row.error for row in rows}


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
