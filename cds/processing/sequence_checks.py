"""Checking a sequence's rows before anything is injected or stored."""

from collections.abc import Sequence

import methods
from cds.errors import InputError
from cds.sequence import Row
from methods.results import Calibration


def find_problems(
    method: methods.Method, rows: Sequence[Row], calibration: Calibration | None = None
) -> dict[int | None, list[str]]:
    """Messages by row index; those under None are about the sequence as a whole."""
    found: dict[int | None, list[str]] = {index: list(row.problems) for index, row in enumerate(rows) if row.problems}
    for problem in methods.check_samples(method, [row.sample for row in rows], calibration=calibration):
        if problem.index is None or not rows[problem.index].problems:  # an unreadable cell is not also a missing one
            found.setdefault(problem.index, []).append(problem.message)
    return found


def require_runnable_row(rows: Sequence[Row], problems: dict[int | None, list[str]]) -> None:
    """One bad row never stops the others; but where no row can give a result, nothing is started."""
    if all(index in problems for index in range(len(rows))):
        raise InputError("\n".join(message for messages in problems.values() for message in messages) or "no rows")
