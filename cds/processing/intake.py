"""Every stored injection is integrated here, and then quantified. Neither holds the write lock."""

from contextlib import nullcontext

from sqlalchemy import select

from cds.processing.channels import settings_by_trace
from cds.processing.evaluation.running_sequences import INTEGRATED, PROCESSED, RunningSequence, running_sequence
from cds.processing.evaluation.versioning import Renew
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import add_integration, get_injection, load_trace
from cds.store.data.sequences import get_sequence, method_of
from cds.store.database import schema
from cds.trace import Trace
from integration import Integration, Settings, SignalError, integrate

_TRIES_WITHOUT_LOCK = 2  # others may change the sequence meanwhile; after that they are made to wait


def process_sequence(store: Store, actor: Actor, sequence_id: int, reason: str = "processed") -> None:
    """Integrate what is not yet integrated, and bring the results up to date. A second call changes nothing."""
    actor.require("record")
    _integrate_new_traces(store, actor, sequence_id, reason)
    update_results(store, actor, sequence_id, reason, "changed")


def update_results(store: Store, actor: Actor, sequence_id: int, reason: str, renew: Renew) -> None:
    """From the integrations as they stand. `renew` is as for `evaluate_sequence`."""
    with running_sequence(store, sequence_id) as running:
        for tries in range(_TRIES_WITHOUT_LOCK + 1):
            with store.atomic() if tries == _TRIES_WITHOUT_LOCK else nullcontext():
                if _try_update(store, actor, running, reason, renew):
                    return


def _try_update(store: Store, actor: Actor, running: RunningSequence, reason: str, renew: Renew) -> bool:
    if (plan := running.plan(store, renew)) is None:
        return True
    with store.atomic() as connection:
        with store.write(actor, PROCESSED, reason) as tx:
            tx.about(f"sequence {running.sequence_id}", running.sequence_id)
            if not running.write(store, tx, plan):
                return False
        running.note_own_entry(connection)
    return True


def _integrate_new_traces(store: Store, actor: Actor, sequence_id: int, reason: str) -> None:
    """Other channels and partial runs are integrated too, to be looked at, but with no settings of the method's."""
    traces, integrations = schema.traces, schema.integrations
    lacking = ~select(integrations.c.id).where(integrations.c.trace_id == traces.c.id).exists()
    query = select(*traces.c["id", "injection_id"]).join_from(traces, schema.injections).join(schema.samples)
    with store.read() as connection:
        method = method_of(store, get_sequence(store, sequence_id))
        new = connection.execute(query.where(schema.samples.c.sequence_id == sequence_id, lacking)).all()
    fresh = {}
    for trace_id, injection_id in sorted(new):
        settings = settings_by_trace(get_injection(store, injection_id).traces, method).get(trace_id)
        fresh[trace_id] = try_integrate(load_trace(store, trace_id), settings)
    if not fresh:
        return
    with store.write(actor, INTEGRATED, reason) as tx:
        tx.about(f"sequence {sequence_id}", sequence_id)
        still_lacking = select(traces.c.id).where(traces.c.id.in_(fresh), lacking)  # another process may be quicker
        for trace_id in sorted(tx.connection.scalars(still_lacking)):
            add_integration(tx, trace_id, *fresh[trace_id])


def try_integrate(trace: Trace, settings: Settings | None) -> tuple[Integration | None, str]:
    """The integration, or else why there is none."""
    try:
        return integrate(trace.time_s, trace.signal, settings), ""
    except SignalError as error:
        return None, str(error)
