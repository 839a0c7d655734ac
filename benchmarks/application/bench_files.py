"""Reading and writing files: a million points, and ten times that."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import methods
from benchmarks.figure import Figure
from cds.errors import TooLargeError
from cds.formats import export, limits, read
from cds.formats.sequences.sheet import read_sequence, write_sequence
from cds.trace import Trace

MILLION = 1_000_000


def run(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield from _traces(folder, MILLION // 10 if quick else MILLION)
        if not quick:
            yield from _large(folder, 10 * MILLION)
        for rows in (100,) if quick else (1000, 10_000):
            yield _sequence(folder, rows)
        yield _refusal(folder)


def _trace(points: int) -> Trace:
    time_s = np.arange(points) / 200
    noise = np.random.default_rng(0).normal(0, 0.05, points)
    return Trace(time_s, 900 + 5000 * np.exp(-0.5 * ((time_s % 100 - 50) / 2) ** 2) + noise, "pA")


def _seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of the repeats."""
    spans = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        spans.append(time.perf_counter() - start)
    return min(spans)


def _traces(folder: Path, points: int) -> Iterator[Figure]:
    trace, path = _trace(points), folder / "run.csv"
    for name in ("andi", "csv"):
        yield Figure(f"write {points:,} points as {name}", _seconds(partial(export.write, path, name, trace)), "s")
        yield Figure(f"read {points:,} points of {name}", _seconds(partial(read, path), 3), "s", at_most=1)
    rows = list(zip(trace.time_s.tolist(), trace.signal.tolist(), strict=True))
    for label, grouping in (("decimal commas", ""), ("decimal commas and thousands points", ",")):
        body = "".join(f"{time_s:.3f};{value:{grouping}.4f}\r\n" for time_s, value in rows)
        path.write_bytes(f"time_s;signal\r\n{body}".translate(str.maketrans(".,", ",.")).encode())
        yield Figure(f"read {points:,} points with {label}", _seconds(partial(read, path), 3), "s", at_most=1)


def _large(folder: Path, points: int) -> Iterator[Figure]:
    export.write(path := folder / "large.csv", "csv", _trace(points))
    yield Figure(f"read {points:,} points of csv", _seconds(partial(read, path)), "s")
    export.write(path, "csv", _trace(points // 10))
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Figure("peak memory in reading a csv, over the file's size", peak / path.stat().st_size, "x")


def _sequence(folder: Path, rows: int) -> Figure:
    method = methods.load_builtin("epa-1671")
    cells = methods.template_rows(method)
    write_sequence(path := folder / "sequence.csv", [cells[index % len(cells)] for index in range(rows)])
    return Figure(f"read a sequence of {rows:,} rows", _seconds(partial(read_sequence, path, method)), "s")


def _refusal(folder: Path) -> Figure:
    with (path := folder / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    start = time.perf_counter()
    with suppress(TooLargeError):
        read(path)
    return Figure("refuse a file past the size limit", time.perf_counter() - start, "s", at_most=0.1)
