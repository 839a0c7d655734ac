"""One component in one injection, as far as its own peak takes it: its response, and the amount that this stands for.

A reading needs only named peaks and a calibration. So a row can ask for those of its blank or of its other channels,
whichever is worked out first.
"""

from dataclasses import replace
from functools import partial
from statistics import fmean

from methods.calculation.preflight import tabled_factor
from methods.calculation.sample_state import RowError, SampleState, areas, cited_components
from methods.calculation.worksheet import Worksheet
from methods.calibration.calibrating import scale_of
from methods.calibration.curves import inversion
from methods.definition.defaults import CALIBRATED_AMOUNT
from methods.definition.formula import FormulaError, LackingError, Reference, calculate, names_in
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.results import Step


class NoRootError(FormulaError):
    """The parabola never reaches this response."""


def factor_of(method: Method, row: SampleState, component: Component) -> tuple[float | None, list[str]]:
    """Amount per response, with its flags: the row's own, the measured one, or the tabled one."""
    own = f"response_factor:{component.name}" in row.sample.inputs
    if not own and (curve := row.curve(component.name)):
        return 1 / curve.coefficients[1], []
    if not own and row.calibration and component.name in row.calibration.problems:
        return None, []
    flags = ["given_factor"] if own else ["assumed_factor"] * component.factor_assumed
    return tabled_factor(method, row.sample, component), flags


def why_uncalibrated(row: SampleState, name: str) -> str:
    return (row.calibration.problems.get(name) if row.calibration else None) or "no standard holds it"


def reading(method: Method, row: SampleState, number: int, component: Component) -> Worksheet:
    """With `corrected_area` in normalisation, and otherwise `found`. The injection must show the component."""
    plan = method.calibration
    factor, flags = factor_of(method, row, component)
    if factor is None:
        raise RowError(f"no response factor for {component.name}: {why_uncalibrated(row, component.name)}")
    sheet = _measured(method, row, number, component)
    if method.normalises:
        sheet.values["factor"] = factor
        sheet.derive("corrected_area", "factor * response", clause=plan.clause)
        return sheet
    curve = None if flags else row.curve(component.name)
    formula, constants = "factor * response", {"factor": factor}
    if curve:
        formula, constants = inversion(plan, curve.coefficients, curve.factor)
    sheet.values |= constants | _calibrated_amount(method, row, component, tabled=curve is None)
    sheet("response")
    if row.blank:
        sheet.values["blank_found"] = _blank_content(method, row.blank, row, component)
        formula = f"{formula} - blank_found"
    try:
        sheet.derive("found", formula, label="read from the calibration", clause=plan.clause, unit=plan.level_unit)
    except FormulaError as error:
        raise NoRootError(f"the response of {component.name} in {row.sample.name} is beyond its curve") from error
    return sheet


def _measured(method: Method, row: SampleState, number: int, component: Component) -> Worksheet:
    injection = row.injections[number]
    scale = scale_of(injection, row.calibration.signal_unit) if row.calibration and not method.normalises else 1.0
    values = areas(method, injection, component, scale)
    sheet = Worksheet(method, row.sample, component, values, partial(_of_injection, method, row, number))
    peaks, response = injection.peaks[component.name], method.response_of(component)
    if len(peaks) > 1 or scale != 1:
        terms = {f"peak_{count}": getattr(peak, response) for count, peak in enumerate(peaks, 1)}
        equation = " + ".join(terms) if scale == 1 else f"({' + '.join(terms)}) * unit_factor"
        inputs = terms if scale == 1 else {**terms, "unit_factor": scale}
        sheet.steps.append(Step(name=response, equation=equation, inputs=inputs, value=values[response]))
    return sheet


def _calibrated_amount(method: Method, row: SampleState, component: Component, *, tabled: bool) -> dict[str, float]:
    """The amount of internal standard that the curve or factor holds for. It is never guessed."""
    marker = method.internal_standard_of(component)
    if marker is None or not method.applies_internal_standard_amount:
        return {}
    in_standards = row.calibration.internal_standard_amounts.get(marker.name, ()) if row.calibration else ()
    stated = row.sample.amounts.get(marker.name)
    if stated is None and len(in_standards) > 1:
        raise RowError(f"amount:{marker.name} is missing, and the standards differ in it")
    if tabled and marker.amount:
        return {CALIBRATED_AMOUNT: marker.amount}
    if in_standards:
        return {CALIBRATED_AMOUNT: in_standards[0]}
    if stated is None or (tabled and stated == 1):
        return {}
    if tabled:
        raise RowError(
            f"it states amount:{marker.name}, but the method does not say which amount the response factor of "
            f"{component.name} is for. Give {marker.name} an amount in the method: 1 if the factor is a relative one"
        )
    raise RowError(f"it states amount:{marker.name}, and the standards do not. State it for them too, or for neither")


def _blank_content(method: Method, blank: SampleState, row: SampleState, component: Component) -> float:
    """The mean that is found in the blank's vial, by the calibration of `row`."""
    if not blank.usable:
        raise RowError(f"its blank, {blank.sample.name}, has no result")
    if any(injection.unrecorded(component.name) for injection in blank.injections):
        raise RowError(f"the trace of its blank, {blank.sample.name}, ends before {component.name} is due")
    alike = replace(blank, calibration=row.calibration)
    found = [
        reading(method, alike, number, component)("found") if component.name in injection.peaks else 0.0
        for number, injection in enumerate(blank.injections)
    ]
    return max(fmean(found), 0.0)  # a line's intercept can make a trace of it read below nothing


def _of_injection(method: Method, row: SampleState, number: int, cited: Reference) -> float:
    """What an equation asks of other components in the same injection. One with no peak counts as 0."""
    total = 0.0
    for own, state, entry in cited_components(method, row, cited):
        if state.errors or entry.role == "derived" or state.injections[number].unrecorded(entry.name):
            raise LackingError(f"the amount of {entry.name}")
        if entry.name in state.injections[number].peaks:
            read = _measured if names_in(cited.formula) <= {"area", "height"} else reading
            total += calculate(cited.formula, read(own, state, number, entry))
    return total
