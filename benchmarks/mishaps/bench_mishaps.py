"""How often a spoiled sample is reportable and wrong, and how often a clean one is held, over all built-in methods.

Each day draws one of a method's combinations of options, simulates the example sequence, and then tries samples of
random content in it: as many clean ones as spoiled ones. Everything runs in this process, without the store.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import methods
from benchmarks.figure import Figure
from benchmarks.mishaps.day import Day, Trial, errors, outcome_of
from benchmarks.mishaps.kinds import draw
from methods import Method
from methods.calculation.injection_checks import matrix_name
from simulator import Imperfections

SEED = 2025
DAYS, SAMPLES_A_DAY = 8, 10  # 1,040 of each for the 13 methods
CLEAN = "clean"


@dataclass(frozen=True)
class Verdict:
    method: str
    kind: str
    held: bool
    wrong: bool
    cannot_show: bool


def trials(seed: int, days: int, count: int, imperfections: Imperfections) -> Iterator[tuple[Method, str, Trial]]:
    for number, method_id in enumerate(methods.builtin_ids()):
        for day_number in range(days):
            random = np.random.default_rng([seed, number, day_number])
            options = methods.load_builtin(method_id).options
            method = methods.load_builtin(method_id, {each.name: str(random.choice(each.choices)) for each in options})
            day = Day(method, random, imperfections)
            for _ in range(count):
                yield method, CLEAN, day.clean()
                yield method, *draw(day)


def judged(method: Method, kind: str, trial: Trial) -> Verdict:
    outcome = outcome_of(method, trial)
    is_wrong = bool(errors(method, outcome, trial.truth))
    return Verdict(method.id, kind, not outcome.reportable, is_wrong, cannot_show(method, kind, trial))


def cannot_show(method: Method, kind: str, trial: Trial) -> bool:
    """The two mishaps whose traces are also those of a sound sequence with other contents."""
    if kind in ("short injection", "double injection"):  # with no internal standard and no solvent peak
        return method.calibration.scheme == "external_standard" and matrix_name(method) is None
    # The sample has changed places with the only standard, and there is no control.
    known = [row for row in trial.rows if row.sample.type in ("standard", "blank", "check")]
    return kind == "mixed up vials" and [row.sample.type for row in known] == ["standard"]


def figures(verdicts: list[Verdict]) -> Iterator[Figure]:
    clean, spoiled = ([v for v in verdicts if (v.kind == CLEAN) is wanted] for wanted in (True, False))
    missed = [verdict for verdict in spoiled if verdict.wrong and not verdict.held]
    yield Figure("spoiled samples", len(spoiled))
    yield Figure("spoiled: reportable and wrong", 100 * len(missed) / len(spoiled), "%")
    shown = [verdict for verdict in spoiled if not verdict.cannot_show]
    yield Figure("spoiled samples, less the two kinds that the data cannot show", len(shown))
    share_pct = 100 * sum(not verdict.cannot_show for verdict in missed) / len(shown)
    yield Figure("of those: reportable and wrong", share_pct, "%", at_most=1)
    yield Figure("spoiled: wrong, whether held or not", 100 * sum(v.wrong for v in spoiled) / len(spoiled), "%")
    yield Figure("spoiled: held, though right", 100 * sum(v.held and not v.wrong for v in spoiled) / len(spoiled), "%")
    yield Figure("clean samples", len(clean))
    yield Figure("clean: held", 100 * sum(v.held for v in clean) / len(clean), "%", at_most=1)
    yield Figure("clean: reportable and wrong", 100 * sum(v.wrong and not v.held for v in clean) / len(clean), "%")
    for kind, count in sorted(Counter(verdict.kind for verdict in spoiled).items()):
        yield Figure(f"{kind}: reportable and wrong", sum(verdict.kind == kind for verdict in missed), f"of {count}")
    for (method, kind), count in sorted(Counter((verdict.method, verdict.kind) for verdict in missed).items()):
        yield Figure(f"{method}, {kind}: reportable and wrong", count)


def run(quick: bool) -> Iterator[Figure]:
    days, count = (1, 2) if quick else (DAYS, SAMPLES_A_DAY)
    yield from figures([judged(*trial) for trial in trials(SEED, days, count, Imperfections())])
