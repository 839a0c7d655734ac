"""The numeric columns of a trace, and the checks that it is whole."""

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from cds.errors import InputError
from cds.formats.limits import check_points
from cds.formats.tables.plain_numbers import plain_table
from cds.formats.tables.table import Line, split_lines, table_mark
from cds.formats.text.numbers import AmbiguousError, Mark, decimal_mark, parse_number
from cds.trace import Array

_CHUNK = 1 << 18
_MEANT_AS_NUMBER = re.compile(r"[-+−.,]*(\d|$|#|(nan|inf|n/?a|null|none)\b)", re.IGNORECASE)
_SAMPLE_ROWS = 2000
_FEWEST_FOR_A_PATTERN = 20


def read_columns(
    body: str, delimiter: str, wanted: Sequence[int], width: int, source: object, first_line: int
) -> Array:
    """One row of the result for each wanted column. `width` is the most cells that a line may have."""
    check_points(body.count("\n"), source)
    parts, start = [np.empty((len(wanted), 0))], 0
    while start < len(body):
        end = body.find("\n", start + _CHUNK) + 1 or len(body)
        table = plain_table(body[start:end], delimiter)
        if table is None or not max(wanted) < table.shape[1] <= width or not np.isfinite(table).all():
            # From here on cell by cell, which is slow but reads more, and can say what is wrong.
            lines = split_lines(body[start:], delimiter, source, first_line + body.count("\n", 0, start))
            parts.append(parse_lines(lines, delimiter, wanted, width, source))
            break
        parts.append(table.T[list(wanted)])
        start = end
    return np.concatenate(parts, axis=1)


def parse_lines(lines: Iterable[Line], delimiter: str, wanted: Sequence[int], width: int, source: object) -> Array:
    """Cell by cell, so that a fault is named with its line. Comments, and words below the last row, are ignored."""
    lines = iter(lines)
    sample = list(islice(lines, _SAMPLE_ROWS))
    cells_seen = [cell for _, cells in sample for index, cell in enumerate(cells) if index in wanted]
    marks = [
        decimal_mark(cells[index] for _, cells in sample if index < len(cells)) or decimal_mark(cells_seen)
        for index in wanted
    ]
    usual = table_mark(cells_seen, delimiter)
    values = array("d")
    footer: Line | None = None
    for number, cells in chain(sample, lines):
        if cells[0].startswith("#") and not cells[0].endswith(("!", "?", "N/A")):  # but not a spreadsheet's #REF!
            continue
        if not _MEANT_AS_NUMBER.match(cells[min(wanted[0], len(cells) - 1)]):
            footer = footer or (number, cells)
            continue
        if footer:
            raise InputError(f"{source}, line {footer[0]}: {_fault(footer[1], wanted, width)}")
        try:
            if len(cells) > width:
                raise IndexError
            values.extend([_number(cells[index], mark, usual) for index, mark in zip(wanted, marks, strict=True)])
        except AmbiguousError as error:
            raise InputError(f"{source}, line {number}: {error}, or export without thousands separators") from None
        except (ValueError, IndexError):
            raise InputError(f"{source}, line {number}: {_fault(cells, wanted, width)}") from None
    return np.frombuffer(values).reshape(-1, len(wanted)).T.copy()


def _number(cell: str, mark: Mark | None, usual: Mark | None) -> float:
    return parse_number(cell, mark or (usual if usual and usual in cell else None))


def _fault(cells: list[str], wanted: Sequence[int], width: int) -> str:
    if len(cells) > width:
        return (
            f"has {len(cells)} cells where the table has {width} columns. "
            "Is a decimal comma or a thousands separator the same as the column separator?"
        )
    for index in wanted:
        if index >= len(cells) or not cells[index]:
            return f"has no value in column {index + 1}. Is the file cut short?"
        try:
            parse_number(cells[index], ".")
        except ValueError as error:
            return f"column {index + 1}: {error}"
    return "is not a row of numbers"


def check_last_line(text: str, delimiter: str, source: object) -> None:
    """Refuses a last line that has no line break and whose last number is plainly shorter than those above it."""
    if text[-1:].isspace():
        return
    lines = text[-20_000:].split("\n")[1:][-200:] or [""]
    *above, last = (line.rstrip(delimiter).rpartition(delimiter)[2].strip() for line in lines)
    above = [cell for cell in above if cell]
    if len(above) < 2 or not re.fullmatch(r'"?[-+\d.,eE]+', last):
        return
    shortest = min(len(cell.lstrip("+-")) for cell in above)
    wholes, decimals = zip(*map(_digit_counts, above), strict=True)
    whole, decimal = _digit_counts(last)
    many = len(above) >= _FEWEST_FOR_A_PATTERN
    if (
        last.startswith('"')
        or (many and len(set(decimals)) == 1 and decimal < decimals[0])
        or (many and len(last.lstrip("+-")) <= shortest - 4)
        or (many and not decimal and whole < min(wholes[-_FEWEST_FOR_A_PATTERN:]))
    ):
        raise InputError(
            f"{source}, line {text.count(chr(10)) + 1}: the file is cut short in the middle of a number ({last!r}). "
            "If it is whole, end the line with a line break."
        )


def _digit_counts(cell: str) -> tuple[int, int]:
    """Of the characters before the last mark, and from it on."""
    cell = cell.lstrip("+-")
    whole = max(cell.rfind("."), cell.rfind(","))
    return (len(cell), 0) if whole < 0 else (whole, len(cell) - whole)


def check_count(stated: float, found: int, source: object, what: str = "points") -> None:
    if stated != found:
        cause = "is cut short" if found < stated else "is damaged"
        raise InputError(f"{source}: {cause}: its header promises {stated:.0f} {what}, but it holds {found}")


def without_rounding(times: Array) -> Array:
    """An even axis, where the printed times are just an even axis rounded coarsely. Otherwise the times as given."""
    if len(times) < _FEWEST_FOR_A_PATTERN or not 0 < times[-1] - times[0] < 1e15:
        return times
    step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    spread = float(steps.max() - steps.min())
    # Rounding makes steps of two sizes, one printed digit apart. So does one lost or doubled row, when that digit
    # is about as large as the step: there the times must be taken at their word.
    if not 0.01 * step < spread < 1e15 or 0.9 * step < spread < 1.1 * step:
        return times
    digit = 10.0 ** round(np.log10(spread))
    even = np.linspace(times[0], times[-1], len(times))
    rounded = abs(spread / digit - 1) < 1e-3 and np.abs(times - even).max() <= 1.001 * digit
    return even if rounded else times
