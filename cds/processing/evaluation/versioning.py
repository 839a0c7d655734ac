"""Evaluating a sequence, and deciding which results and calibrations get a new version or go stale."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy import select

from cds import __version__
from cds.presentation.results import doubts
from cds.processing.evaluation.evaluation_inputs import (
    EvaluationInputs,
    PrecomputedEvaluation,
    RowInputs,
    evaluate_rows,
    load_inputs,
    load_integrations,
    with_problems,
)
from cds.store import Store
from cds.store.data import calibrations
from cds.store.data.evaluations import changes_text
from cds.store.data.injections import select_injections
from cds.store.data.method_versions import get_version
from cds.store.data.results import add_result, computed_status, current_results, mark_stale, set_status
from cds.store.data.sequences import get_sequence, select_samples
from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.transaction import Transaction
from cds.store.records import (
    Amount,
    CalibrationRecord,
    InjectionUsed,
    MethodUsed,
    ResultDetail,
    Summary,
)
from integration import Integration
from methods.guards.released import calibration_without_guards, predates_guards, result_without_guards
from methods.profiles import FIRST_INTEGRATOR
from methods.results import Calibration, Evaluation, SampleResult

Renew = Collection[int] | Literal["changed", "all"]
_FAULT_WEIGHT = 100  # one failed check or error outranks any usual number of flags


def evaluate_sequence(
    store: Store,
    tx: Transaction,
    sequence_id: int,
    renew: Renew,
    known: Mapping[int, Integration] = {},
    precomputed: PrecomputedEvaluation | None = None,
) -> None:
    """`renew` names the samples that may get a new version; any other whose numbers no longer hold goes stale.

    "changed" renews each result that differs, and "all" every one. A locked result is never renewed.
    """
    sequence = get_sequence(store, sequence_id)
    if sequence.method_id is None:
        return
    inputs = load_inputs(store, sequence)
    integrations = load_integrations(store, inputs, known)
    ready = precomputed.evaluation_for(inputs, integrations) if precomputed else None
    evaluation = ready or evaluate_rows(store, inputs, integrations)
    plan_results(store, sequence_id, inputs, evaluation, integrations, renew, range(len(inputs.rows))).write(store, tx)


@dataclass(frozen=True)
class _NewVersion:
    index: int
    summary: Summary
    outcome: SampleResult
    previous: ResultDetail | None


@dataclass
class VersionPlan:
    """What an evaluation changes in the store. Making it only reads, so it needs no write lock."""

    sequence_id: int
    inputs: EvaluationInputs
    evaluation: Evaluation
    simulated: bool
    kept: dict[int, CalibrationRecord]  # by slot: the stored calibrations that still hold
    steps: list[_NewVersion | tuple[ResultDetail, bool]] = field(default_factory=list)  # or: a result, and if it holds

    def write(
        self, store: Store, tx: Transaction, earlier: tuple[int, EvaluationInputs] | None = None
    ) -> tuple[list[CalibrationRecord], int | None]:
        """Gives the sequence's calibrations, and the id of the stored inputs if any result needed them.

        `earlier` is an evaluation of the same rows that is already stored, so that only the changes need to be.
        """
        used, evaluation_id = self._write_calibrations(store, tx), None
        for step in self.steps:
            if not isinstance(step, _NewVersion):
                _mark(tx, *step)
                continue
            evaluation_id = evaluation_id or self._write_inputs(tx, earlier)
            slot = step.outcome.calibration_index
            add_result(
                tx,
                step.summary,
                step.outcome,
                step.previous,
                sample_id=self.inputs.rows[step.index].sample_id,
                sequence_id=self.sequence_id,
                evaluation_id=evaluation_id,
                calibration_id=self.inputs.calibration_id if slot is None else used[slot].id,
                attention=_attention(step.outcome),
            )
        return used, evaluation_id

    def _write_inputs(self, tx: Transaction, earlier: tuple[int, EvaluationInputs] | None) -> int:
        rows = self.inputs.rows
        if earlier is None:
            return tx.insert(schema.evaluations, sequence_id=self.sequence_id, basis=self.inputs.model_dump_json())
        wanted = {index for index, row in enumerate(earlier[1].rows) if row is not rows[index]}
        wanted.update(*((s.index, *s.outcome.depends_on) for s in self.steps if isinstance(s, _NewVersion)))
        text = changes_text(earlier[0], {index: rows[index].model_dump(mode="json") for index in sorted(wanted)})
        return tx.insert(schema.evaluations, sequence_id=self.sequence_id, basis=text)

    def _write_calibrations(self, store: Store, tx: Transaction) -> list[CalibrationRecord]:
        table, used = schema.calibrations, []
        query = select(*table.c["id", "slot", "superseded"]).where(table.c.sequence_id == self.sequence_id)
        stored = tx.connection.execute(query).all()
        for slot, calibration in enumerate(self.evaluation.calibrations):
            if slot in self.kept:
                used.append(self.kept[slot])
                continue
            calibration_id = tx.insert(
                table,
                sequence_id=self.sequence_id,
                slot=slot,
                version=1 + sum(row.slot == slot for row in stored),
                method_id=self.inputs.method_id,
                options=canonical(self.inputs.options),
                simulated=self.simulated,
                superseded=False,
                data=calibration.model_dump_json(),
                **tx.authorship,
            )
            used.append(calibrations.get_calibration(store, calibration_id))
        for calibration_id in sorted({row.id for row in stored if not row.superseded} - {each.id for each in used}):
            self._supersede(tx, calibration_id)
        return used

    def _supersede(self, tx: Transaction, calibration_id: int) -> None:
        tx.update(schema.calibrations, calibration_id, superseded=True)
        results = schema.results
        elsewhere = select(results.c.id).where(
            results.c.calibration_id == calibration_id,
            results.c.sequence_id != self.sequence_id,
            results.c.status != "superseded",
        )
        for result_id in tx.connection.scalars(elsewhere).all():
            mark_stale(tx, result_id)


def plan_results(
    store: Store,
    sequence_id: int,
    inputs: EvaluationInputs,
    evaluation: Evaluation,
    integrations: Mapping[int, Integration],
    renew: Renew,
    indices: Sequence[int],
    kept: Mapping[int, CalibrationRecord] = {},
) -> VersionPlan:
    """For the rows at `indices`. `kept` are the calibrations, by slot, that are known to be stored as they are."""
    kept = dict(kept)
    if len(kept) < len(evaluation.calibrations):
        kept |= _unchanged_calibrations(store, sequence_id, inputs, evaluation, kept.keys())
    plan = VersionPlan(sequence_id, inputs, evaluation, _has_simulated_signal(store, sequence_id), kept)
    sample_ids = [inputs.rows[index].sample_id for index in indices]
    current = {result.sample_id: result for result in current_results(store, sequence_id, sample_ids)}
    summaries = _Summaries(store, inputs, integrations, sample_ids)
    borrowed = calibrations.get_calibration(store, inputs.calibration_id) if inputs.calibration_id else None
    for index in indices:
        row = inputs.rows[index]
        outcome, previous = with_problems(row, evaluation.samples[index]), current.get(row.sample_id)
        if outcome is None:
            plan.steps += [(previous, False)] if previous else []
            continue
        asked = isinstance(renew, str) or row.sample_id in renew or bool(previous and previous.status == "provisional")
        is_released = previous is not None and predates_guards(previous.outcome)
        if previous and is_released and (previous.locked or not asked):
            outcome = result_without_guards(outcome)
        calibration = borrowed if outcome.calibration_index is None else kept.get(outcome.calibration_index)
        summary = summaries.of(row, outcome, simulated=plan.simulated or bool(calibration and calibration.simulated))
        if previous is not None:
            is_new = calibration is None and outcome.calibration_index is not None
            same_calibration = not is_new and previous.calibration_id == (calibration.id if calibration else None)
            then = _substance(previous, previous.outcome, is_released=is_released)
            holds = same_calibration and then == _substance(summary, outcome, is_released=is_released)
            # A provisional result gains checks with each injection: one version at the end is enough for those.
            unchanged = holds and (
                outcome.provisional or (previous.outcome, previous.method) == (outcome, summary.method)
            )
            if previous.locked or not asked or (unchanged and renew != "all"):
                plan.steps.append((previous, holds))
                continue
        plan.steps.append(_NewVersion(index, summary, outcome, previous))
    return plan


def _unchanged_calibrations(
    store: Store,
    sequence_id: int,
    inputs: EvaluationInputs,
    evaluation: Evaluation,
    known_slots: Collection[int],
) -> dict[int, CalibrationRecord]:
    """One from before the guards is kept if it lacks only what they added."""
    table = schema.calibrations
    query = select(table.c.id).where(table.c.sequence_id == sequence_id, ~table.c.superseded)
    query = query.where(table.c.slot.not_in(known_slots), table.c.slot < len(evaluation.calibrations))
    with store.read() as connection:
        records = [calibrations.get_calibration(store, found) for found in connection.scalars(query).all()]
    return {
        record.slot: record
        for record in records
        if (record.method_id, record.options) == (inputs.method_id, inputs.options)
        and record.calibration in _forms(evaluation.calibrations[record.slot])
    }


def _forms(calibration: Calibration) -> list[Calibration]:
    is_as_released = calibration.reference and calibration.reference.integrator_versions == (FIRST_INTEGRATOR,)
    return [calibration, calibration_without_guards(calibration)] if is_as_released else [calibration]


def _has_simulated_signal(store: Store, sequence_id: int) -> bool:
    injections = schema.injections
    query = select(injections.c.id).join(schema.samples).where(schema.samples.c.sequence_id == sequence_id)
    with store.read() as connection:
        return connection.scalar(query.where(injections.c.simulated).limit(1)) is not None


class _Summaries:
    def __init__(
        self, store: Store, inputs: EvaluationInputs, integrations: Mapping[int, Integration], sample_ids: list[int]
    ) -> None:
        which, version = schema.samples.c.id.in_(sample_ids), get_version(store, inputs.method_id)
        self._integrations = integrations
        self._injections = {injection.id: injection for injection in select_injections(store, which)}
        self._samples = {sample.id: sample for sample in select_samples(store, which)}
        self._method = MethodUsed.model_validate({**dict(version), "options": inputs.options})

    def of(self, row: RowInputs, outcome: SampleResult, *, simulated: bool) -> Summary:
        used = []
        for entry in row.traces:
            injection, integration = self._injections[entry.injection_id], self._integrations[entry.integration_id]
            trace = next(trace for trace in injection.traces if trace.id == entry.trace_id)
            used.append(
                InjectionUsed(
                    id=injection.id,
                    injected_at=injection.injected_at or row.sample.injected_at,
                    instrument=injection.instrument,
                    file_name=injection.file_name,
                    channel=trace.channel if row.injections[0].other_channels else "",
                    trace_id=trace.id,
                    trace_sha256=trace.sha256,
                    integration_id=entry.integration_id,
                    integrator_version=integration.version,
                    manual=bool(integration.settings.edits),
                )
            )
        return Summary(
            name=outcome.name,
            type=outcome.type,
            lims_id=self._samples[row.sample_id].row.lims_id,
            simulated=simulated,
            inputs=row.sample.inputs,
            known_amounts=row.sample.amounts,
            results=tuple(Amount.model_validate(dict(result)) for result in outcome.results),
            checks=outcome.checks,
            errors=outcome.errors,
            notes=outcome.notes,
            method=self._method,
            injections=tuple(used),
            software_version=__version__,
        )


def _substance(summary: Summary, outcome: SampleResult, *, is_released: bool) -> tuple[object, ...]:
    """What someone who relied on a result would have to be told about, if it changed.

    Releases differ in the flags and other units that they put beside an amount. That alone takes no result back.
    """
    amounts = [each.model_dump(exclude={"flags", "also"}) if is_released else each for each in summary.results]
    failed = [check for check in summary.checks if check.passed is False]
    identity = (summary.name, summary.type, summary.lims_id, summary.inputs, summary.known_amounts)
    return *identity, amounts, summary.injections, summary.errors, failed, computed_status(outcome)


def _mark(tx: Transaction, result: ResultDetail, holds: bool) -> None:
    if not holds:
        mark_stale(tx, result.id)
    elif result.status == "stale":  # what made it stale was undone
        if result.locked:
            set_status(tx, result.id, "approved" if result.signatures[-1].meaning == "approved" else "rejected")
        else:
            set_status(tx, result.id, computed_status(result.outcome))


def _attention(outcome: SampleResult) -> int:
    faults = len(outcome.errors) + sum(check.passed is False for check in outcome.checks)
    return _FAULT_WEIGHT * faults + sum(bool(doubts(result.flags)) for result in outcome.results)
