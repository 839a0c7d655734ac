"""`cds run` as a process."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from benchmarks.instruments.bench_acquisition import kill_and_resume, short_cells, short_method
from cds.acquisition import Station, recover_spools
from cds.acquisition.run import launch
from cds.acquisition.run.tray import fill_tray
from cds.formats.sequences.sheet import read_sequence, write_sequence
from cds.store import Store
from cds.store.data.injections import list_injections
from cds.store.data.sequences import list_sequences
from simulator.emulators import serve
from tests.cds.acquisition.lab import ANALYST, limit_check, wait_for

RUN = ["run", "night.csv", "--method", "method.toml"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals to a child")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "method.toml").write_text(short_method(6, 50, limit_check("halt")).text, encoding="utf-8")
    write_sequence(tmp_path / "night.csv", short_cells(2))
    return tmp_path


@contextmanager
def recording(folder, store, *arguments):
    """A `cds` process, some way into a run of an hour on emulated devices."""
    loaded = short_method(3600, 20)
    (folder / "method.toml").write_text(loaded.text, encoding="utf-8")
    vials = fill_tray(loaded.method, read_sequence(folder / "night.csv", loaded.method))
    with serve(loaded.method.conditions, vials, speed=50) as emulation:
        (folder / "rig.toml").write_text(emulation.rig_text, encoding="utf-8")
        line = [sys.executable, *(arguments or ["-m", "cds", *RUN, "--instrument", "rig.toml"])]
        with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for(lambda: any(status.elapsed_s for status in Station(store).instruments()))
                assert emulation.rack.machine.gc.supply_ml_min("hydrogen") > 0
                yield process, emulation.rack.machine.gc
            finally:
                process.kill()


def assert_aborted_safely(store, gc, words):
    [sequence] = list_sequences(store)
    assert sequence.state == "aborted" and words in sequence.error
    assert [injection.state for injection in list_injections(store, sequence_id=sequence.id)] == ["partial"]
    assert gc.supply_ml_min("hydrogen") == 0


def test_results_stand_beside_the_true_amounts(command, folder):
    said = command(*RUN, "--plot", "run.png")
    assert "simulated" in said.err and "Recording 3 of 3: s2" in said.err
    lines = [line for line in said.out.splitlines() if line.startswith("ethanol  ")]
    reported, true = map(float, lines[2].split()[1:3])
    assert true == 120 and reported == pytest.approx(120, rel=0.04)
    assert len(list(folder.glob("run-*.png"))) == 3


@pytest.mark.parametrize(
    ("fault", "code", "words", "names"),
    [
        ("flame-out@2", 1, "flame is out", ["standard"]),
        ("missing-vial@2", 2, "Row left out: s1", ["standard", "s1", "s2"]),
        ("failed-injection@2", 3, "halted", ["standard", "s1"]),
    ],
)
def test_the_exit_code_tells_what_went_wrong(command, fault, code, words, names):
    said = command(*RUN, "--fault", fault, "--json", code=code)
    assert [sample["name"] for sample in json.loads(said.out)["samples"]] == names and words in said.err
    resumed = command(*RUN, "--resume", "--json", code=3 if code == 3 else 0)
    assert len(json.loads(resumed.out)["samples"]) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--fault", "gremlins"], "no such fault"),
        (["--speed", "0"], "above 0"),
        (["--speed", "nan"], "above 0"),
        (["--instrument", "none.toml"], "none.toml"),
        (["--instrument", "method.toml"], "method.toml"),
        (["--instrument", "rig.toml", "--seed", "1"], "for the simulator"),
        (["--traffic-log", "log.txt"], "needs --instrument"),
        (["--calibration", "latest"], "no calibration"),
        (["--calibration", ""], "give a number"),
    ],
)
def test_bad_usage_stores_nothing(command, sqlite_store, arguments, words):
    said = command(*RUN, *arguments, code=2)
    assert (said.out, list_sequences(sqlite_store)) == ("", []) and words in said.err


def test_a_store_that_cannot_be_opened_does_not_stop_the_run(command, folder, monkeypatch):
    monkeypatch.setattr(launch, "STORE_TIMEOUT_S", 0)
    monkeypatch.setenv("CDS_DATABASE_URL", f"sqlite:///{folder / 'share' / 'cds.sqlite'}")
    (folder / "share").touch()  # where its folder should be
    err = command(*RUN, code=1).err
    assert "Recording 3 of 3" in err and "Nothing is lost" in err
    (folder / "share").unlink()
    said = command(*RUN, "--resume", "--json")
    assert len(json.loads(said.out)["samples"]) == 3 and "Recording" not in said.err
    with Store() as store:
        assert recover_spools(store) == []


@posix_only
@pytest.mark.parametrize(("name", "words"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM"), ("SIGHUP", "SIGHUP")])
def test_a_signal_makes_the_rig_safe(folder, sqlite_store, name, words):
    if signal.getsignal(signal.Signals[name]) == signal.SIG_IGN and name != "SIGINT":
        pytest.skip(f"this test run ignores {name}, and so would the command")
    with recording(folder, sqlite_store) as (process, gc):
        process.send_signal(signal.Signals[name])
        err = process.communicate(timeout=90)[1]
        assert process.returncode == 1 and "--resume" in err and "Traceback" not in err
        assert_aborted_safely(sqlite_store, gc, words)


@posix_only
def test_a_terminated_station_makes_its_rig_safe(folder, sqlite_store):
    program = """if True:
        import time, pathlib
        from cds.acquisition import Station
        from cds.formats.sequences.sheet import read_sequence
        from cds.formats.method_files import load_method
        from cds.store import Store, access
        from cds.store.data import sequences
        store, actor, loaded = Store(), access.local_actor(), load_method("method.toml")
        rows = read_sequence(pathlib.Path("night.csv"), loaded.method)
        with Station(store, [pathlib.Path("rig.toml")]) as station:
            sequence = sequences.create_sequence(store, actor, "x", rows, method_text=loaded.text)
            station.start(actor, sequence.id, "emulator")
            time.sleep(200)
    """
    with recording(folder, sqlite_store, "-c", program) as (process, gc):
        process.terminate()
        process.communicate(timeout=90)
        assert_aborted_safely(sqlite_store, gc, "server was shut down")


def test_another_process_is_refused_the_rig_but_can_watch_and_abort(folder, sqlite_store, command):
    with recording(folder, sqlite_store) as (process, gc):
        assert "in use" in command(*RUN, "--instrument", "rig.toml", code=1).err
        station = Station(sqlite_store)
        assert station.live("emulator").channels[0].signal
        station.abort(ANALYST, station.instruments()[0].sequence_id)
        process.communicate(timeout=90)
        assert_aborted_safely(sqlite_store, gc, "aborted by analyst")


def test_a_killed_process_loses_no_signal_that_it_has_shown_and_doctor_turns_its_rig_off(folder, sqlite_store, command):
    with recording(folder, sqlite_store) as (process, gc):
        shown = Station(sqlite_store).live("emulator").channels[0].signal
        process.kill()
        process.wait()
        rig_file = folder / "rig.toml"  # neither its name nor the data folder is what tells of the crash
        rig_file.write_text(rig_file.read_text(encoding="utf-8").replace('"emulator"', '"renamed"'), encoding="utf-8")
        assert "30 mL/min of H2 flows" in command("doctor", "rig.toml", code=1).out
        assert gc.supply_ml_min("hydrogen") > 0
        assert "Heat and fuel are off" in command("doctor", "rig.toml", "--make-safe").err
        assert gc.supply_ml_min("hydrogen") == 0
        assert "nothing is wrong" in command("doctor", "rig.toml").out
    recover_spools(sqlite_store)
    [injection] = list_injections(sqlite_store, sequence_id=1)
    assert injection.state == "partial" and injection.traces[0].points >= len(shown) > 0


def test_kills_at_random_moments_repeat_and_lose_no_injection(tmp_path):
    record = kill_and_resume(tmp_path, kills=2, seed=1, run_s=3)
    assert (record.kills, record.faults) == (2, [])
