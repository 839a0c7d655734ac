"""A table of times and signals: CSV, TSV or a workbook, with or without a header. MassHunter's export is one."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from cds.errors import InputError
from cds.formats.errors import NoTraceError
from cds.formats.limits import check_channels
from cds.formats.tables.columns import check_last_line, parse_lines, read_columns, without_rounding
from cds.formats.tables.table import DELIMITERS, Line, Sheet, split_lines, unguarded
from cds.formats.tables.trace_layout import TableLayout, find_layout, is_time, names_time
from cds.formats.text.dates import injection_time
from cds.formats.text.numbers import shortened
from cds.formats.text.units import is_signal_unit, seconds_per, signal_unit, words
from cds.trace import Array, Trace

_HEAD_LINES = 400
_COUNTER_WORDS = {"point", "points", "index", "no", "nr", "n", "scan", "row", "unnamed", "id"}
_STEP_WORDS = {"step", "interval", "dt"}
_PEAK_WORDS = {"area", "fläche", "aire"}
_UNNAMED = {"", "signal", "y", "value", "intensity", "response"}
_MASSHUNTER_TITLE = re.compile(r'#"?(?P<channel>.+?(?:Signal #?\d+|Ref=\S+)|.+) (?P<sample>.+)\.[dD]\b')
_MASSHUNTER_BLOCK = re.compile(r"^#[^\n]*\n#Point\b", re.MULTILINE)
_COMMAS_FOR_BOTH = re.compile(r"^(\d+,-?\d+),(\d{3,4},-?\d+)(?:,(\d+))?$", re.MULTILINE)


def read_delimited(text: str, source: str, seconds: float | None) -> list[Trace]:
    """`seconds` is the length of the time unit, for a table that names none."""
    if "#Point" not in text[:2000]:
        return _read_block(text, source, seconds)
    # MassHunter writes one chromatogram below another.
    starts = [0, *[found.start() for found in _MASSHUNTER_BLOCK.finditer(text)][1:]]
    blocks = [text[start:end] for start, end in zip(starts, [*starts[1:], len(text)], strict=True)]
    places = [source, *(f"{source}, chromatogram {number}" for number in range(2, len(blocks) + 1))]
    return [
        trace
        for block, place in zip(blocks, places, strict=True)
        for trace in _read_block(_with_decimal_points(block), place, seconds)
    ]


def _with_decimal_points(block: str) -> str:
    """On a European PC MassHunter writes point 0 at 7.093 min as `0,7,093,11364`. Every row must be of that form."""
    head, _, rows = block.partition(")\n")
    if not re.search(r"#Point,X\(Minutes\),Y\([^,\n]*\Z", head) or not _COMMAS_FOR_BOTH.match(rows):
        return block
    mended, count = _COMMAS_FOR_BOTH.subn(r"\1.\2.\3", rows)
    return f"{head})\n{mended}" if count == len(rows.split()) else block


def _read_block(text: str, source: str, seconds: float | None) -> list[Trace]:
    head = text[:200_000].split("\n")[:_HEAD_LINES]
    layouts = [layout for delimiter in DELIMITERS if (layout := find_layout(_each_line(head, delimiter), delimiter))]
    if not layouts:
        _refuse_bare_header(head, source)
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
    from cds.formats.tables.workbook import read_sheets

    tables, notes = [], []
    for sheet in read_sheets(path):
        lines = iter(sheet.lines)
        head = list(islice(lines, _HEAD_LINES))
        if layout := find_layout(head, "\t"):
            tables.append((Sheet(sheet.source, chain(head, lines)), layout))
        else:
            notes += [line for line in head if len(line[1]) == 2]  # such as the sample's name
    timed = [table for table in tables if names_time(table[1].labels) and not _lists_peaks(table[1])]
    if not tables:
        raise NoTraceError(f"{path}: holds no columns of time and signal")
    return [
        trace
        for sheet, layout in timed or tables[:1]
        for trace in _read_sheet(sheet, replace(layout, titles=notes + layout.titles), seconds)
    ]


def _read_sheet(sheet: Sheet, layout: TableLayout, seconds: float | None) -> list[Trace]:
    def load(wanted: list[int]) -> Array:
        body = (line for line in sheet.lines if line[0] >= layout.first_line)
        return parse_lines(body, "\t", wanted, len(layout.labels), sheet.source)

    return _traces(layout, load, sheet.source, seconds)


def _lists_peaks(layout: TableLayout) -> bool:
    """By its areas, or by times in a row with no signal between them, such as apex, start and end."""
    units = [seconds_per(label) if is_time(label) else None for label in layout.labels]
    several_times = layout.rows < _HEAD_LINES / 2 and any(one and one == other for one, other in pairwise(units))
    return several_times or any(_PEAK_WORDS & set(words(label)) for label in layout.labels)


def _refuse_bare_header(head: list[str], source: str) -> None:
    """A trace's header over no row of numbers is a failed export, and not some other kind of file."""
    for delimiter in DELIMITERS[:3]:
        lines = _each_line(head[:5], delimiter)
        if lines and names_time(lines[0][1]) and any(map(seconds_per, lines[0][1])):
            if len(lines) == 1:
                raise InputError(f"{source}: has a header but no points")
            number, cells = lines[1]
            found = shortened(delimiter.join(cells))
            raise InputError(f"{source}, line {number}: needs a time and a signal as plain numbers, but has {found!r}")


def _each_line(head: list[str], delimiter: str) -> list[Line]:
    """Line by line, so that a stray quotation mark in a title cannot swallow the table."""
    return [line for number, text in enumerate(head, 1) for line in split_lines(text[:10_000], delimiter, "", number)]


def _traces(layout: TableLayout, load: Callable[[list[int]], Array], source: str, seconds: float | None) -> list[Trace]:
    labels = layout.labels
    if _lists_peaks(layout):
        raise NoTraceError(f"{source}: is a table of peaks, not a signal. Export the chromatogram's points instead.")
    data = [index for index in layout.numeric if not (any(labels) and _is_counter(labels[index], index))]
    named = [index for index, label in enumerate(labels) if is_time(label)]
    if len(labels) > 3 and "NOT USED BY IMPORT" in labels[1].upper() and labels[2].upper() == "RI":
        data = [index for index in data if index not in (1, 2)]  # OpenChrom's rounded minutes and retention index
    with_unit = [index for index in named if seconds_per(labels[index])]
    times = [i for i in with_unit if i in data] or [i for i in named if i in data][:1] or with_unit[:1] or data[:1]
    signals = [index for index in data if index not in times and not _is_time_or_step(labels[index])]
    if not times or not signals or (not named and times[0] > 1):
        raise NoTraceError(f"{source}: needs a column of times and a column of signal values")
    if not any(labels) and len(signals) > 1:
        raise NoTraceError(
            f"{source}, line {layout.first_line}: has {len(data)} columns of numbers and no header, so which is the "
            "time is not known. Add a header such as time_s,signal. A decimal comma needs semicolons or tabs."
        )
    check_channels(len(signals), source)
    columns = dict(zip(times + signals, load(times + signals), strict=True))
    described = _described(layout)
    traces = []
    for index in signals:
        time = max((column for column in times if column < index), default=times[0])
        scale = seconds_per(labels[time]) or seconds
        if scale is None:
            cause = f"the header {shortened(labels[time])!r} names no" if labels[time] else "no header names the"
            raise InputError(
                f"{source}: {cause} time unit. Give --time-unit s or "
                "--time-unit min, or write the header as time_s or time_min."
            )
        channel, unit = _channel_and_unit(labels[index])
        if channel.lower() in _UNNAMED and len(signals) == 1:  # one of several needs a name to be chosen by
            channel = ""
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


def _is_time_or_step(label: str) -> bool:
    """`Step (s)`, which Chromeleon puts between time and value, is no channel."""
    return is_time(label) or bool(seconds_per(label) and _STEP_WORDS & set(words(label)))


def _is_counter(label: str, index: int) -> bool:
    return set(words(label)) <= _COUNTER_WORDS and (index == 0 or bool(words(label)))


def _channel_and_unit(label: str) -> tuple[str, str]:
    name, unit = " ".join(unguarded(label).split())[:200], ""
    if found := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        name, unit = found.groups()
    elif (found := re.fullmatch(r"(?:(.*?)(?: in |[ _/]+))?([^ _/]{2,}|V)", name)) and is_signal_unit(found[2]):
        name, unit = found.groups("")
    return name, signal_unit(unit)


def _described(layout: TableLayout) -> Trace:
    """What the title lines say, on a trace that has no points yet."""
    lines = [layout.delimiter.join(cells) for _, cells in layout.titles]
    pairs = (re.split(r"[:=,;\t][\s,;]*", line.lstrip("# "), maxsplit=1) for line in lines)
    told = {" ".join(words(pair[0])): unguarded(pair[1]) for pair in pairs if len(pair) == 2}
    masshunter = next(filter(None, (_MASSHUNTER_TITLE.match(line[:300]) for line in lines)), None)
    simulated = {"simulated": "true"} if told.get("simulated", "").lower() in ("true", "yes") else {}
    return Trace(
        np.empty(0),
        np.empty(0),
        unit=signal_unit(told.get("unit", "")),
        channel=masshunter["channel"] if masshunter else told.get("channel", ""),
        sample_name=masshunter["sample"] if masshunter else told.get("sample name") or told.get("sample"),
        injected_at=injection_time(
            told.get("injected at") or told.get("injection time") or told.get("sample injected", "")
        ),
        metadata={"format": "table"} | ({"title": " | ".join(lines)} if lines else {}) | simulated,
    )
