"""At the server: taking in what a PC forwards."""

import threading
from dataclasses import replace
from datetime import UTC, datetime

from pydantic import ValidationError
from sqlalchemy import select

from cds.errors import ConflictError, InputError, NotFoundError
from cds.site import injection_payload, manifests
from cds.site.checkpoints import newest_checkpoint
from cds.site.merging import flag_differences, merge
from cds.site.messages import InjectionPayload, Manifest, Receipt, SentIntegration
from cds.site.origins import AUTHOR_PREFIX, SEPARATOR, Owner, differences, owner_of, pc_name, set_owner
from cds.site.restored_pc import with_lost_changes
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import epochs, sequences
from cds.store.data.injections import INTEGRATION_JSON, add_integration, get_injection, list_injections, store_injection
from cds.store.database import schema
from cds.store.records import SequenceRecord
from integration import Integration

_turns = [threading.Lock() for _ in range(32)]  # shared out among the sequences


def receive_manifest(store: Store, actor: Actor, uid: str, manifest: Manifest) -> Receipt:
    pc = pc_name(actor)
    _check(manifest)
    # A PC that gave up waiting sends again, and must not overtake its own earlier manifest.
    with _turns[hash(uid) % len(_turns)]:
        return _apply(
            store, actor, pc, uid, manifest.model_copy(update={"instrument": _qualified(pc, manifest.instrument)})
        )


def _apply(store: Store, actor: Actor, pc: str, uid: str, manifest: Manifest) -> Receipt:
    with store.atomic():
        sequence_id, owner = _admit(store, actor, pc, uid, manifest)
        manifest, refused = with_lost_changes(owner.manifest, manifest)
        if wanted := _wanted(store, sequence_id, manifest):
            return Receipt(wanted=wanted, differences=[])
    newer = Owner(pc, manifest, datetime.now(UTC))
    if has_changed := manifest != owner.manifest.model_copy(update={"entry": manifest.entry}):
        merge(store, actor, sequence_id, owner.manifest, newer)
    found = differences(store, sequence_id, newer)
    with store.atomic():  # last, so that a merge that was cut short is made again
        flag_differences(store, actor, sequence_id, found if has_changed else {})
        set_owner(store, sequence_id, newer)
    told = [*found.values(), *refused] if found else []
    return Receipt(wanted=[], differences=told, checkpoint=newest_checkpoint(store))


def receive_injection(store: Store, actor: Actor, uid: str, payload: InjectionPayload) -> None:
    """Stores the raw data once, and those of its integrations that are new. Nothing is quantified yet."""
    pc = pc_name(actor)
    new = injection_payload.unpack(payload, uid, _qualified(pc, payload.instrument))
    with store.atomic() as connection:
        sample = connection.execute(select(schema.samples).where(schema.samples.c.uid == payload.sample_uid)).first()
        if sample is None:
            raise NotFoundError(f"there is no sample {payload.sample_uid}: send its sequence's manifest first")
        _own(store, pc, sample.sequence_id)
        injection = get_injection(store, store_injection(store, actor, sample.id, new))
        known = manifests.integration_counts(store, sample.sequence_id, AUTHOR_PREFIX)
        for trace, sent in zip(injection.traces, payload.traces, strict=True):
            for version in sent.integrations[known.get(trace.id, 0) :]:
                author = replace(actor, name=f"{AUTHOR_PREFIX}{pc}:{version.created_by}")
                with store.write(author, "integration forwarded", version.reason) as tx:
                    made_at = version.created_at.isoformat()
                    tx.about(f"sample {sample.name}", sample.sequence_id, by=actor.name, made_at=made_at)
                    add_integration(tx, trace.id, _integration(version), version.error)


def _check(manifest: Manifest) -> None:
    rows, injections = {row.uid for row in manifest.rows}, {injection.uid for injection in manifest.injections}
    if (len(rows), len(injections)) != (len(manifest.rows), len(manifest.injections)):
        raise InputError("the manifest gives a uid twice")
    samples = {i.sample_uid for i in manifest.injections} | {result.sample_uid for result in manifest.results}
    if not samples <= rows or not {point.injection_uid for point in manifest.exclusions} <= injections:
        raise InputError("the manifest names a row or an injection that it does not list")


def _admit(store: Store, actor: Actor, pc: str, uid: str, manifest: Manifest) -> tuple[int, Owner]:
    """Makes sure that the sequence and all its rows are there."""
    known = sequences.list_sequences(store, uid=uid)
    if not known:
        sequence = manifests.create_from(store, actor, uid, manifest, manifest.instrument)
        owner = Owner(pc, manifests.describe(store, sequence.id).model_copy(update={"entry": 0}), None)
        set_owner(store, sequence.id, owner)
        return sequence.id, owner
    if _was_handed_over_before_restore(store, known[0]):
        handed = manifests.describe(store, known[0].id).model_copy(update={"entry": 0, "actions": ()})
        set_owner(store, known[0].id, Owner(pc, handed, None))
    owner = _own(store, pc, known[0].id)
    stored = {sample.uid for sample in sequences.list_samples(store, known[0].id)}
    if added := [entry for entry in manifest.rows if entry.uid not in stored]:
        sequences.add_rows(store, actor, known[0].id, [entry.row for entry in added], [entry.uid for entry in added])
    return known[0].id, owner


def _was_handed_over_before_restore(store: Store, sequence: SequenceRecord) -> bool:
    """The backup holds the worklist, but not that it went to a PC afterwards."""
    restore = epochs.last_loss(store)
    if restore is None or sequence.created_at > restore.started_at:
        return False
    return owner_of(store, sequence.id) is None and not list_injections(store, sequence_id=sequence.id)


def _own(store: Store, pc: str, sequence_id: int) -> Owner:
    owner = owner_of(store, sequence_id)
    if owner is None or owner.pc != pc:
        raise ConflictError(f"this sequence belongs to {f'the PC {owner.pc}' if owner else 'the server'}, not to {pc}")
    return owner


def _wanted(store: Store, sequence_id: int, manifest: Manifest) -> list[str]:
    counts = manifests.integration_counts(store, sequence_id, AUTHOR_PREFIX)
    stored = {i.uid: [counts.get(t.id, 0) for t in i.traces] for i in list_injections(store, sequence_id=sequence_id)}
    return [
        listed.uid
        for listed in manifest.injections
        if listed.uid not in stored or any(a > b for a, b in zip(listed.integrations, stored[listed.uid], strict=False))
    ]


def _qualified(pc: str, instrument: str | None) -> str | None:
    return instrument and f"{pc}{SEPARATOR}{instrument}"


def _integration(version: SentIntegration) -> Integration | None:
    try:
        return None if version.data is None else INTEGRATION_JSON.validate_json(version.data)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"a peak table cannot be read ({'.'.join(map(str, fault['loc']))}: {fault['msg']}): "
            "upgrade the server before its PCs"
        ) from None
