"""One run into the store. A bad file is an outcome, not an error, so that it never stops the others."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from cds.errors import InputError
from cds.formats.errors import NoTraceError
from cds.formats.method_files import LoadedMethod
from cds.formats.sequences.sheet import is_sequence
from cds.importing.finding import stamp
from cds.processing.files import file_as_row, store_files
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import find_injection
from cds.store.data.originals import find_original
from cds.store.data.results import current_results
from cds.store.records import ResultDetail
from cds.trace import Trace

State = Literal["imported", "duplicate", "skipped", "failed"]

_FEWEST_POINTS = 20


@dataclass(frozen=True)
class ImportOutcome:
    path: Path
    state: State
    message: str
    sequence_id: int | None = None
    results: tuple[ResultDetail, ...] = ()
    passing: bool = False  # the cause may go by itself, as when another program has the file open


@dataclass(frozen=True)
class Importer:
    """Each run becomes a sequence of its own. With a method it is quantified too."""

    store: Store
    actor: Actor
    loaded: LoadedMethod | None = None
    calibration: str | None = None
    channel: str | None = None
    time_unit: str | None = None

    def take(self, path: Path, *, named: bool = True) -> ImportOutcome:
        """A file that holds no chromatogram fails if the user `named` it, and is skipped if it was merely found."""
        try:
            return self._store(path, named)
        except NoTraceError as error:
            return ImportOutcome(path, "failed" if named else "skipped", str(error))
        except InputError as error:
            message = str(error) if str(path) in str(error) else f"{path}: {error}"
            return ImportOutcome(path, "failed", message, passing=isinstance(error.__cause__, PermissionError))
        except OSError as error:
            return ImportOutcome(path, "failed", f"{path}: cannot be read: {error.strerror}", passing=True)

    def _store(self, path: Path, named: bool) -> ImportOutcome:
        if is_sequence(path):
            raise NoTraceError(f"{path}: is a sequence, not a chromatogram. `cds analyze` takes it.")
        before = stamp(path)
        entry = file_as_row(path, self.loaded, channel=self.channel, time_unit=self.time_unit)
        if stamp(path) != before:
            raise InputError(f"{path}: changed while it was read. Import it again when it is complete.")
        [injection] = entry.injections
        if not named and _is_some_other_table(injection.traces[0]):
            raise NoTraceError(f"{path}: has too few or too uneven times for a signal. Name the file to import it.")
        uid = _fingerprint(injection.traces)
        entry = replace(entry, injections=(replace(injection, uid=uid),))
        # One transaction: two importers cannot both find the file new, and a crash cannot leave it half taken.
        with self.store.atomic():
            if find_injection(self.store, uid) or (
                injection.original and find_original(self.store, injection.original)
            ):
                hint = " `cds analyze` quantifies it again." if self.loaded else ""
                return ImportOutcome(path, "duplicate", f"{path}: is already in the store.{hint}")
            name = entry.row.sample.name
            sequence = store_files(self.store, self.actor, name, [entry], self.loaded, calibration=self.calibration)
        results = tuple(current_results(self.store, sequence.id))
        return ImportOutcome(
            path, "imported", f"{path}: imported as {name}, sequence {sequence.id}", sequence.id, results
        )


def _is_some_other_table(trace: Trace) -> bool:
    """A list of peaks or a calibration is two columns of numbers too, but no detector is sampled like that."""
    if trace.metadata.get("format") != "table":
        return False
    steps = np.diff(trace.time_s)
    return len(trace.time_s) < _FEWEST_POINTS or bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.25) < 0.5)


def _fingerprint(traces: Sequence[Trace]) -> str:
    """Of the signals alone: a `.D` folder is the same run after a report has been added to it."""
    digests = sorted(hashlib.sha256(trace.time_s.tobytes() + trace.signal.tobytes()).digest() for trace in traces)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:32]
