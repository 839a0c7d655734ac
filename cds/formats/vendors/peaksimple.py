"""SRI PeakSimple's `.ASC`: tagged lines, then a line for each point that begins with the signal in microvolts.

Its peak table is in a `.RES` file of the same name.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from cds.errors import InputError
from cds.formats import limits
from cds.formats.tables.columns import check_count, read_columns
from cds.formats.text.dates import injection_time
from cds.formats.text.decoding import decode_leniently
from cds.formats.text.headers import Header, described
from cds.formats.vendors.vendor_peaks import in_signal_units
from cds.trace import Trace, VendorPeak

_TAG = re.compile(r"^<[A-Z][^<>\n]*>=.*\n?", re.MULTILINE)
_RESULT = re.compile(r'^"(?P<name>[^"\n]*)",(?P<minutes>\d+\.\d+),(?P<area>\d+\.\d+),', re.MULTILINE)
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
    time_s = np.arange(size) / np.float64(rate_hz)
    return [
        Trace(
            time_s,
            signal,
            unit="µV",
            channel=header.text("<DESCRIPTION>"),
            sample_name=header.text("<SAMPLE>") or None,
            injected_at=injection_time(acquired, day_first=False),  # the program's own order, whatever the PC's
            vendor_peaks=in_signal_units(_peaks_beside(Path(source)), time_s, signal),
            metadata=described(
                "PeakSimple ASCII",
                acquired_text=acquired,
                operator=header.text("<OPERATOR>"),
                method=header.text("<METHOD>"),
            ),
        )
    ]


def _peaks_beside(path: Path) -> list[VendorPeak]:
    """Components that were not found are listed with no area. A table that cannot be read costs only itself."""
    for suffix in (".RES", ".res"):
        with suppress(InputError):
            text = decode_leniently(limits.read_bytes(path.with_suffix(suffix), limits.MAX_DOCUMENT_BYTES))
            rows = (
                VendorPeak(60 * float(r["minutes"]), float(r["area"]), name=r["name"]) for r in _RESULT.finditer(text)
            )
            return sorted((peak for peak in rows if peak.area), key=lambda peak: peak.retention_time_s)
    return []
