"""Settling a result that a guard holds: naming a peak by hand, and accepting the doubt."""

from cds.errors import ConflictError, InputError
from cds.processing.changes.revisions import current_result, unlocked_sample
from cds.processing.channels import quantified_traces
from cds.processing.evaluation.versioning import evaluate_sequence
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import decisions
from cds.store.data.injections import current_integration, get_injection
from cds.store.data.results import get_result
from cds.store.data.sequences import get_sample, get_sequence, method_of
from cds.store.database import schema
from cds.store.database.transaction import need_reason
from cds.store.records import ResultDetail
from methods import Method
from methods.definition.channels import channel_methods, match_channel
from methods.definition.model import suggestion
from methods.identification.naming import find_nameable, method_times, peak_at
from methods.samples import PeakName


def name_peak(
    store: Store, actor: Actor, injection_id: int, peak_s: float, component: str | None, reason: str, channel: str = ""
) -> ResultDetail | None:
    """Give the peak at `peak_s` a name, or with None take its name away. The decision is replayed on reprocessing.

    `channel` is needed only where the method has several.
    """
    actor.require("process")
    with store.write(actor, "peak named" if component else "peak unnamed", need_reason(reason)) as tx:
        sample = unlocked_sample(store, tx, get_injection(store, injection_id).sample_id)
        method, trace_id = _channel_of(store, injection_id, channel)
        stored = current_integration(store, trace_id)
        peaks = stored.integration.peaks if stored and stored.integration else ()
        if (index := peak_at(peaks, peak_s)) is None:
            raise InputError(f"injection {injection_id} has no peak at {peak_s / 60:.3f} min")
        name = _component_name(method, component) if component else None
        is_single = len(method_times(method).get(name or "", ())) == 1  # isomers may have many peaks
        kept = [
            old
            for old in hand_names(store, trace_id)
            if peak_at(peaks, old.peak_s) != index and not (is_single and old.component == name)
        ]
        new = PeakName(peak_s=peaks[index].retention_time_s, component=name, by=actor.name, reason=reason.strip())
        decisions.add_peak_names(tx, trace_id, [*kept, new])
        tx.detail |= {"injection": injection_id, "peak_min": round(new.peak_s / 60, 3), "component": name}
        evaluate_sequence(store, tx, sample.sequence_id, [sample.id])
    return current_result(store, sample)


def clear_peak_names(store: Store, actor: Actor, injection_id: int, reason: str) -> ResultDetail | None:
    """Bring the automatic names back, on every channel."""
    actor.require("process")
    with store.write(actor, "peak names cleared", need_reason(reason)) as tx:
        sample = unlocked_sample(store, tx, get_injection(store, injection_id).sample_id)
        named = decisions.peak_names(store, schema.injections.c.id == injection_id)
        if not any(named.values()):
            raise ConflictError(f"no peak of injection {injection_id} is named by hand")
        for trace_id in (trace_id for trace_id, names in named.items() if names):
            decisions.add_peak_names(tx, trace_id, [])
        tx.detail |= {"injection": injection_id}
        evaluate_sequence(store, tx, sample.sequence_id, [sample.id])
    return current_result(store, sample)


def hand_names(store: Store, trace_id: int) -> tuple[PeakName, ...]:
    return decisions.peak_names(store, schema.traces.c.id == trace_id).get(trace_id, ())


def _channel_of(store: Store, injection_id: int, channel: str) -> tuple[Method, int]:
    """The method of that channel alone, and the id of its trace."""
    injection = get_injection(store, injection_id)
    method = method_of(store, get_sequence(store, get_sample(store, injection.sample_id).sequence_id))
    if method is None:
        raise InputError(f"injection {injection_id} has no method, so there are no names to give")
    if injection.state != "complete":
        raise ConflictError(f"injection {injection_id} is not quantified: it is {injection.state.replace('_', ' ')}")
    traces = quantified_traces(injection.traces, method)
    names = [trace.channel for trace in traces]
    place = match_channel(channel, names) if len(traces) > 1 else 0
    if place is None:
        raise InputError(f"say on which channel the peak lies: {', '.join(names)}")
    return channel_methods(method)[place], traces[place].id


def _component_name(method: Method, written: str) -> str | None:
    entry = find_nameable(method, written)
    if entry is None:
        known = [entry.name for entry in (*method.components, *method.excluded_peaks)]
        raise InputError(f"{method.id} has no component {written!r}.{suggestion(written, known)}")
    return None if entry is method.unknown else entry.name


def accept_doubt(store: Store, actor: Actor, result_id: int, guard: str, reason: str) -> ResultDetail | None:
    """A reviewer's judgement that what a guard saw does not spoil this result. It gives the result a new version."""
    actor.require("sign")
    with store.write(actor, "doubt accepted", need_reason(reason)) as tx:
        result = get_result(store, result_id)
        sample = unlocked_sample(store, tx, result.sample_id)
        if result.status in ("stale", "superseded"):
            raise ConflictError(f"result {result_id} is {result.status}: accept the doubt on its up-to-date version")
        wanted = guard.strip().casefold().replace("_", " ")
        named = [check for check in result.checks if check.name.casefold() == wanted and check.blocks]
        check = next((check for check in named if check.guard), None)
        if named and check is None:
            raise ConflictError(f"{named[0].name} is a check of the method, not a guard, so it cannot be accepted")
        if check is None:
            held_by = "; ".join(check.name for check in result.checks if check.guard and check.blocks) or "none"
            raise InputError(f"no guard named {guard!r} holds result {result_id}. The guards that do: {held_by}")
        reported = {amount.component: amount.reported for amount in result.results}
        decisions.add_acceptance(tx, sample.id, check.name, check.detail, reported)
        tx.detail |= {"result": result_id, "guard": check.name, "finding": check.detail}
        evaluate_sequence(store, tx, sample.sequence_id, [sample.id])
    return current_result(store, sample)
