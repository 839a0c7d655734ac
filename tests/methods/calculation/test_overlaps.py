"""What the column does not part is never a plain number, nor a plain ND."""

from dataclasses import replace

import pytest

from methods import load_builtin
from tests.methods.made_up import injection, last, own_method, peak, result_of, row

SHORT = load_builtin("astm-d5441-50m")
PRODUCT = {"isopentane": 1450, "MTBE": 158000}


def product(areas=PRODUCT, **options):
    return last(SHORT, row("lot", "sample", injection(SHORT, areas, signal_to_noise=1e5, **options), water_pct=0))


@pytest.mark.parametrize("name", ["acetone", "2,3-dimethyl-1-butene", "4-methyl-cis-2-pentene"])
def test_a_place_under_a_neighbour_is_obscured(name):
    outcome = product()
    result = result_of(outcome, name)
    assert (result.status, result.reported, result.flags) == ("not_detected", "ND (obscured)", ("obscured",))
    assert any(name in note for note in outcome.notes)
    assert outcome.reportable


def test_the_neighbour_says_so_too_and_a_clear_place_is_plain():
    outcome = product()
    assert result_of(outcome, "isopentane").flags == ("may_include_neighbour",)
    assert [result_of(outcome, name).reported for name in ("2-propanol", "methyl ethyl ketone")] == ["ND", "ND"]


def test_a_neighbour_below_the_limit_hides_nothing():
    assert result_of(product({"isopentane": 10, "MTBE": 158000}), "acetone").flags == ()


@pytest.mark.parametrize(
    ("name", "code", "flagged"),
    [("2-methylpentane", "VB", True), ("2-methylpentane", "TT", False), ("methyl ethyl ketone", "VB", False)],
)
def test_a_drop_line_on_the_tail_of_a_giant_is_unresolved(name, code, flagged):
    small = replace(peak(SHORT.component(name).retention_time_s, 300, width_s=2), code=code)
    assert ("unresolved" in result_of(product(extra=[small]), name).flags) is flagged


@pytest.mark.parametrize(("width_s", "flags"), [(None, ("unresolved_in_standards",)), (1.5, ())])
def test_a_doubt_about_the_standards_passes_to_the_sample(width_s, flags):
    method = own_method()
    standards = [row("s", "standard", injection(method, {"a": x}, width_s=width_s), amounts={"a": x}) for x in (1, 4)]
    assert result_of(last(method, *standards, row("x", "sample", injection(method, {"a": 2}))), "a").flags == flags


def test_an_unresolved_internal_standard_casts_doubt_on_every_amount():
    method = own_method('scheme = "internal_standard"', more='role = "internal_standard"')
    standard = row("s", "standard", injection(method, {"a": 1, "b": 1}), amounts={"a": 1})
    sample = row("x", "sample", injection(method, {"a": 1}, extra=[peak(240, 1, width_s=None)]))
    assert result_of(last(method, standard, sample), "a").flags == ("internal_standard_unresolved",)
