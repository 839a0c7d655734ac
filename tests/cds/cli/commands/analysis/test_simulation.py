import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import cds
from cds.cli import build_app
from cds.errors import InputError, TooLargeError
from cds.formats.simulator_tables import MAX_ROWS, compounds_folder, load_library
from methods import MethodError, builtin_text
from simulator import SimulationError

SKETCH = Path(__file__).parents[5] / "examples" / "five-solvents.toml"
METHOD = """
format = 1
id = "own"
title = "Own"
unit = "%"
calibration.scheme = "normalisation"
unknown = {{ name = "unknown", response_factor = 1 }}
conditions.column = {{ phase = "DB-5", length_m = 30, bore_mm = 0.25, film_um = 0.25 }}
conditions.carrier = {{ gas = "H2", flow_ml_min = 1.5 }}
conditions.oven = {{ initial_c = 50, initial_hold_min = 1, ramps = [{{ rate_c_min = {rate}, final_c = 200 }}] }}
conditions.inlet = {{ temperature_c = 250, volume_ul = 0.2, split_ratio = 100 }}
conditions.detector = {{ kind = "fid", temperature_c = 250 }}
retention_times_min = {{ terpenol = 5.2, octane = 2.805 }}
components = [{{ name = "terpenol", response_factor = 1 }}, {{ name = "octane", role = "main", response_factor = 1 }}]
"""
HEADER = "compound,formula,phase,Tchar_C,theta_char_K,dCp_J_mol_K,phi0_film_over_diameter"
LIMONENE = f"{HEADER}\nterpenol,C10H16,DB-5,114.5,32.5,70,0.001\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    def written(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return written


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def report(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def terpenol_s(method, *more):
    return next(p for p in report("predict", "-m", method, *more)["peaks"] if p["component"] == "terpenol")[
        "retention_time_s"
    ]


def test_predict_names_components_as_the_method_does():
    found = report("predict", "--method", "astm-e2409-pg")
    assert [peak["component"] for peak in found["peaks"]] == [
        "n-octane",
        "MPG",
        *["DPG"] * 3,
        *["TPG"] * 3,
        *["TePG"] * 3,
    ]
    assert all(pair["first"] != pair["second"] for pair in found["critical_pairs"])
    assert "Critical pairs" in run("predict", "--method", "astm-d3545-ethyl").stdout


def test_predict_shows_what_elutes_and_fails_by_name_for_the_rest(write):
    short = write("short.toml", builtin_text("epa-1671").replace("final_c = 180", "final_c = 115"))
    done = CliRunner().invoke(build_app(), ["predict", "-m", str(short), "--json"])
    assert json.loads(done.stdout)["not_eluted"] == ["dimethyl sulfoxide"]
    assert isinstance(done.exception, InputError)
    assert "dimethyl sulfoxide does not elute" in str(done.exception)


@pytest.mark.parametrize("name", ["run.csv", "run.CDF"])
def test_simulate_writes_a_file_that_holds_its_truth(name):
    truth = report("simulate", "-m", "en-14667", "--out", name, "--seed", 3, "--true", "Ethanol=4")["truth"]
    (trace,) = cds.read(name)
    ethanol = next(peak for peak in truth if peak["component"] == "ethanol")
    window = np.abs(trace.time_s - ethanol["retention_time_s"]) < 2.5
    area = np.trapezoid(trace.signal[window] - trace.signal[0], trace.time_s[window])
    assert area == pytest.approx(ethanol["area"], rel=0.005)
    half = report("simulate", "-m", "en-14667", "--out", name, "--seed", 3, "--true", "ethanol=2")["truth"]
    assert next(peak["area"] for peak in half if peak["component"] == "ethanol") == pytest.approx(ethanol["area"] / 2)


def test_simulate_takes_a_row_a_fault_and_draws(tmp_path):
    done = run(
        "simulate", "-m", "epa-1671", "-o", "a.csv", "--row", "reagent water", "--fault=ghost-peaks", "--plot=a.png"
    )
    assert "ghost 1" in done.stdout
    assert "methanol" not in done.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "a.xyz"], "must end in .csv or .cdf"),
        (["-o", "nowhere/a.csv"], "cannot write there"),
        (["-o", "a.csv", "--true", "ethanol"], "NAME=VALUE"),
        (["-o", "a.csv", "--true", "ethanol=much"], "'much' is not a number"),
        (["-o", "a.csv", "--true", "ethanol=-1"], "below zero"),
        (["-o", "a.csv", "--row", "none"], "the template's rows are"),
        (["-o", "a.csv", "--compounds", "none.csv"], "none.csv"),
    ],
)
def test_simulate_refuses_and_writes_nothing(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run("simulate", "-m", "en-14667", *arguments)
    assert not list(tmp_path.glob("a.*"))


def test_a_labs_compound_is_asked_for_and_then_found_by_option_or_in_the_data_folder(write):
    method = write("own.toml", METHOD.format(rate=15))
    with pytest.raises(SimulationError, match=r"(?s)terpenol: .*--compounds"):
        run("predict", "-m", method)
    time_s = terpenol_s(method, "--compounds", write("mine.csv", LIMONENE))
    compounds_folder().mkdir(parents=True)
    write(compounds_folder() / "Mine.CSV", LIMONENE)
    assert terpenol_s(method) == time_s
    write("own.toml", METHOD.format(rate=15).replace("5.2", f"{time_s / 60:.3f}"))
    sequence = write("sequence.csv", "name,vial,true:terpenol\nlot,1,2\n")
    (sample,) = report("run", sequence, "-m", method)["samples"]
    assert next(each for each in sample["results"] if each["component"] == "terpenol")["amount"] == pytest.approx(
        2, rel=0.07
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LIMONENE.replace(",", ";").replace(".", ","), "utf-8-sig"),
        ("Our compounds\n\n" + LIMONENE.replace(",", "\t").replace("\n", "\r\n") + "\t\t\n", "utf-16"),
        (
            LIMONENE.replace("Tchar_C", " TCHAR (C) ").replace("compound", "Component").replace("\n", ",note\n"),
            "cp1252",
        ),
    ],
)
def test_compounds_as_people_save_them(write, text, encoding):
    clean, saved = (load_library(path) for path in (write("a.csv", LIMONENE), write("b.csv", text, encoding)))
    assert saved.solutes(["terpenol"], "DB-5") == clean.solutes(["terpenol"], "DB-5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a.csv"),
        (HEADER, "no rows"),
        ("time_s,signal\n1,2\n", "no header row has a column named compound"),
        (LIMONENE.replace("32.5", "warm"), "row 2, column theta_char_k: 'warm' is not a number"),
        (LIMONENE.replace("formula", "formla"), "no column formla. Did you mean formula"),
        (LIMONENE.replace("formula", "phase"), "twice"),
        (LIMONENE.replace("terpenol", "1,8-cineole"), "row 2: has a cell under no header"),
    ],
)
def test_a_bad_table_of_compounds_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        load_library(write("a.csv", text))


def test_too_many_compounds_are_refused(write):
    with pytest.raises(TooLargeError, match="limit"):
        load_library(write("a.csv", "compound,formula\n" + "x,CH4\n" * (MAX_ROWS + 1)))


def test_a_published_table_reads_as_it_is(shared):
    library = load_library(shared / "physics" / "parameters" / "library.csv")
    assert library.has("methyl stearate", "DB-Wax")


def test_fit_from_two_programs_predicts_a_third(write):
    known = write("known.csv", LIMONENE)
    times = {
        rate: terpenol_s(write(f"{rate}.toml", METHOD.format(rate=rate)), "--compounds", known) for rate in (4, 10, 25)
    }
    rows = "".join(f"{rate}.toml,terpenol,{times[rate] / 60:.3f},C10H16\n" for rate in (4, 25))
    table = write("terpenes.csv", "method,compound,retention_time_min,formula\n" + rows)
    assert not report("fit", table)["compounds"][0]["doubt"]
    assert terpenol_s("10.toml") == pytest.approx(times[10], rel=0.001)
    with pytest.raises(InputError, match="there already"):
        run("fit", table)
    with pytest.raises(InputError, match="overwrite"):
        run("fit", table, "--out", table)


@pytest.mark.parametrize(
    ("times_s", "doubt"), [((600, 240), "unlike that of real compounds"), ((200, 400), "do not agree")]
)
def test_fit_doubts_times_that_no_compound_has(write, times_s, doubt):
    for rate in (4, 25):
        write(f"{rate}.toml", METHOD.format(rate=rate))
    table = write("times.csv", "method,compound,retention_time_s\n4.toml,x,{}\n25.toml,x,{}\n".format(*times_s))
    assert doubt in report("fit", table)["compounds"][0]["doubt"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("4.toml,x,500\n4.toml,x,501\n", "x: has a time only under 4.toml"),
        ("4.toml,x,8.3\n25.toml,x,250\n", "x: 8.3 s under 4.toml is not between its hold-up time"),
        ("4.toml,x,500\n25.toml,x,\n", "row 3: needs method, compound"),
        ("4.toml,x,500\nastm-e2409-pg,x,250\n", "different phases"),
        ("4.toml,x,500\nlost.toml,x,250\n", "lost.toml: no such method"),
    ],
)
def test_fit_says_what_is_wrong(write, rows, message):
    for rate in (4, 25):
        write(f"{rate}.toml", METHOD.format(rate=rate))
    with pytest.raises(InputError, match=message):
        run("fit", write("times.csv", "method,compound,retention_time_s\n" + rows))
    assert not compounds_folder().exists()


def test_an_optimized_method_runs_and_gives_the_true_amounts():
    found = report("optimize", "-m", "en-14667", "--resolution", 2, "--out", "fast.toml")
    assert found["run_s"] < 300
    assert found["critical_pairs"][0]["resolution"] >= 2
    run("template", "-m", "fast.toml", "--out", "sequence.csv")
    before, after = (report("run", "sequence.csv", "-m", method)["samples"][-1] for method in ("en-14667", "fast.toml"))
    amounts = [[each["amount"] or 0 for each in sample["results"]] for sample in (before, after)]
    assert max(amounts[0]) > 1
    assert amounts[1] == pytest.approx(amounts[0], rel=0.02)


def test_optimize_names_the_checks_that_hold_old_times():
    assert "THF retention time" in run("optimize", "-m", "epa-1671", "--out", "fast.toml").stderr


@pytest.mark.parametrize("option", ["--resolution=nan", "--resolution=0", "--max-rate=500", "--min-c=-300"])
def test_optimize_refuses_limits_that_are_none(option):
    with pytest.raises(InputError, match="must be from"):
        run("optimize", "-m", "en-14667", "--out", "fast.toml", option)


def test_a_sketch_is_predicted_drawn_and_optimized_into_a_method_that_runs(tmp_path):
    found = report("predict", "-m", SKETCH, "--plot", "a.png")
    assert found["phase_family"] == "wax"
    assert [peak["component"] for peak in found["peaks"]] == [
        "acetone",
        "ethyl acetate",
        "methanol",
        "ethanol",
        "toluene",
    ]
    assert all(peak["source"] for peak in found["peaks"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    fast = report("optimize", "-m", SKETCH, "--max-flow", 3, "--out", "fast.toml")
    assert fast["run_s"] < found["run_s"] / 4
    assert fast["flow_ml_min"] == pytest.approx(3)
    assert min(peak["retention_factor"] for peak in fast["peaks"]) >= 0.5
    run("template", "-m", "fast.toml", "--out", "sequence.csv")
    (sample,) = report("run", "sequence.csv", "-m", "fast.toml")["samples"]
    truth = {peak["component"]: peak["area"] for peak in report("simulate", "-m", "fast.toml", "-o", "a.csv")["truth"]}
    shares = {name: 100 * area / sum(truth.values()) for name, area in truth.items()}
    assert {each["component"]: each["amount"] for each in sample["results"]} == pytest.approx(shares, rel=0.02)


def test_a_sketch_says_what_was_assumed_and_its_faults_are_named(write):
    text = SKETCH.read_text(encoding="utf-8")
    bare = write("my idea.toml", "\n".join(line for line in text.splitlines() if not line.startswith(("[", "carrier"))))
    assert "carrier.flow_ml_min = 1.0" in run("predict", "-m", bare).stderr
    with pytest.raises(MethodError, match=r"b\.toml: conditions\.column\.length_m: missing"):
        run("predict", "-m", write("b.toml", text.replace("length_m = 30,", "")))


def test_optimize_changes_the_flow_of_a_file_with_dotted_keys(write):
    method = write("own.toml", METHOD.format(rate=15).replace("terpenol", "limonene"))
    assert report("optimize", "-m", method, "--vary-flow", "-o", "fast.toml")["flow_ml_min"] > 2


def test_fit_warns_of_a_flow_that_was_not_the_true_one(write):
    known, rows = write("known.csv", LIMONENE), "method,compound,retention_time_s\n"
    for rate in (4, 25):
        rows += (
            f"{rate}.toml,terpenol,{terpenol_s(write('true.toml', METHOD.format(rate=rate)), '--compounds', known)}\n"
        )
        write(f"{rate}.toml", METHOD.format(rate=rate).replace("flow_ml_min = 1.5", "flow_ml_min = 2.5"))
    assert "implausible for the stated flow" in run("fit", write("times.csv", rows)).stderr


def test_compounds_and_phases_are_listed_and_searched():
    def names(*arguments):
        return [entry["name"] for entry in report("compounds", *arguments)["compounds"]]

    assert names("cresol") == ["2-methylphenol", "3-methylphenol", "4-methylphenol"]
    assert names("108-88-3") == names("C7H8") == ["toluene"]
    assert names("ethanol")[0] == "ethanol"
    assert names("cresol", "--phase", "DB-Wax") == []
    assert "toluene" in run("compounds", "tolune").stdout
    assert [each["family"] for each in report("compounds", "--phases", "USP G16")["phases"]] == ["wax"]
    assert "CP-Sil 88" in run("compounds", "--phases").stdout
