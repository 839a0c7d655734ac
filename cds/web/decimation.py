"""Traces cut down to what a screen can show, without losing a peak however narrow."""

import threading
from collections import OrderedDict
from dataclasses import replace

import numpy as np

from cds.store import Store
from cds.store.data.injections import load_trace
from cds.trace import Array, Trace

_CACHED_POINTS = 8_000_000  # 128 MB


def decimate(time_s: Array, signal: Array, start_s: float, end_s: float, columns: int) -> tuple[Array, Array]:
    """The lowest and the highest point in each of `columns` equal spans of time, in their order.

    Every point given is a measured one. One more on either side lets the line reach the edges.
    """
    first = max(int(np.searchsorted(time_s, start_s)) - 1, 0)
    last = int(np.searchsorted(time_s, end_s, side="right")) + 1
    time_s, signal = time_s[first:last], signal[first:last]
    if len(time_s) <= 2 * columns:
        return time_s, signal
    inner = np.linspace(max(start_s, time_s[0]), min(end_s, time_s[-1]), columns + 1)[:-1]
    last = len(signal) - 1
    edges = np.unique(np.append(np.searchsorted(time_s, inner), last))
    spanned, starts = signal[edges[0] : last], edges[:-1] - edges[0]
    kept = [np.array([0, last])]
    for extreme in (np.minimum, np.maximum):
        at_extreme = np.flatnonzero(spanned == np.repeat(extreme.reduceat(spanned, starts), np.diff(edges)))
        kept.append(edges[0] + at_extreme[np.searchsorted(at_extreme, starts)])  # the first in each span
    indices = np.unique(np.concatenate(kept))
    return time_s[indices], signal[indices]


class RecentTraces:
    """A page and each of its zooms ask for the same trace. A stored trace never changes, so it is unpacked once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._traces: OrderedDict[int, Trace] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, trace_id: int) -> Trace:
        with self._lock:
            if trace_id not in self._traces:
                self._traces[trace_id] = _drawable(load_trace(self._store, trace_id))
            self._traces.move_to_end(trace_id)
            while len(self._traces) > 1 and sum(len(t.signal) for t in self._traces.values()) > _CACHED_POINTS:
                self._traces.popitem(last=False)
            return self._traces[trace_id]


def _drawable(trace: Trace) -> Trace:
    """Raw data is stored even when it cannot be integrated, and must then be seen all the more."""
    finite = np.isfinite(trace.time_s) & np.isfinite(trace.signal)
    if finite.all() and (trace.time_s[1:] >= trace.time_s[:-1]).all():
        return trace
    kept = np.flatnonzero(finite)[np.argsort(trace.time_s[finite], kind="stable")]
    return replace(trace, time_s=trace.time_s[kept], signal=trace.signal[kept])
