"""One attempt at a sequence. One thread drives the rig, another feeds the store, and the caller's only watches."""

import queue
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cds.acquisition.control import Control, StatusChannel, handling_signals
from cds.acquisition.run.runner import Runner, SequenceOutcome
from cds.acquisition.run.tray import Tray
from cds.acquisition.spool.folder import Spool
from cds.acquisition.status import InstrumentStatus
from cds.acquisition.sync.store_link import StoreLink
from cds.acquisition.sync.store_sync import StoreSync
from cds.store.records import SequenceState
from drivers import Rig
from drivers.timing.clock import InstantClock

OnProgress = Callable[[InstrumentStatus], None]
OnMessage = Callable[[str], None]
_TICK_S = 0.2


@dataclass(frozen=True)
class SessionOutcome:
    state: SequenceState
    error: str
    sequence_id: int | None  # None if the store was never reached
    waiting_in: Path | None  # the spool, if the store has not got all of it
    signal: signal.Signals | None  # the one that stopped it


def takes_no_time(rig: Rig) -> bool:
    return type(rig.clock) is InstantClock


class Session:
    def __init__(self, link: StoreLink, spool: Spool, rig: Rig, tray: Tray, *, left_as: SequenceState) -> None:
        """`left_as` is the state in which the last attempt at this sequence ended."""
        judged = left_as in ("halted", "done")
        self.control = Control()
        self.status_channel = StatusChannel(
            InstrumentStatus(name=rig.name, simulated=rig.simulated, state="checking", sequence=spool.opened.name)
        )
        self._spool = spool
        self._store_sync = StoreSync(spool, link, self.status_channel, self.control, reporting=not takes_no_time(rig))
        self._runner = Runner(spool, rig, tray, self._store_sync, self.control, self.status_channel, judged=judged)
        self._caught: signal.Signals | None = None

    def run(self, on_progress: OnProgress | None, on_message: OnMessage | None, *, timeout_s: float) -> SessionOutcome:
        """The callbacks may take their time. `timeout_s` is how long a store that is unavailable is awaited."""
        result: Future[SequenceOutcome] = Future()
        worker = threading.Thread(
            target=self._work, args=(result, timeout_s), name=f"rig {self.status_channel.status.name}"
        )
        with handling_signals(self._on_signal):
            self._store_sync.start()
            worker.start()
            try:
                self._relay(on_progress, on_message)
            except BaseException as error:
                self.control.abort(f"stopped by an error in the calling program: {error!r}")
                raise
            finally:
                worker.join()
        outcome, delivery = result.result(), self._store_sync.delivery
        if bug := outcome.bug or delivery.processing_failure:
            raise bug
        waiting_in = None if delivery.caught_up else self._spool.folder
        return SessionOutcome(outcome.state, outcome.error, delivery.sequence_id, waiting_in, self._caught)

    def _work(self, result: Future[SequenceOutcome], timeout_s: float) -> None:
        try:
            outcome = self._runner.run()
            self.status_channel.update(
                state="fault" if outcome.state == "failed" else "idle",
                error=outcome.error,
                **dict.fromkeys(("sample", "injection", "elapsed_s", "time_left_s")),
                readings={},
            )
            self._store_sync.finish(timeout_s if self._caught is None else 0)
            result.set_result(outcome)
        except BaseException as error:
            result.set_exception(error)
        finally:
            self.status_channel.events.put(None)

    def _relay(self, on_progress: OnProgress | None, on_message: OnMessage | None) -> None:
        while True:
            try:
                event = self.status_channel.events.get(timeout=_TICK_S)
            except queue.Empty:
                event = self.status_channel.status
            if event is None:
                return
            with suppress(OSError):  # a terminal that has gone away is no reason to lose a night's work
                if isinstance(event, str):
                    if on_message:
                        on_message(event)
                elif on_progress:
                    on_progress(event)

    def _on_signal(self, caught: signal.Signals) -> None:
        self._caught = caught
        self.control.skip_store_wait = True
        self.control.abort("stopped by Ctrl-C" if caught == signal.SIGINT else f"stopped by {caught.name}")
