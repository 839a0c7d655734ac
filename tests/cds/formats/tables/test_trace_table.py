import gzip
import zipfile

import numpy as np
import openpyxl
import pytest

import cds
from cds.errors import InputError, TooLargeError
from cds.formats import limits
from tests.cds.formats.examples import POINTS, SIGNAL, TIME_S, plain, saved


def european(text):
    return text.translate(str.maketrans(".,", ",."))


WAYS = {
    "clean": plain(),
    "windows": plain().replace("\n", "\r\n"),
    "old mac": plain().replace("\n", "\r"),
    "no last line break": plain().rstrip(),
    "tabs": plain().replace(",", "\t"),
    "spaces": plain("time (s)  signal", "  {t:5.1f}  {y:9.2f}"),
    "semicolons": plain().replace(",", ";"),
    "decimal commas": european(plain().replace(",", ";")),
    "quoted decimal commas": plain(row='"{t:.1f}","{y:.2f}"').replace(".", ","),
    "thousands commas": plain(row='{t:.1f},"{y:,.1f}"'),
    "whole thousands": plain("time_s\tsignal", "{t:.1f}\t{y:,.0f}"),
    "thousands points": european(plain("time_s;signal", "{t:.1f};{y:,.1f}")),
    "whole thousands points": european(plain("time_s;signal", "{t:.1f};{y:,.0f}")),
    "thousands spaces": plain("time_s;signal", "{t:.1f};{y:,.1f}").replace(",", "\u00a0").replace(".", ","),
    "exponents": plain(row="{t:E},{y:E}"),
    "titles": "Run 12 of 30\nRange,1,2\nRun time (min),30\n\n" + plain(),
    "blank rows": plain().replace("\n", "\n\n", 5) + ",\n  \n",
    "footer": plain() + "End of data\n",
    "case and spaces": plain(" TIME_S , Signal ", " {t:.1f} , {y:.2f} "),
    "trailing separators": plain().replace("\n", ",\n"),
    "minutes": plain("RetTime[min],Value", "{minutes!r},{y}"),
    "rounded minutes": plain("Zeit/min;Signal", "{minutes:.4f};{y}"),
    "milliseconds": "t (ms),y\n" + "".join(f"{t * 1000:.0f},{y}\n" for t, y in POINTS),
    "row of units": plain("Time,Signal\ns,pA"),
    "signal first": plain("signal,time_s", "{y},{t:.1f}"),
    "counter": plain(",time_s,signal", "{i},{t:.1f},{y}"),
    "excel's hint": "sep=;\n" + plain().replace(",", ";"),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_trace_reads_the_same_however_it_was_saved(tmp_path, way):
    [trace] = cds.read(saved(tmp_path, WAYS[way]))
    np.testing.assert_allclose(trace.time_s, TIME_S, rtol=1.1e-4 if way == "rounded minutes" else 1e-12)
    np.testing.assert_array_equal(trace.signal, SIGNAL)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
def test_encodings_keep_the_micro_sign(tmp_path, encoding):
    [trace] = cds.read(saved(tmp_path, plain("time_s,FID (µV)"), encoding=encoding))
    assert (trace.channel, trace.unit, trace.signal.tolist()) == ("FID", "µV", SIGNAL.tolist())


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", ["", "time,signal"])
def test_an_unnamed_time_unit_is_asked_for(tmp_path, header, delimiter):
    path = saved(tmp_path, plain(header).replace(",", delimiter))
    with pytest.raises(InputError, match="--time-unit"):
        cds.read(path)
    np.testing.assert_allclose(cds.read(path, time_unit="min")[0].time_s, TIME_S * 60)


def test_a_named_time_unit_is_not_overruled(tmp_path):
    np.testing.assert_allclose(cds.read(saved(tmp_path, plain()), time_unit="min")[0].time_s, TIME_S)


def test_every_signal_column_is_a_channel(tmp_path):
    traces = cds.read(saved(tmp_path, plain("time_s,FID (pA),tcd_uV,remark", "{t:.1f},{y},{i},fine")))
    assert [(t.channel, t.unit, t.signal[-1]) for t in traces] == [("FID", "pA", 100), ("tcd", "µV", 100)]


@pytest.mark.parametrize("times", [[0, 2, 2.25], [*range(20), *range(21, 40)], [t / 5 for t in range(50) if t != 25]])
def test_uneven_times_are_kept(tmp_path, times):
    [trace] = cds.read(saved(tmp_path, "time_s,signal\n" + "".join(f"{t},1\n" for t in times)))
    assert trace.time_s.tolist() == times


def test_times_rounded_to_less_than_the_step_are_made_even(tmp_path):
    text = "time_min,signal\n" + "".join(f"{i / 3000:.3f},{i}\n" for i in range(3001))
    np.testing.assert_allclose(cds.read(saved(tmp_path, text))[0].time_s, np.arange(3001) * 0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time_s,signal\n", "no points"),
        ("time_s,signal\n0,1\n", "1 points"),
        ("time_s,signal\n0.1,998.5\n0.2,1,002.5\n", "line 3: has 3 cells"),
        ("time_s,signal\n0,1,998,5\n0,2,997,5\n", "line 2: has 4 cells"),
        ("time_s;signal\n1;998\n2;1.002\n", "line 3: '1.002' could be 1.002 or 1002"),
        ("time_s\tsignal\n1\t998\n2\t1,002\n", "line 3: '1,002' could be"),
        (plain().replace("\n0.0,", "\nNaN,"), "line 2: column 1: 'NaN'"),
        (plain().replace("0.0,100.00", "0.0,", 1), "line 2: has no value in column 2"),
        (plain().replace("5100.00", "#REF!"), "line 52: column 2: '#REF!'"),
        (plain().replace("5100.00", "inf"), "line 52"),
        (plain().replace("20.0,", "n/a,"), "line 102"),
        (plain() + plain(), "line 103"),
        (plain() + plain(""), "does not rise at point 102"),
        (plain()[:-2], "line 102: the file is cut short"),
        (plain().replace("\n", ",\n")[:-7], "line 102: the file is cut short"),
        (plain()[:-6], "line 102: the file is cut short"),
        (plain()[:-9], "line 102: .*cut short"),
        ("RT (min),Area\n1.2,500\n2.4,700\n", "table of peaks"),
        ("Dear all,\nthe 2 runs on 3 March failed.\n", "no columns of time and signal"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"run.txt.*{message}"):
        cds.read(saved(tmp_path, text))


def test_a_workbook_gives_every_sheet_that_holds_a_trace(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    for name in ("FID", "TCD"):
        sheet = book.create_sheet(name)
        for row in (["Run 7"], [], ["Time (s)", f"{name} (mV)"], *((t, y / 1000) for t, y in POINTS)):
            sheet.append(row)
    book.save(tmp_path / "run.xlsx")
    traces = cds.read(tmp_path / "run.xlsx")
    assert [trace.channel for trace in traces] == ["FID", "TCD"]
    np.testing.assert_allclose(traces[1].signal, SIGNAL / 1000)


def test_limits_hold_for_points_bytes_and_what_unpacks(tmp_path, monkeypatch):
    packed = saved(tmp_path, gzip.compress(plain().encode()), "run.csv.gz")
    assert len(cds.read(packed)[0].signal) == 101
    with zipfile.ZipFile(tmp_path / "run.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 5000)
    monkeypatch.setattr(limits, "MAX_POINTS", 50)
    with pytest.raises(TooLargeError, match="101 points; the limit is 50"):
        cds.read(packed)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for path in (saved(tmp_path, plain()), packed, tmp_path / "run.xlsx"):
        with pytest.raises(TooLargeError, match="MB"):
            cds.read(path)


def test_a_long_table_keeps_every_digit_and_its_line_numbers(tmp_path):
    signal = np.random.default_rng(0).normal(0, 1, 20_000) * 10.0 ** (np.arange(20_000) % 40 - 20)
    text = "time_s,signal\n" + "".join(f"{i},{y!r}\n" for i, y in enumerate(signal.tolist()))
    for ending in ("", "End\n"):
        np.testing.assert_array_equal(cds.read(saved(tmp_path, text + ending))[0].signal, signal)
    with pytest.raises(InputError, match="line 19002: has 3 cells"):
        cds.read(saved(tmp_path, text.replace("\n19000,", "\n19,000,")))
