"""A method that is not yet saved, tried on stored runs. Nothing is stored, and manual integrations are not used."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from cds.errors import InputError
from cds.processing.channels import quantified_traces
from cds.processing.evaluation.sources import trace_sources
from cds.sequence import Row
from cds.store import Store
from cds.store.data.calibrations import get_calibration
from cds.store.data.injections import current_integration, load_trace
from cds.store.data.run_search import StoredRun
from cds.store.database import schema
from cds.store.records import TraceRecord
from cds.web.messages import page_wording
from cds.web.run_cells import rows_with_runs
from integration import Integration, Settings, SignalError, integrate
from integration.results import ALGORITHM_VERSION
from methods import Calibration, MeasuredSample, Measurement, Method, SampleResult, evaluate
from methods.calculation.sample_state import place_of
from methods.definition.channels import channel_methods, match_channel
from methods.identification.naming import identify

_REMEMBERED = 128  # integrations: every standard of a large sequence, on two channels
_NO_STANDARDS = "For amounts, edit the method from a sequence that has standards."
_RESULT_FIELDS = {"component", "reported", "unit", "status", "retention_time_s", "area"}
_CURVE_FIELDS = {"levels", "r_squared", "worst_residual_pct"}


class MethodPreview:
    """Most changes leave the integration as it is, so it is remembered."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._integrated = lru_cache(_REMEMBERED)(self._integrate)

    def _integrate(self, trace_id: int, settings: Settings) -> Integration:
        current = current_integration(self._store, trace_id)
        stored = current.integration if current else None
        if stored and (stored.settings, stored.version) == (settings, ALGORITHM_VERSION):
            return stored
        trace = load_trace(self._store, trace_id)
        try:
            return integrate(trace.time_s, trace.signal, settings)
        except SignalError as error:
            raise InputError(f"The run cannot be integrated: {error}") from None

    def _measure(self, run: StoredRun, trace: TraceRecord, settings: Settings) -> Measurement:
        source = trace_sources(self._store, schema.traces.c.id == trace.id)[trace.id]
        integration, moment = self._integrated(trace.id, settings), run.injection.injected_at
        return Measurement(integration, trace.unit, moment, trace.flags, trace.end_s, source)

    def measurement(self, run: StoredRun, method: Method) -> Measurement:
        """Of all the method's channels."""
        pairs = zip(used_traces(run, method), channel_methods(method), strict=True)
        first, *others = (self._measure(run, trace, own.integration) for trace, own in pairs)
        return replace(first, other_channels=tuple(others))

    def peaks(self, run: StoredRun, trace_id: int, method: Method) -> dict[str, Any]:
        """One channel of the run, named by the method's own times."""
        trace = next((each for each in run.injection.traces if each.id == trace_id), run.injection.traces[0])
        used = used_traces(run, method)
        own = dict(zip(used, channel_methods(method), strict=True)).get(trace)
        measurement = self._measure(run, trace, (own or method).integration)
        names = identify(own, measurement).names if own else ()
        return {
            "peaks": [
                {**asdict(peak), "name": name} for peak, name in zip_longest(measurement.integration.peaks, names)
            ],
            "channel": own and (own.channels[0].name if own.channels else ""),  # None: the method does not use it
            "quantified": used[0].channel,
        }

    def amounts(
        self,
        runs: Sequence[StoredRun],
        shown: StoredRun,
        method: Method,
        cells: Sequence[Mapping[str, str]] | None,
        calibration_id: int | None,
    ) -> dict[str, Any]:
        """The shown run's result, from the standards and blanks among `runs`, and the names that it gave its peaks."""
        paired = rows_with_runs(cells, runs, method) if cells else _as_stored(runs)
        if not any(shown in own for _, own in paired):
            paired.append((shown.row, [shown]))
        adds = method.calibration.scheme == "standard_addition"
        paired = [(row, own) for row, own in paired if adds or shown in own or row.sample.type in ("standard", "blank")]
        samples = [
            MeasuredSample(row.sample, tuple(self.measurement(run, method) for run in own))
            for row, own in paired
            if shown in own or not row.problems
        ]
        stored = get_calibration(self._store, calibration_id).calibration if calibration_id else None
        evaluation = evaluate(method, samples, calibration=stored)
        row, own = next((row, own) for row, own in paired if shown in own)
        outcome = evaluation.samples[next(n for n, each in enumerate(samples) if each.sample is row.sample)]
        assert outcome is not None  # every row is finished
        used = stored if outcome.calibration_index is None else evaluation.calibrations[outcome.calibration_index]
        names = outcome.peak_names[own.index(shown) :: len(own)]
        return _described(outcome, used, row, method) | {
            "names": {trace.id: each for trace, each in zip(used_traces(shown, method), names, strict=False)}
        }


def used_traces(run: StoredRun, method: Method) -> list[TraceRecord]:
    """One for each of the method's channels. A method that names none takes that of its detector, or else the first."""
    traces = run.injection.traces
    place = match_channel(method.detector_kind, [trace.channel for trace in traces])
    if method.channels or run.method or not method.detector_kind or place is None:
        return quantified_traces(traces, method)
    return [traces[place]]


def _as_stored(runs: Sequence[StoredRun]) -> list[tuple[Row, list[StoredRun]]]:
    by_sample = defaultdict(list)
    for run in runs:
        by_sample[run.injection.sample_id].append(run)
    return [(own[0].row, own) for own in by_sample.values()]


def _described(outcome: SampleResult, calibration: Calibration | None, row: Row, method: Method) -> dict[str, Any]:
    curves = {c.component: c.model_dump(include=_CURVE_FIELDS) for c in calibration.curves} if calibration else {}
    doubts = [*row.problems, *outcome.errors]
    doubts += [f"{check.name}: {check.detail or check.limit}" for check in outcome.checks if check.blocks]
    doubts += [f"{name}: {cause}" for name, cause in (calibration.problems if calibration else {}).items()]
    without_place = (
        re.sub(r"Add rows of type standard.*", _NO_STANDARDS, doubt.removeprefix(f"{place_of(row.sample)}: "))
        for doubt in doubts
    )
    results = [
        result.model_dump(include=_RESULT_FIELDS) | {"curve": curves.get(result.component)}
        for result in outcome.results
    ]
    return {
        "results": [] if row.problems else results,
        "doubts": [page_wording(doubt.replace("grid, row", "Row"), method) for doubt in dict.fromkeys(without_place)],
    }
