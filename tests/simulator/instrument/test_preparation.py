import pytest
from pytest import approx

from methods import MethodError, Sample, load_builtin, parse_method
from simulator.instrument.preparation import prepare_vial, sequence_truths, true_amounts

MTBE, EPA = load_builtin("astm-d5441-100m"), load_builtin("epa-1671")
LOT = Sample(name="lot", inputs={"water_pct": 0.05})


def vial(id, truth=(), options=None, **fields):
    return prepare_vial(load_builtin(id, options), Sample(name="x", **fields), dict(truth)).concentrations_mg_ml


def test_the_main_component_is_the_balance():
    assert true_amounts(MTBE, LOT, {"Methanol": 0.4}) == approx({"methanol": 0.4, "methyl tert-butyl ether": 99.55})
    assert sum(prepare_vial(MTBE, LOT, {"methanol": 0.4}).concentrations_mg_ml.values()) == approx(740.5)


def test_a_row_without_truth_is_a_typical_sample():
    assert 96 < true_amounts(MTBE, LOT, {})["methyl tert-butyl ether"] < 98


def test_weighings_make_the_concentrations():
    assert vial("en-14667", {"ethanol": 3}, inputs={"sample_mass_mg": 400})["ethanol"] == approx(1.2)
    assert vial("en-14667", type="standard", amounts={"ethanol": 40}, inputs={"dilution": 5})["ethanol"] == approx(0.8)
    weighings = {"m1": 0.15, "m2": 50, "sample_mass_g": 0.5, "stock_added_g": 0.5}
    glycol = vial("astm-e2409-eg", {"DEG": 1000}, inputs=weighings)
    assert (glycol["DEG"], glycol["1,4-butanediol"], glycol["MEG"]) == approx((0.1, 0.3, 99.9))
    sludge = {"solids_pct": 25, "sample_mass_g": 5, "water_ml": 5}
    assert vial("epa-1671", {"methanol": 200}, inputs=sludge, amounts={"THF": 50})["methanol"] == approx(0.05)


def test_the_blank_glycol_is_in_its_standards():
    weighings = {"m1": 0.15, "m2": 50, "sample_mass_g": 0.5, "stock_added_g": 0.5}
    blank = vial("astm-e2409-eg", type="blank", inputs=weighings)["DEG"]
    assert blank > 0
    assert vial("astm-e2409-eg", type="standard", inputs=weighings, amounts={"DEG": 500})["DEG"] == approx(blank + 0.05)


def test_truth_overrides_what_a_row_states():
    made = vial(
        "epa-1671", {"methanol": 30, "THF": 0}, type="check", amounts={"methanol": 50, "ethanol": 50, "THF": 50}
    )
    assert made == approx({"methanol": 0.03, "ethanol": 0.05, "water": 998})


def test_a_weighing_that_was_not_written_down_was_still_made():
    assert vial("astm-e2409-eg", {"DEG": 1000})["1,4-butanediol"] == approx(0.3, rel=0.02)


def test_a_spike_holds_its_sample_and_the_addition():
    rows = [Sample(name="effluent"), Sample(name="MS", type="spike", amounts={"methanol": 50, "THF": 50})]
    assert sequence_truths(EPA, rows, [{"methanol": 7, "DMSO": 3}, {}])[1] == {"methanol": 57, "dimethyl sulfoxide": 3}


@pytest.mark.parametrize(
    ("truth", "cause"), [({"methanol": 101}, "more than"), ({"methanol": -1}, "negative"), ({"x": 1}, "no component")]
)
def test_an_impossible_truth_is_refused(truth, cause):
    with pytest.raises(MethodError, match=cause):
        prepare_vial(MTBE, LOT, truth)


def test_a_vial_is_diluted_as_its_row_says_and_holds_every_internal_standard():
    text = """
        format = 1
        id = "own"
        title = "Own"
        unit = "mg/L"
        calibration.scheme = "internal_standard"
        components = [
            { name = "toluene", internal_standard = "octane" },
            { name = "octane", role = "internal_standard", amount = 4 },
            { name = "decane", role = "internal_standard", amount = 6 },
        ]
    """
    made = prepare_vial(parse_method(text, "own"), Sample(name="x", inputs={"dilution": 10}), {"toluene": 50})
    assert made.concentrations_mg_ml == approx({"toluene": 0.005, "octane": 0.004, "decane": 0.006})
