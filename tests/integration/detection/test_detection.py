import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import exponnorm

from benchmarks.peaks.peak_shapes import SHAPES
from integration import Settings, integrate
from tests.integration.traces import ROOT_2PI, apexes, areas, gauss, noise, times, trace


@pytest.mark.parametrize("hz", [5, 20, 50, 200])
def test_a_tiny_peak_after_a_solvent_is_whole_at_every_data_rate(hz):
    result = integrate(*trace((30, 1, 1e6), (300, 3, 50), seconds=400, hz=hz))
    assert apexes(result) == [30, 300]
    assert result.peaks[1].area == approx(ROOT_2PI * 3 * 50, rel=0.03)


def test_narrow_and_broad_peaks_in_one_run():
    result = integrate(*trace((50, 0.15, 500), (200, 1, 500), (500, 12, 500), seconds=900, hz=20))
    assert areas(result) == approx([ROOT_2PI * 500 * sigma for sigma in (0.15, 1, 12)], rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["white", "filtered", "quantised", "growing"])
def test_noise_on_bleed_gives_no_peaks(kind, seed):
    t = times(900)
    white = noise(t, seed)
    rough = {"filtered": lfilter([0.6], [1, -0.8], white), "growing": white * (1 + 9 * (t > 500))}.get(kind, white)
    y = rough + 400 * np.exp(np.minimum(t - 650, 0) / 90)
    assert integrate(t, 5 * np.round(y / 5) if kind == "quantised" else y).peaks == ()


def test_the_noise_is_that_of_single_samples_even_when_filtered():
    t = times(900)
    assert integrate(t, 3 * lfilter([0.8], [1, -0.6], noise(t))).noise == approx(3, rel=0.15)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("way", [1, -1])
def test_a_skewed_peak_is_one_peak_with_all_its_area(shape, way):
    t = times()
    clean = SHAPES[shape](way * (t - 150) / 1.5, 1.2)
    clean *= 1e5 / clean.max()
    assert areas(integrate(t, clean + noise(t))) == approx([clean.sum() / 10], rel=0.003)


def test_a_tail_that_ends_in_a_knee_stays_with_its_peak():
    t = times()
    clean = 1e5 * exponnorm.pdf(t, 8, 100, 1) / (1 + np.exp(np.minimum((t - 120) / 0.7, 50)))
    assert areas(integrate(t, clean + noise(t))) == approx([clean.sum() / 10], rel=0.003)


def test_a_shoulder_is_found_and_can_be_turned_off():
    t, y = trace((100, 1.2, 5000), (103.5, 1.2, 1200))
    assert [(peak.kind, peak.code) for peak in integrate(t, y).peaks] == [("peak", "BS"), ("shoulder", "SB")]
    assert areas(integrate(t, y, Settings(shoulders=False))) == approx([ROOT_2PI * 1.2 * 6200], rel=0.002)


def test_spikes_are_taken_out_and_listed():
    t, y = trace((100, 2, 1000))
    y[[500, 1010, 2000, 2001, 2500, 2503]] += [400, 300, 200, 250, -500, 90]
    result = integrate(t, y)
    assert areas(result) == approx([ROOT_2PI * 2000], rel=0.003)
    assert result.spikes_s == approx((50, 101, 200, 200.1, 250, 250.3))
    assert "spikes_removed" in result.flags
    assert 50 in apexes(integrate(t, y, Settings(remove_spikes=False)))


def test_an_undersampled_peak_is_flagged_and_not_taken_for_a_spike():
    t = times(200, hz=1)
    result = integrate(t, gauss(t, 50, 0.4, 100) + 0.01 * noise(t))
    assert [(round(peak.retention_time_s), peak.flags) for peak in result.peaks] == [(50, ("undersampled",))]


@pytest.mark.parametrize("ripple", [0, 3])
def test_a_flat_topped_peak_is_one_saturated_peak(ripple):
    t, y = trace((100, 3, 1e6), (200, 2, 500))
    result = integrate(t, np.minimum(y, 1e5) + ripple * noise(t, 1))
    assert [peak.flags for peak in result.peaks] == [("saturated",), ()]
    assert result.peaks[0].retention_time_s == approx(100, abs=0.1)


def test_a_rounded_top_on_a_coarse_converter_is_not_saturated():
    t = times()
    assert [peak.flags for peak in integrate(t, np.round(gauss(t, 100, 4, 60))).peaks] == [()]


def test_a_step_of_the_baseline_is_no_peak():
    t, y = trace((60, 1.5, 300), (240, 1.5, 300))
    assert apexes(integrate(t, y + 200 * np.tanh(t - 150))) == [60, 240]


def test_a_clean_peak_that_fills_a_short_trace():
    t = times(60)
    assert areas(integrate(t, gauss(t, 30, 5, 10))) == approx([ROOT_2PI * 50], rel=0.001)


def test_a_long_ladder_of_equal_peaks_is_not_taken_for_noise():
    result = integrate(*trace(*((20 + 7 * i, 1, 300) for i in range(100)), seconds=740))
    assert areas(result) == approx([ROOT_2PI * 300] * 100, rel=0.03)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("rise_s", "flicker"), [(10, 0), (60, 0), (60, 0.005)])
def test_a_triangle_that_ends_in_a_cliff_is_one_peak(way, rise_s, flicker):
    t = times(900, hz=20)
    clean = 2e4 * np.clip((t - 300) / rise_s, 0, None) / (1 + np.exp(np.minimum((t - 300 - rise_s) / 0.1, 50)))
    y = (clean * (1 + flicker * lfilter([0.44], [1, -0.9], noise(t, 1))) + noise(t))[::way]
    (peak,) = integrate(t, y).peaks
    assert (peak.kind, peak.area) == ("peak", approx(clean.sum() / 20, rel=0.005))
    assert peak.retention_time_s == approx(t[clean[::way].argmax()], abs=1.5)


def test_a_ripple_that_grows_with_the_signal_is_noise():
    t = times(600, hz=20)
    clean = 300 + 4e4 * exponnorm.pdf(t, 6, 200, 0.8) + gauss(t, 400, 1, 300)
    assert apexes(integrate(t, clean * (1 + 0.02 * np.sin(15 * t)) + noise(t))) == approx([201, 400], abs=1)


def test_a_flat_top_is_seen_through_noise():
    t = times()
    assert [peak.flags for peak in integrate(t, np.minimum(gauss(t, 100, 3, 500), 100) + noise(t)).peaks] == [
        ("saturated",)
    ]


@pytest.mark.parametrize("hz", [1, 10])
@pytest.mark.parametrize("between", [0, 0.3, 0.5])
def test_a_peak_on_one_or_two_samples_is_kept_where_peaks_can_be_so_narrow(hz, between):
    t = np.arange(600) / hz
    y = gauss(t, (200 + between) / hz, 0.3 / hz, 1000) + gauss(t, 400 / hz, 0.7 / hz, 1000) + noise(t)
    result = integrate(t, y)
    assert (result.spikes_s, [peak.flags for peak in result.peaks]) == ((), [("undersampled",)] * 2)


def test_the_corner_of_the_bleed_is_no_peak_beside_narrow_ones():
    t, y = trace(*((at, 0.8, 15000) for at in (650, 705, 810, 828, 847)), seconds=1100, hz=20)
    assert apexes(integrate(t, y + 1000 * np.exp(np.minimum(t - 787, 0) / 60))) == [650, 705, 810, 828, 847]


def test_a_deep_negative_peak_does_not_hide_small_crowded_ones():
    row = [(150 + 7 * at, 1.5, height) for at, height in enumerate((900, 700, 300, 800, 400, 600))]
    assert apexes(integrate(*trace((60, 2, -1e5), *row))) == [60, *(at for at, _, _ in row)]


def test_a_straight_tail_that_comes_down_again_is_a_peak():
    t, y = trace((60, 1, 1e5), (162, 1, 400))
    triangle = 700 * np.clip((180 - t) / 30, 0, 1) / (1 + np.exp(np.minimum((150 - t) / 0.4, 50)))
    assert apexes(integrate(t, y + triangle)) == approx([60, 151, 162], abs=1)
