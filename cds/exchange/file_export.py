"""What `cds export` writes: the channels of a file, or the injections of a stored result."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cds.errors import InputError
from cds.formats import read
from cds.formats.export.content import Content, ReviewState
from cds.presentation.results import signature_note
from cds.store import Store
from cds.store.data.injections import get_integration, load_trace
from cds.store.data.results import get_result
from cds.store.data.sequences import get_sequence, method_of
from cds.store.records import ResultDetail
from integration import SignalError, integrate
from methods import SampleResult


def file_contents(path: Path, channel: str | None, time_unit: str | None, *, peaks: bool) -> dict[str, Content]:
    """By channel, with the `peaks` that the automatic settings find."""
    traces = read(path, time_unit=time_unit)
    chosen = [trace for trace in traces if channel is None or trace.channel.casefold() == channel.strip().casefold()]
    if not chosen:
        raise InputError(f"{path}: has no channel {channel}. It has: {', '.join(t.channel for t in traces)}")
    contents = {}
    for trace in chosen:
        try:
            integration = integrate(trace.time_s, trace.signal) if peaks else None
        except SignalError as error:
            raise InputError(f"{path}: {error}") from None
        named = replace(trace, sample_name=trace.sample_name or path.absolute().stem)
        contents[trace.channel] = Content(named, integration)
    return contents


def result_contents(store: Store, result_id: int) -> dict[str, Content]:
    """By injection number, each with the integration that the result rests on."""
    result = get_result(store, result_id)
    if not result.injections:
        raise InputError(f"result {result_id} has no injection to export: {'; '.join(result.errors)}")
    outcome, review = outcome_and_review(result)
    method = method_of(store, get_sequence(store, result.sequence_id))
    volume = {"injection_volume": f"{method.conditions.inlet.volume_ul:g}"} if method and method.conditions else {}
    contents = {}
    for index, used in enumerate(result.injections):
        trace = load_trace(store, used.trace_id)
        # The method's volume was injected only if we made the injection.
        metadata = trace.metadata if used.file_name else volume | trace.metadata
        trace = replace(trace, injected_at=trace.injected_at or used.injected_at, metadata=metadata)
        integration = get_integration(store, used.integration_id).integration
        contents[str(index + 1)] = Content(
            trace, integration, outcome, index, result.method.key, result.created_by, review
        )
    return contents


def outcome_and_review(result: ResultDetail) -> tuple[SampleResult, ReviewState]:
    """The calculation's own verdict knows nothing of what has happened to the result since."""
    notes = (f"Result {result.id}, version {result.version}: {result.status.replace('_', ' ')}.",)
    outcome = result.outcome.model_copy(
        update={
            "reportable": result.status in ("reportable", "approved"),
            "notes": (*notes, *(["Simulated data."] if result.simulated else []), *result.outcome.notes),
        }
    )
    signed = tuple((s.name, s.meaning, s.at.isoformat(" ", "seconds"), signature_note(s)) for s in result.signatures)
    return outcome, ReviewState(result.id, result.version, result.status, result.simulated, signed)


def target_paths(out: Path, suffix: str, labels: Sequence[str]) -> list[Path]:
    """`out` for the first, and its name with the label for each of the others."""
    ending = out.name[-len(suffix) :] if out.name.lower().endswith(suffix) else out.suffix
    stem = out.name.removesuffix(ending)
    words = [re.sub(r"\W+", "_", label).strip("_") for label in labels[1:]]
    if len({word.lower() for word in words if word}) < len(words):
        words = [str(number) for number in range(2, len(labels) + 1)]
    return [out, *(out.with_name(f"{stem}-{word}{ending}") for word in words)]
