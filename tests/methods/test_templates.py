"""Every template, by way of the bench, the simulator and the integrator."""

import math
from datetime import UTC, datetime, timedelta
from itertools import product
from pathlib import Path

import pytest

import methods
from integration import integrate
from methods.files.templates import template_samples
from simulator import simulate
from simulator.instrument.preparation import prepare_vial, sequence_truths, true_amounts
from tests.methods.made_up import own_method

EXAMPLE = Path(__file__).parents[2] / "examples" / "ethanol-in-hand-gel.toml"
NOW = datetime(2025, 3, 20, 8, tzinfo=UTC)


def every_method():
    for id in methods.builtin_ids():
        options = methods.load_builtin(id).options
        for choices in product(*(option.choices for option in options)):
            chosen = {option.name: choice for option, choice in zip(options, choices, strict=True)}
            yield pytest.param(methods.load_builtin(id, chosen), id="-".join([id, *choices]))
    yield pytest.param(methods.parse_method(EXAMPLE.read_text(encoding="utf-8"), EXAMPLE.name), id="example")


@pytest.fixture(scope="module")
def measured():
    """Many options change only the calculation. Their runs are the same, and are made once."""
    made = {}

    def injection(method, vial, seed, when):
        key = repr((method.conditions, method.integration, vial, seed))
        if key not in made:
            run = simulate(method.conditions, vial, seed=seed)
            peaks = integrate(run.time_s, run.signal, method.integration)
            made[key] = methods.Measurement(peaks, run.unit, when, end_s=run.time_s[-1])
        return made[key]

    def measure(method, sample, truth, number):
        vial, when = prepare_vial(method, sample, truth), NOW + timedelta(minutes=20 * number)
        injections = (injection(method, vial, 100 * number + n, when) for n in range(sample.injections))
        return methods.MeasuredSample(sample, tuple(injections))

    return measure


@pytest.mark.parametrize("method", list(every_method()))
def test_a_template_passes_its_checks_and_finds_the_truth(method, measured):
    samples, truths = zip(*template_samples(method, NOW), strict=True)
    assert methods.check_samples(method, samples) == []
    truths = sequence_truths(method, samples, truths)
    rows = [measured(method, sample, truths[number], number) for number, sample in enumerate(samples)]
    evaluation = methods.evaluate(method, rows)
    assert methods.Evaluation.model_validate_json(evaluation.model_dump_json()) == methods.evaluate(method, rows)
    for sample, truth, outcome in zip(samples, truths, evaluation.samples, strict=True):
        assert [check for check in outcome.checks if not check.passed] == []
        assert outcome.reportable, outcome.errors
        for result in outcome.results:
            for step in result.steps:
                assert eval(step.equation, {"sqrt": math.sqrt}, step.inputs) == pytest.approx(step.value)
        if sample.type == "sample":
            found = {result.component: result.amount for result in outcome.results}
            for name, amount in true_amounts(method, sample, truth).items():
                slack = {"abs": 0.1} if method.component(name).role == "main" else {"rel": 0.05, "abs": 0.01}
                assert found[name] == pytest.approx(amount, **slack), name


def test_every_row_has_every_column_and_a_sample_has_its_truth():
    rows = methods.template_rows(methods.load_builtin("epa-1671"), NOW)
    assert len({tuple(row) for row in rows}) == 1
    sample = next(row for row in rows if row["type"] == "sample")
    assert (sample["true:methanol"], sample["collected_at"]) == ("33", "2025-03-18T08:00:00+00:00")


def test_a_method_without_an_example_gets_rows_that_it_accepts():
    method = own_method()
    samples = [sample for sample, _ in template_samples(method)]
    assert [sample.type for sample in samples] == ["standard"] * 3 + ["sample"]
    assert methods.check_samples(method, samples) == []
