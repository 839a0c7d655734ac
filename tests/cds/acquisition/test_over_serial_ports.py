"""Whole sequences through the serial drivers, against the emulators."""

from contextlib import contextmanager, suppress

import pytest

from benchmarks.instruments.bench_acquisition import short_cells, short_method
from cds.acquisition import run_on_rig, run_simulated
from cds.acquisition.run.tray import fill_tray
from cds.errors import CdsError
from cds.formats.method_files import method_from_text
from cds.formats.sequences.sheet import rows_from_cells
from cds.store.data.injections import list_injections
from cds.store.data.results import current_results
from cds.store.data.sequences import list_sequences
from drivers import load_rig
from simulator.emulators import serve
from tests.cds.acquisition.lab import ANALYST, limit_check

# A longer column and a ramp, for peaks that the meters can follow.
TEXT = (
    short_method(30, 20)
    .text.replace("length_m = 2, bore_mm = 0.25, film_um = 0.1", "length_m = 10, bore_mm = 0.32, film_um = 1")
    .replace("equilibration_min = 0", "ramps = [{ rate_c_min = 30, final_c = 56 }]")
    .replace("ethanol = 0.0245, n-butanol = 0.035", "ethanol = 0.49, n-butanol = 1.17")
)
FID = method_from_text(TEXT, "fid")
TCD = method_from_text(
    TEXT.replace('"fid"', '"tcd"').replace(", hydrogen_ml_min = 30, air_ml_min = 300", "").replace("mg/L", "mass %"),
    "tcd",
)


def rows_for(loaded):
    scale = 100 if loaded is TCD else 1
    cells = [{k: str(float(v) / scale) if ":" in k else v for k, v in row.items()} for row in short_cells(1)]
    return rows_from_cells(cells, loaded.method, "rows")


def amounts(store, sequence_id):
    return [amount.amount for amount in current_results(store, sequence_id)[-1].results]


@contextmanager
def emulated(loaded=FID, **options):
    with serve(loaded.method.conditions, fill_tray(loaded.method, rows_for(loaded)), speed=1e5, **options) as emulation:
        yield emulation


def run(store, emulation, loaded=FID):
    with suppress(CdsError):
        run_on_rig(store, ANALYST, loaded, rows_for(loaded), load_rig(emulation.rig_text, "rig.toml"), name="wire")
    return list_sequences(store)[0]


@pytest.mark.parametrize(
    ("loaded", "layout"),
    [
        (FID, {"second_detector": True}),
        (TCD, {"transport": "socket"}),
        (FID, {"sampler": "own-gc"}),
        (TCD, {"meter": "hp-35900e"}),
    ],
    ids=["fid and tcd", "tcd", "own gc", "35900e"],
)
def test_serial_ports_give_the_amounts_of_the_in_process_simulator(sqlite_store, loaded, layout):
    expected = amounts(sqlite_store, run_simulated(sqlite_store, ANALYST, loaded, rows_for(loaded), name="inside"))
    with emulated(loaded, **layout) as emulation:
        sequence = run(sqlite_store, emulation, loaded)
    assert (sequence.state, sequence.error) == ("done", "")
    assert None not in expected and amounts(sqlite_store, sequence.id) == pytest.approx(expected, rel=0.02)
    traces = list_injections(sqlite_store, sequence_id=sequence.id)[-1].traces
    assert [trace.flags for trace in traces] == [()] * (1 + layout.get("second_detector", 0))


def test_a_lost_read_of_the_35900e_is_a_gap_that_holds_the_result(sqlite_store):
    with emulated(TCD, meter="hp-35900e", timeout_s=0.5) as emulation:
        device, machine = emulation.rack.devices["interface"], emulation.rack.machine
        obey, injected_s, struck = device.obey, [], emulation.rack.cables["interface"].struck
        machine.on_injection.append(lambda: injected_s.append(machine.clock.now_s()))

        def lose_one(command):
            """The one that holds the apex of ethanol."""
            if (
                command == "AVRD"
                and len(injected_s) == 2
                and machine.clock.now_s() > injected_s[1] + 29.4
                and not struck
            ):
                emulation.rack.line_fault("interface", "lost")
            obey(command)

        device.obey = lose_one
        sequence = run(sqlite_store, emulation, TCD)
    assert [each.traces[0].flags for each in list_injections(sqlite_store, sequence_id=sequence.id)] == [(), ("gaps",)]
    assert sequence.state == "done" and current_results(sqlite_store, sequence.id)[-1].status != "reportable"


def test_noise_on_the_lines_is_ridden_out(sqlite_store):
    with emulated(timeout_s=1) as emulation:
        for at_s, fault in enumerate(("garbage", "split", "late", "bad-crc"), 1):
            for device in ("oven", "pressure"):
                emulation.line_fault(device, fault, into_run_s=10 * at_s)
        sequence = run(sqlite_store, emulation)
        assert sum(len(cable.struck) for cable in emulation.rack.cables.values()) == 8
    assert (sequence.state, sequence.error) == ("done", "")
    assert amounts(sqlite_store, sequence.id) == pytest.approx([110, 300], rel=0.02)


@pytest.mark.parametrize(("device", "warned"), [("fid-meter", False), ("oven", True)])
def test_a_pulled_cable_ends_in_a_stored_error_with_the_fuel_off(sqlite_store, device, warned):
    with emulated(timeout_s=0.4) as emulation:
        emulation.line_fault(device, "pulled", into_run_s=20)
        sequence = run(sqlite_store, emulation)
        assert emulation.rack.machine.gc.supply_ml_min("hydrogen") == 0
    assert sequence.state == "failed" and emulation.outlets[{"oven": "heat"}.get(device, device)].port in sequence.error
    assert "MAY NOT BE SAFE" in sequence.error or not warned
    assert [injection.state for injection in list_injections(sqlite_store, sequence_id=sequence.id)] == ["partial"]


def test_a_gc_that_runs_its_own_list_is_kept_in_step(sqlite_store):
    loaded = method_from_text(TEXT.replace("[conditions]", limit_check("reinject") + "\n[conditions]"), "fid")
    cells = short_cells(3)
    cells[2]["true:ethanol"] = "400"  # fails the check
    vials = fill_tray(loaded.method, rows_from_cells(cells, loaded.method, "rows"))
    cells[1]["injections"] = "one"  # cannot be read
    with serve(loaded.method.conditions, vials, speed=1e5, sampler="own-gc") as emulation:
        rows, rig = rows_from_cells(cells, loaded.method, "rows"), load_rig(emulation.rig_text, "rig.toml")
        sequence_id = run_on_rig(sqlite_store, ANALYST, loaded, rows, rig, name="own list")
    assert [injection.sample_id for injection in list_injections(sqlite_store, sequence_id=sequence_id)] == [1, 2, 3, 4]
    assert current_results(sqlite_store, sequence_id)[1].errors
    assert amounts(sqlite_store, sequence_id) == pytest.approx([130, 300], rel=0.03)
