"""Running each rule on its rows, and giving each sample the verdicts that govern it."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from methods.calculation.sample_state import SampleState
from methods.definition.formula import FormulaError, LackingError
from methods.definition.model import ROUTINE_TYPES
from methods.definition.rules import (
    BaseRule,
    CalibrationStatistic,
    FollowedBy,
    InitialPrecision,
    Linearity,
    Rule,
    Shift,
)
from methods.qc import cross_sample, per_sample
from methods.qc.signal import SIGNAL, signal_check
from methods.qc.verdicts import PASSED, Batch, Finding, failure, lacking, verdict
from methods.results import Check

_CURVES = BaseRule(name="calibration complete")
_JUDGES: dict[str, Callable[[Batch, Any, SampleState], Iterable[Finding]]] = {
    "limit": per_sample.limit,
    "resolution": per_sample.resolution,
    "replicates": per_sample.replicates,
    "calibration": per_sample.calibration_statistic,
    "blank": per_sample.blank,
    "specification": per_sample.specification,
    "linearity": cross_sample.linearity,
    "spike_recovery": cross_sample.spike_recovery,
    "spike_difference": cross_sample.spike_difference,
    "initial_precision": cross_sample.initial_precision,
    "followed_by": cross_sample.followed_by,
    "shift": cross_sample.shift,
    "control_chart": cross_sample.in_control,
}


def judged_rows(batch: Batch, rule: Rule) -> list[SampleState]:
    """A rule about a set of rows is judged on the last of them."""
    rows = batch.of_types(rule.types, skipped=rule.governs in ("preceding", "bracket"))
    if isinstance(rule, FollowedBy):  # a check that closes the sequence opens no batch
        last = max((row.index for row in batch.rows if row.sample.type in ROUTINE_TYPES), default=-1)
        return [row for row in rows if row.index < last]
    return rows[-1:] if isinstance(rule, Linearity | InitialPrecision) else rows


def _judge(batch: Batch, rule: Rule, row: SampleState) -> Check | None:
    try:
        if rule.condition and not per_sample.judged_sheet(batch.method, row, None).holds(rule.condition):
            return None
        findings = list(_JUDGES[rule.kind](batch, rule, row))
        if not findings and isinstance(rule, Shift):
            return None
        check = verdict(rule, findings)
    except LackingError as error:
        check = verdict(rule, [lacking("", f"needs {error.name}")])
    except FormulaError as error:
        check = verdict(rule, [lacking("", str(error))])
    return None if check.passed is None and rule.missing == "omitted" and rule.governs == "own" else check


def judge_rows(batch: Batch, indices: Collection[int]) -> None:
    """Fills the own `checks` of these rows."""
    for row in (batch.rows[index] for index in indices):
        if row.amounts:
            row.checks[SIGNAL.name] = signal_check(batch.method, row)
    for rule in batch.method.checks:
        for row in judged_rows(batch, rule) if not isinstance(rule, CalibrationStatistic) else ():
            if row.index in indices and row.amounts and (check := _judge(batch, rule, row)):
                row.checks[rule.name] = check


def calibration_checks(batch: Batch, rows: Sequence[SampleState], holder: SampleState) -> tuple[Check, ...]:
    """The statistics of the curves that `holder` has, and the worst of what was judged on each standard."""
    problems = holder.calibration.problems if holder.calibration else {}
    curves = verdict(_CURVES, [failure(name, cause) for name, cause in problems.items()] or [PASSED])
    checks = [curves.model_copy(update={"limit": "a curve for each component of the standards"})]
    for rule in (SIGNAL, *batch.method.checks):
        if isinstance(rule, CalibrationStatistic):
            checks += filter(None, [_judge(batch, rule, holder)])
        elif rule is SIGNAL or "standard" in rule.types:
            judged = [(row, row.checks[rule.name]) for row in rows if rule.name in row.checks]
            if judged:
                name = "signals of the standards" if rule is SIGNAL else rule.name
                checks.append(_worst(judged).model_copy(update={"name": name}))
    return tuple(checks)


def _worst(judged: Sequence[tuple[SampleState, Check]]) -> Check:
    row, check = min(judged, key=lambda pair: (False, None, True).index(pair[1].passed))
    failed = tuple(reading for reading in check.readings if reading.passed is False)
    return check.model_copy(
        update={"detail": ": ".join(filter(None, [row.sample.name, check.detail])), "readings": failed}
    )


def governing_checks(batch: Batch, row: SampleState) -> list[Check]:
    """What other rows say about this sample. Notes the rows that it rests on, and whether it waits for any."""
    checks = []
    for rule in batch.method.checks:
        if rule.governs == "own" or row.sample.type in rule.types:
            continue
        governors, gap = _governors(batch, rule, row)
        row.depends_on |= {index for other in governors for index in (other.index, *other.depends_on)}
        judged = [(other, other.checks[rule.name]) for other in governors if rule.name in other.checks]
        for other in governors:
            waits = other.waiting or not other.finished
            row.waiting |= waits
            if cause := "still to come" if waits else _discredit(batch, other):
                judged.append((other, verdict(rule, [lacking("", cause)])))
        check = _worst(judged) if judged else None
        if gap and (check is None or check.passed) and (governors or rule.missing != "omitted"):
            check = verdict(rule, [lacking("", gap)])
        if check:  # only the judged row itself stops a sequence
            checks.append(check.model_copy(update={"on_failure": "continue"}))
    return checks


def _discredit(batch: Batch, row: SampleState) -> str:
    """Why the row's verdicts cannot vouch for others."""
    if not row.amounts:
        return "it has no result"
    own = {SIGNAL.name, *(rule.name for rule in batch.method.checks if rule.governs == "own")}
    return next(
        (f"it failed: {c.name}" for c in row.checks.values() if c.name in own and c.passed is False and c.blocks), ""
    )


def _governors(batch: Batch, rule: Rule, row: SampleState) -> tuple[list[SampleState], str]:
    """The rows whose verdicts count for this one, and what is missing of them."""
    rows = [other for other in judged_rows(batch, rule) if _is_near(other, row, rule.within_h)]
    before = [other for other in rows if other.index < row.index][-1:]
    after = [other for other in rows if other.index > row.index][:1]
    kinds = f"no row of type {' or '.join(rule.types)}"
    if rule.governs == "preceding":
        return before, "" if before else f"{kinds} comes before it"
    if rule.governs == "bracket":
        return before + after, "" if after else f"{kinds} comes after it"
    if rule.governs == "nearest":
        return before or after, "" if rows else f"the sequence has {kinds}"
    absent = [kind for kind in rule.types if all(other.sample.type != kind for other in rows)]
    where = f"within {rule.within_h:g} h of it" if rule.within_h else "in the sequence"
    return rows, f"no row of type {absent[0]} is {where}" if absent else ""


def _is_near(other: SampleState, row: SampleState, within_h: float | None) -> bool:
    if within_h is None or not other.injected_days or not row.injected_days:
        return True
    return 24 * abs(other.injected_days[0] - row.injected_days[0]) <= within_h
