"""A first method as a lab would write it, and peak tables for it: 100 of area for each mg/L, behind a solvent."""

from dataclasses import replace

from methods import evaluate
from methods.samples import Source
from tests.methods.made_up import injection, own_method, peak, row

LINEAR = 'scheme = "external_standard"\nmodel = "linear"'
METHOD = own_method(LINEAR, times="a = 2")
INTERNAL = own_method(
    'scheme = "internal_standard"\nmodel = "linear"', 'role = "internal_standard"', times="a = 2\nmarker = 3"
)
LEVELS = (1, 5, 10, 20)


def run(mg_l, *extra, size=1.0, method=METHOD, solvent=2e5, source=None, **options):
    peaks = [*([peak(40 * options.get("stretch", 1), solvent * size)] if solvent else []), *extra]
    measurement = injection(method, {"a": 100 * mg_l * size}, extra=peaks, **options)
    return replace(measurement, source=Source(**source)) if source else measurement


def standards(held=LEVELS, **options):
    """`held` is what the vials really hold."""
    return [row(f"std {x}", "standard", run(y, **options), amounts={"a": x}) for x, y in zip(LEVELS, held, strict=True)]


def sample(*measurements, name="lot", **more):
    return row(name, "sample", *measurements, **more)


def doubts(outcome):
    """The guards that hold the result, by name."""
    holding = {check.name: check for check in outcome.checks if check.guard and check.blocks}
    assert not (holding and outcome.reportable)
    return holding


def held_by(*rows, method=METHOD, index=-1, **options):
    outcome = evaluate(method, rows, **options).samples[index]
    assert outcome.reportable or doubts(outcome), outcome.errors or outcome.checks
    return list(doubts(outcome))
