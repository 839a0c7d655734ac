"""From an unrounded amount to what is reported: its status, its text and its flags."""

from collections.abc import Iterator
from decimal import Decimal
from statistics import fmean

from methods.calculation.injection_checks import USUAL_SHARE, matrix_name, matrix_share
from methods.calculation.overlaps import is_unresolved, obscured
from methods.calculation.sample_state import SampleState, UnroundedAmount, sheet_for
from methods.calculation.worksheet import Worksheet
from methods.calibration.curves import working_range
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import ROUTINE_TYPES, UNKNOWN_TYPES, Method
from methods.definition.rounding import Rounding, last_digit, round_to, to_decimal
from methods.definition.schema import Component
from methods.identification.naming import is_clear
from methods.quantitation.indices import index_expression, index_notes
from methods.results import ComponentResult, Expression, Status

_OTHER_UNITS = Rounding(significant=4)
_ABSENT_TEXT = {
    "not_detected": "ND",
    "above_calibration": "above calibration",
    "below_calibration": "below calibration",
}
_RUN_DOUBTS = ("gaps", "few_points", "flat")
_BROAD_BASE = 2.0  # area over height times half width: 1.06 for a Gaussian, under 1.6 for any likely tail


def report(method: Method, row: SampleState) -> None:
    """Fills `row.results`, and adds what the report must say to `row.notes`."""
    if row.sample.type in ROUTINE_TYPES:
        _mark_obscured(method, row)
    for name, amount in row.amounts.items():
        component = method.component(name)
        if component is not method.unknown or amount.values or amount.absent != "not_detected":
            row.results.append(_result(method, row, component, amount))
    row.notes += index_notes(method, row.injections[0])
    if blind := [r.component for r in row.results if r.status == "not_detected" and "not_calibrated" in r.flags]:
        row.notes.append(f"Not calibrated, so that ND only means no peak at the expected time: {'; '.join(blind)}.")
    if not method.normalises:
        strangers = filter(is_clear, row.injections[0].peaks.get(method.unknown.name, ()))
        if largest := sorted(strangers, key=lambda peak: -peak.area)[:5]:
            times = ", ".join(f"{time_s / 60:.2f}" for time_s in sorted(peak.retention_time_s for peak in largest))
            verb = "are" if len(largest) > 1 else "is"
            row.notes.append(f"Unidentified peaks are not counted; the largest {verb} at {times} min.")


def _mark_obscured(method: Method, row: SampleState) -> None:
    hidden = obscured(method, row)
    for cover in dict.fromkeys(hidden.values()):
        names = [name for name in hidden if hidden[name] == cover]
        row.notes.append(f"Not resolved from {cover}, and counted with it if present: {'; '.join(names)}.")
        for name in names:
            row.amounts[name].flags.append("obscured")
        if cover in row.amounts and method.component(cover) in method.analytes:
            row.amounts[cover].flags.append("may_include_neighbour")


def _result(method: Method, row: SampleState, component: Component, amount: UnroundedAmount) -> ComponentResult:
    name, value = component.name, amount.result
    seen = [injection for injection in row.injections if name in injection.peaks]
    flags = [*amount.flags, *_doubts(method, row, name)]
    rounding = component.rounding or method.reporting.rounding
    if amount.unit != method.unit and rounding.significant is None and "by_difference" not in flags:
        rounding = _OTHER_UNITS
    if "assumed_factor" in flags:
        row.notes.append(f"The response factor of {name} is assumed, not measured.")
    status, reported = amount.absent, _ABSENT_TEXT.get(amount.absent, "not quantified")
    reported += " (obscured)" * ("obscured" in flags)
    sheet = sheet_for(method, row, component)
    also: tuple[Expression, ...] = ()
    if value is not None:
        statuses: list[Status] = []
        reported = rounding.text(value)
        if row.sample.type in UNKNOWN_TYPES and component.role == "analyte":  # a known mixture is shown as found
            if (limit := _unreached_limit(method, sheet, amount, rounding)) is not None:
                statuses, reported = ["below_reporting_limit"], f"<{limit:f}"
            statuses += _out_of_range(method, row, sheet, amount, rounding, flags)
        status = statuses[0] if statuses else "ok"
        flags += statuses[1:]
        if status != "below_reporting_limit" and not ("by_difference" in flags and amount.unit != method.unit):
            also = tuple(_other_bases(method, row, sheet, rounding))
    if component is method.unknown and value is not None:
        also += tuple(_each_unknown(method, row, amount, rounding))
    time_s = fmean(injection.tallest(name).retention_time_s for injection in seen) if seen else None
    if time_s and component is not method.unknown:
        also += index_expression(method, time_s)
    return ComponentResult(
        component=name,
        amount=value,
        reported=reported,
        unit=amount.unit,
        status=status,
        flags=tuple(dict.fromkeys(flags)),
        retention_time_s=time_s,
        area=fmean(injection.area(name) or 0.0 for injection in seen) if seen else None,
        rounding=rounding.describe() if value is not None else "",
        steps=(*amount.steps, *sheet.steps),
        also=also,
    )


def _doubts(method: Method, row: SampleState, name: str) -> Iterator[str]:
    own = method.internal_standard_of(method.component(name))
    marker = own.name if own else None
    if (curve := row.curve(name)) and row.amounts[name].values and row.sample.type != "standard":
        yield from curve.flags
    for injection in row.injections:
        measurement = injection.measurement
        for flag in (*measurement.flags, *(flag for flag in measurement.integration.flags if flag in _RUN_DOUBTS)):
            row.notes.append(f"An injection is flagged: {flag.replace('_', ' ')}.")
            yield flag
        yield from (flag for peak in injection.peaks.get(name, ()) for flag in peak.flags)
        for peak in injection.peaks.get(name, ()):
            if is_unresolved(injection, peak):
                yield "unresolved"
            elif peak.width_half_s and peak.area > _BROAD_BASE * peak.height * peak.width_half_s:
                yield "broad_base"
        if marker and name in injection.peaks and is_unresolved(injection, injection.tallest(marker)):
            yield "internal_standard_unresolved"
        share = matrix_share(method, injection, row.calibration)
        if share is not None and row.sample.type != "blank" and not USUAL_SHARE[0] <= share <= USUAL_SHARE[1]:
            row.notes.append(
                f"{matrix_name(method)} has {share:.0%} of its area in the standards; amounts may be as far off."
            )
            yield "injection_size"
        for doubtful in (name, marker) if name in injection.peaks else (name,):
            if doubtful in injection.doubts:
                row.notes.append(f"The identity of {doubtful} is in doubt: {injection.doubts[doubtful]}.")
                yield "ambiguous_identity"


def _unreached_limit(method: Method, sheet: Worksheet, amount: UnroundedAmount, rounding: Rounding) -> Decimal | None:
    """The limit to report in place of the amount. Rounded numbers are compared, to agree with the text."""
    assert sheet.component is not None
    value, limit = amount.values["result"], method.reporting_limit(sheet.component)
    shown = rounding.apply(value)
    if limit is not None and method.reporting.limit_on == "found":
        at_limit = Worksheet(method, sheet.sample, sheet.component, {"found": limit}, sheet.across)("result")
        if shown < rounding.apply(at_limit):
            return rounding.apply(at_limit)
    elif limit is not None and amount.unit == method.unit:
        exact = to_decimal(limit).normalize()
        if round_to(value, min(last_digit(exact), last_digit(shown))) < exact:
            return exact
    return Decimal(1).scaleb(last_digit(shown)) if shown <= 0 else None


def _out_of_range(
    method: Method, row: SampleState, sheet: Worksheet, amount: UnroundedAmount, rounding: Rounding, flags: list[str]
) -> list[Status]:
    assert sheet.component is not None
    statuses: list[Status] = []
    if amount.unit == method.unit and row.sample.type != "blank":
        shown = float(rounding.apply(amount.values["result"]))
        low, top = method.reporting.scope_low, method.reporting.scope_top
        if top is not None and shown > top:
            top = sheet.optional("scope_top") or top
        if (low is not None and shown < low) or (top is not None and shown > top):
            statuses.append("outside_scope")
    curve = row.curve(sheet.component.name)
    if (
        curve
        and method.calibration.scheme in ("external_standard", "internal_standard")
        and "given_factor" not in flags
    ):
        lowest, highest = map(to_decimal, working_range(method.calibration, curve))
        found = amount.values["found"]
        with_blank = found + amount.values.get("blank_found", 0.0) * (method.calibration.blank != "subtract")
        above, below = to_decimal(with_blank) > highest, to_decimal(found) < lowest
        if method.calibration.extrapolate:
            flags += ["extrapolated"] * (above or below)
        elif above:
            statuses.insert(0, "above_calibration")
        elif below:
            statuses.append("below_calibration")
    return statuses


def _other_bases(method: Method, row: SampleState, sheet: Worksheet, rounding: Rounding) -> Iterator[Expression]:
    for name in method.reporting.also:
        try:
            equation, value = sheet.equation(name), sheet(name)
        except (LackingError, FormulaError):
            continue
        if equation:
            row.notes += [equation.note] if equation.note else []
            text = (equation.rounding or rounding).text(value)
            yield Expression(label=equation.label or name, amount=value, reported=text, unit=equation.unit)


def _each_unknown(
    method: Method, row: SampleState, amount: UnroundedAmount, rounding: Rounding
) -> Iterator[Expression]:
    """The sum shared out over the peaks of the first injection that has any."""
    peaks = next(each.peaks[method.unknown.name] for each in row.injections if method.unknown.name in each.peaks)
    total = sum(peak.area for peak in peaks)
    for peak in peaks:
        share = amount.values["result"] * peak.area / total
        if rounding.apply(share):
            label = f"peak at {peak.retention_time_s / 60:.2f} min"
            yield Expression(label=label, amount=share, reported=rounding.text(share), unit=amount.unit)
