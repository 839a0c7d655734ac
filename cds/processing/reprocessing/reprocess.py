"""Integrating and quantifying stored runs again: one sequence, or many as a job that can be resumed."""

import multiprocessing
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

from pydantic import ValidationError
from sqlalchemy import select

from cds.errors import CdsError, ConflictError, InputError, NotFoundError, StoreUnavailableError
from cds.processing.changes.revisions import manual_edits, settings_with
from cds.processing.channels import settings_by_trace
from cds.processing.evaluation.evaluation_inputs import PrecomputedEvaluation, has_standards, load_inputs
from cds.processing.evaluation.versioning import evaluate_sequence
from cds.processing.intake import try_integrate
from cds.processing.reprocessing.older_integrator import is_older, misplaced_edit, samples_under_signatures
from cds.processing.reprocessing.workers import start_worker
from cds.store import Store
from cds.store.access import Actor
from cds.store.data import decisions
from cds.store.data.calibrations import check_usable, newest_version
from cds.store.data.injections import (
    add_integration,
    current_integration_ids,
    get_integration,
    list_injections,
    load_trace,
)
from cds.store.data.method_versions import get_version, parsed
from cds.store.data.sequences import get_sample, get_sequence, list_samples, method_of
from cds.store.database import schema
from cds.store.database.seals import canonical
from cds.store.database.transaction import fetch, need_reason
from cds.store.records import InjectionRecord, Record, SequenceRecord
from integration import Integration
from methods import Method
from methods.base import MethodError

_WORKER_WAIT_S = 15


class Request(Record):
    actor: Actor
    reason: str
    method_id: int | None = None  # a stored version; None keeps each sequence's own
    options: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    calibration_id: int | None = None
    clear_edits: bool = False


@dataclass(frozen=True)
class ReprocessedSequence:
    sequence_id: int
    runs: int = 0
    error: str = ""
    kept_rows: int = 0  # that keep an older integrator's peaks, since signed results rest on them


def reprocess_sequence(store: Store, sequence_id: int, request: Request, item_id: int | None = None) -> int:
    """New versions for all its results but the signed ones. Manual edits are replayed. Gives the number of runs.

    Rows that a signed result rests on keep the peaks of an older integrator, unless the method changes.
    """
    request.actor.require("process")
    need_reason(request.reason)
    with store.read():
        sequence = get_sequence(store, sequence_id)
        old, seen = method_of(store, sequence), current_integration_ids(store, sequence_id)
        locked, injections = _locked_samples(store, sequence_id), list_injections(store, sequence_id=sequence_id)
        method_id, method = request.method_id or sequence.method_id, None
        if method_id is not None:
            version = get_version(store, method_id)
            kept_options = sequence.options if version.key == sequence.method else {}
            method = parsed(version.text, kept_options | request.options)
            if request.calibration_id is not None:
                check_usable(store, request.calibration_id, method)
            elif (method.id, method.chosen) != (sequence.method, sequence.options):
                _check_borrowed(store, sequence, method)
    changes = {
        "method_id": method_id,
        "options": dict(method.chosen) if method else {},
        "calibration_id": request.calibration_id or sequence.calibration_id,
    }
    if changed := any(getattr(sequence, name) != value for name, value in changes.items()):
        if locked:
            raise ConflictError("it has signed results, so its method and calibration cannot change")
        if sequence.state in ("running", "paused"):
            raise ConflictError("it is being run, so its method and calibration cannot change")

    kept = set() if changed else samples_under_signatures(store, sequence)
    open_runs = [i for i in injections if i.state == "complete" and i.sample_id not in locked | kept]
    fresh = integrate_again(store, open_runs, {} if request.clear_edits else seen, old, method)
    precomputed = None
    if method is not None:
        replacing = {seen[trace_id]: found for trace_id, (found, _) in fresh.items() if found and trace_id in seen}
        with store.read():
            precomputed = PrecomputedEvaluation(
                store, load_inputs(store, sequence.model_copy(update=changes)), replacing
            )

    with store.write(request.actor, "sequence reprocessed", request.reason) as tx:
        items = schema.reprocess_items
        if item_id is not None:  # in the same transaction, so that a resumed job does each sequence exactly once
            claim = items.update().where(items.c.id == item_id, ~items.c.done).values(done=True)
            if not tx.connection.execute(claim).rowcount:
                return 0
        if (seen, locked) != (current_integration_ids(store, sequence_id), _locked_samples(store, sequence_id)):
            raise ConflictError("someone changed or signed it meanwhile")
        if changed and get_sequence(store, sequence_id) != sequence:
            raise ConflictError("someone changed or started it meanwhile")
        tx.about(f"sequence {sequence_id}", sequence_id, **(changes if changed else {}))
        if kept:
            tx.detail |= {"samples_that_keep_older_peaks": sorted(kept)}
        if changed:
            tx.update(schema.sequences, sequence_id, **changes | {"options": canonical(changes["options"])})
        if request.clear_edits:
            named = decisions.peak_names(store, schema.samples.c.sequence_id == sequence_id)
            for trace_id in (trace_id for trace_id in fresh if named.get(trace_id)):
                decisions.add_peak_names(tx, trace_id, [])
        added = {add_integration(tx, trace_id, *outcome): outcome[0] for trace_id, outcome in fresh.items()}
        evaluate_sequence(store, tx, sequence_id, "all", {i: found for i, found in added.items() if found}, precomputed)
    return len(open_runs)


def integrate_again(
    store: Store, runs: Sequence[InjectionRecord], edited: Mapping[int, int], old: Method | None, method: Method | None
) -> dict[int, tuple[Integration | None, str]]:
    """By trace id, the integration or else why there is none. Nothing is stored.

    `edited` names, by trace id, the integrations whose manual edits are replayed; `old` is their method.
    """
    fresh = {}
    for run in runs:
        for trace_id, settings in settings_by_trace(run.traces, method).items():
            before = get_integration(store, edited[trace_id]).integration if trace_id in edited else None
            edits, trace = manual_edits(before, old) if before else (), load_trace(store, trace_id)
            found, error = fresh[trace_id] = try_integrate(trace, settings_with(settings, edits))
            if before and found and edits and is_older(before):
                automatic, _ = try_integrate(trace, settings)
                if automatic and (peak := misplaced_edit(before, automatic, found)):
                    error = (
                        f"it was made on the peaks of integrator {before.version}, and has another effect on the peak "
                        f"at {peak.retention_time_s / 60:.3f} min of integrator {found.version}"
                    )
            if edits and error:
                name = get_sample(store, run.sample_id).row.sample.name
                raise ConflictError(
                    f"a manual edit of trace {trace_id} no longer applies ({error}): "
                    f"take it back on the page of {name}, or clear all edits"
                )
    return fresh


def _check_borrowed(store: Store, sequence: SequenceRecord, method: Method) -> None:
    if sequence.calibration_id is not None and not has_standards(list_samples(store, sequence.id)):
        newest = newest_version(store, sequence.calibration_id)
        check_usable(store, newest.id if newest else sequence.calibration_id, method)


def _locked_samples(store: Store, sequence_id: int) -> set[int]:
    results = schema.results
    with store.read() as connection:
        query = select(results.c.sample_id).where(results.c.sequence_id == sequence_id, results.c.locked)
        return set(connection.scalars(query))


def create_job(store: Store, sequence_ids: Sequence[int], request: Request) -> int:
    request.actor.require("process")
    need_reason(request.reason)
    jobs = schema.reprocess_jobs
    with store.atomic() as connection:
        values = {"request": request.model_dump_json(), "created_at": datetime.now(UTC), "finished": False}
        job_id: int = connection.execute(jobs.insert().returning(jobs.c.id), values).scalar_one()
        for sequence_id in dict.fromkeys(sequence_ids):
            fetch(connection, schema.sequences, sequence_id)
            item = {"job_id": job_id, "sequence_id": sequence_id, "done": False}
            connection.execute(schema.reprocess_items.insert(), item)
    return job_id


def unfinished_job(store: Store) -> int:
    """Only the newest job counts: an older one would undo what was done since."""
    jobs = schema.reprocess_jobs
    with store.read() as connection:
        newest = connection.execute(select(jobs).order_by(jobs.c.id.desc()).limit(1)).first()
    if newest is None or newest.finished:
        raise NotFoundError("there is no unfinished reprocessing to resume")
    return int(newest.id)


def items_left(store: Store, job_id: int) -> dict[int, int]:
    """Sequence ids by item id."""
    items = schema.reprocess_items
    with store.read() as connection:
        query = select(items).where(items.c.job_id == job_id, ~items.c.done).order_by(items.c.id)
        return {item.id: item.sequence_id for item in connection.execute(query)}


def run_job(store: Store, job_id: int, executor: Executor) -> Iterator[ReprocessedSequence]:
    """Workers open the store themselves. A sequence that fails is reported, and stays for the next resume."""
    jobs = schema.reprocess_jobs
    with store.read() as connection:
        request = fetch(connection, jobs, job_id)["request"]
    left = items_left(store, job_id)
    # A sequence that borrows a calibration must come after the one that lends it.
    borrowers = {item for item, sequence_id in left.items() if get_sequence(store, sequence_id).calibration_id}
    for wave in ([item for item in left if item not in borrowers], sorted(borrowers)):
        futures = []
        try:
            for item in wave:
                futures.append(executor.submit(_work, store.url, left[item], request, item))
            for future in as_completed(futures):
                yield future.result()
        except BrokenExecutor:
            raise CdsError("a worker died, perhaps for lack of memory: --resume goes on with what is left") from None
        finally:
            for future in futures:
                future.cancel()
    if not items_left(store, job_id):
        with store.atomic() as connection:
            connection.execute(jobs.update().where(jobs.c.id == job_id).values(finished=True))


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """A local process pool, or the Dask cluster whose scheduler is at that address."""
    if scheduler is None:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), start_worker) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs the extra `cluster`: pip install ".[cluster]"') from None
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise CdsError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
        except TimeoutError:
            raise CdsError(f"the Dask scheduler at {scheduler} has no worker: start one with `dask worker`") from None
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]


@cache
def _worker_store(url: str) -> Store:
    return Store(url, wait_s=300, create=False)


def _work(url: str, sequence_id: int, request: str, item_id: int) -> ReprocessedSequence:
    try:
        store = _worker_store(url)
        runs = reprocess_sequence(store, sequence_id, Request.model_validate_json(request), item_id)
        kept = samples_under_signatures(store, get_sequence(store, sequence_id))
    except StoreUnavailableError:
        raise
    except (CdsError, MethodError) as error:
        return ReprocessedSequence(sequence_id, error=str(error))
    except ValidationError as error:
        return ReprocessedSequence(sequence_id, error=f"a stored {error.title} is damaged: see `cds verify`")
    return ReprocessedSequence(sequence_id, runs, kept_rows=len(kept))
