"""The signals in EZChrom Elite's native `.dat`.

The layout is not published. It is as the yadg project describes it, and agrees with EZChrom 3.3's own ASCII export.
"""

import struct
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from cds.errors import InputError
from cds.formats.tables.columns import check_count
from cds.formats.text.decoding import decode_leniently
from cds.formats.text.headers import described
from cds.formats.text.units import signal_unit
from cds.trace import Trace

STREAMS = ("Chrom Header", "Detector Trace Handler", "Detector Data/")
_DAY_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001 - the file names no zone
_VALUES_AT = 20


class _Cursor:
    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at = data, at

    def number(self, form: str) -> float:
        value: float = struct.unpack_from(form, self.data, self.at)[0]
        self.at += struct.calcsize(form)
        return value

    def single(self) -> float:
        """The decimal that was meant, not its nearest single-precision number."""
        return float(str(np.float32(self.number("<f"))))

    def text(self, after: int = 0) -> str:
        self.at += after
        length = int(self.number("B"))
        self.at += length
        return decode_leniently(self.data[self.at - length : self.at])


def read_ezchrom_streams(streams: Mapping[str, bytes], source: str) -> list[Trace]:
    try:
        header = _Cursor(streams["Chrom Header"], 8)
        days, method, sample, _, operator = header.number("<d"), *(header.text() for _ in range(4))
        acquired = _DAY_ZERO + timedelta(seconds=round(days * 86_400)) if 30_000 < days < 73_000 else None
        handler, traces = _Cursor(streams["Detector Trace Handler"], 31), []
        for _ in range(sum(name.startswith("Detector Data/") for name in streams)):
            stream = streams[f"Detector Data/Detector {handler.text(22)} Trace"]
            channel, interval_s, unit, multiplier = handler.text(4), handler.single(), handler.text(), handler.single()
            handler.text(33)
            handler.text()
            handler.at += 25
            count = int(_Cursor(stream, 4).number("<I"))
            check_count(count, min(count, (len(stream) - _VALUES_AT) // 4), f"{source}, {channel}")
            traces.append(
                Trace(
                    interval_s * np.arange(count, dtype=np.float64),
                    multiplier * np.frombuffer(stream, "<i4", count, _VALUES_AT),
                    unit=signal_unit(unit),
                    channel=channel,
                    sample_name=sample or None,
                    injected_at=acquired,
                    metadata=described("EZChrom", method=method, operator=operator),
                )
            )
    except (KeyError, struct.error) as error:
        raise InputError(f"{source}: is from a version of EZChrom that we cannot read. Export it as ASCII.") from error
    return traces
