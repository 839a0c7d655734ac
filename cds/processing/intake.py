"""The one way in for an injection: its raw data is stored first, then integrated, then quantified."""

from cds.processing.channels import settings_by_trace
from cds.processing.versioning import evaluate_sequence
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import (
    NewInjection,
    add_integration,
    current_integration_ids,
    list_injections,
    load_trace,
    store_injection,
)
from cds.store.data.results import current_results
from cds.store.data.sequences import get_sample, get_sequence, method_of
from cds.store.records import ResultDetail
from cds.trace import Trace
from integration import Integration, Settings, SignalError, integrate


def record_injection(store: Store, actor: Actor, sample_id: int, injection: NewInjection) -> list[ResultDetail]:
    """Gives the sequence's current results. With a `uid`, it is safe to repeat after any failure."""
    store_injection(store, actor, sample_id, injection)
    return process_sequence(store, actor, get_sample(store, sample_id).sequence_id)


def process_sequence(store: Store, actor: Actor, sequence_id: int, reason: str = "processed") -> list[ResultDetail]:
    """Integrate what is not yet integrated, and bring the results up to date. A second call changes nothing."""
    actor.require("record")
    method = method_of(store, get_sequence(store, sequence_id))
    done = current_integration_ids(store, sequence_id)
    # Other channels and partial runs are integrated too, to be looked at; but only with a method's own channels
    # do its settings mean anything.
    fresh = {
        trace.id: try_integrate(load_trace(store, trace.id), settings_by_trace(injection.traces, method).get(trace.id))
        for injection in list_injections(store, sequence_id=sequence_id)
        for trace in injection.traces
        if trace.id not in done
    }
    with store.write(actor, "sequence processed", reason) as tx:
        tx.about(f"sequence {sequence_id}", sequence_id)
        done, known = current_integration_ids(store, sequence_id), {}  # another process may have been quicker
        for trace_id, (integration, error) in fresh.items():
            if trace_id not in done:
                integration_id = add_integration(tx, trace_id, integration, error)
                if integration is not None:
                    known[integration_id] = integration
        evaluate_sequence(store, tx, sequence_id, "changed", known)
    return current_results(store, sequence_id)


def try_integrate(trace: Trace, settings: Settings | None) -> tuple[Integration | None, str]:
    """The integration, or else why there is none."""
    try:
        return integrate(trace.time_s, trace.signal, settings), ""
    except SignalError as error:
        return None, str(error)
