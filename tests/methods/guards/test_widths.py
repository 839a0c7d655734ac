from dataclasses import replace

import pytest

from tests.methods.guards.batch import LEVELS, LINEAR, held_by, run, sample, standards
from tests.methods.made_up import injection, own_method, peak, row

THREE = own_method(LINEAR, times="a = 2\nb = 3\nc = 4")


def with_peak(*args, **kwargs):
    return sample(run(0, peak(120, *args, **kwargs)))


def mixture(mg_l, widths_s=(1.5, 1.5, 1.5), solvent=True, code="BB"):
    peaks = [replace(peak(s, 100 * mg_l, w), code=code) for s, w in zip((120, 180, 240), widths_s, strict=True)]
    return injection(THREE, {40: 2e5 * solvent}, extra=peaks)


def held_mixture(widths_s, mg_l=6, solvent=True, code="BB"):
    rows = [row(f"{x}", "standard", mixture(x, solvent=solvent), amounts=dict.fromkeys("abc", x)) for x in LEVELS]
    return held_by(*rows, sample(mixture(mg_l, widths_s, solvent, code)), method=THREE)


@pytest.mark.parametrize(("width_s", "held"), [(1.0, True), (1.4, False), (1.65, False), (1.9, True)])
def test_a_peak_has_the_width_that_it_has_in_the_standards(width_s, held):
    assert held_by(*standards(), with_peak(600, width_s)) == ["peak width"] * held


def test_a_peak_near_the_noise_is_not_held_for_its_width():
    assert held_by(*standards(), with_peak(100, 2.2, signal_to_noise=8)) == []


def test_widening_that_all_peaks_share_holds_only_those_that_it_fuses():
    assert held_mixture((2.1, 2.1, 2.1)) == []
    assert held_mixture((2.1, 2.1, 2.1), code="BV") == ["peak width"]
    assert held_mixture((2.1, 2.1, 1.5)) == ["peak width"]


def test_with_no_solvent_peak_the_widths_show_the_size_of_the_injection():
    assert held_mixture((1.4, 1.43, 1.5), solvent=False) == ["injection size"]
    assert held_mixture((2.1, 2.1, 2.1), solvent=False) == ["peak width"]
    assert held_mixture((1.4, 1.43, 1.5)) == []
    assert held_mixture((1.4, 1.5, 1.5), solvent=False) == []
    assert held_mixture((1.4, 1.43, 1.5), mg_l=0.5, solvent=False) == []  # the standards may be overloaded


@pytest.mark.parametrize(("asymmetry", "held"), [(1.0, True), (2.0, False)])
def test_a_peak_below_the_standards_may_be_wider_only_if_it_tails(asymmetry, held):
    small = replace(peak(120, 200, 1.85), asymmetry=asymmetry)
    rows = [row("10", "standard", run(10), amounts={"a": 10}), sample(run(0, small))]
    assert held_by(*rows, method=own_method(times="a = 2")) == ["peak width"] * held


def test_the_width_at_half_height_is_not_judged_where_a_flank_has_a_shelf():
    assert held_by(*standards(), sample(run(0, replace(peak(120, 600), width_half_s=1.2)))) == []
    assert held_by(*standards(), sample(run(0, replace(peak(120, 600), width_half_s=1.8)))) == ["peak width"]


def test_one_spoiled_sample_does_not_vouch_for_the_next():
    method = own_method('scheme = "area_percent"')
    rows = [sample(injection(method, {"a": 500}, extra=[peak(240, 500, w)])) for w in (1.5, 1.5, 2, 2)]
    assert held_by(*rows, method=method) == ["peak width"]
