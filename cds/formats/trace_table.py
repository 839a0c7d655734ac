"""A table of times and signals: CSV, TSV or a workbook, with or without a header. MassHunter's export is one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from cds.errors import InputError
from cds.formats.columns import check_last_line, parse_lines, read_columns, without_rounding
from cds.formats.dates import injection_time
from cds.formats.errors import NoTraceError
from cds.formats.numbers import is_number
from cds.formats.table import DELIMITERS, Line, Sheet, split_lines, unguarded
from cds.formats.units import is_signal_unit, seconds_per, signal_unit, words
from cds.trace import Array, Trace

_HEAD_LINES = 400
_TIME_WORDS = {"time", "times", "t", "rt", "x", "retention", "zeit", "temps", "tiempo", "tempo", "tijd", "時間", "时间"}
_COUNTER_WORDS = {"point", "points", "index", "no", "nr", "n", "scan", "row", "unnamed", "id"}
_PEAK_WORDS = {"area", "fläche", "aire"}
_UNNAMED = {"", "signal", "y", "value", "intensity", "response"}
_MASSHUNTER_TITLE = re.compile(r'#"?(?P<channel>.+?(?:Signal #?\d+|Ref=\S+)|.+) (?P<sample>.+)\.[dD]\b')
_MASSHUNTER_BLOCK = re.compile(r"^#[^\n]*\n#Point\b", re.MULTILINE)


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    first_line: int
    titles: list[Line]
    labels: list[str]  # one for each column; empty without a header
    numeric: list[int]
    rows: int  # of those looked at, how many are alike


def read_delimited(text: str, source: str, seconds: float | None) -> list[Trace]:
    """`seconds` is the length of the time unit, for a table that names none."""
    if "#Point" not in text[:2000]:
        return _read_block(text, source, seconds)
    # MassHunter writes one chromatogram below another.
    starts = [0, *(found.start() for found in _MASSHUNTER_BLOCK.finditer(text, 1))]
    blocks = [text[start:end] for start, end in zip(starts, [*starts[1:], len(text)], strict=True)]
    places = [source, *(f"{source}, chromatogram {number}" for number in range(2, len(blocks) + 1))]
    return [trace for block, place in zip(blocks, places, strict=True) for trace in _read_block(block, place, seconds)]


def _read_block(text: str, source: str, seconds: float | None) -> list[Trace]:
    head = text[:200_000].split("\n")[:_HEAD_LINES]
    layouts = [layout for delimiter in DELIMITERS if (layout := _layout(_each_line(head, delimiter), delimiter))]
    if not layouts:
        raise NoTraceError(f"{source}: holds no columns of time and signal, and is in no vendor's format that we read")
    most = max(layout.rows for layout in layouts)
    layout = next(layout for layout in layouts if layout.rows > 0.5 * most)
    body = text[sum(len(line) + 1 for line in head[: layout.first_line - 1]) :]

    def load(wanted: list[int]) -> Array:
        check_last_line(text, layout.delimiter, source)
        return read_columns(body, layout.delimiter, wanted, len(layout.labels), source, layout.first_line)

    return _traces(layout, load, source, seconds)


def read_workbook(path: Path, seconds: float | None) -> list[Trace]:
    """Every sheet that holds a trace."""
    from cds.formats.workbook import read_sheets

    traces: list[Trace] = []
    refusals: list[InputError] = []
    for sheet in read_sheets(path):
        try:
            traces += _read_sheet(sheet, seconds)
        except NoTraceError as error:
            refusals.append(error)
    if refusals and not traces:
        raise refusals[0]
    return traces


def _read_sheet(sheet: Sheet, seconds: float | None) -> list[Trace]:
    lines = iter(sheet.lines)
    head = list(islice(lines, _HEAD_LINES))
    layout = _layout(head, "\t")
    if layout is None:
        raise NoTraceError(f"{sheet.source}: holds no columns of time and signal")
    body = (line for line in chain(head, lines) if line[0] >= layout.first_line)
    return _traces(
        layout, lambda wanted: parse_lines(body, "\t", wanted, len(layout.labels), sheet.source), sheet.source, seconds
    )


def _each_line(head: list[str], delimiter: str) -> list[Line]:
    """Line by line, so that a stray quotation mark in a title cannot swallow the table."""
    return [line for number, text in enumerate(head, 1) for line in split_lines(text[:50_000], delimiter, "", number)]


def _layout(lines: list[Line], delimiter: str) -> _Layout | None:
    shapes = [[index for index, cell in enumerate(cells) if is_number(cell)] for _, cells in lines]
    if delimiter == " ":  # or any prose with two numbers in a line would be a table
        shapes = [shape if len(shape) == len(cells) else [] for shape, (_, cells) in zip(shapes, lines, strict=True)]
    start = next((index for index, shape in enumerate(shapes) if len(shape) >= 2), None)
    if start is None:
        return None
    # A title may hold two numbers as well: the table starts after the last header that names a time.
    for index in range(start + 1, min(len(lines) - 1, start + 50)):
        if not shapes[index] and len(shapes[index + 1]) >= 2 and _names_time(lines[index][1]):
            if sum(len(shape) >= 2 for shape in shapes[start:index]) < 5 and not _has_header(lines[:start]):
                start = index + 1
            break
    # A first row with a bad cell is still a row, and must be refused rather than taken for a header.
    numeric = shapes[start]
    while start and numeric[0] in shapes[start - 1]:
        start -= 1
    width = len(lines[start][1])
    titles, labels = _header(lines[:start], max(width, numeric[-1] + 1), delimiter)
    numeric = sorted({index for shape in shapes[start:] for index in shape if index < len(labels)})
    rows = sum(len(shape) >= 2 for shape in shapes[start:])
    return _Layout(delimiter, lines[start][0], titles, labels, numeric, rows)


def _has_header(above: list[Line]) -> bool:
    return bool(above) and _names_time(above[-1][1])


def _names_time(cells: list[str]) -> bool:
    return len(cells) >= 2 and any(map(_is_time, cells))


def _is_time(label: str) -> bool:
    named = set(words(label))
    return bool(named & _TIME_WORDS) or (len(named) == 1 and seconds_per(label) is not None)


def _header(above: list[Line], width: int, delimiter: str) -> tuple[list[Line], list[str]]:
    """The title lines, and the columns' labels with any row of units joined on."""
    above = [line for line in above if re.search(r"\w", "".join(line[1]))]  # not a rule of dashes
    if not above:
        return [], [""] * width
    labels = above[-1][1]
    if delimiter == " ":
        labels = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(labels).lstrip("# "))
    if len(labels) < 2 or (delimiter == " " and len(labels) != width):
        return above, [""] * width
    labels = labels + [""] * (width - len(labels))
    units_row = any(len(words(label)) == 1 and seconds_per(label) for label in labels)
    if units_row and _has_header(above[:-1]) and len(above[-2][1]) == len(labels):
        return above[:-2], [f"{name} ({unit.strip('()[]')})" for name, unit in zip(above[-2][1], labels, strict=True)]
    return above[:-1], labels


def _traces(layout: _Layout, load: Callable[[list[int]], Array], source: str, seconds: float | None) -> list[Trace]:
    labels = layout.labels
    if any(_PEAK_WORDS & set(words(label)) for label in labels):
        raise NoTraceError(f"{source}: is a table of peaks, not a signal. Export the chromatogram's points instead.")
    data = [index for index in layout.numeric if not (any(labels) and _is_counter(labels[index], index))]
    times = [index for index in data if _is_time(labels[index])]
    times = [index for index in times if seconds_per(labels[index])] or times[:1] or data[:1]
    signals = [index for index in data if index not in times and not _is_time(labels[index])]
    if not times or not signals:
        raise NoTraceError(f"{source}: needs a column of times and a column of signal values")
    if not any(labels) and len(signals) > 1:
        raise NoTraceError(
            f"{source}, line {layout.first_line}: has {len(data)} columns of numbers and no header, so which is the "
            "time is not known. Add a header such as time_s,signal. A decimal comma needs semicolons or tabs."
        )
    columns = dict(zip(times + signals, load(times + signals), strict=True))
    described = _described(layout)
    traces = []
    for index in signals:
        time = max((column for column in times if column < index), default=times[0])
        scale = seconds_per(labels[time]) or seconds
        if scale is None:
            named = f"the header {labels[time]!r} names" if labels[time] else "no header names"
            raise InputError(
                f"{source}: {named} {'no' if labels[time] else 'the'} time unit. Give --time-unit s or "
                "--time-unit min, or write the header as time_s or time_min."
            )
        channel, unit = _channel_and_unit(labels[index])
        traces.append(
            replace(
                described,
                time_s=without_rounding(columns[time]) * scale,
                signal=columns[index],
                unit=unit or described.unit,
                channel=channel or described.channel,
            )
        )
    return traces


def _is_counter(label: str, index: int) -> bool:
    return set(words(label)) <= _COUNTER_WORDS and (index == 0 or bool(words(label)))


def _channel_and_unit(label: str) -> tuple[str, str]:
    name, unit = unguarded(label), ""
    if found := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        name, unit = found.groups()
    elif (found := re.fullmatch(r"(?:(.*?)(?: in |[ _/]+))?([^ _/]{2,}|V)", name)) and is_signal_unit(found[2]):
        name, unit = found.groups("")
    return "" if name.lower() in _UNNAMED else name, signal_unit(unit)


def _described(layout: _Layout) -> Trace:
    """What the title lines say, on a trace that has no points yet."""
    lines = [layout.delimiter.join(cells) for _, cells in layout.titles]
    pairs = (re.split(r"\s*[:=,;\t][\s,;]*", line.lstrip("# "), maxsplit=1) for line in lines)
    told = {" ".join(words(pair[0])): unguarded(pair[1]) for pair in pairs if len(pair) == 2}
    masshunter = _MASSHUNTER_TITLE.match(lines[0][:300]) if lines else None
    return Trace(
        np.empty(0),
        np.empty(0),
        unit=signal_unit(told.get("unit", "")),
        channel=masshunter["channel"] if masshunter else told.get("channel", ""),
        sample_name=masshunter["sample"] if masshunter else told.get("sample name") or told.get("sample"),
        injected_at=injection_time(told.get("injected at") or told.get("injection time", "")),
        metadata={"format": "table"} | ({"title": "\n".join(lines)[:2000]} if lines else {}),
    )
