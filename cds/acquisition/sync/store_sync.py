"""The thread that does all the talking to the store, so that a slow or absent store never holds up the rig."""

import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

from cds.acquisition.control import Control, StatusChannel
from cds.acquisition.spool.folder import Spool
from cds.acquisition.spool.journal import PlannedRow
from cds.acquisition.spool.verdicts import Failures, stored_failures
from cds.acquisition.sync.delivery import SpoolDelivery, stored_rows
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError
from cds.store import Store
from cds.store.data.instruments import report_status
from cds.store.data.sequences import get_sequence

_SYNC_EVERY_S = 0.25
_REPORT_EVERY_S = 2
_RETRY_S = 1


@dataclass(frozen=True)
class Snapshot:
    """The store's view, once it has been told everything."""

    rows: tuple[PlannedRow, ...]
    failures: Failures | None  # None where they were not asked for, or processing failed


@dataclass(frozen=True)
class SnapshotRequest:
    answer: Future[Snapshot | None]
    with_verdicts: bool


class StoreSync:
    """From `start` on it owns the spool: at the end it removes it, or else leaves it for a later recovery."""

    def __init__(
        self, spool: Spool, link: StoreLink, channel: StatusChannel, control: Control, *, reporting: bool
    ) -> None:
        self.delivery = SpoolDelivery(spool)
        self.last_error: Exception | None = None
        self._spool, self._link, self._channel, self._control = spool, link, channel, control
        self._reporting = reporting
        self._report_due = 0.0
        self._request: SnapshotRequest | None = None
        self._wake = threading.Event()
        self._finishing = False
        self._given_up = False
        self._thread = threading.Thread(target=self._work, name="store sync", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def ask(self, *, verdicts: bool) -> Future[Snapshot | None]:
        """The answer is None while the store is unavailable."""
        answer: Future[Snapshot | None] = Future()
        if self.last_error:
            answer.set_result(None)
        else:
            self._request = SnapshotRequest(answer, verdicts)
            self.wake()
        return answer

    def finish(self, timeout_s: float) -> None:
        """Deliver the rest. A store that is merely slow is waited for; one that is unavailable, for `timeout_s`."""
        self._finishing = True
        self.wake()
        if self.last_error and timeout_s and not self._control.skip_store_wait:
            self._channel.message(f"Waiting up to {timeout_s:g} s for the store.")
        deadline = time.monotonic() + timeout_s
        while self._thread.is_alive():
            self._thread.join(0.1)
            if self.last_error and (self._control.skip_store_wait or time.monotonic() > deadline):
                self._given_up = True
                self.wake()
                self._thread.join(_RETRY_S)
                return

    def _work(self) -> None:
        while not self._given_up:
            self._wake.clear()
            last, request = self._finishing, self._request
            if request and request.answer.done():
                request = None
            snapshot = self._sync_once(request, last=last)
            if request:
                request.answer.set_result(snapshot)
            if last and not self.last_error:
                self._spool.remove()
                return
            self._wake.wait(_RETRY_S if self.last_error else _SYNC_EVERY_S)
        self._spool.release()

    def _sync_once(self, request: SnapshotRequest | None, *, last: bool) -> Snapshot | None:
        verdicts = request is not None and request.with_verdicts
        try:
            store = self._link.get()
            try:
                # Nobody watches results come in a simulation that takes no time, so it is processed when needed.
                sequence_id = self.delivery.deliver(store, process=self._spool.durable or verdicts or last)
            finally:
                self._follow_commands(store)
            self._channel.update(sequence_id=sequence_id)
            snapshot = self._snapshot(store, sequence_id, verdicts) if request else None
        except Exception as error:  # whatever it is, the spool keeps the data and the run goes on
            if self.last_error is None:
                cause = error if isinstance(error, CdsError) else repr(error)
                self._channel.message(
                    f"Warning: {cause}. The run goes on, and its data is kept in {self._spool.folder}"
                )
            self.last_error = error
            return None
        if self.last_error:
            self._channel.message("The store is back, and has all that was waiting.")
            self.last_error = None
        self._report(store, last)
        return snapshot

    def _follow_commands(self, store: Store) -> None:
        if self.delivery.sequence_id is None or not self.delivery.state_delivered:
            return
        sequence = get_sequence(store, self.delivery.sequence_id)
        self._control.paused = sequence.state == "paused"
        if sequence.state not in ("running", "paused") and self._spool.plan.state == "running":
            self._control.abort(sequence.error or "aborted")

    def _snapshot(self, store: Store, sequence_id: int, verdicts: bool) -> Snapshot:
        with store.read():
            judged = verdicts and self.delivery.processing_failure is None
            return Snapshot(stored_rows(store, sequence_id), stored_failures(store, sequence_id) if judged else None)

    def _report(self, store: Store, last: bool) -> None:
        if self._reporting and (last or time.monotonic() >= self._report_due):
            status = self._channel.status
            with suppress(CdsError):  # the next report makes up for it
                report_status(store, status.name, simulated=status.simulated, status=status.model_dump(mode="json"))
            self._report_due = time.monotonic() + _REPORT_EVERY_S
