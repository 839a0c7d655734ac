import json
from pathlib import Path

import numpy as np
import pytest

from tests.integration.traces import ROOT_2PI, trace

PNG = b"\x89PNG"


def saved(name, *peaks, **options):
    np.savetxt(name, np.column_stack(trace(*peaks, **options)), delimiter=",", header="time_s,signal", comments="")
    return name


def peaks_of(outcome):
    return json.loads(outcome.out)["traces"][0]["peaks"]


def test_json_has_the_fixed_keys(command):
    (found,) = json.loads(command("integrate", saved("a.csv", (120, 2, 1000)), "--json").out)["traces"]
    assert {"file", "channel", "unit", "peaks"} <= found.keys()
    (peak,) = found["peaks"]
    assert {"retention_time_s", "start_s", "end_s", "area", "height", "code"} <= peak.keys()
    assert peak["area"] == pytest.approx(ROOT_2PI * 2000, rel=0.005)


def test_the_table_is_in_minutes_and_each_file_gets_a_plot(command):
    out = command("integrate", saved("a.csv", (120, 2, 1000)), saved("b.csv"), "--plot", "p.png").out
    assert float(out.splitlines()[3].split()[1]) == pytest.approx(2, abs=0.003)
    assert "b.csv: no peaks" in out
    assert Path("p.png").read_bytes()[:4] == Path("p-2.png").read_bytes()[:4] == PNG


def test_a_bad_file_is_named_and_does_not_hold_back_the_others(command):
    Path("empty.csv").touch()
    outcome = command("integrate", "empty.csv", saved("a.csv", (120, 2, 1000)), "missing.cdf", "--json", code=2)
    assert [line.split(":")[1].strip() for line in outcome.err.splitlines()] == ["empty.csv", "missing.cdf"]
    assert len(peaks_of(outcome)) == 1


def test_blank_and_fit(command):
    run = saved("a.csv", (100, 2, 4000), (106, 2, 1000), (200, 2, 500))
    peaks = peaks_of(command("integrate", run, "--blank", saved("b.csv", (200, 2, 500), seed=1), "--fit", "--json"))
    assert [peak["flags"] for peak in peaks] == [["fitted"]] * 2
    short = saved("short.csv", seconds=50)
    assert "a.csv: the blank runs from 0" in command("integrate", run, "--blank", short, code=2).err


def test_a_method_lends_its_settings(command):
    from methods import builtin_text

    Path("m.toml").write_text(
        builtin_text("en-14667") + '\n[[integration.events]]\nkind = "off"\nstart_s = 150\n', "utf-8"
    )
    run = saved("a.csv", (120, 2, 1000), (200, 2, 1000))
    assert len(peaks_of(command("integrate", run, "--method", "m.toml", "--json"))) == 1


def test_an_unknown_channel_is_refused(command):
    assert "a.csv: no channel TCD" in command("integrate", saved("a.csv"), "--channel", "TCD", code=2).err


def test_chemstations_areas_beside_ours(command, shared):
    path = shared / "corpus/chromhandler-1/raw/001F0101.D/FID1A.ch"
    rows = json.loads(command("integrate", path, "--compare", "--json").out)["traces"][0]["vendor_peaks"]
    assert [row["our_area"] for row in rows] == pytest.approx([45713.7, 955.59546, 17.71351], rel=0.02)
    assert "45714" in command("integrate", path, "--compare").out
