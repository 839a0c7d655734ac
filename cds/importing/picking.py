"""Telling the runs from their side files, among files and folders that a user picked or dropped together."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from cds.formats import read
from cds.importing.finding import find_runs, is_run_folder

# By the ending of a run's file: what its program writes beside it. The readers look for the peak tables themselves.
_SIDE_FILES = {
    ".ch": re.compile(r"(report\d*|acq|sample|runstart)\.\w+|.*\.(xml|m?acaml|log|reg|mth|mac|bin|ini|b|s|uv|ms|pdf)"),
    ".dx": re.compile(r".*\.(rx|acaml|amx|pmx|sqx|smx|mfx|scml)"),
    ".asc": re.compile(r".*\.(res|chr|thu|log|con)"),
}


def runs_among(entries: Sequence[Path]) -> list[Path]:
    """The runs and sequence sheets, also those inside folders."""
    found = [path for entry in entries for path in _opened(entry)]
    endings = defaultdict(set)
    for path in found:
        endings[path.parent].add(".ch" if path.is_dir() else path.suffix.lower())
    return [path for path in found if not any(_is_side_file(path, ending) for ending in endings[path.parent])]


def channels_joined(runs: Sequence[Path]) -> list[Path]:
    """A file picker cannot choose a `.D` folder, only the files in it. Those of one injection become a folder again.

    The files are moved, so they must be scratch copies.
    """
    by_injection = defaultdict(list)
    for path in filter(_is_channel, runs):
        by_injection[path.parent, _injection_of(path) or path].append(path)
    joined = list(runs)
    for first, *others in by_injection.values():
        folder = first.with_suffix(".D")
        if others and not folder.exists():
            moved = [first, *others, *(path for path in first.parent.iterdir() if _is_side_file(path, ".ch"))]
            folder.mkdir()
            for path in moved:
                path.rename(folder / path.name)
            joined = [folder if path == first else path for path in joined if path not in others]
    return joined


def _opened(entry: Path) -> Iterator[Path]:
    if (
        entry.is_file()
        or is_run_folder(entry)
        or len(set(map(_injection_of, filter(_is_channel, entry.iterdir())))) == 1
    ):
        yield entry
    else:
        yield from find_runs(entry)


def _is_side_file(path: Path, ending: str) -> bool:
    return ending in _SIDE_FILES and _SIDE_FILES[ending].fullmatch(path.name.lower()) is not None and path.is_file()


def _is_channel(path: Path) -> bool:
    return path.suffix.lower() == ".ch" and path.is_file()


def _injection_of(channel: Path) -> tuple[str | None, datetime] | None:
    trace = read(channel)[0]
    return (trace.sample_name, trace.injected_at) if trace.injected_at else None
