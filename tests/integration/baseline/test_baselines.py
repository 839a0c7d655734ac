import numpy as np
import pytest
from pytest import approx

from integration import Settings, integrate
from tests.integration.traces import ROOT_2PI, apexes, areas, codes, gauss, noise, tailing_solvent, times, trace


def test_fused_peaks_get_a_drop_line_at_the_valley():
    result = integrate(*trace((100, 2, 1000), (108, 2, 1000)))
    assert codes(result) == ["BV", "VB"]
    assert result.peaks[0].end_s == result.peaks[1].start_s == approx(104, abs=0.3)
    assert areas(result) == approx([ROOT_2PI * 2000] * 2, rel=0.01)


def test_valley_to_valley_on_request():
    t, y = trace((100, 2, 1000), (108, 2, 1000))
    first = integrate(t, y, Settings(baseline="valleys")).peaks[0]
    assert first.code == "BB"
    assert first.baseline[-1][1] == approx(2000 * np.exp(-2), rel=0.05)


def test_riders_are_skimmed_on_a_curve():
    result = integrate(*tailing_solvent((100, 1, 700), (130, 1, 700), (170, 1, 700)))
    assert [peak.kind for peak in result.peaks] == ["peak", "rider", "rider", "rider"]
    assert areas(result)[1:] == approx([ROOT_2PI * 700] * 3, rel=0.015)
    assert areas(result)[0] == approx(ROOT_2PI * 2e6 + 2e4 * 29, rel=0.002)


def test_a_peak_on_a_slow_front_does_not_take_it():
    t, y = tailing_solvent((110, 1, 700))
    assert integrate(t, y[::-1]).peaks[0].area == approx(ROOT_2PI * 700, rel=0.02)


def test_a_bump_on_a_steep_flank_is_flagged_and_leaves_its_parent_whole():
    t, y = trace((100, 1, 1e6), (113, 1, 1500))
    after = np.maximum(t - 100, 0)
    parent, bump = integrate(t, y + 4e5 * (np.exp(-after / 2.5) - np.exp(-after))).peaks
    assert "unresolved" in bump.flags
    assert parent.area == approx(ROOT_2PI * 1e6 + 4e5 * 1.5, rel=0.002)


def test_a_peak_just_behind_a_main_peak_does_not_take_its_slow_tail():
    t, y = trace((100, 1, 2e6), (108, 1, 4000))
    after = np.maximum(t - 100, 0)
    rider = integrate(t, y + 2000 * (np.exp(-after / 6) - np.exp(-after))).peaks[1]
    assert (rider.kind, rider.area) == ("rider", approx(ROOT_2PI * 4000, rel=0.03))


def test_a_straight_skim_is_a_tangent_and_gives_the_rider_less():
    t, y = tailing_solvent((110, 1, 700))
    straight, curved = (integrate(t, y, Settings(skim=shape)).peaks[1] for shape in ("straight", "curved"))
    assert len(straight.baseline) <= 3 < len(curved.baseline)
    assert 0.85 * curved.area < straight.area < curved.area


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({"tail_skim_height_ratio": 100}, "rider"),  # the heights are about 1e6 and 5,700
        ({"tail_skim_height_ratio": 300}, "peak"),
        ({"skim_valley_ratio": 2}, "rider"),  # ... and the valley's about 4,200
        ({"skim_valley_ratio": 1.05}, "peak"),
        ({"skim": "none"}, "peak"),
    ],
)
def test_the_stated_ratios_choose_between_skim_and_drop(settings, kind):
    t, y = tailing_solvent((110, 1, 2000))
    result = integrate(t, y, Settings(**settings))
    assert result.peaks[1].kind == kind
    assert sum(areas(result)) == approx(ROOT_2PI * (2e6 + 2000) + 2e4 * 29, rel=0.002)


def test_a_decision_close_to_its_limit_is_flagged():
    t, y = tailing_solvent((110, 1, 2000))
    flags = [integrate(t, y, Settings(tail_skim_height_ratio=ratio)).peaks[1].flags for ratio in (170, 50)]
    assert flags == [("skim_or_drop",), ()]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("height", [60, 600, 10_000])
def test_peaks_beside_the_corner_where_bleed_levels_off(height, seed):
    t, y = trace((366, 0.6, height), (425, 1, height), seconds=780, hz=20, seed=seed)
    result = integrate(t, y + 1500 * np.exp(np.minimum(t - 393, 0) / 80))
    assert areas(result) == approx([ROOT_2PI * height * 0.6, ROOT_2PI * height], rel=0.05)


def test_the_baseline_follows_drift_under_a_crowded_stretch_and_never_cuts_the_signal():
    heights = 10 ** np.random.default_rng(1).uniform(2.5, 4, 70)
    t, y = trace(*((50 + 6 * i, 0.7, height) for i, height in enumerate(heights)), seconds=520)
    y += 400 * np.sin(t / 100)
    result = integrate(t, y)
    assert areas(result) == approx(list(ROOT_2PI * 0.7 * heights), rel=0.03)
    for peak in result.peaks:
        inside = (t >= peak.start_s) & (t <= peak.end_s)
        assert (y[inside] - np.interp(t[inside], *np.transpose(peak.baseline))).min() > -7


@pytest.mark.parametrize("gap_s", [14, 40])
def test_a_negative_peak_is_reported_and_does_not_harm_its_neighbours(gap_s):
    t, y = trace((100, 1.5, 800), (100 + gap_s, 1.5, -2000), (100 + 2 * gap_s, 1.5, 800))
    assert areas(integrate(t, y)) == approx([ROOT_2PI * 1.5 * height for height in (800, -2000, 800)], rel=0.01)
    assert areas(integrate(t, y, Settings(negative_peaks=False))) == areas(integrate(t, y))[::2]


@pytest.mark.parametrize(("centre", "code"), [(297, "BE"), (3, "EB")])
def test_a_peak_that_the_data_cuts_off_is_flagged(centre, code):
    t, y = trace((centre, 2, 1000))
    (peak,) = integrate(t, y).peaks
    assert (peak.code, peak.flags) == (code, ("cut_off",))
    assert peak.area == approx(np.trapezoid(gauss(t, centre, 2, 1000), t), rel=0.01)


def test_a_blank_takes_away_what_it_shares_with_the_run():
    t, y = trace((100, 2, 500), (200, 2, 500))
    blank_t, blank = trace((200, 2, 500), hz=20, seed=1)
    result = integrate(t, y + t, blank=(blank_t, blank + blank_t))
    assert (apexes(result), result.flags) == ([100], ("blank_subtracted",))


def test_the_crest_of_a_tight_group_is_no_corner_of_the_baseline():
    heights = (1e4, 1e4, 9e3, 1e4, 3e3)
    result = integrate(*trace(*((100 + 2.4 * place, 1, height) for place, height in enumerate(heights))))
    assert apexes(result)[:4] == [100, 102, 105, 107]
    assert sum(areas(result)) == approx(ROOT_2PI * sum(heights), rel=0.005)


@pytest.mark.parametrize("height", [1e5, 2e5])
def test_a_tall_peak_on_a_slow_tail_does_not_take_it(height):
    result = integrate(*tailing_solvent((100, 1, height), (125, 1, 2e4)))
    assert areas(result)[1:] == approx([ROOT_2PI * height, ROOT_2PI * 2e4], rel=0.01)


@pytest.mark.parametrize("centre", [420, 500, 560])
def test_a_peak_on_a_broad_hump_does_not_get_the_hump(centre):
    result = integrate(*trace((500, 60, 3000), (centre, 1.2, 800), (150, 1, 2e4), seconds=1000))
    (peak,) = (peak for peak in result.peaks if abs(peak.retention_time_s - centre) < 2 and peak.width_half_s < 5)
    assert peak.area == approx(ROOT_2PI * 1.2 * 800, rel=0.03)


@pytest.mark.parametrize("step_s", [95, 101, 106, 112, 130])
@pytest.mark.parametrize("size", [-200, 200])
def test_a_valve_step_stays_out_of_a_peak_or_flags_it(step_s, size):
    t, y = trace((100, 1.5, 1000), (200, 1.5, 1000))
    result = integrate(t, y + size / 2 * np.tanh((t - step_s) / 0.3))
    near, far = (
        max((p for p in result.peaks if abs(p.retention_time_s - at) < 2), key=lambda p: p.area) for at in (100, 200)
    )
    assert near.area == approx(ROOT_2PI * 1500, rel=0.03) or "baseline_step" in near.flags
    assert (far.area, far.flags) == (approx(ROOT_2PI * 1500, rel=0.01), ())


def test_each_peak_says_why_it_was_skimmed_or_dropped():
    solvent, rider = integrate(*tailing_solvent((110, 1, 700))).peaks
    assert (solvent.reason, "the peak at 1.00 min" in rider.reason) == ("", True)
    assert all("drop line" in peak.reason for peak in integrate(*trace((100, 2, 1000), (108, 2, 800))).peaks)
    assert "rule out a skim" in integrate(*tailing_solvent((110, 1, 700)), Settings(skim="none")).peaks[1].reason


def test_the_areas_of_a_pair_change_gradually_as_it_comes_apart():
    """No distance is the one at which the valley becomes a baseline point."""
    t = times()
    hump = gauss(t, 110, 40, 300)
    pairs = [
        areas(integrate(t, noise(t) + hump + gauss(t, 100, 1, 5000) + gauss(t, 100 + gap, 1, 3000)))
        for gap in np.arange(4, 16, 0.25)
    ]
    assert np.abs(np.diff(pairs, axis=0) / pairs[0]).max() < 0.015


def test_a_jump_within_one_sample_flags_its_peak():
    t, y = trace((200, 1.5, 1000))
    upset = 900 * np.exp(-np.abs(t - 60) / 3) * (t >= 60)
    assert [peak.flags for peak in integrate(t, y + upset).peaks] == [("baseline_step",), ()]


def test_a_crowded_stretch_on_a_drifting_baseline_has_no_step():
    t, y = trace(*((60 + 5 * at, 1.2, 300 + 50 * (at % 4)) for at in range(30)))
    assert not any(peak.flags for peak in integrate(t, y + 40 * np.sin(t / 70)).peaks)


def test_a_trace_peak_behind_a_high_valley_does_not_take_a_tail_that_ends_under_it():
    t, y = trace((100, 2, 1e6), (122, 2, 400))
    after = np.maximum(t - 100, 0)
    result = integrate(t, y + 1.2e4 * (np.exp(-after / 4.5) - np.exp(-after)) - 3 * np.clip(t, 80, 160))
    assert (result.peaks[1].kind, result.peaks[1].area) == ("rider", approx(ROOT_2PI * 800, rel=0.1))


@pytest.mark.parametrize("hz", [1, 2, 5, 10, 20])
@pytest.mark.parametrize("between", [0, 0.25, 0.5])
def test_a_cliff_or_a_peak_on_few_samples_is_no_jump(hz, between):
    t = times(hz=hz)
    cliff = 5e4 * np.clip((t - 60) / 5, 0, None) * (1 - np.tanh((t - 65 - between / hz) / 0.12)) / 2
    peaks = integrate(t, cliff + gauss(t, 200 + between / hz, 1.2 / hz, 900) + noise(t)).peaks
    assert len(peaks) == 2
    assert not any("baseline_step" in peak.flags for peak in peaks)


@pytest.mark.parametrize(("step_s", "size"), [(182, 50), (185, 70), (214, -60), (285, -150)])
def test_a_small_step_on_a_wandering_baseline_stays_out_of_a_peak_or_flags_it(step_s, size):
    t, y = trace((60, 2, 3e4), (200, 3, 1000), seconds=320)
    peaks = integrate(t, y + 40 * np.cos((t - 130) / 60) + size / 2 * np.tanh((t - step_s) / 0.3)).peaks
    peak = max((peak for peak in peaks if peak.start_s < 200 < peak.end_s), key=lambda peak: peak.area)
    assert peak.area == approx(ROOT_2PI * 3000, rel=0.03) or "baseline_step" in peak.flags
