"""Chromeleon's text export, of versions 6 and 7: a header, then time, step and value."""

import re

from cds.errors import InputError
from cds.formats.tables.columns import check_count, check_last_line, read_columns, without_rounding
from cds.formats.text.dates import injection_time
from cds.formats.text.headers import Header, described
from cds.formats.text.units import seconds_per, signal_unit
from cds.trace import Trace

# By its shape, `Time (min)  Step (s)  Value (pA)`, since the words follow the language of the installation.
_COLUMNS = re.compile(
    r"^\w+ ?[(\[](?P<time>\w+)[)\]](?P<delimiter>[\t;,])(?P<step>\w+ ?[(\[](?:s|sec|\u0441)[)\]](?P=delimiter))?"
    r"\w+(?: ?[(\[](?P<unit>[^\n\t]*)[)\]])?[\t;, ]*\n(?=\s*\"?-?\d)",
    re.MULTILINE,
)
_VOLUMES = [f"{name} ({micro}l)" for name in ("Injection Volume", "Volume") for micro in "\u00b5\u03bc"]


def read_chromeleon(text: str, source: str) -> list[Trace]:
    columns = _COLUMNS.search(text, 0, 100_000)
    seconds = columns and seconds_per(columns["time"])
    if not columns or not seconds:
        raise InputError(f"{source}: is cut short, or is not the export of one channel: it has no time and value")
    delimiter, width = columns["delimiter"], 3 if columns["step"] else 2
    header = Header(text[: columns.start()].split("\n"), delimiter, source)
    check_last_line(text, delimiter, source)
    first_line = text.count("\n", 0, columns.end()) + 1
    body = text[columns.end() :]
    # A detector may have no value yet at the very start. A gap later in the run is still refused.
    missing = re.match(rf"(?:[^\n]*{delimiter}n\.a\.[\t;, ]*\n)*", body[:100_000])
    skipped = missing[0] if missing else ""
    body, first_line = body[len(skipped) :], first_line + skipped.count("\n")
    if columns["step"]:  # the first row has a word for its step, which would make the whole table slow to read
        body = re.sub(rf"\A([^{delimiter}\n]*{delimiter})[^\W\d][^{delimiter}\n]*", r"\g<1>0", body, count=1)
    times, signal = read_columns(body, delimiter, (0, width - 1), width, source, first_line)
    if counted := _count_label(text[: columns.start()], header, columns["time"]):
        check_count(header.count(counted), len(signal) + skipped.count("\n"), source)
    moment = header.text("Inject Time", "Injection Time", "Injektionszeit", "Time")
    acquired = f"{header.text('Injection Date', 'Injektionsdatum', 'Date')} {moment}".strip()
    return [
        Trace(
            without_rounding(times) * seconds,
            signal,
            unit=signal_unit(columns["unit"] or header.text("Signal Dimension", "Signal Unit")),
            channel=header.text("Channel", "Kanal"),
            sample_name=header.text("Injection", "Injektion", "Sample Name", "Sample", "Name") or None,
            injected_at=injection_time(acquired),
            metadata=described(
                "Chromeleon text",
                acquired_text=acquired,
                detector=header.text("Detector"),
                operator=header.text("Operator"),
                method=header.text("Instrument Method", "Program", "PGM file"),
                vial=header.text("Position", "Sample Position"),
                injection_volume=header.text(*_VOLUMES),
                sample_type=header.text("Injection Type", "Sample Type"),
                level=header.text("Level", "Calibration Level"),
                dilution=header.text("Dilution Factor", "Dilution"),
                sample_amount=header.text("Weight", "Sample Weight"),
            ),
        )
    ]


def _count_label(head: str, header: Header, time_unit: str) -> str:
    """In another language the number of points is known by its place, below the first and last time."""
    if header.text("Data Points"):
        return "Data Points"
    placed = re.findall(rf"\({time_unit}\)\t[-\d.,]+\t*\n([^\t\n(]+)\t\d[^\n]*$", head, re.MULTILINE)
    return placed[-1] if placed else ""
