"""From the injections of standards to a calibration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from methods.calculation.injection_checks import matrix_name
from methods.calculation.overlaps import is_unresolved
from methods.calculation.preflight import NO_BLANK, calibration_basis
from methods.calculation.sample_state import SampleState, areas, means
from methods.calculation.units import signal_factor
from methods.calculation.worksheet import Worksheet, mean_step, titled
from methods.calibration.curves import (
    CurveFit,
    FitError,
    count_levels,
    fit,
    fit_model,
    residual_pct,
    worst_residual_pct,
)
from methods.definition.defaults import CALIBRATED_AMOUNT
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.identification.naming import Injection, Times
from methods.results import Calibration, CalibrationPoint, Curve, Step
from methods.samples import Sample


@dataclass(frozen=True)
class _Point:
    row: SampleState
    injection: int
    x: float
    y: float
    steps: tuple[Step, ...]
    excluded: bool = False


def signal_unit(rows: Sequence[SampleState]) -> str:
    return next((row.measurements[0].unit for row in rows if row.usable), "")


def unit_fault(method: Method, row: SampleState, unit: str) -> str | None:
    """A ratio of areas holds in any unit; a bare area does not."""
    if method.normalises or method.internal_standard:
        return None
    for measurement in row.measurements:
        if signal_factor(measurement.unit, unit) is None:
            own, other = measurement.unit or "no stated unit", unit or "no stated unit"
            return f"its signal is in {own} and the calibration's in {other}; one cannot be converted to the other"
    return None


def scale_of(injection: Injection, unit: str) -> float:
    return signal_factor(injection.measurement.unit, unit) or 1.0


def calibrate(method: Method, rows: Sequence[SampleState], times: Times) -> Calibration:
    """`rows` are identified standards, and the blanks that go with them. The checks are added later."""
    unit = signal_unit(rows)
    usable = [row for row in rows if row.usable]
    curves, problems = [], {}
    for component in method.analytes:
        if any(component.name in row.known for row in rows):
            try:
                curves.append(curve_of(method, component, usable, unit))
            except (FitError, FormulaError) as error:
                problems[component.name] = str(error)
            except LackingError as error:
                problems[component.name] = f"a standard lacks {error.name}"
    markers = [entry.name for entry in method.internal_standards]
    responses = {name: area for name in markers if (area := _mean_area(usable, name, unit, per_amount=True))}
    matrix = matrix_name(method) if method.calibration.scheme == "external_standard" else None
    return Calibration(
        signal_unit=unit,
        basis=calibration_basis(method),
        curves=tuple(curves),
        retention_times_s=dict(times),
        internal_standard_response=responses.get(markers[0]) if markers else None,
        internal_standard_responses=responses if len(markers) > 1 else {},
        internal_standard_amounts=stated_amounts(method, [row.sample for row in usable]),
        matrix_response=_mean_area(usable, matrix, unit, per_amount=False) if matrix else None,
        problems=problems,
        notes=tuple(dict.fromkeys(_omissions(method, rows))),
    )


def stated_amounts(method: Method, samples: Sequence[Sample]) -> dict[str, tuple[float, ...]]:
    """The different amounts of each internal standard that the standards state, where the default response uses it."""
    standards = [sample.amounts for sample in samples if sample.type == "standard"]
    names = [entry.name for entry in method.internal_standards if method.applies_internal_standard_amount]
    found = {name: tuple(dict.fromkeys(each[name] for each in standards if name in each)) for name in names}
    return {name: amounts for name, amounts in found.items() if amounts}


def _mean_area(rows: Sequence[SampleState], name: str, unit: str, *, per_amount: bool) -> float | None:
    found = [
        area * scale_of(injection, unit) / (row.sample.amounts.get(name, 1.0) if per_amount else 1.0)
        for row in rows
        for injection in row.injections
        if (area := injection.area(name))
    ]
    return fmean(found) if found else None


def _omissions(method: Method, rows: Sequence[SampleState]) -> Iterator[str]:
    for row in rows:
        if not row.usable:
            yield f"{row.sample.name} is left out of the calibration."
        for injection in row.injections if row.usable else ():
            for name in (entry.name for entry in method.analytes if entry.name in row.known):
                if name in injection.excluded or name not in injection.peaks:
                    cause = "it was excluded" if name in injection.excluded else "it has no peak"
                    yield f"A point of {name} in {row.sample.name} is left out of the calibration: {cause}."


def curve_of(method: Method, component: Component, rows: Sequence[SampleState], unit: str) -> Curve:
    """Rows that do not state the component's amount are its blanks, unless they are standards of something else."""
    plan = method.calibration
    marker = method.internal_standard_of(component)
    stated = stated_amounts(method, [row.sample for row in rows]).get(marker.name if marker else "", ())
    shown, used = [], []
    for row in rows:
        if marker and len(stated) > 1 and component.name in row.known and marker.name not in row.sample.amounts:
            raise LackingError(f"amount:{marker.name}")
        if component.name in row.known or row.sample.type != "standard":
            each, fitted_on = _points(method, component, row, unit, {CALIBRATED_AMOUNT: stated[0]} if stated else {})
            shown += each
            used += fitted_on
    steps = [step for point in used for step in point.steps]
    blanks = [point for point in used if not point.x]
    if len(blanks) == len(used):
        raise FitError("no standard of it is usable")
    if plan.scheme != "standard_addition":
        shown, used = [point for point in shown if point.x], [point for point in used if point.x]
    if plan.blank != "ignore":
        dx, dy = _blank_correction(method, used, blanks, steps)
        shown, used = ([replace(point, x=point.x + dx, y=point.y - dy) for point in own] for own in (shown, used))

    x, y = [point.x for point in used], [point.y for point in used]
    fitted = fit(plan, x, y)
    if fitted.factor is not None:
        steps += _factor_steps(method, used, fitted)
    return Curve(
        component=component.name,
        model=fitted.model,
        equation="y = " + " + ".join(_terms(fitted)).replace("+ -", "- "),
        coefficients=fitted.coefficients,
        x_label=f"amount, {plan.level_unit}" if plan.level_unit else "amount",
        y_label=_response_label(method, component, unit),
        points=tuple(
            CalibrationPoint(
                sample_index=point.row.index,
                injection_index=point.injection,
                sample=point.row.sample.name,
                x=point.x,
                y=point.y,
                residual_pct=residual_pct(plan, fitted, point.x, point.y),
                excluded=point.excluded,
            )
            for point in shown
        ),
        low=min(x),
        high=max(x),
        rsd_pct=fitted.rsd_pct,
        r_squared=fitted.r_squared,
        factor=fitted.factor,
        factors=fitted.factors,
        levels=count_levels(x),
        worst_residual_pct=worst_residual_pct(plan, fitted, x, y),
        steps=tuple(steps),
        flags=tuple(dict.fromkeys(_doubts(method, component, [point for point in shown if not point.excluded]))),
    )


def _response_label(method: Method, component: Component, unit: str) -> str:
    if method.normalises or method.internal_standard:
        return "relative response"
    return f"height, {unit or 'signal'}" if method.response_of(component) == "height" else f"area, {unit or 'signal'} s"


def _doubts(method: Method, component: Component, points: Sequence[_Point]) -> Iterator[str]:
    names = [entry.name for entry in (component, method.internal_standard_of(component)) if entry]
    for injection in (point.row.injections[point.injection] for point in points):
        if any(is_unresolved(injection, injection.tallest(name)) for name in names if name in injection.peaks):
            yield "unresolved_in_standards"
        if any(name in injection.doubts for name in names):
            yield "ambiguous_in_standards"


def _terms(fitted: CurveFit) -> Iterator[str]:
    for coefficient, power in zip(fitted.coefficients, ("", " x", " x^2"), strict=False):
        if coefficient:
            yield f"{coefficient:.8g}{power}"


def _points(
    method: Method, component: Component, row: SampleState, unit: str, constants: dict[str, float]
) -> tuple[list[_Point], list[_Point]]:
    """One for each injection, and those that the fit takes."""
    each, kept = [], []
    for number, injection in enumerate(row.injections):
        if component.name in row.known and component.name not in injection.peaks:
            continue  # the row says so in its errors
        values = areas(method, injection, component, scale_of(injection, unit))
        if method.normalises and method.main:
            of_main = areas(method, injection, method.main, scale_of(injection, unit))
            values |= {f"main_{name}": size for name, size in of_main.items()}
        point = _point(method, component, row, number, values | constants, f"{row.sample.name}, injection {number + 1}")
        each.append(replace(point, excluded=component.name in injection.excluded))
        kept += [values] * (component.name not in injection.excluded)
    if method.calibration.replicates == "mean" and len(kept) > 1:
        point = _point(method, component, row, 0, means(kept) | constants, row.sample.name)
        averaged = [mean_step(f"mean {name}", [values[name] for values in kept], name) for name in kept[0]]
        return each, [replace(point, steps=(*titled(row.sample.name, averaged), *point.steps))]
    return each, [point for point in each if not point.excluded]


def _point(
    method: Method, component: Component, row: SampleState, number: int, values: dict[str, float], title: str
) -> _Point:
    sheet = Worksheet(method, row.sample, component, values)
    x, y = sheet("level") if component.name in row.known else 0.0, sheet("response")
    if method.normalises and (main := method.main):
        others = sum(amount for name, amount in row.sample.amounts.items() if name != main.name)
        sheet.values["main_amount"] = row.sample.amounts.get(main.name, 100 - others)
        of_main = {name.removeprefix("main_"): size for name, size in values.items() if name.startswith("main_")}
        sheet.values["main_response"] = Worksheet(method, row.sample, main, of_main)("response")
        sheet.values["main_factor"] = main.response_factor or 1.0
        x = sheet.derive("relative_level", "level / main_amount")
        y = sheet.derive("relative_response", "response / (main_factor * main_response)")
    return _Point(row, number, x, y, tuple(titled(title, sheet.steps)))


def _blank_correction(
    method: Method, standards: list[_Point], blanks: list[_Point], steps: list[Step]
) -> tuple[float, float]:
    """What is added to each amount, and what is taken from each response."""
    plan = method.calibration
    if plan.blank == "subtract":
        if not blanks:
            raise FitError(NO_BLANK)
        steps.append(mean_step("blank response, taken from each standard's", [point.y for point in blanks], "response"))
        return 0.0, steps[-1].value
    points = blanks + standards
    free = plan.model_copy(update={"origin": "ignore", "weights": "none"})
    intercept, slope = fit_model(
        free, "linear", [point.x for point in points], [point.y for point in points]
    ).coefficients
    steps.append(
        Step(
            name="blank's content, added to each standard's",
            equation="abs(intercept / slope)",
            clause=plan.clause,
            inputs={"intercept": intercept, "slope": slope},
            value=abs(intercept / slope),
            unit=plan.level_unit,
        )
    )
    return steps[-1].value, 0.0


def _factor_steps(method: Method, points: list[_Point], fitted: CurveFit) -> Iterator[Step]:
    plan = method.calibration
    for point, factor in zip(points, fitted.factors, strict=True):
        yield Step(
            name=f"{point.row.sample.name}, factor",
            equation="x / y" if plan.factor == "amount/response" else "y / x",
            clause=plan.clause,
            inputs={"x": point.x, "y": point.y},
            value=factor,
        )
    yield mean_step("mean factor", list(fitted.factors), "factor", clause=plan.clause)
