"""Integrating a run as a method says, and taking the method's retention times or alkanes from it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from cds.errors import InputError
from cds.processing.channels import in_method_order
from cds.trace import Trace
from integration import integrate
from methods import Measurement, Method, parse_method
from methods.definition.channels import channel_methods, match_channel
from methods.files.alkanes import alkane_times, with_alkanes
from methods.files.named_times import NamedTime
from methods.files.retiming import ANY_DRIFT_PCT, Retimed, retime

_DETECTOR = re.compile(r"(?<![a-z])(fid|tcd|ecd|npd|fpd|pid|bid|scd|ncd|pdd|msd)(?![a-z]{2})", re.IGNORECASE)


def measure(traces: Sequence[Trace], method: Method, channel: str | None = None) -> Measurement:
    """One run, integrated as the method says on each of its channels. `channel` chooses where it names none."""
    first, *others = map(_measured, in_method_order(traces, method, channel), channel_methods(method))
    return replace(first, other_channels=tuple(others))


def _measured(trace: Trace, method: Method) -> Measurement:
    integration = integrate(trace.time_s, trace.signal, method.integration)
    return Measurement(integration, trace.unit, trace.injected_at, trace.flags, float(trace.time_s[-1]))


def retimed(
    text: str,
    traces: Sequence[Trace],
    options: Mapping[str, str] | None = None,
    *,
    named: Sequence[NamedTime] = (),
    known: Collection[str] = (),
    channel: str | None = None,
    drift_pct: float = ANY_DRIFT_PCT,
) -> Retimed:
    """The method with this run's times. Of a method with several channels, `channel` updates that one alone."""
    method, only = parse_method(text, "the method", options), None
    if channel is not None and len(method.channels) > 1:
        method, channel = _on_channel(method, channel), None
        only = method.channels[0].name
    trace = in_method_order(traces, method, channel)[0]
    kind = detector_of(trace)
    if channel is None and not method.channels and kind and method.detector_kind not in ("", kind):
        raise InputError(
            f"{method.id} is for the detector {method.detector_kind}, and the channel {trace.channel} is from "
            f"{kind}. If that is meant, name the one to quantify"
        )
    measurement = measure(traces, method, channel)
    return retime(text, measurement, options, named=named, known=known, drift_pct=drift_pct, only_channel=only)


def with_alkane_run(
    text: str,
    traces: Sequence[Trace],
    carbons: Sequence[int],
    options: Mapping[str, str] | None = None,
    *,
    channel: str | None = None,
) -> str:
    """The method with this run's peaks as its alkanes, which have these numbers of carbon atoms."""
    method, own = parse_method(text, "the method", options), ""
    if len(method.channels) > 1:
        method, channel = _on_channel(method, channel or (method.alkanes.channel if method.alkanes else "")), None
        own = method.channels[0].name
    return with_alkanes(text, alkane_times(measure(traces, method, channel).integration.peaks, carbons), own, options)


def _on_channel(method: Method, channel: str) -> Method:
    names = [own.name for own in method.channels]
    if (place := match_channel(channel, names)) is None:
        raise InputError(f"the channels of {method.id} are {', '.join(names)}; name the one to quantify")
    return channel_methods(method)[place]


def detector_of(trace: Trace) -> str:
    """Its kind, in lower case, where the channel's name or the header tells it."""
    found = _DETECTOR.search(f"{trace.channel} {trace.metadata.get('detector', '')}")
    return found[1].lower() if found else ""
