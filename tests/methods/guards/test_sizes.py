import pytest
from pytest import approx

from methods import MethodError, evaluate, load_builtin
from tests.methods.guards.batch import INTERNAL, LEVELS, LINEAR, METHOD, doubts, held_by, run, sample, standards
from tests.methods.made_up import injection, last, own_method, peak, row


@pytest.mark.parametrize(("size", "held"), [(0.5, True), (0.9, True), (0.95, False), (1.05, False), (2, True)])
def test_an_unnamed_solvent_shows_the_size_of_the_injection(size, held):
    assert held_by(*standards(), sample(run(6, size=size))) == ["injection size"] * held


def test_a_guard_says_what_it_saw_what_it_expected_and_what_to_do():
    check = doubts(last(METHOD, *standards(), sample(run(6, size=0.6))))["injection size"]
    assert (check.passed, check.value, check.limit, check.clause) == (False, approx(60), "93 to 108 %", "guard")
    assert "0.67 min has 60 % of its area in the standards. Check the syringe" in check.detail


@pytest.mark.parametrize(("setting", "held"), [("false", False), ("30", False), ("10", True), ("true", True)])
def test_a_method_changes_a_limit_or_turns_a_guard_off(setting, held):
    method = own_method(LINEAR, f"[guards]\ninjection_size = {setting}", times="a = 2")
    outcome = last(method, *standards(), sample(run(6, size=0.8)))
    assert outcome.reportable is not held
    assert any("turns off these guards: injection size" in note for note in outcome.notes) is (setting == "false")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("injection_sise = 5", "mean injection_size"), ("scope = -1", "guards.scope"), ("blanks = 3", "guards.blanks")],
)
def test_a_wrong_setting_is_refused(line, cause):
    with pytest.raises(MethodError, match=cause):
        own_method(LINEAR, f"[guards]\n{line}")


def test_standards_that_scatter_widen_the_limit():
    sizes = (0.94, 1.05, 0.97, 1.06)
    by_hand = [row(f"{x}", "standard", run(x, size=s), amounts={"a": x}) for x, s in zip(LEVELS, sizes, strict=True)]
    assert held_by(*by_hand, sample(run(6, size=1.11))) == []
    assert held_by(*by_hand, sample(run(6, size=1.4))) == ["injection size"]


def test_a_large_peak_that_grows_with_the_standards_is_no_solvent():
    rows = [row(f"{x}", "standard", run(x, peak(40, 400 * x), solvent=0), amounts={"a": x}) for x in LEVELS]
    assert held_by(*rows, sample(run(6, solvent=0))) == []


def test_an_empty_injection_is_no_clean_sample_but_a_large_one_is():
    assert held_by(*standards(), sample(run(0, size=0.2))) == ["injection size"]
    assert held_by(*standards(), sample(run(0, size=1.3))) == []


def marked(mg_l, marker=10, size=1.0, **options):
    return run(mg_l, peak(180, 100 * marker * size), size=size, method=INTERNAL, **options)


@pytest.mark.parametrize(
    ("measurement", "stated", "held"),
    [
        (marked(6, size=0.6), 10, False),
        (marked(6, 20), 20, False),
        (marked(6, solvent=1.2e5), 10, False),  # the sample takes the place of solvent
        (marked(6, 20), 10, True),
        (marked(6, 20, size=0.5), 10, True),
        (marked(6, 8.5), 10, True),
        (marked(6, 10), 20, True),
    ],
)
def test_the_internal_standard_must_fit_its_stated_amount(measurement, stated, held):
    rows = [row(f"{x}", "standard", marked(x), amounts={"a": x, "marker": 10}) for x in LEVELS]
    lot = sample(measurement, amounts={"marker": stated})
    assert held_by(*rows, lot, method=INTERNAL) == ["internal standard"] * held


def test_standards_of_uneven_size_do_not_excuse_a_wrong_internal_standard():
    sizes = dict(zip(LEVELS, (0.9, 1.1, 0.95, 1.05), strict=True))
    rows = [row(f"{x}", "standard", marked(x, size=size), amounts={"a": x}) for x, size in sizes.items()]
    assert held_by(*rows, sample(marked(6, 8.5)), method=INTERNAL) == ["internal standard"]


@pytest.mark.parametrize(("marker", "held"), [(8, False), (5, True), (20, True)])
def test_with_no_solvent_only_a_gross_error_of_the_internal_standard_shows(marker, held):
    rows = [row(f"{x}", "standard", marked(x, solvent=0), amounts={"a": x}) for x in LEVELS]
    assert held_by(*rows, sample(marked(6, marker, solvent=0)), method=INTERNAL) == ["internal standard"] * held


@pytest.mark.parametrize(("share", "held"), [(1, False), (0.5, True), (0.1, True)])
def test_a_purity_by_difference_needs_a_main_peak_of_full_size(share, held):
    method = load_builtin("astm-e2409-eg")
    weighings = {"m1": 0.15, "m2": 50, "sample_mass_g": 0.5, "stock_added_g": 0.5, "water_pct": 0.03}

    def vial(kind, mg_kg, share=1.0, **amounts):
        areas = {"MEG": 4.5e6 * share, "BDO": 3e4, "DEG": 5.5 * mg_kg}
        return row(f"{kind} {mg_kg}", kind, injection(method, areas), amounts=amounts, inputs=weighings)

    rows = [vial("blank", 0), *(vial("standard", x, DEG=x) for x in (500, 1000, 2000)), vial("sample", 700, share)]
    assert held_by(*rows, method=method) == ["internal standard"] * held
    assert [each.also for each in evaluate(method, rows).samples[-1].results if each.component == "MEG"] == [()]


def test_injections_that_disagree_give_no_mean():
    assert held_by(*standards(), sample(run(6), run(6.2))) == []
    assert held_by(*standards(), sample(run(6), run(8))) == ["replicate injections"]


def test_a_trace_after_an_overloaded_injection_may_be_carried_over():
    rows = [*standards(), sample(run(400), name="neat"), sample(run(2))]
    assert held_by(*rows, index=-2) == ["calibration range"]
    assert held_by(*rows) == ["carry over"]
    assert held_by(*standards(), sample(run(20), name="high"), sample(run(0.3))) == []
