"""From a laboratory's own files to a method and its results."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

import cds
from cds.formats import export
from cds.formats.method_files import load_method
from cds.processing.runs import new_method
from cds.trace import Trace, VendorPeak
from methods import parse_method

TIME_S = np.arange(0, 150, 0.05)
GAUSSIAN_AREA = np.sqrt(2 * np.pi) * 0.8


def signal(areas, late_s=0.0):
    peaks = sum(area / GAUSSIAN_AREA * np.exp(-0.5 * ((TIME_S - t - late_s) / 0.8) ** 2) for t, area in areas.items())
    return peaks + np.random.default_rng(int(sum(areas.values()))).normal(0, 0.002, TIME_S.size)


def write(name, **channels):
    np.savetxt(
        name, np.c_[TIME_S, *channels.values()], delimiter=",", header=",".join(["time_s", *channels]), comments=""
    )
    return name


def results(command, *arguments):
    *_, sample = json.loads(command("analyze", *arguments, "--json").out)["samples"]
    assert sample["status"] == "reportable"
    return {result["component"]: result["amount"] for result in sample["results"]}


def test_peaks_are_named_by_their_time_or_else_numbered(command):
    run = write("run.csv", signal=signal({30: 100, 60: 300, 90: 100}))
    command("methods", "new", run, "--out", "a.toml", "--name", "ethanol=1,01", "--name", "2,3-diol=1.5")
    assert results(command, run, "-m", "a.toml") == approx({"ethanol": 60, "2,3-diol": 20, "unknown": 20}, abs=0.1)
    command("methods", "new", run, "--out", "b.toml")
    assert results(command, run, "-m", "b.toml")["peak at 1.000 min"] == approx(60, abs=0.1)
    assert "no [conditions]" in command("predict", "-m", "b.toml", code=2).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--name", "ethanol"], "NAME=MINUTES"),
        (["--name", "ethanol=2"], "no peak at 2 min. The nearest is at 1.000"),
        (["--name", "a=1", "--name", "b=1.01"], "a and b are both given the peak"),
        (["--name", "a=0.5"], "TCD and FID each have a peak at 0.5 min"),
        (["--channel", "ecd"], "its channels are TCD, FID"),
        (["--out", "run.csv"], "one of the chromatograms"),
    ],
)
def test_what_cannot_be_meant_is_refused(command, tmp_path, arguments, message):
    run = write("run.csv", TCD=signal({30: 100}), FID=signal({30: 50, 60: 10}))
    assert message in command("methods", "new", run, "--out", "m.toml", *arguments, code=2).err
    assert [path.name for path in tmp_path.glob("*.*")] == ["run.csv"]


def test_two_channels_from_files_to_amounts_and_new_times(command, tmp_path):
    def run(name, amount, late_s=0.0):
        tcd, fid = signal({30: 10 * amount}, late_s), signal({30: 30 * amount, 100: 20 * amount}, late_s)
        return write(name, FID=fid, TCD=tcd) if late_s else write(name, TCD=tcd, FID=fid)

    names = ("--name", "hydrogen=0.5@tcd", "--name", "methane=0.5@fid", "--name", "ethane=1.67")
    command("methods", "new", run("1.csv", 1), run("10.csv", 10), "--out", "gas.toml", *names)
    text = (
        (tmp_path / "gas.toml").read_text().replace('"area %"', '"%"').replace('"area_percent"', '"external_standard"')
    )
    levels = "".join(f"{x} = {{ hydrogen = {x}, methane = {x}, ethane = {x} }}\n" for x in (1, 10))
    (tmp_path / "gas.toml").write_text(f"{text}\n[levels]\n{levels}")
    rows = f"low,standard,1,,1.csv\nhigh,standard,10,,10.csv\nlot,sample,,2,{run('lot.csv', 4)}"
    (tmp_path / "day.csv").write_text(f"name,type,level,dilution,file\n{rows}")
    assert results(command, "day.csv", "-m", "gas.toml") == approx({"hydrogen": 8, "methane": 8, "ethane": 8}, rel=0.01)
    command("reprocess", 1, "--reason", "again", "--workers", 1)
    command("verify", "--recompute")
    assert (
        "needs the channel TCD"
        in command("analyze", write("one.csv", FID=signal({30: 9})), "-m", "gas.toml", code=2).err
    )

    late = run("late.csv", 5, late_s=45)
    assert "TCD: " in command("methods", "retime", late, "-m", "gas.toml", "--out", "late.toml", code=2).err
    command("methods", "retime", late, "-m", "gas.toml", "--out", "late.toml", "--channel", "fid")
    command("methods", "retime", late, "-m", "late.toml", "--out", "late.toml", "--name", "hydrogen=1.25")
    times_s = {c.name: c.retention_time_s for c in load_method("late.toml").method.components}
    assert times_s == approx({"hydrogen": 75, "methane": 75, "ethane": 145}, abs=0.05)


def test_retime_takes_the_methods_detector_unless_told_otherwise(command):
    ester = ("-m", "astm-d3545-ethyl", "--out", "new.toml", "--name", "alcohol=1", "--name", "ester=2")
    other = signal({60: 3, 120: 500})
    command("methods", "retime", write("both.csv", FID=signal({30: 5}), TCD=other), *ester)
    assert "is for the detector tcd" in command("methods", "retime", write("fid.csv", FID=other), *ester, code=2).err
    command("methods", "retime", "fid.csv", *ester, "--channel", "FID")


def test_a_response_factor_can_be_set_by_any_of_its_components_names(command):
    run, time_s = "lot.csv", np.arange(0, 660, 0.05)  # the method's whole run
    whole = np.r_[signal({60: 10, 120: 990}), np.random.default_rng(1).normal(0, 0.002, time_s.size - TIME_S.size)]
    np.savetxt(run, np.c_[time_s, whole], delimiter=",", header="time_s,signal", comments="")
    command(
        "methods", "retime", run, "-m", "astm-d3545-ethyl", "-o", "e.toml", "--name", "alcohol=1", "--name", "ester=2"
    )
    given = ("--set", "response_factor:alcohol=1.12", "--set", "water_pct=0", "--set", "acidity_pct=0")
    assert results(command, run, "-m", "e.toml", *given)["ethanol"] == approx(100 * 11.2 / 1001.2, rel=0.01)


def test_retention_indices_from_an_alkane_run(command):
    run = write("run.csv", signal=signal({75: 100}))
    command("methods", "new", run, "--out", "m.toml", "--name", "x=1.25")
    ladder = write("ladder.csv", signal=signal({15: 5000, 30: 90, 60: 100, 120: 80}))
    command("methods", "alkanes", ladder, "-m", "m.toml", "--carbons", "7-9", "--out", "m.toml")
    [sample] = json.loads(command("analyze", run, "-m", "m.toml", "--json").out)["samples"]
    assert sample["results"][0]["also"][0]["reported"] == "825"


def test_a_run_may_be_in_one_file_for_each_channel(command):
    def andi(name, channel, areas, hour):
        export.write(
            name, "andi", Trace(TIME_S, signal(areas), "mV", channel, "gas", datetime(2025, 3, 1, hour, tzinfo=UTC))
        )
        return name

    files = andi("t.cdf", "TCD", {30: 100, 60: 300}, 9), andi("f.cdf", "FID", {45: 50}, 9)
    command("methods", "new", *files, "-o", "m.toml", "--name", "H2=0.5", "--name", "N2=1", "--name", "CH4=0.75")
    assert results(command, *files, "-m", "m.toml") == approx({"H2": 25, "N2": 75, "CH4": 100}, abs=0.1)
    another_run = andi("later.cdf", "FID", {45: 60}, 10)
    assert "needs the channel FID" in command("analyze", "t.cdf", another_run, "-m", "m.toml", code=2).err


def test_a_vendors_name_is_adopted_only_for_the_same_peak():
    rows = [(30, 100, "ethanol"), (60, 300, "Unknown"), (90, 200, "butanol"), (60.3, 0.5, "rider"), (120, 5, "absent")]
    table = tuple(VendorPeak(time_s, area, name=name) for time_s, area, name in rows)
    made = new_method([[Trace(TIME_S, signal({30: 100, 60: 300, 90: 200}), vendor_peaks=table)]], id="m")
    assert [component.name for component in parse_method(made.text, "m").components] == ["ethanol", "butanol"]
    assert [note.split()[0] for note in made.notes] == ["absent", "rider"]


def test_empowers_own_names_and_ratios(command, shared):
    file = shared / "files" / "empower-groups.cdf"
    command("methods", "new", file, "--out", "gas.toml")
    found = results(command, file, "--method", "gas.toml")
    empower = {peak.name: peak.area for peak in cds.read(file)[0].vendor_peaks}
    for name in ("C2H6", "C3H8", "i-C4H10", "n-C4H10"):
        assert found[name] / found["CH4"] == approx(empower[name] / empower["CH4"], rel=0.02)


def test_an_upset_at_the_edge_is_left_out_only_if_the_vendor_left_it_out():
    upset = signal({60: 300}) + 200 * np.exp(-0.5 * ((TIME_S - 8) / 5) ** 2)
    events = [
        parse_method(new_method([[Trace(TIME_S, upset, vendor_peaks=table)]], id="m").text, "m").integration.events
        for table in ((VendorPeak(60, 300, name="ethanol"),), (VendorPeak(8, 2000), VendorPeak(60, 300)), ())
    ]
    assert [len(each) for each in events] == [1, 0, 0]
    assert (events[0][0].kind, events[0][0].covers(8), events[0][0].covers(55)) == ("off", True, False)
