"""Where the rows' vials come from: an autosampler's tray, or the simulator's bench."""

from collections.abc import Sequence
from contextlib import suppress

from cds.errors import InputError
from cds.sequence import Row
from cds.simulation import load_library
from drivers import Autosampler
from methods import Method
from methods.base import MethodError
from methods.rows import place_of
from simulator.errors import SimulationError
from simulator.preparation import prepare_vial, sequence_truths, true_amounts
from simulator.simulation import check_vials
from simulator.vial import Vial


class SamplerTray:
    """Someone has put the vials there."""

    def __init__(self, autosampler: Autosampler) -> None:
        self._autosampler = autosampler

    def problems(self, rows: Sequence[Row]) -> dict[int, str]:
        found = {i: (row, self._autosampler.vial_problem(row.vial or "")) for i, row in enumerate(rows)}
        return {index: f"{place_of(row.sample)}: {problem}" for index, (row, problem) in found.items() if problem}

    def fetch(self, rows: Sequence[Row], index: int) -> str:
        return rows[index].vial or ""


class SimulatedTray:
    """Makes up each row's vial just before it is injected, so that rows may be added and corrected until then."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.library = load_library()
        self.vials: dict[str, Vial] = {}

    def problems(self, rows: Sequence[Row]) -> dict[int, str]:
        vials, problems = _prepare(self._method, rows)
        with suppress(SimulationError):  # all at once is quicker, and as a rule nothing is wrong
            check_vials(self._method.conditions, list(vials.values()), self.library)
            return problems
        for index, vial in vials.items():
            try:
                check_vials(self._method.conditions, [vial], self.library)
            except SimulationError as error:
                problems[index] = f"{place_of(rows[index].sample)}: {error}"
        return problems

    def fetch(self, rows: Sequence[Row], index: int) -> str:
        label = rows[index].vial or str(index + 1)
        self.vials[label] = prepare_vial(self._method, rows[index].sample, _truths(self._method, rows)[index])
        return label


Tray = SamplerTray | SimulatedTray


def fill_tray(method: Method, rows: Sequence[Row]) -> dict[str, Vial]:
    """For an emulated autosampler. A vial that several rows name is made up for the first of them."""
    vials, problems = _prepare(method, rows)
    if problems:
        raise InputError("\n".join(problems.values()))
    return {label: vial for index, vial in reversed(vials.items()) if (label := rows[index].vial)}


def true_contents(method: Method, rows: Sequence[Row]) -> dict[int, dict[str, float]]:
    """What the simulator put into each row's vial, in the units of its results, by row index."""
    truths = _truths(method, rows)
    return {index: true_amounts(method, rows[index].sample, truths[index]) for index in _prepare(method, rows)[0]}


def _prepare(method: Method, rows: Sequence[Row]) -> tuple[dict[int, Vial], dict[int, str]]:
    vials, problems = {}, {}
    for index, (row, truth) in enumerate(zip(rows, _truths(method, rows), strict=True)):
        try:
            if not row.problems:
                vials[index] = prepare_vial(method, row.sample, truth)
        except MethodError as error:
            place = f"{place_of(row.sample)}: "
            problems[index] = place + str(error).removeprefix(place)
    return vials, problems


def _truths(method: Method, rows: Sequence[Row]) -> list[dict[str, float]]:
    truths = [row.truth for row in rows]
    try:
        return sequence_truths(method, [row.sample for row in rows], truths)
    except MethodError:  # an unknown component, which `prepare_vial` then reports for its own row
        return truths
