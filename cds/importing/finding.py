"""The runs in a folder, and whether one has changed."""

from collections.abc import Iterator
from pathlib import Path

Stamp = tuple[tuple[str, int, int], ...]

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", ".lock")


def find_runs(folder: Path) -> Iterator[Path]:
    """Its files and `.D` folders at any depth, in order of name, without hidden or half-copied ones."""
    if is_run_folder(folder):
        yield folder
        return
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        yield folder  # reading it fails too, and so the user hears why
        return
    for entry in entries:
        if entry.name.startswith((".", "~")) or entry.name.lower().endswith(_UNFINISHED):
            continue
        if not entry.is_dir():
            yield entry
        elif is_run_folder(entry) or not entry.is_symlink():  # a link could lead round in a circle
            yield from find_runs(entry)


def is_run_folder(path: Path) -> bool:
    return path.absolute().suffix.lower() == ".d"


def stamp(path: Path) -> Stamp:
    """Differs once anything has been written to the file or into the folder. Empty if it is gone."""
    try:
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        return tuple((file.name, (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files)
    except OSError:
        return ()
