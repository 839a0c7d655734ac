"""Bias and repeatability of every built-in method, from the simulated vial to the API's feed.

Each seed is a whole sequence: the example's own standards and checks, then samples at the low end, middle and top of
the scope. So the spread includes that of the calibration. It is given as 2.77 s, which is how r is defined.
The signal is the simulator's realistic one. A result that the guards hold back still counts in the bias and the spread.
"""

import multiprocessing
import statistics
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import methods
from benchmarks.figure import Figure
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.qualification.comparison import last_digit
from cds.qualification.system import scratch_system
from methods import Method
from methods.definition.schema import Component
from methods.files.templates import template_samples

SEEDS = 30
R_PER_SD = 2.77
BIAS_WITHOUT_R = 0.02
USUAL_TOP_PCT = 0.5  # for an impurity whose standard states no upper end
LEVELS = ("low", "middle", "top")
PREFIX = "study "


@dataclass
class Cell:
    """One component at one level, over all seeds."""

    true: float = 0.0
    unit: str = ""
    digit: float = 0.0
    found: list[float] = field(default_factory=list)
    lost: int = 0


def levels_of(method: Method, component: Component) -> dict[str, float]:
    """The middle is the level of the standard's precision statement, where it gives one level only."""
    low, top = method.scope(component.name)
    standards = [s.amounts.get(component.name, 0) for s, _ in template_samples(method) if s.type == "standard"]
    top = top or (USUAL_TOP_PCT if method.normalises else 0.9 * max(standards))
    assert low is not None
    stated = component.precision.level if component.precision else None
    ranged_from = (component.precision.low if component.precision else None) or low
    return dict(zip(LEVELS, (low, stated or (max(low, ranged_from) + top) / 2, top), strict=True))


def study_cells(method: Method) -> list[dict[str, str]]:
    """Components with a range of precision data share samples, as in the standard's own study; so do the others."""
    cells = methods.template_rows(method)
    usual = {k: v for k, v in next(c for c in cells if c["type"] == "sample").items() if not k.startswith("true:")}
    analytes = [component for component in method.components if component.role == "analyte"]
    ranged = [component for component in analytes if component.precision and component.precision.high]
    for number, group in enumerate(filter(None, (ranged, [c for c in analytes if c not in ranged]))):
        for level in LEVELS:
            truth = {f"true:{c.name}": f"{levels_of(method, c)[level]:.6g}" for c in group}
            cells.append({**usual, **truth, "name": f"{PREFIX}{level} {number}", "vial": str(len(cells) + 1)})
    return cells


def study(method_id: str, seeds: int) -> tuple[dict[tuple[str, str], Cell], int, list[bool]]:
    """The cells by component and sample; the seeds in which a check of the example failed; which samples were held."""
    loaded = load_method(method_id)
    rows = rows_from_cells(study_cells(loaded.method), loaded.method, "the study")
    cells: dict[tuple[str, str], Cell] = defaultdict(Cell)
    failing, held = 0, []
    with scratch_system() as system:
        for seed in range(100, 100 + seeds):
            delivered = system.measure(loaded, rows, seed=seed)
            example = [entry.item for entry in delivered if entry.item and not entry.item.name.startswith(PREFIX)]
            failing += any(check.passed is False for item in example for check in item.checks)
            for entry in (entry for entry in delivered if entry.row.sample.name.startswith(PREFIX)):
                held.append(entry.item is None or entry.item.status != "reportable")
                amounts = {amount.component: amount for amount in entry.item.results} if entry.item else {}
                for component, true in entry.truth.items():
                    cell, amount = cells[component, entry.row.sample.name], amounts.get(component)
                    cell.true = true
                    if amount is None or amount.amount is None:
                        cell.lost += 1
                    else:
                        cell.unit, cell.digit = amount.unit, max(cell.digit, last_digit(amount))
                        cell.found.append(amount.amount)
    return dict(cells), failing, held


def figures(method: Method, cells: dict[tuple[str, str], Cell]) -> Iterator[Figure]:
    """Every cell that has an r; of the others, the misses and the worst that passes."""
    others = []
    for (component, _), cell in cells.items():
        label = f"{method.id}: {component} at {cell.true:.4g}"
        if cell.lost:
            yield Figure(f"{label}, not found", cell.lost, "seeds", at_most=0)
        if len(cell.found) < 2:
            continue
        bias = abs(statistics.fmean(cell.found) - cell.true)
        if (r := method.repeatability(component, cell.true)) is not None:
            yield Figure(f"{label}, bias", bias, cell.unit, at_most=r / 2)
            yield Figure(f"{label}, 2.77 s", R_PER_SD * statistics.stdev(cell.found), cell.unit, at_most=r)
        else:
            limit = max(BIAS_WITHOUT_R * cell.true, cell.digit / 2)
            others.append(Figure(f"{label}, bias (no r)", bias, cell.unit, at_most=limit))
    yield from (figure for figure in others if not figure.met)
    met = [figure for figure in others if figure.met]
    yield Figure(f"{method.id}: levels with no r whose bias is within its limit", len(met), f"of {len(others)}")


def run(quick: bool) -> Iterator[Figure]:
    ids, seeds = (["en-14667"], 2) if quick else (list(methods.builtin_ids()), SEEDS)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for method_id, (cells, failing, held) in zip(ids, pool.map(study, ids, [seeds] * len(ids)), strict=True):
            yield from figures(methods.load_builtin(method_id), cells)
            yield Figure(f"{method_id}: sequences in which a check of the example failed", failing, f"of {seeds}")
            yield Figure(f"{method_id}: samples of the study that were held", sum(held), f"of {len(held)}")
