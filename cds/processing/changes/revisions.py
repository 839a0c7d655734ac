"""An analyst's changes to processed data. Each needs a reason, and makes new versions beside the old."""

from collections.abc import Sequence
from dataclasses import dataclass

from cds.errors import ConflictError, InputError, NotFoundError
from cds.processing.channels import settings_by_trace
from cds.processing.evaluation.evaluation_inputs import compute, load_inputs, load_integrations
from cds.processing.evaluation.versioning import evaluate_sequence
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import add_integration, current_integration, get_injection, list_injections, load_trace
from cds.store.data.results import current_results, find_results
from cds.store.data.sequences import get_sample, get_sequence, method_of, row_columns
from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.transaction import Transaction, fetch, need_reason
from cds.store.records import ExcludedPoint, InjectionRecord, ResultDetail, SampleRecord
from integration import Edit, Integration, Settings, integrate
from methods import Method
from methods.definition.channels import channel_methods
from methods.results import SampleResult


@dataclass(frozen=True)
class Preview:
    integration: Integration
    outcome: SampleResult | None
    peak_names: tuple[str | None, ...]


def manual_edits(integration: Integration, method: Method | None) -> tuple[Edit, ...]:
    """The analyst's own edits, without any that the method makes in every run."""
    standing = [edit for own in channel_methods(method) for edit in own.integration.edits] if method else []
    return tuple(edit for edit in integration.settings.edits if edit not in standing)


def settings_with(settings: Settings, edits: Sequence[Edit]) -> Settings:
    return settings.model_copy(update={"edits": (*settings.edits, *edits)})


def preview_edits(store: Store, injection_id: int, edits: Sequence[Edit], trace_id: int | None = None) -> Preview:
    """What `edit_integration` would give. `edits` are all of them, replayed on the automatic integration."""
    injection = get_injection(store, injection_id)
    trace_id, settings = _edited_trace(store, injection, trace_id)
    integration = _replay(store, trace_id, settings_with(settings, edits))
    sequence = get_sequence(store, get_sample(store, injection.sample_id).sequence_id)
    if sequence.method_id is not None:
        with store.read():
            inputs = load_inputs(store, sequence)
        for index, row in enumerate(inputs.rows):
            for number, used in enumerate(row.traces):
                if used.trace_id == trace_id:
                    integrations = load_integrations(store, inputs, {used.integration_id: integration})
                    outcome = compute(store, inputs, integrations).samples[index]
                    names = outcome.peak_names[number] if outcome and len(outcome.peak_names) > number else ()
                    return Preview(integration, outcome, names)
    return Preview(integration, None, ())


def edit_integration(
    store: Store,
    actor: Actor,
    injection_id: int,
    edits: Sequence[Edit],
    reason: str,
    *,
    based_on: int | None = None,
    trace_id: int | None = None,
) -> ResultDetail | None:
    """No edits bring the automatic integration back. Gives the sample's new result, if it has a method.

    `based_on` is the integration that the analyst saw: if another has replaced it, nothing is changed.
    `trace_id` chooses among several channels; by default it is the method's first.
    """
    actor.require("process")
    injection = get_injection(store, injection_id)
    trace_id, settings = _edited_trace(store, injection, trace_id)
    if based_on is None and (seen := current_integration(store, trace_id)):
        based_on = seen.id  # the method may be changed while the edits are replayed
    integration = _replay(store, trace_id, settings_with(settings, edits))
    with store.write(actor, "manual integration", need_reason(reason)) as tx:
        sample = unlocked_sample(store, tx, injection.sample_id)
        current = current_integration(store, trace_id)
        if based_on is not None and (current is None or current.id != based_on):
            raise ConflictError("someone else has changed this integration meanwhile: load it again")
        tx.detail |= {"injection": injection_id, "edits": [edit.model_dump(mode="json") for edit in edits]}
        if current and current.integration and current.integration.version != integration.version:
            tx.detail |= {"integrator_before": current.integration.version, "integrator": integration.version}
        known = {add_integration(tx, trace_id, integration): integration}
        evaluate_sequence(store, tx, sample.sequence_id, [sample.id], known)
    return current_result(store, sample)


def correct_row(store: Store, actor: Actor, sample_id: int, row: Row, reason: str) -> ResultDetail | None:
    """Mend a weighing, a name or any other cell. The audit trail keeps what stood there."""
    actor.require("process")
    with store.write(actor, "row corrected", need_reason(reason)) as tx:
        sample = unlocked_sample(store, tx, sample_id)
        if sample.state == "running":
            raise ConflictError(f"{sample.row.sample.name} is being injected: correct it when it is done")
        row = row.model_copy(update={"files": sample.row.files})
        tx.detail |= {"before": sample.row.model_dump(mode="json"), "after": row.model_dump(mode="json")}
        tx.update(schema.samples, sample_id, **row_columns(row))
        complete = sum(injection.state == "complete" for injection in list_injections(store, sample_id=sample_id))
        if sample.state == "pending" and complete >= row.sample.injections:
            tx.update(schema.samples, sample_id, state="done")
        if _has_begun(store, sample.sequence_id):
            evaluate_sequence(store, tx, sample.sequence_id, [sample_id])
    return current_result(store, sample)


def skip_row(store: Store, actor: Actor, sample_id: int, reason: str) -> None:
    """Give up a pending row, so that results which waited for it get their verdict."""
    actor.require("control")
    with store.write(actor, "row skipped", need_reason(reason)) as tx:
        sample = unlocked_sample(store, tx, sample_id)
        if sample.state not in ("pending", "skipped"):
            raise ConflictError(f"{sample.row.sample.name} is {sample.state}: only a pending row can be skipped")
        if any(injection.state != "partial" for injection in list_injections(store, sample_id=sample_id)):
            actor.require("process")  # or a repeat and a skip together would set an injection aside for good
        tx.update(schema.samples, sample_id, state="skipped", error=reason)
        if sample.row.lims_id or _has_begun(store, sample.sequence_id):
            evaluate_sequence(store, tx, sample.sequence_id, [sample_id])


def set_aside_injection(store: Store, actor: Actor, injection_id: int, reason: str, *, repeat: bool = False) -> None:
    """Keep an injection but quantify without it. With `repeat`, its row is pending again, to be injected anew."""
    actor.require("control" if repeat else "process")
    with store.write(actor, "injection set aside", need_reason(reason)) as tx:
        injection = get_injection(store, injection_id)
        sample = unlocked_sample(store, tx, injection.sample_id)
        if injection.state == "complete":
            tx.update(schema.injections, injection_id, state="set_aside", note=reason)
            if repeat:
                tx.update(schema.samples, sample.id, state="pending")
            evaluate_sequence(store, tx, sample.sequence_id, [sample.id])


def exclude_point(
    store: Store, actor: Actor, calibration_id: int, component: str, point: int, reason: str, *, excluded: bool = True
) -> None:
    """Leave out, or take back in, a point (by its index in the curve). Results that used the curve go stale."""
    actor.require("process")
    action = "calibration point " + ("excluded" if excluded else "included")
    with store.write(actor, action, need_reason(reason)) as tx:
        record = get_calibration(store, calibration_id)
        if record.superseded:
            raise ConflictError(f"calibration {calibration_id} is superseded: open its newest version")
        points = next((curve.points for curve in record.calibration.curves if curve.component == component), ())
        if not 0 <= point < len(points):
            raise NotFoundError(f"calibration {calibration_id} has no point {point} for {component}")
        sequence = get_sequence(store, record.sequence_id)
        row = load_inputs(store, sequence).rows[points[point].sample_index]
        injection_id = row.injections[points[point].injection_index].injection_id
        kept = [p for p in sequence.excluded if (p.injection_id, p.component) != (injection_id, component)]
        if excluded:
            place = {"sample_id": row.sample_id, "injection_id": injection_id}
            kept.append(ExcludedPoint(**place, component=component, reason=reason))
        tx.about(f"calibration {calibration_id}", sequence.id, component=component, sample=row.sample.name)
        tx.update(schema.sequences, sequence.id, excluded=canonical([dict(p) for p in kept]))
        evaluate_sequence(store, tx, sequence.id, [])


def recalculate(store: Store, actor: Actor, sequence_id: int, reason: str) -> list[ResultDetail]:
    """New versions for a sequence's stale results, from the integrations as they stand."""
    actor.require("process")
    with store.write(actor, "sequence recalculated", need_reason(reason)) as tx:
        if fetch(tx.connection, schema.sequences, sequence_id)["method_id"] is None:
            raise InputError(f"sequence {sequence_id} has no method: reprocess it with one")
        tx.about(f"sequence {sequence_id}", sequence_id)
        evaluate_sequence(store, tx, sequence_id, "changed")
    return current_results(store, sequence_id)


def _edited_trace(store: Store, injection: InjectionRecord, trace_id: int | None) -> tuple[int, Settings]:
    method = method_of(store, get_sequence(store, get_sample(store, injection.sample_id).sequence_id))
    settings = settings_by_trace(injection.traces, method)
    if trace_id is None:
        trace_id = next(iter(settings), injection.traces[0].id)
    if all(trace.id != trace_id for trace in injection.traces):
        raise NotFoundError(f"injection {injection.id} has no trace {trace_id}")
    return trace_id, settings.get(trace_id, Settings())


def _replay(store: Store, trace_id: int, settings: Settings) -> Integration:
    trace = load_trace(store, trace_id)
    return integrate(trace.time_s, trace.signal, settings)


def _has_begun(store: Store, sequence_id: int) -> bool:
    """A row that failed has a result, though nothing may have been injected."""
    return bool(
        list_injections(store, sequence_id=sequence_id) or find_results(store, sequence_id=sequence_id, limit=1)
    )


def unlocked_sample(store: Store, tx: Transaction, sample_id: int) -> SampleRecord:
    sample = get_sample(store, sample_id)
    if any(result.locked for result in find_results(store, sample_id=sample_id)):
        raise ConflictError(f"the result of {sample.row.sample.name} is signed: a reviewer must withdraw that first")
    tx.about(f"sample {sample.row.sample.name}", sample.sequence_id)
    return sample


def current_result(store: Store, sample: SampleRecord) -> ResultDetail | None:
    return next((r for r in current_results(store, sample.sequence_id) if r.sample_id == sample.id), None)
