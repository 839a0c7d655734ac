import pytest
from pytest import approx

from methods import check_samples, load_builtin
from tests.methods.made_up import amounts_of, check_of, injection, last, result_of, row

METHOD = load_builtin("astm-d3545-ethyl")
AREAS = {"air": 150, "ethanol": 412, 1.26 * 186: 85, "ester": 99000}
WEIGHT_PCT = {"ethanol": 0.46331, "unidentified": 0.08534, "ethyl acetate": 99.40134}
OUTSIDE = {"water_pct": 0.04, "acidity_pct": 0.01}


def blend(method=METHOD, factors=(1.12,), **options):
    runs = [injection(method, {"alcohol": 0.5 / factor, "ester": 99.5}, **options) for factor in factors]
    return row("blend", "standard", *runs, amounts={"alcohol": 0.5})


def lot(*tables, method=METHOD, **inputs):
    return row("lot", "sample", *(injection(method, areas) for areas in tables), inputs={**OUTSIDE, **inputs})


@pytest.mark.parametrize("stretch", [0.9, 0.97, 1, 1.03, 1.1])
def test_worked_example_with_air_and_water_left_out(stretch):
    sample = row("lot", "sample", injection(METHOD, {**AREAS, "water": 60}, stretch=stretch), **OUTSIDE)
    outcome = last(METHOD, blend(), sample)
    assert amounts_of(outcome) == approx(WEIGHT_PCT, abs=6e-6)
    assert outcome.peak_names == (("air", "water", "ethanol", "ethyl acetate", None),)
    assert outcome.reportable


def test_a_factor_measured_earlier_may_be_given():
    outcome = last(METHOD, lot(AREAS, **{"response_factor:ethanol": 1.12}))
    assert amounts_of(outcome) == approx(WEIGHT_PCT, abs=6e-6)


def test_attenuation_brings_areas_to_one_basis():
    outcome = last(METHOD, blend(), lot({**AREAS, "ester": 99000 / 64}, **{"attenuation:ester": 64}))
    assert amounts_of(outcome) == approx(WEIGHT_PCT, abs=6e-6)


def test_without_a_factor_for_the_alcohol_there_is_no_number():
    (problem,) = check_samples(METHOD, [lot(AREAS).sample])
    assert "no measured response factor for ethanol" in problem.message
    assert last(METHOD, lot(AREAS)).errors == (problem.message,)


def test_an_fid_needs_measured_factors_for_all_that_has_a_name():
    areas = {"alcohol": 400, "dibutyl ether": 100, 1.33 * 486: 50, "ester": 99000}
    tcd, fid = (load_builtin("astm-d3545-n-butyl", {"detector": detector}) for detector in ("tcd", "fid"))
    assert last(tcd, blend(tcd), lot(areas, method=tcd)).reportable
    assert "dibutyl ether" in last(fid, blend(fid), lot(areas, method=fid)).errors[0]
    outcome = last(fid, blend(fid), lot(areas, method=fid, **{"response_factor:dibutyl ether": 0.7}))
    assert "assumed_factor" in result_of(outcome, "unidentified").flags


def test_a_tabled_unidentified_peak_is_not_taken_for_the_alcohol():
    method = load_builtin("astm-d3545-n-propyl")
    outcome = last(method, blend(method), lot({0.44 * 288: 100, "ester": 99000}, method=method))
    assert result_of(outcome, "n-propanol").status == "not_detected"


def pair(alcohol, other):
    return [
        {"alcohol": a / 1.12, 1.26 * 186: o, "ester": 99.95 - a - o}
        for a, o in ((0.2, 0.1), (0.2 + alcohol, 0.1 + other))
    ]


@pytest.mark.parametrize(
    ("alcohol", "other", "name", "passed"),
    [(0, 0.06, "ester", True), (0, 0.061, "ester", False), (0.02, 0, "alcohol", True), (0.021, 0, "alcohol", False)],
)
def test_duplicates(alcohol, other, name, passed):
    outcome = last(METHOD, blend(), lot(*pair(alcohol, other)))
    assert check_of(outcome, f"duplicates of the {name}").passed is passed
    assert outcome.reportable is passed
    assert result_of(outcome, "ethanol").amount == approx(0.2 + alcohol / 2)


def test_one_injection_passes_no_test_of_duplicates():
    assert check_of(last(METHOD, blend(), lot(AREAS)), "of the ester").passed is None


@pytest.mark.parametrize(("height_over_noise", "passed"), [(251, True), (249, False)])  # at 50 times 0.01 %
def test_sensitivity(height_over_noise, passed):
    outcome = last(METHOD, blend(signal_to_noise=2 * height_over_noise), lot(AREAS))
    assert check_of(outcome, "sensitivity").passed is passed


@pytest.mark.parametrize(
    ("factors", "passed"), [((1.59,), True), ((1.61,), False), ((0.59,), False), ((1, 1.1), True), ((1, 1.11), False)]
)
def test_a_blend_gone_wrong_stops_the_results(factors, passed):
    assert last(METHOD, blend(factors=factors), lot(AREAS)).reportable is passed


@pytest.mark.parametrize(
    ("ester", "limits"),
    {
        "ethyl": (0.06, 0.01, 0.09, 0.10),
        "n-propyl": (0.10, 0.05, 0.46, 0.20),
        "isopropyl": (0.05, 0.01, 0.24, 0.03),
        "n-butyl": (0.10, 0.01, 0.20, 0.04),
        "isobutyl": (0.14, 0.05, 0.71, 0.06),
        "2-ethoxyethyl": (0.04, 0.02, 0.47, 0.05),
    }.items(),
)
def test_precision(ester, limits):
    method = load_builtin(f"astm-d3545-{ester}")
    stated = [
        limit(*at)
        for limit in (method.repeatability, method.reproducibility)
        for at in (("ester", 99), ("alcohol", 0.5))
    ]
    assert tuple(stated) == limits
