"""Whatever a sequence holds, each row gets results or errors, and what is blocked is never reportable."""

import random
from dataclasses import replace

import pytest

import methods
from methods.files.templates import template_samples
from methods.identification.naming import method_times
from tests.methods.made_up import injection, peak

CHOICES = [
    ("astm-d5441-100m", {}),
    ("astm-d3545-n-butyl", {"detector": "fid"}),
    ("astm-e2409-eg", {}),
    ("astm-e2409-eg", {"technique": "external"}),
    ("astm-e2409-pg", {}),
    ("astm-e2409-pg", {"technique": "theoretical", "matrix": "DPG"}),
    ("en-14667", {}),
    ("epa-1671", {}),
    ("epa-1671", {"technique": "external"}),
]


def haphazard(method, generator):
    """The template, with rows lost, repeated or pending, cells emptied or wild, and peaks of any size."""

    def now_and_then(chance=0.05):
        return generator.random() < chance

    def spoilt(cells):
        wild = [0.0, -1.0, 1e-15, 1e15, 1e300, 3.0]
        return {
            key: generator.choice(wild) if now_and_then(0.02) else x
            for key, x in cells.items()
            if not now_and_then(0.02)
        }

    def run():
        areas = {name: 10 ** generator.uniform(1, 3) for name in method_times(method) if not now_and_then()}
        areas |= {method.main.name: 1e6} if method.main and not now_and_then() else {}
        odd = peak(generator.uniform(-5, 900), generator.choice([-9, 0, 50, 1e7]), None, None)
        return injection(
            method,
            {} if now_and_then() else areas,
            unit="mV" if now_and_then() else "pA",
            extra=[odd] * now_and_then(0.3),
        )

    rows = []
    for sample, _ in template_samples(method):
        for _ in range(generator.choice([0, 1, 1, 1, 1, 1, 1, 2])):
            kind = generator.choice(method.sample_types) if now_and_then(0.1) else sample.type
            changed = sample.model_copy(
                update={"type": kind, "inputs": spoilt(sample.inputs), "amounts": spoilt(sample.amounts)}
            )
            row = methods.MeasuredSample(changed, tuple(run() for _ in range(generator.choice([0, 1, 1, 1, 2, 2]))))
            rows.append(replace(row, finished=not now_and_then(0.03)))
    return rows


@pytest.mark.parametrize(("id", "options"), CHOICES)
def test_no_sequence_raises(id, options, seeds=range(15)):
    method = methods.load_builtin(id, options)
    for seed in seeds:
        rows = haphazard(method, random.Random(seed))
        excluded = [(seed % 4, 0, method.analytes[0].name)]
        for row, outcome in zip(rows, methods.evaluate(method, rows, excluded=excluded).samples, strict=True):
            if outcome is None:
                assert not row.finished
            else:
                assert outcome.results or outcome.errors or outcome.provisional
                assert not outcome.reportable or not (outcome.errors or any(check.blocks for check in outcome.checks))
        assert all(problem.message for problem in methods.check_samples(method, [row.sample for row in rows]))
