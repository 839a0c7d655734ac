"""The instruments that other processes and PCs have reported to the store."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from pydantic import ValidationError

from cds.acquisition.status import InstrumentStatus
from cds.store import Store
from cds.store.data import instruments
from cds.store.data.sequences import MOST_ROWS, list_sequences
from cds.store.records import Instrument, SequenceRecord

_SILENT_AFTER = timedelta(seconds=60)


def list_instruments(store: Store) -> list[InstrumentStatus]:
    """As last reported, each with its queue. One that has been silent for a minute is `offline`."""
    with store.read():
        return [with_queue(store, reported(record)) for record in instruments.list_instruments(store)]


def reported(record: Instrument) -> InstrumentStatus:
    identity = {"name": record.name, "simulated": record.simulated, "local": False}
    if datetime.now(UTC) - record.seen_at < _SILENT_AFTER:
        with suppress(ValidationError):  # another PC may run another release
            return InstrumentStatus.model_validate(record.status | identity)
    return InstrumentStatus.model_validate(identity | {"state": "offline"})


def queued_for(store: Store, instrument: str) -> list[SequenceRecord]:
    """Oldest first."""
    return list_sequences(store, states=("queued",), instrument=instrument, limit=MOST_ROWS)[::-1]


def with_queue(store: Store, status: InstrumentStatus) -> InstrumentStatus:
    return status.model_copy(update={"queue": tuple(sequence.id for sequence in queued_for(store, status.name))})
