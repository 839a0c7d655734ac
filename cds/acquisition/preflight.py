"""What is wrong with a sequence's rows, found before anything is injected."""

from collections.abc import Sequence

from cds.acquisition.tray import Tray
from cds.processing.rows import find_problems
from cds.sequence import Row
from methods import Method
from methods.results import Calibration
from methods.rows import place_of

Problems = dict[int | None, list[str]]  # by row index; under None, those of the sequence as a whole


def row_problems(method: Method, rows: Sequence[Row], calibration: Calibration | None, tray: Tray | None) -> Problems:
    """The method's objections, and the tray's where it is known."""
    problems = find_problems(method, rows, calibration)
    for index, row in enumerate(rows):
        if row.files and not row.vial:
            cause = "it names a file and no vial: `cds analyze` is for runs that are already recorded"
            problems[index] = [f"{place_of(row.sample)}: {cause}"]
    for index, message in tray.problems(rows).items() if tray else ():
        problems.setdefault(index, [message])
    return problems
