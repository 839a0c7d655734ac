"""ANDI (AIA) chromatography files in netCDF-3, as their vendors really write them."""

import io
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from cds.errors import InputError
from cds.formats.limits import check_points
from cds.formats.text.dates import injection_time
from cds.formats.text.decoding import decode_leniently
from cds.formats.text.headers import described
from cds.formats.text.units import seconds_per, signal_unit
from cds.formats.vendors.vendor_peaks import in_signal_units, without_groups
from cds.trace import Array, Trace, VendorPeak

NO_ANDI_TIME = "19700101000000+0000"  # the template has no way to leave the time of injection out
_SCALARS = ("actual_sampling_interval", "actual_delay_time", "scale_factor", "add_offset")
_FILL = 9e36  # netCDF marks a missing value with 9.97e36
_NOT_GIVEN = -9999.0  # the AIA toolkit's mark for the same


class _WholeReads(io.BytesIO):
    """SciPy would take a short read for data; here it is the proof that the file is cut short."""

    def __init__(self, data: bytes, source: str) -> None:
        super().__init__(data)
        self.size, self.source = len(data), source

    def read(self, count: int | None = -1) -> bytes:
        if count is None or count < 0:
            raise ValueError("a negative length")
        if count and self.tell() + count > self.size:
            raise InputError(
                f"{self.source}: is cut short: its header needs at least {self.tell() + count} bytes, "
                f"but it has {self.size}"
            )
        return super().read(count)


def read_andi(data: bytes, source: str, seconds: float | None) -> list[Trace]:
    attributes, variables = _contents(data, source)
    if "scan_acquisition_time" in variables or "mass_values" in variables:
        raise InputError(f"{source}: is an ANDI-MS file of mass spectra. Export the detector's signal as ANDI/AIA.")
    signal = _numbers(variables, "ordinate_values")
    if signal is None:
        raise InputError(f"{source}: is a netCDF file without a chromatogram (it has no ordinate_values)")
    check_points(len(signal), source)
    signal = signal * (_scalar(variables, "scale_factor") or 1.0) + (_scalar(variables, "add_offset") or 0.0)
    named = attributes.get("retention_unit") or attributes.get("retention_units") or ""
    scale = seconds_per(named) or seconds or (None if named else 1.0)  # seconds are the template's own unit
    if scale is None:
        raise InputError(f"{source}: the retention unit {named!r} is not known. Give --time-unit s or --time-unit min.")
    time_s = _times(variables, len(signal), attributes.get("uniform_sampling_flag") == "Y", source) * scale
    stamp = attributes.get("injection_date_time_stamp", "").replace(NO_ANDI_TIME, "")
    peaks, ours = _peaks(variables, time_s, scale), attributes.get("dataset_origin") == "cds-gc"
    return [
        Trace(
            time_s,
            signal,
            unit=signal_unit(attributes.get("detector_unit") or attributes.get("detector_units", "")),
            channel=attributes.get("detector_name", ""),
            sample_name=attributes.get("sample_name") or attributes.get("sample_id"),
            injected_at=injection_time(stamp),
            vendor_peaks=tuple(peaks) if ours else in_signal_units(without_groups(peaks), time_s, signal),
            metadata=attributes
            | described(
                "ANDI",
                acquired_text=stamp,
                operator=attributes.get("operator_name", ""),
                method=attributes.get("company_method_name", ""),
            ),
        )
    ]


def _contents(data: bytes, source: str) -> tuple[dict[str, str], dict[str, Any]]:
    try:
        file = netcdf_file(_WholeReads(data, source), mmap=False)
        # SciPy has no public way to list a file's attributes.
        holders = [file, *([file.variables["ordinate_values"]] if "ordinate_values" in file.variables else [])]
        attributes = {name: _text(value) for holder in holders for name, value in vars(holder)["_attributes"].items()}
        # Some writers give the sampling interval or the scale as an attribute.
        scalars = {
            name: np.asarray(value)
            for holder in holders
            for name, value in vars(holder)["_attributes"].items()
            if name in _SCALARS
        }
        return {k: v for k, v in attributes.items() if v}, scalars | {k: v.data for k, v in file.variables.items()}
    except (ValueError, TypeError, LookupError, OverflowError, AttributeError, SyntaxError, MemoryError) as error:
        raise InputError(f"{source}: the netCDF header is damaged ({error})") from error


def _text(value: object) -> str:
    return decode_leniently(value.partition(b"\0")[0]).strip() if isinstance(value, bytes) else str(value)


def _numbers(variables: dict[str, Any], name: str) -> Array | None:
    values = variables.get(name)
    if values is None or values.dtype.kind not in "fi" or values.ndim > 1 or not values.size:
        return None
    numbers: Array = np.atleast_1d(values).astype(np.float64)
    numbers[~(np.abs(numbers) < _FILL)] = np.nan
    return numbers


def _scalar(variables: dict[str, Any], name: str) -> float | None:
    """The decimal that was meant: 0.02 is stored as 0.0199999996, which would drift over a long run."""
    values = _numbers(variables, name)
    if values is None or not np.isfinite(values[0]) or values[0] == _NOT_GIVEN:
        return None
    return float(str(np.atleast_1d(variables[name])[0]))


def _times(variables: dict[str, Any], count: int, said_even: bool, source: str) -> Array:
    # Files claim uneven sampling without listing any times, and their run length is often wrong.
    listed = _numbers(variables, "raw_data_retention")
    interval = _scalar(variables, "actual_sampling_interval") or 0.0
    if listed is not None and len(listed) == count and listed[-1] > listed[0] and not (said_even and interval > 0):
        return listed
    if interval <= 0:
        raise InputError(f"{source}: has no time axis: neither actual_sampling_interval nor raw_data_retention")
    return (_scalar(variables, "actual_delay_time") or 0.0) + interval * np.arange(count, dtype=np.float64)


def _peaks(variables: dict[str, Any], time_s: Array, scale: float) -> list[VendorPeak]:
    apexes = _numbers(variables, "peak_retention_time")
    if apexes is None:
        return []

    def numbers(name: str) -> Array:
        values = _numbers(variables, name)
        if values is None or len(values) != len(apexes):
            return np.full(len(apexes), np.nan)
        return np.where(values == _NOT_GIVEN, np.nan, values)

    def texts(name: str) -> list[str]:
        rows = variables.get(name)
        whole = rows is not None and rows.dtype.kind == "S" and rows.ndim == 2 and len(rows) == len(apexes)
        return [_text(row.tobytes()) for row in variables[name]] if whole else [""] * len(apexes)

    starts, ends = _limits(numbers("peak_start_time"), numbers("peak_end_time"), apexes * scale, time_s, scale)
    codes = map(str.__add__, texts("peak_start_detection_code"), texts("peak_stop_detection_code"))
    figures = np.array([apexes * scale, numbers("peak_area"), numbers("peak_height"), starts, ends]).T.tolist()
    return [
        VendorPeak(apex, area, _given(height), _given(start), _given(end), name, code)
        for (apex, area, height, start, end), name, code in zip(figures, texts("peak_name"), codes, strict=True)
        if np.isfinite(apex) and np.isfinite(area)
    ]


def _limits(starts: Array, ends: Array, apexes_s: Array, time_s: Array, scale: float) -> tuple[Array, Array]:
    """In seconds. Vendors store times or sample numbers: the right reading has each apex between its limits."""
    samples = np.arange(len(time_s))
    for first, last in (
        (starts * scale, ends * scale),
        (np.interp(starts, samples, time_s), np.interp(ends, samples, time_s)),
        (starts * 60, ends * 60),
    ):
        if np.mean((first <= apexes_s) & (apexes_s <= last)) > 0.5:
            return first, last
    return starts * np.nan, ends * np.nan


def _given(value: float) -> float | None:
    return value if np.isfinite(value) else None
