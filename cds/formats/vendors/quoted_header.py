"""Exports with a quoted row of field names, a row of their values, and then minutes and signal with no header.

MSD ChemStation's `CHROMTAB.CSV` has one such block for each signal. Empower's `.arw` has one.
"""

import re

from cds.errors import InputError
from cds.formats.limits import check_channels
from cds.formats.tables.columns import check_last_line, read_columns, without_rounding
from cds.formats.tables.table import split_lines
from cds.formats.text.dates import injection_time
from cds.formats.text.headers import described
from cds.formats.text.units import signal_unit
from cds.trace import Trace

_HEADER = re.compile(
    r'^(?:"[^"\n]*"(?P<delimiter>[\t,])[^\n]*\n"[^\n]*\n)(?:"(?P<signal>[^\n]*)"\n)?|^"(?P<further>[^\n]*)"\n',
    re.MULTILINE,
)


def read_quoted_header(text: str, source: str) -> list[Trace]:
    headers = list(_HEADER.finditer(text))
    if not headers or headers[0].start() or not (delimiter := headers[0]["delimiter"]):
        raise InputError(f"{source}: is cut short: it ends inside its header")
    check_channels(len(headers), source)
    check_last_line(text, delimiter, source)
    rows = [[cells for _, cells in split_lines(header[0], delimiter, source)] for header in headers]
    runs = [block[:2] for header, block in zip(headers, rows, strict=True) if header["delimiter"]]
    if any(run != runs[0] for run in runs):
        raise InputError(f"{source}: holds several runs. Export each data file into a file of its own.")
    told = dict(zip(runs[0][0], runs[0][-1], strict=False))
    acquired = told.get("Date Acquired", "")
    traces = []
    for header, end in zip(headers, [*(header.start() for header in headers[1:]), len(text)], strict=True):
        first_line = text.count("\n", 0, header.end()) + 1
        minutes, signal = read_columns(text[header.end() : end], delimiter, (0, 1), 2, source, first_line)
        title = (header["signal"] or header["further"] or "").rpartition("\\")[2]  # Signal: run.D\FID1A.ch
        traces.append(
            Trace(
                without_rounding(minutes) * 60,
                signal,
                unit=signal_unit(told.get("Det. Units", "")),
                channel=re.sub(r"\.ch$", "", title, flags=re.IGNORECASE) or told.get("Channel", ""),
                sample_name=told.get("Sample") or told.get("SampleName"),
                injected_at=injection_time(acquired),
                metadata=described("ChemStation CSV" if "Path" in told else "Empower text", acquired_text=acquired),
            )
        )
    return traces
