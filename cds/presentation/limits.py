"""The limits that stand beside a sample's amounts."""

from cds.store.records import ResultDetail
from methods import Calibration, ComponentResult, Method, Sample
from methods.calculation.worksheet import Worksheet
from methods.definition.formula import FormulaError, LackingError
from methods.results import Reading


def lower_limit(method: Method, result: ResultDetail, amount: ComponentResult, calibration: Calibration | None) -> str:
    """What "ND" is less than, in the amount's own unit and after the sample's dilution. Empty if nothing tells.

    That is the method's reporting limit, or else the lowest standard.
    """
    component = method.find_component(amount.component)
    if component is None or component.role != "analyte" or {"not_calibrated", "obscured"} & set(amount.flags):
        return ""
    limit, source = method.reporting_limit(component), ""
    if limit is not None and method.reporting.limit_on == "result":
        return f"{limit:g}" if amount.unit == method.unit else ""
    if limit is None:
        curves = calibration.curves if calibration else ()
        limit, source = next((c.low for c in curves if c.component == component.name), None), " (lowest standard)"
    if not limit or method.calibration.scheme not in ("external_standard", "internal_standard"):
        return ""
    sample = Sample(name=result.name, type=result.type, inputs=result.inputs, amounts=result.known_amounts)
    try:
        in_sample = Worksheet(method, sample, component, {"found": limit})("result")
    except (LackingError, FormulaError):
        return ""
    return (component.rounding or method.reporting.rounding).text(in_sample) + source


def specifications(method: Method, result: ResultDetail) -> dict[str, list[Reading]]:
    """By component: each product specification that the result was compared with."""
    names = {rule.name for rule in method.checks if rule.kind == "specification"}
    found: dict[str, list[Reading]] = {}
    for check in result.outcome.checks:
        for reading in check.readings if check.name in names else ():
            found.setdefault(reading.component, []).append(reading)
    return found
