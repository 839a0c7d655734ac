"""SRI PeakSimple's `.ASC`: tagged lines, then a line for each point that begins with the signal in microvolts."""

import re

import numpy as np

from cds.errors import InputError
from cds.formats.tables.columns import check_count, read_columns
from cds.formats.text.dates import injection_time
from cds.formats.text.headers import Header, described
from cds.trace import Trace

_TAG = re.compile(r"^<[A-Z][^<>\n]*>=.*\n?", re.MULTILINE)
_WORDS = re.compile(r"^[A-Za-z<]", re.MULTILINE)


def read_peaksimple(text: str, source: str) -> list[Trace]:
    tags = list(_TAG.finditer(text, 0, 100_000))
    header = Header(
        (tag[0].rstrip("\n").replace("Hz", "") if "<RATE>" in tag[0] else tag[0][:-1] for tag in tags), "=", source
    )
    size, rate_hz = header.count("<SIZE>"), header.number("<RATE>")
    start = tags[-1].end()
    after = _WORDS.search(text, start)  # the integrator's own marks follow the points
    body = text[start : after.start() if after else len(text)]
    [signal] = read_columns(body, ",", (0,), 2, source, text.count("\n", 0, start) + 1)
    check_count(size, len(signal), source)
    if not re.search(r"(,\S*|\s)\Z", body[-50:]):
        raise InputError(f"{source}: is cut short: it ends in the middle of its last point")
    acquired = f"{header.text('<DATE>')} {header.text('<TIME>')}".strip()
    return [
        Trace(
            np.arange(size) / np.float64(rate_hz),
            signal,
            unit="µV",
            channel=header.text("<DESCRIPTION>"),
            sample_name=header.text("<SAMPLE>") or None,
            injected_at=injection_time(acquired, day_first=False),  # the program's own order, whatever the PC's
            metadata=described(
                "PeakSimple ASCII",
                acquired_text=acquired,
                operator=header.text("<OPERATOR>"),
                method=header.text("<METHOD>"),
            ),
        )
    ]
