"""Comparing values with a rule's limits, and summing the readings up in one check."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from methods.calculation.sample_state import SampleState
from methods.calculation.worksheet import Worksheet
from methods.definition.formula import FormulaError, LackingError, calculate
from methods.definition.model import Method
from methods.definition.rounding import to_decimal
from methods.definition.rules import BaseRule, BoundedRule
from methods.definition.schema import Component
from methods.names import plain_name
from methods.results import Check, Reading, SampleResult


@dataclass(frozen=True)
class Batch:
    method: Method
    rows: Sequence[SampleState]
    history: Sequence[SampleResult]

    def of_types(self, types: Sequence[str], *, skipped: bool = False) -> list[SampleState]:
        """A row that was never injected is as if it had not been planned, unless `skipped` asks for it."""
        return [
            row for row in self.rows if row.sample.type in types and (skipped or row.measurements or not row.finished)
        ]


@dataclass(frozen=True)
class Finding:
    """A reading, and how near it is to failing: the check shows the nearest."""

    reading: Reading
    limit_usage: float = 0.0


PASSED = Finding(Reading(component="", passed=True))


def components_of(method: Method, rule: BaseRule) -> list[Component]:
    if not rule.components:
        return list(method.analytes)
    excluded = {plain_name(name): entry for entry in method.excluded_peaks for name in (entry.name, *entry.aliases)}
    return [excluded.get(plain_name(name)) or method.component(name) for name in rule.components]


def compare(rule: BoundedRule, sheet: Worksheet, value: float, detail: str = "") -> Finding:
    low, high, below = (
        None if bound is None else calculate(str(bound), sheet) for bound in (rule.min, rule.max, rule.below)
    )
    exact = to_decimal(value)
    passed = (
        (low is None or exact >= to_decimal(low))
        and (high is None or exact <= to_decimal(high))
        and (below is None or exact < to_decimal(below))
    )
    if low is not None and high is not None:
        limit, limit_usage = f"{low:.6g} to {high:.6g}", abs(2 * value - low - high) / (high - low or 1)
    elif low is not None:
        limit, limit_usage = f"at least {low:.6g}", (low - value) / (abs(low) or 1)
    else:
        top = high if high is not None else below or 0.0
        limit, limit_usage = f"{'below' if high is None else 'at most'} {top:.6g}", (value - top) / (abs(top) or 1)
    name = sheet.component.name if sheet.component else ""
    return Finding(
        Reading(component=name, passed=passed, value=value, limit=f"{limit} {rule.unit}".strip(), detail=detail),
        limit_usage,
    )


def failure(name: str, detail: str) -> Finding:
    return Finding(Reading(component=name, passed=False, detail=detail), float("inf"))


def lacking(name: str, detail: str) -> Finding:
    return Finding(Reading(component=name, passed=None, detail=detail))


def for_each(
    method: Method, rule: BaseRule, row: SampleState, read: Callable[[Component], Finding | None]
) -> Iterable[Finding]:
    """A component that lacks its data is ignored, unless the rule names it or must be complete."""
    findings, gaps = [], []
    for component in components_of(method, rule):
        try:
            finding = read(component)
        except (LackingError, FormulaError) as error:
            finding = lacking(component.name, f"needs {error.name}" if isinstance(error, LackingError) else str(error))
        if finding and (
            finding.reading.passed is not None or rule.components or (rule.complete and row.curve(component.name))
        ):
            findings.append(finding)
        elif finding:
            gaps.append(finding)
    return findings or gaps[:1]


def stated_limit(rule: BaseRule) -> str:
    """For a check that could not work its limits out."""
    bounds = [
        (words, getattr(rule, key, None))
        for words, key in (("at least", "min"), ("at most", "max"), ("below", "below"))
    ]
    text = " and ".join(
        f"{words} {f'{bound:g}' if isinstance(bound, float) else bound}" for words, bound in bounds if bound is not None
    )
    return f"{text} {getattr(rule, 'unit', '')}".strip()


def verdict(rule: BaseRule, findings: Iterable[Finding]) -> Check:
    """Failed if any reading failed; else not evaluated if any lacks its data, or there is none; else passed."""
    everything = list(findings) or [lacking("", "nothing to judge")]
    passed = next(v for v in (False, None, True) if any(finding.reading.passed is v for finding in everything))
    deciding = sorted((f for f in everything if f.reading.passed is passed), key=lambda finding: -finding.limit_usage)
    shown = deciding[0].reading
    details = [_told(finding.reading, with_value=len(deciding) > 1) for finding in deciding] if not passed else []
    return Check(
        name=rule.name,
        passed=passed,
        value=shown.value,
        limit=shown.limit or stated_limit(rule),
        clause=rule.clause,
        detail="; ".join(details) or _told(shown, with_value=False),
        on_failure=rule.on_failure,
        blocks=(passed is False and not rule.advisory)
        or (passed is None and rule.missing == "blocks" and not rule.advisory),
        readings=tuple(finding.reading for finding in everything if finding.reading.component),
    )


def _told(reading: Reading, *, with_value: bool) -> str:
    value = f"{reading.value:.4g} ({reading.limit})" if with_value and reading.value is not None else ""
    return ": ".join(filter(None, [reading.component, ", ".join(filter(None, [value, reading.detail]))]))
