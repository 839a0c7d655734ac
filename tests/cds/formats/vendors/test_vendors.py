import shutil
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

import cds
from cds.errors import InputError
from tests.cds.formats import examples
from tests.cds.formats.examples import AREA, SIGNAL, TIME_S, andi, saved


def assert_is_the_run(trace, atol_s=1e-6):
    np.testing.assert_allclose(trace.time_s, TIME_S, rtol=0, atol=atol_s)
    np.testing.assert_array_equal(trace.signal, SIGNAL)


@pytest.mark.parametrize(("delimiter", "mark"), [("\t", "."), (",", "."), (";", "."), ("\t", ","), (";", ",")])
def test_shimadzu_with_each_separator(tmp_path, delimiter, mark):
    first, second = cds.read(saved(tmp_path, examples.shimadzu(delimiter, mark), encoding="cp1252"))
    assert_is_the_run(first)
    assert (first.channel, first.unit, first.sample_name) == ("Ch1", "µV", "mix, 5 µl")
    assert first.injected_at.isoformat() == "2024-03-14T13:05:00"
    assert [(p.name, p.area, round(p.retention_time_s)) for p in first.vendor_peaks] == [("benzene", 12533, 10)]
    assert (second.signal.max(), second.vendor_peaks) == (10200, ())


@pytest.mark.parametrize(("multiplier", "unit", "factor"), [("0.001", "µV", 1), ("0.002", "mV", 0.002)])
def test_shimadzu_multipliers(tmp_path, multiplier, unit, factor):
    extra = (["Intensity Units", "mV"], ["Intensity Multiplier", multiplier])
    trace = cds.read(saved(tmp_path, examples.shimadzu(extra=extra)))[0]
    assert (trace.unit, trace.signal.max()) == (unit, pytest.approx(5100 * factor))


@pytest.mark.parametrize("acquired", ["01/02/2024 13:05:00", "the day before", "31/02/2024 13:05:00", "3/14/2024"])
def test_a_doubtful_date_is_kept_as_text_and_none_is_invented(tmp_path, acquired):
    trace = cds.read(saved(tmp_path, examples.shimadzu(acquired=acquired), encoding="utf-16"))[0]
    assert (trace.injected_at, trace.metadata["acquired_text"]) == (None, acquired)


@pytest.mark.parametrize("european", [False, True])
def test_chromeleon_with_thousands_separators(tmp_path, european):
    [trace] = cds.read(saved(tmp_path, examples.chromeleon(european), encoding="utf-8-sig"))
    assert_is_the_run(trace, 3e-5)
    assert (trace.channel, trace.unit, trace.sample_name) == ("FID_1", "pA", "mix")
    assert trace.injected_at.isoformat() == "2024-03-14T13:05:00+05:30"


@pytest.mark.parametrize("delimiter", "\t,")
def test_ezchrom_channels_have_their_own_rate_length_and_scale(tmp_path, delimiter):
    first, second = cds.read(saved(tmp_path, examples.ezchrom(delimiter)))
    assert_is_the_run(first)
    assert (first.unit, second.unit) == ("pA", "V")
    assert (second.time_s[-1], second.signal[0]) == pytest.approx((4.9, 0.001))


def test_peaksimple(tmp_path):
    [trace] = cds.read(saved(tmp_path, examples.peaksimple()))
    assert_is_the_run(trace)
    assert (trace.channel, trace.injected_at.isoformat()) == ("FID", "2024-03-04T13:05:00")


def test_fusion_leaves_out_compounds_that_were_not_found(tmp_path):
    [trace] = cds.read(saved(tmp_path, examples.fusion()))
    assert_is_the_run(trace)
    assert [(peak.name, peak.area) for peak in trace.vendor_peaks] == [("N2", 12533)]


def test_masshunter_with_one_chromatogram_below_another(tmp_path):
    traces = cds.read(saved(tmp_path, examples.masshunter()))
    assert [(t.channel, t.sample_name) for t in traces] == [
        ("FID1 - A:Signal #1", "mix 1"),
        ("TCD2 - B:Signal #2", "mix 1"),
    ]
    assert_is_the_run(traces[1], 3e-3)


@pytest.mark.parametrize(
    ("name", "stated"),
    [("shimadzu", "Points\t101"), ("chromeleon", "Points\t101"), ("peaksimple", ">=101"), ("fusion", '": 101')],
)
def test_a_count_that_disagrees_is_refused_with_both_numbers(tmp_path, name, stated):
    text = examples.TEXT_FORMATS[name]().replace(stated, stated.replace("101", "21084"))
    with pytest.raises(InputError, match=r"run\.txt.*21084 points.*101"):
        cds.read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("attributes", "variables"),
    [
        ({"retention_unit": b"Time-Sec"}, {}),
        ({"retention_unit": None}, {"actual_delay_time": None}),
        ({"retention_unit": None, "retention_units": b"Minutes"},
         {"actual_sampling_interval": 0.2 / 60, "peak_retention_time": [10 / 60], "peak_area": [AREA / 60]}),
        ({"non_uniform_sampling_flag": b"Y"}, {}),
        ({}, {"actual_sampling_interval": None, "raw_data_retention": TIME_S}),
        ({"sample_name": b"5 \xb5l\0\0"}, {"peak_amount": [9.97e36], "peak_start_time": [9.97e36]}),
        ({}, {"peak_area": [AREA * 1e6], "peak_height": [5e9]}),
    ],
)  # fmt: skip
def test_andi_as_vendors_write_it(tmp_path, attributes, variables):
    [trace] = cds.read(andi(tmp_path, attributes, variables))
    assert_is_the_run(trace, 2e-6)
    [peak] = trace.vendor_peaks
    assert (peak.retention_time_s, peak.area, peak.height) == pytest.approx((10, AREA, 5000))
    assert (peak.start_s, trace.unit) == (None, "µV")


def test_andi_scale_is_kept_in_the_unit(tmp_path):
    [trace] = cds.read(andi(tmp_path, {"detector_unit": b"Volts"}, {"ordinate_values": SIGNAL * 1e-6}))
    assert (trace.unit, trace.vendor_peaks[0].area) == ("V", pytest.approx(AREA * 1e-6))


def test_andi_limits_in_sample_numbers_and_a_vendors_own_area(tmp_path):
    variables = {"peak_start_time": [30], "peak_end_time": [70], "peak_area": [AREA * 1.3], "actual_delay_time": -0.1}
    [peak] = cds.read(andi(tmp_path, {}, variables))[0].vendor_peaks
    assert (peak.start_s, peak.end_s, peak.area) == pytest.approx((5.9, 13.9, AREA * 1.3))


@pytest.mark.parametrize(
    ("stamp", "expected"),
    [
        (b"20240314130500+0530", "2024-03-14T13:05:00+05:30"),
        (b"1900,01,01,00:00:00+0000", None),
        (b"39910101000000", None),
    ],
)
def test_andi_dates(tmp_path, stamp, expected):
    [trace] = cds.read(andi(tmp_path, {"injection_date_time_stamp": stamp}))
    assert trace.injected_at == (expected and datetime.fromisoformat(expected))


def test_andi_refusals(tmp_path):
    with pytest.raises(InputError, match="ANDI-MS"):
        cds.read(andi(tmp_path, {}, {"scan_acquisition_time": TIME_S}))
    with pytest.raises(InputError, match="point 3 of 101 is missing"):
        cds.read(andi(tmp_path, {}, {"ordinate_values": np.where(TIME_S > 0.3, 9.97e36, 1)}))


def test_a_chemstation_folder_with_its_report_also_when_zipped(tmp_path):
    folder = tmp_path / "001.D"
    saved(folder, examples.chemstation(), "FID1A.ch")
    saved(folder, examples.chemstation("TCD2B", 2), "TCD2B.ch")
    saved(folder, examples.REPORT, "Report.TXT", "utf-16")
    for path in (folder, shutil.make_archive(tmp_path / "run", "zip", tmp_path, "001.D")):
        fid, tcd = cds.read(path)
        assert_is_the_run(fid)
        assert (fid.channel, fid.unit, fid.sample_name, tcd.channel) == ("FID1A", "pA", "mix", "TCD2B")
        assert ([peak.area for peak in fid.vendor_peaks], tcd.vendor_peaks) == ([12533.1], ())
    assert cds.read(folder / "FID1A.ch")[0].vendor_peaks == fid.vendor_peaks


@pytest.mark.parametrize("lost", [1, 7, 50, 99])
def test_a_chemstation_file_cut_between_two_points_is_not_stretched(tmp_path, lost):
    with pytest.raises(InputError, match=f"cut short.* 101 points.* {101 - lost}$"):
        cds.read(saved(tmp_path, examples.chemstation()[: -8 * lost], "FID1A.ch"))


def test_unknown_versions_missing_files_and_other_folders(tmp_path):
    with pytest.raises(InputError, match="version '199'"):
        cds.read(saved(tmp_path, b"\x03199" + examples.chemstation()[4:]))
    with pytest.raises(InputError, match="no such file"):
        cds.read(tmp_path / "absent.cdf")
    with pytest.raises(InputError, match="no ChemStation signal"):
        cds.read(tmp_path)


def test_a_text_file_loads_none_of_the_heavy_libraries(tmp_path):
    code = "import sys, cds; cds.read(sys.argv[1]); print({'scipy', 'openreadout', 'openpyxl'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", code, saved(tmp_path, examples.plain())], capture_output=True, check=True
    )
    assert done.stdout.strip() == b"set()"


def test_shimadzu_cut_between_two_channels(tmp_path):
    text = examples.shimadzu().replace("Table(Ch1)", "Table(Ch2)")
    with pytest.raises(InputError, match=r"cut short.*Ch2"):
        cds.read(saved(tmp_path, text[: text.index("[Chromatogram (Ch2)]")]))


def test_shimadzu_names_a_lone_channel_in_two_ways(tmp_path):
    text = examples.shimadzu().replace("Table(Ch1)", "Table(Detector B)").replace(" (Ch1)", "(Detector B-Ch1)")
    assert [len(trace.vendor_peaks) for trace in cds.read(saved(tmp_path, text))] == [1, 0]
