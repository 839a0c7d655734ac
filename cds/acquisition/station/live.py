"""The signal so far, read back from the spool: showing it costs the runner nothing, and works across processes."""

import numpy as np

from cds.acquisition.spool.folder import find_run_file
from cds.acquisition.spool.run_file import read_run
from cds.acquisition.status import LiveData, LiveSeries
from cds.store import Store
from cds.store.data.injections import find_injection, load_trace
from cds.trace import Array, Monitor

_ALL_SENT = 2**31 - 1  # the offset behind a run that has left the spool


def live_data(store: Store, current: str | None, run: str | None, offset: int) -> LiveData:
    """`current` is the instrument's run; `run` and `offset` are what the asker has already."""
    offset = max(offset, 0) if run == current else 0
    if current is None or not current.isalnum() or offset >= _ALL_SENT:
        return LiveData(run=current, offset=offset)
    path = find_run_file(current)
    if path and (data := read_run(path, offset)):
        named = zip(data.header.channels, data.channels, strict=True)
        return LiveData(
            run=current,
            sample=data.header.sample,
            injected_at=data.header.injected_at,
            reset=offset == 0,
            channels=[_series(*name, points.time_s, points.signal) for name, points in named],
            oven=_oven(data.monitors),
            offset=data.end,
        )
    if (injection := find_injection(store, current)) is None:  # it is on another PC
        return LiveData(run=current, reset=run != current, offset=offset)
    traces = [load_trace(store, trace.id) for trace in injection.traces]
    return LiveData(
        run=current,
        sample=traces[0].sample_name,
        injected_at=injection.injected_at,
        reset=True,
        channels=[_series(trace.channel, trace.unit, trace.time_s, trace.signal) for trace in traces],
        oven=_oven(traces[0].monitors),
        offset=_ALL_SENT,
    )


def _oven(monitors: dict[str, Monitor]) -> LiveSeries | None:
    oven = monitors.get("oven_c")
    return _series("oven", "°C", oven.time_s, oven.values) if oven else None


def _series(channel: str, unit: str, time_s: Array, signal: Array) -> LiveSeries:
    finite = np.isfinite(time_s) & np.isfinite(signal)  # JSON has no NaN
    return LiveSeries(channel=channel, unit=unit, time_s=time_s[finite].tolist(), signal=signal[finite].tolist())
