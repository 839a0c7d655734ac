"""From a row's named peaks to unrounded amounts, by each scheme."""

from collections.abc import Sequence
from contextlib import suppress

from methods.calculation.injection_checks import FAILED_SHARE, matrix_name, matrix_share
from methods.calculation.sample_state import RowError, SampleState, UnroundedAmount, means
from methods.calculation.worksheet import Worksheet, mean_step, titled
from methods.definition.formula import LackingError
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.schema import Component
from methods.identification.naming import Injection
from methods.quantitation.readings import NoRootError, factor_of, reading, why_uncalibrated
from methods.results import Step


def check_peaks(method: Method, row: SampleState) -> None:
    """Raises RowError where an injection lacks a peak that every amount rests on."""
    markers, main = method.internal_standards, method.main
    for number, injection in enumerate(row.injections, 1):
        needed = markers or ([main] if main and method.normalises and row.sample.type != "blank" else [])
        for component in needed:
            if component.name not in injection.peaks:
                role = "internal standard" if markers else "main component"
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
    if row.blank:
        row.notes.append(f"What was found in the blank {row.blank.sample.name} is subtracted.")
    for component in method.analytes:
        if not component.only_in or row.sample.type in component.only_in:
            row.amounts[component.name] = _calibrated(method, row, component)
    if method.main and "purity" in method.equations_by_name and row.sample.type in ROUTINE_TYPES:
        row.amounts[method.main.name] = _purity(method, row, method.main)


def _normalise(method: Method, row: SampleState) -> None:
    counted = (*method.components, method.unknown)
    if row.sample.type == "blank":  # it has no total to share out
        for entry in counted:
            seen = any(entry.name in injection.peaks for injection in row.injections)
            row.amounts[entry.name] = UnroundedAmount(
                unit=method.unit, absent="not_quantified" if seen else "not_detected"
            )
        return
    sheets: dict[str, list[Worksheet]] = {entry.name: [] for entry in counted}
    # Areas of different detectors can be added only once response factors have put them on one scale.
    is_per_channel = method.calibration.scheme == "area_percent"
    channels = [(method, row)] if is_per_channel or not row.channels else row.channels
    if is_per_channel and len(row.channels) > 1:
        row.notes.append("Area % is that of each channel's own total.")
    for number in range(len(row.injections)):
        read = [
            (entry.name, reading(own, state, number, entry))
            for own, state in channels
            for entry in (*own.components, own.unknown)
            if entry.name in state.injections[number].peaks
        ]
        if not read:
            raise RowError("an injection has no peaks")
        terms = {_variable(sheet.component, n): sheet.values["corrected_area"] for n, (_, sheet) in enumerate(read, 1)}
        total = Step(name="total_area", equation=" + ".join(terms), inputs=terms, value=sum(terms.values()))
        for name, sheet in read:
            if name in sheets:
                sheet.values["total_area"] = total.value
                sheet.steps.append(total)
                sheet("result")
                sheets[name].append(sheet)
    for entry in counted:
        amount = row.amounts[entry.name] = _combined(method, row, entry, sheets[entry.name])
        amount.flags += factor_of(method, row, entry)[1] if amount.values else []


def _variable(component: Component | None, number: int) -> str:
    letters = "".join(c if c.isascii() and c.isalnum() else "_" for c in (component.name if component else ""))
    return f"a{number}_{letters}"


def _calibrated(method: Method, row: SampleState, component: Component) -> UnroundedAmount:
    plan, curve = method.calibration, row.curve(component.name)
    factor, flags = factor_of(method, row, component)
    seen = [number for number, injection in enumerate(row.injections) if component.name in injection.peaks]
    if factor is None:
        amount = _combined(method, row, component, [])
        amount.flags.append("not_calibrated")
        if seen or (row.calibration and component.name in row.calibration.problems):
            amount.absent = "not_quantified"
            row.notes.append(
                f"{component.name} has no amount, as it is not calibrated: {why_uncalibrated(row, component.name)}."
            )
        return amount
    if plan.scheme == "standard_addition":
        return _by_addition(method, row, component) if seen else _combined(method, row, component, [])
    try:
        sheets = [reading(method, row, number, component) for number in seen]
    except NoRootError:
        amount = _combined(method, row, component, [])
        amount.absent = "above_calibration" if curve and sum(curve.coefficients[2:]) < 0 else "below_calibration"
        amount.flags.append("no_root")
        return amount
    for sheet in sheets:
        sheet("result")
    flags = flags or ["tabled_factor"] * (curve is None)
    amount = _combined(method, row, component, sheets)
    amount.flags += flags if sheets else []
    return amount


def _by_addition(method: Method, row: SampleState, component: Component) -> UnroundedAmount:
    """The line through the sample and its additions meets the amount axis at minus the sample's own content."""
    curve = row.curve(component.name)
    assert curve is not None
    sheet = Worksheet(method, row.sample, component, dict(zip(("intercept", "slope"), curve.coefficients, strict=True)))
    added = "level + " if component.name in row.known else ""
    sheet.derive(
        "found", f"{added}intercept / slope", clause=method.calibration.clause, unit=method.calibration.level_unit
    )
    sheet("result")
    return UnroundedAmount(sheet.values, [sheet.values], sheet.used["result"].unit or method.unit, sheet.steps)


def _combined(method: Method, row: SampleState, component: Component, sheets: Sequence[Worksheet]) -> UnroundedAmount:
    """The mean over the injections that show the component."""
    blank_sheet = sheets[0] if sheets else Worksheet(method, row.sample, component)
    equation = None
    with suppress(LackingError):
        equation = blank_sheet.equation("result")
    amount = UnroundedAmount(unit=equation.unit or method.unit if equation else method.unit)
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


def _purity(method: Method, row: SampleState, main: Component) -> UnroundedAmount:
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
        return UnroundedAmount(unit=unit, absent="not_quantified")
    row.notes += [used.note for used in sheet.used.values() if used.note]
    return UnroundedAmount(values, [values], unit, sheet.steps, ["by_difference"])
