"""Telling the store a spool's entries, in order. Any of them may be told twice, after a crash."""

from collections import defaultdict
from contextlib import suppress
from functools import lru_cache

from sqlalchemy import select

from cds.acquisition.spool import journal
from cds.acquisition.spool.folder import Spool
from cds.acquisition.spool.run_file import read_run
from cds.acquisition.spool.run_flags import traces_of
from cds.errors import ConflictError, StoreUnavailableError
from cds.processing.changes.revisions import set_aside_injection
from cds.processing.intake import process_sequence
from cds.sequence import Row
from cds.store import Store
from cds.store.data import calibrations, sequences
from cds.store.data.injections import NewInjection, find_injection, store_injection
from cds.store.database import schema
from cds.store.records import RowState, SequenceState

# A row that an analyst has dealt with meanwhile stays as they left it.
_ROW_COMES_FROM: dict[RowState, tuple[RowState, ...]] = {
    "running": ("pending",),
    "pending": ("pending", "running", "failed"),
    "failed": ("pending", "running"),
    "done": ("pending", "running"),
}
_ACTIVE: tuple[SequenceState, ...] = ("running", "paused")
_SEQUENCE_COMES_FROM: dict[SequenceState, tuple[SequenceState, ...]] = {"running": (), "failed": (*_ACTIVE, "aborted")}


def stored_rows(store: Store, sequence_id: int) -> tuple[journal.PlannedRow, ...]:
    """The runner asks for these twice for each injection, so it reads little, and parses only rows that changed."""
    samples, injections = schema.samples, schema.injections
    own, by_sample = samples.c.sequence_id == sequence_id, defaultdict(list)
    made = select(*injections.c["sample_id", "uid", "state"]).join(samples).where(own).order_by(injections.c.id)
    with store.read() as connection:
        for sample_id, uid, state in connection.execute(made):
            by_sample[sample_id].append((uid, state))
        rows = connection.execute(
            select(*samples.c["id", "uid", "row", "state"]).where(own).order_by(samples.c.position)
        )
        return tuple(_planned_row(uid, text, state, tuple(by_sample[row_id])) for row_id, uid, text, state in rows)


@lru_cache(maxsize=sequences.MOST_ROWS)
def _planned_row(uid: str, text: str, state: RowState, injections: tuple[tuple[str, str], ...]) -> journal.PlannedRow:
    return journal.PlannedRow(
        uid=uid,
        row=Row.model_validate_json(text),
        state=state,
        complete=tuple(injection_uid for injection_uid, kind in injections if kind == "complete"),
        set_aside=sum(kind == "set_aside" for _, kind in injections),
    )


class SpoolDelivery:
    def __init__(self, spool: Spool) -> None:
        self.sequence_id: int | None = None
        self.processing_failure: Exception | None = None
        self._spool = spool
        self._opened = spool.opened
        self._actor = spool.opened.actor
        self._sample_ids: dict[str, int] = {}
        self._unprocessed = True

    @property
    def caught_up(self) -> bool:
        return self._spool.delivered == len(self._spool.entries) and not self._unprocessed

    @property
    def state_delivered(self) -> bool:
        """Until then, the state in the store is an old one, and no order to the runner."""
        waiting = self._spool.entries[self._spool.delivered :]
        return not any(isinstance(entry, journal.Opened | journal.SequenceMarked) for entry in waiting)

    def deliver(self, store: Store, *, process: bool = True) -> int:
        """All that waits. Gives the sequence's id."""
        if self.sequence_id is None:
            self.sequence_id = self._find_or_create(store)
        while self._spool.delivered < len(self._spool.entries):
            self._tell(store, self.sequence_id, self._spool.entries[self._spool.delivered])
            self._spool.mark_delivered()
        if process:
            self._process(store, self.sequence_id)
        return self.sequence_id

    def _find_or_create(self, store: Store) -> int:
        opened = self._opened
        if known := sequences.list_sequences(store, uid=opened.uid):
            return known[0].id
        # A store that was restored from a backup has lost what it was told: tell it all again.
        self._spool.delivered = 0
        changes = (entry for entry in self._spool.entries if isinstance(entry, journal.Opened | journal.RowsChanged))
        rows = [*changes][-1].rows
        newest = calibrations.newest_version(store, opened.calibration_id) if opened.calibration_id else None
        created = sequences.create_sequence(
            store,
            self._actor,
            opened.name,
            [planned.row for planned in rows],
            method_text=opened.method_text,
            options=opened.options,
            instrument=opened.instrument,
            calibration_id=newest.id if newest else None,
            state="running",
            fingerprint=opened.fingerprint,
            uid=opened.uid,
            sample_uids=[planned.uid for planned in rows],
        )
        self._unprocessed = False
        return created.id

    def _tell(self, store: Store, sequence_id: int, entry: journal.Entry) -> None:
        match entry:
            case journal.RowMarked():
                sample_id = self._sample_id(store, sequence_id, entry.row_uid)
                with store.atomic():
                    if sequences.get_sample(store, sample_id).state in _ROW_COMES_FROM[entry.state]:
                        sequences.set_sample_state(store, self._actor, sample_id, entry.state, entry.error)
                self._unprocessed |= entry.state != "running"
            case journal.InjectionEnded():
                self._store_run(store, self._sample_id(store, sequence_id, entry.row_uid), entry)
            case journal.SetAside():
                if injection := find_injection(store, entry.uid):
                    with suppress(ConflictError):  # a reviewer has signed it as it is
                        set_aside_injection(store, self._actor, injection.id, entry.reason, repeat=True)
            case journal.SequenceMarked():
                self._process(store, sequence_id)  # whoever sees that it has ended must find its results
                error = entry.error
                if self.processing_failure and entry.state != "running":
                    error = f"{error}\nthe runs are stored, but processing failed: {self.processing_failure}".strip()
                only_from = _SEQUENCE_COMES_FROM.get(entry.state, _ACTIVE)
                with suppress(ConflictError):  # someone has aborted it, or queued it again
                    sequences.set_sequence_state(
                        store, self._actor, sequence_id, entry.state, error, only_from=only_from
                    )

    def _store_run(self, store: Store, sample_id: int, entry: journal.InjectionEnded) -> None:
        if find_injection(store, entry.uid):
            return
        run = read_run(self._spool.run_path(entry.uid))
        complete = run is not None and run.end == entry.size
        traces = [trace for trace in traces_of(run, complete=complete) if len(trace.time_s)] if run else []
        if traces:
            injection = NewInjection(
                traces,
                state="complete" if complete else "partial",
                instrument=self._opened.instrument,
                simulated=self._opened.simulated,
                note="" if complete else entry.fault or "its file in the spool was damaged",
                uid=entry.uid,
            )
            store_injection(store, self._actor, sample_id, injection)
            self._unprocessed = True

    def _sample_id(self, store: Store, sequence_id: int, uid: str) -> int:
        if uid not in self._sample_ids:
            self._sample_ids = {sample.uid: sample.id for sample in sequences.list_samples(store, sequence_id)}
        return self._sample_ids[uid]

    def _process(self, store: Store, sequence_id: int) -> None:
        if not self._unprocessed:
            return
        try:
            process_sequence(store, self._actor, sequence_id)
            self.processing_failure = None
        except StoreUnavailableError:
            raise
        except Exception as error:  # the raw data that waits behind it must still get through
            self.processing_failure = error
        self._unprocessed = False
