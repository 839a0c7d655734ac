"""Results as people read them, alike on the terminal and in reports."""

from collections.abc import Iterable, Iterator

from cds.store.records import Amount, Result
from methods.results import Check, ComponentResult, Step

VERDICTS = {True: "passed", False: "FAILED", None: "not evaluated"}
# Flags that tell how a number was reached, and cast no doubt on it.
_ROUTINE_FLAGS = frozenset(
    {"extrapolated", "fitted", "tabled_factor", "given_factor", "by_difference", "not_calibrated"}
    | {"obscured", "may_include_neighbour"}  # limits of the column, alike in every run: shown, but not for review
)


def doubts(flags: Iterable[str]) -> list[str]:
    return [flag for flag in flags if flag not in _ROUTINE_FLAGS]


def is_absent(amount: Amount | ComponentResult) -> bool:
    """Not detected, where it would have been seen: a table may fold these into one line."""
    return amount.status == "not_detected" and "obscured" not in amount.flags and not doubts(amount.flags)


def spaced(code: str) -> str:
    return code.replace("_", " ")


def remarks(amount: Amount) -> str:
    status = [] if amount.status == "ok" else [amount.status]
    return spaced(", ".join([*status, *amount.flags]))


def check_value(check: Check) -> str:
    return "" if check.value is None else f"{check.value:.4g}"


def distinct_checks(results: Iterable[Result]) -> list[tuple[Check, list[str]]]:
    """A batch's check bears on many rows: each comes once, with the names of those rows."""
    found: dict[object, tuple[Check, list[str]]] = {}
    for result in results:
        for check in result.checks:
            found.setdefault((check.name, check.passed, check.value, check.limit), (check, []))[1].append(result.name)
    return list(found.values())


def distinct_steps(components: Iterable[ComponentResult]) -> Iterator[tuple[ComponentResult, list[Step]]]:
    """A step that all components share, such as the total area, comes with the first one only."""
    seen: list[Step] = []
    for component in components:
        if fresh := [step for step in component.steps if step not in seen or not _is_long(step)]:
            seen += filter(_is_long, fresh)
            yield component, fresh


def _is_long(step: Step) -> bool:
    return len(step.inputs) > 3


def step_inputs(step: Step) -> str:
    return ", ".join(f"{name} = {value:.8g}" for name, value in step.inputs.items())
