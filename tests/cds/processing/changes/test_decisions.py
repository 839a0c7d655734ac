"""Naming a peak by hand and accepting a doubt, and what the store adds to the guards."""

import json
import lzma
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cds.errors import ConflictError, InputError, NotAllowedError
from cds.processing.changes import decisions, revisions
from cds.processing.intake import process_sequence
from cds.processing.reprocessing.reprocess import Request, reprocess_sequence
from cds.reports import sample_report
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.results import current_results
from cds.store.data.sequences import list_samples
from cds.store.integrity.audit import list_entries
from cds.store.integrity.backup import restore
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab
from tests.cds.reports.test_reports import text_of


def held_lot(store, *more):
    """A sample of 25 mg/L whose peak comes 3 s late, and so outside its window."""
    rows = [*lab.STANDARDS, *more, lab.sample("lot", 25)]
    sequence_id = lab.plan(store, rows, state="done")
    for index, (record, (_, mg_l)) in enumerate(zip(list_samples(store, sequence_id), rows, strict=True)):
        trace = lab.trace_of(mg_l, index)
        trace = replace(trace, signal=np.roll(trace.signal, 30 * (index == len(rows) - 1)))
        store_injection(store, lab.ANALYST, record.id, NewInjection([trace]))
    process_sequence(store, lab.ANALYST, sequence_id)
    return current_results(store, sequence_id)[-1]


def test_a_name_makes_a_version_and_is_audited_replayed_and_printed(store):
    held = held_lot(store)
    assert (held.status, lab.ethanol(held)) == ("not_reportable", None)
    named = decisions.name_peak(store, lab.ANALYST, held.injections[0].id, 33.4, "Ethanol", "confirmed by a spike")
    assert (named.version, named.status, lab.ethanol(named)) == (2, "reportable", pytest.approx(25, rel=2e-3))
    entry = list_entries(store)[0]
    assert (entry.action, entry.reason, entry.detail["component"]) == ("peak named", "confirmed by a spike", "ethanol")
    assert "named ethanol by hand: confirmed by a spike" in text_of(sample_report(store, named.id))
    assert decisions.clear_peak_names(store, lab.ANALYST, held.injections[0].id, "unsure").status == "not_reportable"
    decisions.name_peak(store, lab.ANALYST, held.injections[0].id, 33, "ethanol", "sure again")
    for clear, status in ((False, "reportable"), (True, "not_reportable")):
        reprocess_sequence(store, held.sequence_id, Request(actor=lab.ANALYST, reason="again", clear_edits=clear))
        assert current_results(store, held.sequence_id)[-1].status == status
    assert verify(store).problems == []


def test_naming_is_refused_where_it_makes_no_sense(sqlite_store):
    injection_id = held_lot(sqlite_store).injections[0].id
    for actor, peak_s, name, reason, error, cause in (
        (lab.REVIEWER, 33, "ethanol", "r", NotAllowedError, "may not"),
        (lab.ANALYST, 33, "ethanol", " ", InputError, "reason"),
        (lab.ANALYST, 5, "ethanol", "r", InputError, "no peak at 0.083 min"),
        (lab.ANALYST, 33, "ethanal", "r", InputError, "Did you mean ethanol"),
    ):
        with pytest.raises(error, match=cause):
            decisions.name_peak(sqlite_store, actor, injection_id, peak_s, name, reason)
    lab.approve(sqlite_store, decisions.name_peak(sqlite_store, lab.ANALYST, injection_id, 33, None, "a ghost"))
    with pytest.raises(ConflictError, match="signed"):
        decisions.clear_peak_names(sqlite_store, lab.ANALYST, injection_id, "second thoughts")


def test_a_reviewer_accepts_a_doubt_and_can_then_approve(store):
    held = held_lot(store)
    with pytest.raises(NotAllowedError):
        decisions.accept_doubt(store, lab.ANALYST, held.id, "not detected", "it is a ghost")
    with pytest.raises(InputError, match="The guards that do: not detected"):
        decisions.accept_doubt(store, lab.REVIEWER, held.id, "peak width", "it is a ghost")
    accepted = decisions.accept_doubt(store, lab.REVIEWER, held.id, "Not_detected", "it is a ghost")
    assert (accepted.version, accepted.status, list_entries(store)[0].action) == (2, "reportable", "doubt accepted")
    with pytest.raises(ConflictError, match="superseded"):
        decisions.accept_doubt(store, lab.REVIEWER, held.id, "not detected", "twice")
    assert "it is a ghost" in text_of(sample_report(store, lab.approve(store, accepted).id))
    assert verify(store).problems == []


def test_a_check_of_the_method_cannot_be_waved_through(sqlite_store):
    held = held_lot(sqlite_store, (lab.standard(20, "check")[0], 15))
    with pytest.raises(ConflictError, match="check of the method"):
        decisions.accept_doubt(sqlite_store, lab.REVIEWER, held.id, "check standard", "near enough")
    assert (
        decisions.accept_doubt(sqlite_store, lab.REVIEWER, held.id, "not detected", "ghost").status == "not_reportable"
    )


def test_results_from_before_the_guards_keep_their_status_when_a_neighbour_changes(sqlite_store, tmp_path):
    packed = Path(__file__).parents[3] / "compatibility" / "format-1" / "store.sqlite.xz"
    (tmp_path / "old.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    restore(sqlite_store, lab.ADMIN, tmp_path / "old.sqlite")
    before = current_results(sqlite_store, 1)
    first = list_samples(sqlite_store, 1)[0]
    revisions.correct_row(sqlite_store, lab.ANALYST, first.id, first.row.model_copy(update={"vial": "9"}), "its vial")
    after = current_results(sqlite_store, 1)
    assert [(each.id, each.status) for each in after[1:]] == [(each.id, each.status) for each in before[1:]]
    assert after[-1].status == "approved"


def test_one_file_cannot_be_two_samples_and_the_commands_settle_a_doubt(command):
    Path("m.toml").write_text(lab.METHOD, encoding="utf-8")
    for name, mg_l in (("s10", 10), ("s40", 40), ("x", 25)):
        trace = lab.trace_of(mg_l, mg_l)
        np.savetxt(f"{name}.csv", np.c_[trace.time_s, trace.signal], delimiter=",", header="time_s,signal", comments="")
    head = "name,type,file,amount:ethanol\n"
    Path("a.csv").write_text(f"{head}s10,standard,s10.csv,10\ns40,standard,s40.csv,40\nlot 1,sample,x.csv,\n", "utf-8")
    Path("b.csv").write_text(f"{head}lot 2,sample,x.csv,\n", "utf-8")
    command("analyze", "a.csv", "--method", "m.toml")
    command("analyze", "a.csv", "--method", "m.toml")  # the same sample again is no reuse
    again = command("analyze", "b.csv", "--method", "m.toml", "--calibration", "latest", "--json", code=3)
    [held] = json.loads(again.out)["samples"]
    assert "already used for lot 1 of sequence 1" in held["checks"][-1]["detail"]
    accepted = command("accept", held["id"], "reused trace", "--reason", "lot 1 was relabelled", "--json")
    [result] = json.loads(accepted.out)["samples"]
    assert result["status"] == "reportable"
    unnamed = command("name-peak", result["id"], "--at", 0.5, "--unname", "--reason", "a ghost", "--json", code=3)
    assert json.loads(unnamed.out)["samples"][0]["results"][0]["amount"] is None  # and the acceptance has lapsed
