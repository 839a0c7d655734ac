"""Shimadzu's ASCII export (LabSolutions, GCsolution): sections in brackets, with any separator."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cds.errors import InputError
from cds.formats.tables.columns import check_count, check_last_line, read_columns, without_rounding
from cds.formats.tables.table import split_lines
from cds.formats.text.dates import day_comes_first, injection_time
from cds.formats.text.headers import Header, described
from cds.formats.text.numbers import Mark, decimal_mark, parse_number
from cds.formats.text.units import signal_unit
from cds.formats.vendors.vendor_peaks import in_signal_units
from cds.trace import Array, Monitor, Trace, VendorPeak

_TITLE = re.compile(r'^"?\[([^\n]{1,200})\]"?[\t,; ]*$', re.MULTILINE)
_POINTS_HEADER = re.compile(r'^"?R(?:et)?\. ?Time[^\n]*\n', re.MULTILINE | re.IGNORECASE)
_UNTITLED = re.compile(r"^Interval\(", re.MULTILINE)  # some versions leave out the title of a status trace
_THOUSANDTH = {"V": "mV", "mV": "µV", "AU": "mAU", "mAU": "µAU"}
_MONITORS = {"Column Oven Temperature": "oven_c", "Injection Unit Temperature": "inlet_c"}


@dataclass(frozen=True)
class _Section:
    kind: str  # "chromatogram" in [LC Chromatogram(Detector A-Ch1)]
    channel: str
    text: str
    first_line: int
    delimiter: str
    source: str

    @property
    def header(self) -> Header:
        return Header(self.text.split("\n", 200)[:200], self.delimiter, self.source)


def read_shimadzu(text: str, source: str) -> list[Trace]:
    separator = re.search(r'(?:Name|Date|Version|Points)"?([\t,;]|(?= ))', text, re.IGNORECASE)
    delimiter = (separator and separator[1]) or "\t"
    check_last_line(text, delimiter, source)
    sections = list(_sections(text, delimiter, source))
    if sum(section.kind == "header" for section in sections) > 1:
        raise InputError(f"{source}: holds several runs. Export each data file into a file of its own.")
    about = Header(
        (line for s in sections if not s.channel for line in s.text.split("\n", 200)[:200]), delimiter, source
    )
    dates = [about.text(name) for name in ("Acquired", "Output Date", "Generated", "Modified")]
    run = Trace(
        np.empty(0),
        np.empty(0),
        sample_name=about.text("Sample Name", "Sample ID") or None,
        injected_at=injection_time(dates[0], day_comes_first(dates)),
        monitors=_monitors(sections),
        metadata=described(
            "Shimadzu ASCII",
            acquired_text=dates[0],
            operator=about.text("Operator Name"),
            instrument=about.text("Instrument Name"),
            method=about.text("Method File"),
            vial=about.text("Vial#"),
            injection_volume=about.text("Injection Volume"),
            sample_type=about.text("Sample Type"),
            level=about.text("Level"),
            dilution=about.text("Dilution Factor"),
            sample_amount=about.text("Sample Amount"),
        ),
    )
    tables = {section.channel: section for section in sections if section.kind.endswith("peak table")}
    signals = [section for section in sections if section.kind.endswith("chromatogram")]
    if not signals:
        raise InputError(
            f"{source}: has no [Chromatogram] section. It is cut short, was exported without ticking Chromatogram, "
            "or is not in English."
        )
    missing = {name for name in tables if re.fullmatch(r"Ch\d", name)} - {section.channel for section in signals}
    if signals[-1] is sections[-1] and (lost := sorted(name for name in missing if _peaks(tables[name]))):
        raise InputError(f"{source}: is cut short: it lists peaks for {lost[0]}, but ends before that channel's signal")
    detectors = dict(zip((f"Ch{n}" for n in range(1, 9)), about.cells("Detector Name"), strict=False))
    used = [section for section in signals if section.header.count("# of Points")]  # the others were switched off
    traces = [_trace(section, _table_of(section, tables), run) for section in used]
    return [
        replace(trace, metadata=trace.metadata | {"detector": name})
        if (name := detectors.get(trace.channel))
        else trace
        for trace in traces
    ]


def _sections(text: str, delimiter: str, source: str) -> Iterator[_Section]:
    titles = list(_TITLE.finditer(text))
    line, counted = 1, 0
    for title, end in zip(titles, [*(title.start() for title in titles[1:]), len(text)], strict=False):
        line, counted = line + text.count("\n", counted, title.start()), title.start()
        kind, _, channel = title[1].partition("(")
        body = text[title.end() + 1 : end]
        place = f"{source}, [{title[1]}]"
        yield _Section(kind.strip().lower(), channel.removesuffix(")").strip(), body, line + 1, delimiter, place)


def _table_of(signal: _Section, tables: dict[str, _Section]) -> _Section | None:
    if signal.kind.startswith("pda"):
        return tables.get(f"PDA-{signal.channel}")
    if signal.kind.startswith("ms") and "TIC" not in signal.header.text("m/z"):
        return None
    # A detector with one channel is "Detector B-Ch1" over its signal, but "Detector B" over its peaks.
    return tables.get(signal.channel) or tables.get(signal.channel.removesuffix("-Ch1"))


def _trace(section: _Section, table: _Section | None, run: Trace) -> Trace:
    header = section.header
    time_s, signal = _points(section)
    multiplier = header.number("Intensity Multiplier") if header.text("Intensity Multiplier") else 1.0
    if multiplier <= 0:
        raise InputError(f"{section.source}: has an Intensity Multiplier of {multiplier:g}, so its scale is not known")
    # A gas chromatograph's export names no unit, and is in microvolts.
    usual = "µV" if section.kind == "chromatogram" and multiplier == 1 else ""
    unit = signal_unit(header.text("Intensity Units")) or usual
    peaks = _peaks(table) if table else ()
    if multiplier == 0.001 and unit in _THOUSANDTH:
        unit = _THOUSANDTH[unit]  # the stored whole numbers, in which the peak table is given too
    elif multiplier != 1:
        signal = signal * multiplier
        peaks = in_signal_units(peaks, time_s, signal)
    channel = section.channel or header.text("m/z")
    return replace(run, time_s=time_s, signal=signal, unit=unit, channel=channel, vendor_peaks=peaks)


def _points(section: _Section) -> tuple[Array, Array]:
    header, columns = section.header, _POINTS_HEADER.search(section.text)
    stated = header.count("# of Points")
    if columns is None:
        raise InputError(f"{section.source}: is cut short: its header promises {stated} points, but it holds none")
    after = _UNTITLED.search(section.text, columns.end())
    body = section.text[columns.end() : after.start() if after else None].rstrip() + "\n"
    first_line = section.first_line + section.text.count("\n", 0, columns.end())
    width = max(len(columns[0].rstrip("\t,; \n").split(section.delimiter)), 2)
    minutes, values = read_columns(body, section.delimiter, (0, 1), width, section.source, first_line)
    check_count(stated, len(values), section.source)
    if header.text("Interval(msec)") and stated > 1 and (interval_s := header.number("Interval(msec)") / 1000) > 0:
        # The first point is at the start or the middle of an interval. The printed times only bear that out.
        start_s = np.round(minutes[0] * 120 / interval_s) * interval_s / 2
        digit_s = 60 * (1e-3 if (minutes == minutes.round(3)).all() else 1e-5)  # GCMSsolution prints fewer
        for first_s in (start_s, minutes[0] * 60):
            time_s = first_s + interval_s * np.arange(stated)
            if np.abs(time_s - minutes * 60).max() <= 1.005 * digit_s:
                return time_s, values
    return without_rounding(minutes) * 60, values


def _monitors(sections: list[_Section]) -> dict[str, Monitor]:
    logs = [section for section in sections if section.kind.endswith("status trace")]
    if logs and logs[-1] is sections[-1] and _POINTS_HEADER.search(logs[-1].text):
        _points(logs[-1])  # a file that is cut short here is still being written
    monitors = {}
    for section in logs:
        with suppress(InputError):
            if section.channel in _MONITORS and section.header.number("Intensity Multiplier") == 1:
                monitors[_MONITORS[section.channel]] = Monitor(*_points(section))
    return monitors


def _by_label(labels: list[str], cells: list[str], delimiter: str) -> dict[str, str]:
    """Names are not quoted, so 1,2-dichloroethane is two cells of a comma-separated row."""
    if "Name" in labels and (surplus := len(cells) - len(labels)) > 0:
        at = labels.index("Name")
        cells = [*cells[:at], delimiter.join(cells[at : at + surplus + 1]), *cells[at + surplus + 1 :]]
    return dict(zip(labels, cells, strict=False))


def _peaks(section: _Section) -> tuple[VendorPeak, ...]:
    """No table at all, rather than part of one, if any row cannot be read."""
    lines = [cells for _, cells in split_lines(section.text, section.delimiter, section.source, section.first_line)]
    labels = next((cells for cells in lines if "Area" in cells), [])
    rows = [_by_label(labels, cells, section.delimiter) for cells in lines if cells[0].isdigit()]
    times = [row.get("R.Time") or row.get("Ret.Time", "") for row in rows]
    mark: Mark = decimal_mark(times) or ("," if any("," in time for time in times) else ".")

    def figure(row: dict[str, str], name: str, scale: float = 1.0) -> float | None:
        return parse_number(row[name], mark) * scale if row.get(name) else None

    try:
        return tuple(
            VendorPeak(
                retention_time_s=parse_number(time, mark) * 60,
                area=parse_number(row["Area"], mark),
                height=figure(row, "Height"),
                start_s=figure(row, "I.Time", 60),
                end_s=figure(row, "F.Time", 60),
                name=row.get("Name", ""),
                code=row.get("Mark", ""),
            )
            for row, time in zip(rows, times, strict=True)
        )
    except (ValueError, KeyError):
        return ()
