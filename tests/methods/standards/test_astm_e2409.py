from dataclasses import replace

import pytest
from pytest import approx

from methods import check_samples, evaluate, load_builtin
from tests.methods.made_up import check_of, injection, last, result_of, row

EG, PG = load_builtin("astm-e2409-eg"), load_builtin("astm-e2409-pg")
EXTERNAL = load_builtin("astm-e2409-eg", {"technique": "external"})
STANDARDS = [
    (503.0, 0.5012, 0.5005, 3190, 30050),
    (1004.0, 0.4987, 0.5033, 5960, 30310),
    (2011.0, 0.5040, 0.4992, 11650, 29880),
]


def vial(name, kind, glycol, mass, added, area, marker, *, copies=2, amounts=None, signal_to_noise=1e4, **inputs):
    run = injection(EG, {"MEG": 5e6, glycol: area, "BDO": marker}, signal_to_noise=signal_to_noise)
    weighings = {"m1": 0.1512, "m2": 50.0340, "sample_mass_g": mass, "stock_added_g": added}
    return row(name, kind, *[run] * copies, amounts=amounts, inputs=weighings | inputs)


def calibration(glycol="DEG", standards=STANDARDS, **options):
    rows = [vial(f"{c}", "standard", glycol, *figures, amounts={glycol: c}, **options) for c, *figures in standards]
    return [vial("blank", "blank", glycol, 0.5008, 0.5021, 410, 30200), *rows]


def lot(glycol="DEG", area=2480, mass=0.5026, marker=30120, kind="sample", **inputs):
    return vial("lot", kind, glycol, mass, 0.5017, area, marker, copies=1, **inputs)


@pytest.mark.parametrize(("glycol", "text"), [("DEG", "446"), ("TEG", "450")])
def test_worked_internal_standard_for_ethylene_glycols(glycol, text):
    evaluation = evaluate(EG, [*calibration(glycol), lot(glycol, water_pct=0.032)])
    (curve,), outcome = evaluation.calibrations[0].curves, evaluation.samples[-1]
    assert curve.factors == approx([1.80146, 1.79745, 1.78616], abs=6e-6)
    assert curve.factor == approx(1.79502, abs=6e-6)
    result, purity = result_of(outcome, glycol), result_of(outcome, "MEG")
    assert (result.amount, result.reported, result.status) == (approx(445.836, abs=6e-4), text, "ok")
    assert (purity.amount, purity.reported, purity.unit) == (approx(99.92342, abs=6e-6), "99.92", "% (m/m)")
    assert outcome.reportable


@pytest.mark.parametrize(("matrix", "to_the_unit"), [("MEG", ["DEG"]), ("DEG", ["MEG"]), ("TEG", []), ("TeEG", [])])
def test_rounding_depends_on_impurity_and_matrix(matrix, to_the_unit):
    method = load_builtin("astm-e2409-eg", {"matrix": matrix})
    decimals = {c.name: (c.rounding or method.reporting.rounding).decimals for c in method.analytes}
    assert decimals == {name: 0 if name in to_the_unit else -1 for name in decimals}
    assert method.main.name == matrix


def test_no_purity_without_the_water_or_with_an_uncalibrated_glycol():
    assert result_of(last(EG, *calibration(), lot()), "MEG").status == "not_quantified"
    outcome = last(EG, *calibration(), lot("TEG", water_pct=0.03))
    assert [result_of(outcome, name).status for name in ("TEG", "MEG")] == ["not_quantified"] * 2
    assert any("TEG has no amount" in note for note in outcome.notes)


def test_the_blank_cannot_be_left_out():
    rows = [*calibration()[1:], lot()]
    assert "blank" in check_samples(EG, [each.sample for each in rows])[0].message
    assert "blank" in last(EG, *rows).errors[0]


@pytest.mark.parametrize(("c1", "passed"), [(2011 * 1.083, True), (2011 * 1.088, False)])  # 4.8 % and 5.2 % off
def test_factors_within_5_percent(c1, passed):
    outcome = last(EG, *calibration(standards=[*STANDARDS[:2], (c1, *STANDARDS[2][1:])]), lot())
    assert check_of(outcome, "within 5 %").passed is passed
    assert outcome.reportable is passed


def test_three_levels_each_injected_twice():
    assert check_of(last(EG, *calibration(standards=STANDARDS[:2]), lot()), "levels").passed is False
    assert check_of(last(EG, *calibration(copies=1), lot()), "twice").passed is None
    assert check_of(last(EG, *calibration(), lot()), "twice").passed is True


@pytest.mark.parametrize(("ratio", "passed"), [(2.01, True), (1.99, False)])
def test_sensitivity(ratio, passed):
    found = result_of(evaluate(EG, calibration()).samples[3], "DEG").amount
    assert check_of(last(EG, *calibration(signal_to_noise=2 * ratio * found / 5)), "sensitivity").passed is passed


@pytest.mark.parametrize(("marker", "passed"), [(15200, True), (14900, False), (60000, True), (60400, False)])
def test_internal_standard_area(marker, passed):
    assert check_of(last(EG, *calibration(), lot(marker=marker)), "internal standard area").passed is passed


@pytest.mark.parametrize(
    ("mg_kg", "mass", "status"),
    [
        (4.4, 0.5, "below_reporting_limit"), (5, 0.5, "ok"), (3000, 0.5, "ok"), (3001, 0.5, "outside_scope"),
        (4000, 0.25, "ok"), (5100, 0.19, "outside_scope"),
    ],
)  # fmt: skip
def test_scope_and_equation_8(mg_kg, mass, status):
    area = 2480 * mg_kg / 445.836 * mass / 0.5026
    result = result_of(last(EG, *calibration(), lot(area=area, mass=mass)), "DEG")
    assert result.status == status
    if mg_kg == 4000:
        assert result.also[-1].amount == approx(0.25, abs=1e-5)


def test_a_wrong_matrix_is_an_error():
    assert "should be the largest" in last(EG, *calibration(), lot(area=9e6)).errors[0]


def external_standards(areas=(1480, 3290, 6260)):
    weighings = zip((0.0101, 0.0253, 0.0498), (50.0, 50.1, 49.9), areas, strict=True)
    return [
        row(
            f"{g}",
            "standard",
            injection(EXTERNAL, {"MEG": 5e6, "DEG": area}),
            inputs={"weighed_g:DEG": g},
            blank_mass_g=blank,
        )
        for g, blank, area in weighings
    ]


def neat(area=2500, kind="sample", **inputs):
    return row("lot", kind, injection(EXTERNAL, {"MEG": 5e6, "DEG": area}), **inputs)


def test_worked_external_standard():
    evaluation = evaluate(EXTERNAL, [*external_standards(), neat()])
    (curve,) = evaluation.calibrations[0].curves
    assert [point.x - 43.4227 for point in curve.points] == approx([201.959, 504.735, 997.001], abs=6e-4)
    assert curve.factor == approx(0.166205, abs=6e-7)
    assert result_of(evaluation.samples[-1], "DEG").amount == approx(415.512, abs=6e-4)


def test_the_blank_is_a_point_of_the_line_but_gives_no_factor():
    rows = [
        row(f"{c}", "standard", injection(EXTERNAL, {"DEG": 6 * (c + 50)}), amounts={"DEG": c})
        for c in (200, 500, 1000)
    ]
    (curve,) = evaluate(EXTERNAL, [neat(300, "blank"), *rows]).calibrations[0].curves
    assert curve.factors == approx([1 / 6] * 3)
    (pulled,) = evaluate(EXTERNAL, [neat(400, "blank"), *rows]).calibrations[0].curves
    assert pulled.low > curve.low == approx(250)


def test_external_factors_within_5_percent_and_dilution():
    assert check_of(last(EXTERNAL, *external_standards((1480, 3690, 6260)), neat()), "within 5 %").passed is False
    result = result_of(last(EXTERNAL, *external_standards(), neat(dilution=10)), "DEG")
    assert (result.amount, result.status) == (approx(4155.12, abs=0.01), "ok")


def solution(*areas):
    runs = [injection(PG, {"DPG": area, "octane": 52000}) for area in areas]
    return row("solution", "standard", *runs, amounts={"DPG": 0.5031}, octane_mass_g=0.5008)


def propylene_lot(method, areas):
    run = injection(method, {"MPG": 9e5, "octane": 2950, **areas})
    return row("lot", "sample", run, octane_mass_g=0.0703, solution_mass_g=51.8420, water_pct=0.05)


def test_worked_internal_standard_for_propylene_glycols_with_isomers_summed():
    first, second, third = PG.component("DPG").retention_times_s
    isomers = {first: 900, second: 500, (second + third) / 2: 30, third: 400}
    evaluation = evaluate(PG, [solution(20900, 20900), propylene_lot(PG, isomers)])
    assert evaluation.calibrations[0].curves[0].factor == approx(2.49946, abs=6e-6)
    result = result_of(evaluation.samples[-1], "DPG")
    assert (result.amount, result.reported) == (approx(0.21026, abs=6e-6), "0.21")
    assert result_of(evaluation.samples[-1], "MPG").amount == approx(100 - 0.21026 - 0.05, abs=6e-6)


@pytest.mark.parametrize(("second", "passed"), [(20600, True), (20620, False)])
def test_duplicate_areas_within_3_percent(second, passed):
    assert last(PG, solution(20000, second), propylene_lot(PG, {"DPG": 1830})).reportable is passed


def test_theoretical_factors_have_none_for_tepg():
    method = load_builtin("astm-e2409-pg", {"technique": "theoretical"})
    outcome = last(method, propylene_lot(method, {"DPG": 1830, "TPG": 1000, "TePG": 500}))
    octane_pct = 100 * 0.0703 / 51.8420
    assert result_of(outcome, "DPG").amount == approx(2.512 * 1830 / 2950 * octane_pct)
    assert result_of(outcome, "TPG").amount == approx(2.244 * 1000 / 2950 * octane_pct)
    assert result_of(outcome, "TePG").status == "not_quantified"


def test_table_4_holds_for_its_materials():
    teg = load_builtin("astm-e2409-eg", {"matrix": "TEG"})
    assert (EG.repeatability("DEG", 375), EG.reproducibility("DEG", 375)) == (20.6, 95.3)
    assert teg.repeatability("TTEG", 1020) == 269.8
    assert EG.repeatability("DEG", 3000) is None
    assert PG.repeatability("DPG", 0.2) is None


@pytest.mark.parametrize(("earlier", "area", "passed"), [(20, 2530, True), (20, 2535, False), (19, 2535, None)])
def test_the_qc_sample_is_charted(earlier, area, passed):
    # Areas that alternate by 20 give sigma = 20 / 1.128, so the upper limit is 2480 + 53.2.
    two = [last(EG, *calibration(), lot(area=each, kind="qc")) for each in (2490, 2470)]
    samples = evaluate(EG, [*calibration(), lot(area=area, kind="qc"), lot()], history=(two * 10)[:earlier]).samples
    assert check_of(samples[-2], "in control").passed is passed
    assert samples[-1].reportable is (passed is not False)


@pytest.mark.parametrize(("share", "passed"), [(1.104, True), (1.107, False)])  # 4.9 % and 5.1 % from their mean
@pytest.mark.parametrize("method", [EG, EXTERNAL], ids=["internal", "external"])
def test_the_two_injections_of_a_standard_agree(method, share, passed):
    blank, first, *others = calibration() if method is EG else [neat(260, "blank"), *external_standards()]
    marker = {"BDO": 30050} if method is EG else {}
    runs = tuple(injection(method, {"MEG": 5e6, "DEG": 3190 * each, **marker}) for each in (1, share))
    outcome = evaluate(method, [blank, replace(first, measurements=runs), *others]).samples[1]
    assert check_of(outcome, "twice").passed is passed


@pytest.mark.parametrize(("ratio", "passed"), [(2.01, True), (1.99, False)])
def test_sensitivity_for_propylene_glycols(ratio, passed):
    run = injection(PG, {"DPG": 20900, "octane": 52000}, signal_to_noise=2 * ratio * 125)  # 0.5 g in 40 g is 1.25 %
    standard = row("solution", "standard", run, amounts={"DPG": 0.5}, octane_mass_g=0.5, solution_mass_g=40)
    assert check_of(last(PG, standard, propylene_lot(PG, {"DPG": 1830})), "sensitivity").passed is passed


def test_a_weighing_in_the_wrong_column_is_refused():
    swapped = row("lot", "sample", octane_mass_g=51.842, solution_mass_g=0.0703).sample
    (problem,) = check_samples(load_builtin("astm-e2409-pg", {"technique": "theoretical"}), [swapped])
    assert "octane_mass_g is 51.842, but must be at most 5" in problem.message
