"""Which checks have failed: by the store's results, or from the spool while the store is unavailable."""

from contextlib import suppress

from sqlalchemy import select

import methods
from cds.acquisition.spool.folder import Spool
from cds.acquisition.spool.run_file import read_run
from cds.acquisition.spool.run_flags import traces_of
from cds.errors import InputError
from cds.processing.runs import measure
from cds.store import Store
from cds.store.data.results import current_results
from cds.store.database import schema
from integration import SignalError
from methods.results import Check
from methods.samples import MeasuredSample, Measurement

Failures = dict[str, list[Check]]  # by row uid


def stored_failures(store: Store, sequence_id: int) -> Failures:
    """Only the rows that have any, so that the cost does not grow with the sequence."""
    results, samples = schema.results, schema.samples
    query = select(samples.c.id, samples.c.uid).join_from(results, samples).where(results.c.sequence_id == sequence_id)
    query = query.where(results.c.status.not_in(("stale", "superseded")))
    failed = select(schema.checks.c.id).where(schema.checks.c.result_id == results.c.id, ~schema.checks.c.passed)
    with store.read() as connection:
        uids = {row.id: row.uid for row in connection.execute(query.where(failed.exists()))}
        return {uids[result.sample_id]: _failed(result.checks) for result in current_results(store, sequence_id, uids)}


class SpoolJudge:
    """It knows no control chart's history, and nothing that an analyst has changed in the store."""

    def __init__(self, spool: Spool, method: methods.Method) -> None:
        self._spool, self._method = spool, method
        self._measured: dict[str, Measurement | None] = dict(spool.opened.measured)

    def failures(self) -> Failures:
        rows = list(self._spool.plan.rows.values())
        samples = [
            MeasuredSample(row.row.sample, tuple(filter(None, map(self._measure, row.complete))), not row.to_inject)
            for row in rows
        ]
        outcomes = methods.evaluate(self._method, samples, calibration=self._spool.opened.calibration).samples
        return {row.uid: _failed(outcome.checks) for row, outcome in zip(rows, outcomes, strict=True) if outcome}

    def _measure(self, uid: str) -> Measurement | None:
        if uid not in self._measured:
            self._measured[uid] = None
            if run := read_run(self._spool.run_path(uid)):
                traces = traces_of(run, complete=True)[: None if self._method.channels else 1]
                with suppress(SignalError, InputError):  # the store's result will say what is wrong with it
                    self._measured[uid] = measure(traces, self._method)
        return self._measured[uid]


def _failed(checks: tuple[Check, ...]) -> list[Check]:
    return [check for check in checks if check.passed is False]
