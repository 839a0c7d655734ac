import numpy as np
import pytest
from pytest import approx
from scipy.stats import exponnorm

from benchmarks.peaks.peak_shapes import SHAPES
from integration import Settings, integrate
from tests.integration.traces import ROOT_2PI, areas, gauss, noise, times, trace


def test_the_figures_of_gaussians():
    t = times()
    first, second = integrate(t, gauss(t, 100.03, 2, 50) + gauss(t, 130.03, 3, 20)).peaks
    assert (first.retention_time_s, first.height) == approx((100.03, 50), rel=1e-4)
    assert (first.width_half_s, first.width_base_s, first.symmetry) == approx((2.3548 * 2, 8, 1), rel=2e-3)
    assert first.plates == approx((100.03 / 2) ** 2, rel=3e-3)
    assert (first.resolution, second.resolution) == (None, approx(30 / (2 * 5), rel=3e-3))


def test_tailing_and_its_mirror_image():
    t = times()
    y = exponnorm.pdf(t, 1, 150, 2)
    (peak,), (mirrored,) = integrate(t, y).peaks, integrate(t, y[::-1]).peaks
    assert (peak.symmetry, peak.asymmetry, peak.width_half_s) == approx((1.228, 1.362, 2.891 * 2), rel=2e-3)
    assert mirrored.asymmetry == approx(1 / 1.362, rel=2e-3)
    assert mirrored.symmetry < 1


def test_signal_to_noise_is_twice_the_height_over_the_peak_to_peak_noise():
    t = times()
    ripple = np.where(np.arange(t.size) % 2, 1.0, -1.0)
    assert integrate(t, gauss(t, 150, 2, 1000) + ripple).peaks[0].signal_to_noise == approx(1000, rel=0.03)


def test_two_uncertainties_cover_the_true_area_about_95_times_in_100():
    covered = []
    for seed in range(15):
        heights = 10 ** np.random.default_rng(seed).uniform(1.2, 3, 16)
        peaks = integrate(*trace(*((40 + 50 * i, 1.3, h) for i, h in enumerate(heights)), seconds=850, seed=seed)).peaks
        covered += [
            abs(p.area - ROOT_2PI * 1.3 * h) <= 2 * p.area_uncertainty for p, h in zip(peaks, heights, strict=True)
        ]
    assert 0.90 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("shape", ["exponential", "bi-Gaussian", "log-normal"])
@pytest.mark.parametrize("heights", [(1000, 4000), (4000, 1000)])
def test_fitting_shares_a_1_to_4_pair_at_resolution_0_7(shape, heights):
    t = times(200)
    one = SHAPES[shape]((t - 100) / 1.5, 0.3)
    apart = round(0.7 * 2 * (one > one.max() / 2).sum() / 1.18)
    parts = [heights[0] * one / one.max(), heights[1] * np.roll(one, apart) / one.max()]
    fitted, dropped = (integrate(t, sum(parts) + noise(t), Settings(fit=fit)) for fit in (True, False))
    assert areas(fitted) == approx([part.sum() / 10 for part in parts], rel=0.03)
    assert [peak.flags for peak in fitted.peaks] == [("fitted",)] * 2
    assert sum(areas(fitted)) == approx(sum(areas(dropped)))


def test_a_group_that_no_shape_fits_keeps_its_drop_lines():
    t, y = trace((100, 2, 3000), (109, 2, 3000))
    y += 2500 * np.clip(1 - np.abs(t - 110) / 3, 0, 0.4)
    fitted = integrate(t, y, Settings(fit=True))
    assert areas(fitted) == areas(integrate(t, y))
    assert all("fit_failed" in peak.flags for peak in fitted.peaks)


def test_fused_peaks_with_unlike_tails_are_fitted_each_with_its_own():
    from scipy.stats import exponnorm

    t = times()
    clean = 6e4 * exponnorm.pdf(t, 2.5, 100, 1.2) + 4e4 * exponnorm.pdf(t, 0.3, 108, 1.2)
    result = integrate(t, clean + noise(t), Settings(fit=True))
    assert areas(result) == approx([6e4, 4e4], rel=0.01)
