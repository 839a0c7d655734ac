"""Where the rows' vials come from, an autosampler's tray or the simulator's bench, and which cannot be injected."""

from collections.abc import Sequence

from cds.errors import InputError
from cds.formats.simulator_tables import load_library
from cds.processing.sequence_checks import find_problems
from cds.sequence import Row
from drivers import Autosampler
from methods import Method
from methods.base import MethodError
from methods.calculation.preflight import vet
from methods.calculation.sample_state import place_of
from methods.results import Calibration
from simulator.errors import SimulationError
from simulator.instrument.preparation import prepare_vial, sequence_truths, true_amounts
from simulator.instrument.simulation import check_vials
from simulator.instrument.vial import Vial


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
    """Puts each row's vial in place just before it is injected, so that rows may be added and corrected until then."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.library = load_library()
        self.vials: dict[str, Vial] = {}
        self._rows: list[Row] = []
        self._made: dict[int, Vial] = {}
        self._problems: dict[int, str] = {}

    def problems(self, rows: Sequence[Row]) -> dict[int, str]:
        self._make_up(rows)
        return self._problems

    def fetch(self, rows: Sequence[Row], index: int) -> str:
        self._make_up(rows)
        label = rows[index].vial or str(index + 1)
        self.vials[label] = self._made[index]
        return label

    def _make_up(self, rows: Sequence[Row]) -> None:
        if list(rows) == self._rows:
            return
        self._rows = list(rows)
        self._made, self._problems = _prepare(self._method, rows)
        if self._vial_problem(*self._made.values()):  # all at once is quicker, and as a rule nothing is wrong
            for index, vial in self._made.items():
                if problem := self._vial_problem(vial):
                    self._problems[index] = f"{place_of(rows[index].sample)}: {problem}"

    def _vial_problem(self, *vials: Vial) -> str:
        try:
            check_vials(self._method.run_conditions, vials, self.library)
        except SimulationError as error:
            return str(error)
        return ""


Tray = SamplerTray | SimulatedTray
Problems = dict[int | None, list[str]]  # by row index; under None, those of the sequence as a whole


def row_problems(method: Method, rows: Sequence[Row], calibration: Calibration | None, tray: Tray | None) -> Problems:
    """The method's problems, and the tray's where it is known."""
    problems = find_problems(method, rows, calibration)
    for index, row in enumerate(rows):
        if row.files and not row.vial:
            cause = "it names a file and no vial: `cds analyze` is for runs that are already recorded"
            problems[index] = [f"{place_of(row.sample)}: {cause}"]
    for index, message in tray.problems(rows).items() if tray else ():
        problems.setdefault(index, [message])
    return problems


def fill_tray(method: Method, rows: Sequence[Row]) -> dict[str, Vial]:
    """For an emulated autosampler, in the rows' order. A vial that several rows name holds what the first says."""
    vials, problems = _prepare(method, rows)
    if problems:
        raise InputError("\n".join(problems.values()))
    tray: dict[str, Vial] = {}
    for index, vial in vials.items():
        if label := rows[index].vial:
            tray.setdefault(label, vial)
    return tray


def fill_streams(method: Method, rows: Sequence[Row]) -> dict[str, dict[str, float]]:
    """For an emulated stream selector: each holds what its first row states, or else its `true:` columns say."""
    streams: dict[str, dict[str, float]] = {}
    for row in rows:
        if row.vial and not row.problems:
            amounts = {**vet(method, [row.sample])[0][0].amounts, **row.truth}
            streams.setdefault(row.vial, {method.component(name).name: amount for name, amount in amounts.items()})
    return streams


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
