"""Rows of text cells from delimited text or a workbook: the one way in for traces and sequences."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from cds.errors import InputError
from cds.formats.text.numbers import Mark, decimal_mark

Line = tuple[int, list[str]]  # its number as an editor or spreadsheet shows it, and its cells

DELIMITERS = ("\t", ";", ",", "|", " ")
_BLANKS = " \t\n\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff"
_GUARDED = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from eating leading zeros


@dataclass(frozen=True)
class Sheet:
    source: str
    lines: Iterable[Line]
    hidden_rows: Callable[[], set[int]] = set


def split_lines(text: str, delimiter: str, source: object, first_line: int = 1) -> Iterator[Line]:
    """The rows that hold anything, with their cells trimmed."""
    stream: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        stream = (line.replace("\t", " ").strip() for line in stream)
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            if tidy := tidy_cells(cells):
                yield number, tidy
            number = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: a cell is too long, or a quotation mark is not closed") from error


def tidy_cells(cells: Iterable[str]) -> list[str]:
    """Trimmed, and without the empty cells at the end."""
    tidy = [cell.strip(_BLANKS) for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def table_mark(cells: Iterable[str], delimiter: str) -> Mark | None:
    """The decimal mark by which a table's 1.234 and 1,234 are read; None if nothing settles it."""
    doubtful = [cell for cell in cells if "," in cell or "." in cell]
    if proven := decimal_mark(doubtful):
        return proven
    # Spreadsheets turn to semicolons where the comma is the decimal mark.
    usual: Mark = "," if delimiter == ";" else "."
    other = "." if usual == "," else ","
    return None if any(other in cell and re.fullmatch(r"[-+\d.,]+", cell) for cell in doubtful) else usual


def spreadsheet_safe(text: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula: text such as `=1+1` gets an apostrophe in front."""
    return f"'{text}" if _GUARDED.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguarded(cell: str) -> str:
    """The text that `spreadsheet_safe`, or another program's `="007"`, stands for."""
    if formula := _TEXT_FORMULA.fullmatch(cell):
        return formula[1]
    return cell[1:] if cell.startswith("'") and _GUARDED.match(cell[1:]) else cell


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs only when the text is not plain ASCII."""
    stream = io.StringIO()
    csv.writer(stream).writerows([spreadsheet_safe(c) if isinstance(c, str) else c for c in row] for row in rows)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
