import csv

import numpy as np
import pytest

from integration import integrate


def integrated(folder):
    return integrate(*np.loadtxt(folder / "trace.csv.gz", delimiter=",", skiprows=1, unpack=True))


def vendor_rows(folder):
    with (folder / "vendor_peaks.csv").open(encoding="utf-8") as file:
        return [(float(row["rt_s"]), float(row["area"])) for row in csv.DictReader(file)]


def area_at(result, time_s):
    return max(abs(peak.area) for peak in result.peaks if peak.start_s < time_s < peak.end_s)


@pytest.mark.parametrize("case", ["chromhandler-1", "empower-1"])
def test_resolved_peaks_have_the_vendors_areas(shared, case):
    folder = shared / "corpus" / case
    result = integrated(folder)
    for time_s, area in vendor_rows(folder):
        assert area_at(result, time_s) == pytest.approx(area, rel=0.02)


@pytest.mark.parametrize(
    "case", ["cheminfo-bid-1", "chromhandler-7", "cinf-1", "cinf-2", "yadg-fusion-2", "yadg-fusion-4"]
)
def test_an_uneven_main_peak_is_neither_lost_nor_cut_up(shared, case):
    folder = shared / "corpus" / case
    time_s, area = max(vendor_rows(folder), key=lambda row: row[1])
    assert area_at(integrated(folder), time_s) == pytest.approx(area, rel=0.05)


def test_a_real_blank_stays_empty(shared):
    assert integrated(shared / "corpus" / "fmt-ch-4").peaks == ()


def test_hydrogen_on_a_tcd_is_one_negative_peak(shared):
    folder = shared / "corpus" / "cinf-1"
    negative = [peak.area for peak in integrated(folder).peaks if peak.kind == "negative"]
    assert min(negative) == pytest.approx(-vendor_rows(folder)[0][1], rel=0.05)


def test_the_largest_peak_of_a_fused_group_is_found(shared):
    folder = shared / "corpus" / "ifpen-2"
    time_s, _ = max(vendor_rows(folder), key=lambda row: row[1])
    assert min(abs(peak.retention_time_s - time_s) for peak in integrated(folder).peaks) < 0.5


@pytest.mark.parametrize("time_s", [331.1, 370.4, 490.9])
def test_the_baseline_does_not_climb_to_a_valley_beside_a_shoulder(shared, time_s):
    folder = shared / "corpus" / "legan-1"
    _, area = min(vendor_rows(folder), key=lambda row: abs(row[0] - time_s))
    assert area_at(integrated(folder), time_s) == pytest.approx(area, rel=0.05)


def test_the_drop_line_in_a_wide_valley_does_not_cut_through_a_front_rider(shared):
    peaks = integrated(shared / "corpus" / "fmt-sri-1").peaks
    (rider,) = (peak for peak in peaks if peak.kind == "rider" and 360 < peak.retention_time_s < 385)
    assert any(peak.start_s <= rider.start_s and rider.end_s < peak.end_s for peak in peaks)
