"""Amounts through the emulated meters, and long sequences on a digitiser whose clock is slow."""

from collections.abc import Iterator

import methods
from benchmarks.figure import Figure
from benchmarks.instruments.bench_acquisition import scratch_store, short_cells, short_method
from cds.acquisition import run_on_rig, run_simulated
from cds.acquisition.run.tray import fill_tray
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.store import Store
from cds.store.access import local_actor
from cds.store.data.injections import list_injections, load_trace
from cds.store.data.results import current_results
from drivers import load_rig
from simulator.emulators import serve
from simulator.emulators.rack import MeterName, SamplerName

_SLOW_PCT = 0.2


def run(quick: bool) -> Iterator[Figure]:
    if quick:
        yield _slow_clock("hp-35900e", "sielc", runs=1, run_s=6)
        return
    yield from _amounts("astm-d3545-ethyl", "hp-35900e", seeds=8, at_most_pct=1)
    yield from _amounts("astm-d3545-ethyl", "hp-34401a")
    yield from _amounts("astm-d3545-ethyl", "dataq-di-2008")
    yield _slow_clock("hp-35900e", "sielc", runs=24, run_s=660)
    yield _slow_clock("hp-35900e", "own-gc", runs=24, run_s=660)
    yield _slow_clock("dataq-di-2008", "own-gc", runs=24, run_s=660)


def _found(store: Store, sequence_id: int) -> dict[tuple[str, str], float]:
    results = current_results(store, sequence_id)
    return {(result.name, each.component): each.amount for result in results for each in result.results if each.amount}


def _amounts(method: str, meter: MeterName, seeds: int = 1, at_most_pct: float | None = None) -> Iterator[Figure]:
    loaded = load_method(method, {})
    rows = rows_from_cells(methods.template_rows(loaded.method), loaded.method, "template")
    differences: list[tuple[float, float]] = []  # the amount in-process, and the relative difference in %
    for seed in range(seeds):
        with scratch_store() as (store, _):
            expected = _found(store, run_simulated(store, local_actor(), loaded, rows, name="inside", seed=seed))
            vials = fill_tray(loaded.method, rows)
            with serve(loaded.method.run_conditions, vials, speed=1e5, seed=seed, meter=meter) as emulation:
                rig = load_rig(emulation.rig_text, "rig.toml")
                found = _found(store, run_on_rig(store, local_actor(), loaded, rows, rig, name="outside"))
        differences += [(amount, 100 * abs(found.get(key, 0) / amount - 1)) for key, amount in expected.items()]
    yield Figure(f"{method} through the {meter}, {seeds} seeds: amounts compared", len(differences))
    yield Figure("  the smallest of them", min(differences)[0], loaded.method.unit)
    yield Figure("  largest relative difference", max(pct for _, pct in differences), "%", at_most=at_most_pct)


def _slow_clock(meter: MeterName, sampler: SamplerName, *, runs: int, run_s: float) -> Figure:
    loaded = short_method(run_s, rate_hz=20)
    rows = rows_from_cells(short_cells(runs - 1), loaded.method, "rows")
    vials = fill_tray(loaded.method, rows)
    with (
        scratch_store() as (store, _),
        serve(loaded.method.run_conditions, vials, speed=1e5, meter=meter, sampler=sampler) as emulation,
    ):
        emulation.device_fault("interface" if meter == "hp-35900e" else "digitiser", "slow-clock", _SLOW_PCT)
        rig = load_rig(emulation.rig_text, "rig.toml")
        stored = list_injections(store, sequence_id=run_on_rig(store, local_actor(), loaded, rows, rig, name="night"))
        traces = [load_trace(store, each.traces[0].id) for each in stored if each.state == "complete"]
    whole = sum(trace.time_s[-1] >= run_s and "gaps" not in trace.flags for trace in traces)
    what = f"{meter} {_SLOW_PCT} % slow, sampler {sampler}: runs of {run_s:g} s that reach their end with no gap"
    return Figure(what, int(whole), at_least=runs)
