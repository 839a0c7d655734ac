"""Retention parameters from the times that a compound had under two or more programs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from methods.conditions import Column, Conditions, Gas
from simulator import phases
from simulator.course import Array, Course, check_program, course_of
from simulator.errors import SimulationError
from simulator.migration import passage_times
from simulator.retention import UNRETAINED, Retention, typical_dcp_j_mol_k, typical_theta_k

# The model's error on one time is weighed against how far real compounds lie from the typical values. So a parameter
# that the runs cannot fix stays typical, instead of going wild.
_TIME_RSD = 0.0005
_THETA_SD_K = 5.0
_DCP_SD_J_MOL_K = 25.0
_BOUNDS = ((-150, 8, -100), (600, 80, 500))
_POOR_FIT = 0.01


@dataclass(frozen=True)
class MeasuredRun:
    name: str
    column: Column
    gas: Gas
    course: Course
    times_s: Mapping[str, float]  # by compound

    @classmethod
    def under(cls, name: str, conditions: Conditions, times_s: Mapping[str, float]) -> Self:
        check_program(conditions)
        return cls(name, conditions.column, conditions.carrier.gas, course_of(conditions), times_s)

    def time_s(self, retention: Retention) -> float:
        times = passage_times(self.column, self.gas, self.course.held_on(), [retention], np.ones(1))
        return min(float(times[0, 0]), 1e6)


@dataclass(frozen=True)
class Fit:
    """Parameters at the reference film ratio."""

    compound: str
    phase: str
    tchar_c: float
    theta_k: float
    dcp_j_mol_k: float
    runs: int
    worst_error: float  # relative, over the runs
    doubt: str  # empty if there is none


def fit_compounds(runs: Sequence[MeasuredRun]) -> list[Fit]:
    """Raises one error that names every compound that cannot be fitted."""
    if len({phases.family(run.column.phase) for run in runs}) > 1:
        listed = ", ".join(dict.fromkeys(run.column.phase for run in runs))
        raise SimulationError(f"the runs are on different phases ({listed}): fit each phase by itself")
    problems = [problem for run in runs for problem in _impossible_times(run)]
    seen = {name: [run for run in runs if name in run.times_s] for each in runs for name in each.times_s}
    problems += [
        f"{name}: has a time only under {found[0].name}, and needs one under two or more different programs"
        for name, found in seen.items()
        if len({run.name for run in found}) < 2
    ]
    if problems:
        raise SimulationError("\n".join(problems))
    return [_fit(name, found) for name, found in seen.items()]


def _impossible_times(run: MeasuredRun) -> list[str]:
    first_s, last_s = run.time_s(UNRETAINED), float(run.course.time_s[-1])
    return [
        f"{name}: {time_s:g} s under {run.name} is not between its hold-up time, {first_s:.1f} s, "
        f"and its end, {last_s:.0f} s. Are the unit and the conditions right?"
        for name, time_s in run.times_s.items()
        if not first_s < time_s <= last_s
    ]


def _fit(compound: str, runs: Sequence[MeasuredRun]) -> Fit:
    measured_s = np.array([run.times_s[compound] for run in runs])

    def errors(parameters: Array) -> Array:
        retention = Retention.from_characteristic(*parameters)
        relative: Array = np.log([run.time_s(retention) for run in runs] / measured_s)
        return relative

    def typical(tchar_c: float) -> Array:
        return np.array([tchar_c, 1.1 * typical_theta_k(tchar_c), typical_dcp_j_mol_k(tchar_c)])

    def residuals(parameters: Array) -> Array:
        unusual = (parameters - typical(parameters[0]))[1:] / (_THETA_SD_K, _DCP_SD_J_MOL_K)
        return np.concatenate((errors(parameters) / _TIME_RSD, unusual))

    start = min((typical(tchar_c) for tchar_c in range(-100, 500, 25)), key=lambda each: np.abs(errors(each)).sum())
    solution = least_squares(residuals, start, bounds=_BOUNDS, x_scale=(1, 1, 20), diff_step=[1e-5] * 3)
    worst = float(np.abs(np.expm1(errors(solution.x))).max())
    theta_sd_k = np.linalg.norm(np.linalg.pinv(np.asarray(solution.jac, dtype=float))[1])
    doubt = ""
    if worst > _POOR_FIT:
        doubt = "the times do not agree with each other: check them, and the column's size and flow"
    elif theta_sd_k > _THETA_SD_K / 2:
        doubt = "the runs are too alike to fix theta: add one with another ramp or temperature"
    tchar_c, theta_k, dcp = solution.x.tolist()
    return Fit(compound, runs[0].column.phase, tchar_c, theta_k, dcp, len(runs), worst, doubt)
