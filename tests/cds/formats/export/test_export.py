import csv
import json
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import openreadout
import pytest

import cds
from cds.errors import CdsError, InputError
from cds.formats import export
from cds.formats.atomic import atomic_write
from cds.trace import Monitor, VendorPeak
from integration import integrate
from methods.results import ComponentResult, SampleResult
from tests.cds.formats.examples import AREA, SIGNAL, TIME_S, plain, saved

TRACE = cds.Trace(
    TIME_S - 0.1, SIGNAL / 3, "µV", "FID1A", "=1+1", datetime.fromisoformat("2024-03-14T13:05:00+05:30"),
    vendor_peaks=(VendorPeak(9.9, 4000.0, name="x"),), monitors={"oven_c": Monitor(TIME_S[:2], SIGNAL[:2])},
)  # fmt: skip
COMPONENT = "1,2-dichloroethane, with a name of over 32 letters"
RESULT = SampleResult(
    name="=1+1",
    type="sample",
    results=(
        ComponentResult(component=COMPONENT, amount=0.4012, reported="0.40", unit="mass %", status="ok"),
        ComponentResult(component="benzene", amount=None, reported="ND", unit="mass %", status="not_detected"),
    ),
    peak_names=((COMPONENT,),),
    reportable=True,
)


@pytest.fixture(scope="module")
def integration():
    return integrate(TRACE.time_s, TRACE.signal)


@pytest.mark.parametrize(("name", "rtol"), [("andi", 1e-7), ("asm", 0), ("json", 0), ("xlsx", 1e-15), ("csv", 0)])
@pytest.mark.parametrize("uneven", [False, True])
def test_round_trip(tmp_path, integration, name, rtol, uneven):
    trace = replace(TRACE, time_s=TRACE.time_s + uneven * 0.01 * TIME_S**2)
    export.write(path := tmp_path / f"run{export.FORMATS[name].suffix}", None, trace, integration, RESULT)
    [back] = cds.read(path)
    np.testing.assert_allclose(back.time_s, trace.time_s, rtol=rtol)
    np.testing.assert_allclose(back.signal, trace.signal, rtol=rtol)
    assert (back.unit, back.channel, back.sample_name) == ("µV", "FID1A", None if name == "csv" else "=1+1")
    assert back.injected_at.isoformat() == "2024-03-14T13:05:00+05:30"
    if name in ("andi", "asm"):
        assert [(peak.name, peak.area) for peak in back.vendor_peaks] == [(COMPONENT, pytest.approx(AREA / 3, 0.01))]
    if name == "json":
        assert back.vendor_peaks == trace.vendor_peaks
        assert back.monitors["oven_c"].values.tolist() == [100, 100]


@pytest.mark.parametrize(("unit", "channel"), [("V", ""), ("25 µV", "TCD2B, Back (run time)"), ("", "=A1")])
def test_a_csv_export_keeps_its_unit_and_simulated_mark_and_stays_a_plain_table(tmp_path, unit, channel):
    trace = cds.Trace(TRACE.time_s, TRACE.signal, unit, channel, metadata={"simulated": "true"})
    export.write(path := tmp_path / "run.csv", None, trace)
    [back] = cds.read(path)
    assert (back.unit, back.channel, back.simulated) == (unit, channel, True)
    assert path.read_bytes().startswith(b"time_s,signal,")
    assert np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")[:, 1].tolist() == trace.signal.tolist()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("TIME_S;SIGNAL;UNIT=V;SIMULATED=TRUE", "{t:.1f};{y};;"),
        ("simulated=true,unit=V,signal,time_s,by", ",,{y},{t:.1f},me"),
    ],
)
def test_a_csv_export_keeps_them_after_a_spreadsheet_has_changed_it(tmp_path, header, row):
    [back] = cds.read(saved(tmp_path, plain(header, row)))
    assert (back.unit, back.simulated) == ("V", True)


def test_openreadout_reads_our_andi_with_the_same_trace_and_peaks(tmp_path, integration):
    export.write(tmp_path / "run.cdf", "andi", TRACE, integration, RESULT)
    with openreadout.File(tmp_path / "run.cdf") as file:
        assert file.check()["findings"] == []
        np.testing.assert_allclose(file.read_trace(0)[0], TRACE.signal, rtol=1e-7)
        np.testing.assert_allclose(file.trace_axis(0) * 60, TRACE.time_s, atol=1e-5)
        [row] = file.read_table(0)
        read = dict(zip((column["name"] for column in file.tables[0]["columns"]), row, strict=True))
    [peak] = integration.peaks
    expected = (peak.retention_time_s, peak.area, peak.height, 0.4012)
    assert [read[f"peak_{name}"] for name in ("retention_time", "area", "height", "amount")] == pytest.approx(expected)


def test_a_bare_trace_gets_no_peaks_and_no_date(tmp_path):
    export.write(tmp_path / "run.cdf", None, cds.Trace(TIME_S, SIGNAL))
    [back] = cds.read(tmp_path / "run.cdf")
    assert (back.vendor_peaks, back.injected_at, back.sample_name) == ((), None, None)
    with pytest.raises(InputError, match="--injected-at"):
        export.render("asm", back)


def asm_measurement(trace, integration=None):
    document = json.loads(export.render("asm", trace, integration))
    [run] = document["gas chromatography aggregate document"]["gas chromatography document"]
    return run["measurement aggregate document"]["measurement document"][0]


@pytest.mark.parametrize(("text", "volume_ul"), [("1.000", 1), ("1,000", 1), ("", 0), ("-0", 0), ("loop", 0)])
def test_asm_says_so_when_the_volume_is_a_placeholder(text, volume_ul):
    measurement = asm_measurement(replace(TRACE, metadata={"injection_volume": text}))
    assert repr(measurement["injection document"]["injection volume setting"]["value"]) == f"{volume_ul}.0"
    assert ("Not recorded" in str(measurement.get("custom information aggregate document"))) == (not volume_ul)


def test_asm_has_the_spellings_that_the_model_insists_on(integration):
    measurement = asm_measurement(replace(TRACE, metadata={"injection_volume": "0,5"}), integration)
    [processed] = measurement["processed data aggregate document"]["processed data document"]
    assert processed["peak list"]["peak"][0]["peak area"]["unit"] == "\u03bcV.s"
    assert measurement["injection document"]["injection volume setting"] == {"value": 0.5, "unit": "\u03bcL"}
    assert measurement["chromatogram data cube"]["cube-structure"]["measures"][0]["unit"] == "\u00b5V"


def test_names_stay_text_and_a_non_detect_is_no_zero(tmp_path, integration):
    found, absent = csv.DictReader(export.render("results-csv", TRACE, integration, RESULT).decode().splitlines())
    assert (found["sample"], found["component"], found["amount"]) == ("'=1+1", COMPONENT, "0.4012")
    assert (absent["amount"], absent["status"]) == ("", "not_detected")
    export.write(tmp_path / "run.xlsx", None, TRACE, integration, RESULT)
    sheet = openpyxl.load_workbook(tmp_path / "run.xlsx")["Results"]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "E2")] == [("=1+1", "s"), ("0.40", "s")]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "run.csv").write_bytes(b"old")
    with pytest.raises(CdsError, match=r"run\.csv: cannot be written: No space"), atomic_write(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"run.csv": b"old"}


@pytest.mark.parametrize("injected_at", [None, datetime.fromisoformat("2024-03-14T13:05:00")])
def test_andi_always_has_both_time_stamps_with_a_zone(tmp_path, injected_at):
    export.write(path := tmp_path / "run.cdf", None, replace(TRACE, injected_at=injected_at))
    [back] = cds.read(path)
    for name in ("injection_date_time_stamp", "dataset_date_time_stamp"):
        assert re.fullmatch(r"\d{14}[+-]\d{4}", back.metadata[name])
    assert back.injected_at == (injected_at and injected_at.astimezone())
