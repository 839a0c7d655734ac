"""Starting and stopping a sequence, whether its instrument is this server's or a PC's of the site."""

from cds import acquisition
from cds.acquisition import InstrumentStatus, Station
from cds.errors import ConflictError, InputError, NotFoundError
from cds.site import orders, origins
from cds.site.messages import Action
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.sequences import get_sequence
from cds.store.records import SequenceRecord


def instruments(store: Store, station: Station | None) -> list[InstrumentStatus]:
    return station.instruments() if station else acquisition.list_instruments(store)


def find_instrument(store: Store, station: Station | None, name: str) -> InstrumentStatus:
    known = {status.name: status for status in instruments(store, station)}
    if name not in known:
        raise NotFoundError(f"there is no instrument {name}. There are: {', '.join(known) or 'none'}")
    return known[name]


def command(
    store: Store, station: Station | None, actor: Actor, sequence_id: int, action: Action, instrument: str | None = None
) -> SequenceRecord:
    """`instrument` is for a start; by default it is the sequence's own."""
    instrument = instrument or get_sequence(store, sequence_id).instrument or ""
    owner = origins.owner_of(store, sequence_id)
    if action != "start":
        elsewhere = owner is not None
    elif not instrument:
        raise InputError(f"sequence {sequence_id} has no instrument yet: name one")
    else:
        elsewhere = origins.SEPARATOR in instrument and not find_instrument(store, station, instrument).local
        if elsewhere:
            acquisition.check_startable(store, sequence_id)
        elif owner is not None:
            raise ConflictError(f"sequence {sequence_id} belongs to the PC {owner.pc}, and can run only there")
    if elsewhere:
        orders.place_order(store, actor, sequence_id, action, instrument)
    else:
        command_here(store, station, actor, sequence_id, action, instrument)
    return get_sequence(store, sequence_id)


def command_here(
    store: Store, station: Station | None, actor: Actor, sequence_id: int, action: Action, instrument: str
) -> None:
    if action == "pause":
        acquisition.pause_sequence(store, actor, sequence_id)
    elif action == "resume":
        acquisition.resume_sequence(store, actor, sequence_id)
    elif station is not None and action == "abort":
        station.abort(actor, sequence_id)
    elif action == "abort":
        acquisition.abort_sequence(store, actor, sequence_id)
    elif station is not None:
        station.start(actor, sequence_id, instrument)
    else:
        raise ConflictError("this server runs no instruments")
