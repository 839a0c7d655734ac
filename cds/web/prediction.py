"""What the simulator expects of a method's conditions, for the pages to draw."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

from cds.errors import InputError
from cds.formats.simulator_tables import load_library
from methods import Method, MethodError
from simulator import SimulationError
from simulator.development.separation import Separation, separation_of

_PAIRS_SHOWN = 2


def expected_separation(method: Method) -> Separation:
    """A method is of use even where the simulator cannot predict it: the cause then stands in `problem`."""
    try:
        return separation_of(method, load_library())
    except (SimulationError, InputError, MethodError) as error:
        return Separation((), (), (), (), str(error))


def predicted_run(method: Method, separation: Separation) -> dict[str, Any]:
    times_s, temperatures_c = method.conditions.oven.corners() if method.conditions else ([], [])
    return {
        "peaks": [asdict(peak) for peak in (*separation.peaks, *separation.other_peaks)],
        "pairs": [asdict(pair) for pair in separation.critical_pairs[:_PAIRS_SHOWN]],
        "oven": {"time_s": times_s, "oven_c": temperatures_c},
        "problem": separation.problem,
        "unavailable": not separation.peaks and not separation.not_eluted,  # no fault of the method
    }


def predicted_times(method: Method, separation: Separation) -> dict[str, list[float]]:
    """In seconds, for each component or excluded peak that the method gives a time and that elutes in full."""
    timed = {entry.name for entry in (*method.components, *method.excluded_peaks) if entry.retention_times_s}
    times = defaultdict(list)
    for peak in (*separation.peaks, *separation.other_peaks):
        if peak.component in timed and peak.component not in separation.not_eluted:
            times[peak.component].append(peak.retention_time_s)
    return times


def mistimed(method: Method, separation: Separation) -> list[str]:
    """The components that are predicted outside the window in which the method would look for them."""
    window, times = method.identification, predicted_times(method, separation)
    return [
        entry.name
        for entry in method.components
        if any(
            min(abs(time_s - listed_s) for listed_s in entry.retention_times_s)
            > window.window_s + time_s * window.window_pct / 100
            for time_s in times.get(entry.name, ())
        )
    ]
