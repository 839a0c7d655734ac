"""Sequences: one row for each sample, from delimited text, a workbook or a page's grid."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from cds.errors import InputError, TooLargeError
from cds.formats import limits
from cds.formats.archives import ZIP_MAGIC, is_workbook, zip_members
from cds.formats.atomic import atomic_write
from cds.formats.dates import day_comes_first, parse_datetime
from cds.formats.numbers import Mark, parse_number, shortened
from cds.formats.sequence_columns import Column, fixed_column, header_score, resolve_columns
from cds.formats.table import DELIMITERS, Line, csv_bytes, split_lines, table_mark, tidy_cells, unguarded
from cds.formats.text import decode_leniently, looks_binary, read_text
from cds.sequence import Row
from methods.samples import Sample

if TYPE_CHECKING:
    from methods import Method

_HEAD_LINES = 50
_MAX_INJECTIONS = 100
_NOT_GIVEN = {"-", "–", "—", "n/a", "na"}


def read_sequence(
    path: str | os.PathLike[str], method: "Method", defaults: Mapping[str, str] | None = None
) -> list[Row]:
    """`defaults` are cells, by column, for the rows that leave them empty."""
    path = Path(path)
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
    body = [(number, list(map(unguarded, cells))) for number, cells in body if cells != labels]
    return _rows(labels, body, method, source, path.parent, delimiter, defaults or {})


def rows_from_cells(
    cells: Sequence[Mapping[str, str]],
    method: "Method",
    source: str,
    folder: Path | None = None,
    defaults: Mapping[str, str] | None = None,
) -> list[Row]:
    """Rows are numbered from 1. Without a `folder`, file names stay as written and the disk is not touched."""
    labels = _labels(cells)
    lines = [(number, tidy_cells(row.get(label, "") for label in labels)) for number, row in enumerate(cells, 1)]
    return _rows(labels, [line for line in lines if line[1]], method, source, folder, "\t", defaults or {})


def is_sequence(path: str | os.PathLike[str]) -> bool:
    """Whether the file is a table of samples rather than a trace. False for what cannot be read at all."""
    path = Path(path)
    with suppress(InputError):
        head = limits.read_bytes(path, count=65_536)
        if head.startswith(ZIP_MAGIC):
            return _workbook_table(path) is not None
        text = decode_leniently(head)
        return not looks_binary(text) and not text.lstrip().startswith(("[", "{")) and _text_header(text) is not None
    return False


def write_sequence(path: str | os.PathLike[str], cells: Sequence[Mapping[str, str]]) -> None:
    """A workbook if the name ends in .xlsx, otherwise CSV."""
    labels = _labels(cells)
    rows = [labels, *([row.get(label, "") for label in labels] for row in cells)]
    with atomic_write(path) as file:
        if Path(path).suffix.lower() == ".xlsx":
            from cds.formats.workbook import write_sheets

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
        source, lines = _workbook_table(path) or (source, None)
    elif header := _text_header(text := read_text(path)):
        delimiter, number = header
        lines = split_lines(text.split("\n", number - 1)[-1], delimiter, source, number)
    if lines is None:
        raise InputError(f"{source}: is not a sequence: no header row has the columns name, type, vial or file")
    return source, delimiter, list(islice(lines, limits.MAX_SEQUENCE_ROWS + 2))


def _workbook_table(path: Path) -> tuple[str, Iterator[Line]] | None:
    from cds.formats.workbook import read_sheets

    if is_workbook(zip_members(path)):
        for sheet in read_sheets(path, show_lost_formulas=True):
            lines = iter(sheet.lines)
            head = list(islice(lines, _HEAD_LINES))
            if header := _header(head):
                return sheet.source, (line for part in (head, lines) for line in part if line[0] >= header[0])
    return None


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
    best = max(named, key=lambda line: header_score(line[1]), default=None)
    # One such word alone is a header only at the top of a table with words in it, not in an instrument's preamble.
    if best and header_score(best[1]) < 2:
        below = [cells[0] for number, cells in head if number > best[0]]
        numbers = sum(re.fullmatch(r"[-+]?\d*[.,]\d+|0", cell) is not None for cell in below)
        if numbers or any(len(cells) > 1 for number, cells in head if number < best[0]):
            return None
    return best


@dataclass
class _Reader:
    """Reads one table's rows by the conventions that its cells prove."""

    method: "Method"
    folder: Path | None
    mark: Mark | None
    day_first: bool | None

    def row(self, cells: Mapping[Column, tuple[str, str]], place: str) -> Row:
        """`cells` gives each filled column's label and text."""
        problems = []
        read: dict[str, dict[str, float | str]] = {"input": {}, "amount": {}, "true": {}, "injections": {}}
        for column, (label, text) in cells.items():
            if column.kind in read and text.lower() not in _NOT_GIVEN:
                try:
                    read[column.kind][column.name] = self.value(column, text)
                except ValueError as error:
                    problems.append(f"{place}, column {label}: {error}")
        fixed = {column.kind: text for column, (_, text) in cells.items()}
        files = self._files(fixed.get("file", ""))
        injections = int(read["injections"].get("", min(len(files), _MAX_INJECTIONS) or 1))
        if files and injections != len(files):
            problems.append(f"{place}: injections is {injections}, but {len(files)} files are named; part them with ;")
        name = fixed.get("name") or (Path(files[0]).stem if files else "")
        if not name:
            problems.append(f"{place}, column name: is empty")
        sample = Sample(
            name=name or place,
            type=self._type(fixed.get("type", "sample")),
            injections=injections,
            inputs=read["input"],
            amounts={component: float(value) for component, value in read["amount"].items()},
            place=place,
        )
        return Row(
            sample=sample,
            vial=re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", fixed["vial"]) if "vial" in fixed else None,
            files=files,
            lims_id=fixed.get("lims_id"),
            truth={component: float(value) for component, value in read["true"].items()},
            problems=tuple(problems),
        )

    def value(self, column: Column, text: str) -> float | str:
        if column.kind == "input":
            entry = next(entry for entry in self.method.inputs if entry.name == column.name)
            if entry.kind == "text":
                return text
            if entry.kind == "datetime":
                return parse_datetime(text, self.day_first).isoformat()
            unit = "%" if "%" in entry.unit else entry.unit
            return parse_number(text.removesuffix(unit), self.mark)
        value = parse_number(text, self.mark)
        if column.kind == "injections" and not (value.is_integer() and 1 <= value <= _MAX_INJECTIONS):
            raise ValueError(f"{shortened(text)!r} is not a whole number from 1 to {_MAX_INJECTIONS}")
        if value < 0:
            raise ValueError(f"{shortened(text)!r} is below zero")
        return value

    def _type(self, text: str) -> str:
        key = re.sub(r"[\s_-]+", "", text.lower())
        return next((known for known in self.method.sample_types if re.sub(r"[\s_-]+", "", known) == key), text.lower())

    def _files(self, text: str) -> tuple[str, ...]:
        names = [name.strip().strip('"') for name in re.split(r"[;|\n]", text) if name.strip()]
        if self.folder is None:
            return tuple(names)
        # A sequence written on Windows must work elsewhere, and some instruments put a semicolon in their file names.
        whole, *parts = (self.folder / name.replace("\\", "/") for name in (text, *names))
        return (str(whole),) if len(parts) > 1 and os.path.lexists(whole) else tuple(map(str, parts))


def _rows(
    labels: Sequence[str],
    lines: Sequence[Line],
    method: "Method",
    source: str,
    folder: Path | None,
    delimiter: str,
    defaults: Mapping[str, str],
) -> list[Row]:
    if len(lines) > limits.MAX_SEQUENCE_ROWS:
        raise TooLargeError(f"{source}: has more rows than the limit of {limits.MAX_SEQUENCE_ROWS:,}")
    columns = resolve_columns(labels, method, source)
    if not lines:
        raise InputError(f"{source}: has no rows of samples")
    filled = [
        {column: (label, cell) for column, label, cell in zip(columns, labels, cells, strict=False) if cell}
        for _, cells in lines
    ]
    values = [text for row in filled for column, (_, text) in row.items() if column.name]
    reader = _Reader(method, folder, table_mark(values, delimiter), day_comes_first(values))
    given = _defaults(defaults, method)
    return [reader.row(given | row, f"{source}, row {line[0]}") for line, row in zip(lines, filled, strict=True)]


def _defaults(defaults: Mapping[str, str], method: "Method") -> dict[Column, tuple[str, str]]:
    """They were typed apart from the table, so its decimal mark and order of dates must not bear on them."""
    reader = _Reader(method, None, table_mark(defaults.values(), ","), None)
    cells = {}
    for column, (label, text) in zip(resolve_columns(list(defaults), method, "--set"), defaults.items(), strict=True):
        try:
            value = reader.value(column, text) if column.name else text
        except ValueError as error:
            raise InputError(f"--set {label}: {error}") from None
        cells[column] = (label, value if isinstance(value, str) else f"{value:.17e}")
    return cells
