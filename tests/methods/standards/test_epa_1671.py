from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from methods import MeasuredSample, evaluate, load_builtin
from tests.methods.made_up import check_of, failed, injection, last, result_of, row

METHOD = load_builtin("epa-1671")
START = datetime(2025, 3, 20, 8, tzinfo=UTC)
WORKED = [(2, 1310, 40100), (10, 6420, 39800), (25, 16300, 40400), (50, 32100, 39900), (100, 65500, 40250)]


def run(name, kind, found=None, *, added=None, hour=0.0, thf=40000, method=METHOD, inputs=None, **options):
    """`found` is in mg/L, at a response factor of 1."""
    marker = {"THF": thf} if method.internal_standard else {}
    areas = {key: 800 * mg_l for key, mg_l in (found or {}).items()} | marker
    measurement = injection(method, areas, at=START + timedelta(hours=hour), **options)
    return row(name, kind, measurement, amounts={**(added or {}), **dict.fromkeys(marker, 50)}, inputs=inputs)


def methanol(name, kind, found, added=50, **options):
    return run(name, kind, {"methanol": found}, added={"methanol": added} if added else None, **options)


def standards(levels=(2, 10, 25, 50, 100), shares=None, **options):
    shares = shares or [1] * len(levels)
    return [methanol(f"{c}", "standard", c * share, c, **options) for c, share in zip(levels, shares, strict=True)]


def batch(method=METHOD, **changes):
    """The outcome of the sample in a sound batch, with some of its parts replaced."""
    parts = {
        "standards": standards(method=method),
        "ipr": [methanol(f"IPR {number}", "ipr", 50, method=method) for number in range(4)],
        "check": [methanol("check", "check", 50, method=method)],
        "blank": [run("blank", "blank", method=method)],
        "sample": [
            methanol("effluent", "sample", 20, None, method=method, inputs={"collected_at": "2025-03-18T08:00Z"})
        ],
        "spike": [methanol("MS", "spike", 70, method=method)],
        "duplicate": [methanol("MSD", "spike_duplicate", 70, method=method)],
    } | changes
    outcomes = evaluate(method, [each for part in parts.values() for each in part]).samples
    return next(outcome for outcome in outcomes if outcome.type == "sample")


def assert_decides(outcome, name, passed):
    assert check_of(outcome, name).passed is passed
    assert failed(outcome) == ([] if passed else [check_of(outcome, name).name])
    assert outcome.reportable is passed
    assert result_of(outcome, "methanol").amount is not None


def worked(method, **inputs):
    rows = [run(f"{c}", "standard", {"methanol": a / 800}, added={"methanol": c}, thf=thf) for c, a, thf in WORKED]
    return evaluate(method, [*rows, run("sample", "sample", {"methanol": 21400 / 800}, thf=40050, inputs=inputs)])


def test_worked_water():
    evaluation = worked(METHOD, solids_pct=0.99)
    (curve,), result = evaluation.calibrations[0].curves, result_of(evaluation.samples[-1], "methanol")
    assert (curve.factor, curve.rsd_pct) == (approx(0.809669, abs=6e-7), approx(0.646, abs=6e-4))
    assert (result.amount, result.reported, result.unit) == (approx(32.9969, abs=6e-5), "33.0", "mg/L")


@pytest.mark.parametrize(("basis", "amount"), [("dry", 128.894), ("wet", 32.2236), ("printed", 805.589)])
@pytest.mark.parametrize("solids", [{"solids_pct": 25}, {"wet_mass_g": 8, "dry_mass_g": 2}])
def test_worked_solid_keeps_all_three_bases(basis, amount, solids):
    outcome = worked(load_builtin("epa-1671", {"basis": basis}), sample_mass_g=5.12, water_ml=5.0, **solids).samples[-1]
    result = result_of(outcome, "methanol")
    assert (result.amount, result.unit) == (approx(amount, abs=6e-4), "mg/kg")
    assert {each.label: each.reported for each in result.also} == {
        "wet weight": "32.2", "dry weight": "129", "12.2 as printed": "806",
    }  # fmt: skip
    assert any("12.2" in note for note in outcome.notes)


def test_one_percent_of_solids_is_a_solid_and_a_weighed_sample_must_state_its_solids():
    errors = worked(METHOD, solids_pct=1).samples[-1].errors
    assert "water_ml is missing" in errors[0] and "sample_mass_g is missing" in errors[1]
    assert "solids_pct is missing" in worked(METHOD, sample_mass_g=5, water_ml=5).samples[-1].errors[0]


@pytest.mark.parametrize("technique", ["internal", "external"])
def test_a_sound_batch_passes_everything(technique):
    outcome = batch(load_builtin("epa-1671", {"technique": technique}))
    assert {check.passed for check in outcome.checks} == {True}
    assert (outcome.reportable, outcome.provisional) == (True, False)
    assert result_of(outcome, "methanol").amount == approx(20)


@pytest.mark.parametrize(
    ("part", "name"),
    [("check", "calibration verification"), ("blank", "blank"), ("spike", "recovery"), ("duplicate", "RPD")],
)
def test_a_batch_that_lacks_its_qc_is_not_reportable(part, name):
    outcome = batch(**{part: []})
    assert check_of(outcome, "matrix spike recovery" if name == "recovery" else name).passed is None
    assert (outcome.reportable, outcome.provisional) == (False, False)


def test_a_sample_is_provisional_until_its_spikes_are_in():
    outcome = batch(duplicate=[MeasuredSample(methanol("MSD", "spike_duplicate", 70).sample, (), False)])
    assert (outcome.reportable, outcome.provisional, failed(outcome)) == (False, True, [])


def test_a_skipped_spike_may_be_made_up_for():
    skipped = MeasuredSample(methanol("MS", "spike", 70).sample)
    assert batch(spike=[skipped, methanol("MS again", "spike", 70)]).reportable


def test_five_levels_with_one_at_the_ml():
    assert_decides(batch(standards=standards((2, 10, 50, 100))), "calibration levels", False)
    assert_decides(batch(standards=standards((2.01, 10, 25, 50, 100))), "lowest standard", False)


@pytest.mark.parametrize(("spread", "mean_factor"), [(0.099, True), (0.1, False)])
def test_the_mean_factor_holds_only_under_10_percent_rsd(spread, mean_factor):
    shares = [1 + spread, 1 + spread, 1, 1 - spread, 1 - spread]  # their standard deviation is `spread`
    (curve,) = evaluate(METHOD, standards(shares=shares)).calibrations[0].curves
    assert (curve.model == "mean_factor") is mean_factor


@pytest.mark.parametrize(
    ("response", "model"), [(lambda c: c + 1.5, "linear"), (lambda c: c - 0.003 * c * c, "quadratic")]
)
def test_the_curve_that_takes_over_gives_the_true_amount(response, model):
    rows = [methanol(f"{c}", "standard", response(c), c) for c in (2, 10, 25, 50, 100)]
    evaluation = evaluate(METHOD, [*rows, methanol("sample", "sample", response(40), None)])
    assert evaluation.calibrations[0].curves[0].model == model
    assert result_of(evaluation.samples[-1], "methanol").amount == approx(40)


def test_a_spoilt_standard_fails_the_calibration():
    assert "calibration fit" in failed(batch(standards=standards(shares=[1, 1, 1.6, 1, 1])))


@pytest.mark.parametrize(("ratio", "passed"), [(451, True), (449, False)])  # the top standard is 150 thirds of the ML
def test_sensitivity(ratio, passed):
    assert_decides(batch(standards=standards(signal_to_noise=ratio)), "sensitivity", passed)


@pytest.mark.parametrize(("when", "passed"), [("2025-03-19T08:01Z", True), ("2025-03-19T07:59Z", False)])
def test_standards_are_prepared_daily(when, passed):
    assert_decides(batch(standards=standards(inputs={"prepared_at": when})), "daily", passed)


def ipr(*recoveries):
    return [methanol(f"IPR {number}", "ipr", pct / 2) for number, pct in enumerate(recoveries)]


@pytest.mark.parametrize(
    ("recoveries", "passed"),
    [
        ([70] * 4, True), ([69.9] * 4, False), ([130] * 4, True), ([130.1] * 4, False),
        ([82, 82, 118, 118], True), ([81.7, 81.7, 118.3, 118.3], False),  # s of 20.8 and 21.1
        ([60] * 4 + [100] * 4, True), ([60] * 8, False), ([100] * 4 + [60] * 4, True), ([60] * 8 + [100] * 4, True),
    ],
)  # fmt: skip
def test_initial_precision_and_recovery(recoveries, passed):
    assert_decides(batch(ipr=ipr(*recoveries)), "initial precision", passed)


def test_initial_precision_is_not_asked_of_every_batch():
    for rows in ([], ipr(100, 100, 100)):
        outcome = batch(ipr=rows)
        assert (check_of(outcome, "initial precision").passed, outcome.reportable) == (None, True)


@pytest.mark.parametrize(("pct", "passed"), [(69.9, False), (70, True), (130, True), (130.1, False)])
def test_verification_and_spike_recovery(pct, passed):
    assert_decides(batch(check=[methanol("check", "check", pct / 2)]), "calibration verification", passed)
    spikes = {"spike": [methanol("MS", "spike", 20 + pct / 2)], "duplicate": [methanol("MSD", "spike_duplicate", 70)]}
    assert_decides(batch(**spikes), "spike recovery", passed)


def test_verification_must_cover_what_is_calibrated():
    both = [
        run(f"{c}", "standard", *[{"methanol": c, "ethanol": c}], added={"methanol": c, "ethanol": c})
        for c in (2, 10, 25, 50, 100)
    ]
    outcome = batch(standards=both)
    assert (check_of(outcome, "calibration verification").passed, outcome.reportable) == (None, False)


@pytest.mark.parametrize(("second", "passed"), [(80.4, True), (80.5, False)])  # 80.5 and 59.5 differ by 30 %
def test_rpd_is_under_30(second, passed):
    outcome = batch(spike=[methanol("MS", "spike", 59.5)], duplicate=[methanol("MSD", "spike_duplicate", second)])
    assert_decides(outcome, "RPD", passed)


@pytest.mark.parametrize("technique", ["internal", "external"])
@pytest.mark.parametrize(
    ("found", "passed"),
    [
        ({"methanol": 2}, True),
        ({"methanol": 2.01}, False),
        ({800.0: 20}, True),
        ({800.0: 20.1}, False),
        ({"ethanol": 2.1}, False),
    ],
)
def test_blank(found, passed, technique):
    method = load_builtin("epa-1671", {"technique": technique})
    assert_decides(batch(method, blank=[run("blank", "blank", found, method=method)]), "blank", passed)


def test_a_dirty_blank_halts_and_a_clean_one_after_it_clears():
    dirty = run("dirty", "blank", {"methanol": 9})
    check = check_of(last(METHOD, *standards(), methanol("check", "check", 50), dirty), "blank")
    assert (check.passed, check.on_failure) == (False, "halt")
    assert batch(blank=[dirty, run("clean", "blank")]).reportable


def test_a_blank_that_was_cut_short_vouches_for_nothing():
    outcome = batch(blank=[run("blank", "blank", flags=("partial",))])
    assert (check_of(outcome, "blank").passed, outcome.reportable) == (None, False)


def test_the_blank_comes_right_after_the_verification():
    outcome = batch(check=[run("early", "blank"), methanol("check", "check", 50)], blank=[])
    assert_decides(outcome, "right after", False)


def effluent(found=20, **options):
    return [methanol("effluent", "sample", found, None, **options)]


@pytest.mark.parametrize(("hour", "passed"), [(12, True), (12.01, False)])
def test_twelve_hour_shift(hour, passed):
    assert check_of(batch(sample=effluent(hour=hour)), "12-hour").passed is passed


@pytest.mark.parametrize(
    ("when", "passed"), [("2025-03-06T08:00Z", True), ("2025-03-06T07:59Z", False), ("2025-04-01", False)]
)
def test_holding_time(when, passed):
    assert_decides(batch(sample=effluent(inputs={"collected_at": when})), "holding", passed)


def test_times_that_are_unknown_pass_nothing_and_the_report_says_so():
    (sample,) = effluent()
    outcome = batch(sample=[replace(sample, measurements=(replace(sample.measurements[0], injected_at=None),))])
    assert [check_of(outcome, name).passed for name in ("holding", "12-hour")] == [None, None]
    assert any("holding time" in note for note in outcome.notes)


@pytest.mark.parametrize(("time_s", "passed"), [(385.9, False), (386.1, True), (445.9, True), (446.1, False)])
def test_thf_window(time_s, passed):
    assert_decides(batch(sample=effluent(stretch=time_s / 416)), "THF retention", passed)


@pytest.mark.parametrize(("off", "passed"), [(1.099, True), (1.101, False)])
def test_relative_retention(off, passed):
    def late(name, kind, mg_l):
        return run(name, kind, {0.334 * 416 * off: mg_l}, added={"methanol": mg_l})

    outcome = last(METHOD, *(late(f"{c}", "standard", c) for c in (2, 10, 25, 50, 100)), late("check", "check", 50))
    assert check_of(outcome, "relative retention").passed is passed


def test_above_the_top_standard_asks_for_dilution():
    spikes = {"spike": [methanol("MS", "spike", 150)], "duplicate": [methanol("MSD", "spike_duplicate", 150)]}
    assert_decides(batch(sample=effluent(100), **spikes), "calibration range", True)
    outcome = batch(sample=effluent(100.1), **spikes)
    assert_decides(outcome, "calibration range", False)
    assert result_of(outcome, "methanol").status == "above_calibration"


@pytest.mark.parametrize(("dilution", "passed"), [(100, True), (20, False)])
def test_dilution_scales_the_result_and_the_ml(dilution, passed):
    outcome = batch(sample=effluent(1.5, inputs={"dilution": dilution}))
    result = result_of(outcome, "methanol")
    assert (result.amount, result.status) == (approx(1.5 * dilution), "below_reporting_limit")
    assert result.reported == ("<200" if passed else "<40.0")
    assert check_of(outcome, "factors of ten").passed is passed


@pytest.mark.parametrize(("grams", "passed"), [(3.99, False), (4, True), (6, True), (6.01, False)])
def test_mass_of_a_solid(grams, passed):
    outcome = worked(METHOD, solids_pct=25, sample_mass_g=grams, water_ml=5).samples[-1]
    assert check_of(outcome, "sample mass").passed is passed


@pytest.mark.parametrize("stretch", [0.97, 1, 1.03])
def test_overlapping_windows_are_settled_together(stretch):
    crowd = {"2-methoxyethanol": 90, "formamide": 10, "ethylene glycol": 20, "triethylamine": 30}
    for present in (crowd, *({name: mg_l} for name, mg_l in crowd.items())):
        rows = [run("all", "standard", crowd, added=crowd), run("sample", "sample", present, stretch=stretch)]
        assert last(METHOD, *rows).peak_names == (("tetrahydrofuran", *present),)


def test_a_forgotten_internal_standard_gives_no_number():
    rows = [*standards(), run("sample", "sample", {"methanol": 20}, thf=0)]
    assert "no peak of the internal standard" in last(METHOD, *rows).errors[0]
    assert "internal standard area" in failed(batch(sample=effluent(thf=90000)))


@pytest.mark.parametrize(("thf", "passed"), [(19990, False), (20000, True), (80000, True), (80010, False)])
def test_internal_standard_area(thf, passed):
    assert check_of(batch(sample=effluent(thf=thf)), "internal standard area").passed is passed


@pytest.mark.parametrize(("share", "passed"), [(1.35, True), (1.37, False)])
def test_a_curve_reads_each_level_back_within_20_percent(share, passed):
    assert check_of(batch(standards=standards(shares=[1, 1, share, 1, 1])), "calibration fit").passed is passed


@pytest.mark.parametrize(("dry_g", "unit"), [(0.0503, "mg/kg"), (0.0502, "mg/L")])
def test_exactly_one_percent_by_weighing_is_a_solid(dry_g, unit):
    outcome = worked(METHOD, wet_mass_g=5.03, dry_mass_g=dry_g, sample_mass_g=5, water_ml=5).samples[-1]
    assert result_of(outcome, "methanol").unit == unit
    assert any("are not used" in note for note in outcome.notes) is (unit == "mg/L")


def test_a_dry_mass_above_the_wet_one_fails():
    for dry_g, names in ((5, []), (5.01, ["solids"])):
        assert failed(worked(METHOD, wet_mass_g=5, dry_mass_g=dry_g, sample_mass_g=5, water_ml=5).samples[-1]) == names


@pytest.mark.parametrize(
    ("in_check", "in_blank", "guards"), [(50, 0, []), (20, 0, ["controls"]), (50, 8, ["blanks"]), (37, 1.5, [])]
)
def test_the_closing_check_and_blank_hold_the_samples_before_them_by_the_methods_limits(in_check, in_blank, guards):
    closing = [methanol("closing check", "check", in_check), methanol("closing blank", "blank", in_blank, None)]
    outcome = batch(closing=closing)
    assert (failed(outcome), outcome.reportable) == (guards, not guards)
