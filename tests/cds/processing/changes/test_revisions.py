import pytest
from pydantic import TypeAdapter

from cds.errors import ConflictError, InputError, NotAllowedError
from cds.processing.changes import revisions
from cds.store.data.calibrations import get_calibration
from cds.store.data.feed import read_feed
from cds.store.data.results import current_results, get_result, review_queue
from cds.store.data.sequences import get_sample
from cds.store.integrity import audit
from cds.store.integrity.signatures import add_signature, identify_signer
from cds.store.integrity.verify import verify
from integration import Edit
from tests.cds import small_lab as lab
from tests.cds.small_lab import ANALYST, REVIEWER, approve, ethanol, measure, sample, standard

# From the apex on, above the true baseline: half of the peak.
HALF = [
    TypeAdapter(Edit).validate_python(
        {"kind": "baseline", "start_s": 30, "end_s": 37, "start_value": 5, "end_value": 5}
    )
]


def edit(store, result, edits=HALF, reason="the front is a ghost", **options):
    return revisions.edit_integration(store, ANALYST, result.injections[0].id, edits, reason, **options)


def test_manual_integration_is_previewed_then_kept_as_a_new_version(store):
    *_, old = measure(store)
    entries = verify(store).entries
    preview = revisions.preview_edits(store, old.injections[0].id, HALF)
    assert verify(store).entries == entries
    new = edit(store, old)
    assert ethanol(new) == ethanol(preview.outcome) == pytest.approx(12.5, rel=2e-3)
    assert (new.version, new.created_by, new.reason) == (2, "analyst", "the front is a ghost")
    assert new.injections[0].manual
    assert get_result(store, old.id) == old.model_copy(update={"status": "superseded"})
    assert ethanol(edit(store, new, [], "it was real")) == ethanol(old)
    assert verify(store).problems == []


def test_an_edit_needs_a_reason_and_the_integration_that_was_seen(sqlite_store):
    *_, result = measure(sqlite_store)
    with pytest.raises(InputError, match="reason"):
        edit(sqlite_store, result, reason="  ")
    edit(sqlite_store, result, based_on=result.injections[0].integration_id)
    with pytest.raises(ConflictError, match="meanwhile"):
        edit(sqlite_store, result, [], based_on=result.injections[0].integration_id)


def test_a_changed_standard_makes_its_results_stale_here_and_elsewhere(store):
    *_, top, lot = measure(store)
    [later] = measure(store, [sample("later", 25)], calibration_id=lot.calibration_id)
    cursor = read_feed(store)[1]
    edit(store, top)
    assert {item.id for item in read_feed(store, cursor)[0] if item.status == "stale"} >= {lot.id, later.id}
    assert review_queue(store)[0].status == "stale"
    renewed = [revisions.recalculate(store, ANALYST, r.sequence_id, "new curve")[-1] for r in (lot, later)]
    assert [r.version for r in renewed] == [2, 2]
    assert renewed[0].calibration_id == renewed[1].calibration_id != lot.calibration_id
    assert get_calibration(store, lot.calibration_id).superseded
    assert verify(store).problems == []


def test_excluding_a_bad_point_gives_the_true_amount(sqlite_store):
    *_, lot = measure(sqlite_store, [*lab.STANDARDS, (standard(30)[0], 20), sample("lot", 25)])
    assert ethanol(lot) > 26
    revisions.exclude_point(sqlite_store, ANALYST, lot.calibration_id, "ethanol", 3, "the vial leaked")
    assert get_result(sqlite_store, lot.id).status == "stale"
    renewed = revisions.recalculate(sqlite_store, ANALYST, lot.sequence_id, "without it")[-1]
    assert ethanol(renewed) == pytest.approx(25, rel=1e-3)


def test_a_corrected_row_keeps_what_stood_there(sqlite_store):
    *_, lot = measure(sqlite_store)
    row = get_sample(sqlite_store, lot.sample_id).row.model_copy(update={"lims_id": "L-2"})
    assert revisions.correct_row(sqlite_store, ANALYST, lot.sample_id, row, "a typing slip").lims_id == "L-2"
    assert get_result(sqlite_store, lot.id).lims_id == "L-lot"
    assert audit.list_entries(sqlite_store)[0].detail["before"]["lims_id"] == "L-lot"


def test_an_injection_set_aside_gives_no_number(sqlite_store):
    *_, lot = measure(sqlite_store)
    revisions.set_aside_injection(sqlite_store, ANALYST, lot.injections[0].id, "the wrong vial")
    after = current_results(sqlite_store, lot.sequence_id)[-1]
    assert (after.version, after.status, after.injections) == (2, "not_reportable", ())


def test_approval_locks_a_version_until_it_is_withdrawn(store):
    first, *_, lot = measure(store)
    assert approve(store, lot).status == "approved"
    with pytest.raises(ConflictError, match="signed"):
        edit(store, lot)
    edit(store, first)
    after = revisions.recalculate(store, ANALYST, lot.sequence_id, "new curve")[-1]
    assert (after.id, after.status, after.locked) == (lot.id, "stale", True)
    add_signature(store, REVIEWER, lot.id, "withdrawn", "the curve changed")
    assert revisions.recalculate(store, ANALYST, lot.sequence_id, "new curve")[-1].version == 2
    statuses = [item.status for item in read_feed(store)[0] if item.id == lot.id]
    assert statuses == ["reportable", "approved", "stale", "superseded"]


def test_a_row_that_others_rest_on_is_set_aside_not_rejected(sqlite_store):
    first, *_, check = measure(sqlite_store, [*lab.STANDARDS, sample("lot", 25), standard(20, "check")])
    for relied_on in (first, check):
        with pytest.raises(ConflictError, match="set its injection aside"):
            add_signature(sqlite_store, REVIEWER, relied_on.id, "rejected", "it looks wrong")


def test_only_a_reportable_result_is_approved(sqlite_store):
    *_, lot, _ = measure(sqlite_store, [*lab.STANDARDS, sample("lot", 25), (standard(20, "check")[0], 15)])
    with pytest.raises(ConflictError, match="not reportable"):
        approve(sqlite_store, lot)


def test_a_signature_needs_a_reviewers_own_password(sqlite_store):
    *_, lot = measure(sqlite_store)
    reviewer = lab.add_reviewer(sqlite_store, "ten letters or more")
    for actor, password in ((reviewer, "a wrong guess"), (ANALYST, "ten letters or more"), (lab.ADMIN, "")):
        with pytest.raises(NotAllowedError):
            identify_signer(sqlite_store, actor, password)
    signer = identify_signer(sqlite_store, reviewer, "ten letters or more")
    [signature] = add_signature(sqlite_store, signer, lot.id, "approved").signatures
    assert (signature.name, signature.meaning) == ("reviewer", "approved")
