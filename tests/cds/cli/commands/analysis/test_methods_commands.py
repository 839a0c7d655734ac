import json

import numpy as np
import pytest
from typer.testing import CliRunner

from cds.cli import build_app
from cds.errors import InputError
from cds.formats.method_files import load_method
from methods import MethodError, builtin_ids


def cds(*arguments):
    done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize("id", builtin_ids())
def test_each_method_shows_itself_and_accepts_its_template(id, tmp_path):
    assert load_method(id).method.components[0].name in cds("methods", "show", id)
    cds("template", "--method", id, "--out", tmp_path / "sequence.csv")
    assert "has all that it needs" in cds("methods", "check", id, tmp_path / "sequence.csv")


def test_list_and_schema():
    assert [entry["id"] for entry in json.loads(cds("methods", "list", "--json"))["methods"]] == builtin_ids()
    assert "components" in json.loads(cds("methods", "schema"))["properties"]


def test_a_copy_is_a_method_of_its_own_and_overwrites_nothing(tmp_path):
    out = tmp_path / "our mtbe.toml"
    out.write_text("my notes", encoding="utf-8")
    cds("methods", "copy", "astm-d5441-100m", "--out", out)
    assert json.loads(cds("methods", "show", out, "--json"))["id"] == "our-mtbe"
    assert (tmp_path / "our mtbe.toml.bak").read_text(encoding="utf-8") == "my notes"


def test_check_finds_a_fault_behind_an_option_and_in_a_sequence(tmp_path):
    method, sequence = tmp_path / "ester.toml", tmp_path / "lots.csv"
    method.write_text(load_method("astm-d3545-ethyl").text.replace("factor_assumed", "factor_asumed"), encoding="utf-8")
    with pytest.raises(MethodError, match=r"detector=fid: unknown\.factor_asumed: unknown key"):
        cds("methods", "check", method)
    sequence.write_text("name,vial,water_pct\nlot 1,1,0.05\nlot 2,2,\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"lot 2\): water_pct is missing"):
        cds("methods", "check", "astm-d5441-100m", sequence)


def test_retime_from_a_file(tmp_path):
    time_s = np.arange(0, 400, 0.1)
    signal = sum(h * np.exp(-0.5 * ((time_s - t) / 1.5) ** 2) for t, h in ((120, 30), (205, 5000)))
    signal += np.random.default_rng(0).normal(0, 0.01, time_s.size)
    np.savetxt(tmp_path / "blend.csv", np.c_[time_s, signal], delimiter=",", header="time_s,signal", comments="")
    cds("methods", "retime", tmp_path / "blend.csv", "--method", "astm-d3545-ethyl", "--out", tmp_path / "new.toml")
    times_s = [component.retention_time_s for component in load_method(str(tmp_path / "new.toml")).method.components]
    assert times_s == pytest.approx([120, 205], abs=0.05)
