"""Choosing the reader by a file's content, and the checks that every trace must pass. Readers load on demand."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from cds.errors import InputError
from cds.formats import limits
from cds.formats.archives import GZIP_MAGIC, ZIP_MAGIC, gunzip, zip_members
from cds.formats.text import decode_leniently, looks_binary
from cds.formats.trace_table import NoTraceError, read_delimited, read_workbook
from cds.formats.units import chosen_seconds
from cds.trace import Trace

_HEAD_BYTES = 16


def read_traces(path: str | os.PathLike[str], time_unit: str | None) -> list[Trace]:
    # Damaged numbers may overflow on the way. What is not finite is refused below.
    with np.errstate(all="ignore"):
        traces = _read(Path(path), chosen_seconds(time_unit))
        if not traces:
            raise NoTraceError(f"{path}: holds no detector signal")
        traces = _named_apart(traces)
        for trace in traces:
            _check(trace, f"{path}, channel {trace.channel}" if len(traces) > 1 else str(path))
    return traces


def _read(path: Path, seconds: float | None) -> list[Trace]:
    from cds.formats import vendor_binary

    if path.is_dir():
        return vendor_binary.read_vendor(path)
    head = limits.read_bytes(path, count=_HEAD_BYTES)
    if head[:1] in b"\x01\x02\x03" and head[1:2].isdigit():
        return vendor_binary.read_vendor(path)
    if head.startswith(ZIP_MAGIC):
        from cds.formats.workbook import read_sheets

        zip_members(path)
        return read_workbook(read_sheets(path), seconds)
    data = gunzip(path) if head.startswith(GZIP_MAGIC) else limits.read_bytes(path)
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        from cds.formats.andi import read_andi

        return read_andi(data, str(path), seconds)
    if looks_binary(decode_leniently(data[:4096])):
        raise NoTraceError(f"{path}: is in no format that we read")
    return read_delimited(decode_leniently(data), str(path), seconds)


def _named_apart(traces: list[Trace]) -> list[Trace]:
    """Channels are chosen by name, so no two may share one."""
    counts = Counter(trace.channel for trace in traces)
    return [
        replace(trace, channel=f"{trace.channel} {number}".strip()) if counts[trace.channel] > 1 else trace
        for number, trace in enumerate(traces, 1)
    ]


def _check(trace: Trace, source: str) -> None:
    limits.check_points(len(trace.signal), source)
    if len(trace.signal) < 2:
        raise InputError(f"{source}: has {len(trace.signal)} points, too few for a chromatogram")
    if len(trace.time_s) != len(trace.signal):
        raise InputError(f"{source}: has {len(trace.time_s)} times for {len(trace.signal)} values")
    if len(bad := np.flatnonzero(~(np.isfinite(trace.signal) & np.isfinite(trace.time_s)))):
        raise InputError(f"{source}: point {bad[0] + 1} of {len(trace.signal)} is missing or is not a number")
    if len(bad := np.flatnonzero(np.diff(trace.time_s) <= 0)):
        before, after = trace.time_s[bad[0] : bad[0] + 2]
        raise InputError(
            f"{source}: the time does not rise at point {bad[0] + 2}: {after:g} s follows {before:g} s. "
            "Are two runs joined, or are the rows sorted by something else?"
        )
