"""Changing the integration settings of a whole sequence: what it would do, and doing it.

Settings belong to the method, so the change is a new version of the method, with which the sequence is reprocessed.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from cds.errors import ConflictError, InputError
from cds.processing.evaluation.evaluation_inputs import compute, load_inputs, load_integrations
from cds.processing.reprocessing.reprocess import Request, integrate_again, reprocess_sequence
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import current_integration_ids, list_injections
from cds.store.data.method_versions import get_version, list_versions, parsed, save_method
from cds.store.data.results import find_results
from cds.store.data.sequences import MOST_ROWS, get_sequence
from cds.store.database.transaction import need_reason
from cds.store.records import Result, SequenceRecord
from integration import Integration, Settings
from methods import Method, SampleResult, builtin_ids
from methods.definition.channels import channel_methods
from methods.files.editing import MethodText

ByChannel = Mapping[str, Settings]  # the one channel of most methods is named ""


@dataclass(frozen=True)
class SettingsPreview:
    rows: list[tuple[Result, SampleResult]]  # as saved, and as it would be
    traces: dict[int, tuple[Integration, tuple[str | None, ...]]]  # by trace id, with the peaks' names


def settings_of(method: Method) -> dict[str, Settings]:
    parts = channel_methods(method)
    return {own.channels[0].name if len(parts) > 1 else "": own.integration for own in parts}


def obstacle(store: Store, sequence: SequenceRecord) -> str:
    """Why the settings cannot be changed now, or else nothing."""
    if sequence.state in ("queued", "running", "paused"):
        return "The sequence is being run. Change its settings when it has ended."
    if any(result.locked for result in find_results(store, sequence_id=sequence.id, limit=MOST_ROWS)):
        return "The sequence has signed results. A reviewer must withdraw those signatures first, in its summary."
    return ""


def can_pass_on(store: Store, sequence: SequenceRecord) -> bool:
    """Whether later sequences can take the change: they start from the newest version of a lab's own method."""
    return sequence.method not in builtin_ids() and list_versions(store, sequence.method)[0].id == sequence.method_id


def preview_settings(store: Store, sequence_id: int, settings: ByChannel) -> SettingsPreview:
    """What `change_settings` would give. Manual edits are replayed."""
    with store.read():
        sequence = get_sequence(store, sequence_id)
        old, text = _changed_text(store, sequence, settings)
        seen, inputs = current_integration_ids(store, sequence_id), load_inputs(store, sequence)
        runs = [run for run in list_injections(store, sequence_id=sequence_id) if run.state == "complete"]
        saved = {result.sample_id: result for result in find_results(store, sequence_id=sequence_id, limit=MOST_ROWS)}
    fresh = integrate_again(store, runs, seen, old, parsed(text, sequence.options))
    replacing = {seen[trace_id]: found for trace_id, (found, _) in fresh.items() if found and trace_id in seen}
    integrations = load_integrations(store, inputs, replacing)
    previewed = SettingsPreview([], {})
    for row, outcome in zip(inputs.rows, compute(store, inputs, integrations).samples, strict=True):
        if outcome and row.sample_id in saved:
            previewed.rows.append((saved[row.sample_id], outcome))
        for number, used in enumerate(row.traces):
            names = outcome.peak_names[number] if outcome and number < len(outcome.peak_names) else ()
            assert used.trace_id is not None  # only the stored inputs of early releases lack it
            previewed.traces[used.trace_id] = integrations[used.integration_id], names
    return previewed


def change_settings(
    store: Store, actor: Actor, sequence_id: int, settings: ByChannel, reason: str, *, based_on: int, pass_on: bool
) -> None:
    """`based_on` is the method version that the analyst saw. Without `pass_on`, later sequences are not affected."""
    actor.require("process")
    reason = need_reason(reason)
    with store.atomic():
        sequence = get_sequence(store, sequence_id)
        if sequence.method_id != based_on or (pass_on and not can_pass_on(store, sequence)):
            raise ConflictError("someone else has changed the method meanwhile: load the page again")
        if why := obstacle(store, sequence):
            raise ConflictError(why)
        old, text = _changed_text(store, sequence, settings)
        if settings_of(parsed(text, sequence.options)) == settings_of(old):
            raise InputError("no setting differs from those that the sequence has")
        newest = list_versions(store, sequence.method)[0]
        version = save_method(store, actor, text, reason if pass_on else f"for sequence {sequence_id} only: {reason}")
        if not pass_on and sequence.method not in builtin_ids():  # a built-in id never means a stored version
            why = f"version {newest.version} again, since version {version.version} is for sequence {sequence_id} only"
            save_method(store, actor, newest.text, why)
    reprocess_sequence(store, sequence_id, Request(actor=actor, reason=reason, method_id=version.id))


def _changed_text(store: Store, sequence: SequenceRecord, settings: ByChannel) -> tuple[Method, str]:
    """The sequence's method, and its text with these settings."""
    if sequence.method_id is None:
        raise ConflictError("the sequence has no method, and so no settings to change")
    text = get_version(store, sequence.method_id).text
    method, edited = parsed(text, sequence.options), MethodText(text, sequence.options)
    if settings.keys() != (current := settings_of(method)).keys():
        raise InputError("the settings are not those of the method's channels")
    for number, (name, old) in enumerate(current.items()):
        if settings[name] == old:
            continue
        channel = method.channels[number] if method.channels else None
        is_own = channel is not None and (len(current) > 1 or channel.integration is not None)
        path = ("channels", channel.name, "integration") if channel and is_own else ("integration",)
        # A channel's table replaces the method's, so one that gets its first must take over all of that.
        before = Settings() if channel and is_own and channel.integration is None else old
        values = [each.model_dump(mode="json", exclude_none=True) for each in (before, settings[name])]
        for key in Settings.model_fields:
            if values[0].get(key) != values[1].get(key):
                edited.set((*path, key), values[1].get(key))
    return method, edited.text
