"""Excel workbooks, through openpyxl: cells are read as the text that a person sees, and text is written as text."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter
from openpyxl.xml.functions import iterparse

from cds.errors import CdsError, InputError
from cds.formats.limits import read_bytes
from cds.formats.tables.table import Line, Sheet, tidy_cells

MAX_SHEET_ROWS = 1_048_576
_MAX_COLUMNS = 500
_COLUMN_WIDTH = 20
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def read_sheets(path: Path, *, show_lost_formulas: bool = False) -> Iterator[Sheet]:
    """The visible sheets, the one that was open first.

    A formula that no spreadsheet has yet calculated has no value. With `show_lost_formulas` its cell gives the
    formula, which is no number, and so is not taken for a blank.
    """
    data = read_bytes(path)
    with _translated(path):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if show_lost_formulas else None
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: sheet is not book.active)
    for sheet in sheets:
        source = f"{path}, sheet {sheet.title}" if len(sheets) > 1 else str(path)
        yield Sheet(
            source, _lines(path, sheet, typed[sheet.title] if typed else None), partial(_hidden_rows, path, sheet)
        )


def write_sheets(file: BinaryIO, sheets: Mapping[str, Iterable[Sequence[object]]]) -> None:
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, row in enumerate(rows):
            if index == 0:
                for column in range(len(row)):
                    sheet.column_dimensions[get_column_letter(column + 1)].width = _COLUMN_WIDTH
            sheet.append([text_cell(sheet, value) if isinstance(value, str) else value for value in row])
    book.save(file)


def text_cell(sheet: Any, text: str) -> Any:
    if not text:
        return None
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"  # or `=1+1` would be stored as a formula
    cell.quotePrefix = text[0] in "=+-@"
    return cell


def _lines(path: Path, sheet: Any, typed: Any) -> Iterator[Line]:
    formulas = _rows(typed) if typed is not None else None
    with _translated(path):
        for number, row in enumerate(_rows(sheet), 1):
            if number > MAX_SHEET_ROWS:
                raise ValueError("more rows than a sheet can have")
            cells = [_shown(cell) for cell in row[:_MAX_COLUMNS]]
            for index, cell in enumerate(next(formulas)[:_MAX_COLUMNS] if formulas else ()):
                if cell.data_type == "f" and row[index].value is None and row[index].data_type == "n":
                    cells[index] = f"{cell.value} (not calculated: open the workbook and save it)"
            if tidy := tidy_cells(cells):
                yield number, tidy


def _hidden_rows(path: Path, sheet: Any) -> set[int]:
    """From the sheet's own XML, since openpyxl's read-only mode drops the rows' properties."""
    hidden, number = set(), 0
    with _translated(path), sheet._get_source() as stream:
        for _, element in iterparse(stream):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
                element.clear()
    return hidden


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs write a wrong extent, which would cut the table short
    return iter(sheet.iter_rows())


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in style:
        return f"{_exact(float(Decimal(repr(value)) * 100))}%"
    return _exact(value).zfill(len(style)) if re.fullmatch("00+", style) else _exact(value)


def _exact(value: float) -> str:
    text = repr(value).removesuffix(".0")
    return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text  # a stored 1.234 is never a thousand


@contextmanager
def _translated(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, never about values
            yield
    except CdsError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path}: the workbook is damaged: {error}") from error
