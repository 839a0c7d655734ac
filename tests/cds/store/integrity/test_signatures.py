import pytest
from sqlalchemy import text

from cds.errors import ConflictError, InputError, NotAllowedError
from cds.processing.changes import revisions
from cds.store.access import Actor
from cds.store.accounts import users
from cds.store.data.results import current_results
from cds.store.data.settings import change_settings
from cds.store.integrity import audit
from cds.store.integrity.signatures import add_signature, identify_signer
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab
from tests.cds.clock import moved_clock

ANN, ANN_AS_REVIEWER = Actor("Ann", "analyst"), Actor("Ann", "reviewer")


def rename(store, actor, results):
    revisions.correct_row(store, actor, results[-1].sample_id, lab.sample("other", 25)[0], "mixed up")


def reweigh_a_standard(store, actor, results):
    revisions.correct_row(store, actor, results[0].sample_id, lab.standard(10.1)[0], "misread")


def exclude_a_point(store, actor, results):
    revisions.exclude_point(store, actor, results[0].calibration_id, "ethanol", 1, "odd")


def correct_before_a_repeat(store, actor, results):
    revisions.set_aside_injection(store, lab.ANALYST, results[-1].injections[0].id, "a bubble", repeat=True)
    rename(store, actor, results)
    lab.inject(store, 1, 3, 25)


@pytest.mark.parametrize("change", [rename, reweigh_a_standard, exclude_a_point, correct_before_a_repeat])
@pytest.mark.parametrize("author", [ANN, Actor("local:ann", "admin")], ids=["in the browser", "by command"])
def test_nobody_approves_their_own_change_even_after_another_recalculates(sqlite_store, change, author):
    change(sqlite_store, author, lab.measure(sqlite_store))
    *_, lot = revisions.recalculate(sqlite_store, lab.ANALYST, 1, "after the change")
    with pytest.raises(NotAllowedError, match="another person must approve"):
        add_signature(sqlite_store, ANN_AS_REVIEWER, lot.id, "approved")
    assert [signature.self_approved for signature in lab.approve(sqlite_store, lot).signatures] == [False]


def test_running_the_sequence_or_changing_another_sample_is_no_own_change(store):
    results = lab.measure(store, [*lab.STANDARDS, lab.sample("first", 20), lab.sample("lot", 25)])
    rename(store, lab.ANALYST, results)
    assert add_signature(store, Actor(lab.ANALYST.name, "admin"), results[-2].id, "approved").status == "approved"


def test_a_one_person_lab_may_and_the_signature_says_so(sqlite_store):
    rename(sqlite_store, ANN, lab.measure(sqlite_store))
    with pytest.raises(InputError, match="no setting one_person"):
        change_settings(sqlite_store, lab.ADMIN, {"one_person": True}, "Ann works alone")
    change_settings(sqlite_store, lab.ADMIN, {"one_person_lab": "true"}, "Ann works alone")
    assert audit.list_entries(sqlite_store, limit=1)[0].detail["after"] == {"one_person_lab": True}
    approved = add_signature(sqlite_store, ANN_AS_REVIEWER, current_results(sqlite_store, 1)[-1].id, "approved")
    assert approved.signatures[0].self_approved


def test_a_password_set_by_an_admin_signs_only_once_it_is_changed(sqlite_store):
    reviewer = lab.add_reviewer(sqlite_store, "ten letters or more")
    users.set_password(sqlite_store, lab.ADMIN, reviewer.user_id, "known to the admin")
    with pytest.raises(NotAllowedError, match="an admin set the password"):
        identify_signer(sqlite_store, reviewer, "known to the admin")
    with pytest.raises(InputError, match="must differ"):
        users.set_password(sqlite_store, reviewer, reviewer.user_id, "known to the admin", current="known to the admin")
    users.set_password(sqlite_store, reviewer, reviewer.user_id, "known to one only", current="known to the admin")
    assert identify_signer(sqlite_store, reviewer, "known to one only") == reviewer


def test_nothing_that_was_changed_by_sql_is_approved(store):
    class Undo(Exception):
        pass

    *_, lot = lab.measure(store)
    for table, change in {
        "results": f"summary = replace(summary, 'mg/L', 'g/L') WHERE id = {lot.id}",
        "samples": "lims_id = 'x' WHERE id = 4",
        "traces": "unit = 'nA' WHERE id = 1",
        "integrations": "reason = 'x' WHERE id = 2",
        "injections": "instrument = 'x' WHERE id = 4",
        "calibrations": "reason = 'x'",
        "methods": "title = 'x'",
        "evaluations": "basis = 'x'",
    }.items():
        with pytest.raises(Undo), store.atomic() as connection:
            connection.execute(text(f"UPDATE {table} SET {change}"))
            with pytest.raises(ConflictError, match=f"{table} row .* was changed outside"):
                lab.approve(store, lot)
            raise Undo
    assert lab.approve(store, lot).status == "approved"


def test_a_clock_that_went_back_is_noticed_and_signs_nothing(sqlite_store):
    *_, lot = lab.measure(sqlite_store)
    with moved_clock(days=-1):
        with pytest.raises(ConflictError, match="Set the clock right"):
            lab.approve(sqlite_store, lot)
        add_signature(sqlite_store, lab.REVIEWER, lot.id, "rejected", "taking back is always possible")
    assert "clock_went_back_from" in audit.list_entries(sqlite_store, limit=1)[0].detail
    found = verify(sqlite_store)
    assert (found.problems, ["the clock went back" in warning for warning in found.warnings]) == ([], [True])
