"""An injection packed for the way, and unpacked again bit for bit."""

import base64

import numpy as np

from cds.errors import InputError
from cds.exchange.trace_export import integration_versions
from cds.formats.limits import check_points
from cds.site.messages import InjectionPayload, SentFile, SentIntegration, SentTrace
from cds.store import Store
from cds.store.data.injections import NewInjection, load_trace
from cds.store.data.originals import Original, load_original
from cds.store.data.sequences import get_sample
from cds.store.data.trace_codec import checksum
from cds.store.database import schema
from cds.store.database.seals import sha256
from cds.store.database.transaction import fetch
from cds.store.records import InjectionRecord, TraceRecord
from cds.trace import Array, Monitor, Trace

_PLAIN = ("unit", "channel", "sample_name", "injected_at", "vendor_peaks", "metadata", "flags")


def pack(store: Store, injection: InjectionRecord) -> InjectionPayload:
    original = None
    if injection.file_id is not None:
        file = load_original(store, injection.file_id)
        original = SentFile(name=injection.file_name or file.name, data=_text(file.data), sha256=sha256(file.data))
    return InjectionPayload(
        sample_uid=get_sample(store, injection.sample_id).uid,
        state=injection.state,
        instrument=injection.instrument,
        simulated=injection.simulated,
        note=injection.note,
        traces=tuple(_pack_trace(store, record) for record in injection.traces),
        original=original,
    )


def unpack(payload: InjectionPayload, uid: str, instrument: str | None) -> NewInjection:
    try:
        traces = [_unpack_trace(sent) for sent in payload.traces]
        original = None
        if payload.original is not None:
            original = Original(payload.original.name, base64.b64decode(payload.original.data, validate=True))
            if sha256(original.data) != payload.original.sha256:
                raise ValueError("its file does not match its checksum")
    except ValueError as error:
        raise InputError(f"injection {uid} arrived damaged: {error}") from None
    return NewInjection(traces, payload.state, instrument, payload.simulated, original, payload.note, uid)


def _pack_trace(store: Store, record: TraceRecord) -> SentTrace:
    trace = load_trace(store, record.id)
    with store.read() as connection:
        versions = [fetch(connection, schema.integrations, i) for i in integration_versions(store, record.id)]
    return SentTrace(
        time_s=_numbers(trace.time_s),
        signal=_numbers(trace.signal),
        sha256=record.sha256,
        monitors={name: (_numbers(m.time_s), _numbers(m.values)) for name, m in trace.monitors.items()},
        integrations=tuple(SentIntegration.model_validate(dict(version)) for version in versions),
        **{name: getattr(trace, name) for name in _PLAIN},
    )


def _unpack_trace(sent: SentTrace) -> Trace:
    trace = Trace(
        *_pair(sent.time_s, sent.signal),
        monitors={name: Monitor(*_pair(*texts)) for name, texts in sent.monitors.items()},
        **{name: getattr(sent, name) for name in _PLAIN},
    )
    if checksum(trace) != sent.sha256:
        raise ValueError("its points do not match their checksum")
    return trace


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _numbers(values: Array) -> str:
    return _text(np.asarray(values, "<f8").tobytes())


def _pair(times: str, values: str) -> tuple[Array, Array]:
    time_s, signal = (np.frombuffer(base64.b64decode(text, validate=True), "<f8") for text in (times, values))
    check_points(len(signal), "the trace")
    if len(time_s) != len(signal):
        raise ValueError("it needs one time for each value")
    return time_s, signal
