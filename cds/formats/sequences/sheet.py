"""Sequences: one row for each sample, from delimited text, a workbook or a page's grid."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from cds.errors import InputError
from cds.formats import limits
from cds.formats.archives import ZIP_MAGIC, is_workbook, zip_members
from cds.formats.atomic import atomic_write
from cds.formats.detection import vendor_text_reader
from cds.formats.sequences.cells import typed_rows
from cds.formats.sequences.columns import fixed_column, header_score
from cds.formats.tables.table import DELIMITERS, Line, Sheet, csv_bytes, split_lines, tidy_cells, unguarded
from cds.formats.tables.trace_layout import names_time
from cds.formats.text.decoding import decode_leniently, looks_binary, read_text
from cds.formats.text.numbers import is_number
from cds.sequence import Row

if TYPE_CHECKING:
    from methods import Method

_HEAD_LINES = 50
_log = logging.getLogger(__name__)  # with no handler, as in a command, a warning goes to standard error


def read_sequence(
    path: str | os.PathLike[str],
    method: "Method",
    defaults: Mapping[str, str] | None = None,
    *,
    resolve: bool = True,
    notify: Callable[[str], None] = _log.warning,
) -> list[Row]:
    """`defaults` are cells, by column, for the rows that leave them empty. `notify` is told of what was ignored.

    Without `resolve`, as for an upload, the `file` cells stay names and the disk is not asked about them.
    """
    path = Path(path)
    source, delimiter, labels, body = read_table(path)
    folder = path.parent if resolve else None
    return typed_rows(labels, body, method, source, folder, delimiter, defaults or {}, notify)


def read_table(path: Path) -> tuple[str, str, list[str], list[Line]]:
    """Where the table is, its delimiter, its header and its rows, whatever the method."""
    source, delimiter, lines = _open(path)
    (_, labels), *body = lines
    for number, cells in body:
        if any(cell and (index >= len(labels) or not labels[index]) for index, cell in enumerate(cells) if index):
            raise InputError(
                f"{source}, row {number}: has a cell under no header. Is a comma in a name or a number "
                "the same as the column separator? Then put that cell in quotation marks."
            )
        if any("\n" in cell and cell.count(delimiter) >= max(len(labels) - 1, 1) for cell in cells):
            raise InputError(f"{source}, row {number}: a quotation mark is not closed")
    return source, delimiter, labels, [line for line in body if line[1] != labels]


def rows_from_cells(
    cells: Sequence[Mapping[str, str]],
    method: "Method",
    source: str,
    folder: Path | None = None,
    defaults: Mapping[str, str] | None = None,
    notify: Callable[[str], None] = _log.warning,
) -> list[Row]:
    """Rows are numbered from 1. Without a `folder`, file names stay as written and the disk is not touched."""
    labels = _labels(cells)
    lines = [(number, tidy_cells(row.get(label, "") for label in labels)) for number, row in enumerate(cells, 1)]
    filled = [line for line in lines if line[1]]
    return typed_rows(labels, filled, method, source, folder, "\t", defaults or {}, notify)


def is_sequence(path: str | os.PathLike[str]) -> bool:
    """Whether the file is a table of samples rather than a trace. False for what cannot be read at all."""
    path = Path(path)
    with suppress(InputError):
        head = limits.read_bytes(path, count=65_536)
        if head.startswith(ZIP_MAGIC):
            return _workbook_table(path) is not None
        text = decode_leniently(head)
        other = looks_binary(text) or text.lstrip().startswith("[") or vendor_text_reader(text)
        return not other and _text_header(text) is not None
    return False


def write_sequence(path: str | os.PathLike[str], cells: Sequence[Mapping[str, str]]) -> None:
    """A workbook if the name ends in .xlsx, otherwise CSV."""
    labels = _labels(cells)
    rows = [labels, *([row.get(label, "") for label in labels] for row in cells)]
    with atomic_write(path) as file:
        if Path(path).suffix.lower() == ".xlsx":
            from cds.formats.tables.workbook import write_sheets

            write_sheets(file, {"Sequence": rows})
        else:
            file.write(csv_bytes(rows))


def _labels(cells: Sequence[Mapping[str, str]]) -> list[str]:
    return list(dict.fromkeys(label for row in cells for label in row))


def _open(path: Path) -> tuple[str, str, list[Line]]:
    """Where the table is, its delimiter, and its lines from the header on."""
    source, delimiter = str(path), "\t"
    lines: Iterable[Line] | None = None
    if limits.read_bytes(path, limits.MAX_DOCUMENT_BYTES, count=4) == ZIP_MAGIC:
        source, lines = _workbook_table(path, refuse_hidden=True) or (source, None)
    elif header := _text_header(text := read_text(path)):
        delimiter, number = header
        guarded = split_lines(text.split("\n", number - 1)[-1], delimiter, source, number)
        lines = ((number, list(map(unguarded, cells))) for number, cells in guarded)
    if lines is None:
        raise InputError(f"{source}: is not a sequence: no header row has the columns name, type, vial or file")
    return source, delimiter, list(islice(lines, limits.MAX_SEQUENCE_ROWS + 2))


def _workbook_table(path: Path, *, refuse_hidden: bool = False) -> tuple[str, Iterator[Line]] | None:
    from cds.formats.tables.workbook import read_sheets

    if is_workbook(zip_members(path)):
        for sheet in read_sheets(path, show_lost_formulas=True):
            lines = iter(sheet.lines)
            head = list(islice(lines, _HEAD_LINES))
            if header := _header(head):
                table = (line for part in (head, lines) for line in part if line[0] >= header[0])
                return sheet.source, _all_shown(table, sheet) if refuse_hidden else table
    return None


def _all_shown(lines: Iterable[Line], sheet: Sheet) -> Iterator[Line]:
    """A row that is hidden or filtered out may be meant to be left out, or only be out of the way."""
    hidden = sheet.hidden_rows()
    for line in lines:
        if line[0] in hidden:
            raise InputError(
                f"{sheet.source}, row {line[0]}: is hidden. Show all rows, and delete those that are not wanted."
            )
        yield line


def _text_header(text: str) -> tuple[str, int] | None:
    """The delimiter and the header's line number."""
    head = list(enumerate(text[:200_000].split("\n")[:_HEAD_LINES], 1))
    found = [
        (header_score(header[1]), len(header[1]), delimiter == ",", delimiter, header[0])
        for delimiter in DELIMITERS[:-1]
        if (header := _header([row for n, line in head for row in split_lines(line[:50_000], delimiter, "", n)]))
    ]
    return max(found)[-2:] if found else None


def _header(head: list[Line]) -> Line | None:
    """The first of the rows that have most of a sequence's columns."""
    named = [line for line in head if {"name", "file", "vial"} & set(map(fixed_column, line[1]))]
    for (_, labels), (_, cells) in pairwise(head):
        if (
            names_time(labels)
            and not any(map(is_number, labels))
            and sum(map(is_number, cells[:2])) == 2
            and not header_score(labels)
        ):
            return None  # a trace, with such words in its preamble
    best = max(named, key=lambda line: header_score(line[1]), default=None)
    # One such word alone is a header only at the top of a table with words in it, not in an instrument's preamble.
    if best and header_score(best[1]) < 2:
        below = [cells[0] for number, cells in head if number > best[0]]
        numbers = sum(re.fullmatch(r"[-+]?\d*[.,]\d+|0", cell) is not None for cell in below)
        if numbers or any(len(cells) > 1 for number, cells in head if number < best[0]):
            return None
    return best
