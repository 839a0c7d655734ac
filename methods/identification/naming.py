"""Naming the peaks of an injection, and learning the retention times from standards."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf
from statistics import median

import numpy as np

from integration import Peak
from methods.definition.model import Method
from methods.definition.schema import Component
from methods.identification.assignment import ExpectedPeak, ObservedPeak, Windows, assign
from methods.identification.drift import Shares, shares_at
from methods.identification.injection import Injection, Times, is_clear, overload_s, width_s
from methods.identification.rivals import CLOSE_SHARE, RIVAL_DISTANCE, note_doubts, with_larger_drift
from methods.names import plain_name
from methods.samples import Measurement, PeakName

__all__ = [
    "Injection",
    "Times",
    "find_nameable",
    "identify",
    "is_clear",
    "learn_other_peaks",
    "learn_times",
    "method_times",
    "peak_at",
]

_KNOWN_BONUS, _INTERNAL_STANDARD_BONUS = 3.0, 7.0
_SCATTER_SHARE = 0.25  # of a window, which the assignment takes for four standard deviations of a retention time
_WITNESS_SHARE = 0.1  # of a peak's area: smaller ones, which any blank has at any time, do not prove that it has moved


def method_times(method: Method) -> dict[str, tuple[float, ...]]:
    named = (*method.components, *method.excluded_peaks, method.unknown)
    return {entry.name: entry.retention_times_s for entry in named if entry.retention_times_s}


def identify(
    method: Method,
    measurement: Measurement,
    *,
    sample_type: str = "sample",
    known: Collection[str] = (),
    learned: Times | None = None,
    others_s: Sequence[float] = (),
) -> Injection:
    """`known` are the components that the vial is known to hold.

    `learned` are the components' times in the standards, and `others_s` those of unnamed peaks beside them.
    """
    times = {name: (learned or {}).get(name, own) for name, own in method_times(method).items()}
    all_peaks, unknown = measurement.integration.peaks, method.unknown.name
    by_hand, lost = _named_by_hand(method, all_peaks, measurement.names)
    settled = {name for name in by_hand.values() if len(times.get(name, ())) == 1 and name != unknown}
    places = [place for place in _places(method, times, sample_type, known) if place[0].name not in settled]
    positive = [index for index, peak in enumerate(all_peaks) if _is_positive(peak)]
    positive.sort(key=lambda index: all_peaks[index].retention_time_s)
    windows = _windows(method, learned=bool(learned))
    slots = tuple(slot for slot, _ in places)
    free = _candidates(all_peaks, [index for index in positive if index not in by_hand], others_s, slots, windows)

    peaks = [all_peaks[index] for index in free]
    seen = _observed(peaks)
    found = assign(slots, seen, windows)
    names = {free[peak]: slots[slot].name for slot, peak in found.peak_of_slot.items()} | by_hand
    slot_times_s = {
        (slots[slot].name, places[slot][1]): peaks[peak].retention_time_s for slot, peak in found.peak_of_slot.items()
    }
    for index in sorted(by_hand, key=lambda index: all_peaks[index].height):
        if by_hand[index] in settled:
            slot_times_s[by_hand[index], 0] = all_peaks[index].retention_time_s
    expected_s = _moved(method, times, slot_times_s)
    for name, group_s in expected_s.items():
        if len(group_s) > 1 and name != unknown:
            first_s, last_s = min(group_s), max(group_s)
            start_s, end_s = first_s * (1 - windows.at(first_s)), last_s * (1 + windows.at(last_s))
            names = {index: name for index in free if start_s <= all_peaks[index].retention_time_s <= end_s} | names

    by_name: dict[str, tuple[Peak, ...]] = {}
    for index in positive:
        name = names.get(index, unknown)
        by_name[name] = (*by_name.get(name, ()), all_peaks[index])
    injection = Injection(
        measurement,
        names=tuple(None if names.get(index) == unknown else names.get(index) for index in range(len(all_peaks))),
        peaks=by_name,
        times=times,
        windows=windows,
        slot_times_s=slot_times_s,
        expected_s=expected_s,
        predicted_s=_predicted(method, times, slot_times_s, without=settled),
        unexplained=tuple(all_peaks[index] for index in positive if index not in names),
        named_by_hand=frozenset(by_hand.values()),
        lost_names=lost,
    )
    rivals = {**found.rivals, **with_larger_drift(slots, seen, windows, found)}
    note_doubts(
        method,
        injection,
        [
            (slots[slot].name, None if rival is None else slots[rival].name, peaks[found.peak_of_slot[slot]])
            for slot, rival in rivals.items()
        ],
    )
    return injection


def _is_positive(peak: Peak) -> bool:
    return min(peak.area, peak.height, peak.retention_time_s) > 0


def _observed(peaks: Iterable[Peak]) -> tuple[ObservedPeak, ...]:
    return tuple(
        ObservedPeak(
            peak.retention_time_s, peak.area, peak.height, width_s(peak), max(overload_s(peak, is_late=True), 0.0)
        )
        for peak in peaks
    )


def _candidates(
    peaks: Sequence[Peak],
    places: Sequence[int],
    others_s: Sequence[float],
    slots: tuple[ExpectedPeak, ...],
    windows: Windows,
) -> list[int]:
    """The places of the peaks that may get a name: all but the unnamed peaks that the standards have too.

    Those scatter in time as any peak does. But in a run whose times have moved, it may be a component that lies near
    one of them, so there only a close fit counts.
    """
    free = [place for place in places if not _is_other_peak(peaks[place], others_s, slots, windows, 0.0)]
    near = [place for place in free if _is_other_peak(peaks[place], others_s, slots, windows, _SCATTER_SHARE)]
    if not near:
        return free
    rest = [place for place in free if place not in near]
    seen, least = _observed(peaks[place] for place in rest), _WITNESS_SHARE * min(peaks[place].area for place in near)
    moves = [
        abs(seen[peak].time_s / slots[slot].time_s - 1) / windows.at(slots[slot].time_s)
        for slot, peak in assign(slots, seen, windows).peak_of_slot.items()
        if seen[peak].area >= least
    ]
    return free if moves and median(moves) > _SCATTER_SHARE else rest


def _is_other_peak(
    peak: Peak, others_s: Sequence[float], slots: Sequence[ExpectedPeak], windows: Windows, scatter: float
) -> bool:
    """It lies where the standards have an unnamed peak, so it must not stand in for a component that is absent.

    It may be off by half its width, or by the share `scatter` of the window.
    """
    time_s = peak.retention_time_s
    off_s = min((abs(time_s - other_s) for other_s in others_s), default=inf)
    if off_s > max(width_s(peak) / 2, scatter * windows.at(time_s) * time_s):
        return False
    nearest_s = min((abs(time_s - slot.time_s) for slot in slots), default=inf)
    return nearest_s > max(RIVAL_DISTANCE * off_s, CLOSE_SHARE * windows.at(time_s) * time_s)


def _places(method: Method, times: Times, sample_type: str, known: Collection[str]) -> list[tuple[ExpectedPeak, int]]:
    """Each time at which a peak is looked for, with its number among its component's times; in order of time."""
    places = []
    for entry in (*method.components, *method.excluded_peaks, method.unknown):
        if not entry.only_in or sample_type in entry.only_in:
            bonus = _KNOWN_BONUS * (entry.name in known or entry.reference or entry.role == "main")
            bonus = _INTERNAL_STANDARD_BONUS if entry.role == "internal_standard" else bonus
            own = times.get(entry.name, ())
            reference, is_main = entry.reference and len(own) == 1, entry.role == "main"
            conditions = method.conditions
            shares = (shares_at(conditions, time_s) for time_s in entry.retention_times_s if conditions)
            places += [
                (ExpectedPeak(time_s, entry.name, reference, bonus, next(shares, Shares()), is_main), number)
                for number, time_s in enumerate(own)
            ]
    return sorted(places)


def peak_at(peaks: Sequence[Peak], time_s: float) -> int | None:
    """The place of the positive peak that covers this time. Of a rider and its parent, the one with the nearer apex."""
    covering = [n for n, peak in enumerate(peaks) if _is_positive(peak) and peak.start_s <= time_s <= peak.end_s]
    return min(covering, key=lambda n: abs(peaks[n].retention_time_s - time_s), default=None)


def find_nameable(method: Method, name: str) -> Component | None:
    """The component or excluded peak of this name or alias."""
    entries = (*method.components, *method.excluded_peaks, method.unknown)
    return next((e for e in entries if plain_name(name) in map(plain_name, (e.name, *e.aliases))), None)


def _named_by_hand(
    method: Method, peaks: Sequence[Peak], names: Sequence[PeakName]
) -> tuple[dict[int, str], tuple[str, ...]]:
    """The names by the peak's place; and what could not be replayed, since the peaks or the method have changed."""
    found, lost = {}, []
    for name in names:
        index = peak_at(peaks, name.peak_s)
        entry = find_nameable(method, name.component) if name.component else method.unknown
        if index is not None and entry:
            found[index] = entry.name
        elif name.component:
            cause = "no peak lies there any longer" if entry else "the method no longer has that component"
            lost.append(f"the peak at {name.peak_s / 60:.2f} min was named {name.component} by hand, but {cause}")
    return found, tuple(lost)


def _predicted(
    method: Method, times: Times, observed_s: Mapping[tuple[str, int], float], *, without: Collection[str]
) -> dict[str, float]:
    """For each component with one time and a peak: that time, moved as the other peaks have moved."""
    predicted = {}
    for name, number in observed_s:
        if len(times[name]) == 1 and name not in without:
            others = {slot: time_s for slot, time_s in observed_s.items() if slot != (name, number)}
            stretch = np.interp(times[name][0], *_anchors(method, times, others)) if others else 1.0
            predicted[name] = times[name][0] * float(stretch)
    return predicted


def _anchors(
    method: Method, times: Times, observed_s: Mapping[tuple[str, int], float]
) -> tuple[list[float], list[float]]:
    """Expected times, and observed over expected. Overload moves a large peak, so it is the last resort."""
    overloaded = {
        entry.name for entry in (*method.components, *method.excluded_peaks) if entry.reference or entry.role == "main"
    }
    anchors = {slot: time_s for slot, time_s in observed_s.items() if slot[0] not in overloaded} or observed_s
    pairs = sorted((times[name][number], time_s / times[name][number]) for (name, number), time_s in anchors.items())
    return [time_s for time_s, _ in pairs], [ratio for _, ratio in pairs]


def _windows(method: Method, *, learned: bool) -> Windows:
    plan = method.identification
    window_pct = plan.learned_window_pct if learned and plan.learned_window_pct is not None else plan.window_pct
    return Windows(plan.window_s, window_pct / 100, plan.drift_pct / 100, plan.drift_pct / (600 if learned else 200))


def _moved(method: Method, times: Times, observed_s: Mapping[tuple[str, int], float]) -> dict[str, tuple[float, ...]]:
    """Observed times where there are any; the others move in proportion, as their neighbours did."""
    if not observed_s:
        return dict(times)
    slots = [(name, number, time_s) for name, own in times.items() for number, time_s in enumerate(own)]
    factors = np.interp([time_s for _, _, time_s in slots], *_anchors(method, times, observed_s))
    moved: dict[str, tuple[float, ...]] = {}
    for (name, number, time_s), factor in zip(slots, factors, strict=True):
        moved[name] = (*moved.get(name, ()), observed_s.get((name, number), time_s * float(factor)))
    return moved


def learn_times(method: Method, standards: Sequence[tuple[Injection, Collection[str]]]) -> dict[str, tuple[float, ...]]:
    """The method's times as these injections show them, going by the components known to be in each."""
    always = {e.name for e in (*method.components, *method.excluded_peaks) if e.reference or e.role != "analyte"}
    observed: dict[tuple[str, int], list[float]] = {}
    for injection, known in standards:
        for slot, time_s in injection.slot_times_s.items():
            if slot[0] in known or slot[0] in always:
                observed.setdefault(slot, []).append(time_s)
    return (
        _moved(method, method_times(method), {slot: median(seen) for slot, seen in observed.items()})
        if observed
        else {}
    )


def learn_other_peaks(standards: Sequence[Injection], times: Times) -> tuple[float, ...]:
    """The times of the clear, unnamed peaks that most standards have within reach of one of `times`."""
    due_s = [time_s for own in times.values() for time_s in own]
    seen = sorted(
        (peak.retention_time_s, width_s(peak), number)
        for number, injection in enumerate(standards)
        for peak in injection.unexplained
        if is_clear(peak)
        and any(
            abs(peak.retention_time_s / time_s - 1) <= injection.windows.drift + injection.windows.at(time_s)
            for time_s in due_s
        )
    )
    groups: list[list[tuple[float, int]]] = []
    for time_s, own_width_s, number in seen:
        if not groups or time_s - groups[-1][0][0] > own_width_s:
            groups.append([])
        groups[-1].append((time_s, number))
    usual = (group for group in groups if 2 * len({number for _, number in group}) > len(standards))
    return tuple(median(time_s for time_s, _ in group) for group in usual)
