"""Reading files that came over the network: they are laid out in a scratch folder, and nothing outside it is read."""

import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from cds.errors import InputError
from cds.formats.errors import NoTraceError
from cds.formats.method_files import LoadedMethod
from cds.formats.sequences.sheet import is_sequence, read_sequence
from cds.formats.sequences.spellings import DATA_SUFFIXES
from cds.importing.picking import channels_joined, runs_among
from cds.processing.files import FileRow, file_as_row, read_rows
from cds.sequence import Row

# What Windows or any other system would take for something else than a plain name.
_UNFIT = re.compile(
    r'[<>:"|?*\x00-\x1f]|[. ]$|^(?=(con|prn|aux|nul|com.|lpt.|conin\$|conout\$) *(\.|$))', re.IGNORECASE
)
_DEEPEST = 8


@dataclass(frozen=True)
class Uploaded:
    rows: list[FileRow]
    has_table: bool


def sequence_name(rows: Sequence[Row]) -> str:
    """For a sequence that was given none."""
    return rows[0].sample.name[:180] + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")


def read_upload(
    files: Sequence[tuple[str, BinaryIO]],
    loaded: LoadedMethod | None,
    labels: Mapping[str, str],
    *,
    channel: str | None = None,
    time_unit: str | None = None,
    notify: Callable[[str], None] = lambda note: None,
) -> Uploaded:
    """One sample for each run, unless a sequence table is among the files: then that says what each is.

    `labels` may give a lone sample its `name` and `lims_id`. `notify` is told of what was ignored.
    """
    with tempfile.TemporaryDirectory(prefix="cds-upload-") as scratch:
        folder = Path(scratch)

        def tell(note: str) -> None:
            notify(_without(folder, note))

        try:
            entries = list(dict.fromkeys(_lay_out(folder, name, content) for name, content in files))
            runs = runs_among(entries)
            tables = _tables(runs, entries)
            if not tables:
                read = partial(file_as_row, loaded=loaded, channel=channel, time_unit=time_unit)
                found = _each_as_row(channels_joined(runs), folder, read, tell)
            elif loaded is None or len(tables) > 1:
                raise InputError(f"{tables[-1]}: an upload takes one sequence table, and needs a method with it")
            else:
                rows = read_sequence(tables[0], loaded.method, loaded.inputs, resolve=False, notify=tell)
                rows = _confined(rows, tables[0], [*entries, *runs], required=set(entries) & set(runs))
                found = read_rows(rows, loaded.method, channel=channel, time_unit=time_unit)
            if labels and (tables or len(found) > 1):
                raise InputError(f"{' and '.join(labels)}: only for one sample; for several, add a sequence table")
        except InputError as error:
            raise type(error)(_without(folder, str(error))) from None
        return Uploaded([FileRow(_as_sent(each.row, folder, labels), each.injections) for each in found], bool(tables))


def _tables(runs: Sequence[Path], entries: Sequence[Path]) -> list[Path]:
    """Those that were sent by themselves, or else those in the folders."""
    tables = [path for path in runs if path.is_file() and is_sequence(path)]
    return [path for path in tables if path in entries] or tables


def _each_as_row(
    runs: Sequence[Path], folder: Path, read: Callable[[Path], FileRow], tell: Callable[[str], None]
) -> list[FileRow]:
    """A folder may hold other things than runs. A file that was sent by itself must be one."""
    found = []
    for path in runs:
        try:
            found.append(read(path))
        except NoTraceError:
            if path.parent == folder:
                raise
            tell(f"{path}: is no chromatogram, and was left out")
    if not found:
        raise InputError("there is no chromatogram among the files")
    return found


def _lay_out(folder: Path, name: str, content: BinaryIO) -> Path:
    """Gives the entry at the top: the file, or for `run.D/FID1A.ch` its folder."""
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    if not 0 < len(parts) <= _DEEPEST or ".." in parts:
        raise InputError(f"{name!r} is no name for an uploaded file: give one such as run.cdf or run.D/FID1A.ch")
    parts = [_UNFIT.sub("_", part) for part in parts]
    target = folder.joinpath(*parts)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = target.open("xb")
    except (OSError, ValueError) as error:
        cause = "it was sent twice" if isinstance(error, FileExistsError) else "its name cannot be used"
        raise InputError(f"{name[:200]}: {cause}") from None
    with file:
        shutil.copyfileobj(content, file)
    return folder / parts[0]


def _confined(rows: Sequence[Row], table: Path, entries: Sequence[Path], required: set[Path]) -> list[Row]:
    """A table's `file` cells are matched by name with what was sent, wherever they pointed on the sender's disk."""
    sent = defaultdict(set)
    for entry in set(entries) - {table}:
        sent[entry.name].add(entry)
        if entry.suffix in DATA_SUFFIXES:
            sent[entry.stem].add(entry)
    unused, confined = required - {table}, []
    for row in rows:
        paths = []
        for file in map(PureWindowsPath, row.files):  # which takes either kind of slash
            parts = [_UNFIT.sub("_", part) for part in file.parts]
            top = next((n for n in reversed(range(len(parts))) if len(sent.get(parts[n], ())) == 1), None)
            if top is None:
                cause = "is among the uploaded files twice" if file.name in sent else "is not among the uploaded files"
                raise InputError(f"{row.sample.place}: {file.name} {cause}")
            [entry] = sent[parts[top]]
            unused.discard(entry)
            paths.append(str(entry.joinpath(*parts[top + 1 :])))
        confined.append(row.model_copy(update={"files": tuple(paths)}))
    if unused:
        raise InputError(f"{table}: no row names {', '.join(sorted(path.name for path in unused))}")
    return confined


def _as_sent(row: Row, folder: Path, labels: Mapping[str, str]) -> Row:
    name, place = labels.get("name", row.sample.name), _without(folder, row.sample.place)
    changes = {
        "sample": row.sample.model_copy(update={"name": name, "place": place}),
        "files": tuple(_without(folder, file) for file in row.files),
        "problems": tuple(_without(folder, problem) for problem in row.problems),
        "lims_id": labels.get("lims_id", row.lims_id),
    }
    return row.model_copy(update=changes)


def _without(folder: Path, text: str) -> str:
    return re.sub(re.escape(str(folder)) + r"[/\\]?", "", text)
