import csv
import json

import numpy as np
import pytest

from integration import integrate
from tests.integration.traces import left_out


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


def test_nothing_vanishes_from_any_real_trace(shared):
    for path in sorted((shared / "corpus").rglob("*.csv.gz")):
        t, y = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        result = integrate(t, y)
        assert (
            not left_out(t, y, result, max(0.03 * np.ptp(y), 100 * result.noise)) or "unassigned_area" in result.flags
        ), path
        highest = t[y.argmax()]
        assert not any(p.kind != "peak" and abs(p.retention_time_s - highest) < t[1] - t[0] for p in result.peaks), path


@pytest.mark.parametrize("series", ["natgas-replicates-a", "natgas-replicates-b", "methane-replicates"])
def test_replicate_injections_repeat(shared, series):
    """Within 0.2 % RSD of what a plain trapezoid over a fixed window gives."""
    folder = shared / "corpus" / "series" / series
    facts = json.loads((folder / "series.json").read_bytes())
    results = [
        integrate(*np.loadtxt(folder / run["trace"], delimiter=",", skiprows=1, unpack=True)) for run in facts["runs"]
    ]
    for analyte in facts["analytes"]:
        start_s, end_s = analyte["window_s"]
        found = np.array(
            [max(p.area for p in each.peaks if start_s <= p.retention_time_s <= end_s) for each in results]
        )
        assert 100 * found.std(ddof=1) / found.mean() < analyte["check_rsd_percent"] + 0.2, analyte["name"]
        assert found == pytest.approx([run["check_area"][analyte["name"]] for run in facts["runs"]], rel=0.03)


@pytest.mark.parametrize("time_s", [390, 488])
def test_a_real_ripple_gives_no_row_of_peaks(shared, time_s):
    peaks = integrated(shared / "corpus" / "chromaquant-5").peaks
    assert sum(abs(peak.retention_time_s - time_s) < 4 for peak in peaks) <= 1
