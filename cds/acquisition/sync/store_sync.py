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
from cds.acquisition.sync.delivery import Delivery, stored_rows
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError
from cds.store import Store
from cds.store.data.instruments import report_status
from cds.store.data.sequences import get_sequence

_ROUND_S = 0.25
_REPORT_EVERY_S = 2
_RETRY_S = 1


@dataclass(frozen=True)
class Snapshot:
    """The store's view, once it has been told everything."""

    rows: tuple[PlannedRow, ...]
    failures: Failures | None  # None where they were not asked for, or processing failed


class StoreSync:
    """From `start` on it owns the spool: at the end it removes it, or else leaves it for a later recovery."""

    def __init__(
        self, spool: Spool, link: StoreLink, board: StatusChannel, control: Control, *, reporting: bool
    ) -> None:
        self.delivery = Delivery(spool)
        self.trouble: Exception | None = None
        self._spool, self._link, self._board, self._control = spool, link, board, control
        self._reporting = reporting
        self._report_due = 0.0
        self._request: tuple[Future[Snapshot | None], bool] | None = None
        self._wake = threading.Event()
        self._last_round = False
        self._given_up = False
        self._thread = threading.Thread(target=self._work, name="courier", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def ask(self, *, verdicts: bool) -> Future[Snapshot | None]:
        """The answer is None while the store is away."""
        answer: Future[Snapshot | None] = Future()
        if self.trouble:
            answer.set_result(None)
        else:
            self._request = (answer, verdicts)
            self.wake()
        return answer

    def finish(self, patience_s: float) -> None:
        """Deliver the rest. A store that is merely slow is waited for; one that is away, for `patience_s`."""
        self._last_round = True
        self.wake()
        if self.trouble and patience_s and not self._control.skip_store_wait:
            self._board.tell(f"Waiting up to {patience_s:g} s for the store.")
        deadline = time.monotonic() + patience_s
        while self._thread.is_alive():
            self._thread.join(0.1)
            if self.trouble and (self._control.skip_store_wait or time.monotonic() > deadline):
                self._given_up = True
                self.wake()
                self._thread.join(_RETRY_S)
                return

    def _work(self) -> None:
        while not self._given_up:
            self._wake.clear()
            last, request = self._last_round, self._request
            snapshot = self._round(request[1] if request and not request[0].done() else None, last)
            if request and not request[0].done():
                request[0].set_result(snapshot)
            if last and not self.trouble:
                self._spool.remove()
                return
            self._wake.wait(_RETRY_S if self.trouble else _ROUND_S)
        self._spool.release()

    def _round(self, verdicts: bool | None, last: bool) -> Snapshot | None:
        try:
            store = self._link.get()
            try:
                # Nobody watches results come in a simulation that takes no time, so it is processed when needed.
                sequence_id = self.delivery.deliver(store, process=self._spool.durable or bool(verdicts) or last)
            finally:
                self._take_orders(store)
            self._board.show(sequence_id=sequence_id)
            snapshot = None if verdicts is None else self._snapshot(store, sequence_id, verdicts)
        except Exception as error:  # whatever it is, the spool keeps the data and the run goes on
            if self.trouble is None:
                cause = error if isinstance(error, CdsError) else repr(error)
                self._board.tell(f"Warning: {cause}. The run goes on, and its data is kept in {self._spool.folder}")
            self.trouble = error
            return None
        if self.trouble:
            self._board.tell("The store is back, and has all that was waiting.")
            self.trouble = None
        self._report(store, last)
        return snapshot

    def _take_orders(self, store: Store) -> None:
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
            status = self._board.status
            with suppress(CdsError):  # the next report makes up for it
                report_status(store, status.name, simulated=status.simulated, status=status.model_dump(mode="json"))
            self._report_due = time.monotonic() + _REPORT_EVERY_S
