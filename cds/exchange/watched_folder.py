"""Keeping a folder that a LIMS watches up to date: one file for each valid result, and notices for a person.

The store records what the folder was given. Whenever the feed mentions a sample, that record is compared with the
sample's current result. What an import cannot put right becomes a notice in the subfolder `attention`.
"""

import csv
import io
import json
import re
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Literal

from sqlalchemy import ColumnElement, func, select

from cds.errors import InputError
from cds.exchange import lims_csv, readers
from cds.exchange.csv_mapping import CsvMapping
from cds.exchange.lims_csv import MappedResult, lims_id_of
from cds.formats.atomic import atomic_write
from cds.formats.tables.table import spreadsheet_safe
from cds.store import Store
from cds.store.data import epochs
from cds.store.data.feed import checked_position
from cds.store.data.results import find_results, get_result
from cds.store.database import schema
from cds.store.database.exchange_schema import export_files as _files
from cds.store.records import Result

ATTENTION = "attention"
_BATCH = 200
_IGNORED = "SENAITE's automatic import does not overwrite a value that it has had"


@dataclass(frozen=True)
class _File:
    """A row of `export_files`. A `retraction` is a notice that takes a result's file back."""

    kind: Literal["result", "retraction", "notice", "restore"]
    name: str
    content: str
    lims_id: str = ""
    result_id: int | None = None
    sample_id: int | None = None
    cells: str = "{}"


@dataclass(frozen=True)
class _Task:
    """A line of a notice."""

    action: Literal["retract", "enter", "check"]
    id: str = ""
    component: str = ""
    value: str = ""
    result_id: str = ""
    file: str = ""
    reason: str = ""


class WatchedFolder:
    def __init__(self, store: Store, mapping: CsvMapping, folder: Path) -> None:
        self._store, self._mapping, self._folder = store, mapping, folder
        self._reader = f"folder:{folder.resolve()}:{mapping.method or ''}"
        self._repeat_until = 0  # up to this position, a result is written even if the folder has had it

    def go_to(self, cursor: str) -> None:
        epochs.require_sending(self._store)
        self._repeat_until = readers.get_reader(self._store, self._reader).position
        readers.update_reader(self._store, self._reader, position=checked_position(self._store, cursor))

    def export(self) -> Iterator[Path]:
        """Write what is new. Each file appears whole, under a name that is never used again."""
        epochs.require_sending(self._store)
        lims_csv.check_components(self._store, self._mapping)
        yield from self._write_waiting()
        while self._plan_batch():
            yield from self._write_waiting()
        count = len(self.open_notices())
        problem = (
            f"the LIMS needs corrections by hand. Notices in {self._folder.resolve() / ATTENTION}: {count}. "
            "Do what each one says, and then delete it"
        )
        readers.set_problem(self._store, self._reader, problem if count else None)

    def open_notices(self) -> list[Path]:
        return sorted((self._folder / ATTENTION).glob("*.csv"))

    def _write_waiting(self) -> Iterator[Path]:
        """After a crash the same files are written again, not new ones."""
        query = select(_files).where(_files.c.reader == self._reader, _files.c.written.is_(False))
        with self._store.read() as connection:
            waiting = connection.execute(query.order_by(_files.c.id)).all()
        for file in waiting:
            if not self._folder.is_dir():  # a share that is unavailable must not become a local folder
                raise InputError(f"{self._folder}: no such folder")
            with atomic_write(self._folder / file.name) as stream:
                stream.write(file.content.encode())
            yield self._folder / file.name
            with self._store.atomic() as connection:
                connection.execute(_files.update().where(_files.c.id == file.id), {"written": True, "content": ""})

    def _plan_batch(self) -> bool:
        """Whether there was anything new."""
        store, feed, results = self._store, schema.feed, schema.results
        with store.read() as connection:
            reader = readers.get_reader(store, self._reader)
            progress: dict[str, int | str | None]
            if epoch := readers.untold_restore(store, reader):
                files, progress = self._after_restore(reader, epoch), {"epoch": epoch.uid, "unrecorded_until": None}
            else:
                query = select(feed.c.id, results.c.sample_id).join(results).where(feed.c.id > reader.position)
                events = connection.execute(query.order_by(feed.c.id).limit(_BATCH)).all()
                if not events:
                    return False
                repeat = {event.sample_id: event.id <= self._repeat_until for event in events}
                files = []
                for sample_id in repeat:
                    files += self._update(reader, sample_id, files, repeat=repeat[sample_id])
                progress = {"position": events[-1].id}
        with store.atomic() as connection:
            if readers.get_reader(store, self._reader) == reader:  # or else another process has done it
                for file in files:
                    connection.execute(_files.insert(), {**asdict(file), "reader": self._reader, "written": False})
                readers.update_reader(store, self._reader, **progress)
        return True

    def _after_restore(self, reader: readers.Reader, epoch: epochs.Epoch) -> list[_File]:
        """Nobody knows what went out after the backup, so all that is valid goes out again."""
        feed, results = schema.feed, schema.results
        since = f"{epoch.backup_at:%Y-%m-%d %H:%M} UTC" if epoch.backup_at else "its beginning"
        reason = (
            f"The store was restored to its state of {since}. A value that the LIMS got from this folder after that "
            "may be wrong. All valid results follow this notice again: take back every value that they do not confirm."
        )
        name = f"{ATTENTION}/restored-{epoch.uid}.csv"
        files = [_File("restore", name, _notice([_Task("check", reason=reason)]))]
        recorded = select(_files.c.sample_id).where(_files.c.reader == self._reader, _files.c.sample_id.is_not(None))
        unrecorded = select(results.c.sample_id).join(feed).where(feed.c.id <= (reader.unrecorded_until or 0))
        with self._store.read() as connection:
            sample_ids = sorted(connection.scalars(recorded.union(unrecorded)))
        for sample_id in sample_ids:
            if entry := self._valid_entry(find_results(self._store, sample_id=sample_id)[0]):
                files += self._files_for(entry.result, entry, _held_back(entry))
        return files

    def _update(self, reader: readers.Reader, sample_id: int, planned: Sequence[_File], *, repeat: bool) -> list[_File]:
        [current] = find_results(self._store, sample_id=sample_id)
        entry = self._valid_entry(current)
        history = self._history(_files.c.sample_id == sample_id) or self._unrecorded(reader, sample_id)
        given = next((file for file in reversed(history) if file.kind != "notice"), None)
        given = given if given and given.kind == "result" else None
        if entry and not repeat and (given or not entry.cells) and history and history[-1].result_id == current.id:
            return []
        tasks = []
        if given and not (entry and lims_csv.replaces(self._mapping, entry, given.lims_id, json.loads(given.cells))):
            tasks += _retraction(given, current, entry)
        if entry and self._is_ignored(entry, history, planned, retracting=bool(tasks)):
            tasks += [_task("enter", entry, name, text, _IGNORED) for name, text in entry.cells.items() if text]
        return self._files_for(current, entry, [*tasks, *(_held_back(entry) if entry else ())])

    def _valid_entry(self, result: Result) -> MappedResult | None:
        if result.status not in self._mapping.valid_statuses or not lims_csv.concerns(self._mapping, result):
            return None
        return lims_csv.entry_for(self._store, self._mapping, result, alone_in_file=True)

    def _is_ignored(
        self, entry: MappedResult, history: Sequence[_File], planned: Sequence[_File], *, retracting: bool
    ) -> bool:
        """Whether SENAITE may still hold other values under this id. Controls and blanks share ids by design."""
        if self._mapping.layout != "senaite":
            return False
        lims_id = lims_id_of(entry.result)
        earlier = (
            [*(self._history(_files.c.lims_id == lims_id) or history), *planned]
            if entry.result.type == "sample"
            else history
        )
        sent = [file for file in earlier if file.kind == "result" and file.lims_id == lims_id]
        retracted = retracting or any(file.kind == "retraction" for file in history[-1:])
        return bool(sent) and (
            retracted or not lims_csv.replaces(self._mapping, entry, lims_id, json.loads(sent[-1].cells))
        )

    def _files_for(self, result: Result, entry: MappedResult | None, tasks: Sequence[_Task]) -> list[_File]:
        lims_id, files = lims_id_of(result), []
        stem = f"{result.id:07}-{_fit_for_a_name(lims_id)}-{secrets.token_hex(4)}.csv"
        about = (lims_id, result.id, result.sample_id)
        if tasks:
            retracts = any(task.action == "retract" for task in tasks)
            name = f"{ATTENTION}/{tasks[0].action}-{stem}"
            files.append(_File("retraction" if retracts else "notice", name, _notice(tasks), *about))
        if entry and entry.cells:
            content = lims_csv.render(self._mapping, [entry]).decode()
            files.append(_File("result", f"result-{stem}", content, *about, json.dumps(entry.cells)))
        return files

    def _history(self, condition: ColumnElement[bool]) -> list[_File]:
        """Since the last restore, oldest first."""
        own = _files.c.reader == self._reader
        restore = select(func.max(_files.c.id)).where(own, _files.c.sample_id.is_(None))
        with self._store.read() as connection:
            query = select(*(_files.c[field.name] for field in fields(_File))).where(condition, own)
            query = query.where(_files.c.id > (connection.scalar(restore) or 0)).order_by(_files.c.id)
            return [_File(*row) for row in connection.execute(query)]

    def _unrecorded(self, reader: readers.Reader, sample_id: int) -> list[_File]:
        """What a release that kept no record has written for this sample, as far as the feed shows."""
        feed, results = schema.feed, schema.results
        query = select(func.max(results.c.id)).join_from(feed, results).where(results.c.sample_id == sample_id)
        query = query.where(feed.c.id <= (reader.unrecorded_until or 0), feed.c.status == self._mapping.status)
        with self._store.read() as connection:
            result_id = connection.scalar(query) if reader.unrecorded_until else None
        if result_id is None or not lims_csv.concerns(self._mapping, result := get_result(self._store, result_id)):
            return []
        cells = lims_csv.entry_for(self._store, self._mapping, result, alone_in_file=True).cells
        name = f"result-{result.id:07}-{_fit_for_a_name(lims_id_of(result))}.csv"
        return [_File("result", name, "", lims_id_of(result), result.id, sample_id, json.dumps(cells))]


def _retraction(given: _File, current: Result, entry: MappedResult | None) -> list[_Task]:
    if current.id != given.result_id:
        reason = f"it is replaced by result {current.id}, which is {current.status.replace('_', ' ')}: {current.reason}"
    elif entry:
        reason = "the mapping has changed"
    else:
        reason = "it is no longer approved" if current.status == "reportable" else f"it is {current.status}"
    values = {name: text for name, text in json.loads(given.cells).items() if text} or {"": ""}
    about = (str(given.result_id), given.name, reason)
    return [_Task("retract", given.lims_id, name, text, *about) for name, text in values.items()]


def _held_back(entry: MappedResult) -> list[_Task]:
    return [_task("check", entry, name, entry.amounts[name].reported, why) for name, why in entry.held_back.items()]


def _task(action: Literal["enter", "check"], entry: MappedResult, component: str, value: str, reason: str) -> _Task:
    return _Task(action, lims_id_of(entry.result), component, value, str(entry.result.id), reason=reason)


def _notice(tasks: Sequence[_Task]) -> str:
    """With a byte-order mark, since a person opens it in a spreadsheet."""
    stream = io.StringIO()
    lines = ([spreadsheet_safe(text) for text in astuple(task)] for task in tasks)
    csv.writer(stream).writerows([[field.name for field in fields(_Task)], *lines])
    return "\ufeff" + stream.getvalue()


def _fit_for_a_name(lims_id: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", lims_id)[:60]
