from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from methods import evaluate, parse_method
from tests.methods.guards.batch import LINEAR, METHOD, held_by, run, sample, standards
from tests.methods.made_up import injection, own_method, own_text, peak, row

DAY = datetime(2025, 3, 3, 9, tzinfo=UTC)


def stating(lot, **cells):
    return replace(lot, sample=lot.sample.model_copy(update=cells))


@pytest.mark.parametrize(
    ("source", "guard"),
    [
        ({"channel": "FID1 A, Front Signal", "volume_ul": 1.0, "dilution": 1.0, "instrument": "gc 1"}, None),
        ({"channel": "grid 2", "sample_name": "whatever the operator typed"}, None),
        ({"sample_name": "Lot 07, repeat"}, None),
        ({"channel": "TCD2B"}, "detector"),
        ({"channel": "Ch1", "detector": "BID1"}, "detector"),
        ({"channel": "FID2B"}, "detector"),
        ({"volume_ul": 2.0}, "file header"),
        ({"dilution": 10.0}, "file header"),
        ({"sample_name": "lot 8"}, "file header"),
        ({"sample_name": "STD-5"}, "file header"),
        ({"used_for": "lot 3 of sequence 2"}, "reused trace"),
        ({"instrument": "GC 2"}, "instrument conditions"),
    ],
)
def test_a_file_must_agree_with_its_row_its_method_and_its_standards(source, guard):
    rows = standards(source={"channel": "FID1A", "volume_ul": 1.0, "instrument": "GC-1"})
    assert held_by(*rows, sample(run(6, source=source), name="lot 7")) == [guard] * bool(guard)


def test_a_dilution_in_both_file_and_row_is_no_doubt():
    assert held_by(*standards(), sample(run(6, source={"dilution": 10.0}), dilution=10)) == []


def test_where_files_bear_their_rows_names_any_other_name_is_a_doubt():
    rows = [sample(run(6, source={"sample_name": name}), name=name) for name in ("river", "well")]
    assert held_by(*standards(), *rows, sample(run(6, source={"sample_name": "pond"}), name="tap")) == ["file header"]


def test_a_trace_belongs_to_a_standard_or_else_to_its_first_row():
    same = run(5, source={"checksum": "ab"})
    rows = [*standards(), sample(same, name="first"), sample(same, name="second")]
    assert (held_by(*rows, index=-2), held_by(*rows)) == ([], ["reused trace"])
    rows = [sample(same), *standards(), row("again", "standard", same, amounts={"a": 5})]
    assert (held_by(*rows, index=0), held_by(*rows)) == (["reused trace"], [])


@pytest.mark.parametrize(("days", "held"), [(29, False), (31, True), (-700, True)])
def test_a_calibration_ages_by_the_times_of_injection(days, held):
    (stored,) = evaluate(METHOD, standards(at=DAY)).calibrations
    assert stored.reference.last_injected_at == DAY
    later = DAY + timedelta(days=days)
    for lot in (sample(run(6, at=later)), stating(sample(run(6)), injected_at=later)):
        assert held_by(lot, calibration=stored) == ["calibration age"] * held


def test_the_row_and_the_file_must_give_the_same_day():
    lot = sample(run(6, at=DAY))
    assert held_by(*standards(), stating(lot, injected_at=DAY + timedelta(hours=9))) == []
    assert held_by(*standards(), stating(lot, injected_at=DAY + timedelta(days=3))) == ["file header"]


def test_a_calibration_holds_for_its_own_conditions():
    (stored,) = evaluate(METHOD, standards()).calibrations
    changed = parse_method(own_text(LINEAR, times="a = 2").replace("split_ratio = 50", "split_ratio = 20"), "own")
    assert held_by(sample(run(6)), method=changed, calibration=stored) == ["instrument conditions"]
    assert held_by(sample(run(6, flags=("pressure_off_setpoint",))), calibration=stored) == ["instrument conditions"]


def test_what_was_due_outside_the_trace_is_not_absent():
    assert held_by(*standards(), sample(run(0, end_s=121))) == ["run recorded"]
    assert held_by(*standards(), sample(run(6, end_s=130))) == []
    late = sample(run(0, peak(200, 50), solvent=0, source={"start_s": 125.0}))
    assert held_by(*standards(solvent=0), late) == ["not detected", "run recorded"]


@pytest.mark.parametrize(("stretch", "held"), [(1.01, False), (1.04, True)])
def test_with_no_solvent_to_show_the_size_moved_times_may_be_a_leak(stretch, held):
    method = own_method()
    standard = row("std", "standard", injection(method, {"a": 100, "b": 100}), amounts={"a": 1, "b": 1})
    lot = sample(injection(method, {"a": 70, "b": 70}, stretch=stretch))
    assert held_by(standard, lot, method=method) == ["instrument conditions"] * held
