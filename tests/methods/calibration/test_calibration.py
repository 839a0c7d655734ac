"""The general schemes, and the faults that users of other systems have reported."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from methods import Calibration, MeasuredSample, check_samples, evaluate
from methods.calibration.brackets import calibration_groups
from methods.calibration.curves import fit
from methods.definition.schema import CalibrationPlan
from tests.methods.made_up import check_of, failed, injection, last, own_method, peak, result_of, row

MEAN = own_method()
X, Y = np.array([1.0, 2, 5, 10, 20]), np.array([103.0, 196, 511, 978, 2040])


def standards(method, amounts=(1, 2, 4), response=lambda x: 100 * x, **options):
    return [
        row(f"std {x}", "standard", injection(method, {"a": response(x)}, **options), amounts={"a": x}) for x in amounts
    ]


def unknown(method, area, name="unknown", **options):
    return row(name, "sample", injection(method, {"a": area}, **options))


@pytest.mark.parametrize(("model", "degree"), [("linear", 1), ("quadratic", 2)])
@pytest.mark.parametrize(
    ("weights", "w"), [("none", X**0), ("1/x", 1 / X), ("1/x^2", X**-2), ("1/y", 1 / Y), ("1/y^2", Y**-2)]
)
def test_weights_and_origins_agree_with_numpy(model, degree, weights, w):
    def ours(origin):
        return fit(
            CalibrationPlan(scheme="external_standard", model=model, weights=weights, origin=origin), X, Y
        ).coefficients

    polyfit = np.polynomial.polynomial.polyfit
    assert ours("ignore") == approx(polyfit(X, Y, degree, w=w**0.5))
    assert ours("include") == approx(polyfit([*X, 0], [*Y, 0], degree, w=np.append(w, w.mean()) ** 0.5))
    assert ours("force") == approx(polyfit(X, Y, list(range(1, degree + 1)), w=w**0.5))


def test_a_quadratic_is_fitted_as_response_on_amount_and_read_on_its_rising_branch():
    method = own_method('scheme = "external_standard"\nmodel = "quadratic"')
    rows = standards(method, (1, 2, 5, 10, 20), lambda x: 100 * x - x * x)
    *_, inside, beyond = evaluate(method, [*rows, unknown(method, 736), unknown(method, 2600)]).samples
    assert result_of(inside, "a").amount == approx(8, abs=1e-9)
    assert "sqrt" in result_of(inside, "a").steps[0].equation
    result = result_of(beyond, "a")
    assert (result.amount, result.status, result.flags) == (None, "above_calibration", ("no_root",))


@pytest.mark.parametrize(
    ("model", "amounts", "response", "cause"),
    [
        ("linear", (2, 2), lambda x: 5, "needs 2 levels"),
        ("quadratic", (1, 5, 9), lambda x: 10 * x - x * x + 1, "does not rise"),
    ],
)
def test_points_that_give_no_curve_say_why(model, amounts, response, cause):
    method = own_method(f'scheme = "external_standard"\nmodel = "{model}"')
    assert cause in last(method, *standards(method, amounts, response), unknown(method, 5)).errors[0]


def test_a_calculator_gives_every_step():
    method = own_method(
        'scheme = "internal_standard"\nmodel = "linear"\nreplicates = "mean"',
        'role = "internal_standard"\n[[inputs]]\nname = "dilution"\ndefault = 1\n'
        '[[equations]]\nname = "result"\nformula = "found * dilution"',
    )

    def runs(area):
        return [injection(method, {"a": area * share, "b": 500}) for share in (0.99, 1.02)]

    rows = [row(f"{x}", "standard", *runs(100 * x + 7), amounts={"a": x}) for x in (1, 2, 4, 8, 16, 32)]
    evaluation = evaluate(method, [*rows, row("unknown", "sample", *runs(907), dilution=25)])
    result = result_of(evaluation.samples[-1], "a")
    assert result.amount == approx(9 * 25) == result.steps[-1].value
    for step in (*result.steps, *evaluation.calibrations[0].curves[0].steps):
        assert eval(step.equation, {"sqrt": math.sqrt}, step.inputs) == approx(step.value, rel=1e-12)


def test_standard_addition():
    method = own_method('scheme = "standard_addition"\nmodel = "linear"')

    def family(name, own, slope):
        added = [
            row(f"{name} + {x}", "addition", injection(method, {"a": slope * (own + x)}), amounts={"a": x})
            for x in (2, 4)
        ]
        return [unknown(method, slope * own, name), *added]

    samples = evaluate(method, family("first", 3, 100) + family("second", 1.5, 40)).samples
    assert [result_of(sample, "a").amount for sample in samples] == approx([3, 5, 7, 1.5, 3.5, 5.5])
    assert samples[3].depends_on == (4, 5)
    assert "no row of type addition" in check_samples(method, [unknown(method, 1).sample])[0].message


@pytest.mark.parametrize(
    ("bracketing", "first", "second"),
    [
        ("overall", (0, 1, 3, 4, 6, 7), (0, 1, 3, 4, 6, 7)),
        ("preceding", (0, 1), (3, 4)),
        ("overlap", (0, 1, 3, 4), (3, 4, 6, 7)),
        ("non_overlap", (0, 1, 3), (4, 6, 7)),
    ],
)
def test_brackets(bracketing, first, second):
    types = ["standard", "standard", "sample"] * 2 + ["standard"] * 2
    groups = calibration_groups(CalibrationPlan(scheme="external_standard", bracketing=bracketing), types)
    assert (groups[2], groups[5]) == (first, second)


def test_a_result_waits_for_its_bracket_and_fails_without_one():
    method = own_method('scheme = "external_standard"\nbracketing = "overlap"\nfactor = "response/amount"')
    opening, closing, sample = standards(method, [1]), standards(method, [1], lambda x: 120), unknown(method, 110)
    waiting = evaluate(method, [*opening, sample, MeasuredSample(closing[0].sample, (), False)]).samples
    assert (waiting[1].provisional, waiting[1].reportable, waiting[2]) == (True, False, None)
    closed = evaluate(method, [*opening, sample, *closing]).samples[1]
    assert (result_of(closed, "a").amount, closed.reportable, closed.depends_on) == (approx(1), True, (0, 2))
    assert not last(method, *opening, sample).reportable


def test_rolling_checks_give_the_same_verdicts_live_and_afterwards():
    rule = 'kind = "limit"\nname = "bracket"\ntypes = ["check"]\nvalue = "100 * result / amount"\nmin = 95\nmax = 105'
    method = own_method(more=f'[[checks]]\n{rule}\ngoverns = "bracket"')
    rows = standards(method, (1, 2, 3, 4, 5))
    for area in (300, 303, 330):
        rows += [unknown(method, 250), row("check", "check", injection(method, {"a": area}), amounts={"a": 3})]
    final = evaluate(method, rows).samples
    assert [check_of(final[index], "bracket").passed for index in (5, 7, 9)] == [True, True, False]
    for done in range(1, len(rows)):
        live = evaluate(method, rows[:done] + [MeasuredSample(each.sample, (), False) for each in rows[done:]]).samples
        for now, then in zip(live[:done], final, strict=False):
            assert now == then or (now.provisional and not now.reportable and not failed(now))


def test_a_standard_that_gives_no_point_says_so():
    rows = standards(MEAN)
    rows[1] = row("std 2", "standard", injection(MEAN, {400.0: 200}), amounts={"a": 2})
    evaluation = evaluate(MEAN, [*rows, row("bare", "standard", injection(MEAN, {"a": 1})), unknown(MEAN, 150)])
    assert "std 2: injection 1: no peak of a, near 2.00 min" in evaluation.samples[1].errors[0]
    assert "bare: a row of type standard needs the amount" in evaluation.samples[3].errors[0]
    assert result_of(evaluation.samples[-1], "a").amount == approx(1.5)
    assert "bare is left out of the calibration." in evaluation.samples[-1].notes


def test_what_the_standards_did_not_show_is_never_reported_as_absent():
    standard = row("std", "standard", injection(MEAN, {"a": 100, 400.0: 100}), amounts={"a": 1, "b": 1})
    outcome = last(MEAN, standard, row("unknown", "sample", injection(MEAN, {"a": 100, 400.0: 100})))
    assert result_of(outcome, "b").status == "not_quantified"
    assert (failed(outcome), outcome.reportable) == (["calibration complete"], False)


@pytest.mark.parametrize(
    ("own", "other", "area"),
    [("V", "uV", 2e8), ("mV", "µV", 2e5), ("pA", "nA", 0.2), ("Volts", "millivolt", 2e5), ("", "", 200)],
)
def test_signal_units_are_converted(own, other, area):
    assert result_of(last(MEAN, *standards(MEAN, unit=own), unknown(MEAN, area, unit=other)), "a").amount == approx(2)


@pytest.mark.parametrize("other", ["mV", "", "counts"])
def test_or_else_refused(other):
    outcome = last(MEAN, *standards(MEAN), unknown(MEAN, 200, unit=other))
    assert outcome.results == ()
    assert "cannot be converted" in outcome.errors[0]


def test_a_stored_calibration_serves_a_later_sequence():
    (made,) = evaluate(MEAN, standards(MEAN, stretch=1.04)).calibrations
    stored = Calibration.model_validate_json(made.model_dump_json())
    sample = unknown(MEAN, 0.3, unit="nA", stretch=1.04)
    assert check_samples(MEAN, [sample.sample], calibration=stored) == []
    outcome = last(MEAN, sample, calibration=stored)
    assert (result_of(outcome, "a").amount, outcome.calibration_index) == (approx(3), None)
    assert "no calibration" in last(MEAN, sample).errors[0]
    own = last(MEAN, *standards(MEAN, response=lambda x: 50 * x), unknown(MEAN, 100), calibration=stored)
    assert result_of(own, "a").amount == approx(2)


def test_a_stored_calibration_of_another_kind_is_refused():
    (stored,) = evaluate(MEAN, standards(MEAN)).calibrations
    other = own_method('scheme = "external_standard"\nfactor = "response/amount"')
    sample = unknown(other, 100)
    assert "stored calibration is for" in check_samples(other, [sample.sample], calibration=stored)[0].message
    assert last(other, sample, calibration=stored).results == ()


def test_an_excluded_point_stays_visible_and_no_longer_counts():
    saturated = injection(MEAN, {}, extra=[peak(120, 500, flags=("saturated",))])
    rows = [*standards(MEAN), row("top", "standard", saturated, amounts={"a": 8}), unknown(MEAN, 150)]
    assert failed(last(MEAN, *rows)) == ["signals of the standards", "calibration curve"]
    evaluation = evaluate(MEAN, rows, excluded=[(3, 0, "a")])
    (curve,) = evaluation.calibrations[0].curves
    assert (curve.points[3].excluded, curve.points[3].residual_pct, curve.high) == (True, approx(-37.5), 4)
    assert result_of(evaluation.samples[-1], "a").amount == approx(1.5)
    assert evaluation.samples[-1].reportable


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"extra": [peak(120, 150, flags=("saturated",))]}, "saturated"),
        ({"extra": [peak(120, 150, flags=("cut_off",))]}, "cut_off"),
        ({"extra": [peak(120, 150)], "flags": ("partial",)}, "partial"),
        ({"end_s": 100}, "not_recorded"),
    ],
)
def test_spoilt_data_is_flagged_and_not_reportable(options, flag):
    outcome = last(MEAN, *standards(MEAN), unknown(MEAN, 0, **options))
    assert flag in result_of(outcome, "a").flags
    assert result_of(outcome, "a").status != "not_detected"
    assert (failed(outcome), outcome.reportable) == (["signal whole and in range"], False)


def test_a_peak_that_does_not_part_from_its_neighbour_is_flagged():
    outcome = last(MEAN, *standards(MEAN), unknown(MEAN, 150, width_s=None))
    assert result_of(outcome, "a").flags == ("unresolved",)


def test_a_narrow_peak_with_a_large_area_is_flagged():
    outcome = last(MEAN, *standards(MEAN), unknown(MEAN, 0, extra=[replace(peak(120, 100), area=250)]))
    assert result_of(outcome, "a").flags == ("broad_base",)


def test_a_peak_in_only_one_injection_is_flagged():
    sample = row("unknown", "sample", injection(MEAN, {"a": 150}), injection(MEAN, {}))
    assert "not_in_every_injection" in result_of(last(MEAN, *standards(MEAN), sample), "a").flags


@pytest.mark.parametrize(
    ("value", "limit", "comparison", "passed"),
    [
        (0.13734, "0.1", "rounded", True), (0.13734, "0.100", "rounded", False), (0.13734, "0.1", "absolute", False),
        (0.0095, "0.009", "rounded", False), (0.005, "0.00", "rounded", True), (0.125, "0.12", "rounded", True),
        (2.675, "2.67", "rounded", False), (0, "0.01", "rounded", True),
    ],
)  # fmt: skip
def test_a_specification_is_judged_at_its_own_last_digit(value, limit, comparison, passed):
    rule = f'kind = "specification"\nname = "spec"\ncomponents = ["a"]\nmax = "{limit}"\ncomparison = "{comparison}"'
    method = own_method(more=f"[[checks]]\n{rule}")
    outcome = last(method, *standards(method), unknown(method, 100 * value, extra=[peak(500, 10)]))
    assert check_of(outcome, "spec").passed is passed
    assert outcome.reportable  # off specification is a result, too
