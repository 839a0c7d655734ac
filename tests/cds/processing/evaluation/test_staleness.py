"""No road leaves an outdated number reportable, and every stale result has a way out."""

import pytest

from cds.acquisition import run_simulated
from cds.errors import ConflictError, InputError
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.changes import revisions
from cds.processing.reprocessing import reprocess
from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation
from cds.processing.reprocessing.reprocess import reprocess_sequence
from cds.store.data.calibrations import choose_calibration, get_calibration
from cds.store.data.method_versions import parsed, save_method
from cds.store.data.results import current_results, get_result
from cds.store.data.sequences import add_rows, get_sample, list_samples, set_sequence_state
from cds.store.integrity.signatures import add_signature
from methods import template_rows
from tests.cds import small_lab as lab
from tests.cds.processing.changes.test_revisions import edit
from tests.cds.processing.reprocessing.test_reprocess import AGAIN
from tests.cds.small_lab import ANALYST, REVIEWER, STANDARDS, ethanol, inject, measure, plan, sample

WITH_OPTION = (
    lab.METHOD
    + """
[[options]]
name = "split"
choices = ["50", "100"]
default = "50"

[[variants]]
when.split = "100"
conditions.inlet.split_ratio = 100
"""
)


def again(store, result, **request):
    reprocess_sequence(store, result.sequence_id, AGAIN.model_copy(update=request))
    return current_results(store, result.sequence_id)[-1]


def recalculated(store, result):
    return revisions.recalculate(store, ANALYST, result.sequence_id, "again")[-1]


def differences(store):
    return [line for group in current_by_evaluation(store).items() for line in Recomputer(store).differences(*group)]


def lend(store):
    lot = measure(store)[-1]
    return lot, measure(store, [sample("later", 25)], calibration_id=lot.calibration_id)[0]


def test_a_stale_result_that_was_rejected_is_stale_again_once_that_is_withdrawn(store):
    *_, top, lot = measure(store)
    edit(store, top)
    add_signature(store, REVIEWER, lot.id, "rejected", "the curve changed")
    assert add_signature(store, REVIEWER, lot.id, "withdrawn", "recalculate it instead").status == "stale"
    renewed = recalculated(store, lot)
    add_signature(store, REVIEWER, renewed.id, "rejected", "a slip")
    assert add_signature(store, REVIEWER, renewed.id, "withdrawn", "it was a slip").status == renewed.status != "stale"


def test_a_rejection_of_a_stale_result_stands(sqlite_store):
    *_, top, lot = measure(sqlite_store)
    edit(sqlite_store, top)
    add_signature(sqlite_store, REVIEWER, lot.id, "rejected", "the curve changed")
    assert recalculated(sqlite_store, lot).status == "rejected"
    assert add_signature(sqlite_store, REVIEWER, lot.id, "withdrawn", "recalculate it instead").status == "stale"


def test_a_rejection_stands_when_a_standard_is_edited_afterwards(sqlite_store):
    *_, top, lot = measure(sqlite_store)
    add_signature(sqlite_store, REVIEWER, lot.id, "rejected", "the wrong drum")
    edit(sqlite_store, top)
    assert get_result(sqlite_store, lot.id).status == "rejected"
    assert add_signature(sqlite_store, REVIEWER, lot.id, "withdrawn", "it was the right drum").status == "stale"


def test_giving_up_a_repeat_settles_the_rows_result(sqlite_store):
    *_, lot = measure(sqlite_store)
    revisions.set_aside_injection(sqlite_store, ANALYST, lot.injections[0].id, "the wrong vial", repeat=True)
    assert get_result(sqlite_store, lot.id).status == "stale"
    revisions.skip_row(sqlite_store, ANALYST, lot.sample_id, "none is left")
    settled = current_results(sqlite_store, lot.sequence_id)[-1]
    assert (settled.status, settled.results) == ("not_reportable", ())
    assert "none is left" in settled.errors[0]
    assert recalculated(sqlite_store, lot) == settled
    assert differences(sqlite_store) == []


def test_a_row_corrected_to_the_injections_that_it_has_is_done(sqlite_store):
    row, _ = sample("lot", 25)
    twice = row.model_copy(update={"sample": row.sample.model_copy(update={"injections": 2})})
    sequence_id = plan(sqlite_store, [*STANDARDS, (twice, 25)])
    for index, mg_l in enumerate((10, 20, 40, 25)):
        inject(sqlite_store, sequence_id, index, mg_l)
    sample_id = list_samples(sqlite_store, sequence_id)[-1].id
    result = revisions.correct_row(sqlite_store, ANALYST, sample_id, row, "once is enough")
    assert (get_sample(sqlite_store, sample_id).state, result.status) == ("done", "reportable")


def test_latest_is_not_an_old_calibration_that_was_worked_on_since(store):
    (*_, top, _), new = measure(store), measure(store)[-1]
    edit(store, top)
    assert choose_calibration(store, "latest", parsed(lab.METHOD, {}), simulated=False) == new.calibration_id


def test_a_borrower_cannot_change_to_options_that_its_calibration_was_not_made_with(sqlite_store, monkeypatch):
    monkeypatch.setattr(lab, "METHOD", WITH_OPTION)
    _, later = lend(sqlite_store)
    with pytest.raises(InputError, match="was made with"):
        again(sqlite_store, later, options={"split": "100"})


def test_a_calibration_whose_options_changed_is_lent_no_more(sqlite_store, monkeypatch):
    monkeypatch.setattr(lab, "METHOD", WITH_OPTION)
    lot, later = lend(sqlite_store)
    lot = again(sqlite_store, lot, options={"split": "100"})
    assert get_calibration(sqlite_store, lot.calibration_id).options == {"split": "100"}
    assert get_result(sqlite_store, later.id).status == "stale"
    orphan = recalculated(sqlite_store, later)
    assert (orphan.status, orphan.calibration_id) == ("not_reportable", None)
    assert differences(sqlite_store) == []
    assert ethanol(again(sqlite_store, later, options={"split": "100"})) == ethanol(later)


def test_a_calibration_reprocessed_with_another_method_is_lent_no_more(sqlite_store):
    lot, later = lend(sqlite_store)
    other = save_method(sqlite_store, ANALYST, lab.METHOD.replace('"small"', '"other"'), "another column")
    again(sqlite_store, lot, method_id=other.id)
    assert recalculated(sqlite_store, later).status == "not_reportable"


def test_tabled_factors_never_stand_in_for_a_lost_calibration(sqlite_store):
    loaded = load_method("astm-d5441-100m")
    cells = template_rows(loaded.method)
    mixture = next(row for row in cells if row["type"] == "check") | {
        "name": "mixture",
        "type": "standard",
        "vial": "40",
    }
    own, *routine = rows_from_cells([mixture, *cells], loaded.method, "the example")
    lender = run_simulated(sqlite_store, ANALYST, loaded, [own, routine[-1]], name="lender")
    lot = next(result for result in current_results(sqlite_store, lender) if result.type == "sample")
    borrower = run_simulated(sqlite_store, ANALYST, loaded, routine, name="later", calibration_id=lot.calibration_id)

    def borrowed():
        return next(r for r in revisions.recalculate(sqlite_store, ANALYST, borrower, "again") if r.type == "sample")

    assert borrowed().status == "reportable"
    *_, added = add_rows(sqlite_store, ANALYST, lender, [own])
    recalculated(sqlite_store, lot)
    assert borrowed().status == "not_reportable"
    assert f"calibration {lot.calibration_id}" in borrowed().errors[0]
    revisions.skip_row(sqlite_store, ANALYST, added.id, "not needed")
    assert borrowed().status == "reportable"


def test_a_method_does_not_change_under_a_run_that_started_meanwhile(sqlite_store, monkeypatch):
    lot, integrate = measure(sqlite_store)[-1], reprocess.try_integrate

    def start_meanwhile(*arguments):
        set_sequence_state(sqlite_store, ANALYST, lot.sequence_id, "running")
        return integrate(*arguments)

    monkeypatch.setattr(reprocess, "try_integrate", start_meanwhile)
    version = save_method(sqlite_store, ANALYST, lab.METHOD + "\n# changed\n", "a comment")
    with pytest.raises(ConflictError, match="meanwhile"):
        again(sqlite_store, lot, method_id=version.id)


def test_an_edit_made_with_a_method_that_was_replaced_meanwhile_is_refused(sqlite_store, monkeypatch):
    lot, integrate = measure(sqlite_store)[-1], revisions.integrate
    version = save_method(sqlite_store, ANALYST, lab.METHOD + "\n[integration]\nmin_area = 5\n", "less noise")

    def reprocess_meanwhile(*arguments):
        again(sqlite_store, lot, method_id=version.id)
        return integrate(*arguments)

    monkeypatch.setattr(revisions, "integrate", reprocess_meanwhile)
    with pytest.raises(ConflictError, match="meanwhile"):
        edit(sqlite_store, lot)
