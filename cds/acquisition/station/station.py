"""The instruments of one PC, as `cds serve` holds them."""

import logging
import signal
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

from cds.acquisition.control import handling_signals
from cds.acquisition.run import sequence_commands
from cds.acquisition.station.instrument import StationInstrument
from cds.acquisition.station.live import live_data
from cds.acquisition.station.remote_status import reported, with_queue
from cds.acquisition.status import InstrumentStatus, LiveData
from cds.acquisition.sync.recovery import recover_spools
from cds.errors import CdsError, InputError, NotFoundError, StoreUnavailableError
from cds.formats.text.decoding import read_text
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.instruments import list_instruments, report_status
from cds.store.data.sequences import get_sequence
from drivers import load_rig

_MAINTENANCE_EVERY_S = 5
_REPORT_EVERY = timedelta(seconds=20)
_log = logging.getLogger("cds.acquisition")


class Station:
    """Runs the store's queued sequences, each instrument in its own thread, while it is entered.

    With `simulator_speed` it has an instrument named `simulator` too, for which `math.inf` is instant. Enter it on the
    main thread: termination then unwinds the program, so that leaving it can make the rigs safe.
    """

    def __init__(self, store: Store, rig_files: Sequence[Path] = (), *, simulator_speed: float | None = None) -> None:
        if simulator_speed is not None and not simulator_speed > 0:
            raise InputError(f"the simulator's speed must be above 0, not {simulator_speed:g}")
        self._store = store
        self._own: dict[str, StationInstrument] = {}
        if simulator_speed is not None:
            simulator = StationInstrument(store, None, simulator_speed)
            self._own[simulator.name] = simulator
        for path in rig_files:
            rig = load_rig(read_text(path), str(path))
            if rig.name in self._own:
                raise InputError(f"{path}: another instrument is called {rig.name}: give this one its own `name`")
            self._own[rig.name] = StationInstrument(store, rig)
        self._closing = threading.Event()
        self._maintenance = threading.Thread(target=self._maintain, name="station maintenance", daemon=True)
        self._told: set[str] = set()
        self._signals = ExitStack()

    def __enter__(self) -> Self:
        self._recover()
        self._report()
        self._signals.enter_context(handling_signals(self._on_signal))
        for instrument in self._own.values():
            instrument.open()
        self._maintenance.start()
        return self

    def __exit__(self, *_: object) -> None:
        """A running sequence is aborted. Those that are queued stay so."""
        with self._signals:
            self._stop()
            for instrument in self._own.values():
                instrument.join()
            self._maintenance.join()

    def instruments(self) -> list[InstrumentStatus]:
        """This station's own, then those that other processes and PCs have reported."""
        found = {name: instrument.status for name, instrument in self._own.items()}
        with suppress(StoreUnavailableError), self._store.read():  # what the rigs do shows all the more then
            for record in list_instruments(self._store):
                other, own = reported(record), found.get(record.name)
                if own is None or (not own.busy and other.busy and self._is_running(other.sequence_id)):
                    found[record.name] = other
            found = {name: with_queue(self._store, status) for name, status in found.items()}
        return list(found.values())

    def start(self, actor: Actor, sequence_id: int, instrument: str) -> None:
        """Check the sequence, then queue it. One that was stopped goes on with the rows that it has left."""
        actor.require("control")
        own = self._own.get(instrument)
        simulated = self._status(instrument).simulated
        sequence_commands.queue_sequence(
            self._store, actor, sequence_id, instrument, simulated=simulated, tray=own.tray if own else None
        )
        if own:
            own.release_queue()

    def abort(self, actor: Actor, sequence_id: int) -> None:
        """Reaches this station's own rigs even while the store is unavailable."""
        actor.require("control")
        reached = any(
            instrument.abort(sequence_id, sequence_commands.aborted_by(actor)) for instrument in self._own.values()
        )
        with suppress(*([CdsError] if reached else [])):  # the runner stores it too
            sequence_commands.abort_sequence(self._store, actor, sequence_id)

    def live(self, instrument: str, run: str | None = None, offset: int = 0) -> LiveData:
        """The points that have come since the answer that gave this `run` and `offset`."""
        return live_data(self._store, self._status(instrument).run, run, offset)

    def _status(self, instrument: str) -> InstrumentStatus:
        if (own := self._own.get(instrument)) and (status := own.status).busy:
            return status
        known = {status.name: status for status in self.instruments()}
        if instrument not in known:
            raise NotFoundError(f"there is no instrument {instrument}. There are: {', '.join(known) or 'none'}")
        return known[instrument]

    def _is_running(self, sequence_id: int | None) -> bool:
        """A process that was killed leaves a report behind that says so for a while."""
        return sequence_id is not None and get_sequence(self._store, sequence_id).state in ("running", "paused")

    def _stop(self) -> None:
        self._closing.set()
        for instrument in self._own.values():
            instrument.stop("stopped, since the server was shut down")

    def _on_signal(self, caught: signal.Signals) -> None:
        if not self._closing.is_set():  # a second one must not cut short the wait for the rigs
            raise KeyboardInterrupt if caught == signal.SIGINT else SystemExit(128 + caught)

    def _maintain(self) -> None:
        while not self._closing.wait(_MAINTENANCE_EVERY_S):
            self._recover()
            self._report()

    def _recover(self) -> None:
        for message in recover_spools(self._store):
            if message not in self._told:
                self._told.add(message)
                _log.warning(message)

    def _report(self) -> None:
        """An instrument at rest, that is. One at work is reported by its runner, in whichever process that is."""
        with suppress(CdsError):
            known = {record.name: record for record in list_instruments(self._store)}
            for name, instrument in self._own.items():
                status, record = instrument.status, known.get(name)
                if status.busy or (record and self._is_running(record.status.get("sequence_id"))):
                    continue
                said = status.model_dump(mode="json")
                if record is None or record.status != said or datetime.now(UTC) - record.seen_at > _REPORT_EVERY:
                    report_status(self._store, name, simulated=status.simulated, status=said)
