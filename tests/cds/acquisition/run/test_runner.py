import threading

import numpy as np
import pytest

from cds.acquisition import abort_sequence, pause_sequence, resume_sequence, run_on_rig, run_simulated
from cds.acquisition.run.tray import fill_tray
from cds.acquisition.spool.folder import spool_root
from cds.errors import CdsError, InputError, NotAllowedError
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.changes.revisions import correct_row, skip_row
from cds.store.access import Actor
from cds.store.data.calibrations import list_calibrations
from cds.store.data.injections import list_injections
from cds.store.data.sequences import add_rows, list_sequences, reorder_pending
from cds.store.integrity.verify import verify
from simulator.instrument.rig import SimulatedDetector
from tests.cds.acquisition.lab import ANALYST, RUN_S, Lab, complete, limit_check, wait_for


@pytest.fixture
def lab(sqlite_store):
    return Lab(sqlite_store)


def test_a_sequence_gives_the_true_amounts_and_leaves_nothing_behind(store):
    lab = Lab(store)
    assert lab.run().state == lab.sequence.state == "done"
    assert [lab.ethanol("s1"), lab.ethanol("s2")] == pytest.approx([110, 120], rel=0.04)
    assert all(result.simulated and result.status == "reportable" for result in lab.results.values())
    assert lab.is_safe
    assert not verify(store).problems
    assert not list(spool_root().iterdir())


def test_the_trace_has_every_point_and_the_actual_values_beside_it(lab):
    lab.run()
    trace = lab.trace()
    assert trace.time_s == pytest.approx(np.arange(RUN_S * 50 + 1) / 50)
    assert (trace.flags, trace.sample_name, trace.metadata["vial"]) == ((), "s2", "3")
    assert set(trace.monitors) == {"oven_c", "inlet_kpa", "inlet_c"}
    assert trace.monitors["inlet_kpa"].values == pytest.approx([30] * (RUN_S + 1))


def test_replicates_are_injected_together_and_make_one_result(lab):
    lab.cells[1]["injections"] = "3"
    lab.run()
    assert lab.history == complete("standard", "s1", "s1", "s1", "s2")
    assert len(lab.results["s1"].injections) == 3


def test_two_detectors_are_recorded_and_the_first_is_quantified(lab):
    second = SimulatedDetector(lab.gc)
    second.channel = "FID B"
    object.__setattr__(lab.rig, "detectors", (*lab.rig.detectors, second))
    lab.run()
    assert [(trace.channel, trace.points) for trace in lab.injections[0].traces] == [("FID", 301), ("FID B", 301)]
    assert lab.results["s1"].injections[0].trace_id == lab.injections[1].traces[0].id


def test_the_time_left_counts_down_run_by_run(lab):
    lab.run()
    seen = {s.injections_done: s for s in reversed(lab.statuses) if s.state == "recording"}
    assert [seen[done].time_left_s for done in range(3)] == pytest.approx([18, 12, 6], abs=1)
    assert (seen[1].sample, seen[1].injections_total, seen[1].run_s) == ("s1", 3, RUN_S)
    assert lab.statuses[-1].state == "idle"


def test_equilibration_starts_again_when_a_device_drops_out(sqlite_store):
    lab = Lab(sqlite_store, samples=0)
    text = lab.loaded.text.replace("equilibration_min = 0", "equilibration_min = 1")
    lab.loaded = type(lab.loaded)(lab.loaded.method, text, {})
    lab.rig.inlet.ready = lambda: not 40 <= lab.rig.clock.now_s() < 50
    injected = []
    lab.after(lab.rig.oven, "start", injected.append)
    lab.run()
    assert injected == [110]


def test_bad_rows_are_told_first_and_left_out(lab):
    lab.cells[1]["true:ethanol"] = "much"
    lab.cells.append({"name": "odd", "type": "standard", "vial": "9"})
    lab.cells.append({"name": "old", "file": "old.cdf"})
    lab.run()
    assert lab.loads == ["1", "3"]
    assert [message.split(":")[0] for message in lab.messages] == ["Row left out"] * 3
    assert [len(lab.results[name].errors) for name in ("s1", "s2", "odd", "old")] == [1, 0, 1, 1]
    assert "cds analyze" in lab.results["old"].errors[0]


def test_a_sequence_that_can_give_no_result_stores_nothing(lab):
    del lab.cells[0]
    with pytest.raises(InputError, match="no calibration"):
        lab.run()
    assert not list_sequences(lab.store)


def test_rows_can_be_added_moved_and_skipped_while_it_runs(sqlite_store):
    lab = Lab(sqlite_store, samples=3)

    def edit():
        urgent = rows_from_cells([{"name": "urgent", "true:ethanol": "50"}], lab.loaded.method, "page")
        add_rows(lab.store, ANALYST, lab.sequence.id, urgent)
        reorder_pending(lab.store, ANALYST, lab.sequence.id, [lab.samples[n].id for n in ("urgent", "s3", "s1")])
        skip_row(lab.store, ANALYST, lab.samples["s2"].id, "spilt")

    lab.during(1, edit)
    lab.run()
    assert lab.history == complete("standard", "urgent", "s3", "s1")
    assert lab.ethanol("urgent") == pytest.approx(50, rel=0.05)


def test_a_pause_finishes_the_run_and_holds_the_next(lab):
    lab.during(1, lambda: pause_sequence(lab.store, ANALYST, lab.sequence.id))
    running = threading.Thread(target=lab.run)
    running.start()
    try:
        wait_for(lambda: sum(status.state == "paused" for status in lab.statuses) > 2)
        assert lab.history == complete("standard")
    finally:
        resume_sequence(lab.store, ANALYST, lab.sequence.id)
        running.join()
    assert lab.history == complete("standard", "s1", "s2")


def test_an_abort_through_the_store_keeps_the_partial_run(sqlite_store):
    lab = Lab(sqlite_store, run_s=3600, rate_hz=1)
    lab.during(1, lambda: abort_sequence(lab.store, ANALYST, lab.sequence.id))
    lab.after(lab.rig.oven, "readings", lambda: threading.Event().wait(0.02))
    lab.run()
    assert (lab.sequence.state, lab.sequence.error) == ("aborted", "aborted by analyst")
    assert lab.history == [("standard", "partial")]
    assert lab.is_safe


@pytest.mark.parametrize(
    ("action", "state", "history"),
    [
        ("continue", "done", complete("standard", "s1", "s2")),
        ("halt", "halted", complete("standard", "s1")),
        ("reinject", "done", [*complete("standard"), ("s1", "set_aside"), *complete("s1", "s2")]),
    ],
)
def test_a_check_that_keeps_failing_is_acted_on_as_the_method_says(sqlite_store, action, state, history):
    lab = Lab(sqlite_store, more=limit_check(action))
    lab.cells[1]["true:ethanol"] = "400"
    lab.run()
    assert (lab.sequence.state, lab.history) == (state, history)
    assert lab.results["s1"].status == "not_reportable"
    assert lab.is_safe


def test_a_repeat_mends_an_empty_syringe(sqlite_store):
    lab = Lab(sqlite_store, more=limit_check("reinject"))
    lab.new_rig(["failed-injection@2"])
    lab.run()
    assert lab.loads == ["1", "2", "2", "3"]
    assert lab.ethanol("s1") == pytest.approx(110, rel=0.04)
    assert "ethanol in range" in lab.injections[1].note


def test_a_halted_sequence_resumes_past_the_check_and_halts_at_the_next(sqlite_store):
    lab = Lab(sqlite_store, samples=4, more=limit_check("halt"))
    lab.cells[1]["true:ethanol"] = lab.cells[3]["true:ethanol"] = "400"
    assert 's1 failed the check "ethanol in range"' in lab.run().error
    assert "s3 failed" in lab.resume().error
    assert lab.resume().state == "done"
    assert lab.loads == ["1", "2", "3", "4", "5"]


def test_a_real_rig_never_sees_the_true_amounts(lab):
    lab.tray.vials.update(fill_tray(lab.loaded.method, lab.rows))
    lab.cells[1]["true:ethanol"] = "999"
    object.__setattr__(lab.rig, "simulated", False)
    run_on_rig(lab.store, ANALYST, lab.loaded, lab.rows, lab.rig, name="real")
    assert not any(sample.row.truth for sample in lab.samples.values())
    assert not lab.results["s1"].simulated
    assert lab.ethanol("s1") == pytest.approx(110, rel=0.04)


def test_a_stored_calibration_serves_the_simulator_but_no_real_rig(lab):
    lab.run()
    chosen = {"name": "later", "calibration_id": list_calibrations(lab.store)[0].id}
    later = run_simulated(lab.store, ANALYST, lab.loaded, lab.rows[1:], **chosen)
    assert list_sequences(lab.store)[0].id == later != 1
    with pytest.raises(InputError, match="made on the simulator"):
        run_on_rig(lab.store, ANALYST, lab.loaded, lab.rows[1:], lab.new_rig(simulated=False), **chosen)


def test_the_seed_decides_the_signal(lab):
    ids = [run_simulated(lab.store, ANALYST, lab.loaded, lab.rows[:1], name="x", seed=seed) for seed in (1, 1, 2)]
    first, same, other = (list_injections(lab.store, sequence_id=each)[0].traces[0].sha256 for each in ids)
    assert first == same != other


def test_the_library_call_raises_for_a_fault_and_for_a_role_without_the_right(lab):
    with pytest.raises(CdsError, match="flame"):
        run_simulated(lab.store, ANALYST, lab.loaded, lab.rows, name="x", faults=["flame-out"])
    with pytest.raises(NotAllowedError):
        run_simulated(lab.store, Actor("guest", "viewer"), lab.loaded, lab.rows, name="x")


def test_a_row_whose_replicates_were_lowered_to_those_made_gets_its_result(lab):
    lab.cells[1]["injections"] = "3"
    lab.new_rig(["jammed-sampler@3"])
    lab.run()
    row = lab.samples["s1"].row
    once = row.model_copy(update={"sample": row.sample.model_copy(update={"injections": 1})})
    correct_row(lab.store, ANALYST, lab.samples["s1"].id, once, "the vial is empty")
    lab.resume()
    assert (lab.history, lab.results["s1"].status) == (complete("standard", "s1", "s2"), "reportable")
