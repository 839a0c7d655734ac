"""Chromeleon's text export, of versions 6 and 7: a header, then time, step and value."""

import re

from cds.errors import InputError
from cds.formats.columns import check_count, check_last_line, read_columns, without_rounding
from cds.formats.dates import injection_time
from cds.formats.headers import Header, described
from cds.formats.units import seconds_per, signal_unit
from cds.trace import Trace

# By its shape, `Time (min)  Step (s)  Value (pA)`, since the words follow the language of the installation.
_COLUMNS = re.compile(
    r"^\w+ ?[(\[](?P<time>\w+)[)\]](?P<delimiter>[\t;,])(?P<step>\w+ ?[(\[]s[)\]](?P=delimiter))?"
    r"\w+(?: ?[(\[](?P<unit>[^\n\t]*)[)\]])?[\t;, ]*\n(?=\s*\"?-?\d)",
    re.MULTILINE,
)


def read_chromeleon(text: str, source: str) -> list[Trace]:
    columns = _COLUMNS.search(text, 0, 100_000)
    seconds = columns and seconds_per(columns["time"])
    if not columns or not seconds:
        raise InputError(f"{source}: is cut short, or is not the export of one channel: it has no time and value")
    delimiter, width = columns["delimiter"], 3 if columns["step"] else 2
    header = Header(text[: columns.start()].split("\n"), delimiter, source)
    check_last_line(text, delimiter, source)
    first_line = text.count("\n", 0, columns.end()) + 1
    body = text[columns.end() :].replace(f"{delimiter}n.a.{delimiter}", f"{delimiter}0{delimiter}", 1)  # the first step
    times, signal = read_columns(body, delimiter, (0, width - 1), width, source, first_line)
    if counted := next((name for name in ("Data Points", "Datenpunkte") if header.text(name)), None):
        check_count(header.count(counted), len(signal), source)
    moment = header.text("Inject Time", "Injection Time", "Injektionszeit")
    acquired = f"{header.text('Injection Date', 'Injektionsdatum')} {moment}".strip()
    return [
        Trace(
            without_rounding(times) * seconds,
            signal,
            unit=signal_unit(columns["unit"] or header.text("Signal Unit")),
            channel=header.text("Channel", "Kanal"),
            sample_name=header.text("Injection", "Injektion", "Sample Name", "Sample", "Name") or None,
            injected_at=injection_time(acquired),
            metadata=described(
                "Chromeleon text",
                acquired_text=acquired,
                detector=header.text("Detector"),
                operator=header.text("Operator"),
                method=header.text("Instrument Method", "Program"),
                vial=header.text("Position"),
                injection_volume=header.text("Injection Volume (µl)", "Injection Volume (μl)"),
            ),
        )
    ]
