"""Results that follow from other results: a method's groups, and its calculated results."""

from collections.abc import Iterator, Sequence
from functools import partial

from methods.calculation.sample_state import SampleState, UnroundedAmount, cited_components, of_results
from methods.calculation.worksheet import Worksheet
from methods.definition.formula import FormulaError, LackingError, Reference, calculate, references_in
from methods.definition.model import Method
from methods.definition.schema import Calculated, Group
from methods.results import ComponentResult, Status, Step

# An amount below the calibration is rough. Within this share it cannot spoil a total.
_ROUGH_SHARE = 0.05
_HANDED_ON: tuple[Status, ...] = ("above_calibration", "outside_scope")
_OWN_FLAGS = {"below_calibration", "by_difference"}  # these describe one component's number, and not what is made of it


def derive(method: Method, row: SampleState) -> None:
    """Adds to `row.amounts` and `row.results`. Every channel of the row must have its own results by now."""
    if not all(state.amounts for _, state in row.channels or [(method, row)]):
        return
    entries: tuple[Group | Calculated, ...] = (*method.groups, *method.calculated)
    for entry in entries:
        try:
            amount, status = _group(method, row, entry) if isinstance(entry, Group) else _calculated(method, row, entry)
        except (LackingError, FormulaError) as error:
            cause = f"it needs {error.name}" if isinstance(error, LackingError) else str(error)
            row.notes.append(f"{entry.name} has no amount: {cause}.")
            amount, status = UnroundedAmount(unit=_unit(method, entry), absent="not_quantified"), "not_quantified"
        row.amounts[entry.name] = amount
        rounding = entry.rounding or method.reporting.rounding
        no_number = "ND" if status == "not_detected" else "not quantified"
        row.results.append(
            ComponentResult(
                component=entry.name,
                amount=amount.result,
                reported=no_number if amount.result is None else rounding.text(amount.result),
                unit=amount.unit,
                status=status,
                flags=tuple(dict.fromkeys(amount.flags)),
                rounding="" if amount.result is None else rounding.describe(),
                steps=tuple(amount.steps),
            )
        )


def _unit(method: Method, entry: Group | Calculated) -> str:
    return entry.unit if isinstance(entry, Calculated) and entry.unit is not None else method.unit


def _group(method: Method, row: SampleState, group: Group) -> tuple[UnroundedAmount, Status]:
    cited = {f"result({name!r})": Reference("result", name) for name in group.components}
    members = list(_members(method, row, list(cited.values())))
    terms = {text: of_results(method, row, reference) for text, reference in cited.items()}
    units = {member.unit for member in members} or {method.unit}
    if len(units) > 1:
        raise FormulaError(f"its components are in different units: {', '.join(sorted(units))}")
    amount = UnroundedAmount(unit=units.pop(), flags=_flags(members))
    if all(member.amount is None for member in members):
        return amount, "not_detected"
    total = sum(terms.values())
    amount.values = {"result": total}
    amount.each = _each(method, row, list(cited.values())) or [amount.values]
    amount.steps = [Step(name="result", equation=" + ".join(terms), inputs=terms, value=total, unit=amount.unit)]
    return amount, _status(members, total, total - sum(m.amount or 0.0 for m in members if _is_rough(m)))


def _each(method: Method, row: SampleState, cited: Sequence[Reference]) -> list[dict[str, float]]:
    """The sum in each injection, for checks of replicates; none unless every member is in all of them or in none."""
    amounts = [state.amounts[e.name] for one in cited for _, state, e in cited_components(method, row, one)]
    each = [amount.each for amount in amounts if amount.each]
    if any(len(values) != len(row.injections) for values in each):
        return []
    return [{"result": sum(values["result"] for values in injection)} for injection in zip(*each, strict=True)]


def _calculated(method: Method, row: SampleState, entry: Calculated) -> tuple[UnroundedAmount, Status]:
    members = list(_members(method, row, list(references_in(entry.formula).values())))
    sheet = Worksheet(method, row.sample, None, across=partial(of_results, method, row))
    value = sheet.derive("result", entry.formula, clause=entry.clause, unit=_unit(method, entry))
    rough = {member.component for member in members if _is_rough(member)}
    try:
        firm = Worksheet(method, row.sample, None, across=partial(of_results, method, row, without=rough))
        without_rough = calculate(entry.formula, firm)
    except FormulaError:  # it divides by a rough amount
        without_rough = float("inf")
    amount = UnroundedAmount({"result": value}, [{"result": value}], _unit(method, entry), sheet.steps, _flags(members))
    return amount, _status(members, value, without_rough)


def _members(method: Method, row: SampleState, cited: Sequence[Reference]) -> Iterator[ComponentResult]:
    for reference in cited:
        for _, state, entry in cited_components(method, row, reference):
            yield from (result for result in state.results if result.component == entry.name)


def _flags(members: Sequence[ComponentResult]) -> list[str]:
    return [flag for member in members for flag in member.flags if flag not in _OWN_FLAGS]


def _status(members: Sequence[ComponentResult], value: float, without_rough: float) -> Status:
    """A result is no better than what it is made of."""
    statuses = {member.status for member in members}
    if worst := next((status for status in _HANDED_ON if status in statuses), None):
        return worst
    return "ok" if abs(value - without_rough) <= _ROUGH_SHARE * abs(value) else "below_calibration"


def _is_rough(result: ComponentResult) -> bool:
    return "below_calibration" in (result.status, *result.flags)
