"""Whatever the integrator finds, the guards give a verdict that can be stored."""

import random
from dataclasses import replace

import pytest

from methods import Evaluation, evaluate, load_builtin
from methods.files.templates import template_samples
from methods.identification.naming import method_times
from methods.samples import MeasuredSample, PeakName
from tests.methods.made_up import injection, own_method, peak

METHODS = [
    *map(load_builtin, ("astm-d3545-ethyl", "astm-d5441-100m", "astm-e2409-eg", "astm-e2409-pg", "en-14667")),
    own_method('scheme = "standard_addition"\nmodel = "linear"'),
    own_method('scheme = "external_standard"\nmodel = "quadratic"\nresponse = "height"'),
    own_method('scheme = "area_percent"'),
]


def any_run(method, sample, dice):
    times = method_times(method)
    peaks = [
        peak(time_s * dice.gauss(1, 0.004), 1e3 * sample.amounts.get(name, 1) * dice.lognormvariate(0, 0.3))
        for name, own in times.items()
        for time_s in own
        if name in sample.amounts or dice.random() < 0.7
    ]
    large = [entry for entry in method.components if entry.role != "analyte"]
    peaks += [peak(entry.retention_time_s + 0.1, 1e8 if entry.role == "main" else 1e5) for entry in large]
    for _ in range(dice.randrange(4)):
        area = dice.choice([-1, 1]) * 10 ** dice.uniform(-3, 5)
        odd = peak(dice.uniform(0.1, 300), area, dice.choice([None, 0.1, 30]), dice.choice([None, 2, 1e5]))
        peaks.append(replace(odd, code=dice.choice(["BB", "SV", "TT"]), height=odd.height * dice.choice([1, 1, 0])))
    names = [PeakName(peak_s=dice.choice(peaks).retention_time_s, component=dice.choice([None, *times])) for _ in peaks]
    measurement = injection(method, {}, extra=peaks, end_s=dice.choice([None, 200, 1e4]))
    return replace(measurement, names=tuple(names[: dice.choice([0, 0, 0, 2])]))


@pytest.mark.parametrize("method", METHODS, ids=lambda method: f"{method.id}-{method.calibration.scheme}")
def test_no_peak_table_breaks_a_guard(method):
    dice, guarded = random.Random(method.id), 0
    for _ in range(6):
        samples = [sample for sample, _ in template_samples(method)]
        rows = [MeasuredSample(s, tuple(any_run(method, s, dice) for _ in range(s.injections))) for s in samples]
        evaluation = evaluate(method, rows)
        assert Evaluation.model_validate_json(evaluation.model_dump_json()) == evaluation
        guarded += sum(any(check.guard for check in outcome.checks) for outcome in evaluation.samples)
    assert guarded
