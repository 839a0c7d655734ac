import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cds.store.data.injections import NewInjection, list_injections, store_injection
from cds.store.data.sequences import create_sequence, list_samples
from cds.trace import Trace
from cds.web.decimation import RecentTraces, decimate
from tests.cds.api import lab


@given(st.integers(0, 199_999), st.sampled_from([-1.0, 1.0]), st.integers(1, 2000))
def test_a_peak_of_one_point_survives(place, sign, columns):
    time_s, signal = np.arange(200_000) / 100, np.random.default_rng(0).normal(0, 0.01, 200_000)
    signal[place] = sign
    shown_s, shown = decimate(time_s, signal, -1e300, 1e300, columns)
    assert len(shown) <= 2 * columns + 2
    assert shown_s[np.abs(shown).argmax()] == time_s[place]
    assert (shown_s[0], shown_s[-1]) == (time_s[0], time_s[-1])


@given(st.floats(-10, 110), st.floats(0, 120))
def test_a_window_keeps_its_extremes_and_invents_no_point(start_s, width_s):
    generator = np.random.default_rng(1)
    time_s, signal = np.cumsum(generator.exponential(0.01, 10_000)), generator.normal(size=10_000)
    shown_s, shown = decimate(time_s, signal, start_s, start_s + width_s, 50)
    assert np.all(np.diff(shown_s) > 0)
    assert np.array_equal(shown, signal[np.searchsorted(time_s, shown_s)])
    inside = signal[(time_s >= start_s) & (time_s <= start_s + width_s)]
    assert not len(inside) or {inside.min(), inside.max()} <= set(shown)


def test_a_narrow_window_gives_every_point_and_one_beyond_each_edge():
    time_s = np.arange(100_000.0)
    assert decimate(time_s, time_s, 10.5, 14.5, 100)[0].tolist() == [10, 11, 12, 13, 14, 15]


def test_a_trace_with_holes_can_be_drawn(sqlite_store):
    sequence = create_sequence(sqlite_store, lab.ADMIN, "holes", [lab.row("holes")], method_text=None)
    [sample] = list_samples(sqlite_store, sequence.id)
    trace = Trace(np.arange(4.0), np.array([1, np.nan, 3, np.inf]))
    store_injection(sqlite_store, lab.ADMIN, sample.id, NewInjection([trace]))
    [injection] = list_injections(sqlite_store, sample_id=sample.id)
    drawn = RecentTraces(sqlite_store).get(injection.traces[0].id)
    assert (drawn.time_s.tolist(), drawn.signal.tolist()) == ([0, 2], [1, 3])
