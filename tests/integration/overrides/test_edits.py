from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from integration import EditError, Settings, integrate
from tests.integration.traces import ROOT_2PI, apexes, areas, codes, tailing_solvent, trace

RUN = trace((100, 2, 1000), (107, 2, 600), (200, 2, 500))
RIDERS = tailing_solvent((110, 1, 700), (150, 1, 700))


def edited(*edits, run=RUN, **settings):
    return integrate(*run, Settings(edits=edits, **settings))


def baseline(start_s, end_s, *values):
    return {"kind": "baseline", "start_s": start_s, "end_s": end_s} | dict(
        zip(("start_value", "end_value"), values, strict=False)
    )


def test_one_baseline_split_at_the_valley_adds_up_and_is_marked():
    t, y = RUN
    merge = {"kind": "merge", "start_s": 90, "end_s": 120}
    result = edited(merge, baseline(90, 120, 0, 0), {"kind": "split", "at_s": 104})
    assert areas(result)[:2] == approx([np.trapezoid(y[a:b], t[a:b]) for a, b in ((900, 1041), (1040, 1201))])
    assert codes(result) == ["MM", "MM", "BB"]
    assert [peak.flags for peak in result.peaks] == [("manual",), ("manual",), ()]


def test_a_drawn_baseline_keeps_the_drop_lines_and_meets_the_signal():
    result = edited(baseline(92, 115))
    assert codes(result) == ["MV", "VM", "BB"]
    assert result.peaks[0].end_s == edited().peaks[0].end_s
    assert (result.peaks[0].baseline[0], result.peaks[1].baseline[-1]) == ((92, RUN[1][920]), (115, RUN[1][1150]))


def test_a_baseline_under_one_of_two_fused_peaks_cuts_the_other_back():
    first, second, _ = edited(baseline(102, 116, 0, 0)).peaks
    assert first.end_s == second.start_s == 102


def test_a_baseline_makes_a_peak_that_was_missed_or_rejected():
    result = edited(baseline(190, 210, 0, 0), min_area=1e5)
    assert (apexes(result), areas(result)) == ([200], approx([ROOT_2PI * 1000], rel=0.005))


def test_a_baseline_over_a_dip_makes_a_negative_peak():
    (peak,) = edited(baseline(90, 110, 0, 0), run=trace((100, 2, -500)), negative_peaks=False).peaks
    assert (peak.kind, peak.area, peak.height) == (
        "negative",
        approx(-ROOT_2PI * 1000, rel=0.005),
        approx(-500, rel=0.01),
    )


@pytest.mark.parametrize("first", [[], [{"kind": "delete", "peak_s": 110}]])
def test_a_baseline_on_a_flank_is_a_skim_whose_area_comes_from_the_parent(first):
    result = edited(*first, baseline(106.5, 113), run=RIDERS)
    assert [(peak.kind, peak.code) for peak in result.peaks[1:]] == [("rider", "MM"), ("rider", "TT")]
    assert sum(areas(result)) == approx(sum(areas(edited(run=RIDERS))))


@pytest.mark.parametrize("edit", [{"kind": "move_end", "peak_s": 100}, {"kind": "move_start", "peak_s": 107}])
def test_a_drop_line_moves_for_both_peaks(edit):
    result = edited(edit | {"to_s": 105})
    assert result.peaks[0].end_s == result.peaks[1].start_s == 105
    assert sum(areas(result)) == approx(sum(areas(edited())))


def test_an_outer_end_takes_the_baseline_of_its_whole_group_onto_the_signal():
    first, second, _ = edited({"kind": "move_end", "peak_s": 107, "to_s": 112}).peaks
    assert (second.code, second.baseline[-1]) == ("VM", (112, RUN[1][1120]))
    assert first.baseline[0] == edited().peaks[0].baseline[0]
    assert first.baseline[-1] == second.baseline[0]


def test_riders_beyond_a_shortened_parent_become_peaks_with_the_same_area():
    result = edited({"kind": "move_end", "peak_s": 60, "to_s": 130}, run=RIDERS)
    assert [peak.kind for peak in result.peaks] == ["peak", "rider", "peak"]
    assert areas(result)[1:] == areas(edited(run=RIDERS))[1:]


def test_merging_adds_areas_and_takes_in_riders():
    assert areas(edited({"kind": "merge", "start_s": 95, "end_s": 110}))[0] == approx(sum(areas(edited())[:2]))
    merged = edited({"kind": "merge", "start_s": 50, "end_s": 120}, run=RIDERS)
    assert areas(merged)[0] == approx(sum(areas(edited(run=RIDERS))[:2]))


def test_deleting_leaves_a_neighbour_alone_but_returns_a_rider_to_its_parent():
    assert areas(edited({"kind": "delete", "peak_s": 107})) == areas(edited())[::2]
    assert areas(edited({"kind": "delete", "peak_s": 110}, run=RIDERS))[0] == approx(sum(areas(edited(run=RIDERS))[:2]))


def test_each_part_of_a_split_can_be_named_by_its_retention_time():
    split = {"kind": "split", "at_s": 203}
    parts = edited(split).peaks[2:]
    for gone, kept in (parts, parts[::-1]):
        assert areas(edited(split, {"kind": "delete", "peak_s": round(gone.retention_time_s, 3)}))[2:] == [kept.area]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"kind": "delete", "peak_s": 150}, r"manual edit 1 \(delete\): there is no peak at 2.500 min"),
        ({"kind": "split", "at_s": 150}, "there is no peak"),
        ({"kind": "merge", "start_s": 150, "end_s": 250}, "not two apexes"),
        ({"kind": "move_start", "peak_s": 200, "to_s": 201}, "start must stay before the peak's apex"),
        ({"kind": "move_start", "peak_s": 200, "to_s": 95}, "would cover the peak at 1.667 min"),
        ({"kind": "move_end", "peak_s": 100, "to_s": 110}, "drop line must stay between the apexes"),
        (baseline(250, 400), "outside the run"),
        (baseline(150.01, 150.02), "fewer than two data points"),
    ],
)
def test_an_edit_that_cannot_apply_says_why(edit, message):
    with pytest.raises(EditError, match=message):
        edited(edit)


TIME = st.floats(45, 175)
SPAN = st.tuples(TIME, st.floats(0.01, 60))
EDITS = st.one_of(
    SPAN.map(lambda span: baseline(span[0], sum(span))),
    SPAN.map(lambda span: {"kind": "merge", "start_s": span[0], "end_s": sum(span)}),
    st.fixed_dictionaries({"kind": st.sampled_from(["move_start", "move_end"]), "peak_s": TIME, "to_s": TIME}),
    st.fixed_dictionaries({"kind": st.just("split"), "at_s": TIME}),
    st.fixed_dictionaries({"kind": st.just("delete"), "peak_s": TIME}),
)


@given(st.lists(EDITS, min_size=3, max_size=8))
def test_no_run_of_edits_makes_peaks_overlap(edits):
    applied = []
    for edit in edits:
        try:
            peaks = edited(*applied, edit, run=RIDERS).peaks
        except EditError:
            continue
        applied.append(edit)
        assert all(peak.start_s < peak.retention_time_s < peak.end_s for peak in peaks)
        ends = [end for peak in peaks if peak.kind != "rider" for end in (peak.start_s, peak.end_s)]
        assert ends == sorted(ends)
        riders = sorted((peak.start_s, -peak.end_s) for peak in peaks if peak.kind == "rider")
        for (_, end), (start, later_end) in combinations(riders, 2):
            assert start >= -end or later_end >= end, "a rider lies beside another, or wholly on it"
