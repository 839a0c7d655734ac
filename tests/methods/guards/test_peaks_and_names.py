from dataclasses import replace

import pytest
from pytest import approx

from methods import load_builtin
from methods.results import deviations_in
from methods.samples import PeakName
from tests.methods.guards.batch import LINEAR, METHOD, held_by, run, sample, standards
from tests.methods.made_up import amounts_of, injection, last, own_method, peak, row

MTBE, ESTER = load_builtin("astm-d5441-100m"), load_builtin("astm-d3545-ethyl")
LOT = {"methanol": 25, "isopentane": 50, "TBA": 60, "MSBE": 15, "TAME": 40, "MTBE": 6400}


def with_peaks(*peaks):
    return sample(run(0, *peaks))


@pytest.mark.parametrize("flag", ["baseline_step", "gap"])
def test_a_peak_on_a_step_or_with_a_gap_is_held(flag):
    assert held_by(*standards(), with_peaks(peak(120, 600, flags=(flag,)))) == ["peak integration"]


def test_a_negative_peak_spoils_its_neighbour_and_an_absence():
    dip = replace(peak(121.5, -300), kind="negative")
    assert held_by(*standards(), with_peaks(peak(120, 600), dip)) == ["peak integration"]
    assert held_by(*standards(), with_peaks(dip)) == ["not detected"]
    assert held_by(*standards(), with_peaks(peak(120, 600), peak(200, -300))) == []


def test_a_second_peak_counts_if_it_is_fused_large_and_not_in_the_standards():
    own, other = replace(peak(120, 600), code="BV"), replace(peak(122.3, 200), code="VB")
    assert held_by(*standards(), with_peaks(own, other)) == ["second peak"]
    assert held_by(*standards(), with_peaks(own, replace(other, area=10, height=6))) == []
    assert held_by(*standards(), with_peaks(peak(120, 600), peak(126, 900))) == []
    usual = [row(f"{x}", "standard", run(x, other), amounts={"a": x}) for x in (5, 10)]
    assert held_by(*usual, with_peaks(own, other)) == []


@pytest.mark.parametrize(
    ("time_s", "area", "held"), [(127, 600, True), (113, 600, True), (127, 5, False), (150, 600, False)]
)
def test_an_absence_beside_an_unexplained_peak_is_not_plain(time_s, area, held):
    assert held_by(*standards(), with_peaks(peak(time_s, area))) == ["not detected"] * held


def test_a_peak_may_move_with_the_solvent_but_not_alone():
    assert held_by(*standards(), sample(run(6, stretch=1.03))) == []
    assert held_by(*standards(), with_peaks(peak(120.6, 600))) == []
    assert held_by(*standards(), with_peaks(peak(122.2, 600))) == ["peak identity"]


@pytest.mark.parametrize(("stretch", "held"), [(1.003, False), (1.055, True), (1.08, True)])
def test_evenly_spaced_peaks_that_have_moved_get_no_sure_names(stretch, held):
    times = {f"C{n}": 60 + (n - 6) * 14 for n in range(6, 17)}
    method = own_method(LINEAR, times="\n".join(f"{name} = {time_s / 60}" for name, time_s in times.items()))

    def mixture(areas, stretch=1.0):
        return injection(method, {30: 1e6, **areas}, stretch=stretch)

    rows = [
        row(f"{x}", "standard", mixture(dict.fromkeys(times, 100 * x)), amounts=dict.fromkeys(times, x))
        for x in (1, 20)
    ]
    lot = sample(mixture({"C13": 300, "C14": 600, "C15": 900}, stretch))
    assert ("peak identity" in held_by(*rows, lot, method=method)) is held


def product(areas, **options):
    return sample(injection(MTBE, areas, **options), water_pct=0)


def test_the_main_peak_is_where_it_belongs_unless_other_peaks_prove_the_drift():
    assert held_by(product(LOT), method=MTBE) == []
    assert held_by(product(LOT, stretch=1.015), method=MTBE) == []
    assert "retention" in held_by(product({"MTBE": 6400}, stretch=1.015), method=MTBE)
    impurities = {name: area for name, area in LOT.items() if name != "MTBE"}
    assert "retention" in held_by(product({**impurities, "MEK": 6400}), method=MTBE)


def test_a_known_mixture_just_before_proves_the_drift_too():
    blend = row("blend", "check", injection(MTBE, {"MTBE": 6400, "TAME": 35}, stretch=1.015), amounts={"TAME": 0.5})
    assert held_by(blend, product({"MTBE": 6400}, stretch=1.015), method=MTBE) == []


def test_a_peak_between_two_times_gets_neither_name_unless_it_is_too_small_to_matter():
    others = {name: area for name, area in LOT.items() if name != "methanol"}
    assert "peak identity" in held_by(product({**others, 7.84 * 60 + 6.5: 25}), method=MTBE)
    assert held_by(product({**others, 7.84 * 60 + 6.5: 0.2}), method=MTBE) == []


def test_gasoline_is_outside_the_scope_of_a_purity_method():
    mixture = {"MTBE": 1000, "isopentane": 950, "pentane": 900, "3-methylpentane": 900, "butane": 600}
    assert held_by(product(mixture), method=MTBE) == ["scope"]


def ester(areas, water_pct=0.04, **options):
    inputs = {"water_pct": water_pct, "acidity_pct": 0.01, "response_factor:ethanol": 1.12}
    return sample(injection(ESTER, {"ethanol": 240, "ester": 9e4, **areas}, **options), inputs=inputs)


def test_a_composition_needs_the_whole_run():
    assert held_by(ester({}, end_s=659), method=ESTER) == []
    assert held_by(ester({}, end_s=500), method=ESTER) == ["run recorded"]


@pytest.mark.parametrize(
    ("area", "stated", "held"),
    [(50, 0.04, False), (0, 0.04, False), (1800, 0.04, True), (50, 4, True), (1800, 1.5, False)],
)
def test_the_water_peak_must_fit_the_stated_water(area, stated, held):
    assert held_by(ester({"water": area}, stated), method=ESTER) == ["excluded peak"] * held


def named(measurement, *names):
    return replace(
        measurement, names=tuple(PeakName(peak_s=s, component=c, by="ann", reason="spiked") for s, c in names)
    )


def test_a_name_given_by_hand_settles_the_doubt_and_is_disclosed():
    late = run(0, peak(127, 600))
    outcome = last(METHOD, *standards(), sample(named(late, (126.5, "A"))))
    assert (outcome.reportable, amounts_of(outcome), outcome.peak_names) == (True, {"a": approx(6)}, ((None, "a"),))
    assert deviations_in(outcome.notes) == ["The peak at 2.11 min was named A by hand: spiked (ann)."]
    outcome = last(METHOD, *standards(), sample(named(late, (127, None))))
    assert (outcome.reportable, outcome.results[0].reported) == (True, "ND")


def test_a_peak_that_loses_the_name_of_an_excluded_one_is_counted():
    lot = ester({"water": 1800})
    lot = replace(lot, measurements=(named(lot.measurements[0], (0.48 * 186, None)),))
    outcome = last(ESTER, lot)
    assert outcome.reportable
    assert amounts_of(outcome)["ethyl acetate"] == approx(99.95 * 9e4 / (9e4 + 240 * 1.12 + 1800))


def test_a_name_that_no_longer_finds_its_peak_holds_the_result():
    assert held_by(*standards(), sample(named(run(6), (200, "a")))) == ["peak identity"]


def test_a_peak_that_the_standards_have_too_does_not_stand_in_for_an_absent_component():
    bleed = peak(122.4, 60)
    rows = [row(f"{x}", "standard", run(x, bleed), amounts={"a": x}) for x in (5, 10)]
    outcome = last(METHOD, *rows, with_peaks(bleed))
    assert (outcome.reportable, amounts_of(outcome)) == (True, {})
    assert held_by(*rows, with_peaks(peak(122.4, 700))) == ["not detected"]


def test_that_peak_may_scatter_in_time_but_a_component_that_has_moved_there_keeps_its_name():
    method = own_method(LINEAR, times="a = 10\nb = 15")

    def vial(*peaks, kind="sample", **more):
        return row(f"{kind} {more}", kind, injection(method, {}, extra=[peak(t, a, 0.5) for t, a in peaks]), **more)

    rows = [
        vial((600, 100 * x), (873, 500), (900, 100 * x), kind="standard", amounts={"a": x, "b": x}) for x in (5, 10)
    ]
    # A blip 3 % before a's time and the standards' peak, 3 % before b's, look like a drift.
    assert "b" not in amounts_of(last(method, *rows, vial((582, 5), (871.5, 500))))
    moved = last(method, *rows, vial((581, 700), (845.4, 500), (871.5, 700)))
    assert amounts_of(moved) == approx({"a": 7, "b": 7})


def test_a_swell_of_the_baseline_gets_no_name_unchallenged():
    assert held_by(*standards(), with_peaks(peak(120, 100, 9, signal_to_noise=4))) == ["peak width"]
    others = {name: area for name, area in LOT.items() if name != "TAME"}
    assert held_by(product(others, extra=[peak(16.27 * 60, 30, 40, signal_to_noise=4)]), method=MTBE) == ["peak width"]


def test_a_swell_beside_a_peak_is_no_second_peak():
    own, swell = replace(peak(120, 600), code="VB"), replace(peak(115, 300, 12), code="BV")
    assert held_by(*standards(), with_peaks(own, swell)) == []


@pytest.mark.parametrize(("area", "share", "held"), [(600, 0.03, False), (600, 0.1, True), (50, 0.1, False)])
def test_an_uncertain_area_is_held_within_the_calibrated_range(area, share, held):
    uncertain = replace(peak(120, area), area_uncertainty=share * area)
    assert held_by(*standards(), with_peaks(uncertain)) == ["peak integration"] * held


@pytest.mark.parametrize(("width_s", "held"), [(1.6, True), (0.5, False), (5, False)])
def test_a_faint_peak_beside_an_absence_counts_if_it_has_the_right_width(width_s, held):
    assert held_by(*standards(), with_peaks(peak(127, 100, width_s, signal_to_noise=8))) == ["not detected"] * held


def test_an_absence_needs_a_known_peak_to_show_that_the_times_hold():
    assert held_by(*standards(solvent=0), sample(run(6, solvent=0, stretch=1.2))) == ["not detected"]
    air = peak(30, 50)
    rows = [row(f"{x}", "standard", run(x, air, solvent=0), amounts={"a": x}) for x in (5, 10)]
    assert held_by(*rows, sample(run(0, air, peak(144, 600), solvent=0))) == []


AREA_PERCENT = own_method('scheme = "area_percent"')


def test_area_percent_needs_all_of_the_signal():
    def held(*extra, flags=(), **each):
        lot = injection(AREA_PERCENT, {"a": 100, "b": 900}, extra=extra, **each)
        return held_by(sample(replace(lot, integration=replace(lot.integration, flags=flags))), method=AREA_PERCENT)

    assert held() == held(peak(400, -5)) == []
    assert held(flags=("unassigned_area",)) == held(peak(400, -50)) == held(signal_to_noise=50) == ["peak integration"]


def test_one_other_peak_on_its_time_keeps_a_peak_within_its_window():
    assert held_by(sample(injection(AREA_PERCENT, {"a": 100, 243: 900})), method=AREA_PERCENT) == []
    assert "peak identity" in held_by(sample(injection(AREA_PERCENT, {"a": 100, 249: 900})), method=AREA_PERCENT)


def blend(areas):
    return row("blend", "standard", injection(ESTER, {"ethanol": 400, "ester": 9e4, **areas}), amounts={"ethanol": 0.5})


@pytest.mark.parametrize(("air", "held"), [(200, False), (1500, True)])
def test_an_excluded_peak_with_no_stated_content_is_of_its_usual_size(air, held):
    assert held_by(blend({"air": 90}), ester({"air": air}), method=ESTER) == ["excluded peak"] * held


def test_the_only_standard_must_not_be_the_vial_with_the_impurities():
    impurity = {400: 80}
    assert held_by(blend(impurity), ester({}), method=ESTER) == ["swapped vials"]
    assert held_by(blend(impurity), ester(impurity), method=ESTER) == []
    assert held_by(blend({}), ester(impurity), method=ESTER) == []
    assert held_by(blend(impurity), blend(impurity), ester({}), method=ESTER) == []


@pytest.mark.parametrize(("second_s", "held"), [(127.2, True), (140, False)])
def test_two_neighbours_may_both_have_moved_by_one_place(second_s, held):
    method = own_method(LINEAR, times="a = 1.9\nb = 2.01")
    rows = [
        row(f"{x}", "standard", injection(method, {40: 2e5, "a": 100 * x, "b": 100 * x}), amounts={"a": x, "b": x})
        for x in (1, 20)
    ]
    lot = sample(injection(method, {40: 2e5, "b": 300, second_s: 800}))
    assert held_by(*rows, lot, method=method) == ["not detected"] * held
