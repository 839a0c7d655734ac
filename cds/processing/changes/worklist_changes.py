"""What a LIMS may change in a worklist that it has handed in. Other changes are an analyst's: see `revisions`."""

from collections.abc import Mapping

from cds.errors import ConflictError, NotAllowedError
from cds.processing.evaluation.versioning import evaluate_sequence
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import list_injections
from cds.store.data.results import find_results
from cds.store.data.sequences import get_sample, list_samples, row_columns, set_sequence_state
from cds.store.database import schema
from cds.store.database.transaction import need_reason


def complete_inputs(store: Store, actor: Actor, sample_id: int, inputs: Mapping[str, float | str], reason: str) -> None:
    """Any input before the sample is injected. Afterwards only one that is missing, while it is not reportable."""
    actor.require("submit")
    with store.write(actor, "inputs completed", need_reason(reason)) as tx:
        sample = get_sample(store, sample_id)
        old, name = sample.row.sample, sample.row.sample.name
        changed = {key for key, value in inputs.items() if old.inputs.get(key) != value}
        if not changed:
            return
        results = find_results(store, sample_id=sample_id)
        if sample.state in ("running", "skipped") or any(result.locked for result in results):
            raise ConflictError(f"{name} is being injected, was skipped or is signed, so its inputs cannot change")
        if list_injections(store, sample_id=sample_id) and (
            changed & old.inputs.keys()
            or any(result.results and result.status != "not_reportable" for result in results)
        ):
            raise NotAllowedError(f"{name} has been measured: only an analyst's correction can change {min(changed)}")
        row = sample.row.model_copy(update={"sample": old.model_copy(update={"inputs": old.inputs | dict(inputs)})})
        before, after = sample.row.model_dump(mode="json"), row.model_dump(mode="json")
        tx.about(f"sample {name}", sample.sequence_id, before=before, after=after)
        tx.update(schema.samples, sample_id, **row_columns(row))
        if find_results(store, sequence_id=sample.sequence_id, limit=1):
            evaluate_sequence(store, tx, sample.sequence_id, [sample_id])


def cancel_draft(store: Store, actor: Actor, sequence_id: int, reason: str) -> None:
    """It ends as `aborted`, with every row skipped."""
    note = f"cancelled by {actor.name}: {need_reason(reason)}"
    with store.atomic():
        if list_injections(store, sequence_id=sequence_id):
            raise ConflictError(f"sequence {sequence_id} has injections: abort it, or skip the rows that are left")
        set_sequence_state(store, actor, sequence_id, "aborted", note, only_from=("draft", "aborted", "failed"))
        with store.write(actor, "sequence cancelled", reason) as tx:
            tx.about(f"sequence {sequence_id}", sequence_id)
            pending = [sample.id for sample in list_samples(store, sequence_id) if sample.state == "pending"]
            for sample_id in pending:
                tx.update(schema.samples, sample_id, state="skipped", error=note)
            evaluate_sequence(store, tx, sequence_id, pending)
