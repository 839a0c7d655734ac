from io import BytesIO

import numpy as np
from matplotlib.image import imread

from cds.presentation.plotting import plot_chromatogram
from cds.trace import Trace
from integration import integrate
from tests.integration.traces import tailing_solvent, trace


def picture(run, **options):
    file = BytesIO()
    plot_chromatogram(Trace(*run, unit="$pA"), integrate(*run), file, **options)
    file.seek(0)
    return imread(file)[..., :3]


def red_pixels(image):
    return int(((image[..., 0] > 0.6) & (image[..., 1] < 0.5) & (image[..., 2] < 0.5)).sum())


def test_baselines_are_drawn_only_where_there_are_peaks():
    assert red_pixels(picture(trace((100, 3, 500)))) > 20
    assert red_pixels(picture(trace())) == 0


def test_small_peaks_get_a_second_panel():
    assert len(picture(tailing_solvent((150, 1, 700)))) > 1.5 * len(picture(trace((100, 3, 500))))


def test_names_are_text_whatever_they_hold():
    run = trace((100, 3, 500))
    assert not np.array_equal(picture(run, names=["$\\frac{$ 甲醇\x00"], title="$x^$"), picture(run))
