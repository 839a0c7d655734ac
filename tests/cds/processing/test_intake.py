from dataclasses import replace

import numpy as np
import pytest

from cds.errors import ConflictError, InputError, NotAllowedError, NotFoundError
from cds.processing import intake
from cds.processing.changes.revisions import skip_row
from cds.processing.intake import process_sequence
from cds.store.data.calibrations import choose_calibration
from cds.store.data.feed import read_feed
from cds.store.data.injections import NewInjection, list_injections
from cds.store.data.method_versions import parsed
from cds.store.data.results import current_results
from cds.store.data.sequences import list_samples
from cds.store.data.trace_codec import checksum
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab
from tests.cds.small_lab import ANALYST, STANDARDS, ethanol, inject, measure, plan, record_injection, sample, standard


def test_a_result_names_all_that_it_rests_on(store):
    result = measure(store)[-1]
    assert ethanol(result) == pytest.approx(25, rel=1e-3)
    assert (result.status, result.version, result.lims_id, result.simulated) == ("reportable", 1, "L-lot", False)
    assert (result.method.key, result.method.version, result.method.built_in) == ("small", 1, False)
    assert result.injections[0].trace_sha256 == checksum(lab.trace_of(25, 3))
    assert result.calibration_id is not None
    assert verify(store).problems == []


def test_processing_again_changes_nothing(sqlite_store):
    before = measure(sqlite_store)
    entries = verify(sqlite_store).entries
    process_sequence(sqlite_store, ANALYST, before[0].sequence_id)
    assert current_results(sqlite_store, before[0].sequence_id) == before
    assert verify(sqlite_store).entries == entries


def test_raw_data_outlives_a_failure_of_processing(sqlite_store, monkeypatch):
    sequence_id = plan(sqlite_store, STANDARDS)
    with monkeypatch.context() as broken, pytest.raises(MemoryError):
        broken.setattr(intake, "integrate", lambda *_: (_ for _ in ()).throw(MemoryError()))
        inject(sqlite_store, sequence_id, 0, 10)
    assert len(list_injections(sqlite_store, sequence_id=sequence_id)) == 1
    process_sequence(sqlite_store, ANALYST, sequence_id)
    assert [r.name for r in current_results(sqlite_store, sequence_id)] == ["standard 10"]


def test_a_repeated_delivery_is_stored_once(store):
    sequence_id = plan(store, STANDARDS, uid="s")
    assert plan(store, STANDARDS, uid="s") == sequence_id
    for _ in range(2):
        inject(store, sequence_id, 0, 10, uid="i")
    assert len(list_injections(store, sequence_id=sequence_id)) == 1
    with pytest.raises(ConflictError, match="other data"):
        inject(store, sequence_id, 0, 11, uid="i")


def test_a_partial_run_is_kept_but_never_quantified(sqlite_store):
    sequence_id = plan(sqlite_store, [sample("lot", 25)])
    assert inject(sqlite_store, sequence_id, 0, 25, state="partial") == []
    assert list_samples(sqlite_store, sequence_id)[0].state == "pending"


def test_a_signal_that_cannot_be_integrated_spoils_only_its_row(sqlite_store):
    rows = [*STANDARDS, sample("broken", 0), sample("lot", 25)]
    sequence_id = plan(sqlite_store, rows)
    broken = replace(lab.trace_of(1), signal=np.full(601, np.nan))
    record_injection(sqlite_store, ANALYST, list_samples(sqlite_store, sequence_id)[3].id, NewInjection([broken]))
    for index in (0, 1, 2, 4):
        results = inject(sqlite_store, sequence_id, index, rows[index][1])
    assert (results[3].status, results[3].results) == ("not_reportable", ())
    assert results[3].errors[0].startswith("broken: ")
    assert ethanol(results[4]) == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize(("held_mg_l", "status"), [(20, "reportable"), (15, "not_reportable")])
def test_a_result_is_provisional_until_its_closing_check(sqlite_store, held_mg_l, status):
    rows = [*STANDARDS, sample("lot", 25), (standard(20, "check")[0], held_mg_l)]
    measure(sqlite_store, rows)
    seen = [(item.version, item.status) for item in read_feed(sqlite_store)[0] if item.name == "lot"]
    assert seen == [(1, "provisional"), (1, "superseded"), (2, status)]


def test_skipping_what_a_result_waits_for_gives_it_a_verdict(sqlite_store):
    rows = [*STANDARDS, sample("lot", 25), standard(20, "check")]
    sequence_id = plan(sqlite_store, rows)
    for index in range(4):
        inject(sqlite_store, sequence_id, index, rows[index][1])
    skip_row(sqlite_store, ANALYST, list_samples(sqlite_store, sequence_id)[4].id, "the vial broke")
    lot = current_results(sqlite_store, sequence_id)[-1]
    assert lot.name == "lot"
    assert lot.status != "provisional"
    assert not any(check.passed for check in lot.checks if check.name == "check standard")


def test_latest_means_the_same_instrument(store):
    method = parsed(lab.METHOD, {})
    first = measure(store, instrument="GC 1")[-1].calibration_id
    measure(store, instrument="GC 2")
    assert choose_calibration(store, "latest", method, simulated=False, instrument="GC 1") == first
    with pytest.raises(NotFoundError, match="imported files"):
        choose_calibration(store, "latest", method, simulated=False)
    with pytest.raises(InputError, match="was made with small"):
        choose_calibration(store, str(first), parsed(lab.METHOD.replace('"small"', '"other"'), {}), simulated=False)


def test_a_simulated_calibration_marks_the_results_that_use_it(sqlite_store):
    sequence_id = plan(sqlite_store, STANDARDS)
    for index, (_, mg_l) in enumerate(STANDARDS):
        results = inject(sqlite_store, sequence_id, index, mg_l, simulated=True)
    [result] = measure(sqlite_store, [sample("real", 25)], calibration_id=results[0].calibration_id)
    assert result.simulated
    assert ethanol(result) == pytest.approx(25, rel=1e-3)


def test_a_reviewer_stores_no_injection(sqlite_store):
    sample_id = list_samples(sqlite_store, plan(sqlite_store, STANDARDS))[0].id
    with pytest.raises(NotAllowedError):
        record_injection(sqlite_store, lab.REVIEWER, sample_id, NewInjection([lab.trace_of(1)]))
