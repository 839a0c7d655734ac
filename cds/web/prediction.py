"""What the simulator expects of a method's conditions, for the pages to draw."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from methods import Method
from simulator import SimulationError, critical_pairs, predict
from simulator.prediction import PredictedPeak

_PAIRS_SHOWN = 5


def predicted_run(method: Method) -> dict[str, Any]:
    peaks, problem = _predict(method)
    times_s, temperatures_c = method.conditions.oven.corners()
    return {
        "peaks": [asdict(peak) for peak in peaks],
        "pairs": [asdict(pair) for pair in critical_pairs(peaks)[:_PAIRS_SHOWN]],
        "oven": {"time_s": times_s, "oven_c": temperatures_c},
        "problem": problem,
    }


def predicted_times(method: Method) -> dict[str, list[float]]:
    """In seconds, by the name of each component or excluded peak that has a time of its own."""
    by_compound = {peak.component: peak.retention_time_s for peak in _predict(method)[0]}
    times = defaultdict(list)
    for entry in (*method.components, *method.excluded_peaks):
        for compound in entry.compounds if entry.retention_times_s else ():
            if compound in by_compound:
                times[entry.name].append(by_compound[compound])
    return {name: sorted(found) for name, found in times.items()}


def _predict(method: Method) -> tuple[list[PredictedPeak], str]:
    """A compound that is unknown, or stays on the column, does not hide the others."""
    compounds = dict.fromkeys(
        name for entry in (*method.components, *method.excluded_peaks) for name in entry.compounds
    )
    try:
        return list(predict(method.conditions, compounds)), ""
    except SimulationError as error:
        peaks: list[PredictedPeak] = []
        for compound in compounds:
            with suppress(SimulationError):
                peaks += predict(method.conditions, [compound])
        return sorted(peaks, key=lambda peak: peak.retention_time_s), str(error)
