import pytest
from pytest import approx

from methods import evaluate, load_builtin
from tests.methods.made_up import check_of, injection, last, result_of, row

METHOD = load_builtin("en-14667")
LEVELS = [(40.3, 1, 201900), (20.1, 1, 101300), (40.3, 5, 40650), (20.1, 5, 20500)]
SOLVENT = {"butan-1-ol": 4e7}


def standards(alcohol="ethanol", levels=LEVELS, solvent=SOLVENT, **options):
    return [
        row(
            f"{mg}/{by}",
            "standard",
            injection(METHOD, {alcohol: area, **solvent}, **options),
            amounts={alcohol: mg},
            dilution=by,
        )
        for mg, by, area in levels
    ]


def detergent(areas, solvent=SOLVENT, **options):
    return row("detergent", "sample", injection(METHOD, {**areas, **solvent}, **options), sample_mass_mg=402.6)


@pytest.mark.parametrize("solvent", [SOLVENT, {}])
@pytest.mark.parametrize("stretch", [0.97, 1, 1.03])
def test_worked_example(stretch, solvent):
    options = {"stretch": stretch, "solvent": solvent}
    evaluation = evaluate(METHOD, [*standards(**options), detergent({"ethanol": 62400}, **options)])
    (curve,), outcome = evaluation.calibrations[0].curves, evaluation.samples[-1]
    assert [point.x for point in curve.points] == approx([40.3, 20.1, 8.06, 4.02])
    assert curve.coefficients == approx((458.017, 5001.627), abs=6e-4)
    result = result_of(outcome, "ethanol")
    assert (result.amount, result.reported, result.unit) == (approx(3.07610, abs=6e-6), "3.08", "g/100 g")
    assert "butan-1-ol" not in [each.component for each in outcome.results]
    assert outcome.reportable


def test_drift_after_the_standards_is_taken_out_by_the_solvent():
    outcome = last(METHOD, *standards(), detergent({"ethanol": 62400}, stretch=1.035))  # now where propan-2-ol was
    assert outcome.peak_names == (("ethanol", "butan-1-ol"),)


def test_each_alcohol_may_have_solutions_of_its_own():
    outcome = last(METHOD, *standards(), *standards("propan-2-ol"), detergent({"propan-2-ol": 62400, "methanol": 900}))
    assert result_of(outcome, "propan-2-ol").amount == approx(3.07610, abs=6e-6)
    assert [result_of(outcome, name).status for name in ("ethanol", "methanol")] == ["not_detected", "not_quantified"]


@pytest.mark.parametrize(
    ("pct", "status"),
    [(0.49, "outside_scope"), (0.5, "below_calibration"), (1.0, "ok"), (10, "ok"), (10.02, "above_calibration")],
)
def test_range_and_scope(pct, status):
    area = 458.017 + 5001.627 * pct * 4.026
    assert result_of(last(METHOD, *standards(), detergent({"ethanol": area})), "ethanol").status == status


def test_an_area_below_the_intercept_is_no_negative_content():
    result = result_of(last(METHOD, *standards(), detergent({"ethanol": 100})), "ethanol")
    assert (result.status, result.reported) == ("below_reporting_limit", "<0.01")


def test_four_levels_on_a_line():
    sample = detergent({"ethanol": 62400})
    assert check_of(last(METHOD, *standards(levels=LEVELS[:3] * 2), sample), "levels").passed is False
    for area, passed in ((111000, True), (114500, False)):  # r squared 0.9966 and 0.9937
        bent = [LEVELS[0], (20.1, 1, area), *LEVELS[2:]]
        assert check_of(last(METHOD, *standards(levels=bent), sample), "line").passed is passed


@pytest.mark.parametrize(("share", "passed"), [(0.89, False), (0.91, True), (1.09, True), (1.11, False)])
def test_a_check_standard_counts_where_there_is_one(share, passed):
    check = row(
        "check", "check", injection(METHOD, {"ethanol": 458 + 5001.6 * 20 * share, **SOLVENT}), amounts={"ethanol": 20}
    )
    assert last(METHOD, *standards(), check, detergent({"ethanol": 62400})).reportable is passed


def test_annex_b_holds_at_one_level_each():
    assert (METHOD.repeatability("ethanol", 3.09), METHOD.reproducibility("propan-2-ol", 1.17)) == (0.21, 0.25)
    assert METHOD.repeatability("ethanol", 10) is None
    assert METHOD.scope("ethanol") == (0.5, 10)
