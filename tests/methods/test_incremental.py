"""After each injection, an evaluator that remembers must give just what a fresh evaluation gives."""

import os
import random
from functools import cache

import pytest

from integration import integrate
from methods import MeasuredSample, Measurement, Sample, evaluate, evaluation, parse_method
from methods.evaluation import Evaluator
from methods.samples import Source
from tests.cds import small_lab as lab

RULES = """
[[checks]]
kind = "spike_recovery"
name = "spike"
min = 80
max = 120
governs = "preceding"
missing = "omitted"

[[checks]]
kind = "control_chart"
name = "chart"
governs = "bracket"
missing = "omitted"
"""
TYPES = ["sample"] * 5 + ["check", "blank", "qc", "spike", "standards"]


@cache
def integration_of(mg_l):
    trace = lab.trace_of(mg_l)
    return integrate(trace.time_s, trace.signal)


def method_with(chance):
    bracketing = chance.choice(["preceding", "overall", "overlap", "non_overlap"])
    blank = chance.choice(["", 'blank = "subtract"', 'sample_blank = "subtract"'])
    text = lab.METHOD.replace('model = "linear"', f'model = "linear"\nbracketing = "{bracketing}"\n{blank}')
    text = text.replace('"nearest"', chance.choice(['"nearest"', '"bracket"', '"preceding"']))
    return parse_method(text + RULES * chance.randrange(2), "the test")


def rows_of(chance, count):
    """Each with the amount in its vial, which is now and then wrong."""
    for number, kind in enumerate(["standards", *chance.choices(TYPES, k=count), "standards"]):
        for stated in (10, 40) if kind == "standards" else (20,):
            amounts = {} if kind in ("sample", "blank") or (kind == "qc" and number % 2) else {"ethanol": stated}
            name, injections = "qc" if kind == "qc" else f"row {number}", chance.choice([1, 1, 1, 2])
            sample = Sample(name=name, type=kind.removesuffix("s"), amounts=amounts, injections=injections)
            yield sample, {"blank": 0, "spike": 40}.get(kind, stated) + chance.choice([0] * 8 + [8])


def run(plan, chance):
    """The sequence after each injection. Now and then a row fails, or gets the trace of an earlier one."""
    samples = [MeasuredSample(sample, (), finished=False) for sample, _ in plan]
    for index, (sample, mg_l) in enumerate(plan):
        for number in range(1, sample.injections + 1):
            source = Source(checksum="again" if chance.random() < 0.05 else f"{index}.{number}")
            made = (*samples[index].measurements, Measurement(integration_of(mg_l), "pA", source=source))
            samples[index] = MeasuredSample(sample, made * (chance.random() > 0.03), number == sample.injections)
            yield samples


@pytest.mark.parametrize("seed", range(int(os.environ.get("CDS_TEST_HISTORIES", 8))))
def test_verdicts_are_the_same_live_and_afterwards(seed):
    chance = random.Random(seed)
    method = method_with(chance)
    evaluator = Evaluator(method)
    for samples in run(list(rows_of(chance, 14)), chance):
        assert evaluator.update(samples) == evaluate(method, samples)


@pytest.mark.parametrize("bracketing", ["preceding", "overlap"])
def test_the_work_for_an_injection_does_not_grow(bracketing, monkeypatch):
    method = parse_method(lab.METHOD.replace('model = "linear"', f'model = "linear"\nbracketing = "{bracketing}"'), "m")
    block = [lab.standard(10), lab.standard(40), lab.sample("a", 20), lab.sample("b", 30), lab.standard(20, "check")]
    plan, evaluator, worked_out = block * 8, Evaluator(method), []
    monkeypatch.setattr(
        evaluation, "quantify", lambda *given, real=evaluation.quantify: (worked_out.append(1), real(*given))
    )
    samples, counts = [MeasuredSample(row.sample, (), finished=False) for row, _ in plan], []
    for index, (row, mg_l) in enumerate(plan):
        samples[index] = MeasuredSample(row.sample, (Measurement(integration_of(mg_l), "pA"),))
        evaluator.update(samples)
        counts.append(len(worked_out))
        worked_out.clear()
    assert counts[30:35] == counts[15:20]
