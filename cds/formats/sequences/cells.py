"""The cells of a sequence as typed rows. A bad cell becomes a problem of its row, and the other rows go on."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from cds.errors import InputError, TooLargeError
from cds.formats import limits
from cds.formats.sequences import spellings
from cds.formats.sequences.across_rows import ReadRow, compared
from cds.formats.sequences.columns import Cells, SheetColumn, resolve_columns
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
_WITH_VALUES = ("input", "amount", "true", "factor", "injections", "injected_at")
_ZERO = re.compile(r"0+([.,]0*)?")
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?E\+\d\d", re.IGNORECASE)


@dataclass
class _Reader:
    """Reads one table's rows by the conventions that its cells prove."""

    method: "Method"
    folder: Path | None
    mark: Mark | None
    grouped: bool  # whether any cell proves that thousands are marked
    day_first: bool | None

    def row(self, cells: Cells, place: str) -> Row:
        problems: list[str] = []
        fixed = {column.kind: text for column, (_, text) in cells.items()}
        kind = self._type(fixed.get("type") or fixed.get("function", "sample"), cells)
        read = self._values(cells, kind, place, problems)
        files = self._files(fixed.get("file", ""))
        injections = int(read["injections"].get("", min(len(files), _MAX_INJECTIONS) or 1))
        if injections != len(files) and self.are_recorded(files):
            problems.append(
                f"{place}: injections is {injections}, but {len(files)} files are named; separate them with ;"
            )
        name = fixed.get("name") or fixed.get("sample_id") or (Path(files[0]).stem if files else "")
        if not name:
            problems.append(f"{place}, column name: is empty")
        problems += (
            f"{place}, column {label}: {cause}"
            for column, (label, text) in cells.items()
            if (cause := _fault(column, text))
        )
        moment = read["injected_at"].get("")
        sample = Sample(
            name=name or place,
            type=kind,
            injections=injections,
            inputs=read["input"],
            amounts={component: float(value) for component, value in read["amount"].items()},
            place=place,
            injected_at=datetime.fromisoformat(str(moment)) if moment else None,
            volume_ul=_volume_ul(cells),
        )
        return Row(
            sample=sample,
            vial=_whole(re.sub(r"(?i)^vial (?=\d)", "", fixed["vial"])) if "vial" in fixed else None,
            files=files,
            lims_id=fixed.get("lims_id"),
            truth={component: float(value) for component, value in read["true"].items()},
            problems=tuple(problems),
        )

    def are_recorded(self, files: Sequence[str]) -> bool:
        """A sheet for runs that are still to be made may already name their files."""
        return bool(files) and (self.folder is None or any(map(os.path.lexists, files)))

    def _values(self, cells: Cells, kind: str, place: str, problems: list[str]) -> dict[str, dict[str, float | str]]:
        """By kind of column and name. What cannot be read is added to `problems`."""
        read: dict[str, dict[str, float | str]] = {each: {} for each in _WITH_VALUES}
        for column, (label, text) in cells.items():
            if column.kind not in read or text.lower() in _NOT_GIVEN or _is_unused(column, label, text, kind):
                continue
            try:
                value = self.value(column, text)
                if column.kind == "factor":
                    self._check_neutral(column, value, cells)
            except ValueError as error:
                problems.append(f"{place}, column {label}: {error}")
                continue
            earlier = read[column.kind].get(column.name, 1.0)
            multiplied = isinstance(value, float) and isinstance(earlier, float)
            read[column.kind][column.name] = float(earlier) * float(value) if multiplied else value
        return read

    def _check_neutral(self, column: SheetColumn, value: float | str, cells: Cells) -> None:
        """A factor that the method does not take must be one that changes nothing."""
        if column.name == "level":
            if not any(other.kind == "amount" or (other.kind == "input" and ":" in other.name) for other in cells):
                raise ValueError(
                    f"{self.method.id} has no levels. Add them to the method, or give this row's amounts in "
                    f"columns such as amount:{self.method.components[0].name}"
                )
        elif value != 1:
            inputs = ", ".join(entry.name for entry in self.method.inputs if not entry.per_component) or "none"
            raise ValueError(
                f"{self.method.id} cannot apply {value:g}, since it takes no such value. Its inputs are: {inputs}. "
                "Rename the column, or begin its header with # to have it ignored."
            )

    def value(self, column: SheetColumn, text: str) -> float | str:
        entry = self.method.find_input(column.name) if column.kind == "input" else None
        if column.kind == "injected_at":
            return parse_datetime(text, self.day_first).isoformat()
        if column == SheetColumn("factor", "level"):
            return text
        if entry:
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

    def _type(self, text: str, cells: Cells) -> str:
        """The method's own word, or a vendor's for it. One that is neither stays, for the method to refuse."""
        own = {spellings.letters(known): known for known in self.method.sample_types}
        word = spellings.type_word(text)
        meant = spellings.TYPES.get(word, ())
        if meant == ("control",):  # a check if its content is stated, and otherwise a sample for the control chart
            stated = any(
                (column.kind == "amount" and not self._is_internal_standard(column))
                or (column.name == "level" and not _ZERO.fullmatch(cell))
                for column, (_, cell) in cells.items()
            )
            meant = ("check" if stated else "qc",)
        return next((own[each] for each in (spellings.letters(text), word, *meant) if each in own), text.lower())

    def _is_internal_standard(self, column: SheetColumn) -> bool:
        return self.method.component(column.name).role == "internal_standard"

    def _files(self, text: str) -> tuple[str, ...]:
        names = [name.strip().strip('"') for name in re.split(r"[;|\n]", text) if name.strip()]
        if self.folder is None:
            return tuple(names)
        # A sequence written on Windows must work elsewhere, and some instruments put a semicolon in their file names.
        whole, *parts = (self.folder / name.replace("\\", "/") for name in (text, *names))
        return (str(whole),) if len(parts) > 1 and os.path.lexists(whole) else tuple(map(_with_suffix, parts))


def _with_suffix(path: Path) -> str:
    """The vendors' sheets name a data file without its ending."""
    names = (f"{path}{suffix}" for suffix in ("", *spellings.DATA_SUFFIXES))
    return next(filter(os.path.lexists, names), str(path))


def _whole(text: str) -> str:
    """A spreadsheet's 01 or 1.0 is 1."""
    return re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", text)


def _is_unused(column: SheetColumn, label: str, text: str, sample_type: str) -> bool:
    """The vendors fill cells that are not in use with 0, and leave a level on their samples and blanks."""
    meaning = spellings.factor_meant(label)
    if column.kind == "input" and (label == column.name or meaning != column.name):  # the method's own word
        return False
    if meaning == "level":
        return sample_type in ("sample", "blank", "qc")
    return meaning in ("sample_amount", "internal_standard") and _ZERO.fullmatch(text) is not None


def _volume_ul(cells: Cells) -> float | None:
    """None for words such as "Use Method", and for another unit than microlitres."""
    label, text = cells.get(SheetColumn("setting", spellings.VOLUME), ("", ""))
    unit = spellings.UNIT.search(label)
    if unit and spellings.letters(unit[1]) not in ("ul", "\u03bcl"):
        return None
    with suppress(ValueError):
        volume_ul = parse_number(text, "," if "," in text else ".")
        return volume_ul if volume_ul > 0 else None
    return None


def _fault(column: SheetColumn, text: str) -> str | None:
    if column.kind == "lims_id" and _ROUNDED_ID.fullmatch(text):
        return f"{text} is a long number that a spreadsheet has rounded. Format the column as text, and enter it again."
    if column.kind == "status" and spellings.letters(text) in spellings.BROKEN_OFF:
        return f"the run is marked {shortened(text)}. Remove the row, or empty this cell to use it all the same."
    return None


def typed_rows(
    labels: Sequence[str],
    lines: Sequence[Line],
    method: "Method",
    source: str,
    folder: Path | None,
    delimiter: str,
    defaults: Mapping[str, str],
    notify: Callable[[str], None],
) -> list[Row]:
    """`notify` is told of what was ignored."""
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
    values = [text for row in filled for column, (_, text) in row.items() if _is_value(column)]
    grouped = any(len(re.findall("[.,]", text)) > 1 and is_number(text) for text in values)
    reader = _Reader(method, folder, table_mark(values, delimiter), grouped, day_comes_first(values))
    given = _defaults(defaults, method)
    listed = []
    for (number, _), cells in zip(lines, filled, strict=False):
        place, function = f"{source}, row {number}", cells.get(SheetColumn("function"), ("", ""))[1]
        if spellings.letters(function) in spellings.OTHER_FUNCTIONS:
            notify(f"{place}: {function} is no injection, and is left out")
        else:
            row = reader.row(given | cells, place)
            listed.append(ReadRow(row, cells, reader.are_recorded(row.files)))
    if not listed:
        raise InputError(f"{source}: has no rows of samples")
    return compared(listed, dict(zip(labels, columns, strict=True)), method, source, notify)


def _is_value(column: SheetColumn) -> bool:
    return column.kind == "injected_at" or (bool(column.name) and column.kind != "setting")


def _is_footer(row: Mapping[SheetColumn, tuple[str, str]], above: Mapping[SheetColumn, tuple[str, str]]) -> bool:
    """A line of totals, which lacks what makes the row above it a sample."""
    sources = {SheetColumn("file"), SheetColumn("type")} & set(above) or {
        SheetColumn("vial")
    }  # vial numbers get summed too
    first = next(iter(row.values()), ("", ""))[1]
    return bool(_FOOTER.fullmatch(first) and sources & set(above) and not sources & set(list(row)[1:]))


def _defaults(defaults: Mapping[str, str], method: "Method") -> dict[SheetColumn, tuple[str, str]]:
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
