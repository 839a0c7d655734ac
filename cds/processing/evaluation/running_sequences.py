"""Remembering a sequence's evaluation from one injection to the next, so that each costs about the same.

The audit trail says what has happened since. After anything but new injections, everything is read again.
"""

import json
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, select

from cds.processing.evaluation import evaluation_inputs as loading
from cds.processing.evaluation.evaluation_inputs import EvaluationInputs
from cds.processing.evaluation.versioning import Renew, VersionPlan, plan_results
from cds.store import Store
from cds.store.data.sequences import get_sequence
from cds.store.database import schema
from cds.store.database.transaction import Transaction
from cds.store.records import CalibrationRecord
from integration import Integration
from methods.evaluation import Evaluator
from methods.results import Evaluation
from methods.samples import MeasuredSample

INTEGRATED = "injections integrated"
PROCESSED = "sequence processed"
PROGRESS_FORWARDED = "progress forwarded"  # at a server: a PC has injected more rows
# These change nothing that an evaluation reads, beyond the rows that they write.
_ROUTINE = (
    "injection stored", INTEGRATED, "row running", "row done", "row pending", "sequence running", "sequence paused",
    "result reviewed", "result approved", "integration forwarded", PROGRESS_FORWARDED, "result differs from its PC's",
)  # fmt: skip
_MOST_REMEMBERED = 16  # sequences for each store: more than one PC has instruments

_remembered: WeakKeyDictionary[Store, dict[int, "RunningSequence"]] = WeakKeyDictionary()
_lock = threading.Lock()


class RunningSequence:
    def __init__(self, sequence_id: int) -> None:
        self.sequence_id = sequence_id
        self._seen: tuple[int, str] | None = None  # the id and hash of the audit entry up to which it is informed
        self._inputs: EvaluationInputs | None = None
        self._evaluator: Evaluator | None = None
        self._samples: list[MeasuredSample] = []
        self._integrations: dict[int, Integration] = {}
        self._written: Evaluation | None = None  # the evaluation that the stored results follow
        self._unwritten_rows: set[int] = set()
        self._calibrations: list[CalibrationRecord] = []
        self._stored_inputs: tuple[int, EvaluationInputs] | None = None

    @property
    def is_unfinished(self) -> bool:
        return any(not sample.finished for sample in self._samples)

    def plan(self, store: Store, renew: Renew) -> VersionPlan | None:
        """What must be written to bring the results up to date. It only reads. None for a sequence with no method."""
        with store.read() as connection:
            sequence = get_sequence(store, self.sequence_id)
            if sequence.method_id is None:
                return None
            touched, old = self._touched_samples(connection), self._inputs
            self._seen = _newest_entry(connection, self.sequence_id)
            inputs = None if old is None or touched is None else loading.reload_rows(store, sequence, old, touched)
            if inputs is None or self._evaluator is None:
                inputs, old = loading.load_inputs(store, sequence), None
                self._evaluator, self._integrations = loading.evaluator_for(store, inputs), {}
                self._written, self._stored_inputs = None, None
            self._measure(store, inputs, old)
            evaluation, written = self._evaluator.update(self._samples), self._written
            indices, kept = range(len(inputs.rows)), {}
            changed = [i for i in indices if written is None or self._differs(i, evaluation, written)]
            if written is not None:
                pairs = enumerate(zip(written.calibrations, evaluation.calibrations, strict=False))
                kept = {slot: self._calibrations[slot] for slot, (before, now) in pairs if before is now}
            return plan_results(store, self.sequence_id, inputs, evaluation, self._integrations, renew, changed, kept)

    def write(self, store: Store, tx: Transaction, plan: VersionPlan) -> bool:
        """Writes nothing, and gives false, if something that the plan rests on has changed since it was made."""
        borrowed, _ = loading.borrowed_calibration(store, get_sequence(store, self.sequence_id))
        if (_newest_entry(tx.connection, self.sequence_id), borrowed) != (self._seen, plan.inputs.calibration_id):
            return False
        self._calibrations, evaluation_id = plan.write(store, tx, self._stored_inputs)
        self._written, self._unwritten_rows = plan.evaluation, set()
        if evaluation_id is not None:
            self._stored_inputs = evaluation_id, plan.inputs
        return True

    def note_own_entry(self, connection: Connection) -> None:
        """Still under the write lock, once the transaction of `write` has its audit entry."""
        self._seen = _newest_entry(connection, self.sequence_id)

    def _differs(self, index: int, evaluation: Evaluation, written: Evaluation) -> bool:
        return index in self._unwritten_rows or evaluation.samples[index] is not written.samples[index]

    def _measure(self, store: Store, inputs: EvaluationInputs, old: EvaluationInputs | None) -> None:
        """An unchanged row keeps its very object, by which the evaluator knows it."""
        fresh = {index: row for index, row in enumerate(inputs.rows) if old is None or row is not old.rows[index]}
        changed = inputs.model_copy(update={"rows": tuple(fresh.values())})
        self._integrations |= loading.load_integrations(store, changed, self._integrations)
        self._samples = [
            row.measured(self._integrations) if index in fresh else self._samples[index]
            for index, row in enumerate(inputs.rows)
        ]
        self._inputs = inputs
        self._unwritten_rows.update(fresh)

    def _touched_samples(self, connection: Connection) -> set[int] | None:
        """The ids of the rows that were written to since. None if more than that has happened."""
        if self._seen is None:
            return None
        audit = schema.audit
        since = select(*audit.c["id", "hash", "action", "seals"]).where(audit.c.sequence_id == self.sequence_id)
        entries = connection.execute(since.where(audit.c.id >= self._seen[0]).order_by(audit.c.id)).all()
        if not entries or entries[0][:2] != self._seen or any(entry.action not in _ROUTINE for entry in entries[1:]):
            return None
        written: dict[str, set[int]] = defaultdict(set)
        for entry in entries[1:]:
            for table, row_id, _, _ in json.loads(entry.seals):
                written[table].add(row_id)
        injections, integrations = schema.injections, schema.integrations
        stored = select(injections.c.sample_id).where(injections.c.id.in_(written["injections"]))
        integrated = select(injections.c.sample_id).join_from(integrations, schema.traces).join(injections)
        integrated = integrated.where(integrations.c.id.in_(written["integrations"]))
        return written["samples"].union(connection.scalars(stored.union(integrated)))


@contextmanager
def running_sequence(store: Store, sequence_id: int) -> Iterator[RunningSequence]:
    """For one thread at a time. It is forgotten after a failure, and once every row is finished."""
    with _lock:
        remembered = _remembered.setdefault(store, {})
        running = remembered.pop(sequence_id, None) or RunningSequence(sequence_id)
    yield running
    if running.is_unfinished:
        with _lock:
            remembered[sequence_id] = running
            if len(remembered) > _MOST_REMEMBERED:
                del remembered[next(iter(remembered))]


def _newest_entry(connection: Connection, sequence_id: int) -> tuple[int, str] | None:
    audit = schema.audit
    query = select(audit.c.id, audit.c.hash).where(audit.c.sequence_id == sequence_id).order_by(audit.c.id.desc())
    entry = connection.execute(query.limit(1)).first()
    return None if entry is None else (entry.id, entry.hash)
