"""Where a table of a trace begins, and what its columns are called."""

import re
from dataclasses import dataclass

from cds.formats.tables.table import Line, tidy_cells
from cds.formats.text.numbers import is_number, narrowed
from cds.formats.text.units import seconds_per, words

_TIME_WORDS = {"time", "times", "t", "rt", "x", "retention", "zeit", "temps", "tiempo", "tempo", "tijd", "時間", "时间"}
_FACT = re.compile(r"(?i)(unit|channel|injected.at|simulated)=")  # in our export: header cells over no column
_MOST_BAD_ROWS = 50  # between a header and its first good row


@dataclass(frozen=True)
class TableLayout:
    delimiter: str
    first_line: int
    titles: list[Line]
    labels: list[str]  # one for each column; empty without a header
    numeric: list[int]
    rows: int  # how many of the lines looked at are rows of numbers


def is_time(label: str) -> bool:
    named = set(words(label))
    return bool(named & _TIME_WORDS) or (len(named) == 1 and seconds_per(label) is not None and label[0].isalpha())


def names_time(cells: list[str]) -> bool:
    return len(cells) >= 2 and any(is_time(cell) and not re.match(r"[-+]?\d", cell) for cell in cells)


def find_layout(lines: list[Line], delimiter: str) -> TableLayout | None:
    shapes = [[index for index, cell in enumerate(cells) if is_number(cell)] for _, cells in lines]
    good = [
        len(shape) >= 2
        and not (len(shape) < len(cells) and (delimiter == " " or (names_time(cells[:2]) and 0 not in shape)))
        for shape, (_, cells) in zip(shapes, lines, strict=True)
    ]
    if not any(good):
        return None
    start = _first_row(lines, shapes, good)
    width = len(lines[good.index(True, start)][1])
    facts = [(number, [cell]) for number, cells in lines[:start] for cell in cells if _FACT.match(cell)]
    above = [(number, tidy_cells("" if _FACT.match(c) else c for c in cells)) for number, cells in lines[:start]]
    titles, labels = _header(above, width, delimiter)
    numeric = sorted({index for shape in shapes[start:] for index in shape if index < len(labels)})
    return TableLayout(delimiter, lines[start][0], titles + facts, labels, numeric, sum(good[start:]))


def _first_row(lines: list[Line], shapes: list[list[int]], good: list[bool]) -> int:
    # A line of a preamble may hold two numbers as well, but the table is where such lines go on.
    start = next((i for i in range(len(good)) if all(good[i : i + 5]) and good[i]), good.index(True))
    # A row with a bad cell is still a row, to be refused: it must not pass for a title or a header.
    top = start
    while top and (shapes[top - 1] or re.match(r"[-+]?\d", lines[top - 1][1][0])) and not _is_header(lines[top - 1]):
        top -= 1
    if top and start - top <= _MOST_BAD_ROWS and any(_is_header(line) for line in lines[max(top - 2, 0) : top]):
        return top
    first = good.index(True)
    if not any(map(_is_header, lines[first:start])):
        start = next(i for i in range(first, start + 1) if shapes[i] == shapes[start])
    while start and shapes[start][0] in shapes[start - 1]:
        start -= 1
    return start


def _is_header(line: Line) -> bool:
    """`Run time (min), 30` is a line of a preamble; `Time (min), 254, 280` is a header."""
    cells = line[1]
    return names_time(cells) and not is_number(cells[0]) and not (len(cells) == 2 and is_number(cells[1]))


def _header(above: list[Line], width: int, delimiter: str) -> tuple[list[Line], list[str]]:
    """The title lines, and the columns' labels with any row of units joined on."""
    above = [line for line in above if re.search(r"\w", "".join(line[1]))]  # not a rule of dashes
    labels = list(map(narrowed, above[-1][1])) if above else []
    if delimiter in " \t" and (listed := _listed_names(labels, width)):
        labels = listed
    elif delimiter == " ":
        labels = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(labels).lstrip("# "))
    if len(above) > 1 and _is_header(above[-2]) and _are_units(labels, above[-2][1]):
        names = list(map(narrowed, above[-2][1]))
        units = [unit.strip("()[]-") for unit in labels] + [""] * len(names)
        labels = [
            f"{name} ({unit})" if unit and name[-1:] not in ")]" else name
            for name, unit in zip(names, units, strict=False)
        ]
        above = above[:-1]
    elif len(labels) < 2 or (delimiter == " " and len(labels) != width) or (len(labels) == 2 and is_number(labels[1])):
        return above, [""] * width
    return above[:-1], labels if names_time(labels) else labels + [""] * (width - len(labels))


def _listed_names(cells: list[str], width: int) -> list[str]:
    """NumPy's `savetxt` writes a header such as `# time_s,signal` over columns that are separated by spaces."""
    names = [name.strip() for name in re.split("[,;]", " ".join(cells).lstrip("# "))]
    return names if cells and cells[0].startswith("#") and len(names) == width and names_time(names) else []


def _are_units(cells: list[str], names: list[str]) -> bool:
    timed = [cell for cell, name in zip(cells, names, strict=False) if is_time(name)]
    return len(cells) <= len(names) and all(
        len(words(cell)) <= 1 and not set(words(cell)) & _TIME_WORDS for cell in timed
    )
