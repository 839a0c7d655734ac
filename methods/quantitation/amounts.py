"""From a row's named peaks to unrounded amounts, by each scheme."""

from collections.abc import Sequence
from contextlib import suppress

from methods.calculation.injection_checks import FAILED_SHARE, matrix_name, matrix_share
from methods.calculation.preflight import tabled_factor
from methods.calculation.sample_state import Amount, RowError, SampleState, areas, means
from methods.calculation.worksheet import Worksheet, mean_step, titled
from methods.calibration.calibrating import scale_of
from methods.calibration.curves import inversion
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.schema import Component
from methods.identification.naming import Injection
from methods.results import Step


def check_peaks(method: Method, row: SampleState) -> None:
    """Raises RowError where an injection lacks a peak that every amount rests on."""
    marker, main = method.internal_standard, method.main
    for number, injection in enumerate(row.injections, 1):
        needed = [marker] if marker else [main] if main and method.normalises and row.sample.type != "blank" else []
        for component in needed:
            if component.name not in injection.peaks:
                role = "internal standard" if marker else "main component"
                raise RowError(f"injection {number}: no peak of the {role}, {_due(injection, component.name)}")
        share = matrix_share(method, injection, row.calibration)
        if row.sample.type in ROUTINE_TYPES and share is not None and share < FAILED_SHARE:
            raise RowError(
                f"injection {number}: next to no {matrix_name(method)} is seen: it failed, or the times moved"
            )
        if main and row.sample.type in ROUTINE_TYPES:
            counted = [*(entry.name for entry in method.analytes), *[method.unknown.name] * method.normalises]
            largest = max(
                ((peak.area, name) for name in counted for peak in injection.peaks.get(name, ())), default=None
            )
            if largest and main.name in injection.peaks and largest[0] > (injection.area(main.name) or 0):
                raise RowError(
                    f"injection {number}: {main.name} should be the largest peak, but that of {largest[1]} is larger. "
                    "Check the method, its options and its retention times"
                )


def missing_standard_peaks(row: SampleState, method: Method) -> list[str]:
    return [
        f"injection {number}: no peak of {_due(injection, entry.name)}, so it gives no calibration point"
        for number, injection in enumerate(row.injections, 1)
        for entry in method.analytes
        if entry.name in row.known and entry.name not in injection.peaks and entry.name not in injection.excluded
    ]


def _due(injection: Injection, name: str) -> str:
    return f"{name}, near {injection.expected_s[name][0] / 60:.2f} min"


def quantify(method: Method, row: SampleState) -> None:
    """Fills `row.amounts`."""
    if method.normalises:
        _normalise(method, row)
        return
    for component in method.analytes:
        if not component.only_in or row.sample.type in component.only_in:
            row.amounts[component.name] = _calibrated(method, row, component)
    if method.main and "purity" in method.equations_by_name and row.sample.type in ROUTINE_TYPES:
        row.amounts[method.main.name] = _purity(method, row, method.main)


def _factor(method: Method, row: SampleState, component: Component) -> tuple[float | None, list[str]]:
    """Amount per response: the row's own, the measured one, or the tabled one."""
    own = f"response_factor:{component.name}" in row.sample.inputs
    if not own and (curve := row.curve(component.name)):
        return 1 / curve.coefficients[1], []
    if not own and row.calibration and component.name in row.calibration.problems:
        return None, []
    flags = ["given_factor"] if own else ["assumed_factor"] * component.factor_assumed
    return tabled_factor(method, row.sample, component), flags


def _normalise(method: Method, row: SampleState) -> None:
    counted = (*method.components, method.unknown)
    if row.sample.type == "blank":  # it has no total to share out
        for entry in counted:
            seen = any(entry.name in injection.peaks for injection in row.injections)
            row.amounts[entry.name] = Amount(unit=method.unit, absent="not_quantified" if seen else "not_detected")
        return
    sheets: dict[str, list[Worksheet]] = {entry.name: [] for entry in counted}
    for injection in row.injections:
        own = []
        for entry in counted:
            if entry.name in injection.peaks:
                factor, _ = _factor(method, row, entry)
                if factor is None:
                    raise RowError(f"no response factor for {entry.name}: {_why_uncalibrated(row, entry.name)}")
                sheet = _sheet(method, row, injection, entry, 1.0)
                sheet.values["factor"] = factor
                sheet.derive("corrected_area", "factor * response", clause=method.calibration.clause)
                own.append(sheet)
                sheets[entry.name].append(sheet)
        if not own:
            raise RowError("an injection has no peaks")
        terms = {_variable(sheet.component, n): sheet.values["corrected_area"] for n, sheet in enumerate(own, 1)}
        total = Step(name="total_area", equation=" + ".join(terms), inputs=terms, value=sum(terms.values()))
        for sheet in own:
            sheet.values["total_area"] = total.value
            sheet.steps.append(total)
            sheet("result")
    for entry in counted:
        amount = row.amounts[entry.name] = _combined(method, row, entry, sheets[entry.name])
        amount.flags += _factor(method, row, entry)[1] if amount.values else []


def _variable(component: Component | None, number: int) -> str:
    letters = "".join(c if c.isascii() and c.isalnum() else "_" for c in (component.name if component else ""))
    return f"a{number}_{letters}"


def _why_uncalibrated(row: SampleState, name: str) -> str:
    return (row.calibration.problems.get(name) if row.calibration else None) or "no standard holds it"


def _sheet(method: Method, row: SampleState, injection: Injection, component: Component, scale: float) -> Worksheet:
    sheet = Worksheet(method, row.sample, component, areas(method, injection, component, scale))
    peaks = injection.peaks[component.name]
    if len(peaks) > 1 or scale != 1:
        terms = {f"peak_{number}": peak.area for number, peak in enumerate(peaks, 1)}
        equation = " + ".join(terms) if scale == 1 else f"({' + '.join(terms)}) * unit_factor"
        inputs = terms if scale == 1 else {**terms, "unit_factor": scale}
        sheet.steps.append(Step(name="area", equation=equation, inputs=inputs, value=sheet.values["area"]))
    return sheet


def _calibrated(method: Method, row: SampleState, component: Component) -> Amount:
    plan, curve = method.calibration, row.curve(component.name)
    factor, flags = _factor(method, row, component)
    seen = [injection for injection in row.injections if component.name in injection.peaks]
    if factor is None:
        amount = _combined(method, row, component, [])
        amount.flags.append("not_calibrated")
        if seen or (row.calibration and component.name in row.calibration.problems):
            amount.absent = "not_quantified"
            row.notes.append(
                f"{component.name} has no amount, as it is not calibrated: {_why_uncalibrated(row, component.name)}."
            )
        return amount
    if plan.scheme == "standard_addition":
        return _by_addition(method, row, component) if seen else _combined(method, row, component, [])
    if curve and not flags:
        formula, constants = inversion(plan, curve.coefficients, curve.factor)
    else:
        formula, constants = "factor * response", {"factor": factor}
        flags = flags or ["tabled_factor"]
    sheets = []
    for injection in seen:
        scale = scale_of(injection, row.calibration.signal_unit) if row.calibration else 1.0
        sheet = _sheet(method, row, injection, component, scale)
        sheet.values.update(constants)
        sheet("response")
        try:
            sheet.derive("found", formula, label="read from the calibration", clause=plan.clause, unit=plan.level_unit)
        except FormulaError:  # the parabola never reaches this response
            amount = _combined(method, row, component, [])
            amount.absent = "above_calibration" if constants.get("curvature", 0) < 0 else "below_calibration"
            amount.flags.append("no_root")
            return amount
        sheet("result")
        sheets.append(sheet)
    amount = _combined(method, row, component, sheets)
    amount.flags += flags if sheets else []
    return amount


def _by_addition(method: Method, row: SampleState, component: Component) -> Amount:
    """The line through the sample and its additions meets the amount axis at minus the sample's own content."""
    curve = row.curve(component.name)
    assert curve is not None
    sheet = Worksheet(method, row.sample, component, dict(zip(("intercept", "slope"), curve.coefficients, strict=True)))
    added = "level + " if component.name in row.known else ""
    sheet.derive(
        "found", f"{added}intercept / slope", clause=method.calibration.clause, unit=method.calibration.level_unit
    )
    sheet("result")
    return Amount(sheet.values, [sheet.values], sheet.used["result"].unit or method.unit, sheet.steps)


def _combined(method: Method, row: SampleState, component: Component, sheets: Sequence[Worksheet]) -> Amount:
    """The mean over the injections that show the component."""
    blank_sheet = sheets[0] if sheets else Worksheet(method, row.sample, component)
    equation = None
    with suppress(LackingError):
        equation = blank_sheet.equation("result")
    amount = Amount(unit=equation.unit or method.unit if equation else method.unit)
    if any(injection.unrecorded(component.name) for injection in row.injections):
        amount.flags.append("not_recorded")
        amount.absent = "not_quantified"
    if not sheets:
        return amount
    amount.each = [sheet.values for sheet in sheets]
    amount.values = means(amount.each)
    row.notes += [used.note for used in sheets[0].used.values() if used.note]
    if len(sheets) == 1:
        amount.steps = sheets[0].steps
    else:
        for number, sheet in enumerate(sheets, 1):
            amount.steps += titled(f"injection {number}", sheet.steps)
        amount.steps.append(mean_step("mean", [each["result"] for each in amount.each], "result", unit=amount.unit))
        amount.values["result"] = amount.steps[-1].value
    if len(sheets) < len(row.injections):
        amount.flags.append("not_in_every_injection")
    return amount


def _purity(method: Method, row: SampleState, main: Component) -> Amount:
    """The main component by difference. Amounts below the reporting limit count; what is not detected counts as 0."""
    unit = method.equations_by_name["purity"][0].unit or method.unit
    unknown = [name for name, amount in row.amounts.items() if not amount.values and amount.absent != "not_detected"]
    terms = {
        _variable(method.component(name), number): max(amount.result, 0.0)
        for number, (name, amount) in enumerate(row.amounts.items(), 1)
        if amount.result is not None
    }
    sheet = Worksheet(method, row.sample, main, {"impurities": sum(terms.values())})
    sheet.steps.append(
        Step(name="impurities", equation=" + ".join(terms) or "0", inputs=terms, value=sum(terms.values()))
    )
    try:
        if unknown:
            raise LackingError(f"the amount of {unknown[0]}")
        if not all(main.name in injection.peaks for injection in row.injections):
            raise LackingError(f"a peak of {main.name}")
        values = {"result": sheet("purity")}
    except LackingError as error:
        row.notes.append(f"No purity is given for {main.name}: it needs {error.name}.")
        return Amount(unit=unit, absent="not_quantified")
    row.notes += [used.note for used in sheet.used.values() if used.note]
    return Amount(values, [values], unit, sheet.steps, ["by_difference"])
