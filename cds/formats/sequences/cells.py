"""The cells of a sequence as typed rows. A bad cell becomes a problem of its row, and the other rows go on."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from cds.errors import InputError, TooLargeError
from cds.formats import limits
from cds.formats.sequences.columns import Column, resolve_columns
from cds.formats.tables.table import Line, table_mark
from cds.formats.text.dates import day_comes_first, parse_datetime
from cds.formats.text.numbers import Mark, is_number, parse_number, shortened
from cds.sequence import Row
from methods.samples import Sample

if TYPE_CHECKING:
    from methods import Method

_MAX_INJECTIONS = 100
_FOOTER = re.compile(r"(total|totals|sum|summe|mean|average):?|\W+", re.IGNORECASE)
_NOT_GIVEN = {"-", "–", "—", "n/a", "na"}


@dataclass
class _Reader:
    """Reads one table's rows by the conventions that its cells prove."""

    method: "Method"
    folder: Path | None
    mark: Mark | None
    grouped: bool  # whether any cell proves that thousands are marked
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
            return self._number(text.removesuffix(unit) or text)
        value = self._number(text)
        if column.kind == "injections" and not (value.is_integer() and 1 <= value <= _MAX_INJECTIONS):
            raise ValueError(f"{shortened(text)!r} is not a whole number from 1 to {_MAX_INJECTIONS}")
        if value < 0:
            raise ValueError(f"{shortened(text)!r} is below zero")
        return value

    def _number(self, text: str) -> float:
        # People mix their marks: a 0.5 elsewhere is too little to make a typed 1,234 a thousand times larger.
        return parse_number(text, self.mark if self.grouped or (self.mark and self.mark in text) else None)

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


def typed_rows(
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
        {
            column: (label, cell if column.kind == "file" else normalize("NFC", cell).replace("\u00a0", " "))
            for column, label, cell in zip(columns, labels, cells, strict=False)
            if cell
        }
        for _, cells in lines
    ]
    if len(filled) > 1 and _is_footer(filled[-1], filled[-2]):
        filled.pop()
    values = [text for row in filled for column, (_, text) in row.items() if column.name]
    grouped = any(len(re.findall("[.,]", text)) > 1 and is_number(text) for text in values)
    reader = _Reader(method, folder, table_mark(values, delimiter), grouped, day_comes_first(values))
    given = _defaults(defaults, method)
    return [reader.row(given | row, f"{source}, row {line[0]}") for line, row in zip(lines, filled, strict=False)]


def _is_footer(row: Mapping[Column, tuple[str, str]], above: Mapping[Column, tuple[str, str]]) -> bool:
    """A line of totals, which lacks what makes the row above it a sample."""
    sources = {Column("file"), Column("type")} & set(above) or {Column("vial")}  # vial numbers get summed too
    first = next(iter(row.values()), ("", ""))[1]
    return bool(_FOOTER.fullmatch(first) and sources & set(above) and not sources & set(list(row)[1:]))


def _defaults(defaults: Mapping[str, str], method: "Method") -> dict[Column, tuple[str, str]]:
    """They were typed apart from the table, so its decimal mark and order of dates must not bear on them."""
    reader = _Reader(method, None, ".", False, None)
    cells = {}
    for column, (label, text) in zip(resolve_columns(list(defaults), method, "--set"), defaults.items(), strict=True):
        try:
            value = reader.value(column, text) if column.name else text
        except ValueError as error:
            raise InputError(f"--set {label}: {error}") from None
        cells[column] = (label, value if isinstance(value, str) else f"{value:.17e}")
    return cells
