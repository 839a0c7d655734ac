"""What the Fusion's driver does beyond the contract. Above all, it never injects twice."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import cds
from drivers import DriverError, InjectionUncertainError, RigFileError, load_rig
from drivers.devices.fusion.run_data import parse_run
from drivers.rig_operations import diagnose
from tests.drivers.fusion import direct_fusion, new_host, served_fusion
from tests.drivers.rigs import conditions, get_ready, record

EXAMPLE = (Path(__file__).parents[3] / "examples" / "rigs" / "fusion.toml").read_text(encoding="utf-8")


class Killed(BaseException):
    pass


def inject(rig, vial="1", key="row:0"):
    get_ready(rig, conditions())
    rig.autosampler.announce("a sample", key)
    return record(rig, conditions(), vial)


def assert_one_injection(rack, run):
    rack.clock.sleep(600)  # a second request would have been queued
    [stored] = rack.unit.runs.values()
    assert rack.unit.injections == 1
    for signal, detector in zip(run.signal, stored["detectors"].values(), strict=True):
        np.testing.assert_array_equal(signal, detector["values"])


def test_a_crash_at_any_request_repeats_no_injection():
    for last in itertools.count(0, 2):
        requests = itertools.count()

        def live_on(last=last, requests=requests):
            if next(requests) == last:
                raise Killed

        setup = direct_fusion(before_request=live_on)
        try:
            inject(setup.rig)
        except Killed:
            assert_one_injection(setup.rack, inject(new_host(setup.rack)))
        else:
            break
    assert last > 60


def test_a_run_from_before_a_crash_is_found_behind_someone_elses():
    setup = direct_fusion()
    first = inject(setup.rig)
    inject(setup.rig, "2", key="another")
    np.testing.assert_array_equal(inject(new_host(setup.rack)).signal[0], first.signal[0])
    assert setup.rack.unit.injections == 2


def test_a_row_whose_stream_was_corrected_is_injected_anew():
    setup = direct_fusion()
    assert inject(setup.rig, "1").peak()[1] == pytest.approx(inject(setup.rig, "2").peak()[1] / 2, rel=0.01)


@pytest.mark.parametrize("fault", ["lost-run-reply", "garbled-last-run"])
def test_a_lost_or_garbled_reply_is_ridden_out(fault):
    setup = direct_fusion()
    setup.rack.device_fault("fusion", fault)
    assert_one_injection(setup.rack, inject(setup.rig))


def test_a_late_reply_on_a_real_connection_answers_no_other_request():
    with served_fusion(timeout_s=0.5) as setup:
        setup.rack.line_fault("fusion", "late", into_run_s=3)
        setup.rack.line_fault("fusion", "garbage", into_run_s=9)
        assert inject(setup.rig).peak()[0] == pytest.approx(12, abs=0.03)
        assert (len(setup.rack.cables["lan"].struck), setup.rack.unit.injections) == (2, 1)


def test_a_lost_request_is_not_sent_again():
    setup = direct_fusion()
    setup.rack.device_fault("fusion", "lost-run-request")
    with pytest.raises(InjectionUncertainError, match="not asked a second time"):
        inject(setup.rig)
    assert setup.rack.unit.injections == 0
    assert_one_injection(setup.rack, inject(new_host(setup.rack)))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("aborted-run", "has 675 of 1350 points"),
        ("power-cycle", "its state is standby, and it has stored no run"),
        ("no-carrier", "error-carrier-gas-pressure"),
    ],
)
def test_a_run_that_fails_is_an_error_and_a_resumption_makes_a_new_one(fault, words):
    setup = direct_fusion()
    setup.rack.device_fault("fusion", fault, into_run_s=5)
    with pytest.raises(DriverError, match=words):
        inject(setup.rig)
    setup.rack.device_fault("fusion", "power-cycle")
    assert len(inject(new_host(setup.rack)).signal[0]) == 1350
    assert setup.rack.unit.injections == 2


@pytest.mark.parametrize(("change", "words"), [({"loaded": "other"}, "method 'other'"), ({"position": 7}, "stream 7")])
def test_a_run_of_another_method_or_stream_is_refused(change, words):
    setup = direct_fusion()
    setup.rig.autosampler.while_waiting = lambda: vars(setup.rack.unit).update(change)
    with pytest.raises(DriverError, match=words):
        inject(setup.rig)


def test_all_that_does_not_fit_the_unit_is_listed_and_nothing_is_loaded():
    setup = direct_fusion(edit=lambda table: table.update(modules=["A", "C"], selector=False, standby_method="cool"))
    problems = "\n".join(diagnose(setup.rig))
    for words in ("no moduleC", "records nothing on moduleC", "set selector = true", "no stored method 'cool'"):
        assert words in problems
    assert setup.rack.unit.loaded is None


def test_the_standby_method_is_loaded_after_a_sequence():
    setup = direct_fusion(edit=lambda table: table.update(standby_method="cool & dry?"))
    setup.rack.unit.methods["cool & dry?"] = {"modules": {}}
    inject(setup.rig)
    setup.rig.autosampler.standby()
    assert setup.rack.unit.loaded == "cool & dry?"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"192', '"http://192', "gc.host: should be its name or IP address alone"),
        ('.10"', '.10:99999"', "above 65535"),
        ("[gc]", '[oven]\ndriver = "external"\n[gc]', "oven: a rig with a .gc. table has none"),
        ('["A", "B"]', '["E"]', "gc.modules.0: should be"),
    ],
)
def test_a_mistake_in_the_rig_file_is_named(old, new, words):
    with pytest.raises(RigFileError, match=words):
        load_rig(EXAMPLE.replace(old, new), "rig.toml")


def test_a_real_units_run_is_read_as_its_file_is(shared):
    [path] = (shared / "corpus" / "yadg-fusion-1" / "raw").glob("*.fusion-data")
    document, traces = json.loads(path.read_bytes()), cds.read(path)
    run = parse_run(document, [trace.channel for trace in traces], "AS_Cal_20220204", 10)
    assert run.stamp == traces[0].injected_at and len(traces) == 2
    for trace in traces:
        np.testing.assert_array_equal(run.traces[trace.channel].time_s, trace.time_s)
        np.testing.assert_array_equal(run.traces[trace.channel].signal, trace.signal)
