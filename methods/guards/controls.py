"""Guards that set a sample between the controls and the blanks on either side of it."""

from collections.abc import Collection, Iterator

from methods.calculation.sample_state import SampleState
from methods.definition.model import ROUTINE_TYPES, Method
from methods.definition.rules import Blank, Limit
from methods.guards.evidence import Evidence
from methods.guards.guard import Doubt, guard
from methods.identification.injection import is_clear
from methods.results import Check

CONTROL_TYPES = ("check", "qc")
_BLANK_SHARE = 0.5  # of the lowest standard: less, in a peak near the noise, may be the baseline's own unevenness


def _own_rules(method: Method, kind: str) -> list[str]:
    """The method's checks by which a row of this type vouches for samples. They replace the guard's limit."""
    judging = (rule for rule in method.checks if isinstance(rule, Limit | Blank) and kind in rule.types)
    return [rule.name for rule in judging if rule.governs != "own" and not rule.advisory]


def _stated(method: Method, row: SampleState) -> dict[str, float]:
    amounts = row.sample.amounts if row.sample.type in CONTROL_TYPES else {}
    return {name: x for name, x in amounts.items() if x and method.component(name).role != "internal_standard"}


@guard(
    "controls that pass, on both sides",
    "Find the cause, calibrate again and repeat the samples since the last good control.",
    on_own_injections=False,
)
def controls(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A control reads what it is stated to hold; a sample has such a control, if any, on both sides."""
    method, row = evidence.method, evidence.row
    if _stated(method, row):
        yield from _recoveries(evidence, limit_pct)
        return
    if row.sample.type not in ROUTINE_TYPES:
        return
    for side, control in _on_both_sides(evidence, CONTROL_TYPES):
        words = f"the control {control.sample.name}, {side} it,"
        if not control.amounts:
            yield Doubt(f"{words} has no result")
        yield from (Doubt(f"{words} failed {check.name}") for check in _failed_rules(evidence, control))
        if not any(check.name == "controls" and check.accepted for check in control.guards):
            for doubt in _recoveries(Evidence(evidence.sequence, control), limit_pct):
                reads_high = (doubt.value or 0) > 100
                if not reads_high or evidence.margin(doubt.component) < 1 or method.normalises:
                    seen = f"{words} reads {doubt.value:.0f} % of its stated {doubt.component}"
                    yield Doubt(seen, doubt.component, doubt.value, doubt.expected)


def _recoveries(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    method, row = evidence.method, evidence.row
    for name, stated in _stated(method, row).items() if not _own_rules(method, row.sample.type) else ():
        amount = row.amounts.get(name)
        if amount and "not_calibrated" not in amount.flags and (amount.values or amount.absent != "not_quantified"):
            found, entry = amount.result or 0.0, method.component(name)
            precision = method.reproducibility(name, stated) or 0.0
            allowed = precision if entry.role == "main" and precision else max(limit_pct / 100 * stated, precision)
            limit = evidence.reporting_limit(entry, amount.values) or 0.0
            if abs(found - stated) > allowed and max(found, stated) >= limit:
                recovery_pct, allowed_pct = 100 * found / stated, 100 * allowed / stated
                seen = f"it reads {recovery_pct:.0f} % of its stated {name}"
                yield Doubt(seen, name, recovery_pct, f"{100 - allowed_pct:.3g} to {100 + allowed_pct:.3g} %")


@guard(
    "clean blanks, on both sides",
    "Find the source and repeat the sample, or have the method subtract the blank from samples.",
    on_own_injections=False,
)
def blanks(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """What a blank holds is in the sample's peak too, unless it is subtracted or the standards hold as much."""
    method, row = evidence.method, evidence.row
    # With a main component, the blank that goes with the standards is the product that they were made up in.
    is_for_standards = method.main is not None and method.calibration.blank != "ignore"
    if row.sample.type not in ROUTINE_TYPES or method.normalises or is_for_standards:
        return
    for side, blank in _on_both_sides(evidence, ("blank",)):
        words = f"the blank {blank.sample.name}, {side} it,"
        yield from (Doubt(f"{words} failed {check.name}") for check in _failed_rules(evidence, blank))
        if blank is row.blank or _own_rules(method, "blank") or (row.blank and "blank" in row.sample.inputs):
            continue
        for entry in method.analytes:
            yield from _of_blank(evidence, blank, entry.name, words)


def _of_blank(evidence: Evidence, blank: SampleState, name: str, words: str) -> Iterator[Doubt]:
    row, margin = evidence.row, evidence.margin(name)
    own, theirs, curve = row.amounts.get(name), blank.amounts.get(name), row.curve(name)
    if not (own and theirs and "response" in theirs.values):
        return
    content = theirs.values["found"]
    if curve:  # an intercept below zero gives every small peak an amount
        content = min(content, theirs.values["response"] / curve.coefficients[1])
    is_sure = all(is_clear(each.tallest(name)) for each in blank.injections if name in each.peaks)
    if not is_sure and curve and content < _BLANK_SHARE * curve.low:
        return
    content -= own.values.get("blank_found", 0.0)
    found = own.values.get("found", 0.0)
    if found > 0 and content > margin * found and margin < 1:
        seen = f"{words} holds {100 * content / found:.0f} % as much {name} as the sample"
        yield Doubt(seen, name, 100 * content / found, f"at most {100 * margin:.2g} %")
    elif not own.values and not row.blank and curve and content >= curve.low:
        yield Doubt(f"{words} holds {name} and the sample none, as if their vials were swapped", name)


def _failed_rules(evidence: Evidence, other: SampleState) -> Iterator[Check]:
    """The method's own checks that the row failed, but for those that already hold the sample by themselves."""
    for name in _own_rules(evidence.method, other.sample.type):
        check, own = other.checks.get(name), evidence.row.governed.get(name)
        if check and check.passed is False and not (own and own.passed is False):
            yield check


def _on_both_sides(evidence: Evidence, types: Collection[str]) -> Iterator[tuple[str, SampleState]]:
    """The nearest finished rows of these types. The sample is made to wait for those that are still to come."""
    row = evidence.row
    for side, step in (("before", -1), ("after", 1)):
        for other in _nearest(evidence, types, step):
            row.depends_on |= {other.index, *other.depends_on}
            if other.finished and not other.pending:
                yield side, other
            else:
                row.waiting = True


def _nearest(evidence: Evidence, types: Collection[str], step: int) -> list[SampleState]:
    """Of controls that stand together, the nearest of each make-up. A new calibration ends the search."""
    method, rows, row = evidence.method, evidence.sequence.rows, evidence.row
    found: dict[object, SampleState] = {}
    for index in range(row.index + step, len(rows) if step > 0 else -1, step):
        other = rows[index]
        kind, stated = other.sample.type, _stated(method, other)
        is_recalibration = kind == "standard" and step > 0 and method.calibration.bracketing == "preceding"
        if (found and kind == "sample") or is_recalibration:
            break
        is_skipped = other.finished and not other.measurements
        is_alike = kind == "blank" or other.calibration_index == row.calibration_index or other.pending
        if kind in types and not is_skipped and is_alike and (stated or kind == "blank"):
            found.setdefault(tuple(sorted(stated.items())), other)
    return list(found.values())
