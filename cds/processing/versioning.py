"""Evaluating a sequence, and deciding which results and calibrations get a new version or go stale."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from sqlalchemy import select

from cds import __version__
from cds.presentation.results import doubts
from cds.processing.evaluation_inputs import (
    EvaluationInputs,
    PrecomputedEvaluation,
    RowInputs,
    compute,
    load_inputs,
    load_integrations,
)
from cds.store import Store
from cds.store.data import calibrations
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import get_version
from cds.store.data.results import add_result, computed_status, current_results, mark_stale, set_status
from cds.store.data.sequences import get_sequence, list_samples
from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.transaction import Transaction
from cds.store.records import (
    Amount,
    CalibrationRecord,
    InjectionRecord,
    InjectionUsed,
    MethodUsed,
    ResultDetail,
    SampleRecord,
    Summary,
)
from integration import Integration
from methods.guards.released import calibration_without_guards, predates_guards, result_without_guards
from methods.results import Calibration, SampleResult

Renew = Collection[int] | Literal["changed", "all"]
_FAULT_WEIGHT = 100  # one failed check or error outranks any usual number of flags


def evaluate_sequence(
    store: Store,
    tx: Transaction,
    sequence_id: int,
    renew: Renew,
    known: Mapping[int, Integration] = {},
    forecast: PrecomputedEvaluation | None = None,
) -> None:
    """`renew` names the samples that may get a new version; any other whose numbers no longer hold goes stale.

    "changed" renews each result that differs, and "all" every one. A locked result is never renewed.
    """
    sequence = get_sequence(store, sequence_id)
    if sequence.method_id is None:
        return
    basis = load_inputs(store, sequence)
    integrations = load_integrations(store, basis, known)
    foreseen = forecast.evaluation_for(basis, integrations) if forecast else None
    evaluation = foreseen or compute(store, basis, integrations)
    writer = _Writer(store, tx, sequence_id, basis, integrations)
    used = writer.keep_calibrations(evaluation.calibrations, anew=renew == "all")
    borrowed = calibrations.get_calibration(store, basis.calibration_id) if basis.calibration_id else None
    current = {result.sample_id: result for result in current_results(store, sequence_id)}
    for row, outcome in zip(basis.rows, evaluation.samples, strict=True):
        previous = current.get(row.sample_id)
        if outcome is not None:
            calibration = borrowed if outcome.calibration_index is None else used[outcome.calibration_index]
            writer.keep_result(row, outcome, calibration, previous, renew)
        elif previous is not None:
            mark_stale(tx, previous.id)


@dataclass
class _Writer:
    store: Store
    tx: Transaction
    sequence_id: int
    basis: EvaluationInputs
    integrations: Mapping[int, Integration]

    @cached_property
    def _injections(self) -> dict[int, InjectionRecord]:
        return {i.id: i for i in list_injections(self.store, sequence_id=self.sequence_id)}

    @cached_property
    def _samples(self) -> dict[int, SampleRecord]:
        return {sample.id: sample for sample in list_samples(self.store, self.sequence_id)}

    @cached_property
    def _method(self) -> MethodUsed:
        version = get_version(self.store, self.basis.method_id)
        return MethodUsed.model_validate({**dict(version), "options": self.basis.options})

    @cached_property
    def _evaluation_id(self) -> int:
        """Written only once a result needs it."""
        return self.tx.insert(schema.evaluations, sequence_id=self.sequence_id, basis=self.basis.model_dump_json())

    def keep_calibrations(self, found: Collection[Calibration], *, anew: bool) -> list[CalibrationRecord]:
        """Unless `anew`, one from before the guards is kept if it lacks only what they added."""
        every = calibrations.list_calibrations(self.store, sequence_id=self.sequence_id, superseded=None, limit=10**6)
        kept, made_with = [], (self.basis.method_id, self.basis.options)
        for slot, calibration in enumerate(found):
            versions = [record for record in every if record.slot == slot]
            own = [r for r in versions if not r.superseded and (r.method_id, r.options) == made_with]
            forms = [calibration] if anew else [calibration, calibration_without_guards(calibration)]
            same = next((record for record in own if record.calibration in forms), None)
            kept.append(same or self._add_calibration(slot, len(versions) + 1, calibration))
        for record in every:
            if not record.superseded and record.id not in {other.id for other in kept}:
                self._supersede(record)
        return kept

    def _add_calibration(self, slot: int, version: int, calibration: Calibration) -> CalibrationRecord:
        calibration_id = self.tx.insert(
            schema.calibrations,
            sequence_id=self.sequence_id,
            slot=slot,
            version=version,
            method_id=self.basis.method_id,
            options=canonical(self.basis.options),
            simulated=any(injection.simulated for injection in self._injections.values()),
            superseded=False,
            data=calibration.model_dump_json(),
            **self.tx.authorship,
        )
        return calibrations.get_calibration(self.store, calibration_id)

    def _supersede(self, record: CalibrationRecord) -> None:
        self.tx.update(schema.calibrations, record.id, superseded=True)
        results = schema.results
        elsewhere = select(results.c.id).where(
            results.c.calibration_id == record.id,
            results.c.sequence_id != self.sequence_id,
            results.c.status != "superseded",
        )
        for result_id in self.tx.connection.scalars(elsewhere).all():
            mark_stale(self.tx, result_id)

    def keep_result(
        self,
        row: RowInputs,
        outcome: SampleResult,
        calibration: CalibrationRecord | None,
        previous: ResultDetail | None,
        renew: Renew,
    ) -> None:
        is_recalculated = isinstance(renew, str) or row.sample_id in renew
        if previous and previous.status != "provisional" and not is_recalculated and predates_guards(previous.outcome):
            outcome = result_without_guards(outcome)
        summary = self._summary(row, outcome, calibration)
        calibration_id = calibration.id if calibration else None
        if previous is not None:
            holds = previous.calibration_id == calibration_id and (
                _substance(previous, previous.outcome) == _substance(summary, outcome)
            )
            # A provisional result gains checks with each injection: one version at the end is enough for those.
            unchanged = holds and (
                outcome.provisional or (previous.outcome, previous.method) == (outcome, self._method)
            )
            asked = is_recalculated or previous.status == "provisional"
            if previous.locked or not asked or (unchanged and renew != "all"):
                _mark(self.tx, previous, holds)
                return
        add_result(
            self.tx,
            summary,
            outcome,
            previous,
            sample_id=row.sample_id,
            sequence_id=self.sequence_id,
            evaluation_id=self._evaluation_id,
            calibration_id=calibration_id,
            attention=_attention(outcome),
        )

    def _summary(self, row: RowInputs, outcome: SampleResult, calibration: CalibrationRecord | None) -> Summary:
        used = []
        for entry in row.traces:
            injection, integration = self._injections[entry.injection_id], self.integrations[entry.integration_id]
            trace = next(trace for trace in injection.traces if trace.id == entry.trace_id)
            used.append(
                InjectionUsed(
                    id=injection.id,
                    injected_at=injection.injected_at,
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
        simulated = any(injection.simulated for injection in self._injections.values())
        return Summary(
            name=outcome.name,
            type=outcome.type,
            lims_id=self._samples[row.sample_id].row.lims_id,
            simulated=simulated or bool(calibration and calibration.simulated),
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


def _substance(summary: Summary, outcome: SampleResult) -> tuple[object, ...]:
    """What someone who relied on a result would have to be told about, if it changed."""
    failed = [check for check in summary.checks if check.passed is False]
    identity = (summary.name, summary.type, summary.lims_id, summary.inputs, summary.known_amounts)
    return *identity, summary.results, summary.injections, summary.errors, failed, computed_status(outcome)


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
