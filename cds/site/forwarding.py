"""On an instrument PC: sending the server each sequence that has changed. The audit trail says which have."""

import json
import logging
import threading
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import func, select

from cds.client import ApiError, Client, ServerAwayError
from cds.errors import CdsError, ConflictError, StoreUnavailableError
from cds.site import injection_payload, manifests
from cds.site.messages import CheckpointState, Receipt
from cds.store import Store
from cds.store.data import epochs
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import list_injections
from cds.store.data.sequences import get_sequence
from cds.store.database import schema
from cds.store.database.exchange_schema import forwards

_log = logging.getLogger(__name__)
_RETRY_S = 30


@dataclass(frozen=True)
class ForwardingState:
    """Whether the server has a sequence as it is here."""

    sequence_id: int
    waiting: bool
    error: str
    differences: list[str]


def last_server(store: Store) -> str | None:
    with store.read() as connection:
        return connection.scalar(select(forwards.c.server).order_by(forwards.c.at.desc()).limit(1))


def last_contact(store: Store, server: str) -> datetime | None:
    with store.read() as connection:
        newest: datetime | None = connection.scalar(select(func.max(forwards.c.at)).where(forwards.c.server == server))
    return newest


def unsettled(store: Store, server: str) -> list[ForwardingState]:
    """The sequences that are not yet at the server as they are here, oldest first."""
    table, waiting = schema.sequences, manifests.last_entry() > func.coalesce(forwards.c.entry, 0)
    query = (
        select(table.c.id, waiting, forwards.c.error, forwards.c.differences)
        .outerjoin_from(table, forwards, (forwards.c.sequence_id == table.c.id) & (forwards.c.server == server))
        .where(waiting | (forwards.c.differences != "[]"))
        .order_by(table.c.id)
    )
    with store.read() as connection:
        return [
            ForwardingState(r[0], bool(r[1]), r[2] or "", json.loads(r[3] or "[]")) for r in connection.execute(query)
        ]


def forget(store: Store, server: str) -> None:
    """So that all is offered again. The server asks only for what it lacks."""
    with store.atomic() as connection:
        connection.execute(forwards.delete().where(forwards.c.server == server))


def notice_restored_server(store: Store, client: Client) -> None:
    """If the server no longer has the last thing that it confirmed, every sequence waits to be forwarded again."""
    confirmed = select(forwards.c.checkpoint).where(forwards.c.server == client.url, forwards.c.entry > 0)
    with store.read() as connection:
        last = connection.execute(confirmed.order_by(forwards.c.id.desc()).limit(1)).first()
    if last is None:
        return
    try:
        known = client.call("GET", f"site/checkpoints/{last.checkpoint or 'none'}", CheckpointState).known
    except ApiError as error:
        if error.status == 404:  # a server of an older release
            return
        raise
    if not known:
        forget(store, client.url)


class Forwarder:
    def __init__(self, store: Store, client: Client) -> None:
        self._store, self._client = store, client
        self._settled_at: int | None = None  # the length of the audit trail when nothing was left to send
        self._next_check = 0.0
        self._not_before: dict[int, float] = {}

    def forward(self, stopping: threading.Event | None = None) -> int:
        """Gives how many were sent. One that is refused holds up no other; an unavailable server ends the round."""
        epochs.require_sending(self._store)
        with self._store.read() as connection:
            entries = connection.scalar(select(schema.ledger.c.entries))
        if entries == self._settled_at and time.monotonic() < self._next_check:
            return 0
        notice_restored_server(self._store, self._client)  # before a newer checkpoint can hide it
        self._next_check = time.monotonic() + _RETRY_S
        with self._store.read():
            lenders = {s.sequence_id: self._lender(s.sequence_id) for s in self._unsettled() if s.waiting}
        sent = 0
        # Oldest first, since a control chart rests on earlier sequences; but a lender before its borrowers.
        for sequence_id in sorted(lenders, key=lambda n: max(n, (lenders[n] or 0) + 0.5)):
            if stopping and stopping.is_set():
                return sent
            if time.monotonic() >= self._not_before.get(sequence_id, 0):
                sent += self._try(sequence_id, lenders[sequence_id])
        self._settled_at = entries if sent == len(lenders) else None
        return sent

    def _unsettled(self) -> list[ForwardingState]:
        return unsettled(self._store, self._client.url)

    def _lender(self, sequence_id: int) -> int | None:
        calibration_id = get_sequence(self._store, sequence_id).calibration_id
        lender = get_calibration(self._store, calibration_id).sequence_id if calibration_id else None
        return None if lender == sequence_id else lender

    def _try(self, sequence_id: int, lender: int | None) -> bool:
        try:
            with self._store.read():  # one snapshot, so that manifest and injections agree
                if lender and any(s.sequence_id == lender and s.waiting for s in self._unsettled()):
                    raise ConflictError(f"it waits for sequence {lender}, whose calibration it borrows")
                entry, receipt = self._send(sequence_id)
        except CdsError as error:
            not_admitted = isinstance(error, ApiError) and error.status in (401, 403)
            if not_admitted or isinstance(error, ServerAwayError | StoreUnavailableError):
                raise
            self._not_before[sequence_id] = time.monotonic() + _RETRY_S
            self._note(sequence_id, 0, str(error), Receipt(wanted=[], differences=[]))
            return False
        self._not_before.pop(sequence_id, None)
        self._note(sequence_id, entry, "", receipt)
        return True

    def _send(self, sequence_id: int) -> tuple[int, Receipt]:
        store, client = self._store, self._client
        manifest, path = (
            manifests.describe(store, sequence_id),
            f"site/sequences/{get_sequence(store, sequence_id).uid}",
        )
        receipt = client.call("PUT", path, Receipt, manifest)
        if receipt.wanted:
            for injection in list_injections(store, sequence_id=sequence_id):
                if injection.uid in receipt.wanted:
                    client.call(
                        "PUT", f"site/injections/{injection.uid}", bytes, injection_payload.pack(store, injection)
                    )
            receipt = client.call("PUT", path, Receipt, manifest)
        if receipt.wanted:
            raise CdsError(f"the server still lacks the injections {', '.join(receipt.wanted)}")
        return manifest.entry, receipt

    def _note(self, sequence_id: int, entry: int, error: str, receipt: Receipt) -> None:
        differences = receipt.differences
        this = (forwards.c.sequence_id == sequence_id) & (forwards.c.server == self._client.url)
        values = {"entry": entry, "error": error, "differences": json.dumps(differences), "at": datetime.now(UTC)}
        values["checkpoint"] = receipt.checkpoint
        with self._store.atomic() as connection:
            before = connection.execute(select(forwards).where(this)).first()
            connection.execute(forwards.delete().where(this))
            connection.execute(forwards.insert(), {"server": self._client.url, "sequence_id": sequence_id, **values})
        logged = [before.error, *json.loads(before.differences)] if before else []
        for message in filter(None, [error, *differences]):
            if message not in logged:
                _log.warning("sequence %d: %s%s", sequence_id, "not forwarded: " if error else "", message)
