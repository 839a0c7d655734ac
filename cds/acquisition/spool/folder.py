"""A sequence's folder on this PC's disk. Everything goes here first, and leaves only when the store has it.

`spool/<sequence uid>/` holds `store.txt` (which store it is for), `journal.jsonl`, one `.run` file for each injection,
a `reserve` that is given up when the disk is full, and `outcome.json`, which is overwritten in place if even that is
not enough. Whoever works on it holds `spool/<sequence uid>.lock`.
"""

import errno
import os
import shutil
import threading
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout
from pydantic import ValidationError

from cds.acquisition.spool.journal import LINE, Delivered, Entry, Opened, SequenceMarked, SequencePlan
from cds.acquisition.spool.run_file import write_all
from cds.errors import CdsError, ConflictError
from cds.home import home

RESERVE_BYTES = 4 * 2**20
_ADDRESS, _JOURNAL, _RESERVE, _OUTCOME = "store.txt", "journal.jsonl", "reserve", "outcome.json"
_OUTCOME_BYTES, _OUTCOME_ERROR_CHARACTERS = 16384, 2500  # a character takes at most six bytes in JSON


class DamagedSpoolError(CdsError):
    """The journal cannot be read. The folder is left as it is."""


class SpoolInUseError(ConflictError):
    """The sequence has a spool already."""


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def spool_root() -> Path:
    return home() / "spool"


def spool_folders() -> list[Path]:
    """Oldest first."""
    found = []
    for path in spool_root().glob("*/"):
        with suppress(OSError):  # its owner may have just removed it
            found.append((path.stat().st_mtime, path))
    return [path for _, path in sorted(found) if path.is_dir()]


def address_of(folder: Path) -> str | None:
    try:
        return (folder / _ADDRESS).read_text(encoding="utf-8-sig", errors="replace").strip() or None
    except FileNotFoundError:
        return None


def find_run_file(uid: str) -> Path | None:
    return next((path for folder in spool_folders() if (path := folder / f"{uid}.run").is_file()), None)


def _take_lock(folder: Path, wait_s: float) -> FileLock | None:
    lock = FileLock(folder.with_name(f"{folder.name}.lock"), thread_local=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        return None
    return lock


class Spool:
    """The runner appends entries, and the store sync marks them as delivered."""

    def __init__(self, folder: Path, lock: FileLock, *, durable: bool) -> None:
        self.folder = folder
        self.durable = durable
        self.entries: list[Entry] = []
        self.delivered = 0
        self.plan = SequencePlan()
        self._lock = lock
        self._mutex = threading.Lock()
        self._size = 0  # of the journal's whole lines
        self._unwritten = b""

    @classmethod
    def create(cls, opened: Opened, address: str, *, durable: bool) -> Self:
        """Without `durable` nothing is forced onto the disk: that is for a simulation that takes no time."""
        folder = spool_root() / opened.uid
        try:
            home().mkdir(mode=0o700, parents=True, exist_ok=True)
            spool_root().mkdir(exist_ok=True)
            lock = _take_lock(folder, wait_s=5)  # a recovery may be at it
            if lock is None or (folder / _JOURNAL).exists():
                if lock:
                    lock.release()
                raise SpoolInUseError(f"{opened.name} is being run, or its last run is still being stored")
            spool = cls(folder, lock, durable=durable)
            try:
                spool._begin(opened, address)
            except BaseException:
                spool.remove()
                raise
        except OSError as error:
            raise CdsError(f"nothing was injected: cannot write to {spool_root()}: {error.strerror or error}") from None
        return spool

    @classmethod
    def take_over(cls, folder: Path) -> Self | None:
        """A spool whose process has gone. None while one holds it, and for one with nothing in it, which is removed."""
        if (lock := _take_lock(folder, wait_s=0)) is None:
            return None
        spool = cls(folder, lock, durable=True)
        try:
            spool._load()
        except BaseException:
            spool.release()
            raise
        if not spool.entries:
            spool.remove()
            return None
        return spool

    @property
    def opened(self) -> Opened:
        first = self.entries[0]
        assert isinstance(first, Opened)
        return first

    def run_path(self, uid: str) -> Path:
        return self.folder / f"{uid}.run"

    def append(self, entry: Entry) -> None:
        """If the disk refuses, this raises; the entry still counts, is delivered, and is written with the next one."""
        with self._mutex:
            self.plan.follow(entry)
            self.entries.append(entry)
            self._write(entry, sync=self.durable)

    def append_if_possible(self, entry: Entry) -> None:
        """For shutting down, which a full disk must not stop."""
        with suppress(OSError):
            self.append(entry)

    def end(self, outcome: SequenceMarked) -> None:
        """If the journal cannot grow, the outcome goes where room is already allotted, lest it look like a crash."""
        try:
            self.append(outcome)
        except OSError:
            short = outcome.model_copy(update={"error": outcome.error[:_OUTCOME_ERROR_CHARACTERS]})
            self._overwrite_outcome(short.model_dump_json().encode())

    def unwritten_outcome(self) -> SequenceMarked | None:
        """What `end` could not write to the journal."""
        try:
            return SequenceMarked.model_validate_json((self.folder / _OUTCOME).read_bytes())
        except (OSError, ValidationError):
            return None

    def mark_delivered(self) -> None:
        """A mark that is lost costs only a repeated delivery."""
        with self._mutex, suppress(OSError):
            self.delivered += 1
            self._write(Delivered(count=self.delivered), sync=False)

    def keep_reserve(self) -> None:
        """At the start of each attempt. Raises only if the disk has no room for it."""
        self._overwrite_outcome(b"")
        try:
            if self.durable:
                with FileIO(self.folder / _RESERVE, "w") as file:
                    write_all(file, os.urandom(RESERVE_BYTES))  # zeros would take no room on a compressed disk
        except OSError as error:
            self.free_reserve()
            if is_disk_full(error):
                raise

    def free_reserve(self) -> None:
        with suppress(OSError):
            (self.folder / _RESERVE).unlink()

    def release(self) -> None:
        self._lock.release()

    def remove(self) -> None:
        """Windows cannot delete a file that someone is reading: what stays is removed by a later recovery."""
        with suppress(OSError):
            for path in (*self.folder.glob("*.run"), self.folder / _JOURNAL):
                path.unlink()
            shutil.rmtree(self.folder)
        with suppress(OSError):
            self.folder.rmdir()
        with suppress(OSError):  # while it is held, so that nobody takes a lock that is about to vanish
            Path(self._lock.lock_file).unlink()
        self.release()

    def _begin(self, opened: Opened, address: str) -> None:
        self.folder.mkdir(exist_ok=True)
        (self.folder / _JOURNAL).touch()
        with FileIO(self.folder / _ADDRESS, "w") as file:
            write_all(file, f"{address}\n".encode())
            if self.durable:
                os.fsync(file.fileno())
        with FileIO(self.folder / _OUTCOME, "w") as file:
            write_all(file, b" " * _OUTCOME_BYTES)
        self.append(opened)

    def _overwrite_outcome(self, text: bytes) -> None:
        with suppress(OSError), FileIO(self.folder / _OUTCOME, "r+") as file:
            file.write(text.ljust(_OUTCOME_BYTES))
            os.fsync(file.fileno())

    def _write(self, line: Entry | Delivered, *, sync: bool) -> None:
        self._unwritten += line.model_dump_json().encode() + b"\n"
        with FileIO(self.folder / _JOURNAL, "r+") as file:
            file.truncate(file.seek(self._size))  # a torn line
            write_all(file, self._unwritten)
            if sync:
                os.fsync(file.fileno())
        self._size += len(self._unwritten)
        self._unwritten = b""

    def _load(self) -> None:
        path = self.folder / _JOURNAL
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        for number, text in enumerate(lines, 1):
            try:
                line = LINE.validate_json(text)
                if (number == 1) != isinstance(line, Opened):
                    raise KeyError(line.kind)
                if isinstance(line, Delivered):
                    self.delivered = min(line.count, len(self.entries))
                else:
                    self.plan.follow(line)
                    self.entries.append(line)
            except (ValidationError, KeyError):
                if number == len(lines) and b"\x00" in text:  # a power cut can save a line's end before its start
                    break
                raise DamagedSpoolError(
                    f"{path}, line {number}: damaged, or written by a newer release. Its folder was left as it is"
                ) from None
            self._size += len(text) + 1
        if not self.entries and any(self.folder.glob("*.run")):
            raise DamagedSpoolError(f"{path}: missing or empty. Its folder was left as it is")
