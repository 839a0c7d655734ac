import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from pytest import approx

from integration import Integration, Settings, SignalError, integrate
from tests.integration.traces import ROOT_2PI, areas, gauss, noise, tailing_solvent, times, trace

PEAKS = st.lists(st.tuples(st.floats(30, 270), st.floats(0.5, 3), st.floats(100, 1e5)), min_size=1, max_size=6)


@pytest.mark.parametrize(
    ("time_s", "signal", "message"),
    [
        ([], [], "has 0 point"),
        ([0], [1], "has 1 point"),
        ([0, 1], [1, 2], "has 2 point"),
        ([0, 1, 2], [1, 2], "one value for each time"),
        ([0, 1, 2], [1, np.nan, 2], "signal is nan at point 2"),
        ([0, 1, np.inf], [1, 1, 2], "time is inf at point 3"),
        ([0, 1, 1], [1, 1, 2], "time repeats 1 s at point 3"),
        ([0, 2, 1], [1, 1, 2], "goes back from 2 s to 1 s at point 3"),
        ([0, 1, 2], ["a", "b", "c"], "must hold numbers"),
    ],
)
def test_an_unusable_trace_is_refused_with_the_place_and_cause(time_s, signal, message):
    with pytest.raises(SignalError, match=message):
        integrate(time_s, signal)


def test_a_blank_must_cover_the_run():
    with pytest.raises(SignalError, match=r"blank runs from 0 to 99\.9 s"):
        integrate(*trace(), blank=trace(seconds=100))


def test_a_flat_line_and_a_short_trace_are_flagged():
    assert integrate(times(), np.full(3000, 7.0)).flags == ("flat",)
    assert integrate([0, 1, 2, 3], [0, 5, 1, 0]).flags == ("few_points",)
    assert integrate(times(), 3 + 0.7 * times()).peaks == ()


def test_area_is_by_trapezoids_over_the_true_times():
    drawn = Settings(edits=[{"kind": "baseline", "start_s": 0, "end_s": 2.25, "start_value": 0, "end_value": 0}])
    assert areas(integrate([0, 2, 2.25], [400, 150, 900], drawn)) == approx([681.25])


def test_missing_points_do_not_change_the_area():
    t, y = trace((100, 2, 1000))
    kept = np.random.default_rng(0).random(t.size) > 0.05
    result = integrate(t[kept], y[kept])
    assert (areas(result), result.flags) == (approx([ROOT_2PI * 2000], rel=0.003), ("uneven_times",))


def test_a_change_of_data_rate_is_no_gap():
    t = np.r_[times(150, hz=25), 150 + times(150, hz=5)]
    result = integrate(t, gauss(t, 60, 1, 500) + gauss(t, 220, 2, 500) + noise(t))
    assert (areas(result), result.flags) == (approx([ROOT_2PI * 500, ROOT_2PI * 1000], rel=0.01), ("uneven_times",))


def test_a_gap_flags_the_run_and_the_peak_that_it_falls_in():
    t, y = trace((100, 2, 1000), (200, 2, 1000))
    kept = (t < 201.5) | (t > 202.5)
    result = integrate(t[kept], y[kept])
    assert "gaps" in result.flags
    assert [peak.flags for peak in result.peaks] == [(), ("gap",)]


@given(
    PEAKS, st.sampled_from([1e-12, 1e-3, 1e6]), st.floats(-1e4, 1e4), st.floats(-30, 30), st.sampled_from([1, 1 / 60])
)
def test_scale_offset_drift_and_time_unit_change_nothing_but_scale(peaks, scale, offset, slope, time_unit):
    t, y = trace(*peaks)
    changed = integrate(t * time_unit, (y + offset + slope * t) * scale)
    assert [area / scale / time_unit for area in areas(changed)] == approx(areas(integrate(t, y)), rel=1e-6)


@given(PEAKS)
def test_the_parts_add_up_to_the_whole_and_the_input_is_untouched(peaks):
    t, y = trace(*peaks)
    t.flags.writeable = y.flags.writeable = False
    assert sum(areas(integrate(t, y))) == approx(sum(ROOT_2PI * s * h for _, s, h in peaks), rel=0.003, abs=40)


@given(st.integers(0, 10_000), st.integers(3, 600))
def test_any_finite_trace_gives_a_result_that_can_be_stored(seed, size):
    rng = np.random.default_rng(seed)
    y = rng.standard_cauchy(size)
    y = [y, y.cumsum(), np.round(y / 20), np.convolve(y, np.hanning(9))[:size]][seed % 4]
    result, adapter = (
        integrate(rng.uniform(0.1, 1 if seed % 3 == 0 else 0.1, size).cumsum(), y),
        TypeAdapter(Integration),
    )
    assert adapter.validate_json(adapter.dump_json(result)) == result
    assert all(peak.start_s < peak.retention_time_s < peak.end_s for peak in result.peaks)


def test_a_stored_result_holds_all_that_is_needed_to_repeat_it():
    t, y = tailing_solvent((110, 1, 700))
    adapter = TypeAdapter(Integration)
    settings = Settings(events=[{"kind": "off", "end_s": 10}], edits=[{"kind": "split", "at_s": 60}])
    stored = adapter.validate_json(adapter.dump_json(integrate(t, y, settings)))
    assert integrate(t, y, stored.settings) == stored


def test_cropping_empty_baseline_changes_areas_only_within_noise():
    t, y = trace((150, 2, 100), (220, 2, 3000))
    for whole, cropped in zip(integrate(t, y).peaks, integrate(t[600:], y[600:]).peaks, strict=True):
        assert cropped.area == approx(whole.area, abs=2 * whole.area_uncertainty)
