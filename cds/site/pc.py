"""On an instrument PC: keeping in touch with the server. Acquisition never waits for any of this."""

from collections.abc import Iterator
from contextlib import contextmanager

from cds.acquisition import Station
from cds.client import Client
from cds.errors import CdsError, ConflictError, StoreUnavailableError
from cds.exchange import idempotency
from cds.exchange.background import repeating
from cds.processing.changes.revisions import skip_row
from cds.site import control, manifests
from cds.site.forwarding import Forwarder
from cds.site.messages import Answer, Order, Orders, Report
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import epochs, sequences
from integration.errors import PackageError

PAUSE_S = 2.0


@contextmanager
def linked(store: Store, station: Station, client: Client, pause_s: float = PAUSE_S) -> Iterator[None]:
    """Two threads, so that an abort never queues behind a backlog of runs."""
    with (
        repeating("taking orders", lambda _: take_orders(store, station, client), pause_s),
        repeating("forwarding", Forwarder(store, client).forward, pause_s),
    ):
        yield


def take_orders(store: Store, station: Station, client: Client) -> None:
    epochs.require_sending(store)
    statuses = [status for status in station.instruments() if status.state != "offline"]
    uids = {s.sequence_id: sequences.get_sequence(store, s.sequence_id).uid for s in statuses if s.sequence_id}
    report = Report(instruments=tuple(statuses), sequence_uids=uids)
    for order in client.call("POST", "site/reports", Orders, report).items:
        client.call("PUT", f"site/orders/{order.uid}", bytes, Answer(error=_apply_once(store, station, order)[:20_000]))


def _apply_once(store: Store, station: Station, order: Order) -> str:
    """Gives why not, or nothing. An order comes again if its answer is lost, and must then get the same answer."""

    def apply() -> str:
        _apply(store, station, order)
        return ""

    try:
        return idempotency.once(store, "server", order.uid, "", apply)
    except StoreUnavailableError:
        raise
    except (CdsError, PackageError) as error:
        cause = str(error)
    return idempotency.once(store, "server", order.uid, "", lambda: cause)


def _apply(store: Store, station: Station, order: Order) -> None:
    actor, worklist = Actor(f"server:{order.by}", "instrument"), order.worklist
    if known := sequences.list_sequences(store, uid=order.sequence_uid):
        sequence = known[0]
    elif worklist is None:
        raise ConflictError("this PC does not have the sequence")
    else:
        calibration_id = manifests.borrowed_calibration(store, worklist.lender, "this PC")
        sequence = manifests.create_from(store, actor, order.sequence_uid, worklist, order.instrument, calibration_id)
        for sample, listed in zip(sequences.list_samples(store, sequence.id), worklist.rows, strict=True):
            if listed.state == "skipped":
                skip_row(store, actor, sample.id, listed.error)
    control.command_here(store, station, actor, sequence.id, order.action, order.instrument)
