"""Working stored results out again from their raw data, to see that they still follow from it."""

import math
from collections import defaultdict
from collections.abc import Iterator

from sqlalchemy import select

from cds.errors import CdsError
from cds.processing.evaluation_inputs import EvaluationInputs, compute
from cds.store import Store
from cds.store.data.evaluations import whole_inputs
from cds.store.data.injections import get_integration, load_trace
from cds.store.data.results import get_result
from cds.store.database import schema
from integration import Integration, integrate
from methods.guards.released import predates_guards, result_without_guards
from methods.results import SampleResult

RELATIVE_TOLERANCE = 1e-9  # another processor may round a sum differently


def current_by_evaluation(store: Store) -> dict[int, list[int]]:
    """The ids of all results that are not superseded, by the evaluation that gave them."""
    results, grouped = schema.results, defaultdict(list)
    query = select(results.c.id, results.c.evaluation_id).where(results.c.status != "superseded")
    with store.read() as connection:
        for row in connection.execute(query.order_by(results.c.sequence_id, results.c.id)):
            grouped[row.evaluation_id].append(row.id)
    return grouped


class Recomputer:
    """Keeps the last evaluation's integrations, since a sequence's evaluations share most of theirs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._integrations: dict[int, Integration] = {}

    def differences(self, evaluation_id: int, result_ids: list[int]) -> Iterator[str]:
        try:
            with self._store.read() as connection:
                basis = EvaluationInputs.model_validate(whole_inputs(connection, evaluation_id))
            wanted = [used.integration_id for row in basis.rows for used in row.traces]
            self._integrations = {i: self._integrations.get(i) or self._integrate_again(i) for i in wanted}
            outcomes = compute(self._store, basis, self._integrations).samples
            by_sample = {row.sample_id: outcome for row, outcome in zip(basis.rows, outcomes, strict=True)}
            for result in (get_result(self._store, result_id) for result_id in result_ids):
                if difference := _difference(result.outcome, by_sample.get(result.sample_id)):
                    made_by = f"stored by version {result.software_version}"
                    yield f"result {result.id} ({result.name}, {made_by}) does not recompute: {difference}"
        except (CdsError, ValueError, TypeError, KeyError, OverflowError) as error:  # a damaged row may hold anything
            yield f"results {result_ids} cannot be recomputed: {str(error).splitlines()[0]}"

    def _integrate_again(self, integration_id: int) -> Integration:
        stored = get_integration(self._store, integration_id)
        trace = load_trace(self._store, stored.trace_id)
        return integrate(trace.time_s, trace.signal, stored.integration.settings if stored.integration else None)


def _difference(stored: SampleResult, again: SampleResult | None) -> str:
    if again is None or [r.component for r in stored.results] != [r.component for r in again.results]:
        return "its components differ"
    for old, new in zip(stored.results, again.results, strict=True):
        close = math.isclose(old.amount or 0, new.amount or 0, rel_tol=RELATIVE_TOLERANCE)
        if not close or (old.reported, old.status) != (new.reported, new.status):
            return f"{old.component} is stored as {old.amount} ({old.status}), but gives {new.amount} ({new.status})"
    again = result_without_guards(again) if predates_guards(stored) else again
    verdicts = [([(c.name, c.passed) for c in r.checks], r.reportable) for r in (stored, again)]
    return "" if verdicts[0] == verdicts[1] else "its checks come out differently"
