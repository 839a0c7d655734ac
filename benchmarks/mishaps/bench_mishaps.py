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
from simulator import Imperfections

SEED = 2026  # take another after tuning a guard on its misses
DAYS, SAMPLES_A_DAY = 8, 10  # 1,040 of each for the 13 methods
CLEAN = "clean"


@dataclass(frozen=True)
class Verdict:
    method: str
    kind: str
    held: bool
    wrong: bool
    has_amounts: bool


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
    return Verdict(method.id, kind, not outcome.reportable, is_wrong, has_amounts=bool(outcome.results))


def figures(verdicts: list[Verdict]) -> Iterator[Figure]:
    clean, spoiled = ([v for v in verdicts if (v.kind == CLEAN) is wanted] for wanted in (True, False))
    missed = [verdict for verdict in spoiled if verdict.wrong and not verdict.held]
    yield Figure("spoiled samples", len(spoiled))
    yield Figure("spoiled: reportable and wrong", 100 * len(missed) / len(spoiled), "%", at_most=1)
    held = [verdict for verdict in spoiled if verdict.held]
    others = {
        "reportable and right": len(spoiled) - len(held) - len(missed),
        "held and wrong": sum(v.wrong for v in held),
        "held, with no amounts": sum(not v.has_amounts for v in held),
        "held, though right": sum(v.has_amounts and not v.wrong for v in held),
    }
    yield from (Figure(f"spoiled: {words}", 100 * count / len(spoiled), "%") for words, count in others.items())
    yield Figure("clean samples", len(clean))
    yield Figure("clean: held", 100 * sum(v.held for v in clean) / len(clean), "%", at_most=1)
    yield Figure("clean: reportable and wrong", 100 * sum(v.wrong and not v.held for v in clean) / len(clean), "%")
    for kind, count in sorted(Counter(verdict.kind for verdict in spoiled).items()):
        yield Figure(f"{kind}: reportable and wrong", sum(verdict.kind == kind for verdict in missed), f"of {count}")
    for (method, kind), count in sorted(Counter((verdict.method, verdict.kind) for verdict in missed).items()):
        yield Figure(f"{method}, {kind}: reportable and wrong", count)
    for method, count in sorted(Counter(verdict.method for verdict in clean if verdict.held).items()):
        yield Figure(f"{method}, clean: held", count)


def run(quick: bool) -> Iterator[Figure]:
    days, count = (1, 2) if quick else (DAYS, SAMPLES_A_DAY)
    yield from figures([judged(*trial) for trial in trials(SEED, days, count, Imperfections())])
