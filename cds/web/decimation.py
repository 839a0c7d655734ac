"""Traces cut down to what a screen can show, without losing a peak however narrow."""

import threading
from collections import OrderedDict
from itertools import pairwise

import numpy as np

from cds.store import Store
from cds.store.injections import load_trace
from cds.trace import Array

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
    edges = np.unique([*np.searchsorted(time_s, inner), len(time_s) - 1]).tolist()
    kept = {0, len(time_s) - 1}
    for left, right in pairwise(edges):
        column = signal[left:right]
        kept.update((left + int(column.argmin()), left + int(column.argmax())))
    indices = sorted(kept)
    return time_s[indices], signal[indices]


class RecentSignals:
    """Each zoom asks for the same trace again. A stored trace never changes, so it is unpacked once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._signals: OrderedDict[int, tuple[Array, Array]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, trace_id: int) -> tuple[Array, Array]:
        """Times and values."""
        with self._lock:
            found = self._signals[trace_id] = self._signals.get(trace_id) or self._load(trace_id)
            self._signals.move_to_end(trace_id)
            while len(self._signals) > 1 and sum(len(times) for times, _ in self._signals.values()) > _CACHED_POINTS:
                self._signals.popitem(last=False)
            return found

    def _load(self, trace_id: int) -> tuple[Array, Array]:
        """Raw data is stored even when it cannot be integrated, and must then be seen all the more."""
        trace = load_trace(self._store, trace_id)
        finite = np.flatnonzero(np.isfinite(trace.time_s) & np.isfinite(trace.signal))
        drawable = finite[np.argsort(trace.time_s[finite], kind="stable")]
        return trace.time_s[drawable], trace.signal[drawable]
