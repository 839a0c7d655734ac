"""A workbook for people to read: bold headers, fitting columns, and numbers with the digits that were reported."""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from cds.formats.tables.workbook import text_cell

_WIDTHS = (11, 45)  # in characters
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")
_MARKED = PatternFill("solid", fgColor="FCEBE9")


def write_workbook(
    file: BinaryIO, sheets: Mapping[str, Sequence[Sequence[object]]], marked: Mapping[str, Collection[int]]
) -> None:
    """Each sheet's first row is its header. `marked` gives, by sheet, the indices of the rows to tint."""
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet, tinted = book.create_sheet(title), set(marked.get(title, ()))
        sheet.freeze_panes = "B2"
        for column, header in enumerate(rows[0]):
            texts = [*str(header).split(), *(row[column] for row in rows[1:] if isinstance(row[column], str))]
            width = max((len(str(text)) + 2 for text in texts), default=0)
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(width, _WIDTHS[0]), _WIDTHS[1])
        for index, row in enumerate(rows):
            cells = [_cell(sheet, value) for value in row]
            for cell in cells:
                if index == 0:
                    cell.font, cell.alignment = _BOLD, _WRAPPED
                elif index in tinted:
                    cell.fill = _MARKED
            sheet.append(cells)
    book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return text_cell(sheet, value) or WriteOnlyCell(sheet)
    if not isinstance(value, Decimal):
        return WriteOnlyCell(sheet, value)
    cell, decimals = WriteOnlyCell(sheet, float(value)), len(f"{value:f}".partition(".")[2])
    cell.number_format = f"0.{'0' * decimals}" if decimals else "0"
    return cell
