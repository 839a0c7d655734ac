"""Crashes at any point of the spool, and a store that is locked or away."""

import math
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest

from cds.acquisition import Station, recover_spools
from cds.acquisition.run import launch, runner
from cds.acquisition.spool.folder import spool_folders, spool_root
from cds.acquisition.spool.run_file import RunHeader, RunWriter, read_run
from cds.acquisition.sync import delivery
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import InputError, StoreUnavailableError
from cds.store import Store
from cds.store.data.sequences import list_sequences
from cds.store.integrity.verify import verify
from drivers import Points
from tests.cds.acquisition.lab import ANALYST, Lab, complete, limit_check, raising, wait_for

ALL = complete("standard", "s1", "s2")


class AwayLink(StoreLink):
    away = True

    def get(self):
        if self.away:
            raise StoreUnavailableError("the store is away")
        return super().get()


@pytest.fixture
def lab(sqlite_store, monkeypatch):
    monkeypatch.setattr(launch, "STORE_TIMEOUT_S", 0)
    return Lab(sqlite_store)


def spooled(lab):
    """The folder of a whole sequence that the store has heard nothing of."""
    return lab.run(link=AwayLink(lab.store)).waiting_in


def cut_journal(folder, behind, number):
    """As a crash would leave it, behind that entry and in the middle of the next."""
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    end = [index for index, line in enumerate(lines) if f'"kind":"{behind}"'.encode() in line][number - 1] + 1
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:end]) + lines[end][:20])


def test_a_run_file_gives_its_whole_frames_wherever_it_is_torn(tmp_path):
    path, ends = tmp_path / "a.run", []
    writer = RunWriter(path, durable=True)
    facts = {"sample": "é", "injected_at": datetime.now(UTC), "run_s": 1, "needed_hz": 1, "metadata": {}}
    writer.write_header(RunHeader(channels=[("A", "pA"), ("B", "mV")], **facts))
    for number in range(4):
        ends.append(writer.size)
        writer.write_points(1, Points(np.arange(2.0) + 2 * number, np.array([np.pi, 1e-300])))
    writer.finish()
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        for tail in (b"", b"\xee" * 40):
            path.write_bytes(whole[:size] + tail)
            run, frames = read_run(path), sum(size >= end for end in [*ends[1:], len(whole)])
            if size < ends[0]:
                assert run is None
            else:
                assert run.channels[1].time_s.tolist() == list(range(2 * frames))
                assert run.channels[1].signal.tolist() == [np.pi, 1e-300] * frames
    path.write_bytes(whole + bytes(4096))
    assert read_run(path).end == len(whole)


def test_a_store_that_is_away_from_the_start_gets_everything_later(lab):
    outcome = lab.run(link=AwayLink(lab.store))
    assert (outcome.state, outcome.sequence_id, lab.loads) == ("done", None, ["1", "2", "3"])
    assert "its data is kept in" in lab.messages[0]
    assert not list_sequences(lab.store)
    assert recover_spools(lab.store) == ["Stored the runs that were waiting in sequence 1 (night)."]
    assert (lab.sequence.state, lab.history) == ("done", ALL)
    assert lab.ethanol("s2") == pytest.approx(120, rel=0.04)
    assert not list(spool_root().iterdir())


def test_a_locked_store_holds_up_no_injection(lab, monkeypatch, scratch_home):
    monkeypatch.setattr(launch, "STORE_TIMEOUT_S", 90)
    monkeypatch.setattr(runner, "STORE_TIMEOUT_S", 0.2)
    with closing(sqlite3.connect(scratch_home / "cds.sqlite", isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        lab.during(3, other.rollback)
        assert lab.run().waiting_in is None
    assert (lab.sequence.state, lab.history) == ("done", ALL)


@pytest.mark.parametrize(("action", "loads"), [("halt", ["1", "2"]), ("reinject", ["1", "2", "2", "3"])])
def test_checks_are_judged_without_the_store(lab, action, loads):
    lab = Lab(lab.store, more=limit_check(action))
    lab.cells[1]["true:ethanol"] = "400"
    spooled(lab)
    assert lab.loads == loads
    recover_spools(lab.store)
    assert lab.sequence.state == {"halt": "halted", "reinject": "done"}[action]
    assert [state for _, state in lab.history].count("set_aside") == (action == "reinject")


def test_a_resumed_sequence_is_judged_without_the_store_by_its_earlier_standard(lab):
    lab = Lab(lab.store, more=limit_check("halt"))
    lab.cells[1]["true:ethanol"] = "400"
    lab.new_rig(["jammed-sampler@2"])
    lab.run()
    link = AwayLink(lab.store)
    link.away = False
    lab.new_rig()
    lab.during(1, lambda: setattr(link, "away", True))
    assert lab.run(resume=True, link=link).state == "halted"


def test_a_crash_in_a_run_is_recovered_as_a_partial_one(lab):
    folder = spooled(lab)
    cut_journal(folder, "injection_begun", 2)
    assert "before the crash" in recover_spools(lab.store)[0]
    assert lab.history == [*complete("standard"), ("s1", "partial")]
    assert (lab.sequence.state, lab.samples["s1"].state, list(lab.results)) == ("failed", "pending", ["standard"])


@pytest.mark.parametrize("store_is_back", [True, False])
def test_a_run_that_ended_but_was_not_stored_is_not_repeated(lab, store_is_back):
    cut_journal(spooled(lab), "injection_ended", 2)
    lab.loads.clear()
    lab.resume(link=None if store_is_back else AwayLink(lab.store))
    recover_spools(lab.store)
    assert (lab.loads, lab.history, lab.sequence.state) == (["3"], ALL, "done")


def test_a_crash_before_the_verdict_still_halts(lab):
    lab = Lab(lab.store, more=limit_check("halt"))
    lab.cells[1]["true:ethanol"] = "400"
    cut_journal(spooled(lab), "injection_ended", 2)
    assert lab.resume().state == "halted"
    assert lab.history == complete("standard", "s1")


def test_a_crash_before_the_verdict_halts_a_start_from_the_page_once(lab):
    lab = Lab(lab.store, more=limit_check("halt"))
    lab.cells[1]["true:ethanol"] = "400"
    cut_journal(spooled(lab), "injection_ended", 2)
    with Station(lab.store, simulator_speed=math.inf) as station:
        for state, names in (("halted", ["standard", "s1"]), ("done", ["standard", "s1", "s2"])):
            station.start(ANALYST, lab.sequence.id, "simulator")
            wait_for(lambda: lab.sequence.state not in ("queued", "running"))
            assert (lab.sequence.state, lab.history) == (state, complete(*names))


def test_a_spool_delivered_twice_stores_nothing_twice(lab, tmp_path):
    lab = Lab(lab.store, more=limit_check("reinject"))
    lab.new_rig(["failed-injection@2", "missing-vial@4"])
    folder = spooled(lab)
    shutil.copytree(folder, tmp_path / "copy")
    recover_spools(lab.store)
    before = lab.history, lab.results, lab.samples, lab.sequence
    shutil.copytree(tmp_path / "copy", folder)
    recover_spools(lab.store)
    assert (lab.history, lab.results, lab.samples, lab.sequence) == before
    assert not verify(lab.store).problems


def test_a_run_that_was_stored_but_not_processed_gets_its_result(lab, monkeypatch):
    spooled(lab)
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "process_sequence", raising(StoreUnavailableError("gone")))
        assert "wait in" in recover_spools(lab.store)[0]
    recover_spools(lab.store)
    assert list(lab.results) == ["standard", "s1", "s2"]


def test_a_damaged_run_file_is_never_taken_for_a_complete_run(lab):
    for path in spooled(lab).glob("*.run"):
        if read_run(path).header.sample == "s1":
            data = bytearray(path.read_bytes())
            data[len(data) * 3 // 4] ^= 1
            path.write_bytes(data)
    lab.resume()
    assert lab.history == [("standard", "complete"), ("s1", "partial"), *complete("s2", "s1")]


def test_a_damaged_journal_is_reported_and_kept(lab):
    journal = spooled(lab) / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"format":1', b'"format":2'))
    assert "line 1: damaged, or written by a newer release" in recover_spools(lab.store)[0]
    assert len(list(journal.parent.glob("*.run"))) == 3


def test_a_spool_goes_to_its_own_store_only(lab, tmp_path):
    folder = spooled(lab)
    with Store(f"sqlite:///{tmp_path / 'other.sqlite'}") as other:
        recover_spools(other)
        assert not list_sequences(other) and spool_folders() == [folder]
        (folder / "store.txt").write_text(f"{other.name}\r\n", encoding="utf-8-sig")
        recover_spools(other)
        assert list_sequences(other)


def test_a_running_sequence_is_not_taken_for_a_crashed_one(lab):
    found = []
    lab.during(2, lambda: found.append(recover_spools(lab.store)))
    lab.run()
    assert (found, lab.history) == ([[]], ALL)


def test_resuming_starts_what_was_never_started_and_repeats_nothing_that_is_done(lab):
    lab.resume()
    lab.resume()
    assert (lab.loads, lab.history, lab.sequence.state) == (["1", "2", "3"], ALL, "done")


def test_resuming_refuses_other_rows_and_another_rig(lab):
    lab.new_rig(["flame-out@2"])
    lab.run()
    lab.new_rig(name="another")
    with pytest.raises(InputError, match="it was run on simulator"):
        lab.run(resume=True)
    lab.cells[2]["vial"] = "7"
    with pytest.raises(InputError, match="its rows, method or --set values were others"):
        lab.resume()


def test_a_second_interruption_can_be_resumed_without_the_store_too(lab):
    lab.new_rig(["flame-out@2"])
    lab.run()
    link = AwayLink(lab.store)
    link.away = False
    lab.new_rig(["flame-out@2"])
    lab.during(1, lambda: setattr(link, "away", True))
    lab.run(resume=True, link=link)
    assert lab.resume(link=link).state == "done"
    recover_spools(lab.store)
    assert [name for name, state in lab.history if state == "complete"] == ["standard", "s1", "s2"]
