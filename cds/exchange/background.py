"""What a server does in the background."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import select

from cds.errors import CdsError
from cds.exchange.outbox import Dispatcher
from cds.processing.intake import process_sequence
from cds.store import Store
from cds.store.access import local_actor
from cds.store.database import exchange_schema, schema

_log = logging.getLogger(__name__)
_WEBHOOK_POLL_S = 0.5
_LAST_WAIT_S = 5  # a peer that hangs must not keep the rigs from being made safe; what is cut off is repeated later


@contextmanager
def repeating(name: str, work: Callable[[threading.Event], object], pause_s: float) -> Iterator[None]:
    """Call `work` from a thread until the block ends, which sets the event. A failure is logged once, not each time."""
    stopping = threading.Event()

    def repeat() -> None:
        last_failure = ""
        while not stopping.is_set():
            try:
                work(stopping)
                if last_failure:
                    _log.warning("%s: working again", name)
                last_failure = ""
            except Exception as error:
                if repr(error) != last_failure:
                    _log.warning("%s: %s", name, error, exc_info=not isinstance(error, CdsError))
                last_failure = repr(error)
            stopping.wait(pause_s)

    thread = threading.Thread(target=repeat, name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(_LAST_WAIT_S)


@contextmanager
def background_tasks(store: Store) -> Iterator[None]:
    dispatcher, unfinished = Dispatcher(store), _unprocessed_uploads(store)

    def work(stopping: threading.Event) -> None:
        while unfinished and not stopping.is_set():
            process_sequence(store, local_actor(), unfinished.pop())
        dispatcher.dispatch(stopping)

    with dispatcher, repeating("webhooks and unfinished uploads", work, _WEBHOOK_POLL_S):
        yield


def _unprocessed_uploads(store: Store) -> list[int]:
    """The sequences whose files were stored by a server that died before it had processed them."""
    samples, traces, integrations = schema.samples, schema.traces, schema.integrations
    not_integrated = ~select(integrations.c.id).where(integrations.c.trace_id == traces.c.id).exists()
    has_result = select(schema.results.c.id).where(schema.results.c.sample_id == samples.c.id).exists()
    not_quantified = schema.sequences.c.method_id.is_not(None) & (samples.c.state == "done") & ~has_result
    query = (
        select(samples.c.sequence_id)
        .join_from(traces, schema.injections)
        .join(samples)
        .join(schema.sequences)
        .where(
            schema.injections.c.file_id.is_not(None),
            not_integrated | not_quantified,
            samples.c.sequence_id.not_in(select(exchange_schema.origins.c.sequence_id)),  # their PC integrates those
        )
    )
    with store.read() as connection:
        return list(connection.scalars(query.distinct()))
