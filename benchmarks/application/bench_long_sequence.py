"""What one more injection costs in a long sequence that is processed after each injection, as on a real rig."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median

import numpy as np
from sqlalchemy import Connection

import methods
import simulator
from benchmarks.figure import Figure
from cds.acquisition.spool.verdicts import stored_failures
from cds.acquisition.sync.delivery import stored_rows
from cds.formats.method_files import load_method
from cds.formats.sequences.sheet import rows_from_cells
from cds.processing.changes.revisions import recalculate
from cds.processing.intake import process_sequence
from cds.sequence import Row
from cds.store import Store
from cds.store.access import Actor
from cds.store.data.feed import end_of_feed
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.sequences import create_sequence, list_samples, set_sample_state
from cds.trace import Trace
from simulator.instrument.preparation import prepare_vial

ACTOR = Actor("local:benchmark", "admin")
METHOD = "astm-d5441-100m"
_AVERAGED = 5  # each figure is the median of so many injections in a row


@dataclass(frozen=True)
class _Cost:
    cpu_s: float
    lock_s: float  # the longest single hold, by the clock on the wall
    lock_cpu_s: float


class _TimedStore(Store):
    longest_lock_s = longest_lock_cpu_s = 0.0

    @contextmanager
    def atomic(self) -> Iterator[Connection]:
        start, start_cpu = time.perf_counter(), time.process_time()
        with super().atomic() as connection:
            yield connection
        self.longest_lock_s = max(self.longest_lock_s, time.perf_counter() - start)
        self.longest_lock_cpu_s = max(self.longest_lock_cpu_s, time.process_time() - start_cpu)


def _run(length: int, control_every: int | None) -> tuple[list[_Cost], list[Row], int]:
    """The costs, the rows, and how many results a recalculation of the whole then changes."""
    loaded = load_method(METHOD)
    template = rows_from_cells(methods.template_rows(loaded.method), loaded.method, "the benchmark")
    sample = next(row for row in template if row.sample.type == "sample")
    vial = prepare_vial(loaded.method, sample.sample, sample.truth)
    run = simulator.simulate(loaded.method.run_conditions, vial, seed=0)
    stated = {name: amount for name, amount in sample.truth.items() if amount}
    control = sample.model_copy(
        update={"sample": sample.sample.model_copy(update={"type": "check", "amounts": stated})}
    )
    rows = [control if control_every and number % control_every == 0 else sample for number in range(1, length + 1)]
    costs, chance = [], np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, _TimedStore(f"sqlite:///{Path(folder, 'store.sqlite')}") as store:
        sequence_id = create_sequence(store, ACTOR, "long", rows, method_text=loaded.text, state="running").id
        for stored in list_samples(store, sequence_id):
            trace = Trace(run.time_s, run.signal * chance.normal(1, 0.002), run.unit)
            store.longest_lock_s, store.longest_lock_cpu_s, start = 0.0, 0.0, time.process_time()
            # All that the runner has the store do for one injection.
            stored_rows(store, sequence_id)
            set_sample_state(store, ACTOR, stored.id, "running")
            store_injection(store, ACTOR, stored.id, NewInjection([trace]))
            process_sequence(store, ACTOR, sequence_id)
            stored_rows(store, sequence_id)
            stored_failures(store, sequence_id)
            costs.append(_Cost(time.process_time() - start, store.longest_lock_s, store.longest_lock_cpu_s))
        end = end_of_feed(store)
        recalculate(store, ACTOR, sequence_id, "the whole sequence at once")
        return costs, rows, end_of_feed(store) - end


def _around(costs: list[_Cost], number: int) -> _Cost:
    first = min(number - 1 - _AVERAGED // 2, len(costs) - _AVERAGED)
    chosen = costs[first : first + _AVERAGED]
    return _Cost(*map(median, zip(*map(astuple, chosen), strict=True)))


def run(quick: bool) -> Iterator[Figure]:
    length = 8 if quick else 500
    if not quick:
        yield Figure("CPU for injection 5 of 10", 1e3 * _around(_run(10, None)[0], 5).cpu_s, "ms")
    for control_every in (None,) if quick else (None, 10):
        costs, rows, changed = _run(length, control_every)
        kind = f"a control in every {control_every}" if control_every else "samples only"
        early, late = _around(costs, 5), _around(costs, length)
        yield Figure(f"{kind}: CPU for injection 5 of {length}", 1e3 * early.cpu_s, "ms")
        yield Figure(f"{kind}: CPU for injection {length}", 1e3 * late.cpu_s, "ms")
        yield Figure(f"{kind}: the later over the earlier", late.cpu_s / early.cpu_s, "x", None if quick else 2)
        yield Figure(
            f"{kind}: longest write lock of injection {length}", 1e3 * late.lock_s, "ms", None if quick else 50
        )
        yield Figure(f"{kind}: CPU within that lock", 1e3 * late.lock_cpu_s, "ms")
        yield Figure(f"{kind}: changes when the whole is recalculated", changed, at_most=0)
        if control_every:  # each one settles the samples that waited for it
            controls = [cost for cost, row in zip(costs, rows, strict=True) if row.sample.type == "check"]
            for name, cost in (("an early", _around(controls, 3)), ("a late", _around(controls, len(controls)))):
                yield Figure(f"{kind}: CPU for {name} control", 1e3 * cost.cpu_s, "ms")
                yield Figure(f"{kind}: longest write lock of {name} control", 1e3 * cost.lock_s, "ms")
                yield Figure(f"{kind}: CPU within the lock of {name} control", 1e3 * cost.lock_cpu_s, "ms")
