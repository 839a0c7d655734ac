from dataclasses import replace
from datetime import UTC, datetime

import pytest

from integration import Settings
from methods import MeasuredSample, evaluate
from methods.results import deviations_in
from methods.samples import Acceptance
from tests.methods.guards.batch import LINEAR, METHOD, doubts, held_by, run, sample, standards
from tests.methods.made_up import last, own_method, row


@pytest.mark.parametrize(
    ("held", "mg_l", "is_held"),
    [
        ((1, 10, 5, 20), 3, True),  # two vials swapped
        ((1, 5, 10, 17), 15, True),  # one made wrong, or a detector that flattens
        ((1.15, 5, 10, 20), 12, False),  # one made wrong, too far away to matter
        ((1.03, 4.8, 10.3, 19.7), 7, False),  # ordinary scatter
        ((10.1, 10.5, 11, 12), 11, True),  # the stock hardly shows above a background
    ],
)
def test_the_standards_must_agree_where_the_sample_is_read(held, mg_l, is_held):
    assert held_by(*standards(held), sample(run(mg_l))) == ["calibration curve"] * is_held


def test_a_fit_without_weights_holds_the_low_samples_that_it_misreads():
    levels = {1: 1, 10: 10, 100: 104, 1000: 970}
    rows = [row(f"{x}", "standard", run(y, solvent=1e7), amounts={"a": x}) for x, y in levels.items()]
    low, high = (sample(run(mg_l, solvent=1e7)) for mg_l in (5, 500))
    assert (held_by(*rows, low), held_by(*rows, high)) == (["calibration curve"], [])
    assert held_by(*rows, low, method=own_method(f'{LINEAR}\nweights = "1/x^2"', times="a = 2")) == []


@pytest.mark.parametrize(("found", "held"), [((5, 10, 15), False), ((5, 5.01, 5.02), True)])
def test_additions_must_raise_the_response(found, held):
    method = own_method('scheme = "standard_addition"\nmodel = "linear"', times="a = 2")
    added = [row(f"+{x}", "addition", run(y), amounts={"a": x}) for x, y in zip((5, 10), found[1:], strict=True)]
    assert held_by(sample(run(found[0])), *added, method=method, index=0) == ["calibration curve"] * held


def short_standard(size):
    """Read through the origin, with the standard of 10 injected short."""
    method = own_method(times="a = 2")
    rows = [row("std 10", "standard", run(10, size=size), amounts={"a": 10})]
    return method, [*rows, *(row(f"again {n}", "standard", run(10 + n / 100), amounts={"a": 10}) for n in range(3))]


def test_a_doubt_about_a_standard_is_shown_on_each_sample_and_holds_those_that_it_moves():
    for size, guards in ((0.9, []), (0.6, ["calibration curve", "standards"])):
        method, rows = short_standard(size)
        outcome = last(method, *rows, sample(run(9)))
        assert list(doubts(outcome)) == guards
        assert deviations_in(outcome.notes)[0].startswith('The standard "std 10" failed the guard injection size.')
    outcome = last(method, *rows, sample(run(9)), excluded=[(0, 0, "a")])
    assert (outcome.reportable, deviations_in(outcome.notes)) == (True, [])


def test_a_standard_integrated_by_hand_is_disclosed_on_the_curve_and_on_each_sample():
    rows = standards()
    (measurement,) = rows[1].measurements
    settings = Settings.model_validate({"edits": [{"kind": "split", "at_s": 125}]})
    edited = replace(measurement, integration=replace(measurement.integration, settings=settings))
    (stored,) = evaluate(METHOD, [rows[0], replace(rows[1], measurements=(edited,)), *rows[2:]]).calibrations
    outcome = last(METHOD, sample(run(6)), calibration=stored)
    assert outcome.reportable
    assert "manual_in_standards" in set(stored.curves[0].flags) & set(outcome.results[0].flags)
    assert deviations_in(outcome.notes) == ['In the standard "std 5", an injection was integrated by hand (split).']


def control(found, kind="qc"):
    return row("control", kind, run(found), amounts={"a": 10})


@pytest.mark.parametrize("kind", ["qc", "check"])
@pytest.mark.parametrize(("before", "after", "held"), [(10.5, 9.4, False), (12, 10, True), (10, 4, True)])
def test_a_sample_lies_between_controls_that_read_right(kind, before, after, held):
    rows = [*standards(), control(before, kind), sample(run(6)), control(after, kind)]
    assert held_by(*rows, index=-2) == ["controls"] * held


def test_only_the_nearest_controls_count():
    rows = [
        *standards(),
        control(5),
        sample(run(6)),
        control(10),
        sample(run(7)),
        control(10),
        sample(run(8)),
        control(5),
    ]
    assert [held_by(*rows, index=index) for index in (5, 7, 9)] == [["controls"], [], ["controls"]]


def test_a_sample_waits_for_a_planned_closing_control_but_not_for_a_skipped_one():
    rows = [*standards(), sample(run(6))]
    waiting = evaluate(METHOD, [*rows, MeasuredSample(control(10).sample, (), False)]).samples[-2]
    assert (waiting.provisional, waiting.reportable, waiting.depends_on) == (True, False, (0, 1, 2, 3, 5))
    assert evaluate(METHOD, [*rows, MeasuredSample(control(10).sample, (), True)]).samples[-2].reportable


@pytest.mark.parametrize(("in_blank", "mg_l", "held"), [(2, 8, True), (0.2, 8, False), (0.2, 0, False), (8, 0, True)])
def test_a_blank_holds_the_samples_that_it_could_spoil(in_blank, mg_l, held):
    blank, lot = row("blank", "blank", run(in_blank)), sample(run(mg_l))
    assert held_by(*standards(), blank, lot) == ["blanks"] * held
    assert held_by(*standards(), lot, blank, index=-2) == ["blanks"] * held


def test_a_blank_is_harmless_if_it_is_subtracted_or_in_the_standards_too():
    blank, lot = row("blank", "blank", run(2)), sample(run(8))
    assert held_by(*standards((3, 7, 12, 22)), blank, lot) == []
    subtracting = own_method(f'{LINEAR}\nsample_blank = "subtract"', times="a = 2")
    assert held_by(*standards(), blank, lot, method=subtracting) == []


def test_an_acceptance_holds_for_what_the_reviewer_saw_and_no_more():
    short = sample(run(6, size=0.8))
    seen = last(METHOD, *standards(), short)
    acceptance = Acceptance(
        guard="injection size",
        finding=doubts(seen)["injection size"].detail,
        reported={"a": seen.results[0].reported},
        by="bob",
        at=datetime(2025, 3, 3, tzinfo=UTC),
        reason="the sample is half water",
    )
    outcome = last(METHOD, *standards(), replace(short, accepted=(acceptance,)))
    assert outcome.reportable
    assert [check.detail.split(". ")[-1] for check in outcome.checks if check.accepted] == [
        "Accepted by bob, 2025-03-03: the sample is half water"
    ]
    for changed in (run(7, size=0.8), run(6 * 0.8 / 0.7, size=0.7)):
        assert held_by(*standards(), replace(sample(changed), accepted=(acceptance,))) == ["injection size"]


def test_bad_low_standards_do_not_hold_a_sample_that_the_many_good_ones_give_alike():
    levels = {1: 1.5, 2: 1.6, 20: 20, 50: 51, 100: 99, 200: 202, 400: 398}
    rows = [row(f"{x}", "standard", run(y, solvent=1e7), amounts={"a": x}) for x, y in levels.items()]
    assert held_by(*rows, sample(run(150, solvent=1e7))) == []
    assert held_by(*rows, sample(run(1.5, solvent=1e7))) == ["calibration curve"]


@pytest.mark.parametrize(("top", "held"), [(19, False), (14, True)])
def test_two_levels_must_agree_with_the_origin(top, held):
    rows = [row(f"{x}", "standard", run(y), amounts={"a": x}) for x, y in ((5, 5), (20, top))]
    assert held_by(*rows, sample(run(12))) == ["calibration curve"] * held


def test_a_response_above_the_top_of_a_parabola_is_held():
    method = own_method('scheme = "external_standard"\nmodel = "quadratic"', times="a = 2")
    assert held_by(*standards((1, 4.7, 8.8, 15)), sample(run(25)), method=method) == ["calibration range"]


@pytest.mark.parametrize(("in_vials", "mg_l"), [((0, 1, 5, 10), 8), ((0.02, 4.2, 12, 17), 11)])
def test_an_outlier_is_overruled_only_by_three_points_that_agree(in_vials, mg_l):
    assert held_by(*standards(in_vials), sample(run(mg_l))) == ["calibration curve"]
