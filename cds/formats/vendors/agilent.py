"""Agilent ChemStation (`.ch`, and `.D` folders, zipped or not) and OpenLab CDS (`.dx`, with its `.rx`)."""

import re
import shutil
import struct
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from cds.errors import InputError
from cds.formats import limits
from cds.formats.archives import extract
from cds.formats.tables.columns import check_count
from cds.formats.vendors.vendor_binary import Decoded, Signal, channel_key, decode, reported_peaks
from cds.trace import Trace, VendorPeak

_BLOCK = 512
# By version: the header's length, and where it gives the sampling interval in seconds as a fraction of two words.
_LAYOUTS = {"30": (0x400, 0x212), "81": (0x400, 0x212)} | dict.fromkeys(("130", "179", "181"), (0x1800, 0x101A))
_DATA_START_AT = 0x108  # the block, counted from 1, at which the points begin
_END_MARK = b"\0\0"  # of version 181
_LENGTH_AT = 0x116  # roughly, in blocks; some writers give points, and some nothing
_CHANNEL_NAME = re.compile(r"[A-Za-z]{3,4}\d[A-Za-z]")
_REPORTS = ("report.txt", "result.xml")


def read_channel(path: Path) -> list[Trace]:
    return _with_reports([_channel(path, str(path))], path.absolute().parent)


def read_folder(folder: Path, source: str) -> list[Trace]:
    files = _signal_files(folder)
    if not files:
        raise InputError(
            f"{source}: is a folder with no ChemStation signal (.ch) in it. Mass spectra are not read; "
            "`cds import` takes a folder of runs."
        )
    limits.check_bytes(sum(file.stat().st_size for file in files), source)
    return _with_reports([_channel(file, str(Path(source, file.name))) for file in files], folder)


def read_zipped_folder(path: Path, members: list[str]) -> list[Trace]:
    names = {member: PurePosixPath(member.replace("\\", "/")) for member in members}
    folders = {name.parent for name in names.values() if _is_signal_name(name.name)}
    if len(folders) != 1:
        raise InputError(f"{path}: holds {len(folders)} runs. Unpack it, and give the folder to `cds import`.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run.D")
        folder.mkdir()
        for member, name in names.items():
            if name.parent in folders and (_is_signal_name(name.name) or name.name.lower() in _REPORTS):
                extract(path, member, folder / name.name.replace(":", "_"))
        return read_folder(folder, str(path))


def read_openlab(path: Path) -> list[Trace]:
    decoded = decode(path, path, "Agilent OpenLab CDS")
    for signal in decoded.signals:
        found = len(signal.trace.signal)
        check_count(signal.details.get("declared_values") or found, found, f"{path}, channel {signal.trace.channel}")
    # A damaged result file beside it costs only the vendor's table; a damaged signal is refused.
    if faults := [fault for fault in decoded.faults if ".ch" in fault.lower()]:
        raise InputError(f"{path}: is damaged: {faults[0]}")
    return [
        replace(signal.trace, vendor_peaks=decoded.peaks.get(channel_key(signal.trace.channel), ()))
        for signal in decoded.signals
    ]


def _is_signal_name(name: str) -> bool:
    return name.lower().endswith(".ch") and not name.startswith(".")


def _signal_files(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if _is_signal_name(file.name) and file.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from error


def _channel(path: Path, source: str) -> Trace:
    header = limits.read_bytes(path, count=0x1800)
    version = header[1 : 1 + header[0]].decode("ascii", "replace")[:8] if header else ""
    if header and version not in _LAYOUTS:
        raise InputError(
            f"{source}: is a ChemStation file of version {version!r}; we read signals of version "
            f"{', '.join(_LAYOUTS)}. Export the signal from ChemStation as AIA or CSV."
        )
    if not header or len(header) < _LAYOUTS[version][0]:
        raise InputError(f"{source}: is cut short: it ends after {len(header)} bytes, inside its header")
    [stated_block] = struct.unpack_from(">I", header, _DATA_START_AT)
    usual_block = _LAYOUTS[version][0] // _BLOCK + 1
    name = f"Agilent ChemStation {version}"
    if stated_block == usual_block:
        return _checked(decode(path, source, name), path, header, version, source)
    if stated_block > usual_block:
        with suppress(InputError):
            return _checked(decode(path, source, name), path, header, version, source)
    # Some writers leave a wrong start in the header. The points then follow the header, as the count must prove.
    data = bytearray(limits.read_bytes(path))
    struct.pack_into(">I", data, _DATA_START_AT, usual_block)
    with tempfile.TemporaryDirectory() as scratch:
        corrected = Path(scratch, path.name)
        corrected.write_bytes(data)
        return _checked(decode(corrected, source, name), path, header, version, source)


def _checked(decoded: Decoded, path: Path, header: bytes, version: str, source: str) -> Trace:
    if not decoded.signals:
        raise InputError(f"{source}: is cut short, or is no detector signal: it holds no points")
    signal = decoded.signals[0]
    trace = signal.trace
    numerator, denominator = struct.unpack_from(">HH", header, _LAYOUTS[version][1])
    [length] = struct.unpack_from(">I", header, _LENGTH_AT)
    sized = length == len(signal.trace.signal) or (length > 0 and -4 < length - path.stat().st_size / _BLOCK < 1)
    if numerator and denominator:
        interval_s = numerator / denominator
        if version == "181" and _spans_one_more(signal, interval_s) and limits.read_bytes(path).endswith(_END_MARK):
            trace = replace(trace, time_s=trace.time_s[0] + interval_s * np.arange(len(trace.signal)))
        else:
            _check_length(signal, interval_s, version, sized, source)
    elif decoded.faults:
        raise InputError(f"{source}: is cut short or damaged: {decoded.faults[0]}")
    described = signal.details.get("signal", "").partition(",")[0]
    return trace if _CHANNEL_NAME.fullmatch(path.stem) or not described else replace(trace, channel=described)


def _span_s(signal: Signal) -> float:
    return float(signal.details.get("x_end_min", 0) - signal.details.get("x_start_min", 0)) * 60


def _spans_one_more(signal: Signal, interval_s: float) -> bool:
    """Some writers give the end of the last interval as the run time, and not the time of the last point."""
    return abs(_span_s(signal) / interval_s - len(signal.trace.signal)) <= 0.5


def _check_length(signal: Signal, interval_s: float, version: str, sized: bool, source: str) -> None:
    """The header has no count of points, and the library would stretch what is left of a file over the whole run."""
    found = len(signal.trace.signal)
    span_s = _span_s(signal)
    intervals = found if version == "81" else found - 1
    lost = span_s / interval_s - intervals
    # The clocks of liquid chromatographs' detectors, and the oldest files, can be out by a point.
    allowed = 0.5 if version in ("179", "181", "81") and signal.details.get("separation") == "GC" else 1.5
    if -1.5 < lost < allowed:
        return
    # A signal that was resampled may keep its old interval in the header. Then the rest of the header agrees.
    step_ms = 1000 * span_s / max(intervals, 1)
    even = abs(step_ms - round(step_ms, 0)) * found < 0.1 * step_ms
    if not (sized and even and found >= 1000 and abs(lost) > 0.15 * found):
        check_count(found + round(lost, 0), found, source)


def _reported(folder: Path) -> dict[str, tuple[VendorPeak, ...]]:
    reports = [file for file in folder.iterdir() if file.name.lower() in _REPORTS]
    if not reports or folder.suffix.lower() == ".d":
        return reported_peaks(folder) if reports else {}
    with tempfile.TemporaryDirectory() as scratch:  # the library reads reports only in a folder named .D
        (renamed := Path(scratch, "run.D")).mkdir()
        for file in (*reports, *_signal_files(folder)[:1]):
            shutil.copyfile(file, renamed / file.name)
        return reported_peaks(renamed)


def _with_reports(traces: list[Trace], folder: Path) -> list[Trace]:
    try:
        tables = _reported(folder)
    except OSError:
        tables = {}
    # A lone signal that someone renamed still belongs to the lone table beside it.
    if len(tables) == len(_signal_files(folder) if tables else ()) == 1 and not _CHANNEL_NAME.fullmatch(
        traces[0].channel
    ):
        tables = {channel_key(traces[0].channel): next(iter(tables.values()))}
    return [replace(trace, vendor_peaks=tables.get(channel_key(trace.channel), ())) for trace in traces]
