"""Whether a run was sampled and controlled well enough for its method, and the traces that say so."""

from dataclasses import replace

import numpy as np

import simulator
from cds.acquisition.spool.run_file import SETPOINT, RunData, RunHeader
from cds.errors import InputError
from cds.formats.simulator_tables import load_library
from cds.trace import Array, Monitor, Trace
from methods import Method
from simulator.errors import SimulationError

POINTS_PER_SIGMA = 2.5  # ten across a peak's base width of four sigma
_RATE_TOLERANCE = 0.9
# By the end of a reading's name: its flag, and how far it may stray, as an amount and as a share of the setpoint.
_STRAYING = {
    "oven_c": ("oven_off_setpoint", 5.0, 0.0),
    "inlet_kpa": ("pressure_off_setpoint", 2.0, 0.05),
    "_ml_min": ("flow_off_setpoint", 1.0, 0.1),
}
_STRAYING_FOR_S = 10
_GAP_INTERVALS = 2.5  # two points in a row are missing


def needed_rate_hz(method: Method) -> float:
    """Enough for the narrowest peak that the column is predicted to give; or else the rate that the method asks for."""
    compounds = [name for component in method.components for name in component.compounds]
    try:
        sigmas_s = [
            peak.sigma_s for peak in simulator.predict(method.run_conditions, compounds, library=load_library())
        ]
    except (SimulationError, InputError):  # a compound or a column that the model does not know
        sigmas_s = []
    return POINTS_PER_SIGMA / min(sigmas_s) if sigmas_s else _RATE_TOLERANCE * method.run_conditions.detector.rate_hz


def traces_of(run: RunData, *, complete: bool) -> list[Trace]:
    """One for each detector, with its doubts as flags. The first carries the monitors."""
    strayed = [
        flag
        for suffix, (flag, *allowed) in _STRAYING.items()
        if any(_strays(run.monitors, name, *allowed) for name in run.monitors if name.endswith(suffix))
    ]
    traces = []
    for (channel, unit), points in zip(run.header.channels, run.channels, strict=True):
        flags, facts = _assess(points.time_s, run.header, complete)
        traces.append(
            Trace(
                points.time_s,
                points.signal,
                unit=unit,
                channel=channel,
                sample_name=run.header.sample,
                injected_at=run.header.injected_at,
                metadata=run.header.metadata | facts | dict(points.metadata),
                flags=tuple(dict.fromkeys([*["partial"] * (not complete), *flags, *points.flags, *strayed])),
            )
        )
    actual = {name: monitor for name, monitor in run.monitors.items() if not name.endswith(SETPOINT)}
    return [replace(traces[0], monitors=actual), *traces[1:]]


def _strays(monitors: dict[str, Monitor], name: str, amount: float, share: float) -> bool:
    if name + SETPOINT not in monitors:
        return False
    actual, asked = monitors[name], monitors[name + SETPOINT]
    setpoints = np.interp(actual.time_s, asked.time_s, asked.values)
    off = np.abs(actual.values - setpoints) > np.maximum(amount, share * np.abs(setpoints))
    if share:  # a controller that is shut shows the drift of its zero
        off &= setpoints != 0
    return bool(np.diff(actual.time_s)[off[1:] & off[:-1]].sum() >= _STRAYING_FOR_S)


def _assess(time_s: Array, header: RunHeader, complete: bool) -> tuple[tuple[str, ...], dict[str, str]]:
    if header.needed_hz is None:
        return (), {}
    if len(time_s) < 2 or not time_s[-1] > time_s[0]:
        return ("gaps",) if complete else (), {}
    rate_hz = (len(time_s) - 1) / (time_s[-1] - time_s[0])
    silences_s = np.diff(time_s, prepend=0, append=header.run_s if complete else time_s[-1])
    # A polled meter is late now and then. That is a gap only once it could hide a part of a peak.
    tolerated_s = _GAP_INTERVALS * max(float(np.median(np.diff(time_s))), 1 / header.needed_hz)
    # Nothing elutes in the moment after the injection, while a meter is still being started.
    silences_s[0] = 0 if silences_s[0] < 2 else silences_s[0]
    verdicts = {"slow_sampling": rate_hz < header.needed_hz, "gaps": silences_s.max() > tolerated_s}
    facts = {"rate_hz": rate_hz, "needed_rate_hz": header.needed_hz, "longest_interval_s": silences_s.max()}
    return tuple(flag for flag, found in verdicts.items() if found), {k: f"{v:.4g}" for k, v in facts.items()}
