"""The shortest oven program that keeps the peaks apart, in their present order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from methods.definition.conditions import Conditions, OvenProgram, Ramp
from simulator.column.run_profile import LONGEST_RUN_MIN, Array, check_program, program_problems
from simulator.development.prediction import describe_late, elute
from simulator.development.separation import Analyte, must_be_resolved, solutes_of
from simulator.errors import SimulationError

_SLOWEST_RAMP_C_MIN = 0.5
_NEIGHBOURS = 3
_ONE_PEAK = 0.5  # a pair that is resolved less than this shows as one peak, and has nothing to keep
_KEPT_SHARE = 0.98
_MARGIN = 0.004  # of resolution, so that it survives rounding to what one types into a GC
_END_SIGMAS, _END_SHARE = 10, 0.02  # baseline after the last peak, and room for it to drift
_RANDOM_STARTS, _STARTS = 80, 5


@dataclass(frozen=True)
class OvenLimits:
    min_c: float
    max_c: float
    max_rate_c_min: float


def shortest_program(
    conditions: Conditions, analytes: Sequence[Analyte], required: float, limits: OvenLimits, *, keep_unresolved: bool
) -> OvenProgram:
    """A hold, a ramp, a hold and a ramp, or fewer. With `keep_unresolved`, a pair that is under `required` now need
    only stay as it is. The search is local, from the best of many seeded starts: it cannot prove that none is shorter.
    """
    check_program(conditions)
    if limits.min_c > limits.max_c:
        raise SimulationError(f"the lowest temperature, {limits.min_c:g} C, is above the highest, {limits.max_c:g} C")
    search = _Search(conditions, analytes, required, limits, keep_unresolved)
    check_program(search.under(search.program(np.array([0, 0, 1, 1, 0, 1]))))
    random_starts = np.random.default_rng(0).random((_RANDOM_STARTS, 6)) ** (2, 3, 1, 1, 3, 0.5)
    for start in [search.like_present(), *sorted(random_starts, key=search.merit)[:_STARTS]]:
        minimize(
            search.log_length,
            np.asarray(start, dtype=float),
            method="SLSQP",
            bounds=[(0, 1)] * 6,
            constraints=NonlinearConstraint(lambda x: search.judge(x)[1], _MARGIN, np.inf),
            options={"maxiter": 40, "eps": 1e-3, "ftol": 1e-4},
        )
    return search.best()


class _Search:
    """A program is six numbers from 0 to 1."""

    def __init__(
        self, conditions: Conditions, analytes: Sequence[Analyte], required: float, limits: OvenLimits, keep: bool
    ) -> None:
        self._conditions, self._limits = conditions, limits
        eluting = {
            peak.component: n for n, peak in enumerate(elute(conditions, solutes_of(analytes), with_extended_hold=True))
        }
        if late := [analyte for analyte in analytes if analyte.solute.name not in eluting]:
            raise SimulationError(describe_late(conditions, solutes_of(late)))
        self._analytes = sorted(analytes, key=lambda analyte: eluting[analyte.solute.name])
        pairs = [
            (first, second)
            for first in range(len(analytes))
            for second in range(first + 1, min(first + 1 + _NEIGHBOURS, len(analytes)))
            if must_be_resolved(self._analytes[first], self._analytes[second])
        ]
        self._pairs = np.array(pairs, dtype=int).reshape(-1, 2)
        self._present_s, present = self._separate(conditions.oven)
        self._required = np.full(len(pairs), required)
        if keep:
            self._pairs = self._pairs[present >= _ONE_PEAK]
            self._required = np.where(present < required, _KEPT_SHARE * present, required)[present >= _ONE_PEAK]
        self._tried: dict[OvenProgram, tuple[float, Array]] = {}

    def under(self, program: OvenProgram) -> Conditions:
        return self._conditions.model_copy(update={"oven": program})

    def program(self, x: Array) -> OvenProgram:
        limits, (initial, hold, first_rate, middle, second_hold, second_rate) = self._limits, np.clip(x, 0, 1).tolist()
        # A liquid that is put on the column needs it as cool as the method has it.
        on_column = self._conditions.inlet.mode == "on-column"
        warmest_start_c = min(self._conditions.oven.initial_c, limits.max_c) if on_column else limits.max_c
        initial_c = limits.min_c + initial * max(warmest_start_c - limits.min_c, 0)
        slowest = min(_SLOWEST_RAMP_C_MIN, limits.max_rate_c_min)
        first, second = (slowest * (limits.max_rate_c_min / slowest) ** share for share in (first_rate, second_rate))
        longest_min = self._present_s / 30
        ramps = (
            Ramp(
                rate_c_min=first,
                final_c=initial_c + middle * (limits.max_c - initial_c),
                hold_min=second_hold * longest_min,
            ),
            Ramp(rate_c_min=second, final_c=limits.max_c, hold_min=0.01),
        )
        changes = {"initial_c": initial_c, "initial_hold_min": hold * longest_min, "ramps": ramps}
        return self._conditions.oven.model_copy(update=changes)

    def like_present(self) -> Array:
        oven, limits = self._conditions.oven, self._limits
        rate = oven.ramps[0].rate_c_min if oven.ramps else limits.max_rate_c_min
        share = math.log(rate / _SLOWEST_RAMP_C_MIN) / max(math.log(limits.max_rate_c_min / _SLOWEST_RAMP_C_MIN), 0.1)
        initial = (oven.initial_c - limits.min_c) / max(limits.max_c - limits.min_c, 1)
        return np.array([initial, 30 * oven.initial_hold_min / self._present_s, share, 0.5, 0, share]).clip(0, 1)

    def judge(self, x: Array) -> tuple[float, Array]:
        """The run's length, and by what share each pair exceeds what it needs."""
        return self._judge(self.program(x))

    def log_length(self, x: Array) -> float:
        return math.log(self.judge(x)[0])

    def merit(self, x: Array) -> float:
        return self.log_length(x) - 10 * float(self.judge(x)[1].min())

    def best(self) -> OvenProgram:
        present, limits = self._conditions.oven, self._limits
        if all(limits.min_c <= level <= limits.max_c for level in present.corners()[1]) and all(
            ramp.rate_c_min <= limits.max_rate_c_min for ramp in present.ramps
        ):
            self._judge(present)
        passing = [(end_s, program) for program, (end_s, spare) in self._tried.items() if spare.min() >= 0]
        for _, program in sorted(passing, key=lambda each: each[0]):
            rounded = _rounded(program, limits)
            end_s, spare = self._judge(rounded)
            if spare.min() >= 0 and not program_problems(self.under(final := _ending_at(rounded, end_s))):
                return final
        _, spare = max(self._tried.values(), key=lambda judged: judged[1].min())
        short = [
            f"{self._analytes[first].solute.name} and {self._analytes[second].solute.name}: "
            f"{(1 + share) * needed:.2f} of {needed:.2f}"
            for (first, second), share, needed in zip(self._pairs, spare, self._required, strict=False)
            if share < 0
        ]
        heading = "No oven program within the limits was found that gives this resolution. The nearest left:"
        raise SimulationError("\n".join([heading, *short]))

    def _judge(self, program: OvenProgram) -> tuple[float, Array]:
        if program not in self._tried:
            end_s, resolutions = self._separate(program)
            in_time = 1 - end_s / (60 * LONGEST_RUN_MIN)
            self._tried[program] = end_s, np.append(resolutions / self._required - 1, in_time)
        return self._tried[program]

    def _separate(self, program: OvenProgram) -> tuple[float, Array]:
        """When the run can end, and each pair's resolution, which is negative where the two have changed places."""
        peaks = {
            peak.component: peak
            for peak in elute(self.under(program), solutes_of(self._analytes), with_extended_hold=True)
        }
        found = (peaks.get(analyte.solute.name) for analyte in self._analytes)
        time_s, sigma_s = np.array([(peak.retention_time_s, peak.sigma_s) if peak else (1e6, 1) for peak in found]).T
        first, second = self._pairs.T
        resolutions = (time_s[second] - time_s[first]) / (2 * (sigma_s[first] + sigma_s[second]))
        return float((time_s * (1 + _END_SHARE) + _END_SIGMAS * sigma_s).max()), resolutions


def _rounded(program: OvenProgram, limits: OvenLimits) -> OvenProgram:
    """Without steps that do nothing."""
    initial_c, initial_hold_min = round(program.initial_c, 1), program.initial_hold_min
    ramps: list[Ramp] = []
    for ramp in program.ramps:
        final_c = min(round(ramp.final_c, 1), limits.max_c)
        if final_c != (ramps[-1].final_c if ramps else initial_c):
            rate = min(float(f"{ramp.rate_c_min:.3g}"), limits.max_rate_c_min)
            if ramps and (ramps[-1].rate_c_min, ramps[-1].hold_min) == (rate, 0):
                ramps.pop()
            ramps.append(Ramp(rate_c_min=rate, final_c=final_c, hold_min=round(ramp.hold_min, 2)))
        elif ramps:
            ramps[-1] = ramps[-1].model_copy(update={"hold_min": round(ramps[-1].hold_min + ramp.hold_min, 2)})
        else:
            initial_hold_min += ramp.hold_min
    changes = {"initial_c": initial_c, "initial_hold_min": round(initial_hold_min, 2), "ramps": tuple(ramps)}
    return program.model_copy(update=changes)


def _ending_at(program: OvenProgram, end_s: float) -> OvenProgram:
    """Cut short, or with its last hold drawn out."""
    times, _ = program.corners()
    ramps = [ramp for ramp, start_s in zip(program.ramps, times[1::2], strict=False) if start_s < end_s]
    reached_s = times[2 * len(ramps)]
    hold_min = max(math.ceil((end_s - reached_s) / 0.6) / 100, 0)
    if not ramps:
        return program.model_copy(update={"initial_hold_min": hold_min, "ramps": ()})
    final_c = min(math.ceil(10 * float(program.temperature_c(end_s))) / 10, ramps[-1].final_c)
    last = Ramp(rate_c_min=ramps[-1].rate_c_min, final_c=ramps[-1].final_c if hold_min else final_c, hold_min=hold_min)
    return program.model_copy(update={"ramps": (*ramps[:-1], last)})
