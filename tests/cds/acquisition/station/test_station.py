import math
from contextlib import ExitStack, contextmanager

import pytest

from benchmarks.instruments.bench_acquisition import short_cells, short_method
from cds.acquisition import Station, list_instruments, pause_sequence
from cds.acquisition.run.ownership import owning
from cds.acquisition.run.tray import fill_tray
from cds.errors import ConflictError, InputError, NotAllowedError, NotFoundError
from cds.formats.sequences.sheet import rows_from_cells
from cds.store.access import Actor
from cds.store.data.injections import list_injections, load_trace
from cds.store.data.instruments import report_status
from cds.store.data.results import current_results
from cds.store.data.sequences import create_sequence, get_sequence
from drivers import load_rig
from drivers.rig_operations import diagnose
from simulator.emulators import serve
from tests.cds.acquisition.lab import ANALYST, wait_for


def rows_of(loaded, cells=None):
    return rows_from_cells(cells or short_cells(1), loaded.method, "page")


def draft(store, run_s=6, cells=None):
    loaded = short_method(run_s, 50)
    return create_sequence(store, ANALYST, "day", rows_of(loaded, cells), method_text=loaded.text).id


def await_state(store, sequence_id, state):
    wait_for(lambda: get_sequence(store, sequence_id).state == state)


def await_status(station, condition):
    return wait_for(lambda: next(filter(condition, station.instruments()), None))


@contextmanager
def emulated(path, faults=()):
    loaded = short_method(6, 50)
    vials = fill_tray(loaded.method, rows_of(loaded))
    with serve(loaded.method.conditions, vials, speed=1000, faults=faults) as emulation:
        path.write_text(emulation.rig_text.replace('"emulator"', f'"{path.stem}"'), encoding="utf-8")
        yield emulation


def test_queued_sequences_run_oldest_first(store):
    station, ids = Station(store, simulator_speed=math.inf), [draft(store), draft(store)]
    for sequence_id in reversed(ids):
        station.start(ANALYST, sequence_id, "simulator")
    assert station.instruments()[0].queue == tuple(ids)
    with station:
        await_state(store, ids[1], "done")
        status = await_status(station, lambda status: status.state == "idle")
    first, second = (current_results(store, sequence_id) for sequence_id in ids)
    assert [result.id for result in first + second] == [1, 2, 3, 4]
    assert status.queue == () and status.run == list_injections(store, sequence_id=ids[1])[-1].uid


def test_the_live_signal_is_the_start_of_the_stored_one(sqlite_store):
    store, sequence_id = sqlite_store, draft(sqlite_store, run_s=3600)
    with Station(store, simulator_speed=10) as station:
        assert station.live("simulator").run is None
        station.start(ANALYST, sequence_id, "simulator")
        status = await_status(station, lambda status: status.state == "recording" and status.readings)
        assert (status.sample, status.sequence_id, status.readings["oven_c"].setpoint) == ("standard", sequence_id, 26)
        live, signal, oven, resets = None, [], [], 0
        while len(signal) < 300:
            live = station.live("simulator", live and live.run, live.offset if live else 0)
            signal += live.channels[0].signal
            oven += live.oven.signal if live.oven else []
            resets += live.reset
        station.abort(ANALYST, sequence_id)
        await_status(station, lambda status: status.state == "idle")
        rest = station.live("simulator", live.run, live.offset)
        assert station.live("simulator", rest.run, rest.offset).channels == []
    [injection] = list_injections(store, sequence_id=sequence_id)
    stored = load_trace(store, injection.traces[0].id).signal.tolist()
    assert (resets, set(oven), injection.state) == (1, {26}, "partial")
    assert stored[: len(signal)] == signal and rest.reset and rest.channels[0].signal == stored
    assert get_sequence(store, sequence_id).error == "aborted by analyst"


def test_closing_aborts_the_run_and_a_later_start_goes_on(sqlite_store):
    store, running, waiting = sqlite_store, draft(sqlite_store, run_s=600), draft(sqlite_store)
    with Station(store, simulator_speed=1) as station:
        station.start(ANALYST, running, "simulator")
        station.start(ANALYST, waiting, "simulator")
        await_status(station, lambda status: status.state == "recording" and status.elapsed_s)
        with pytest.raises(ConflictError):
            station.start(ANALYST, running, "simulator")
    assert [get_sequence(store, each).state for each in (running, waiting)] == ["aborted", "queued"]
    with Station(store, simulator_speed=math.inf) as station:
        station.start(ANALYST, running, "simulator")
        await_state(store, running, "done")
    assert [i.state for i in list_injections(store, sequence_id=running)] == ["partial", "complete", "complete"]


def test_what_cannot_run_is_refused_at_once(sqlite_store):
    store, station = sqlite_store, Station(sqlite_store, simulator_speed=1)
    with pytest.raises(NotFoundError, match="There are: simulator"):
        station.start(ANALYST, draft(store), "gc9")
    with pytest.raises(NotAllowedError):
        station.start(Actor("guest", "viewer"), draft(store), "simulator")
    with pytest.raises(InputError, match="no calibration"):
        station.start(ANALYST, draft(store, cells=short_cells(1)[1:]), "simulator")
    with pytest.raises(ConflictError):
        pause_sequence(store, ANALYST, draft(store))
    assert station.instruments()[0].queue == ()


def test_a_fault_holds_its_own_rigs_queue_only(sqlite_store, tmp_path):
    store, files = sqlite_store, [tmp_path / "gc1.toml", tmp_path / "gc2.toml"]
    first, second, other = draft(store), draft(store), draft(store)
    with emulated(files[0], ["flame-out@2:1"]), emulated(files[1]):
        station = Station(store, files)
        for sequence_id, name in ((first, "gc1"), (second, "gc1"), (other, "gc2")):
            station.start(ANALYST, sequence_id, name)
        with station:
            status = await_status(station, lambda status: status.state == "fault")
            await_state(store, other, "done")
            assert (status.name, get_sequence(store, second).state) == ("gc1", "queued")
            assert "flame" in status.error
            with pytest.raises(ConflictError, match="has runs from the simulated gc1"):
                station.start(ANALYST, first, "gc2")
            station.start(ANALYST, first, "gc1")
            await_state(store, second, "done")
    assert get_sequence(store, first).state == "done"


def test_a_sequence_waits_while_another_run_owns_the_rig(sqlite_store, tmp_path):
    path, sequence_id = tmp_path / "gc1.toml", draft(sqlite_store)
    with emulated(path), ExitStack() as other_run:
        other_run.enter_context(owning(load_rig(path.read_text(encoding="utf-8"), "gc1.toml")))
        with Station(sqlite_store, [path]) as station:
            station.start(ANALYST, sequence_id, "gc1")
            assert await_status(station, lambda status: "in use" in status.error).queue == (sequence_id,)
            other_run.close()
            await_state(sqlite_store, sequence_id, "done")


def test_a_rig_that_a_crash_left_on_is_made_safe_at_the_start(sqlite_store, tmp_path):
    path = tmp_path / "gc1.toml"
    with emulated(path) as emulation:
        rig, gc = load_rig(path.read_text(encoding="utf-8"), "gc1.toml"), emulation.rack.machine.gc
        with owning(rig):
            diagnose(rig)
            rig.detectors[0].prepare(short_method(6).method.conditions)
            for device in rig.devices:
                device.close()
        assert gc.supply_ml_min("air") > 0
        with Station(sqlite_store, [path]):
            wait_for(lambda: emulation.rack.devices["detector-heater"].words[2] == 30)
        assert gc.supply_ml_min("air") == 0


def test_two_rigs_need_two_names(sqlite_store, tmp_path):
    with emulated(tmp_path / "gc1.toml"), pytest.raises(InputError, match="another instrument is called gc1"):
        Station(sqlite_store, [tmp_path / "gc1.toml"] * 2)


def test_instruments_of_other_pcs_are_shown_as_reported(sqlite_store):
    report_status(sqlite_store, "far", simulated=False, status={"state": "recording", "sample": "lot 7"})
    report_status(sqlite_store, "odd", simulated=False, status={"state": "levitating"})
    far, odd = Station(sqlite_store).instruments()
    assert (far.state, far.sample, far.local, odd.state) == ("recording", "lot 7", False, "offline")
    assert list_instruments(sqlite_store) == [far, odd]
