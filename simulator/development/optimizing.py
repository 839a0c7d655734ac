"""The shortest oven program, and perhaps another flow, that keeps the peaks apart and in their present order."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from methods.definition.conditions import Conditions
from simulator.column.run_profile import LONGEST_RUN_MIN, Array, check_program, program_problems
from simulator.development.prediction import describe_late, elute
from simulator.development.program_space import ProgramLimits, ProgramSpace, Variables, ending_at
from simulator.development.separation import Analyte, must_be_resolved, solutes_of
from simulator.errors import SimulationError

_NEIGHBOURS = 3
_ONE_PEAK = 0.5  # a pair that is resolved less than this shows as one peak, and has nothing to keep
_UNRETAINED_K = 0.001  # such a compound, air for one, has no retention to keep
_KEPT_SHARE = 0.98
_MARGIN = 0.004  # of each requirement, so that it survives rounding to what one types into a GC
_END_SIGMAS, _END_SHARE = 10, 0.02  # baseline after the last peak, and room for it to drift
_RANDOM_STARTS, _STARTS = 80, 5
_SHORTFALL_WEIGHT = 10  # in ranking the starts, 10 % too little resolution is as bad as a run e times as long
_NEVER_S = 1e6
_SLSQP_OPTIONS = {"maxiter": 40, "eps": 1e-3, "ftol": 1e-4}


def shortest_conditions(
    conditions: Conditions,
    analytes: Sequence[Analyte],
    required: float,
    limits: ProgramLimits,
    *,
    keep_unresolved: bool,
    min_k: float = 0,
    keep_low_k: bool = False,
) -> Conditions:
    """A hold, a ramp, a hold and a ramp, or fewer.

    With `keep_unresolved`, a pair that is under the `required` resolution now need only stay as it is; `keep_low_k`
    does the same for a retention factor under `min_k`. The search is local, from the best of many seeded starts: it
    cannot prove that none is shorter.
    """
    check_program(conditions)
    search = _Search(conditions, analytes, limits)
    search.require_resolution(required, keep_unresolved)
    search.require_retention(min_k, keep_low_k)
    space = search.space
    check_program(space.conditions_at(np.array(Variables.fastest()[: space.size])))
    for start in [space.like_present(), *sorted(space.random_points(_RANDOM_STARTS), key=search.merit)[:_STARTS]]:
        minimize(  # type: ignore[call-overload]
            search.log_length,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * space.size,
            constraints=NonlinearConstraint(search.spare, _MARGIN, np.inf),
            options=_SLSQP_OPTIONS,
        )
    return search.best()


class _Search:
    """It remembers all that it tried, since the solver's last step is not always its best."""

    def __init__(self, conditions: Conditions, analytes: Sequence[Analyte], limits: ProgramLimits) -> None:
        self._conditions = conditions
        peaks = elute(conditions, solutes_of(analytes), with_extended_hold=True)
        order = {peak.component: number for number, peak in enumerate(peaks)}
        if late := [analyte for analyte in analytes if analyte.solute.name not in order]:
            raise SimulationError(describe_late(conditions, solutes_of(late)))
        self._analytes = sorted(analytes, key=lambda analyte: order[analyte.solute.name])
        pairs = [
            (first, second)
            for first in range(len(analytes))
            for second in range(first + 1, min(first + 1 + _NEIGHBOURS, len(analytes)))
            if must_be_resolved(self._analytes[first], self._analytes[second])
        ]
        self._pairs = np.array(pairs, dtype=int).reshape(-1, 2)
        present_s, self._present_resolutions, self._present_k = self._separate(conditions)
        self.space = ProgramSpace(conditions, limits, present_s)
        self._tried: dict[Conditions, tuple[float, Array]] = {}

    def require_resolution(self, required: float, keep: bool) -> None:
        present = self._present_resolutions
        self._required = np.full(len(present), required)
        if keep:
            self._pairs = self._pairs[present >= _ONE_PEAK]
            self._required = np.where(present < required, _KEPT_SHARE * present, required)[present >= _ONE_PEAK]

    def require_retention(self, min_k: float, keep: bool) -> None:
        counted = np.array([analyte.counted for analyte in self._analytes])
        self._retained = np.flatnonzero(counted & (self._present_k > _UNRETAINED_K) & (min_k > 0))
        present = self._present_k[self._retained]
        self._required_k = np.where(keep & (present < min_k), _KEPT_SHARE * present, min_k)

    def spare(self, x: Array) -> Array:
        """By what share each requirement is exceeded."""
        return self._judge(self.space.conditions_at(x))[1]

    def log_length(self, x: Array) -> float:
        return math.log(self._judge(self.space.conditions_at(x))[0])

    def merit(self, x: Array) -> float:
        return self.log_length(x) - _SHORTFALL_WEIGHT * float(self.spare(x).min())

    def best(self) -> Conditions:
        if self.space.allows_present():
            self._judge(self._conditions)
        passing = [(end_s, tried) for tried, (end_s, spare) in self._tried.items() if spare.min() >= 0]
        for _, tried in sorted(passing, key=lambda each: each[0]):
            rounded = self.space.rounded(tried)
            end_s, spare = self._judge(rounded)
            final = rounded.model_copy(update={"oven": ending_at(rounded.oven, end_s)})
            if spare.min() >= 0 and not program_problems(final):
                return final
        raise SimulationError(self._describe_nearest())

    def _describe_nearest(self) -> str:
        _, spare = max(self._tried.values(), key=lambda judged: judged[1].min())
        names = [analyte.solute.name for analyte in self._analytes]
        labels = [f"{names[first]} and {names[second]}" for first, second in self._pairs]
        labels += [f"the retention factor of {names[index]}" for index in self._retained]
        short = [
            f"{label}: {(1 + share) * needed:.2f} of {needed:.2f}"
            for label, share, needed in zip(labels, spare, [*self._required, *self._required_k], strict=False)
            if share < 0
        ]
        heading = "No program within the limits was found that gives this resolution and retention. The nearest left:"
        return "\n".join([heading, *short])

    def _judge(self, conditions: Conditions) -> tuple[float, Array]:
        if conditions not in self._tried:
            end_s, resolutions, k = self._separate(conditions)
            in_time = 1 - end_s / (60 * LONGEST_RUN_MIN)
            spare = (resolutions / self._required - 1, k[self._retained] / self._required_k - 1, [in_time])
            self._tried[conditions] = end_s, np.concatenate(spare)
        return self._tried[conditions]

    def _separate(self, conditions: Conditions) -> tuple[float, Array, Array]:
        """When the run can end; each pair's resolution, negative where the two have changed places; and each k."""
        peaks = {p.component: p for p in elute(conditions, solutes_of(self._analytes), with_extended_hold=True)}
        found = (peaks.get(analyte.solute.name) for analyte in self._analytes)
        time_s, sigma_s, k = np.array(
            [(p.retention_time_s, p.sigma_s, p.retention_factor) if p else (_NEVER_S, 1, _NEVER_S) for p in found]
        ).T
        first, second = self._pairs.T
        resolutions = (time_s[second] - time_s[first]) / (2 * (sigma_s[first] + sigma_s[second]))
        return float((time_s * (1 + _END_SHARE) + _END_SIGMAS * sigma_s).max()), resolutions, k
