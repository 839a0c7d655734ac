import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

from cds.errors import CdsError, ConflictError, NotFoundError
from cds.processing.changes.revisions import correct_row
from cds.processing.reprocessing import reprocess
from cds.processing.reprocessing.reprocess import Request, create_job, open_executor, reprocess_sequence, run_job
from cds.store.data.method_versions import save_method
from cds.store.data.results import current_results, get_result
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab
from tests.cds.processing.changes.test_revisions import edit
from tests.cds.small_lab import ANALYST, approve, ethanol, measure

AGAIN = Request(actor=ANALYST, reason="a new release")


def test_a_new_method_version_makes_new_results_and_keeps_the_old(store):
    *_, old = measure(store)
    version = save_method(store, ANALYST, lab.METHOD.replace("decimals = 2", "decimals = 0"), "fewer digits")
    assert reprocess_sequence(store, old.sequence_id, AGAIN.model_copy(update={"method_id": version.id})) == 4
    new = current_results(store, old.sequence_id)[-1]
    assert (new.version, new.method.version, new.results[0].reported, new.reason) == (2, 2, "25", "a new release")
    assert get_result(store, old.id).outcome == old.outcome


def test_manual_edits_are_replayed_unless_cleared(sqlite_store):
    *_, lot = measure(sqlite_store)
    edit(sqlite_store, lot)
    for clear, expected in ((False, 12.5), (True, 25)):
        reprocess_sequence(sqlite_store, lot.sequence_id, AGAIN.model_copy(update={"clear_edits": clear}))
        assert ethanol(current_results(sqlite_store, lot.sequence_id)[-1]) == pytest.approx(expected, rel=2e-3)


def test_a_row_corrected_while_it_is_reprocessed_counts(sqlite_store, monkeypatch):
    *_, lot = measure(sqlite_store)
    forecast = reprocess.PrecomputedEvaluation

    def forecast_then_correct(*arguments):
        made = forecast(*arguments)
        correct_row(sqlite_store, ANALYST, lot.sample_id, lab.sample("renamed", 25)[0], "the wrong label")
        return made

    monkeypatch.setattr(reprocess, "PrecomputedEvaluation", forecast_then_correct)
    reprocess_sequence(sqlite_store, lot.sequence_id, AGAIN)
    assert current_results(sqlite_store, lot.sequence_id)[-1].name == "renamed"


def test_a_signed_result_stays_as_it_is(sqlite_store):
    signed = approve(sqlite_store, measure(sqlite_store)[-1])
    assert reprocess_sequence(sqlite_store, signed.sequence_id, AGAIN) == 3
    assert current_results(sqlite_store, signed.sequence_id)[-1] == signed
    version = save_method(sqlite_store, ANALYST, lab.METHOD + "\n# changed\n", "a comment")
    with pytest.raises(ConflictError, match="signed"):
        reprocess_sequence(sqlite_store, signed.sequence_id, AGAIN.model_copy(update={"method_id": version.id}))


def test_a_job_cut_short_resumes_and_does_each_sequence_once(store):
    ids = [measure(store)[0].sequence_id for _ in range(3)]
    job = create_job(store, ids, AGAIN)
    item, first = next(iter(reprocess.items_left(store, job).items()))
    assert [reprocess_sequence(store, first, AGAIN, item) for _ in range(2)] == [4, 0]
    with ThreadPoolExecutor(2) as pool:
        assert sorted(done.sequence_id for done in run_job(store, reprocess.unfinished_job(store), pool)) == ids[1:]
    assert [current_results(store, i)[-1].version for i in ids] == [2, 2, 2]
    with pytest.raises(NotFoundError):
        reprocess.unfinished_job(store)


def test_the_pool_and_dask_give_equal_results(sqlite_store):
    before = [measure(sqlite_store)[-1] for _ in range(2)]
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for version, scheduler in ((2, None), (3, cluster.scheduler_address)):
            with open_executor(2, scheduler) as executor:
                job = create_job(sqlite_store, [result.sequence_id for result in before], AGAIN)
                assert [done.runs for done in run_job(sqlite_store, job, executor)] == [4, 4]
            for old in before:
                new = current_results(sqlite_store, old.sequence_id)[-1]
                assert (new.version, new.outcome) == (version, old.outcome)
    assert verify(sqlite_store).problems == []


def test_a_worker_that_dies_leaves_a_job_that_resumes(sqlite_store):
    job = create_job(sqlite_store, [measure(sqlite_store)[0].sequence_id], AGAIN)
    with open_executor(1) as pool:
        assert pool.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
        pool.submit(os._exit, 1)
        with pytest.raises(CdsError, match="--resume"):
            list(run_job(sqlite_store, job, pool))
    assert len(reprocess.items_left(sqlite_store, reprocess.unfinished_job(sqlite_store))) == 1


def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    script = """
import os
from cds.processing.reprocessing.reprocess import open_executor
with open_executor(1) as pool:
    print(pool.submit(abs, -7).result(), flush=True)
    os._exit(0)
"""
    # The worker inherits the pipe, which therefore ends only when the worker does.
    assert subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, timeout=120).stdout.strip() == b"7"


def test_a_damaged_sequence_stops_no_other(sqlite_store):
    job = create_job(sqlite_store, [measure(sqlite_store)[0].sequence_id for _ in range(2)], AGAIN)
    with sqlite_store.atomic() as connection:
        connection.exec_driver_sql("UPDATE samples SET row = 'x' WHERE id = 1")
    with ThreadPoolExecutor(1) as pool:
        done = {item.sequence_id: item for item in run_job(sqlite_store, job, pool)}
    assert ("damaged" in done[1].error, done[2].runs) == (True, 4)


def test_a_cluster_with_no_worker_is_refused(monkeypatch):
    monkeypatch.setattr(reprocess, "_WORKER_WAIT_S", 0.1)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(CdsError, match="has no worker"),
        open_executor(scheduler=cluster.scheduler_address),
    ):
        pass
