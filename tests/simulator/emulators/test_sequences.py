"""Faults of the GC and of the disk, in sequences over the wire. Those of the lines are with the runner's tests."""

import errno

import pytest

from cds.acquisition.spool import run_file
from cds.store.data.injections import list_injections
from cds.store.data.sequences import list_samples
from tests.cds.acquisition.test_over_serial_ports import emulated, run
from tests.drivers.rigs import assert_safe


def test_a_missing_vial_fails_its_row_and_the_rest_run(sqlite_store):
    with emulated(faults=["missing-vial@1"]) as emulation:
        sequence = run(sqlite_store, emulation)
    first, second = list_samples(sqlite_store, sequence.id)
    assert "vial 1 was not injected" in first.error
    assert [each.sample_id for each in list_injections(sqlite_store, sequence_id=sequence.id)] == [second.id]
    assert_safe(emulation.rack.machine.gc)


@pytest.mark.parametrize(
    ("fault", "words"), [("flame-out@1:20", "flame went out 20 s into the run"), (None, "the disk is full")]
)
def test_a_fault_in_a_run_is_stored_with_the_partial_run_and_the_rig_is_safe(sqlite_store, monkeypatch, fault, words):
    write_points = run_file.RunWriter.write_points

    def fill_up(writer, channel, points):
        if points.time_s[-1] > 20 and not fault:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_points(writer, channel, points)

    monkeypatch.setattr(run_file.RunWriter, "write_points", fill_up)
    with emulated(faults=[fault] if fault else []) as emulation:
        sequence = run(sqlite_store, emulation)
    (injection,) = list_injections(sqlite_store, sequence_id=sequence.id)
    assert (sequence.state, words in sequence.error, injection.state) == ("failed", True, "partial")
    assert injection.traces[0].end_s > 19
    assert_safe(emulation.rack.machine.gc)
