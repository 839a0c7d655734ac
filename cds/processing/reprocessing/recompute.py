"""Working stored results out again from their raw data, to see that they still follow from it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sqlalchemy import select

from cds.errors import CdsError
from cds.processing.evaluation.evaluation_inputs import EvaluationInputs, compute
from cds.processing.reprocessing.older_integrator import is_older
from cds.store import Store
from cds.store.data.evaluations import whole_inputs
from cds.store.data.injections import get_integration, load_trace
from cds.store.data.results import get_result
from cds.store.database import schema
from integration import Integration, SignalError, integrate
from integration.results import ALGORITHM_VERSION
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


@dataclass(frozen=True)
class _Reintegration:
    as_made: Integration  # by the version that made the stored one
    today: Integration
    fault: str = ""  # why there is none of today, as when a manual edit no longer applies


class Recomputer:
    """Keeps the last evaluation's integrations, since a sequence's evaluations share most of theirs.

    An older integrator cannot be run again. Its stored peaks stand in for it, and the seals vouch for them.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._integrations: dict[int, _Reintegration] = {}
        self.older: list[str] = []  # for each valid result that rests on such peaks, what this integrator would give

    def differences(self, evaluation_id: int, result_ids: list[int]) -> Iterator[str]:
        try:
            with self._store.read() as connection:
                inputs = EvaluationInputs.model_validate(whole_inputs(connection, evaluation_id))
            wanted = [used.integration_id for row in inputs.rows for used in row.traces]
            self._integrations = {i: self._integrations.get(i) or self._integrate_again(i) for i in wanted}
            as_made = self._outcomes(inputs, {i: each.as_made for i, each in self._integrations.items()})
            older = {i: each for i, each in self._integrations.items() if is_older(each.as_made)}
            today = self._outcomes(inputs, {i: each.today for i, each in self._integrations.items()}) if older else {}
            places = {row.sample_id: index for index, row in enumerate(inputs.rows)}
            for result in (get_result(self._store, result_id) for result_id in result_ids):
                if difference := _difference(result.outcome, as_made.get(result.sample_id)):
                    made_by = f"stored by version {result.software_version}"
                    yield f"result {result.id} ({result.name}, {made_by}) does not recompute: {difference}"
                    continue
                rows = (inputs.rows[index] for index in (places[result.sample_id], *result.outcome.depends_on))
                if own := [older[u.integration_id] for row in rows for u in row.traces if u.integration_id in older]:
                    fault = next((each.fault for each in own if each.fault), "")
                    change = fault or _largest_change(result.outcome, today.get(result.sample_id))
                    self.older.append(
                        f"result {result.id} ({result.name}) rests on integrator {own[0].as_made.version}. "
                        f"With integrator {ALGORITHM_VERSION}, {change}"
                    )
        except (CdsError, ValueError, TypeError, LookupError, OverflowError) as error:  # a damaged row holds anything
            yield f"results {result_ids} cannot be recomputed: {str(error).splitlines()[0]}"

    def _outcomes(
        self, inputs: EvaluationInputs, integrations: Mapping[int, Integration]
    ) -> dict[int, SampleResult | None]:
        outcomes = compute(self._store, inputs, integrations).samples
        return {row.sample_id: outcome for row, outcome in zip(inputs.rows, outcomes, strict=True)}

    def _integrate_again(self, integration_id: int) -> _Reintegration:
        record = get_integration(self._store, integration_id)
        trace, stored = load_trace(self._store, record.trace_id), record.integration
        try:
            today = integrate(trace.time_s, trace.signal, stored.settings if stored else None)
        except SignalError as error:
            if stored is None or not is_older(stored):
                raise
            return _Reintegration(stored, stored, f"trace {record.trace_id} cannot be integrated as it was: {error}")
        return _Reintegration(stored if stored and is_older(stored) else today, today)


def _largest_change(stored: SampleResult, today: SampleResult | None) -> str:
    now = {result.component: result for result in today.results} if today else {}
    if now.keys() != {result.component for result in stored.results}:
        return "it would have other components" if now else "it would have no amounts"
    changed = [(old, now[old.component]) for old in stored.results if old.reported != now[old.component].reported]
    if not changed:
        return "it would be reported the same"

    def share(old: float, new: float) -> float:
        return abs(new - old) / (max(abs(new), abs(old)) or 1)

    old, new = max(changed, key=lambda pair: share(pair[0].amount or 0, pair[1].amount or 0))
    more = f", and {len(changed) - 1} other amounts would change less" if len(changed) > 1 else ""
    return f"{old.component} would be {new.reported} in place of {old.reported}{more}"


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
