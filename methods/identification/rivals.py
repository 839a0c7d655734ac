"""Other assignments that are about as good as the one that was made.

The assignment takes shifts for normally distributed, so it all but rules out the larger of two. Real ones have long
tails: once a peak has plainly moved, the odds against a move that is k times as far are only about k squared.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import log
from statistics import median

from integration import Peak
from methods.definition.model import Method
from methods.identification.assignment import Assignment, ExpectedPeak, ObservedPeak, Windows, assign
from methods.identification.injection import Injection, is_clear, width_s

CLOSE_SHARE = 1 / 3  # of a window: a peak nearer than this to its time has not plainly moved
RIVAL_DISTANCE = 4.0  # odds of 16 to 1
_PER_DISTANCE = 2.0  # per unit of ln(time): with no other peak within a factor of e, the whole window is close


def with_larger_drift(
    slots: tuple[ExpectedPeak, ...], peaks: tuple[ObservedPeak, ...], windows: Windows, found: Assignment
) -> dict[int, int]:
    """By slot, the slot that its peak may be instead if all the times have moved further than it seemed."""
    moves = [(abs(log(peaks[peak].time_s / slots[slot].time_s)), slot) for slot, peak in found.peak_of_slot.items()]
    if not moves or any(slots[slot].reference for _, slot in moves):
        return {}
    drift = median(move for move, _ in moves)
    if drift < CLOSE_SHARE * median(windows.at(slots[slot].time_s) for _, slot in moves):
        return {}
    wide = assign(slots, peaks, windows._replace(usual_drift=max(windows.usual_drift, RIVAL_DISTANCE * drift / 2)))
    others = {peak: slot for slot, peak in wide.peak_of_slot.items()}
    rivals = {slot: others[peak] for slot, peak in found.peak_of_slot.items() if peak in others}
    rivals |= {slot: rival for slot, rival in wide.rivals.items() if rival is not None and rivals.get(slot) == slot}
    return {slot: rival for slot, rival in rivals.items() if slots[slot].name != slots[rival].name}


def note_doubts(method: Method, injection: Injection, rivals: Sequence[tuple[str, str | None, Peak]]) -> None:
    """Fills the injection's doubts. `rivals` are a name, the other name that fits its peak if any, and that peak."""
    times, windows, doubts = injection.times, injection.windows, injection.doubts
    absent = [entry.name for entry in method.analytes if entry.name not in injection.peaks and entry.name in times]
    strays_s = [peak.retention_time_s for peak in injection.unexplained if is_clear(peak)]
    for name in absent:
        for own_s, due_s in zip(times[name], injection.expected_s[name], strict=True):
            if any(abs(time_s - due_s) <= 2 * windows.at(due_s) * due_s + abs(due_s - own_s) for time_s in strays_s):
                doubts[name] = "an unnamed peak lies near its window"
    for name, rival, peak in (*rivals, *_moved_alone(method, injection, absent)):
        if rival is not None:
            doubts[name], injection.rival_names[name] = f"its peak fits {rival} about as well", rival
            if rival in absent:
                doubts[rival] = f"the peak taken for {name} fits it about as well"
                injection.rival_peaks[rival] = (*injection.rival_peaks.get(rival, ()), peak)
        elif name != method.unknown.name and len(times[name]) == 1:
            doubts[name] = "another peak, or none, fits its time about as well"


def close_s(injection: Injection, name: str) -> float:
    """How far a peak may be from its predicted time and not have moved. Distant peaks predict it less well."""
    due_s = injection.predicted_s[name]
    others_s = (time_s for (other, _), time_s in injection.slot_times_s.items() if other != name)
    distance = min((abs(log(time_s / due_s)) for time_s in others_s), default=0.0)
    return min(CLOSE_SHARE * (1 + _PER_DISTANCE * distance), 1.0) * injection.windows.at(due_s) * due_s


def _moved_alone(method: Method, injection: Injection, absent: Sequence[str]) -> Iterator[tuple[str, str, Peak]]:
    """A peak that is off its time while its neighbours are on theirs may be an absent component that has moved."""
    roles: Mapping[str, str] = {entry.name: entry.role for entry in method.components}
    for name, due_s in injection.predicted_s.items():
        peak = injection.tallest(name)
        time_s, off_s = peak.retention_time_s, abs(peak.retention_time_s - due_s)
        if roles.get(name, "analyte") == "analyte" and off_s > max(close_s(injection, name), width_s(peak) / 4):
            stretch = due_s / injection.times[name][0]
            near = [(abs(own_s * stretch - time_s), other) for other in absent for own_s in injection.times[other]]
            distance_s, other = min(near, default=(float("inf"), ""))
            if distance_s <= RIVAL_DISTANCE * off_s:
                yield name, other, peak
