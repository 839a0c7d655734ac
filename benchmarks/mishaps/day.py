"""One day's sequence on the simulator: the method's example, and further samples of known content."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

import methods
from integration import integrate
from methods import Conditions, MeasuredSample, Measurement, Method, Sample, SampleResult
from methods.definition.schema import Component
from methods.files.templates import template_samples
from simulator import Imperfections, SimulatedRun, Vial, simulate
from simulator.instrument.preparation import prepare_vial, sequence_truths, true_amounts

PRESENT = 0.75  # the chance that a sample holds each of the method's usual components
USUAL_TOP_PCT = 0.5  # for an impurity whose standard states no upper end
PRECISION_WITHOUT_R = 0.1


@dataclass(frozen=True)
class Trial:
    """A sequence, the sample in it that is judged, and what that sample really holds."""

    rows: Sequence[MeasuredSample]
    index: int
    truth: Mapping[str, float]

    def with_row(self, index: int, row: MeasuredSample) -> "Trial":
        return replace(self, rows=[*self.rows[:index], row, *self.rows[index + 1 :]])


class Day:
    def __init__(self, method: Method, random: Generator, imperfections: Imperfections) -> None:
        self.method, self.random, self.imperfections = method, random, imperfections
        samples, truths = zip(*template_samples(method), strict=True)
        filled = sequence_truths(method, samples, truths)
        self.vials = [prepare_vial(method, sample, truth) for sample, truth in zip(samples, filled, strict=True)]
        self.rows = [self.measured(sample, vial) for sample, vial in zip(samples, self.vials, strict=True)]
        self._first = next(index for index, sample in enumerate(samples) if sample.type == "sample")
        self.sample = samples[self._first].model_copy(update={"name": "trial"})
        usual = {name for truth in truths for name in truth}
        in_standards = {name for sample in samples if sample.type == "standard" for name in sample.amounts}
        self.components = [
            entry
            for entry in method.analytes
            if entry.name in usual | in_standards or (entry.precision and method.main)
        ]
        self._unknown = {name: x for name, x in truths[self._first].items() if name == method.unknown.name}

    def run(self, vial: Vial, conditions: Conditions | None = None, faults: Sequence[str] = ()) -> SimulatedRun:
        seed, conditions = int(self.random.integers(2**31)), conditions or self.method.run_conditions
        return simulate(conditions, vial, seed=seed, faults=faults, imperfections=self.imperfections)

    def measurement(self, run: SimulatedRun) -> Measurement:
        integration = integrate(run.time_s, run.signal, self.method.integration)
        return Measurement(integration, run.unit, end_s=float(run.time_s[-1]))

    def measured(
        self, sample: Sample, vial: Vial, conditions: Conditions | None = None, faults: Sequence[str] = ()
    ) -> MeasuredSample:
        runs = [self.run(vial, conditions, faults) for _ in range(sample.injections)]
        return MeasuredSample(sample, tuple(map(self.measurement, runs)))

    def contents(self) -> dict[str, float]:
        """Each usual component at a level between twice the bottom and the top of its scope, even in the logarithm."""
        present = [entry for entry in self.components if self.random.random() < PRESENT] or self.components[:1]
        levels = {entry.name: float(np.exp(self.random.uniform(*np.log(self._scope(entry))))) for entry in present}
        return levels | self._unknown

    def _scope(self, component: Component) -> tuple[float, float]:
        low, top = self.method.scope(component.name)
        standards = [row.sample.amounts.get(component.name, 0) for row in self.rows if row.sample.type == "standard"]
        assert low is not None
        return 2 * low, 0.9 * (top or (USUAL_TOP_PCT if self.method.normalises else max(standards)))

    def vial(self, contents: Mapping[str, float]) -> Vial:
        return prepare_vial(self.method, self.sample, contents)

    def trial(self, row: MeasuredSample, contents: Mapping[str, float]) -> Trial:
        """The row as the day's first sample, or as its last."""
        index = self._first if self.random.random() < 0.5 else len(self.rows)
        truth = true_amounts(self.method, self.sample, contents)
        return Trial([*self.rows[:index], row, *self.rows[index:]], index, truth)

    def clean(self) -> Trial:
        contents = self.contents()
        return self.trial(self.measured(self.sample, self.vial(contents)), contents)


def outcome_of(method: Method, trial: Trial) -> SampleResult:
    outcome = methods.evaluate(method, trial.rows).samples[trial.index]
    assert outcome is not None
    return outcome


def errors(method: Method, outcome: SampleResult, truth: Mapping[str, float]) -> list[str]:
    """The results that are off by more than the reproducibility, or by more than 10 % where the standard states none.

    Nothing below the reporting limit counts, nor does a unit of the last reported digit.
    """
    wrong = []
    for result in outcome.results:
        if result.component == method.unknown.name or result.status == "not_quantified":
            continue
        true, found = truth.get(result.component, 0.0), result.amount or 0.0
        limit = method.reporting_limit(method.component(result.component)) or method.reporting.scope_low or 0.0
        rounding = method.component(result.component).rounding or method.reporting.rounding
        digit = 10.0**-rounding.decimals if rounding.decimals is not None else 0.0
        allowed = max(method.reproducibility(result.component, true) or PRECISION_WITHOUT_R * true, digit)
        if abs(found - true) > allowed and max(found, true) >= limit:
            wrong.append(f"{result.component} {found:.4g} for {true:.4g}")
    return wrong
