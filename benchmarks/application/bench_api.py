"""The feed and the look-up by sample id as a store grows, and the feed under eight writers.

Results are written through the store's own services, as copies of a simulated MTBE result. With
`CDS_BENCH_POSTGRES_URL` set, all is measured on a scratch database of that server too, which takes much longer.
"""

import multiprocessing
import os
import random
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import quantiles

from sqlalchemy import create_engine

import methods
from benchmarks.figure import Figure
from cds.acquisition import run_simulated
from cds.client import Client
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.sequence import Row
from cds.server import serving
from cds.store import Store
from cds.store.access import Actor
from cds.store.accounts import tokens
from cds.store.data import results, sequences
from cds.store.database import engines, schema
from cds.store.database.transaction import fetch
from cds.store.records import Summary

ADMIN = Actor("local:benchmark", "admin")
WRITERS = 8


@dataclass(frozen=True)
class Race:
    seen: int
    missed: int
    repeated: int
    out_of_order: int
    seconds: float


def _model_result(store: Store) -> int:
    loaded = load_method("astm-d5441-100m")
    rows = rows_from_cells(methods.template_rows(loaded.method), loaded.method, "the template")
    sequence_id = run_simulated(store, ADMIN, loaded, rows, name="model")
    return results.find_results(store, sequence_id=sequence_id, sample_type="sample")[0].id


def _write(store: Store, model_id: int, numbers: range, together: int) -> None:
    """A sample and its result for each number, `together` results in each transaction."""
    model = results.get_result(store, model_id)
    summary = Summary.model_validate(dict(model))
    outcome = model.outcome.model_copy(update={"results": ()})  # the feed does not read it, and it would fill the disk
    with store.read() as connection:
        evaluation_id = fetch(connection, schema.results, model_id)["evaluation_id"]
    for start in range(0, len(numbers), 500):
        rows = [Row(sample=methods.Sample(name=f"S-{n}"), lims_id=f"S-{n}") for n in numbers[start : start + 500]]
        sequence = sequences.create_sequence(store, ADMIN, "copies", rows, method_text=None, state="done")
        samples = sequences.list_samples(store, sequence.id)
        links = {"sequence_id": sequence.id, "evaluation_id": evaluation_id, "calibration_id": None, "attention": 0}
        for first in range(0, len(samples), together):
            with store.write(ADMIN, "result copied") as tx:
                for sample in samples[first : first + together]:
                    own = summary.model_copy(update={"name": sample.row.lims_id, "lims_id": sample.row.lims_id})
                    results.add_result(tx, own, outcome, None, sample_id=sample.id, **links)


def _writer(url: str, model_id: int, numbers: range) -> None:
    with Store(url, wait_s=300) as store:
        _write(store, model_id, numbers, together=1)


def race_writers(store: Store, writers: int, total: int, *, processes: bool = False) -> Race:
    """Each writer has its own connections and commits one result at a time, while a client polls over HTTP."""
    model_id, secret = _model_result(store), tokens.create_token(store, ADMIN, "lims")[1]
    pool = (
        ProcessPoolExecutor(writers, multiprocessing.get_context("spawn")) if processes else ThreadPoolExecutor(writers)
    )
    with pool, serving(store) as url, Client(url, secret) as client:
        cursor, started = list(client.new_results())[-1].cursor, time.perf_counter()
        jobs = [pool.submit(_writer, store.url, model_id, range(n, total, writers)) for n in range(writers)]
        seen: list[tuple[int, str]] = []
        while True:
            finished, page = all(job.done() for job in jobs), client.feed(cursor)
            seen += [(item.id, item.name) for item in page.items]
            cursor = page.next
            if finished and not page.items:
                break
            time.sleep(0.02)
        for job in jobs:
            job.result()
    names = {name for _, name in seen}
    return Race(
        seen=len(seen),
        missed=len({f"S-{n}" for n in range(total)} - names),
        repeated=len(seen) - len(names),
        out_of_order=sum(later[0] <= earlier[0] for earlier, later in pairwise(seen)),
        seconds=time.perf_counter() - started,
    )


def _p95_ms(requests: dict[int, Callable[[], object]], rounds: int) -> dict[int, float]:
    """The sizes take turns, so that whatever else the machine does falls on both alike."""
    times: dict[int, list[float]] = {size: [] for size in requests}
    for _ in range(rounds + 10):
        for size, request in requests.items():
            started = time.perf_counter()
            request()
            times[size].append(1000 * (time.perf_counter() - started))
    return {size: quantiles(taken[10:], n=20)[-1] for size, taken in times.items()}


def _requests(client: Client, size: int) -> dict[str, Callable[[], object]]:
    chance = random.Random(size)

    def page() -> None:
        body = client.call("GET", "results", bytes, params={"after": chance.randrange(size - 100), "limit": 100})
        assert body.count(b'"cursor"') == 100

    def look_up() -> None:
        body = client.call("GET", "results/search", bytes, params={"lims_id": f"S-{chance.randrange(size)}"})
        assert body.count(b'"lims_id"') == 1

    return {"a feed page of 100": page, "a look-up by LIMS id": look_up}


@contextmanager
def _scratch_store(server: str | None) -> Iterator[Store]:
    if server is None:
        with tempfile.TemporaryDirectory() as folder, Store(f"sqlite:///{Path(folder, 'store.sqlite')}") as store:
            yield store
        return
    url, name = engines.parse_url(server), f"cds_bench_{uuid.uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            with Store(url.set(database=name).render_as_string(hide_password=False)) as store:
                yield store
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@contextmanager
def _served(store: Store) -> Iterator[Client]:
    with serving(store) as url, Client(url, tokens.create_token(store, ADMIN, "lims")[1]) as client:
        yield client


def _measure(database: str, server: str | None, usual: int, quick: bool) -> Iterator[Figure]:
    with _scratch_store(server) as small, _scratch_store(server) as large:
        race = race_writers(small, WRITERS, usual, processes=not quick)
        label = f"{database}, {WRITERS} writers, {usual:,} results"
        yield Figure(
            f"{label}: missed, repeated or out of order", race.missed + race.repeated + race.out_of_order, at_most=0
        )
        yield Figure(f"{label}: written and read", usual / race.seconds, "a second")
        _write(large, _model_result(large), range(10 * usual), together=500)
        for store in (small, large) if server else ():
            with store.atomic() as connection:
                connection.exec_driver_sql("ANALYZE")  # as autovacuum does for a store that grows at a lab's pace
        with _served(small) as to_small, _served(large) as to_large:
            requests = {usual: _requests(to_small, usual), 10 * usual: _requests(to_large, 10 * usual)}
            for what in requests[usual]:
                p95 = _p95_ms({size: kinds[what] for size, kinds in requests.items()}, 10 if quick else 400)
                for size, taken in p95.items():
                    yield Figure(f"{database}, {size:,} results: {what}, p95", taken, "ms", None if quick else 30)
                ratio = p95[10 * usual] / p95[usual]
                yield Figure(f"{database}: {what}, at ten times the size", ratio, "times", None if quick else 1.5)


def run(quick: bool) -> Iterator[Figure]:
    yield from _measure("SQLite", None, 120 if quick else 10_000, quick)
    if not quick and (server := os.environ.get("CDS_BENCH_POSTGRES_URL")):
        yield from _measure("PostgreSQL", server, 10_000, quick)
