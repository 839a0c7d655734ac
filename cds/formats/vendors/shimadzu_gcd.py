"""Shimadzu's native `.gcd`."""

import re
import shutil
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cds.errors import InputError
from cds.formats.text.decoding import decode_leniently
from cds.formats.vendors.vendor_binary import Decoded, Signal, channel_key, decode
from cds.trace import Trace

_FILETIME_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)


def read_gcd(path: Path) -> list[Trace]:
    with tempfile.TemporaryDirectory() as scratch:
        # The library goes by the extension for this format.
        named = path if path.suffix.lower() in (".gcd", ".lcd") else shutil.copyfile(path, Path(scratch, "run.gcd"))
        decoded = decode(named, path, "Shimadzu LabSolutions")
    if decoded.faults:
        raise InputError(f"{path}: is cut short or damaged: {decoded.faults[0]}")
    return [_trace(signal, decoded) for signal in decoded.signals]


def _trace(signal: Signal, decoded: Decoded) -> Trace:
    trace = signal.trace
    if len(trace.signal) == signal.details.get("stored_points", 0) + 1 > 1:
        # The library repeats the first value at time zero. Each stored value is the mean over its interval, and
        # LabSolutions' own export of the same run puts it in the middle of that.
        trace = replace(trace, time_s=(trace.time_s[:-1] + trace.time_s[1:]) / 2, signal=trace.signal[1:])
    properties = "".join(map(str, decoded.vendor.get("file_property_text", {}).values()))
    sample = "".join(re.findall(r"<SampleInfo>.*?</SampleInfo>", properties, re.DOTALL)[:1])
    return replace(
        trace,
        sample_name=_property(sample, "smpl_name") or _property(sample, "smpl_id") or None,
        injected_at=_filetime(_property(sample, "dwHighDateTime"), _property(sample, "dwLowDateTime")),
        vendor_peaks=decoded.peaks.get(channel_key(trace.channel), ()),
        metadata=trace.metadata | {"detector": signal.details.get("detector_model", "")},
    )


def _property(xml: str, name: str) -> str:
    found = re.search(rf"<{name}>(?:@StoX@((?:[0-9A-F]{{2}})*)|([^<]*))</", xml)
    return "" if not found else found[2] or decode_leniently(bytes.fromhex(found[1] or "")).strip()


def _filetime(high: str, low: str) -> datetime | None:
    try:
        moment = _FILETIME_EPOCH + timedelta(microseconds=((int(high) << 32) + int(low) % 2**32) // 10)
    except (ValueError, OverflowError):
        return None
    return moment if 1990 < moment.year < 2100 else None
