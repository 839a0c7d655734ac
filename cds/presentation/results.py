"""Results as people read them, alike on the terminal and in reports."""

from collections.abc import Iterable

from cds.presentation.flags import labels_of
from cds.store.records import Amount, Result, Signature
from methods.results import DEVIATION, Check, ComponentResult

VERDICTS = {True: "passed", False: "FAILED", None: "not evaluated"}
_HELD = {
    "provisional": "It waits for a later standard or check",
    "stale": "Something that it rests on has changed, so it must be recalculated",
    "rejected": "A reviewer rejected it",
    "superseded": "A newer version has replaced it",
}
# Flags that tell how a number was reached, and cast no doubt on it.
_WORKING_FLAGS = frozenset({"fitted", "tabled_factor", "given_factor"})
_ROUTINE_FLAGS = (
    _WORKING_FLAGS
    | {"extrapolated", "by_difference", "not_calibrated", "spikes_removed", "uneven_times", "blank_subtracted"}
    | {"obscured", "may_include_neighbour"}  # limits of the column, alike in every run: shown, but not for review
)


def doubts(flags: Iterable[str]) -> list[str]:
    return [flag for flag in flags if flag not in _ROUTINE_FLAGS]


def is_absent(amount: Amount | ComponentResult) -> bool:
    """Not detected, where it would have been seen: a table may fold these into one line."""
    return amount.status == "not_detected" and "obscured" not in amount.flags and not doubts(amount.flags)


def spaced(code: str) -> str:
    return code.replace("_", " ")


def remarks(amount: Amount | ComponentResult) -> str:
    return labels_of([*([] if amount.status == "ok" else [amount.status]), *amount.flags])


def marks_of(amount: Amount | ComponentResult) -> list[str]:
    """What must stand beside the reported text, even where there is little room. "ND" and "<0.02" say enough."""
    if amount.status == "ok" and not amount.flags:  # as most of the thousands in a long sequence are
        return []
    is_plain = amount.status in ("ok", "not_detected", "below_reporting_limit")
    return [*([] if is_plain else [amount.status]), *(flag for flag in amount.flags if flag not in _WORKING_FLAGS)]


def is_doubtful(amount: Amount | ComponentResult) -> bool:
    return bool(doubts(marks_of(amount)))


def verdict(check: Check) -> str:
    return "doubt accepted" if check.accepted else VERDICTS[check.passed]


def hold_reasons(result: Result) -> tuple[str, ...]:
    """Why a result may not be used. Empty for one that is reportable or approved."""
    if result.status != "not_reportable":
        return (_HELD[result.status],) if result.status in _HELD else ()
    failures = (_failure(check) for check in result.checks if check.blocks)
    return tuple(dict.fromkeys([*result.errors, *failures])) or ("See the notes of the result",)


def _failure(check: Check) -> str:
    if check.passed is None:
        return f"Check not evaluated: {check.name}" + (f" ({check.detail})" if check.detail else "")
    return f"{'Guard' if check.guard else 'Check'} failed: {check.name}"


def plain_notes(result: Result) -> list[str]:
    """Without the deviations, which have a list of their own."""
    return [note for note in result.notes if not note.startswith(DEVIATION)]


def signature_note(signature: Signature) -> str:
    own = "The signer had changed this result; the setting for a one-person lab allowed the approval."
    return " ".join(filter(None, [signature.comment, own * signature.self_approved]))


def figure(value: float | str | None, digits: int = 5) -> str:
    """With about that many significant digits, and no exponent where a whole number will do."""
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def significant(value: float | None, digits: int) -> str:
    """As `figure`, but with its trailing zeros, for a column of like numbers."""
    return figure(value, digits) if value is None or abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def check_value(check: Check) -> str:
    return "" if check.value is None else f"{check.value:.4g}"


def distinct_checks(results: Iterable[Result]) -> list[tuple[Check, list[str]]]:
    """A batch's check bears on many rows: each comes once, with the names of those rows."""
    found: dict[object, tuple[Check, list[str]]] = {}
    for result in results:
        for check in result.checks:
            found.setdefault((check.name, check.passed, check.value, check.limit), (check, []))[1].append(result.name)
    return list(found.values())


def amount_on_curve(amount: ComponentResult) -> list[float]:
    """For each injection, what was read from the calibration, before any dilution or weighing."""
    return [step.value for step in amount.steps if step.name.partition(":")[0].rpartition(", ")[2] == "found"]
