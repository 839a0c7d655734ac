"""One instrument of a station: a thread that runs its queued sequences, oldest first."""

import logging
import threading
from contextlib import suppress

from cds.acquisition.run.injection_cycle import close_rig, connect_and_shut_down
from cds.acquisition.run.launch import SIMULATOR, simulated_bench
from cds.acquisition.run.ownership import RigInUseError, owning
from cds.acquisition.run.resuming import last_ending
from cds.acquisition.run.session import Session
from cds.acquisition.run.spool_setup import open_stored, take_up
from cds.acquisition.run.tray import SamplerTray, Tray
from cds.acquisition.spool.folder import SpoolInUseError
from cds.acquisition.station.remote_status import queued_for
from cds.acquisition.status import InstrumentStatus
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError, ConflictError, StoreUnavailableError
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import list_injections
from cds.store.data.sequences import MOST_ROWS, method_of, set_sequence_state
from cds.store.records import SequenceRecord
from drivers import Rig
from drivers.safety import NOT_SAFE, read_hazards
from integration.errors import PackageInputError

_LOOK_EVERY_S = 0.5
_log = logging.getLogger("cds.acquisition")


class StationInstrument:
    """It owns its rig only while a sequence runs, so that `cds run` and `cds doctor` can have it in between."""

    def __init__(self, store: Store, rig: Rig | None, speed: float = 1) -> None:
        """With no rig it is the simulator, at `speed`."""
        self.name = rig.name if rig else SIMULATOR
        self.simulated = rig.simulated if rig else True
        self.tray = SamplerTray(rig.autosampler) if rig else None
        self._store, self._rig, self._speed = store, rig, speed
        self._actor = Actor(f"instrument:{self.name}", "instrument")
        self._at_rest = InstrumentStatus(name=self.name, simulated=self.simulated)
        self._running: tuple[int, Session] | None = None
        self._wake = threading.Event()
        self._stop_reason: str | None = None
        self._thread = threading.Thread(target=self._serve, name=f"instrument {self.name}")

    @property
    def status(self) -> InstrumentStatus:
        if running := self._running:
            status = running[1].status_channel.status
            return status.model_copy(
                update={"sequence_id": running[0], "state": status.state if status.busy else "stopping"}
            )
        return self._at_rest

    def open(self) -> None:
        self._thread.start()

    def release_queue(self) -> None:
        self._rest(state="idle", error="")
        self._wake.set()

    def abort(self, sequence_id: int, reason: str) -> bool:
        """Whether that sequence is the one it is running."""
        running = self._running
        if running is None or running[0] != sequence_id:
            return False
        running[1].control.abort(reason)
        return True

    def stop(self, reason: str) -> None:
        self._stop_reason = reason
        if running := self._running:
            running[1].control.abort(reason)
        self._wake.set()

    def join(self) -> None:
        self._thread.join()

    def _rest(self, **fields: object) -> None:
        self._at_rest = self._at_rest.model_copy(update=fields)

    def _serve(self) -> None:
        if self._rig:
            self._shut_down_if_left_on(self._rig)
        # A program that ends without closing its station must still be able to end.
        while self._stop_reason is None and threading.main_thread().is_alive():
            self._wake.clear()
            try:
                if self._at_rest.state != "fault" and (queue := queued_for(self._store, self.name)):
                    self._attempt(queue[0])
                    continue
            except (ConflictError, StoreUnavailableError) as error:  # the sequence keeps its place in the queue
                self._rest(error=str(error))
            except Exception as error:
                _log.exception("%s has stopped its queue", self.name)
                self._fault(str(error) if isinstance(error, CdsError) else f"an internal error: {error!r}")
            self._wake.wait(_LOOK_EVERY_S)

    def _shut_down_if_left_on(self, rig: Rig) -> None:
        """Heat or fuel that is on while nobody owns the rig is what a crash leaves."""
        with suppress(CdsError), owning(rig):
            try:
                if not (found := read_hazards(rig)).needs_shut_down:
                    return
                for line in found.lines("on"):
                    _log.warning("%s was left on, and is being turned off: %s", self.name, line)
                if unsafe := connect_and_shut_down(rig).unsafe:
                    self._fault("\n".join([f"{NOT_SAFE}:", *unsafe]))
            finally:
                close_rig(rig)

    def _attempt(self, sequence: SequenceRecord) -> None:
        try:
            rig, tray = self._bench(sequence)
            with owning(rig):
                self._run(sequence, rig, tray)
        except (RigInUseError, SpoolInUseError, StoreUnavailableError):
            raise
        except (CdsError, PackageInputError) as error:
            with suppress(ConflictError):
                set_sequence_state(self._store, self._actor, sequence.id, "failed", str(error), only_from=("queued",))

    def _bench(self, sequence: SequenceRecord) -> tuple[Rig, Tray]:
        method = method_of(self._store, sequence)
        if method is None:
            raise CdsError(f"sequence {sequence.id} has no method, so it cannot be run")
        if self._rig and self.tray:
            return self._rig, self.tray
        earlier = len(list_injections(self._store, sequence_id=sequence.id))  # a resumed one gets noise of its own
        return simulated_bench(method, seed=sequence.id * MOST_ROWS + earlier, speed=self._speed)

    def _run(self, sequence: SequenceRecord, rig: Rig, tray: Tray) -> None:
        link = StoreLink(self._store)
        spool = open_stored(link, self._actor, sequence, rig)  # first, so that a crash from here on is recovered
        try:
            take_up(spool, tray)
            session = Session(link, spool, rig, tray, left_as=last_ending(self._store, sequence.id))
            self._running = (sequence.id, session)
            set_sequence_state(self._store, self._actor, sequence.id, "running", only_from=("queued",))
        except BaseException:
            self._running = None
            spool.remove()
            raise
        if self._stop_reason is not None:
            session.control.abort(self._stop_reason)
        try:
            outcome = session.run(None, lambda message: _log.warning("%s: %s", self.name, message), timeout_s=0)
            self._rest(run=session.status_channel.status.run or self._at_rest.run, error=outcome.error)
            if outcome.state == "failed":
                self._fault(outcome.error)
        finally:
            self._running = None

    def _fault(self, error: str) -> None:
        """Nobody has seen to the rig yet, so its queue waits. The simulator is new for each sequence."""
        self._rest(state="fault" if self._rig else "idle", error=error)
