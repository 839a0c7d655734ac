from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from integration import Settings, integrate
from tests.integration.traces import ROOT_2PI, apexes, areas, codes, gauss, tailing_solvent, trace

PAIR = (100, 2, 1000), (108, 2, 600)


def timed(run, *events, **settings):
    return integrate(*run, Settings(events=events, **settings))


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "off", "start_s": 105, "end_s": 150},
        {"kind": "min_area", "value": 4000, "end_s": 150},
        {"kind": "min_height", "value": 800, "end_s": 150},
    ],
)
def test_a_rejected_peak_changes_no_neighbour(event):
    run = trace(*PAIR, (200, 2, 100))
    assert areas(timed(run, event)) == areas(timed(run))[::2]


def test_a_rejected_rider_is_not_handed_to_its_parent():
    run = tailing_solvent((110, 1, 700))
    assert areas(timed(run, min_area=1e4)) == areas(timed(run))[:1]


def test_the_threshold_holds_for_its_time_and_the_later_event_wins():
    run = trace((100, 2, 20), (200, 2, 20))
    strict = {"kind": "threshold", "value": 500}
    assert apexes(timed(run, strict | {"start_s": 150})) == [100]
    assert apexes(timed(run, strict, {"kind": "threshold", "value": 6, "start_s": 150})) == [200]


def test_a_stated_width_passes_over_far_narrower_peaks():
    run = trace((50, 0.25, 40), (150, 0.25, 40), (220, 4, 40))
    assert apexes(timed(run, {"kind": "peak_width_s", "value": 9, "start_s": 100})) == [50, 220]


def test_forced_drop_and_skim():
    assert codes(timed(tailing_solvent((110, 1, 700), (150, 1, 700)), {"kind": "drop", "start_s": 130})) == [
        "BV",
        "TT",
        "VB",
    ]
    run = trace((100, 2, 1000), (108, 2, 300))
    skimmed = timed(run, {"kind": "skim", "start_s": 105})
    assert codes(skimmed) == ["BB", "TT"]
    assert sum(areas(skimmed)) == approx(sum(areas(timed(run))), rel=1e-3)


def test_valleys_only_within_the_event():
    run = trace(*PAIR, (200, 2, 1000), (208, 2, 600))
    assert codes(timed(run, {"kind": "valleys", "start_s": 150})) == ["BV", "VB", "BB", "BB"]


def test_baseline_now_pins_the_baseline_to_the_signal():
    t, y = trace(*PAIR)
    result = timed((t, y), {"kind": "baseline_now", "at_s": 104.5})
    assert codes(result) == ["BF", "FB"]
    assert result.peaks[0].baseline[-1] == approx((104.5, y[1045]), rel=0.02)


@pytest.mark.parametrize("settings", [{"baseline": "horizontal"}, {"events": [{"kind": "hold", "start_s": 20}]}])
def test_a_held_baseline_stays_level(settings):
    t, y = trace((200, 2, 1000))
    (peak,) = integrate(t, y + np.maximum(t - 100, 0), Settings(**settings)).peaks
    assert peak.code == "HH"
    assert [value for _, value in peak.baseline] == approx([0, 0], abs=1)
    assert peak.area == approx(ROOT_2PI * 2000 + 100 * (peak.end_s - peak.start_s), rel=0.02)


def test_switches():
    run = trace((100, 2, -500), (200, 2, -500))
    assert apexes(timed(run, {"kind": "negative_peaks", "start_s": 150}, negative_peaks=False)) == [200]
    run = trace((100, 1.2, 5000), (103.5, 1.2, 1200), (200, 1.2, 5000), (203.5, 1.2, 1200))
    assert codes(timed(run, {"kind": "shoulders", "enabled": False, "end_s": 150})) == ["BB", "BS", "SB"]


def test_a_timed_split_does_nothing_where_there_is_no_peak():
    result = timed(trace((100, 2, 1000)), {"kind": "split", "at_s": 100}, {"kind": "split", "at_s": 200})
    assert (codes(result), areas(result)) == (["BF", "FB"], approx([ROOT_2PI * 1000] * 2, rel=0.005))


def test_a_sum_is_one_peak_with_the_area_of_all_in_it():
    result = timed(trace(*PAIR, (140, 2, 400), (220, 2, 100)), {"kind": "sum", "start_s": 80, "end_s": 160})
    assert [peak.kind for peak in result.peaks] == ["sum", "peak"]
    assert result.peaks[0].area == approx(ROOT_2PI * 2 * 2000, rel=0.005)


def test_hydrocarbon_bands_include_the_hump_and_add_up():
    t, y = trace(*((310 + 30 * i, 1, 200) for i in range(20)), seconds=1200)
    _, blank = trace(seconds=1200, seed=1)
    bleed = 300 * np.exp((t - 1200) / 200)

    def bands(*edges):
        sums = [{"kind": "sum", "start_s": a, "end_s": b} for a, b in pairwise(edges)]
        settings = Settings(events=[{"kind": "hold", "start_s": 60}, *sums])
        return areas(integrate(t, y + gauss(t, 600, 120, 50) + bleed, settings, blank=(t, blank + bleed)))

    assert bands(100, 1100) == approx([ROOT_2PI * (120 * 50 + 20 * 200)], rel=0.02)
    assert sum(bands(100, 490, 700, 1100)) == approx(bands(100, 1100)[0])


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "of"},
        {"kind": "off", "start_s": 5, "end_s": 5},
        {"kind": "off", "stop_s": 5},
        {"kind": "threshold", "value": 0},
    ],
)
def test_a_mistaken_event_is_refused(event):
    with pytest.raises(ValidationError):
        Settings(events=[event])
