"""After an upgrade. The store is the release's: 25 mg/L, approved in sequence 1 and halved by hand in sequence 2."""

import json
import lzma
from dataclasses import replace
from pathlib import Path

import pytest
from sqlalchemy import text

from cds.errors import ConflictError
from cds.processing.changes import revisions
from cds.processing.changes.decisions import accept_doubt
from cds.processing.intake import process_sequence
from cds.processing.reprocessing.older_integrator import misplaced_edit
from cds.processing.reprocessing.reprocess import Request, reprocess_sequence
from cds.store.data.calibrations import list_calibrations
from cds.store.data.injections import add_integration, current_integration
from cds.store.data.results import current_results
from cds.store.data.sequences import add_rows, list_samples
from cds.store.integrity.backup import restore
from cds.store.integrity.signatures import add_signature
from integration import integrate
from integration.results import ALGORITHM_VERSION as TODAY
from integration.settings import Delete, Settings
from tests.cds import small_lab as lab
from tests.cds.web.conftest import link, server, site, visit  # noqa: F401

AGAIN = Request(actor=lab.ANALYST, reason="the upgrade")
GUARD = "integrator version"


@pytest.fixture
def old(sqlite_store, tmp_path):
    packed = Path(__file__).parents[3] / "compatibility" / "format-1" / "store.sqlite.xz"
    (tmp_path / "old.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    restore(sqlite_store, lab.ADMIN, tmp_path / "old.sqlite")
    return sqlite_store


def held_by(result):
    return [check.name for check in result.checks if check.blocks]


def versions(results):
    return [used.integrator_version for result in results for used in result.injections]


def borrow(store, sequence_id):
    [calibration] = list_calibrations(store, sequence_id=sequence_id)
    [lot] = lab.measure(store, [lab.sample("later lot", 30)], calibration_id=calibration.id)
    return lot


def test_only_reprocessing_replaces_the_stored_peaks(old):
    signed, first = current_results(old, 1)[-1], list_samples(old, 1)[0]
    revisions.correct_row(old, lab.ANALYST, first.id, first.row.model_copy(update={"vial": "9"}), "its vial")
    revisions.recalculate(old, lab.ANALYST, 1, "again")
    process_sequence(old, lab.ANALYST, 1)
    after = current_results(old, 1)
    assert (versions(after), after[-1]) == (["1"] * 4, signed)
    assert [result.status for result in after] == ["reportable"] * 3 + ["approved"]
    reprocess_sequence(old, 2, AGAIN)
    assert versions(current_results(old, 2)) == [TODAY] * 4


@pytest.mark.parametrize("edited", [0, -1], ids=["a standard", "the sample"])
def test_a_manual_edit_of_one_run_holds_the_sample_until_all_are_reprocessed(old, edited):
    injection_id = current_results(old, 2)[edited].injections[0].id
    assert GUARD in held_by(revisions.preview_edits(old, injection_id, []).outcome)
    revisions.edit_integration(old, lab.ANALYST, injection_id, [], "automatic again")
    assert current_results(old, 2)[-1].status in ("stale", "not_reportable")
    lot = revisions.recalculate(old, lab.ANALYST, 2, "again")[-1]
    assert (lot.status, GUARD in held_by(lot)) == ("not_reportable", True)
    reprocess_sequence(old, 2, AGAIN.model_copy(update={"clear_edits": True}))
    assert current_results(old, 2)[-1].status == "reportable"


def test_a_new_injection_in_an_old_sequence_is_held_and_the_signed_result_stays(old):
    signed = current_results(old, 1)[-1]
    add_rows(old, lab.ANALYST, 1, [lab.sample("later lot", 30)[0]])
    *_, still, lot = lab.inject(old, 1, 4, 30)
    assert (still, held_by(lot)) == (signed, [GUARD])
    [check] = [check for check in lot.checks if check.blocks]
    assert f"version {TODAY} of the integrator, and the standards by version 1. Reprocess" in check.detail


def test_a_stored_calibration_holds_new_samples_until_its_standards_are_reprocessed(old):
    lot = borrow(old, 2)
    assert (lot.status, held_by(lot)) == ("not_reportable", [GUARD])
    reprocess_sequence(old, 2, AGAIN)
    [lot] = revisions.recalculate(old, lab.ANALYST, lot.sequence_id, "new standards")
    assert (lot.status, lab.ethanol(lot)) == ("reportable", pytest.approx(30, rel=2e-3))


def test_reprocessing_leaves_the_standards_of_a_signed_result_until_it_is_withdrawn(old, command):
    signed = current_results(old, 1)[-1]
    assert "In sequence 1, 3 rows keep the peaks of an older integrator" in command("reprocess", "--workers", 1).out
    assert (versions(current_results(old, 1)), current_results(old, 1)[-1]) == (["1"] * 4, signed)
    assert versions(current_results(old, 2)) == [TODAY] * 4
    add_signature(old, lab.REVIEWER, signed.id, "withdrawn", "to reprocess it")
    reprocess_sequence(old, 1, AGAIN)
    assert (versions(current_results(old, 1)), current_results(old, 1)[-1].status) == ([TODAY] * 4, "reportable")


def test_so_it_does_for_a_signed_result_of_another_sequence(old):
    lot = accept_doubt(old, lab.REVIEWER, borrow(old, 2).id, GUARD, "the peak is clean and alone")
    lab.approve(old, lot)
    reprocess_sequence(old, 2, AGAIN)
    *_, own = lender = current_results(old, 2)
    assert (versions(lender), GUARD in held_by(own)) == (["1", "1", "1", TODAY], True)
    assert current_results(old, lot.sequence_id)[0].status == "approved"


def test_the_deletion_of_an_old_false_rider_does_not_delete_the_peak_under_it(old):
    used = current_results(old, 2)[-1].injections[0]
    stored = current_integration(old, used.trace_id).integration
    whole = current_integration(old, current_results(old, 1)[-1].injections[0].trace_id).integration
    without_rider = replace(
        whole, settings=stored.settings.model_copy(update={"edits": (Delete(kind="delete", peak_s=32),)})
    )
    with old.write(lab.ANALYST, "manual integration", "a false rider") as tx:
        add_integration(tx, used.trace_id, without_rider)
    with pytest.raises(ConflictError, match=r"another effect on the peak at 0\.500 min .* take it back on the page of"):
        reprocess_sequence(old, 2, AGAIN)
    assert versions(current_results(old, 2)) == ["1"] * 4


def test_the_deletion_of_a_peak_that_both_versions_find_is_replayed():
    trace = lab.trace_of(25)
    automatic = integrate(trace.time_s, trace.signal)
    edited = integrate(trace.time_s, trace.signal, Settings(edits=(Delete(kind="delete", peak_s=30),)))
    assert misplaced_edit(replace(automatic, peaks=(), version="1"), automatic, edited) is None


def test_recomputing_tells_an_older_integrator_from_damage(old, command):
    found = json.loads(command("verify", "--recompute", "--json").out)
    assert (found["intact"], found["recomputed"], len(found["older_integrator"])) == (True, 8, 8)
    assert f"(lot) rests on integrator 1. With integrator {TODAY}, " in found["older_integrator"][3]
    lot = current_results(old, 1)[-1]
    with old.atomic() as connection:
        change = text("UPDATE integrations SET data = replace(data, :old, :new) WHERE id = :id")
        connection.execute(change, {"old": '"area":', "new": '"area":1', "id": lot.injections[0].integration_id})
    found = json.loads(command("verify", "--recompute", "--json", code=1).out)
    assert any(f"result {lot.id} (lot" in line and "does not recompute" in line for line in found["problems"])
    assert len(found["older_integrator"]) == 7


def test_the_page_warns_before_a_manual_edit_replaces_older_peaks(old, visit):  # noqa: F811
    analyst, warning = visit("analyst"), "Version 1 of the integrator found these peaks"
    assert warning in analyst.get(f"/results/{current_results(old, 2)[-1].id}").text
    reprocess_sequence(old, 2, AGAIN)
    page = analyst.get(f"/results/{current_results(old, 2)[-1].id}").text
    assert ("Integrate manually" in page, warning in page) == (True, False)
