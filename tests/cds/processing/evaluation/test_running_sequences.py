import pytest

from cds.processing import intake
from cds.processing.changes import revisions
from cds.processing.evaluation.running_sequences import RunningSequence
from cds.processing.reprocessing.recompute import Recomputer, current_by_evaluation
from cds.store import Store
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.results import current_results, find_results
from cds.store.data.sequences import list_samples
from tests.cds import small_lab as lab

ROWS = [*lab.STANDARDS, lab.sample("a", 20), lab.sample("b", 30), lab.standard(20, "check"), lab.sample("c", 25)]


def test_results_made_one_by_one_recompute_can_be_signed_and_need_no_new_version(store):
    results = lab.measure(store, ROWS)
    versions = find_results(store, all_versions=True)
    revisions.recalculate(store, lab.ANALYST, 1, "the whole sequence at once")
    assert find_results(store, all_versions=True) == versions
    assert [
        line for group in current_by_evaluation(store).items() for line in Recomputer(store).differences(*group)
    ] == []
    assert lab.approve(store, results[-1]).status == "approved"


def test_a_correction_by_another_process_during_an_evaluation_neither_waits_nor_is_lost(sqlite_store, monkeypatch):
    sequence_id = lab.plan(sqlite_store, ROWS[:5])
    for index, (_, mg_l) in enumerate(ROWS[:4]):
        lab.inject(sqlite_store, sequence_id, index, mg_l)
    samples, plan = list_samples(sqlite_store, sequence_id), RunningSequence.plan

    def plan_and_be_overtaken(self, store, renew):
        made = plan(self, store, renew)
        monkeypatch.setattr(RunningSequence, "plan", plan)
        with Store(store.url, wait_s=0.01) as other:
            for sample, mg_l in zip(samples, (20, 40, 80), strict=False):
                revisions.correct_row(other, lab.ANALYST, sample.id, lab.standard(mg_l)[0], "twice as strong")
        return made

    store_injection(sqlite_store, lab.ANALYST, samples[4].id, NewInjection([lab.trace_of(30, 4)]))
    monkeypatch.setattr(RunningSequence, "plan", plan_and_be_overtaken)
    intake.process_sequence(sqlite_store, lab.ANALYST, sequence_id)
    assert [lab.ethanol(result) for result in current_results(sqlite_store, 1)[3:]] == pytest.approx(
        [40, 60], rel=0.005
    )
