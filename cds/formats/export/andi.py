"""ANDI (AIA) with the peak table. It holds single precision, so it is an export and not the archive."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike
from scipy.io import netcdf_file

from cds.errors import InputError
from cds.formats.export.content import ORIGIN, Content
from cds.formats.vendors.andi import NO_ANDI_TIME
from cds.trace import Trace

_MISSING = 9.969209968386869e36  # netCDF's fill value
_STRING_WIDTHS = (2, 4, 8, 16, 32, 64, 128, 255)
_EVEN = 1e-4  # of the interval: the most by which a time may differ from the even axis that stands for it


def andi_file(content: Content) -> bytes:
    trace = content.trace
    if not np.abs(trace.signal).max() < 1e30:
        raise InputError("the signal is too large for ANDI's single precision. Export CSV or JSON.")
    stream = io.BytesIO()
    with netcdf_file(stream, "w", version=1) as file:
        for name, text in _attributes(content).items():
            setattr(file, name, text.encode("utf-8", errors="replace"))
        for width in _STRING_WIDTHS:
            file.createDimension(f"_{width}_byte_string", width)
        _add_signal(file, trace)
        if content.named_peaks:  # in netCDF-3 a length of 0 would mean "unlimited"
            _add_peaks(file, content)
        file.flush()
        return stream.getvalue()


def _attributes(content: Content) -> dict[str, str]:
    trace = content.trace
    units = {row.unit for row in content.result.results} if content.result else set()
    return {
        "dataset_completeness": "C1+C2" if content.named_peaks else "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "2.0",
        "languages": "English",
        "dataset_origin": ORIGIN,
        **({"simulated": "true"} if trace.simulated else {}),
        "separation_experiment_type": "Gas Chromatography",
        "dataset_date_time_stamp": _stamp(datetime.now(UTC)),
        "injection_date_time_stamp": _stamp(trace.injected_at) if trace.injected_at else NO_ANDI_TIME,
        **({} if trace.injected_at else {"sample_id_comments": "The time of injection was not recorded."}),
        "operator_name": content.analyst or trace.metadata.get("operator", ""),
        "company_method_name": content.method,
        "peak_processing_results_comments": content.notes,
        "sample_name": content.sample_name,
        "detector_name": trace.channel,
        "detector_unit": trace.unit.replace("µ", "u"),
        "retention_unit": "seconds",
        "peak_amount_unit": units.pop() if len(units) == 1 else "",
    }


def _stamp(moment: datetime) -> str:
    """YYYYMMDDhhmmss±hhmm, as the template requires. A time with no zone is this PC's, as the lab's clocks are."""
    try:
        offset = (moment if moment.tzinfo else moment.astimezone()).strftime("%z")
    except (OSError, OverflowError, ValueError):  # Windows knows no zone before 1970
        offset = "+0000"
    return f"{moment.year:04}{moment:%m%d%H%M%S}{offset[:5]}"


def _add_signal(file: netcdf_file, trace: Trace) -> None:
    time_s = trace.time_s
    interval_s = (time_s[-1] - time_s[0]) / max(len(time_s) - 1, 1)
    even = np.abs(time_s - np.linspace(time_s[0], time_s[-1], len(time_s))).max() <= _EVEN * interval_s
    file.createDimension("point_number", len(time_s))
    _add(file, "detector_maximum_value", (), trace.signal.max())
    _add(file, "detector_minimum_value", (), trace.signal.min())
    _add(file, "actual_run_time_length", (), time_s[-1] - time_s[0])
    _add(file, "actual_sampling_interval", (), interval_s)
    _add(file, "actual_delay_time", (), time_s[0])
    _add(file, "ordinate_values", ("point_number",), trace.signal)
    setattr(file.variables["ordinate_values"], "uniform_sampling_flag", b"Y" if even else b"N")  # noqa: B010
    if not even:
        if (np.diff(time_s.astype(np.float32)) <= 0).any():
            raise InputError("the uneven times are too close for ANDI's single precision. Export CSV or JSON.")
        _add(file, "raw_data_retention", ("point_number",), time_s)


def _add_peaks(file: netcdf_file, content: Content) -> None:
    peaks, names = zip(*content.named_peaks, strict=True)
    results = content.result.results if content.result and content.result.reportable else ()
    # ANDI has one unit for all amounts, and no way to qualify one: only plain results are given.
    amounts = {row.component: row.amount for row in results if row.status == "ok" and row.unit == results[0].unit}
    total = sum(peak.area for peak in peaks if peak.area > 0)
    baselines = [peak.baseline or ((peak.start_s, None), (peak.end_s, None)) for peak in peaks]
    columns = {
        "peak_retention_time": [peak.retention_time_s for peak in peaks],
        "peak_start_time": [peak.start_s for peak in peaks],
        "peak_end_time": [peak.end_s for peak in peaks],
        "peak_area": [peak.area for peak in peaks],
        "peak_area_percent": [100 * peak.area / total if peak.area > 0 else None for peak in peaks],
        "peak_height": [peak.height for peak in peaks],
        "peak_width": [peak.width_half_s for peak in peaks],
        "peak_asymmetry": [peak.asymmetry for peak in peaks],
        "peak_efficiency": [peak.plates for peak in peaks],
        "peak_amount": [amounts.get(name) if names.count(name) == 1 else None for name in names],
        "baseline_start_time": [baseline[0][0] for baseline in baselines],
        "baseline_start_value": [baseline[0][1] for baseline in baselines],
        "baseline_stop_time": [baseline[-1][0] for baseline in baselines],
        "baseline_stop_value": [baseline[-1][1] for baseline in baselines],
    }
    file.createDimension("peak_number", len(peaks))
    for name, values in columns.items():
        if any(value is not None for value in values):
            _add(file, name, ("peak_number",), [_MISSING if value is None else value for value in values])
    _add_texts(file, "peak_name", names, 32)
    _add_texts(file, "peak_start_detection_code", [peak.code[:1] for peak in peaks], 2)
    _add_texts(file, "peak_stop_detection_code", [peak.code[1:2] for peak in peaks], 2)
    manual = file.createVariable("manually_reintegrated_peaks", "h", ("peak_number",))
    manual.data[...] = ["manual" in peak.flags for peak in peaks]


def _add(file: netcdf_file, name: str, dimensions: tuple[str, ...], values: ArrayLike) -> None:
    file.createVariable(name, "f", dimensions).data[...] = values


def _add_texts(file: netcdf_file, name: str, texts: Sequence[str], usual_width: int) -> None:
    encoded = [text.encode("utf-8", errors="replace")[: _STRING_WIDTHS[-1] - 1] for text in texts]
    width = next(width for width in _STRING_WIDTHS if width >= usual_width and width > max(map(len, encoded)))
    characters = np.array(encoded, dtype=f"S{width}").view("S1").reshape(len(texts), width)
    file.createVariable(name, "c", ("peak_number", f"_{width}_byte_string")).data[...] = characters
