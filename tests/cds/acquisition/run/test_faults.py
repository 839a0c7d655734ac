"""Each fault ends in recovery, or in a clear, stored error with the rig safe."""

import errno

import numpy as np
import pytest

from cds.acquisition import recover_spools
from cds.acquisition.run import launch
from cds.acquisition.run.ownership import RigInUseError, owning
from cds.acquisition.spool import folder as spool
from cds.acquisition.spool import run_file
from cds.acquisition.sync.store_link import StoreLink
from cds.errors import CdsError, StoreUnavailableError
from cds.store.integrity.verify import verify
from drivers import DeviceTimeoutError, DriverError, FlameOutError, Points, Reading
from tests.cds.acquisition.lab import Lab, complete, raising, wait_for

DISK_FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def lab(sqlite_store):
    return Lab(sqlite_store)


def assert_failed_safely(lab, words):
    assert lab.sequence.state == "failed"
    assert words in lab.sequence.error
    assert lab.is_safe
    assert not verify(lab.store).problems


def test_a_missing_vial_fails_its_row_alone_and_is_tried_again_on_resuming(lab):
    lab.new_rig(["missing-vial@2"])
    assert lab.run().state == "done"
    assert lab.history == complete("standard", "s2")
    assert "vial" in lab.results["s1"].errors[0]
    lab.resume()
    assert lab.history == complete("standard", "s2", "s1")
    assert lab.results["s1"].status == "reportable"


@pytest.mark.parametrize("at_s", [1, 5.9])
def test_a_flame_out_leaves_a_partial_run_that_is_never_quantified(lab, at_s):
    lab.new_rig([f"flame-out@2:{at_s}"])
    lab.run()
    assert_failed_safely(lab, "flame is out")
    assert lab.history == [*complete("standard"), ("s1", "partial")]
    assert "partial" in lab.trace().flags and lab.trace().time_s[-1] >= at_s
    assert list(lab.results) == ["standard"]
    lab.resume()
    assert lab.history[2:] == complete("s1", "s2")
    assert [used.id for used in lab.results["s1"].injections] == [lab.injections[2].id]


def test_the_flame_is_watched_while_a_start_is_awaited(lab):
    def wait_for_a_person():
        lab.rig.detectors[0].ready = raising(FlameOutError("the flame is out"))
        for _ in range(100):
            lab.rig.clock.sleep(0.1)
            lab.rig.autosampler.while_waiting()

    lab.rig.autosampler.inject = wait_for_a_person
    lab.run()
    assert_failed_safely(lab, "flame is out")


def test_an_uncertain_injection_is_not_retried(lab):
    lab.new_rig(["jammed-sampler@2"])
    lab.run()
    assert_failed_safely(lab, "sampler")
    assert lab.loads == ["1", "2"]
    assert "begun but not finished" in lab.samples["s1"].error


def test_all_that_is_wrong_with_a_rig_is_listed_before_anything_is_set(lab):
    lab.rig.oven.connect = raising(DeviceTimeoutError("oven: no answer"))
    lab.rig.inlet.problems = lambda _: ["inlet: too little pressure"]
    lab.rig.inlet.prepare = lab.rig.inlet.make_safe = raising(AssertionError("it was touched"))
    lab.run()
    assert lab.sequence.error.splitlines()[1:] == ["oven: no answer", "inlet: too little pressure"]


def test_a_device_that_never_gets_ready_times_out(lab):
    lab.rig.oven.ready = lambda: False
    lab.run()
    assert 600 < lab.rig.clock.now_s() < 900
    assert_failed_safely(lab, "simulated oven: not ready after 12 min (oven_c 26 of 26")


def test_a_detector_that_falls_silent_ends_the_run(lab):
    silent = Points(np.empty(0), np.empty(0))
    lab.during(1, lambda: setattr(lab.rig.detectors[0], "read", lambda: silent), at_s=1)
    lab.run()
    assert_failed_safely(lab, "no signal for")
    assert lab.history == [("standard", "partial")]


def test_a_detector_whose_points_lag_is_recorded_to_the_end_of_its_run(sqlite_store):
    lab = Lab(sqlite_store, samples=0, run_s=20)
    detector, blocks = lab.rig.detectors[0], [Points(np.empty(0), np.empty(0))] * 10  # of half a second each
    read = detector.read
    detector.read = lambda: (blocks.append(read()), blocks.pop(0))[1]
    lab.run()
    assert lab.trace().time_s[-1] >= 20 and lab.trace().flags == ()


def test_a_run_stays_complete_if_the_oven_fails_only_after_it(lab):
    lab.rig.oven.stop = raising(DeviceTimeoutError("oven: no answer"))
    lab.run()
    assert_failed_safely(lab, "oven: no answer")
    assert lab.history == complete("standard")


def test_a_device_that_cannot_be_made_safe_is_named_and_hinders_no_other(lab):
    lab.during(1, raising(DeviceTimeoutError("inlet: no answer")))
    lab.rig.oven.make_safe = raising(DriverError("oven: port gone"))
    lab.run()
    assert "MAY NOT BE SAFE" in lab.sequence.error and "oven: port gone" in lab.sequence.error
    assert lab.gc.supply_ml_min("hydrogen") == 0


def test_a_bug_in_a_driver_is_raised_once_the_rig_is_safe(lab):
    lab.during(2, raising(ZeroDivisionError("oops")))
    with pytest.raises(ZeroDivisionError):
        lab.run()
    assert_failed_safely(lab, "internal error")
    assert lab.history[-1] == ("s1", "partial")


def test_a_bug_in_processing_costs_no_raw_data(lab, monkeypatch):
    monkeypatch.setattr("cds.acquisition.sync.delivery.process_sequence", raising(ZeroDivisionError("oops")))
    with pytest.raises(ZeroDivisionError):
        lab.run()
    assert lab.history == complete("standard", "s1", "s2")
    assert "processing failed" in lab.sequence.error


def test_a_full_disk_ends_in_a_stored_error_with_the_signal_so_far(lab, monkeypatch):
    def tear(file, data):
        file.write(data[: len(data) // 2])
        raise DISK_FULL

    lab.during(2, lambda: [monkeypatch.setattr(module, "write_all", tear) for module in (run_file, spool)])
    lab.run()
    assert_failed_safely(lab, "the disk is full")
    assert lab.history == [*complete("standard"), ("s1", "partial")]
    assert lab.trace().time_s[-1] == pytest.approx(3, abs=0.5)


def test_a_disk_too_full_for_the_journal_and_the_store_is_not_taken_for_a_crash(lab, monkeypatch):
    link = StoreLink(lab.store)
    monkeypatch.setattr(launch, "STORE_TIMEOUT_S", 0)
    with monkeypatch.context() as full:

        def fill():
            for module in (run_file, spool):
                full.setattr(module, "write_all", raising(DISK_FULL))
            link.get = raising(StoreUnavailableError("database or disk is full"))

        lab.during(2, fill)
        assert lab.run(link=link).waiting_in
    wait_for(lambda: recover_spools(lab.store))
    assert_failed_safely(lab, "the disk is full")
    assert "killed" not in lab.sequence.error
    assert lab.history == [*complete("standard"), ("s1", "partial")]


def test_a_disk_that_is_full_at_the_start_injects_nothing(lab, monkeypatch):
    monkeypatch.setattr(spool, "write_all", raising(DISK_FULL))
    with pytest.raises(CdsError, match=r"nothing was injected.*No space left"):
        lab.run()
    assert not lab.loads and not list(spool.spool_root().iterdir())


@pytest.mark.parametrize(
    ("keep", "flags"),
    [
        (lambda t: np.round(t * 50) % 5 == 0, ("slow_sampling",)),  # 10 Hz, for peaks with a sigma of 0.07 s
        (lambda t: (t < 4) | (t > 4.5), ("gaps",)),
        (lambda t: np.round(t * 50) != 200, ()),
    ],
)
def test_sampling_that_could_miss_a_peak_is_flagged_up_to_the_result(lab, keep, flags):
    read = lab.rig.detectors[0].read

    def thinned():
        points = read()
        return Points(points.time_s[keep(points.time_s)], points.signal[keep(points.time_s)])

    lab.rig.detectors[0].read = thinned
    lab.run()
    assert lab.trace().flags == flags
    assert set(flags) <= set(lab.results["s1"].results[0].flags)


def test_a_reported_loss_of_one_point_holds_the_result(lab):
    read = lab.rig.detectors[0].read

    def lossy():
        points = read()
        kept = (np.round(points.time_s * 50) != 74) | (len(lab.loads) != 2)
        return Points(points.time_s[kept], points.signal[kept], () if kept.all() else ("gaps",))

    lab.rig.detectors[0].read = lossy
    lab.run()
    assert [lab.results[name].status == "reportable" for name in ("s1", "s2")] == [False, True]


def test_a_leak_is_flagged(sqlite_store):
    lab = Lab(sqlite_store, samples=0, run_s=20)
    lab.new_rig(["leak"])
    lab.run()
    assert lab.trace().flags == ("pressure_off_setpoint",)


@pytest.mark.parametrize(("actual", "setpoint", "flags"), [(25, 50, ("flow_off_setpoint",)), (49, 50, ()), (3, 0, ())])
def test_a_flow_that_strays_is_flagged(sqlite_store, actual, setpoint, flags):
    lab = Lab(sqlite_store, samples=0, run_s=20)
    lab.rig.autosampler.readings = lambda: {"vent_ml_min": Reading(actual, setpoint)}
    lab.run()
    assert lab.trace().flags == flags


def test_a_rig_is_owned_by_its_ports_whatever_it_is_called(lab):
    with owning(lab.new_rig(name="front", ports=("COM3", "COM4"))):
        lab.new_rig(name="back", ports=("COM4",))
        with pytest.raises(RigInUseError, match="COM4"):
            lab.run()
        lab.new_rig(name="front", ports=("COM5",))
        assert lab.run().state == "done"


def test_the_column_is_cleared_after_a_run_that_was_cut_short(lab):
    lab.new_rig(["flame-out@2"], ports=("COM3",))
    lab.run()
    lab.new_rig(ports=("COM3", "COM4"))
    programs = []
    lab.after(lab.rig.oven, "start", lambda _: programs.append(len(lab.loads)))
    lab.run(resume=True)
    assert programs == [2, 3, 4]  # the first with no vial loaded
    assert lab.history[2:] == complete("s1", "s2")
