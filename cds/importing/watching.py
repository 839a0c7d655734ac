"""Watching folders that another system exports into. It polls, since change events are lost on network shares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cds.errors import StoreUnavailableError
from cds.importing.finding import Stamp, find_runs, stamp
from cds.importing.importer import Importer, ImportOutcome


@dataclass
class _Seen:
    stamp: Stamp
    since_s: float
    done: bool = False
    said: str = ""


class Watcher:
    """A run is taken once it has not changed for `settle_s`, and looked at again only if it changes after that."""

    def __init__(self, importer: Importer, folders: Sequence[Path], settle_s: float) -> None:
        self._importer, self._folders, self._settle_s = importer, folders, settle_s
        self._seen: dict[Path, _Seen] = {}

    def poll(self, now_s: float) -> Iterator[ImportOutcome]:
        """`now_s` is from a monotonic clock: the files' own times may come from another PC's."""
        stamps = {path: stamp(path) for folder in self._folders for path in find_runs(folder)}
        self._seen = {
            path: seen if (seen := self._seen.get(path)) and seen.stamp == current else _Seen(current, now_s)
            for path, current in stamps.items()
        }
        for path, seen in self._seen.items():
            # Taking the runs before it may have been slow, so look once more.
            if seen.done or now_s - seen.since_s < self._settle_s or stamp(path) != seen.stamp:
                continue
            try:
                outcome = self._importer.take(path, named=False)
            except StoreUnavailableError as error:
                outcome = ImportOutcome(path, "failed", f"{path}: will be tried again: {error}", passing=True)
            seen.done, seen.since_s = not outcome.passing, now_s
            if outcome.message != seen.said:
                seen.said = outcome.message
                yield outcome
