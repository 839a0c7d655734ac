"""Times, widths and critical pairs from a method's conditions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot

import numpy as np

from methods.definition.conditions import Conditions
from methods.definition.flow import initial_flow
from simulator.column.compounds import Solute
from simulator.column.library import Library, builtin_library
from simulator.column.migration import migrate, passage_times
from simulator.column.retention import UNRETAINED, Status
from simulator.column.run_profile import check_program, profile_of
from simulator.errors import SimulationError
from simulator.signal.detectors import time_constant_s
from simulator.signal.inlet import injection_sigma_s, split_flow_ml_min


@dataclass(frozen=True)
class PredictedPeak:
    """A small peak: an overloaded one comes later and is wider."""

    component: str
    retention_time_s: float
    sigma_s: float
    elution_c: float
    status: Status  # of the retention data
    source: str = ""  # whose data that is
    retention_factor: float = 0  # (t - tM) / tM, where tM is the time of an unretained compound in the same run


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    resolution: float


def predict(
    conditions: Conditions, compounds: Iterable[str], *, library: Library | None = None
) -> tuple[PredictedPeak, ...]:
    """Calculate the retention time and width of each compound under these conditions.

    The peaks in order of elution, under the names given.
    """
    check_program(conditions)
    solutes = (library or builtin_library()).solutes(dict.fromkeys(compounds), conditions.column.phase)
    peaks = elute(conditions, solutes)
    eluted = {peak.component for peak in peaks}
    if late := [solute for solute in solutes if solute.name not in eluted]:
        raise SimulationError(describe_late(conditions, late))
    return peaks


def elute(
    conditions: Conditions, solutes: Sequence[Solute], *, with_extended_hold: bool = False
) -> tuple[PredictedPeak, ...]:
    """The peaks of those solutes that leave the column in time."""
    profile = profile_of(conditions).with_extended_hold() if with_extended_hold else profile_of(conditions)
    total_flow = initial_flow(conditions).flow_ml_min + split_flow_ml_min(conditions)
    injection_s = injection_sigma_s(conditions.inlet, total_flow, float(profile.inlet_kpa[0]))
    detector_s = time_constant_s(conditions.detector)
    bands = migrate(conditions.column, conditions.carrier.gas, profile, solutes, injection_s)
    holdup_s = float(passage_times(conditions.column, conditions.carrier.gas, profile, [UNRETAINED], np.ones(1))[0, 0])
    peaks = (
        PredictedPeak(
            solute.name,
            band.time_s,
            hypot(band.sigma_s, detector_s),
            band.oven_c,
            solute.retention.status,
            solute.retention.source,
            max(band.time_s / holdup_s - 1, 0),
        )
        for solute, band in zip(solutes, bands, strict=True)
        if band
    )
    return tuple(sorted(peaks, key=lambda peak: peak.retention_time_s))


def describe_late(conditions: Conditions, late: Sequence[Solute]) -> str:
    held = {peak.component: peak.retention_time_s for peak in elute(conditions, late, with_extended_hold=True)}
    lines = [
        f"{solute.name} does not elute before the run ends at {conditions.oven.duration_s / 60:.2f} min"
        + (f" (with a longer final hold, at {held[solute.name] / 60:.2f} min)" if solute.name in held else "")
        for solute in late
    ]
    return "\n".join([*lines, "Lengthen the final hold, or raise the final temperature or the flow."])


def resolution(first: PredictedPeak, second: PredictedPeak) -> float:
    return abs(second.retention_time_s - first.retention_time_s) / (2 * (first.sigma_s + second.sigma_s))


def critical_pairs(peaks: Iterable[PredictedPeak]) -> list[Pair]:
    """Every two neighbours, the least resolved first."""
    ordered = sorted(peaks, key=lambda peak: peak.retention_time_s)
    pairs = (Pair(one.component, other.component, resolution(one, other)) for one, other in pairwise(ordered))
    return sorted(pairs, key=lambda pair: pair.resolution)
