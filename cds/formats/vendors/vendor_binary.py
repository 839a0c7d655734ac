"""The one adapter to openreadout, which decodes the vendors' binary files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import openreadout

from cds.errors import CdsError, InputError
from cds.formats.limits import check_points
from cds.formats.text.dates import injection_time
from cds.formats.text.units import seconds_per, signal_unit
from cds.trace import Trace, VendorPeak

_KEPT = (
    "acquired_text", "detector", "injection_volume", "instrument", "instrument_name", "method", "operator", "signal",
    "software", "vial", "dilution", "sample_type", "sample_amount",
)  # fmt: skip


@dataclass(frozen=True)
class Signal:
    """A trace, with what the library says of it, for the checks that only its format knows."""

    trace: Trace
    details: dict[str, Any]


@dataclass(frozen=True)
class Decoded:
    signals: list[Signal]
    peaks: dict[str, tuple[VendorPeak, ...]]  # by `channel_key`
    faults: list[str]  # what the library's own check found
    vendor: dict[str, Any]


def channel_key(name: str) -> str:
    """`FID1 A, Front Signal` in a report is `FID1A.ch` on disk."""
    return re.sub(r"\s", "", name.partition(",")[0]).upper()


def decode(path: Path, source: object, format_name: str) -> Decoded:
    with _opened(path, source) as file:
        # Pressures and temperatures are logged against plain "time", and are no chromatograms.
        entries = [e for e in file.traces if e["extra"].get("axis", {}).get("quantity") == "retention_time"]
        signals = [_signal(file, entry, source, format_name) for entry in entries if len(entry["channels"]) == 1]
        faults = [finding["message"] for finding in file.check()["findings"] if finding["severity"] == "error"]
        return Decoded(signals, _peak_tables(file), faults, file.vendor)


def reported_peaks(folder: Path) -> dict[str, tuple[VendorPeak, ...]]:
    """From the reports in a ChemStation folder. One that cannot be read must not keep the signal from being read."""
    try:
        with _opened(folder, folder) as file:
            return _peak_tables(file)
    except InputError:
        return {}


@contextmanager
def _opened(path: Path, source: object) -> Iterator[Any]:
    try:
        with openreadout.File(path) as file:
            yield file
    except BaseException as error:
        # A panic in the library's Rust arrives as a BaseException that has no importable class.
        panic = type(error).__name__ == "PanicException"
        if isinstance(error, CdsError) or not (panic or isinstance(error, Exception)):
            raise
        cause = str(error).partition(" (hint:")[0].replace(str(path), path.name)
        raise InputError(f"{source}: is cut short, damaged or of a kind that we cannot decode: {cause}") from error


def _signal(file: Any, entry: dict[str, Any], source: object, format_name: str) -> Signal:
    check_points(entry["sample_count"], source)
    details, channel = entry["extra"], entry["channels"][0]
    values = file.read_trace(entry["index"])[0] if entry["sample_count"] else np.empty(0)
    trace = Trace(
        time_s=np.asarray(file.trace_axis(entry["index"]) if len(values) else (), dtype=np.float64) * 60,
        signal=values,
        unit=signal_unit(channel.get("unit") or ""),
        channel=channel["name"],
        sample_name=details.get("sample_name") or None,
        injected_at=injection_time(details.get("acquired_at") or ""),
        metadata={key: str(details[key]) for key in _KEPT if details.get(key)} | {"format": format_name},
    )
    return Signal(trace, details)


def _peak_tables(file: Any) -> dict[str, tuple[VendorPeak, ...]]:
    peaks: dict[str, list[VendorPeak]] = {}
    for table in file.tables:
        if table["name"] != "vendor_peaks":
            continue
        units = {channel_key(r["signal"]): r.get("area_unit") for r in table.get("extra", {}).get("reports", ())}
        common = next((column.get("unit") for column in table["columns"] if column["name"] == "area"), None)
        for values in file.read_table(table["index"]).tolist():
            row = {column["name"]: _cell(column, value) for column, value in zip(table["columns"], values, strict=True)}
            if row.get("area") and row.get("rt_min") is not None:  # compounds not found are listed with no area
                key = channel_key(row.get("signal") or "")
                peaks.setdefault(key, []).append(_peak(row, units.get(key) or common or ""))
    return {key: tuple(sorted(rows, key=lambda peak: peak.retention_time_s)) for key, rows in peaks.items()}


def _cell(column: dict[str, Any], value: float) -> Any:
    if not np.isfinite(value):
        return None
    categories = (column.get("extra") or {}).get("categories")
    return value if categories is None else categories[int(value)]


def _peak(row: dict[str, Any], area_unit: str) -> VendorPeak:
    start_s, end_s = (None if row.get(key) is None else row[key] * 60 for key in ("start_min", "end_min"))
    return VendorPeak(
        retention_time_s=row["rt_min"] * 60,
        area=row["area"] * (seconds_per(area_unit) or 1.0),
        height=row.get("height"),
        start_s=start_s,
        end_s=end_s,
        name=(row.get("compound") or "").strip("? "),
        code=row.get("baseline_code") or row.get("peak_type") or "",
    )
