"""Layouts seen in other laboratories' public files and parsers, rebuilt around the known run."""

import json
import re
import struct

import numpy as np
import openpyxl
import pytest
from scipy.io import netcdf_file

import cds
from cds.errors import InputError
from cds.formats.errors import NoTraceError
from cds.formats.text.dates import injection_time
from cds.formats.vendors.vendor_peaks import without_groups
from cds.trace import VendorPeak
from tests.cds.formats import examples
from tests.cds.formats.examples import POINTS, SIGNAL, TIME_S, andi, plain, saved


def read_run(path, atol_s=3e-5):
    traces = cds.read(path)
    np.testing.assert_allclose(traces[0].time_s, TIME_S, rtol=0, atol=atol_s)
    np.testing.assert_array_equal(traces[0].signal, SIGNAL)
    return traces


def test_chromeleon_6_has_one_channel_and_it_is_not_the_step(tmp_path):
    [trace] = read_run(saved(tmp_path, examples.chromeleon_6(), encoding="cp1252"))
    assert (trace.channel, trace.unit, trace.sample_name) == ("FID_1", "mV", "mix")
    assert (trace.injected_at.isoformat(), trace.metadata["injection_volume"]) == ("2024-03-04T13:05:00", "0,50")


@pytest.mark.parametrize(
    "columns", ["Tiempo (min)\tPaso (s)\tValor", "时间 (min)\t步长 (s)\t值", "Время (мин)\tШаг (\u0441)\tЗначение"]
)
def test_chromeleon_is_known_and_counted_by_its_shape_in_any_language(tmp_path, columns):
    unit = re.search(r"\(\w+\)", columns)[0]
    rows = examples.chromeleon(european=True).partition("(pA)\n")[2].replace("n.a.", "n.d.")
    text = f"Aa {unit}\t0,000000\nBb {unit}\t0,333333\nCc\t101\nDd\t7\n\nEe:\n{columns} (pA)\n{rows}"
    assert [trace.unit for trace in read_run(saved(tmp_path, text))] == ["pA"]
    with pytest.raises(InputError, match=r"cut short.*101 points.*60"):
        cds.read(saved(tmp_path, text[: text.index("0,200000")]))


@pytest.mark.parametrize("mark", ["\u00a0", "\u202f", "'", "\u2019"])
def test_chromeleon_with_other_thousands_separators(tmp_path, mark):
    read_run(saved(tmp_path, examples.chromeleon().replace(",", mark)))


def test_chromeleon_with_no_value_is_refused_and_not_read_as_zero(tmp_path):
    with pytest.raises(InputError, match=r"column 3: 'n\.a\.'"):
        cds.read(saved(tmp_path, examples.chromeleon_6().replace("5100,000000", "n.a.")))


def test_the_step_is_no_channel_in_a_table_or_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Time (min)", "Step (s)", "Value (pA)"], *([t / 60, 0.2 if t else "n.a.", y] for t, y in POINTS)):
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    table = saved(tmp_path, plain("Time (min),Step (s),Value (pA)", "{minutes!r},0.2,{y}"))
    assert len(read_run(table)) == len(read_run(tmp_path / "run.xlsx")) == 1


def test_shimadzu_with_a_channel_switched_off_and_a_comma_in_a_name(tmp_path):
    text = examples.shimadzu(",").replace("benzene", "1,1,2-trichloroethane")
    [trace] = read_run(saved(tmp_path, text.partition("(Ch2)]")[0] + "(Ch2)]\r\n# of Points,0\r\n"))
    assert [peak.name for peak in trace.vendor_peaks] == ["1,1,2-trichloroethane"]


def test_shimadzu_names_a_diode_array_channel_in_two_ways(tmp_path):
    text = examples.shimadzu().replace("Table(", "Table(PDA-").replace("[Chromatogram (", "[PDA Multi Chromatogram(")
    assert [len(trace.vendor_peaks) for trace in read_run(saved(tmp_path, text))] == [1, 0]


def test_shimadzu_times_with_three_decimals_give_way_to_the_interval(tmp_path):
    head = "[Header]\nOutput Date\t2024/3/14\n\n[MS Chromatogram]\nm/z\t1-1 TIC\nInterval(msec)\t200\n# of Points\t101"
    text = plain(f"{head}\nRet.Time\tAbsolute Intensity\tRelative Intensity", "{minutes:.3f}\t{y:.0f}\t1.00")
    assert [(trace.channel, trace.unit) for trace in read_run(saved(tmp_path, text))] == [("1-1 TIC", "")]


def test_shimadzu_scale_is_never_assumed(tmp_path):
    trace = cds.read(saved(tmp_path, examples.shimadzu(extra=[["Intensity Multiplier", "0.001"]])))[0]
    assert (trace.unit, trace.signal.max()) == ("", pytest.approx(5.1))
    with pytest.raises(InputError, match="Intensity Multiplier of 0"):
        cds.read(saved(tmp_path, examples.shimadzu(extra=[["Intensity Multiplier", "0"]])))


def test_ezchrom_in_seconds_with_vial_and_volume(tmp_path):
    text = examples.ezchrom().replace("Minutes", "Seconds").replace("0.016667", "1.000000")
    told = read_run(saved(tmp_path, text.replace("Acq", "Vial Number:\t5\nVolume:\t2\nAcq")))[0].metadata
    assert (told["vial"], told["injection_volume"]) == ("5", "2")


def test_peaksimple_with_a_tag_that_we_have_not_met(tmp_path):
    read_run(saved(tmp_path, examples.peaksimple().replace("=101\r\n", "=101\r\n<USER 1>=x\r\n")))


def test_fusion_with_an_unused_module(tmp_path):
    run = json.loads(examples.fusion())
    run["detectors"]["moduleB:tcd"] = {"nValuesPerSecond": 5, "nValuesExpected": 0, "values": []}
    assert len(read_run(saved(tmp_path, json.dumps(run)))) == 1


@pytest.mark.parametrize("decimals", [0, 2])
def test_masshunter_with_commas_for_both_decimals_and_columns(tmp_path, decimals):
    text = plain("#Point,X(Minutes),Y(Counts)", f"{{i}},{{minutes:.4f}},{{y:.{decimals}f}}").replace(".", ",")
    read_run(saved(tmp_path, text), 3e-3)
    with pytest.raises(InputError, match="decimal comma"):  # one row of another form, and nothing is sure
        cds.read(saved(tmp_path, text.replace("\n50,0,1667,", "\n50,0,17,")))


def test_chemstations_chromtab_with_two_signals(tmp_path):
    first, second = read_run(saved(tmp_path, examples.chromtab()), 0.03)
    assert (first.channel, second.channel, first.sample_name) == ("FID1A", "TCD2B", "mix")
    assert first.injected_at.isoformat() == "2024-03-14T13:05:00"
    with pytest.raises(InputError, match="several runs"):
        cds.read(saved(tmp_path, examples.chromtab().replace("mix", "blank", 1)))


def test_empowers_row_of_values_is_no_point(tmp_path):
    head = '"SampleName"\t"Vial"\t"Channel"\t"Det. Units"\n"12"\t"1"\t"FID"\t"µV"'
    [trace] = read_run(saved(tmp_path, plain(head, "{minutes!r}\t{y}").replace("\n", "\r"), encoding="latin-1"))
    assert (trace.sample_name, trace.channel, trace.unit) == ("12", "FID", "µV")


def test_a_quoted_title_does_not_turn_a_table_in_seconds_into_empowers_minutes(tmp_path):
    read_run(saved(tmp_path, plain('"SampleName"\t"mix"\n"t (s)"\t"signal"', "{t:.1f}\t{y}")))


def test_times_in_a_row_are_a_table_of_peaks_unless_their_units_differ(tmp_path):
    with pytest.raises(NoTraceError, match="table of peaks"):
        cds.read(saved(tmp_path, "rt_s,start_time_s,y0,end_time_s,y1\n56,39,0.1,68,0.2\n83,78,0.1,97,0.3\n"))
    read_run(saved(tmp_path, plain("time_s,time_min,signal", "{t},{minutes!r},{y}")))


@pytest.mark.parametrize("text", ["2024-03-14 오후 1:05:00", "2024/3/14 下午 01:05:00", "2024/03/14 午後1:05"])
def test_the_afternoon_as_east_asian_windows_writes_it(text):
    assert injection_time(text).isoformat() == "2024-03-14T13:05:00"


def test_andi_in_records_of_scaled_whole_numbers_with_the_interval_as_an_attribute(tmp_path):
    with netcdf_file(tmp_path / "run.cdf", "w") as file:
        file.actual_sampling_interval = np.float32(0.2)
        file.createDimension("point_number", None)
        values = file.createVariable("ordinate_values", "i", ("point_number",))
        values[:] = (4 * (SIGNAL - 100)).astype(int)
        values.scale_factor, values.add_offset = 0.25, 100.0
    read_run(tmp_path / "run.cdf")


@pytest.mark.parametrize(
    "attributes",
    [
        *({"retention_unit": unit} for unit in (b"Seconds", b"SECONDS", b"Time in Seconds")),
        *({"sample_injection_volume": volume} for volume in (b"10", b"", 10.0)),
        {"detector_unit": None, "detector_units": b"uV  "},
        {"uniform_sampling_flag": b"N"},
        {"dataset_completeness": b"C1"},
    ],
)
def test_andi_attributes_of_any_spelling_and_type(tmp_path, attributes):
    [trace] = read_run(andi(tmp_path, attributes))
    assert (trace.unit, len(trace.vendor_peaks)) == ("µV", 1)


@pytest.mark.parametrize("width", [2, 4, 12])
def test_andi_codes_of_any_width_and_padding(tmp_path, width):
    with netcdf_file(tmp_path / "codes.cdf", "w") as file:
        file.actual_sampling_interval = 0.2
        for name, size in (("point_number", 101), ("peak_number", 1), ("code", width)):
            file.createDimension(name, size)
        file.createVariable("ordinate_values", "f", ("point_number",))[:] = SIGNAL
        for name in ("peak_retention_time", "peak_area"):
            file.createVariable(name, "f", ("peak_number",))[:] = 10
        for end, code in (("start", b"B".ljust(width, b"\0")), ("stop", b"TV".ljust(width))):
            file.createVariable(f"peak_{end}_detection_code", "c", ("peak_number", "code"))[0] = np.frombuffer(
                code, "S1"
            )
    assert [peak.code for peak in cds.read(tmp_path / "codes.cdf")[0].vendor_peaks] == ["BTV"]


def test_openchroms_table_has_one_channel(tmp_path):
    rows = "".join(f"{1000 * t:.0f};{t / 60:.2f};0.0;{y}\n" for t, y in POINTS)
    assert len(read_run(saved(tmp_path, "RT(milliseconds);RT(minutes) - NOT USED BY IMPORT;RI;Signal\n" + rows))) == 1


def test_each_of_several_channels_has_a_name_to_be_chosen_by(tmp_path):
    traces = read_run(saved(tmp_path, plain("time_s,Signal,RI", "{t:.1f},{y},0.0")))
    assert [trace.channel for trace in traces] == ["Signal", "RI"]


def test_chromeleon_with_no_first_value_starts_at_the_second_but_a_later_gap_is_refused(tmp_path):
    [trace] = cds.read(saved(tmp_path, examples.chromeleon().replace("n.a.\t100.000", "n.a.\tn.a.")))
    np.testing.assert_allclose(trace.time_s, TIME_S[1:], atol=3e-5)
    np.testing.assert_array_equal(trace.signal, SIGNAL[1:])
    with pytest.raises(InputError, match="line 63"):
        cds.read(saved(tmp_path, examples.chromeleon().replace("5,100.000", "n.a.")))


@pytest.mark.parametrize("header", ["# time_s,signal (pA)", "#Time (s), FID signal (pA)", "# t [s];y [pA]"])
@pytest.mark.parametrize("gap", [" ", "\t"])
def test_a_comment_header_with_commas_over_columns_with_spaces(tmp_path, header, gap):
    [trace] = read_run(saved(tmp_path, plain(header, "{t:.6e}" + gap + "{y:.6e}")))
    assert trace.unit == "pA"


def test_peaksimples_table_beside_its_signal_is_read_in_microvolt_seconds(tmp_path):
    table = 'SRI Instruments\n\nFID\n"CO",0.000,0.0000,0.0000,"",0.0000\n"CH4",0.167,12.5331,0.0000,"",0.0000\n'
    saved(tmp_path, table, "FID01.RES")
    [peak] = read_run(saved(tmp_path, examples.peaksimple(), "FID01.ASC"))[0].vendor_peaks
    assert (peak.name, peak.retention_time_s, peak.area) == ("CH4", pytest.approx(10.02), pytest.approx(12533.1))


@pytest.mark.parametrize("block", [0, 9, 14])
def test_a_wrong_start_in_a_chemstation_header_is_ignored_but_a_cut_is_not(tmp_path, block):
    data = bytearray(examples.chemstation())
    struct.pack_into(">I", data, 0x108, block)
    read_run(saved(tmp_path, bytes(data), "FID1A.ch"))
    with pytest.raises(InputError, match="cut short"):
        cds.read(saved(tmp_path, bytes(data[:-8]), "FID1A.ch"))


def test_version_181_whose_run_time_includes_its_last_interval(tmp_path):
    header = bytearray(examples.chemstation()[:0x1800].replace("179".encode("utf-16-le"), "181".encode("utf-16-le")))
    header[:4] = b"\x03181"
    struct.pack_into(">I", header, 0xF8, 181)
    struct.pack_into(">f", header, 0x11E, 20_200.0)
    points = b"".join(b"\x7f\xff" + int(4 * y).to_bytes(6, "big") for y in SIGNAL)
    read_run(saved(tmp_path, bytes(header) + points + b"\0\0", "FID1A.ch"))
    with pytest.raises(InputError, match="cut short"):
        cds.read(saved(tmp_path, bytes(header) + points[:-8], "FID1A.ch"))


def test_sums_of_groups_are_no_peaks_but_a_row_out_of_order_is():
    peaks = [VendorPeak(10, 5, name="a"), VendorPeak(20, 7, name="b"), VendorPeak(30, 11, name="c")]
    late_entry = VendorPeak(15, 11, name="d")
    sums = [VendorPeak(30, 16, name="a and c"), VendorPeak(12, 12, name="a to b")]
    assert without_groups([*peaks, *sums, late_entry]) == [*peaks, late_entry]
