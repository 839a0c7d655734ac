import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from benchmarks.peaks.peak_shapes import SHAPES
from integration import integrate
from tests.integration.traces import gauss, left_out, noise, times, trace

FEATURES = st.lists(
    st.tuples(
        st.floats(40, 560),
        st.floats(0.3, 6),
        st.floats(2.5, 6),
        st.sampled_from(sorted(SHAPES)),
        st.floats(0, 1.5),
        st.sampled_from([1, -1]),
    ),
    min_size=1,
    max_size=8,
)


@settings(max_examples=150, phases=[Phase.generate])
@given(FEATURES, st.floats(0, 2000), st.floats(0.3, 1.5))
def test_nothing_vanishes(features, bleed, ceiling):
    t = times(600)
    clean = bleed * np.exp(np.minimum(t - 450, 0) / 80)
    for centre, sigma, decades, shape, tailing, way in features:
        curve = SHAPES[shape](way * (t - centre) / sigma, tailing)
        clean += 10**decades * curve / curve.max()
    y = np.minimum(clean, ceiling * clean.max()) + noise(t)
    result = integrate(t, y)
    assert not left_out(t, y, result, least=200) or "unassigned_area" in result.flags


def test_a_run_that_stops_on_the_rise_of_a_peak_is_flagged():
    assert "unassigned_area" in integrate(*trace((100, 2, 1000), (304, 2, 2e4))).flags
    assert integrate(*trace((100, 2, 1000), (280, 2, 2e4))).flags == ()


def test_a_detector_that_goes_dead_is_flagged():
    t, y = trace((100, 2, 1000))
    assert "signal_lost" in integrate(t, np.where(t < 220, y + 50, 0.01 * noise(t, 1))).flags
    assert "signal_lost" not in integrate(t, np.where(t < 220, y + 50, y)).flags


def test_a_level_that_drops_to_zero_is_lost_unless_a_peak_follows():
    t, y = trace((100, 2, 1000))
    dropped = y + 500 * (t < 220)
    assert "signal_lost" in integrate(t, dropped).flags
    assert "signal_lost" not in integrate(t, dropped + gauss(t, 260, 2, 1000)).flags
    assert "signal_lost" not in integrate(t, y + 500 * (1 - t / 300)).flags
