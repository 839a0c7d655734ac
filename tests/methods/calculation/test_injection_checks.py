"""A failed injection is never a reportable ND, nor a reportable 100 %."""

from dataclasses import replace

import pytest

from methods import evaluate, load_builtin
from tests.methods.made_up import check_of, failed, injection, last, own_method, result_of, row

DETERGENT = load_builtin("en-14667")
SOLVENT = 4e7


def detergent(areas, solvent=SOLVENT):
    standards = [
        row(
            "s", "standard", injection(DETERGENT, {"ethanol": 5e3 * mg, "butan-1-ol": solvent}), amounts={"ethanol": mg}
        )
        for mg in (4, 8, 20, 40)
    ]
    return last(DETERGENT, *standards, row("x", "sample", injection(DETERGENT, areas), sample_mass_mg=400))


@pytest.mark.parametrize("areas", [{}, {400.0: 50}, {"ethanol": 300, "butan-1-ol": SOLVENT / 200}])
def test_no_solvent_is_an_error(areas):
    outcome = detergent(areas)
    assert "next to no butan-1-ol" in outcome.errors[0]
    assert not outcome.results


def test_solvent_alone_is_a_clean_sample():
    assert detergent({"butan-1-ol": SOLVENT}).reportable


def test_traces_that_leave_the_solvent_out_need_an_analyte():
    assert detergent({"ethanol": 6e4}, solvent=0).reportable
    assert not detergent({400.0: 50}, solvent=0).reportable


@pytest.mark.parametrize(("share", "flagged"), [(0.79, True), (0.81, False), (1.24, False), (1.26, True)])
def test_an_injection_of_another_size_is_flagged(share, flagged):
    result = result_of(detergent({"ethanol": 6e4 * share, "butan-1-ol": SOLVENT * share}), "ethanol")
    assert ("injection_size" in result.flags) is flagged


def test_where_a_clean_sample_has_no_peak_it_takes_two_injections_and_a_live_detector():
    method = own_method()
    standard = row("s", "standard", injection(method, {"a": 1}), amounts={"a": 1})
    empty = injection(method, {})
    flat = replace(empty, integration=replace(empty.integration, flags=("flat",)))
    once, twice, dead = (
        last(method, standard, row("x", "sample", *each)) for each in ([empty], [empty] * 2, [flat] * 2)
    )
    assert [once.reportable, twice.reportable, dead.reportable] == [False, True, False]
    assert "inject twice" in check_of(once, "signal whole").detail


@pytest.mark.parametrize(("signal_to_noise", "reportable"), [(4900, False), (5100, True)])
def test_a_trace_of_carry_over_is_no_pure_product(signal_to_noise, reportable):
    method = load_builtin("astm-d5441-100m")
    outcome = last(
        method, row("x", "sample", injection(method, {"MTBE": 30}, signal_to_noise=signal_to_noise), water_pct=0)
    )
    assert (outcome.reportable, failed(outcome)) == (reportable, [] if reportable else ["signal whole and in range"])


def test_a_failed_injection_of_the_blank_glycol_is_no_point_of_the_line():
    method = load_builtin("astm-e2409-eg", {"technique": "external"})
    standards = [
        row("s", "standard", injection(method, {"MEG": 1e7, "DEG": 6 * (added + 50)}), amounts={"DEG": added})
        for added in (200, 500, 1000)
    ]
    sample = row("x", "sample", injection(method, {"MEG": 1e7, "DEG": 6 * 400}))
    blank, *_, outcome = evaluate(method, [row("b", "blank", injection(method, {})), *standards, sample]).samples
    assert "shows no MEG" in blank.errors[0]
    assert result_of(outcome, "DEG").amount == pytest.approx(400)
