"""Which of a run's traces a method quantifies, and with which integration settings."""

from collections.abc import Sequence
from typing import TypeVar

from cds.errors import InputError
from cds.store.records import TraceRecord
from cds.trace import Trace
from integration import Settings
from methods import Method
from methods.definition.channels import channel_methods, match_channel

T = TypeVar("T", Trace, TraceRecord)

_NO_NAME = ("", "signal")  # a plain table's only column


def quantified_traces(traces: Sequence[T], method: Method | None) -> list[T]:
    """One for each of the method's channels, in its order; the first trace, for a method that names none."""
    if method is None or not method.channels:
        return [traces[0]]
    names = [trace.channel for trace in traces]
    if len(method.channels) == len(names) == 1 and names[0].casefold() in _NO_NAME:
        return [traces[0]]
    places: list[int] = []
    for channel in method.channels:
        place = match_channel(channel.name, names)
        if place is None or place in places:
            raise InputError(f"{method.id} needs the channel {channel.name}, and the run has: {_listed(traces)}")
        places.append(place)
    return [traces[place] for place in places]


def settings_by_trace(traces: Sequence[TraceRecord], method: Method | None) -> dict[int, Settings]:
    """By the id of each trace that is quantified. Empty for a run that lacks one of the method's channels."""
    settings = [own.integration for own in channel_methods(method)] if method else [Settings()]
    try:
        return {trace.id: own for trace, own in zip(quantified_traces(traces, method), settings, strict=True)}
    except InputError:
        return {}


def in_method_order(traces: Sequence[Trace], method: Method | None, channel: str | None = None) -> list[Trace]:
    """All of a file's traces, with those that are quantified first. `channel` chooses where the method does not."""
    if method and method.channels:
        first = quantified_traces(traces, method)
        if channel is not None and [named_trace(traces, channel)] != first:
            names = ", ".join(own.name for own in method.channels)
            raise InputError(f"{channel} was chosen, but {method.id} names its own channels: {names}")
    elif channel is None and (method is None or len(traces) == 1):
        first = [traces[0]]
    else:
        first = [named_trace(traces, channel or (method.detector_kind if method else ""))]
    return [*first, *(trace for trace in traces if trace not in first)]


def files_by_run(files: Sequence[Sequence[Trace]]) -> list[list[int]]:
    """The places of the files that make up each run: ANDI and other formats write one file for each channel.

    Those of a run follow each other, name different channels, and state the same sample and time of injection.
    """
    runs: list[list[int]] = []
    for place, traces in enumerate(files):
        run = [trace for member in (*runs[-1], place) for trace in files[member]] if runs else []
        channels = {trace.channel for trace in run if trace.channel}
        if (
            run
            and len(channels) == len(run)
            and len({(t.sample_name, t.injected_at) for t in run}) == 1
            and traces[0].injected_at
        ):
            runs[-1].append(place)
        else:
            runs.append([place])
    return runs


def named_trace(traces: Sequence[Trace], channel: str) -> Trace:
    place = match_channel(channel, [trace.channel for trace in traces])
    if place is None:
        raise InputError(f"its channels are {_listed(traces)}; name the one to quantify")
    return traces[place]


def _listed(traces: Sequence[Trace | TraceRecord]) -> str:
    return ", ".join(trace.channel or "(unnamed)" for trace in traces)
