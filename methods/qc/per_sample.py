"""Rules that one row decides."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from statistics import fmean, stdev

from methods.calculation.sample_state import SampleState, areas, means, of_results
from methods.calculation.units import signal_factor
from methods.calculation.worksheet import PEAK_NAMES, Worksheet
from methods.calibration.calibrating import scale_of
from methods.calibration.curves import inversion
from methods.definition.formula import FormulaError, LackingError, calculate
from methods.definition.model import Method
from methods.definition.rounding import last_digit, round_to, to_decimal
from methods.definition.rules import Blank, CalibrationStatistic, Limit, Replicates, Resolution, Specification
from methods.definition.schema import Component
from methods.identification.naming import Injection
from methods.qc.verdicts import Batch, Finding, compare, components_of, failure, for_each, lacking
from methods.results import Reading

_HALF_HEIGHT_TO_BASE = 1.699


def _measured(method: Method, row: SampleState, injection: Injection, component: Component | None) -> dict[str, float]:
    values: dict[str, float | None] = {}
    marker, calibration = method.internal_standard_of(component), row.calibration
    if marker and calibration and (usual := calibration.response_of(marker.name)):
        factor = signal_factor(injection.measurement.unit, calibration.signal_unit)
        response = (injection.area(marker.name) or 0.0) / row.internal_standard_amount(marker.name)
        values["internal_standard_pct"] = factor and 100 * factor * response / usual
    if component and component.name in injection.peaks:
        peak = injection.tallest(component.name)
        values |= areas(method, injection, component, scale_of(injection, row.measurements[0].unit))
        values |= {
            name: getattr(peak, name) for name in ("height", "retention_time_s", "width_half_s", "signal_to_noise")
        }
        anchor = method.find_component(method.identification.relative_to or "")
        if anchor and anchor.name in injection.peaks:
            values["relative_retention"] = peak.retention_time_s / injection.tallest(anchor.name).retention_time_s
    return {name: value for name, value in values.items() if value is not None}


def _injections(row: SampleState, component: Component | None) -> list[Injection]:
    """Those that show the component and count; or all, where none shows it."""
    name = component.name if component else ""
    return [each for each in row.injections if name in each.peaks and name not in each.excluded] or row.injections


def judged_sheet(method: Method, row: SampleState, component: Component | None) -> Worksheet:
    """The row's means over its injections. A component that was looked for and not found has the result 0."""
    values = means([_measured(method, row, injection, component) for injection in _injections(row, component)])
    if row.injected_days:
        values["injected_at"] = max(row.injected_days)
    if component and (amount := row.amounts.get(component.name)):
        if amount.absent == "not_detected" and "not_calibrated" not in amount.flags:
            values |= {"result": 0.0, "found": 0.0}
        values |= {name: value for name, value in amount.values.items() if name not in PEAK_NAMES}
    if component and (curve := row.curve(component.name)):
        values |= {"calibration_low": curve.low, "calibration_high": curve.high}
    return Worksheet(method, row.sample, component, values, partial(of_results, method, row))


def _is_out_of_reach(row: SampleState, component: Component) -> bool:
    return component.name in row.amounts and "no_root" in row.amounts[component.name].flags


def limit(batch: Batch, rule: Limit, row: SampleState) -> Iterable[Finding]:
    def read(component: Component) -> Finding:
        sheet = judged_sheet(batch.method, row, component)
        try:
            return compare(rule, sheet, calculate(rule.value, sheet))
        except LackingError as error:
            if _is_out_of_reach(row, component):
                return failure(component.name, "its response is beyond the calibration curve")
            if error.name in PEAK_NAMES and not any(component.name in each.peaks for each in row.injections):
                return (failure if component.name in row.known else lacking)(component.name, "no peak")
            raise

    if rule.per_component:
        return for_each(batch.method, rule, row, read)
    sheet = judged_sheet(batch.method, row, None)
    return [compare(rule, sheet, calculate(rule.value, sheet))]


def resolution(batch: Batch, rule: Resolution, row: SampleState) -> Iterator[Finding]:
    pair = [component.name for component in components_of(batch.method, rule)]
    for injection in row.injections:
        if absent := [name for name in pair if name not in injection.peaks]:
            yield failure("", f"{absent[0]} has no peak of its own")
            continue
        first, second = map(injection.tallest, pair)
        if first.width_half_s is None or second.width_half_s is None:
            yield failure("", "the peaks do not part at half height")
            continue
        gap_s = abs(second.retention_time_s - first.retention_time_s)
        value = 2 * gap_s / (_HALF_HEIGHT_TO_BASE * (first.width_half_s + second.width_half_s))
        yield compare(rule, Worksheet(batch.method, row.sample, None), value)


def replicates(batch: Batch, rule: Replicates, row: SampleState) -> Iterable[Finding]:
    method = batch.method

    def read(component: Component) -> Finding | None:
        name = component.name
        if row.sample.type == "standard" and name not in row.known:
            return None
        worked = iter(row.amounts[name].each if name in row.amounts else ())
        values = []
        for injection in row.injections:
            known = (
                {**next(worked, {}), **_measured(method, row, injection, component)}
                if name in injection.peaks
                else None
            )
            if name not in injection.excluded:
                values.append(calculate(rule.value, Worksheet(method, row.sample, component, known)) if known else 0.0)
        if len(values) < rule.count:
            return lacking(name, f"needs {rule.count} injections")
        mean, spread = fmean(values), float(to_decimal(max(values)) - to_decimal(min(values)))
        if rule.statistic != "range":
            deviation = max(abs(value - mean) for value in values)
            spread = {"range_pct": spread, "deviation_pct": deviation, "rsd_pct": stdev(values)}[rule.statistic]
            spread = 100 * spread / mean if mean else 0.0
        return compare(rule, Worksheet(method, row.sample, component), spread)

    findings = list(for_each(method, rule, row, read))
    return findings if len(row.injections) >= rule.count else [lacking("", f"needs {rule.count} injections")]


def calibration_statistic(batch: Batch, rule: CalibrationStatistic, row: SampleState) -> Iterable[Finding]:
    def read(component: Component) -> Finding | None:
        curve = row.curve(component.name)
        if curve is None:
            return None
        mean = fmean(curve.factors) if len(curve.factors) > 1 else None
        value = {
            "levels": curve.levels,
            "lowest_level": curve.low,
            "factor": curve.factor,
            "rsd_pct": curve.rsd_pct,
            "r_squared": curve.r_squared,
            "residual_pct": curve.worst_residual_pct,
            "factor_deviation_pct": mean and 100 * max(abs(factor / mean - 1) for factor in curve.factors),
        }[rule.statistic]
        if value is None:
            return lacking(component.name, "too few points")
        detail = ""
        if rule.statistic in ("residual_pct", "factor_deviation_pct"):
            points = [point for point in curve.points if not point.excluded]
            detail = f"furthest off is {max(points, key=lambda point: abs(point.residual_pct or 0)).sample}"
        return compare(rule, Worksheet(batch.method, row.sample, component), value, detail)

    return for_each(batch.method, rule, row, read)


def blank(batch: Batch, rule: Blank, row: SampleState) -> Iterator[Finding]:
    method = batch.method
    limits = {entry.name: limit for entry in components_of(method, rule) if (limit := method.reporting_limit(entry))}

    def against(name: str, value: float, limit: float, detail: str = "") -> Finding:
        passed = to_decimal(value) <= to_decimal(limit)
        reading = Reading(
            component=name, passed=passed, value=value, limit=f"at most {limit:g} {method.unit}", detail=detail
        )
        return Finding(reading, value / limit)

    for name, limit in limits.items():
        amount = row.amounts.get(name)
        if amount and amount.values:
            yield against(name, max(each[method.reporting.limit_on] for each in amount.each), limit)
        elif amount and _is_out_of_reach(row, method.component(name)):
            yield failure(name, "its response is beyond the calibration curve")
        elif amount and amount.absent == "not_detected":
            yield against(name, 0.0, limit)
    for injection in row.injections if limits else ():
        unquantified = [name for name in limits if name in row.amounts and "not_calibrated" in row.amounts[name].flags]
        for name in (method.unknown.name, *unquantified):
            for peak in injection.peaks.get(name, ()):
                by_distance = sorted(
                    limits, key=lambda other: abs(injection.expected_s[other][0] - peak.retention_time_s)
                )
                value = _as_if_calibrated(method, row, injection, peak.area, by_distance)
                detail = f"peak at {peak.retention_time_s / 60:.2f} min"
                yield lacking(name, detail) if value is None else against(name, value, limits[by_distance[0]], detail)


def _as_if_calibrated(
    method: Method, row: SampleState, injection: Injection, area: float, nearest: list[str]
) -> float | None:
    """With a response factor of 1 against the internal standard; with none, as the nearest calibrated analyte."""
    scale = scale_of(injection, row.calibration.signal_unit) if row.calibration else 1.0
    values = areas(method, injection, method.unknown, scale) | {"area": area * scale}
    sheet = Worksheet(method, row.sample, method.unknown, values)
    curve = next(filter(None, map(row.curve, nearest)), None)
    if method.internal_standard or curve is None:
        return sheet.optional("response") if method.internal_standard else None
    formula, constants = inversion(method.calibration, curve.coefficients, curve.factor)
    try:
        return calculate(formula, {**constants, "response": sheet("response")})
    except FormulaError:
        return None


def specification(batch: Batch, rule: Specification, row: SampleState) -> Iterable[Finding]:
    def read(component: Component) -> Finding:
        value = judged_sheet(batch.method, row, component)("result")

        def compared(bound: str) -> Decimal:
            rounded = round_to(value, last_digit(Decimal(bound))) if rule.comparison == "rounded" else to_decimal(value)
            return rounded - Decimal(bound)

        passed = (rule.min is None or compared(rule.min) >= 0) and (rule.max is None or compared(rule.max) <= 0)
        bounds = [f"{words} {bound}" for words, bound in (("at least", rule.min), ("at most", rule.max)) if bound]
        unit = row.amounts[component.name].unit
        return Finding(
            Reading(component=component.name, passed=passed, value=value, limit=f"{' and '.join(bounds)} {unit}")
        )

    return for_each(batch.method, rule, row, read)
