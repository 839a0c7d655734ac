"""EZChrom's ASCII export: a header with a column for each channel, then the channels' values end to end."""

import re

import numpy as np

from cds.errors import InputError
from cds.formats.tables.columns import check_count, check_last_line, read_columns
from cds.formats.text.dates import injection_time
from cds.formats.text.headers import Header, described
from cds.formats.text.numbers import is_number
from cds.formats.text.units import signal_unit
from cds.trace import Trace

_LAST_OF_HEADER = re.compile(r"^Y Axis Multiplier:?([\t,; ])[^\n]*\n", re.MULTILINE | re.IGNORECASE)


def read_ezchrom(text: str, source: str) -> list[Trace]:
    end = _LAST_OF_HEADER.search(text)
    if end is None:
        raise InputError(f"{source}: is cut short: its header lacks 'Y Axis Multiplier'")
    header = Header(text[: end.end()].split("\n"), end[1], source)
    channels = range(sum(map(is_number, header.cells("Total Data Points"))) or 1)
    counts = [header.count("Total Data Points", index) for index in channels]
    first_line = text.count("\n", 0, end.end()) + 1
    [values] = read_columns(text[end.end() :], end[1], (0,), 1, source, first_line)
    check_count(sum(map(abs, counts)), len(values), source)
    check_last_line(text, "\t", source)
    if len(header.cells("Y Axis Multiplier")) > len(channels):
        raise InputError(f"{source}: its decimal comma is the same as its separator. Export it with tabs.")
    acquired = header.text("Acquisition Date and Time")
    units = dict(enumerate(header.cells("Y Axis Title")))
    return [
        Trace(
            np.arange(len(stored)) / np.float64(header.number("Sampling Rate", index)),
            stored * header.number("Y Axis Multiplier", index),
            unit=signal_unit(units.get(index, "")),
            channel=f"Channel {index + 1}",
            sample_name=header.text("Sample ID") or None,
            injected_at=injection_time(acquired),
            metadata=described(
                "EZChrom ASCII",
                acquired_text=acquired,
                operator=header.text("User Name"),
                method=header.text("Method"),
                vial=header.text("Vial Number"),
                injection_volume=header.text("Volume"),
            ),
        )
        for index, stored in enumerate(np.split(values, np.cumsum(counts)[:-1]))
        if len(stored)  # a channel that was switched off
    ]
