"""Retention parameters from the times that a compound had under two or more programs."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from methods.definition.conditions import Column, Conditions, Gas
from simulator.column import phases
from simulator.column.library import Library
from simulator.column.migration import passage_times
from simulator.column.retention import REFERENCE_FILM_RATIO, UNRETAINED, Retention, typical_dcp_j_mol_k, typical_theta_k
from simulator.column.run_profile import Array, RunProfile, check_program, profile_of
from simulator.errors import SimulationError

# The model's error on one time is weighed against how far real compounds lie from the typical values. So a parameter
# that the runs cannot fix stays typical, instead of going wild.
_TIME_RSD = 0.0007
_USUAL_THETA_SHARE = 1.1  # of Blumberg's rule
_THETA_SD_K = 5.0
_SHARED_THETA_SD_K = 1.5  # among compounds on one column
_PRIOR_WEIGHT = 1 / (_THETA_SD_K**2 + _SHARED_THETA_SD_K**2)
_DCP_SD_J_MOL_K = 25.0
_BOUNDS = ((-150, 8, -100), (600, 80, 500))
_POOR_FIT = 0.01
_NEVER_S = 1e6
_FIRST_GUESSES_C = range(-100, 500, 10)
_SCALES = (1, 1, 20)  # steps in Tchar, theta and dCp that change a time about equally
_TOLERANCE = 1e-5

# Theta over Blumberg's rule. Of the measured compounds in the library, all but one lie within the first range, and
# the middle of each column's lies within 7 % of `_USUAL_THETA_SHARE`.
_REAL_THETA_SHARES = (0.85, 1.4)
_THETA_SHIFT_IF_KNOWN, _THETA_SHIFT_IF_UNKNOWN = 0.1, 0.15  # more than this, in the middle compound, is implausible
_THETA_FLOW_EXPONENT = 0.7  # a fitted theta goes about as this power of the stated flow over the true one


@dataclass(frozen=True)
class MeasuredRun:
    name: str
    column: Column
    gas: Gas
    profile: RunProfile
    times_s: Mapping[str, float]  # by compound

    @classmethod
    def under(cls, name: str, conditions: Conditions, times_s: Mapping[str, float]) -> Self:
        check_program(conditions)
        return cls(name, conditions.column, conditions.carrier.gas, profile_of(conditions), times_s)

    @cached_property
    def _extended(self) -> RunProfile:
        return self.profile.with_extended_hold()

    def time_s(self, retention: Retention) -> float:
        times = passage_times(self.column, self.gas, self._extended, [retention], np.ones(1))
        return min(float(times[0, 0]), _NEVER_S)


@dataclass(frozen=True)
class RetentionFit:
    """Parameters at the reference film ratio."""

    compound: str
    phase: str
    tchar_c: float
    theta_k: float
    dcp_j_mol_k: float
    runs: int
    worst_error: float  # relative, over the runs
    doubt: str  # empty if there is none


def fit_compounds(runs: Sequence[MeasuredRun]) -> list[RetentionFit]:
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
    alone = {name: _solve(name, found, _USUAL_THETA_SHARE, _THETA_SD_K) for name, found in seen.items()}
    # What shifts one compound's theta on this column, such as a flow that is a little off, shifts them all.
    weights = [1 / (sd_k**2 + _SHARED_THETA_SD_K**2) - _PRIOR_WEIGHT for _, sd_k, _ in alone.values()]
    shares = [parameters[1] / typical_theta_k(parameters[0]) for parameters, _, _ in alone.values()]
    share = float(np.average([*shares, _USUAL_THETA_SHARE], weights=[*np.maximum(weights, 0), _PRIOR_WEIGHT]))
    return [_fit(name, seen[name], share, theta_sd_k) for name, (_, theta_sd_k, _) in alone.items()]


def flow_warning(fits: Sequence[RetentionFit], library: Library) -> str:
    """A wrong flow leaves the fit good, but moves every theta one way. Empty if they are as those of real compounds.

    A compound that the library has as measured is compared with itself, and any other with the usual.
    """
    ratios, known = [], 0
    for fit in fits:
        expected = _USUAL_THETA_SHARE
        if library.has(fit.compound, fit.phase):
            retention = library.solutes([fit.compound], fit.phase)[0].retention
            if retention.status == "measured":
                expected, known = _theta_share(retention), known + 1
        ratios.append(fit.theta_k / typical_theta_k(fit.tchar_c) / expected)
    ratio = float(np.median(ratios))
    if abs(ratio - 1) <= (_THETA_SHIFT_IF_KNOWN if 2 * known > len(fits) else _THETA_SHIFT_IF_UNKNOWN):
        return ""
    return (
        f"these parameters are implausible for the stated flow: theta is {abs(ratio - 1):.0%} "
        f"{'above' if ratio > 1 else 'below'} that of real compounds, as if the true flow were about "
        f"{ratio ** (-1 / _THETA_FLOW_EXPONENT):.1f} times the stated one. Check the gas and the column's size, or "
        "time an unretained peak and give it as conditions.carrier.holdup_min in each method."
    )


def _theta_share(retention: Retention) -> float:
    """Theta at Tchar, over Blumberg's rule."""
    oven_c = np.arange(_BOUNDS[0][0], _BOUNDS[1][0], dtype=float)
    ln_k = np.array([retention.ln_distribution(each) for each in oven_c]) + np.log(4 * REFERENCE_FILM_RATIO)
    index = max(int(np.argmax(ln_k < 0)), 1)
    return float(1 / (ln_k[index - 1] - ln_k[index]) / typical_theta_k(oven_c[index]))


def _impossible_times(run: MeasuredRun) -> list[str]:
    first_s, last_s = run.time_s(UNRETAINED), float(run.profile.time_s[-1])
    return [
        f"{name}: {time_s:g} s under {run.name} is not between its hold-up time, {first_s:.1f} s, "
        f"and its end, {last_s:.0f} s. Are the unit and the conditions right?"
        for name, time_s in run.times_s.items()
        if not first_s < time_s <= last_s
    ]


def _fit(compound: str, runs: Sequence[MeasuredRun], theta_share: float, theta_sd_k: float) -> RetentionFit:
    """`theta_sd_k` is how well the compound's own runs fix its theta."""
    parameters, _, worst = _solve(compound, runs, theta_share, _SHARED_THETA_SD_K)
    tchar_c, theta_k, dcp = parameters.tolist()
    doubt = ""
    if worst > _POOR_FIT:
        doubt = "the times do not agree with each other: check them, and the column's size and flow"
    elif not _REAL_THETA_SHARES[0] < theta_k / typical_theta_k(tchar_c) < _REAL_THETA_SHARES[1]:
        doubt = "theta is unlike that of real compounds: check the times, and the column's size and flow"
    elif theta_sd_k > _THETA_SD_K / 2:
        doubt = "the runs are too alike to fix theta: add one with another ramp or temperature"
    return RetentionFit(compound, runs[0].column.phase, tchar_c, theta_k, dcp, len(runs), worst, doubt)


def _solve(
    compound: str, runs: Sequence[MeasuredRun], theta_share: float, spread_k: float
) -> tuple[Array, float, float]:
    """The three parameters, the standard deviation of theta, and the worst relative error."""
    measured_s = np.array([run.times_s[compound] for run in runs])

    def errors(parameters: Array) -> Array:
        retention = Retention.from_characteristic(*parameters)
        relative: Array = np.log([run.time_s(retention) for run in runs] / measured_s)
        return relative

    def typical(tchar_c: float) -> Array:
        return np.array([tchar_c, theta_share * typical_theta_k(tchar_c), typical_dcp_j_mol_k(tchar_c)])

    def residuals(parameters: Array) -> Array:
        unusual = (parameters - typical(parameters[0]))[1:] / (spread_k, _DCP_SD_J_MOL_K)
        return np.concatenate((errors(parameters) / _TIME_RSD, unusual))

    candidates = _FIRST_GUESSES_C
    found = bisect_left(candidates, 0, hi=len(candidates) - 1, key=lambda tchar_c: errors(typical(tchar_c)).sum())
    start = typical(candidates[found]).clip(*_BOUNDS)
    solution = least_squares(
        residuals, start, bounds=_BOUNDS, x_scale=_SCALES, diff_step=[_TOLERANCE] * 3, ftol=_TOLERANCE
    )
    theta_sd_k = np.linalg.norm(np.linalg.pinv(np.asarray(solution.jac, dtype=float))[1])
    return solution.x, float(theta_sd_k), float(np.abs(np.expm1(errors(solution.x))).max())
