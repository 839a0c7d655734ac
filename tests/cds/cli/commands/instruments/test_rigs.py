"""`cds emulate` in a process of its own, with `cds run` and `cds doctor` on its ports."""

import json
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from benchmarks.instruments.bench_acquisition import short_cells, short_method
from cds.acquisition.run.tray import fill_streams
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import read_sequence, write_sequence
from cds.store.data.injections import list_injections
from cds.store.data.sequences import list_sequences
from simulator.emulators import serve_fusion
from tests.cds.acquisition.lab import wait_for
from tests.drivers.fusion import served_fusion

RIGS = Path(__file__).parents[5] / "examples" / "rigs"


@pytest.fixture
def cds(command):
    return lambda line, code=0: command(*line.split(), code=code)


@contextmanager
def process(line):
    with subprocess.Popen([sys.executable, "-m", "cds", *line.split()], stderr=subprocess.PIPE, text=True) as started:
        try:
            yield started
        finally:
            started.kill()


@contextmanager
def emulator(options, stop=signal.SIGTERM):
    with process(f"emulate night.csv --out rig.toml {options}") as started:
        wait_for(lambda: Path("rig.toml").exists() or started.poll() is not None, 200)
        yield
        if sys.platform != "win32":  # where another process can only be killed
            started.send_signal(stop)
            assert "Traceback" not in started.communicate(timeout=100)[1]
            assert started.returncode == 0


def amounts(answer):
    return {each["component"]: each["amount"] for each in json.loads(answer.out)["samples"][-1]["results"]}


@pytest.fixture
def short(cds):
    Path("method.toml").write_text(short_method(60, 50).text, encoding="utf-8")
    write_sequence(Path("night.csv"), short_cells(2))
    return "night.csv --method method.toml"


def test_one_emulator_serves_a_killed_run_its_resumption_and_the_next_run(cds, short, sqlite_store):
    run = f"run {short} --instrument rig.toml --json"
    with emulator("--method method.toml --speed 300", stop=signal.SIGINT):
        assert "nothing is wrong for method.toml" in cds("doctor rig.toml --method method.toml").out
        with process(run) as victim:
            wait_for(lambda: list_sequences(sqlite_store) and list_injections(sqlite_store, sequence_id=1), 200)
            victim.kill()
        resumed, again = amounts(cds(f"{run} --resume")), amounts(cds(run))
    assert resumed == pytest.approx(again, rel=0.03)
    assert again == pytest.approx({"ethanol": 120, "n-butanol": 300}, rel=0.03)
    assert [each.state for each in list_injections(sqlite_store, sequence_id=1)].count("complete") == 3
    assert "has stopped: run `cds emulate` again" in cds(run, code=1).err


def test_a_gas_sequence_on_the_fusion_survives_a_kill_with_no_injection_repeated(cds, sqlite_store):
    for name in ("natural-gas.csv", "natural-gas.toml"):
        shutil.copy(RIGS.parent / name, name)
    method = load_method("natural-gas.toml", {}).method
    rows = read_sequence(Path("natural-gas.csv"), method)
    run = "run natural-gas.csv --method natural-gas.toml --instrument rig.toml --json"
    with serve_fusion(method, fill_streams(method, rows), speed=1e5) as emulation:
        Path("rig.toml").write_text(emulation.rig_text, encoding="utf-8")
        unit = emulation.rack.unit
        with process(run) as victim:
            unit.on_injection.append(lambda: unit.injections == 2 and victim.kill())
            victim.wait(200)
        assert unit.injections == 2
        samples = json.loads(cds(f"{run} --resume").out)["samples"]
        assert unit.injections == len(list_injections(sqlite_store, sequence_id=1)) == 3
    for row, sample in zip(rows[1:], samples[1:], strict=True):
        assert {each["component"]: each["amount"] for each in sample["results"]} == pytest.approx(row.truth, rel=0.01)
        assert sample["status"] == "reportable"


def test_a_method_whose_channels_the_rig_lacks_is_refused_before_any_injection(cds):
    for name in ("natural-gas.csv", "natural-gas.toml"):
        shutil.copy(RIGS.parent / name, name)
    with served_fusion() as setup:
        Path("rig.toml").write_text(setup.rig_text.replace('"A", "B"', '"A"'), encoding="utf-8")
        said = cds("run natural-gas.csv -m natural-gas.toml --instrument rig.toml", code=2).err
    assert "needs the channel moduleB:tcd" in said and setup.rack.unit.injections == 0


def test_doctor_lists_every_problem_at_once(cds, short, tmp_path):
    text = (RIGS / "fid.toml").read_text(encoding="utf-8").replace('"COM', f'"{tmp_path.as_posix()}/absent')
    Path("gc.toml").write_text(text.replace("column_max_c = 325", "column_max_c = 20"), encoding="utf-16")
    problems = json.loads(cds("doctor gc.toml --method method.toml --json", code=1).out)["problems"]
    assert len(problems) == 12 and "column_max_c = 20" in problems[0]
    assert problems[-1].startswith("heat or fuel may be on")
    assert "MAY NOT BE SAFE" in cds("doctor gc.toml --make-safe", code=1).out
    Path("gc.toml").write_text(text.replace("baud", "bawd"), encoding="utf-8")
    assert cds("doctor gc.toml", code=2).err == "Error: gc.toml: detector.bawd: unknown key. Did you mean baud?\n"


def test_ports(cds, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    assert json.loads(cds("ports --json").out) == {"ports": []}
    assert "No serial ports" in cds("ports").out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out rig.toml --speed 0", "speed must be above 0"),
        ("--out rig.toml --line-fault kettle:late", "the devices are oven"),
        ("--out rig.toml --line-fault oven:slow", "The kinds: garbage"),
        ("--out rig.toml --device-fault oven:leakage=2", "the faults of this device are power-cycle"),
        ("--out rig.toml --gc inficon-fusion --meter hp-35900e", "does not go with --gc"),
        ("--out rig.toml --fault fire", "no such fault"),
        ("--out nowhere/rig.toml", "cannot write there"),
        ("--out method.toml", "is no emulator's rig file"),
    ],
)
def test_emulate_refuses_bad_usage_and_overwrites_no_other_file(cds, short, options, words):
    assert words in cds(f"emulate {short} {options}", code=2).err
    assert not Path("rig.toml").exists()
    assert "[conditions" in Path("method.toml").read_text(encoding="utf-8")
