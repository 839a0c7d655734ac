"""Choosing the reader by a file's content, and the checks that every trace must pass. Readers load on demand."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from cds.errors import InputError
from cds.formats import limits
from cds.formats.archives import COMPOUND_MAGIC, GZIP_MAGIC, ZIP_MAGIC, gunzip, is_workbook, zip_members
from cds.formats.errors import NoTraceError
from cds.formats.text.decoding import decode_leniently, looks_binary
from cds.formats.text.units import chosen_seconds
from cds.trace import Trace

_HEAD_BYTES = 8192
_CHEMSTATION = re.compile(rb"\x01\d\x00|\x02\d\d|\x03\d\d\d")  # its version, as a counted string
_LONGEST_LABEL = 2000
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_TEXT_FORMATS = tuple(
    (re.compile(signature, re.MULTILINE | re.IGNORECASE), reader)
    for signature, reader in (
        (r"\A\s*\{", "vendors.json_traces.read_json"),
        (r'^"?\[(Header\]|[A-Z ]*Chromatogram ?\()', "vendors.shimadzu_text.read_shimadzu"),
        (r"^(Maxchannels|Total Data Points):", "vendors.ezchrom_text.read_ezchrom"),
        (r"(?-i:^<(TYPE|RATE)>=)", "vendors.peaksimple.read_peaksimple"),
        (
            # In any language: minutes, a step in seconds, and the value.
            r"^(Chromatogram|Raw) Data (Header )?Information|"
            r"^(?P<time>\w+) ?\((min|мин)\)\t(?!(?P=time))\w+ ?\((s|sec|\u0441)\)\t\w+ ?\([^\t\n]*\)\t?$",
            "vendors.chromeleon.read_chromeleon",
        ),
        (
            r'\A"Path","File","Date Acquired"|'
            r'\A(?=[^\n]*"(SampleName|Det\. Units|Channel Id)")"[^"\n]*"\t[^\n]*\n'
            r'"(?![^"\n]*(time|(\b|_)(m?s|sec\w*)\b))[^\n]*\n-?\d[^\t\n]*\t[^\t\n]*\n',  # values, not a table's header
            "vendors.quoted_header.read_quoted_header",
        ),
    )
)


def read_traces(path: str | os.PathLike[str], time_unit: str | None) -> list[Trace]:
    # Damaged numbers may overflow on the way. What is not finite is refused below.
    with np.errstate(all="ignore"):
        traces = _read(Path(path), chosen_seconds(time_unit))
        if not traces:
            raise NoTraceError(f"{path}: holds no detector signal")
        limits.check_channels(len(traces), path)
        traces = _named_apart([_storable(trace) for trace in traces])
        for trace in traces:
            _check(trace, f"{path}, channel {trace.channel}" if len(traces) > 1 else str(path))
    return traces


def _read(path: Path, seconds: float | None) -> list[Trace]:
    if path.is_dir():
        return _reader("vendors.agilent.read_folder")(path, str(path))
    head = limits.read_bytes(path, count=_HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: is empty")
    if _CHEMSTATION.match(head):
        return _reader("vendors.agilent.read_channel")(path)
    if head.startswith(ZIP_MAGIC):
        return _read_zip(path, seconds)
    if head.startswith(COMPOUND_MAGIC):
        return _reader("vendors.compound_file.read_compound")(path)
    data = gunzip(path) if head.startswith(GZIP_MAGIC) else limits.read_bytes(path)
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        return _reader("vendors.andi.read_andi")(data, str(path), seconds)
    if data.startswith((b"\x89HDF", b"CDF\x05")):
        raise NoTraceError(f"{path}: is HDF5 or a later netCDF. ANDI files are netCDF-3 classic; save it as that.")
    if looks_binary(decode_leniently(data[:_HEAD_BYTES])) or data.startswith(b"%PDF"):
        raise NoTraceError(f"{path}: is in no format that we read. Export the signal as ANDI (AIA) or CSV.")
    text = decode_leniently(data)
    del data
    if name := vendor_text_reader(text):
        return _reader(name)(text, str(path))
    if text[:_HEAD_BYTES].lstrip().startswith("<"):
        raise NoTraceError(f"{path}: is XML or HTML, in no format that we read. Export the signal as ANDI or CSV.")
    return _reader("tables.trace_table.read_delimited")(text, str(path), seconds)


def vendor_text_reader(text: str) -> str | None:
    return next((name for signature, name in _TEXT_FORMATS if signature.search(text, 0, _HEAD_BYTES)), None)


def _read_zip(path: Path, seconds: float | None) -> list[Trace]:
    members = zip_members(path)
    names = [member.lower() for member in members]
    if is_workbook(members):
        return _reader("tables.trace_table.read_workbook")(path, seconds)
    if "injection.acmd" in names:
        return _reader("vendors.agilent.read_openlab")(path)
    if any(name.endswith(".ch") for name in names):
        return _reader("vendors.agilent.read_zipped_folder")(path, members)
    if any("injectionacaml" in name for name in names):
        raise NoTraceError(f"{path}: holds OpenLab's results and no signal. Give the .dx beside it: both are read.")
    raise NoTraceError(f"{path}: is a zip archive, but no workbook, OpenLab .dx or ChemStation folder")


def _reader(name: str) -> Callable[..., list[Trace]]:
    """SciPy, openpyxl and openreadout each take longer to import than a run takes to read."""
    module, _, function = name.rpartition(".")
    reader: Callable[..., list[Trace]] = getattr(import_module(f"cds.formats.{module}"), function)
    return reader


def _storable(trace: Trace) -> Trace:
    """Damage in the labels or the vendor's table must not keep a good signal out of the store."""
    return replace(
        trace,
        unit=_printable(trace.unit),
        channel=_printable(trace.channel),
        sample_name=_printable(trace.sample_name or "") or None,
        metadata={_printable(name): _printable(text) for name, text in trace.metadata.items()},
        vendor_peaks=tuple(
            replace(peak, name=_printable(peak.name), code=_printable(peak.code))
            for peak in trace.vendor_peaks
            if all(math.isfinite(value) for value in vars(peak).values() if isinstance(value, float))
        ),
    )


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text[:_LONGEST_LABEL]).strip()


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
