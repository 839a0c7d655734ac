import csv
import json

import pytest
from typer.testing import CliRunner

import cds
from cds.cli import build_app
from cds.errors import InputError
from tests.cds.formats import examples
from tests.cds.formats.examples import AREA, saved

METHOD = "astm-d3545-ethyl"
INPUTS = ["--set=water_pct=0.05", "--set=acidity_pct=0", "--set=response_factor:ethanol=1"]


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def test_one_bad_file_does_not_stop_the_others_and_none_is_taken_twice(tmp_path):
    files = {
        "a.csv": examples.plain()[:-3], "b.csv": examples.plain(), "c.csv": examples.plain(),
        "d.txt": examples.shimadzu(), "notes.txt": "Changed the septum.", "sequence.csv": "name,file\nb,b.csv\n",
    }  # fmt: skip
    for name, text in files.items():
        saved(tmp_path / "runs", text, name)
    done = run("import", tmp_path / "runs", "--json")
    found = [entry["state"] for entry in json.loads(done.stdout)["files"]]
    assert (found, done.exit_code) == (["failed", "imported", "duplicate", "imported", "skipped", "skipped"], 2)
    assert "a.csv, line 102" in done.stderr
    again = run("import", tmp_path / "runs/d.txt")
    assert (again.exit_code, "0 imported, 1 already there" in again.stdout) == (0, True)


def test_import_with_a_method_then_export_of_the_result(tmp_path):
    run("simulate", "--method", METHOD, "--out", tmp_path / "run.csv")
    done = run("import", tmp_path / "run.csv", "-m", METHOD, *INPUTS, "--json")
    [result] = json.loads(done.stdout)["files"][0]["samples"]
    for name in ("result.csv", "result.cdf"):
        assert run("export", result["id"], "--out", tmp_path / name).exit_code == 0
    rows = csv.DictReader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines())
    assert {row["component"]: row["reported"] for row in rows} == {
        r["component"]: r["reported"] for r in result["results"]
    }
    assert "ethyl acetate" in [peak.name.lower() for peak in cds.read(tmp_path / "result.cdf")[0].vendor_peaks]


def test_export_of_a_file_keeps_every_channel_and_never_replaces_its_source(tmp_path):
    source = saved(tmp_path, examples.shimadzu(), "run.csv")
    run("export", source, "--out", tmp_path / "out.cdf")
    areas = [cds.read(tmp_path / name)[0].vendor_peaks[0].area for name in ("out.cdf", "out-Ch2.cdf")]
    assert areas == pytest.approx([AREA, 2 * AREA], rel=0.01)
    with pytest.raises(InputError, match="its own source"):
        run("export", source, "--out", source)
    with pytest.raises(InputError, match="does not tell the format"):
        run("export", source, "--out", tmp_path / "out.bin")


def test_asm_is_given_what_the_file_leaves_in_doubt(tmp_path):
    source, out = saved(tmp_path, examples.shimadzu(acquired="01/02/2024 13:05:00")), tmp_path / "run.asm.json"
    with pytest.raises(InputError, match=r"01/02/2024 13:05:00.*--injected-at"):
        run("export", source, "--out", out)
    run("export", source, "--out", out, "--injected-at", "2024-02-01 13:05", "--injection-volume", 0.5)
    assert '"injection volume setting": {"value": 0.5,' in out.read_text(encoding="ascii")
