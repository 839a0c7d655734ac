"""Storing, verifying, backing up and reprocessing runs."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import methods
import simulator
from benchmarks.figure import Figure
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.files import FileRow, store_files
from cds.processing.reprocessing.reprocess import Request, create_job, open_executor, run_job
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.injections import NewInjection
from cds.store.data.results import current_results
from cds.store.integrity.backup import back_up
from cds.store.integrity.verify import verify
from cds.trace import Trace
from simulator.instrument.preparation import prepare_vial

ACTOR = Actor("local:benchmark", "admin")
METHOD = "astm-d5441-100m"
RUNS_PER_SEQUENCE = 10


def _fill(store: Store, sequences: int) -> float:
    """Seconds per run to store, integrate and quantify."""
    loaded = load_method(METHOD)
    [row] = rows_from_cells(methods.template_rows(loaded.method)[-1:], loaded.method, "the benchmark")
    vial = prepare_vial(loaded.method, row.sample, row.truth)
    runs = (simulator.simulate(loaded.method.run_conditions, vial, seed=seed) for seed in range(RUNS_PER_SEQUENCE))
    rows = [FileRow(row, (NewInjection([Trace(run.time_s, run.signal, run.unit)]),)) for run in runs]
    start = time.perf_counter()
    for number in range(sequences):
        store_files(store, ACTOR, f"batch {number}", rows, loaded)
    return (time.perf_counter() - start) / (sequences * RUNS_PER_SEQUENCE)


def _reprocess(source: Path, sequences: int, workers: int, *, dask: bool = False) -> tuple[float, list[object]]:
    """On a copy, so that each trial starts alike. A pool's start is timed too; a cluster is taken as running."""
    copy = shutil.copyfile(source, source.with_name(f"{workers}-{dask}.sqlite"))
    cluster: AbstractContextManager[Any] = nullcontext()
    if dask:
        from distributed import LocalCluster

        settings = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        cluster = LocalCluster(**settings)  # type: ignore[no-untyped-call]
    ids = range(1, sequences + 1)
    with cluster as running, Store(f"sqlite:///{copy}") as store:
        start = time.perf_counter()
        with open_executor(workers, running.scheduler_address if running else None) as executor:
            done = list(run_job(store, create_job(store, ids, Request(actor=ACTOR, reason="benchmark")), executor))
        seconds = time.perf_counter() - start
        assert sum(item.runs for item in done) == sequences * RUNS_PER_SEQUENCE
        return seconds, [result.outcome for i in ids for result in current_results(store, i)]


def run(quick: bool) -> Iterator[Figure]:
    for sequences in (1,) if quick else (10, 100):
        size = f"{sequences * RUNS_PER_SEQUENCE} runs"
        with tempfile.TemporaryDirectory() as folder:
            backup = Path(folder, "backup.sqlite")
            with Store(f"sqlite:///{Path(folder, 'store.sqlite')}") as store:
                yield Figure(f"{size}: store, integrate and quantify one", 1e3 * _fill(store, sequences), "ms")
                start = time.perf_counter()
                assert not verify(store).problems
                yield Figure(f"{size}: verify", time.perf_counter() - start, "s")
                start = time.perf_counter()
                back_up(store, backup)
                yield Figure(f"{size}: back up, with its verification", time.perf_counter() - start, "s")
            yield Figure(f"{size}: stored for each", backup.stat().st_size / sequences / RUNS_PER_SEQUENCE / 1e3, "kB")
            one_s, expected = _reprocess(backup, sequences, 1)
            yield Figure(f"{size}: reprocess on one worker", one_s, "s")
            if sequences == 100:
                two_s, pooled = _reprocess(backup, sequences, 2)
                yield Figure(f"{size}: speed on two workers over one", one_s / two_s, "x", at_least=1.7)
                dask_s, clustered = _reprocess(backup, sequences, 2, dask=True)
                yield Figure(f"{size}: reprocess on two Dask workers", dask_s, "s")
                unequal = sum(not a == b == c for a, b, c in zip(expected, pooled, clustered, strict=True))
                yield Figure(f"{size}: results that differ between pool and Dask", unequal, at_most=0)
