"""At the server: applying what a PC has changed since its last manifest, and nothing else.

So a change made at the server stays until the PC changes the same thing. Then the PC's wins, and says so in the reason.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

from cds.exchange.trace_export import integration_versions
from cds.processing.evaluation.running_sequences import PROGRESS_FORWARDED
from cds.processing.evaluation.versioning import evaluate_sequence
from cds.processing.intake import update_results
from cds.sequence import Row
from cds.site.manifests import borrowed_calibration
from cds.site.messages import Manifest, Rejection
from cds.site.origins import AUTHOR_PREFIX, Owner, set_owner
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import decisions, sequences
from cds.store.data.injections import list_injections
from cds.store.data.method_versions import parsed, record_method
from cds.store.data.results import current_results
from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.transaction import Transaction, fetch
from cds.store.integrity.signatures import add_signature, possible_meanings
from cds.store.records import ExcludedPoint, Meaning

_DIFFERENCE_WEIGHT = 1000  # in the review queue, ahead of failed checks
_MOST_REASONS = 5


def merge(store: Store, actor: Actor, sequence_id: int, base: Manifest, owner: Owner) -> None:
    """Someone's change and its results are stored together. New injections alone are evaluated after the write lock
    is released, since a PC sends a manifest for each. Either is safe to repeat.
    """
    if not _has_only_progressed(base, owner.manifest):
        with store.atomic():
            _merge_changes(store, actor, sequence_id, base, owner)
        return
    reason = f"forwarded from {owner.pc}"
    with store.write(actor, PROGRESS_FORWARDED, reason) as tx:
        tx.about(f"sequence {sequence_id}", sequence_id)
        _Changes(store, tx, sequence_id, base, owner.manifest).apply()
    if owner.manifest.results:
        update_results(store, actor, sequence_id, reason, _renewed(store, sequence_id, base, owner.manifest))
    with store.write(actor, PROGRESS_FORWARDED, reason) as tx:  # whoever sees that it has ended must find its results
        tx.about(f"sequence {sequence_id}", sequence_id)
        _Changes(store, tx, sequence_id, base, owner.manifest).apply_state()


def _has_only_progressed(base: Manifest, new: Manifest) -> bool:
    unchanged = ("actions", "method_text", "options", "lender", "exclusions")
    same_rows = all((was.uid, was.row) == (now.uid, now.row) for was, now in zip(base.rows, new.rows, strict=False))
    return same_rows and all(getattr(base, name) == getattr(new, name) for name in unchanged)


def _merge_changes(store: Store, actor: Actor, sequence_id: int, base: Manifest, owner: Owner) -> None:
    new, known = owner.manifest, {action.hash for action in base.actions}
    actions = [action for action in new.actions if action.hash not in known]
    sample_ids = {sample.uid: sample.id for sample in sequences.list_samples(store, sequence_id)}
    before, after = ({sample_ids[r.sample_uid]: r.rejection for r in m.results if r.rejection} for m in (base, new))
    _carry(store, actor, owner.pc, sequence_id, "withdrawn", {i: r for i, r in before.items() if after.get(i) != r})
    with store.write(actor, "sequence forwarded") as tx:
        tx.about(
            f"sequence {sequence_id}", sequence_id, pc=owner.pc, deeds=[a.model_dump(mode="json") for a in actions]
        )
        changes = _Changes(store, tx, sequence_id, base, new)
        changes.apply()
        changes.apply_state()
        reasons = [f"forwarded from {owner.pc}"]
        reasons += [f"{a.action} by {a.actor}: {a.reason}".removesuffix(": ") for a in actions[-_MOST_REASONS:]]
        reasons += [f"replaces the server's own change to {what}" for what in dict.fromkeys(changes.replaced)]
        tx.reason = "; ".join(reasons)
        if new.results:
            evaluate_sequence(store, tx, sequence_id, _renewed(store, sequence_id, base, new))
    _carry(store, actor, owner.pc, sequence_id, "rejected", {i: r for i, r in after.items() if before.get(i) != r})
    set_owner(store, sequence_id, owner)


def _renewed(store: Store, sequence_id: int, base: Manifest, new: Manifest) -> set[int]:
    """As on the PC: what is stale there goes stale here, and what got a new version there gets one here."""
    versions = {result.sample_uid: result.version for result in base.results}
    uids = {r.sample_uid for r in new.results if r.status != "stale" and r.version != versions.get(r.sample_uid)}
    return {sample.id for sample in sequences.select_samples(store, schema.samples.c.uid.in_(uids))}


@dataclass
class _Changes:
    store: Store
    tx: Transaction
    sequence_id: int
    base: Manifest
    new: Manifest
    replaced: list[str] = field(default_factory=list)

    def apply_state(self) -> None:
        self._set(state=self.new.state, error=self.new.error)

    def apply(self) -> None:
        self._set(instrument=self.new.instrument)
        self._method()
        self._rows()
        self._injections()
        self._peak_names()
        self._exclusions()

    def _set(self, **values: Any) -> None:
        self.tx.update(schema.sequences, self.sequence_id, **values)

    def _method(self) -> None:
        base, new, ours = self.base, self.new, sequences.get_sequence(self.store, self.sequence_id)
        if new.method_text is not None and (new.method_text, new.options) != (base.method_text, base.options):
            chosen = parsed(new.method_text, new.options).chosen
            self._set(method_id=record_method(self.store, self.tx.actor, new.method_text).id, options=canonical(chosen))
            if base.method_text and ours.method_id != record_method(self.store, self.tx.actor, base.method_text).id:
                self.replaced.append("the method")
        if new.lender != base.lender:
            self._set(calibration_id=borrowed_calibration(self.store, new.lender, "the server"))

    def _rows(self) -> None:
        ours = {sample.uid: sample for sample in sequences.list_samples(self.store, self.sequence_id)}
        earlier = {entry.uid: entry.row for entry in self.base.rows}
        for position, entry in enumerate(self.new.rows):
            sample = ours[entry.uid]
            rows = (earlier.get(entry.uid, sample.row), entry.row, sample.row)
            row = sample.row
            if rows[0] != rows[1]:
                row = Row.model_validate(
                    self._cells(f"the row {entry.row.sample.name}", *(r.model_dump() for r in rows))
                )
            if (row, position, entry.state, entry.error) != (sample.row, sample.position, sample.state, sample.error):
                if row != sample.row:
                    corrected = {"before": sample.row.model_dump(mode="json"), "after": row.model_dump(mode="json")}
                    self.tx.detail.setdefault("rows", []).append(corrected)
                place = {"position": position, "state": entry.state, "error": entry.error}
                self.tx.update(schema.samples, sample.id, **place, **sequences.row_columns(row))

    def _cells(self, what: str, base: dict[str, Any], new: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
        """Cell by cell, so that a name mended on the PC does not undo a weighing mended here."""
        merged = dict(ours)
        for key in base | new:
            was, now, here = base.get(key), new.get(key), ours.get(key)
            if was == now:
                continue
            if isinstance(was, dict) and isinstance(now, dict) and isinstance(here, dict):
                merged[key] = self._cells(what, was, now, here)
                continue
            if here not in (was, now):
                self.replaced.append(what)
            merged[key] = now
            if key not in new:
                del merged[key]
        return merged

    def _injections(self) -> None:
        ours = {i.uid: i for i in list_injections(self.store, sequence_id=self.sequence_id)}
        earlier = {listed.uid: listed for listed in self.base.injections}
        for listed in self.new.injections:
            was, injection = earlier.get(listed.uid), ours[listed.uid]
            if (listed.state, listed.note) != ((was or injection).state, (was or injection).note):
                self.tx.update(schema.injections, injection.id, state=listed.state, note=listed.note)
            if was and was.integrations and was.integrations[:1] != listed.integrations[:1]:
                versions = integration_versions(self.store, injection.traces[0].id)
                authors = [fetch(self.tx.connection, schema.integrations, i)["created_by"] for i in versions]
                from_pc = [n for n, author in enumerate(authors) if author.startswith(AUTHOR_PREFIX)]
                arrived = from_pc[was.integrations[0] :]
                if arrived and arrived[0] > 0 and arrived[0] - 1 not in from_pc:
                    self.replaced.append(f"the integration of injection {injection.id}")

    def _peak_names(self) -> None:
        ours = {i.uid: i for i in list_injections(self.store, sequence_id=self.sequence_id)}
        here = decisions.peak_names(self.store, schema.samples.c.sequence_id == self.sequence_id)
        earlier = {listed.uid: listed.peak_names for listed in self.base.injections}
        for listed in self.new.injections:
            by_trace = zip_longest(earlier.get(listed.uid, ()), listed.peak_names, fillvalue=())
            for trace, (was, now) in zip(ours[listed.uid].traces, by_trace, strict=False):
                if was != now:
                    decisions.add_peak_names(self.tx, trace.id, now)
                    if here.get(trace.id, ()) not in (was, now):
                        self.replaced.append(f"the peak names of injection {ours[listed.uid].id}")

    def _exclusions(self) -> None:
        ours = {i.uid: i for i in list_injections(self.store, sequence_id=self.sequence_id)}
        excluded = sequences.get_sequence(self.store, self.sequence_id).excluded
        points = {(point.injection_id, point.component): point for point in excluded}
        for listed in self.base.exclusions:
            if listed not in self.new.exclusions:
                points.pop((ours[listed.injection_uid].id, listed.component), None)
        for listed in self.new.exclusions:
            if listed not in self.base.exclusions:
                injection = ours[listed.injection_uid]
                points[injection.id, listed.component] = ExcludedPoint(
                    sample_id=injection.sample_id,
                    injection_id=injection.id,
                    component=listed.component,
                    reason=listed.reason,
                )
        self._set(excluded=canonical([dict(point) for point in points.values()]))


def _carry(
    store: Store, actor: Actor, pc: str, sequence_id: int, meaning: Meaning, rejections: dict[int, Rejection]
) -> None:
    """A rejection on the PC holds here too. An approval does not: a PC's token must not be able to release a result."""
    for result in current_results(store, sequence_id) if rejections else ():
        if (rejection := rejections.get(result.sample_id)) and meaning in possible_meanings(result):
            signer = replace(actor, name=f"{AUTHOR_PREFIX}{pc}:{rejection.name}", role="reviewer")
            if meaning == "rejected":
                add_signature(store, signer, result.id, meaning, rejection.comment.strip() or f"rejected on {pc}")
            elif result.signatures[-1].name == signer.name:
                add_signature(store, replace(signer, name=actor.name), result.id, meaning, f"withdrawn on {pc}")


def flag_differences(store: Store, actor: Actor, sequence_id: int, found: Mapping[int, str]) -> None:
    """`found` is by sample id."""
    if not found:
        return
    with store.atomic():
        for result in current_results(store, sequence_id, found):
            if result.attention < _DIFFERENCE_WEIGHT and result.status != "provisional":
                with store.write(actor, "result differs from its PC's", found[result.sample_id]) as tx:
                    tx.about(f"result {result.id} of {result.name}", sequence_id)
                    tx.update(schema.results, result.id, attention=result.attention + _DIFFERENCE_WEIGHT)
