"""A trace as lossless, compressed bytes.

The bytes are zlib over the arrays laid end to end: time, signal, then each monitor's time and values. Each array is
the differences of its float64 values read as little-endian 64-bit integers, with the eight byte planes kept apart.
Neighbouring points share their high bytes, so this packs well, and wrapping integer arithmetic loses nothing.
"""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict

from cds.trace import Array, Monitor, Trace, VendorPeak


class _Facts(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    sample_name: str | None
    injected_at: datetime | None
    vendor_peaks: tuple[VendorPeak, ...]
    metadata: dict[str, str]
    monitor_points: dict[str, int]
    start_s: float | None = None  # of a trace that begins after the injection


@dataclass(frozen=True)
class PackedTrace:
    """The columns of the `traces` table."""

    channel: str
    unit: str
    points: int
    end_s: float | None
    flags: str
    sha256: str
    facts: str
    data: bytes


def checksum(trace: Trace) -> str:
    """SHA-256 of the times and then the signal, as little-endian float64: anyone can work it out from an export."""
    digest = hashlib.sha256()
    for values in (trace.time_s, trace.signal):
        digest.update(np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()


def pack(trace: Trace) -> PackedTrace:
    pairs = [(trace.time_s, trace.signal), *((m.time_s, m.values) for m in trace.monitors.values())]
    if any(len(times) != len(values) for times, values in pairs):
        raise ValueError("a trace needs one time for each value")
    facts = _Facts(
        sample_name=trace.sample_name,
        injected_at=trace.injected_at,
        vendor_peaks=trace.vendor_peaks,
        metadata=trace.metadata,
        monitor_points={name: len(monitor.values) for name, monitor in trace.monitors.items()},
        start_s=float(trace.time_s[0]) if len(trace.time_s) and 0 < trace.time_s[0] < np.inf else None,
    )
    data = zlib.compress(b"".join(_planes(values) for pair in pairs for values in pair), 3)
    channel, unit = (text.replace("\x00", "") for text in (trace.channel, trace.unit))
    flags = " ".join(flag.replace(" ", "_") for flag in trace.flags)
    end_s = float(trace.time_s[-1]) if len(trace.time_s) and np.isfinite(trace.time_s[-1]) else None
    return PackedTrace(channel, unit, len(trace.signal), end_s, flags, checksum(trace), facts.model_dump_json(), data)


def unpack(packed: PackedTrace) -> Trace:
    """Raises `ValueError` if the bytes are damaged."""
    facts = _Facts.model_validate_json(packed.facts)
    try:
        raw = zlib.decompress(packed.data)
    except zlib.error as error:
        raise ValueError(f"it does not decompress ({error})") from None
    arrays = iter(_split(raw, (n for n in (packed.points, *facts.monitor_points.values()) for _ in range(2))))
    trace = Trace(
        next(arrays),
        next(arrays),
        unit=packed.unit,
        channel=packed.channel,
        sample_name=facts.sample_name,
        injected_at=facts.injected_at,
        vendor_peaks=facts.vendor_peaks,
        metadata=facts.metadata,
        monitors={name: Monitor(next(arrays), next(arrays)) for name in facts.monitor_points},
        flags=tuple(packed.flags.split()),
    )
    if checksum(trace) != packed.sha256:
        raise ValueError("its points do not match their checksum")
    return trace


def _planes(values: Array) -> bytes:
    steps = np.diff(np.ascontiguousarray(values, "<f8").view("<u8"), prepend=np.uint64(0))
    return steps.astype("<u8").view(np.uint8).reshape(-1, 8).T.tobytes()


def _split(raw: bytes, sizes: Iterable[int]) -> list[Array]:
    arrays, offset = [], 0
    for size in sizes:
        planes = np.frombuffer(raw, np.uint8, 8 * size, offset).reshape(8, size)
        steps = np.ascontiguousarray(planes.T).view("<u8").ravel()
        arrays.append(np.cumsum(steps, dtype=np.uint64).view(np.float64))
        offset += 8 * size
    return arrays
