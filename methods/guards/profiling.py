"""Reducing injections to the figures by which the guards compare them."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from integration import Peak
from methods.calculation.injection_checks import matrix_name
from methods.calculation.sample_state import SampleState, areas
from methods.calculation.worksheet import Worksheet, days
from methods.calibration.calibrating import scale_of
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.identification.injection import Injection, is_clear
from methods.profiles import InjectionProfile, MatrixPeak, PeakProfile, StandardsProfile

_OTHER_PEAKS_KEPT = 100
# A solvent that the method does not name is the largest peak of the standards that is no analyte, if it is either
_SOLVENT_SHARE = 0.9  # this much of the whole run,
_LEVEL_SPAN, _SOLVENT_SPAN = 2.0, 1.3  # or larger than the analytes, and this steady while they vary this much.
_INTEGRATION_DOUBTS = ("baseline_step", "gap")


def standards_profile(method: Method, standards: Sequence[SampleState], unit: str) -> StandardsProfile:
    injections = [
        (row, injection) for row in standards for injection in row.injections if not is_left_out(row, injection)
    ]
    matrix = _matrix_peak(method, [injection for _, injection in injections], unit)
    times = sorted(filter(None, (injection.measurement.injected_at for _, injection in injections)), key=days)
    return StandardsProfile(
        conditions=conditions_of(method),
        matrix=matrix,
        injections=tuple(profile(method, row, injection, matrix, unit) for row, injection in injections),
        first_injected_at=times[0] if times else None,
        last_injected_at=times[-1] if times else None,
    )


def is_left_out(row: SampleState, injection: Injection) -> bool:
    """An analyst has taken all of its points out of the calibration."""
    points = {name for name in row.known if name in row.amounts}
    return bool(injection.excluded) and injection.excluded >= points


def conditions_of(method: Method) -> dict[str, str]:
    """Those that bear on a peak's size, by their keys in the method file."""
    if method.conditions is None:
        return {}
    column = {"phase", "length_m", "bore_mm", "film_um"}
    include = {"column": column, "carrier": True, "oven": {"initial_c"}, "inlet": True, "detector": True}
    tables = method.conditions.model_dump(include=include, exclude_none=True)  # type: ignore[arg-type]
    flat = {f"{table}.{key}": _text(value) for table, keys in tables.items() for key, value in keys.items()}
    ramps = ", ".join(f"{ramp.rate_c_min:g} C/min" for ramp in method.conditions.oven.ramps)
    return {key: text for key, text in flat.items() if key != "detector.rate_hz"} | {"oven.ramps": ramps or "none"}


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def profile(
    method: Method, row: SampleState, injection: Injection, matrix: MatrixPeak | None, unit: str
) -> InjectionProfile:
    scale, measurement = scale_of(injection, unit), injection.measurement
    matrix_area = scale * sum(peak.area for peak in matrix_peaks(method, injection, matrix)) if matrix else None
    marker_areas = {
        marker.name: scale * area / row.internal_standard_amount(marker.name)
        for marker in method.internal_standards
        if (area := injection.area(marker.name)) and _amount_is_known(method, row, marker)
    }
    ratios = {name: area / matrix_area for name, area in marker_areas.items() if matrix_area and not method.main}
    if method.main and (content := main_content(method, row, injection)):
        marker = method.internal_standard_of(method.main)
        ratios = {marker.name: 1 / content} if marker else {}
    others = [*injection.peaks.get(method.unknown.name, ()), *negative_peaks(injection)]
    others.sort(key=lambda peak: -abs(peak.area))
    return InjectionProfile(
        sample=row.sample.name,
        source=measurement.source,
        injected_at=measurement.injected_at,
        end_s=measurement.end_s,
        matrix_area=matrix_area,
        internal_standard_areas=marker_areas,
        internal_standard_ratios=ratios,
        peaks={name: _peak_profile(injection, name, scale) for name in injection.peaks if name != method.unknown.name},
        other_peaks=tuple(sorted((p.retention_time_s, scale * p.area) for p in others[:_OTHER_PEAKS_KEPT])),
    )


def _peak_profile(injection: Injection, name: str, scale: float) -> PeakProfile:
    """A group of isomers is taken as one peak, with the sum of their areas and of their heights."""
    peaks, tallest = injection.peaks[name], injection.tallest(name)
    area, is_group = sum(peak.area for peak in peaks), len(injection.times.get(name, ())) > 1
    is_fused = (tallest.width_half_s is None or "S" in tallest.code) and "fitted" not in tallest.flags and not is_group
    flags = [flag for flag in _INTEGRATION_DOUBTS if any(flag in peak.flags for peak in peaks)]
    return PeakProfile(
        time_s=tallest.retention_time_s,
        area=scale * area,
        half_width_s=None if is_group else tallest.width_half_s,
        mean_width_s=area / sum(peak.height for peak in peaks),
        signal_to_noise=tallest.signal_to_noise,
        doubts=(*flags, *["fused"] * is_fused),
    )


def negative_peaks(injection: Injection) -> list[Peak]:
    return [peak for peak in injection.measurement.integration.peaks if max(peak.area, peak.height) < 0]


def _amount_is_known(method: Method, row: SampleState, marker: Component) -> bool:
    """It is stated, or else the same in every row; but a method's own equations may take it from weighings."""
    is_weighed = any(equation.name in ("response", "level") for equation in method.equations)
    return marker.name in row.sample.amounts or not is_weighed


def main_content(method: Method, row: SampleState, injection: Injection) -> float | None:
    """What the method's equations give for the main peak with a response factor of 1, as if the row were a sample."""
    if not (method.main and method.internal_standards and method.main.name in injection.peaks):
        return None
    sample = row.sample.model_copy(update={"type": "sample"})
    sheet = Worksheet(method, sample, method.main, areas(method, injection, method.main))
    try:
        stated = row.calibration.internal_standard_amounts if row.calibration else {}
        sheet.values["found"] = sheet("response") * _stated_ratio(method, row, stated)
        return sheet("result")
    except (LackingError, FormulaError):
        return None


def _stated_ratio(method: Method, row: SampleState, in_standards: Mapping[str, Sequence[float]]) -> float:
    """The default response knows the amount of internal standard only beside a curve."""
    marker = method.internal_standard_of(method.main)
    if marker and marker.name in in_standards:
        return row.sample.amounts.get(marker.name, in_standards[marker.name][0])
    return 1.0


def matrix_peaks(method: Method, injection: Injection, matrix: MatrixPeak) -> list[Peak]:
    """An unnamed solvent is the largest peak near its time, with the pieces that the integrator may have cut off it."""
    if matrix.name:
        return list(injection.peaks.get(matrix.name, ()))
    reach_s = matrix.time_s * (injection.windows.drift + injection.windows.at(matrix.time_s))
    free = list(_not_counted(method, injection))
    near = [peak for peak in free if matrix.start_s - reach_s <= peak.retention_time_s <= matrix.end_s + reach_s]
    if not near:
        return []
    largest = max(near, key=lambda peak: peak.area)
    shift_s = min(max(largest.retention_time_s - matrix.time_s, -reach_s), reach_s)
    span = [p for p in near if p is not largest and matrix.start_s <= p.retention_time_s - shift_s <= matrix.end_s]
    return [largest, *span]


def _not_counted(method: Method, injection: Injection) -> Iterator[Peak]:
    for entry in (method.unknown, *method.excluded_peaks):
        yield from injection.peaks.get(entry.name, ())


def _matrix_peak(method: Method, injections: Sequence[Injection], unit: str) -> MatrixPeak | None:
    if name := matrix_name(method):
        return _typical(name, [each.tallest(name) for each in injections if name in each.peaks])
    if method.normalises:
        return None
    found = [
        (each, peak)
        for each in injections
        if (peak := max(_not_counted(method, each), key=lambda peak: peak.area, default=None)) and is_clear(peak)
    ]
    if not found:
        return None
    middle = sorted((peak for _, peak in found), key=lambda peak: peak.retention_time_s)[len(found) // 2]
    found = [(each, peak) for each, peak in found if peak.start_s < middle.end_s and middle.start_s < peak.end_s]
    if 2 * len(found) <= len(injections):
        return None
    solvent = [peak.area * scale_of(each, unit) for each, peak in found]
    analytes = [
        scale_of(each, unit) * max((each.area(entry.name) or 0.0 for entry in method.analytes), default=0.0)
        for each, _ in found
    ]
    shares = [peak.area / sum(p.area for peaks in each.peaks.values() for p in peaks) for each, peak in found]
    is_steady = max(analytes) > _LEVEL_SPAN * min(analytes) and _span_without_one(solvent) < _SOLVENT_SPAN
    if median(shares) >= _SOLVENT_SHARE or (is_steady and median(solvent) > median(analytes)):
        return _typical("", [peak for _, peak in found])
    return None


def _span_without_one(values: Sequence[float]) -> float:
    """Largest over smallest. Of four or more, one may be a bad injection."""
    ordered = sorted(values)
    return min(ordered[-2] / ordered[0], ordered[-1] / ordered[1]) if len(ordered) > 3 else ordered[-1] / ordered[0]


def _typical(name: str, peaks: Sequence[Peak]) -> MatrixPeak | None:
    if not peaks:
        return None
    time_s, start_s, end_s = map(median, zip(*((p.retention_time_s, p.start_s, p.end_s) for p in peaks), strict=True))
    return MatrixPeak(name=name, time_s=time_s, start_s=start_s, end_s=end_s)
