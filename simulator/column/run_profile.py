"""The oven temperature and inlet pressure that a run goes through, and whether a GC can follow them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from methods.definition import flow
from methods.definition.conditions import Conditions
from simulator.column.phases import phase_ratio
from simulator.errors import SimulationError

Array = NDArray[np.float64]  # not from `integration`, which the simulator may not call

# What a good laboratory GC with cryogenic cooling can do.
OVEN_RANGE_C = (-80, 450)
FASTEST_RAMP_C_MIN = 120
FASTEST_COOLING_C_MIN = 60
INLET_RANGE_KPA = (0.1, 1034)
LONGEST_RUN_MIN = 1000
MOST_POINTS = 10_000_000
_RANGES = {
    ("column", "length_m"): (0.1, 1000),
    ("column", "bore_mm"): (0.01, 20),
    ("column", "film_um"): (0.001, 100),
    ("column", "particle_um"): (1, 2000),
    ("column", "loading_pct"): (0.01, 100),
    ("column", "efficiency"): (0.01, 1),
    ("column", "film_diffusion_m2_s"): (1e-13, 1),
    ("carrier", "flow_ml_min"): (0.001, 1e4),
    ("carrier", "velocity_cm_s"): (0.1, 1e4),
    ("inlet", "temperature_c"): OVEN_RANGE_C,
    ("inlet", "volume_ul"): (0.001, 1000),
    ("inlet", "split_ratio"): (0, 10_000),
    ("detector", "temperature_c"): (0, 500),
    ("detector", "rate_hz"): (0.01, 500),
}

_STEP_K = 0.5  # k changes by about 2 % in such a step, and the trapezoid rule is then good to 1e-4
_MOST_STEPS, _LEAST_STEPS = 2000, 100
_EXTENDED_HOLD_S = np.geomspace(2, 86_400, 80)
_SPEED_FACTORS = (0.5, 2)  # beyond these, a hold-up time is a mistake and no correction


@dataclass(frozen=True, eq=False)
class RunProfile:
    """Times from the injection, close enough to interpolate between. The inlet is gauge and the outlet absolute."""

    time_s: Array
    oven_c: Array
    inlet_kpa: Array
    outlet_kpa: float = flow.AMBIENT_KPA
    speed_factor: float = 1  # see `flow.speed_factor`

    def with_extended_hold(self) -> "RunProfile":
        """With the final hold drawn out for a day, to see when the late compounds would come."""
        later_s = self.time_s[-1] + _EXTENDED_HOLD_S
        oven_c, inlet_kpa = (np.pad(values, (0, len(later_s)), "edge") for values in (self.oven_c, self.inlet_kpa))
        return replace(self, time_s=np.concatenate((self.time_s, later_s)), oven_c=oven_c, inlet_kpa=inlet_kpa)


def time_grid(corner_s: ArrayLike, corner_c: ArrayLike) -> Array:
    """The corners of a temperature program, and enough times between them."""
    times, temperatures = np.asarray(corner_s, dtype=float), np.asarray(corner_c, dtype=float)
    if len(times) > _MOST_STEPS / 2:
        return np.linspace(0, times[-1], _MOST_STEPS // 2)
    steps = np.abs(np.diff(temperatures)) / _STEP_K + _LEAST_STEPS * np.diff(times) / times[-1]
    steps = np.ceil(steps * min(1, _MOST_STEPS / steps.sum()))
    reached = np.concatenate(([0], np.cumsum(steps)))
    grid: Array = np.interp(np.arange(reached[-1] + 1), reached, times)
    return grid


def profile_of(conditions: Conditions) -> RunProfile:
    time_s = time_grid(*conditions.oven.corners())
    if corner_s := conditions.carrier.corners()[0]:
        time_s = np.union1d(time_s, np.minimum(corner_s, time_s[-1]))
    oven_c = conditions.oven.temperature_c(time_s)
    inlet_kpa = flow.inlet_pressure_kpa(conditions, oven_c, time_s)
    return RunProfile(time_s, oven_c, inlet_kpa, conditions.carrier.outlet_kpa, flow.speed_factor(conditions))


def program_problems(conditions: Conditions) -> list[str]:
    """Every reason why the simulated GC cannot run these conditions, each naming its key."""
    problems = _oven_problems(conditions)
    for (table, key), (low, high) in _RANGES.items():
        value = getattr(getattr(conditions, table), key)
        if value is not None and not low <= value <= high:
            problems.append(f"conditions.{table}.{key}: {value:g} is outside the simulator's {low:g} to {high:g}")
    if conditions.detector.kind not in ("fid", "tcd"):
        problems.append(f"conditions.detector.kind: the simulator has fid and tcd, but no {conditions.detector.kind}")
    try:
        phase_ratio(conditions.column)
    except SimulationError as error:
        problems.append(str(error))
    if not problems:
        problems += _carrier_problems(conditions)
    rate_hz = conditions.detector.rate_hz
    if not 2 <= rate_hz * conditions.oven.duration_s <= MOST_POINTS and not problems:
        problems.append(f"conditions.detector.rate_hz: {rate_hz:g} must give the run 2 to {MOST_POINTS:,} points")
    return problems


def _carrier_problems(conditions: Conditions) -> list[str]:
    low, high = INLET_RANGE_KPA
    if outside := [kpa for kpa in flow.pressure_range_kpa(conditions) if not low <= kpa <= high]:
        return [f"conditions.carrier needs {max(outside):.4g} kPa; the inlet holds {low} to {high} kPa"]
    if not _SPEED_FACTORS[0] <= flow.speed_factor(conditions) <= _SPEED_FACTORS[1]:
        return [
            f"conditions.carrier.holdup_min: {conditions.carrier.holdup_min:g} is far from the "
            f"{flow.initial_flow(conditions).holdup_s / 60:.3g} min that this column and carrier give. Check all three"
        ]
    return []


def _oven_problems(conditions: Conditions) -> list[str]:
    oven, max_c = conditions.oven, conditions.column.max_c
    low, high = OVEN_RANGE_C
    problems = []
    levels = {"conditions.oven.initial_c": oven.initial_c}
    before_c = oven.initial_c
    for number, ramp in enumerate(oven.ramps, 1):
        place = f"conditions.oven.ramps, ramp {number}"
        levels[f"{place}, final_c"] = ramp.final_c
        verb, fastest = ("heats", FASTEST_RAMP_C_MIN) if ramp.final_c >= before_c else ("cools", FASTEST_COOLING_C_MIN)
        if ramp.rate_c_min > fastest:
            problems.append(f"{place}, rate_c_min: {ramp.rate_c_min:g} C/min; the oven {verb} at {fastest} at most")
        before_c = ramp.final_c
    for place, level_c in levels.items():
        if not low <= level_c <= high:
            problems.append(f"{place}: {level_c:g} C is outside the oven's {low} to {high} C")
        elif max_c is not None and level_c > max_c:
            problems.append(f"{place}: {level_c:g} C is above the column's limit of {max_c:g} C")
    if not 0 < oven.duration_s <= 60 * LONGEST_RUN_MIN:
        problems.append(
            f"conditions.oven: the program lasts {oven.duration_s / 60:g} min, "
            f"and must last more than 0 and at most {LONGEST_RUN_MIN}"
        )
    return problems


def check_program(conditions: Conditions) -> None:
    if problems := program_problems(conditions):
        raise SimulationError("\n".join(["The oven program or conditions cannot be run:", *problems]))
