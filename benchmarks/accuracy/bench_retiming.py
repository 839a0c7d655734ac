"""Updating a built-in method's times from one simulated run, on an instrument that differs from the method's."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

import methods
import simulator
from benchmarks.figure import Figure
from cds.processing.runs import NamedTime, retimed
from cds.trace import Trace
from methods import Conditions, Method, MethodError
from methods.files.templates import template_samples
from simulator.instrument.preparation import prepare_vial

SEED = 15
CASES_PER_METHOD = 12
_LEAST_SHARE = 1e-4  # of the largest area: a smaller true peak need not be found


def _other_instrument(conditions: Conditions, rng: np.random.Generator) -> Conditions:
    """Up to 25 % more or less flow, or an oven up to 5 degrees off; the run is made long enough for either."""
    carrier, oven = conditions.carrier, conditions.oven
    if rng.random() < 0.6:
        key = next(key for key in ("pressure_kpa", "flow_ml_min", "velocity_cm_s") if getattr(carrier, key))
        carrier = carrier.model_copy(update={key: getattr(carrier, key) * rng.uniform(0.75, 1.25)})
    else:
        oven = oven.model_copy(update={"initial_c": oven.initial_c + rng.uniform(-5, 5)})
    more_min = 0.6 * oven.duration_s / 60
    if oven.ramps:
        last = oven.ramps[-1].model_copy(update={"hold_min": oven.ramps[-1].hold_min + more_min})
        oven = oven.model_copy(update={"ramps": (*oven.ramps[:-1], last)})
    else:
        oven = oven.model_copy(update={"initial_hold_min": oven.initial_hold_min + more_min})
    return conditions.model_copy(update={"carrier": carrier, "oven": oven})


def _run(method: Method, rng: np.random.Generator) -> tuple[Trace, dict[str, float]]:
    """A row of the example sequence, and the true apex of each single compound in it. Half start up to a minute off."""
    rows = [row for row in template_samples(method) if row[0].type in ("standard", "sample")]
    vial = prepare_vial(method, *rows[rng.integers(len(rows))])
    run = simulator.simulate(_other_instrument(method.run_conditions, rng), vial, seed=int(rng.integers(2**31)))
    offset_s = rng.uniform(-min(20, run.truth[0].retention_time_s / 2), 60) * (rng.random() < 0.5)
    least = _LEAST_SHARE * max(peak.area for peak in run.truth)
    seen = {peak.component: peak.retention_time_s + offset_s for peak in run.truth if peak.area >= least}
    named = (*method.components, *method.excluded_peaks)
    truth = {c.name: seen[c.compounds[0]] for c in named if len(c.compounds) == 1 and c.compounds[0] in seen}
    kept = run.time_s + offset_s >= 0
    return Trace(run.time_s[kept] + offset_s, run.signal[kept], run.unit), truth


def _outcome(id: str, trace: Trace, truth: dict[str, float], named: list[NamedTime]) -> str:
    """Wrong: some component in the run lies outside its new window, and the table does not say that it is in doubt."""
    try:
        times = retimed(methods.builtin_text(id), [trace], named=named).times
    except MethodError:
        return "refused"
    plan = methods.load_builtin(id).identification
    missed = [
        each
        for each in times
        if each.name in truth
        and abs(each.new_s[0] - truth[each.name]) > plan.window_s + truth[each.name] * plan.window_pct / 100
    ]
    if not missed:
        return "right"
    return "doubt shown" if all(each.origin.startswith(("in doubt", "estimated")) for each in missed) else "wrong"


def run(quick: bool) -> Iterator[Figure]:
    rng = np.random.default_rng(SEED)
    counts: dict[str, Counter[str]] = {"no peak named": Counter(), "two peaks named": Counter()}
    for id in methods.builtin_ids()[: 1 if quick else None]:
        for _ in range(1 if quick else CASES_PER_METHOD):
            trace, truth = _run(methods.load_builtin(id), rng)
            ends = dict.fromkeys([min(truth, key=truth.__getitem__), max(truth, key=truth.__getitem__)])
            counts["no peak named"][_outcome(id, trace, truth, [])] += 1
            counts["two peaks named"][_outcome(id, trace, truth, [NamedTime(n, truth[n]) for n in ends])] += 1
    for how, found in counts.items():
        for outcome in ("right", "doubt shown", "refused", "wrong"):
            yield Figure(f"retime, {how}: {outcome}, of {found.total()} runs", found[outcome])
