"""Naming the peaks of an injection, and learning the retention times from standards."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from integration import Peak
from methods.definition.model import Method
from methods.identification.assignment import ExpectedPeak, ObservedPeak, Windows, assign
from methods.identification.drift import Shares, shares_at
from methods.samples import Measurement

Times = Mapping[str, tuple[float, ...]]

_KNOWN_BONUS, _INTERNAL_STANDARD_BONUS = 3.0, 7.0
_CLEAR_PEAK = 20  # signal to noise


@dataclass(frozen=True)
class Injection:
    """A measurement with its peaks named."""

    measurement: Measurement
    names: tuple[str | None, ...]
    peaks: dict[str, tuple[Peak, ...]]  # the unknown ones under the method's name for them
    expected_s: dict[str, tuple[float, ...]]  # the method's times, moved as the named peaks have moved
    slot_times_s: dict[tuple[str, int], float]
    doubts: dict[str, str]  # component -> why its name is in doubt
    excluded: set[str] = field(default_factory=set)  # components that an analyst took out of the calibration

    def area(self, name: str) -> float | None:
        return sum(peak.area for peak in self.peaks[name]) if name in self.peaks else None

    def tallest(self, name: str) -> Peak:
        return max(self.peaks[name], key=lambda peak: peak.height)

    def unrecorded(self, name: str) -> bool:
        """The trace ended before the component was due."""
        end_s = self.measurement.end_s
        return end_s is not None and name not in self.peaks and max(self.expected_s.get(name) or (0,)) > end_s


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
) -> Injection:
    """`known` are the components that the vial is known to hold; `learned` are times from standards."""
    times = {name: (learned or {}).get(name, own) for name, own in method_times(method).items()}
    places = []
    for entry in (*method.components, *method.excluded_peaks, method.unknown):
        if not entry.only_in or sample_type in entry.only_in:
            bonus = _KNOWN_BONUS * (entry.name in known or entry.reference or entry.role == "main")
            bonus = _INTERNAL_STANDARD_BONUS if entry.role == "internal_standard" else bonus
            own = times.get(entry.name, ())
            reference = entry.reference and len(own) == 1
            conditions = method.conditions
            shares = (shares_at(conditions, time_s) for time_s in entry.retention_times_s if conditions)
            places += [
                (
                    ExpectedPeak(time_s, entry.name, reference, bonus, next(shares, Shares()), entry.role == "main"),
                    number,
                )
                for number, time_s in enumerate(own)
            ]
    places.sort()
    all_peaks = measurement.integration.peaks
    order = [index for index, peak in enumerate(all_peaks) if min(peak.area, peak.height, peak.retention_time_s) > 0]
    order.sort(key=lambda index: all_peaks[index].retention_time_s)
    peaks = [all_peaks[index] for index in order]
    windows = _windows(method, learned=bool(learned))
    slots = tuple(slot for slot, _ in places)
    seen = tuple(ObservedPeak(p.retention_time_s, p.area, p.height, p.width_half_s or p.area / p.height) for p in peaks)
    found = assign(slots, seen, windows)

    names = {peak: slots[slot].name for slot, peak in found.peak_of_slot.items()}
    slot_times_s = {
        (slots[slot].name, places[slot][1]): peaks[peak].retention_time_s for slot, peak in found.peak_of_slot.items()
    }
    expected_s = _moved(method, times, slot_times_s)
    for name, group_s in expected_s.items():
        if len(group_s) > 1 and name != method.unknown.name:
            first_s, last_s = min(group_s), max(group_s)
            start_s, end_s = first_s * (1 - windows.at(first_s)), last_s * (1 + windows.at(last_s))
            names = {n: name for n, peak in enumerate(peaks) if start_s <= peak.retention_time_s <= end_s} | names

    by_name: dict[str, tuple[Peak, ...]] = {}
    for number, peak in enumerate(peaks):
        name = names.get(number, method.unknown.name)
        by_name[name] = (*by_name.get(name, ()), peak)
    strays_s = [peak.retention_time_s for n, peak in enumerate(peaks) if n not in names and is_clear(peak)]
    absent = [entry.name for entry in method.analytes if entry.name not in by_name and entry.name in times]
    doubts = {
        name: "an unnamed peak lies near its window"
        for name in absent
        for own_s, due_s in zip(times[name], expected_s[name], strict=True)
        if any(abs(time_s - due_s) <= 2 * windows.at(due_s) * due_s + abs(due_s - own_s) for time_s in strays_s)
    }
    for slot, rival in found.rivals.items():
        name = slots[slot].name
        if rival is not None:
            doubts[name] = f"its peak fits {slots[rival].name} about as well"
            if slots[rival].name in absent:
                doubts[slots[rival].name] = f"the peak taken for {name} fits it about as well"
        elif name != method.unknown.name and len(times[name]) == 1:
            doubts[name] = "another peak, or none, fits its time about as well"
    shown = {order[number]: name for number, name in names.items() if name != method.unknown.name}
    return Injection(
        measurement, tuple(map(shown.get, range(len(all_peaks)))), by_name, expected_s, slot_times_s, doubts
    )


def is_clear(peak: Peak) -> bool:
    """Far above the noise."""
    return (peak.signal_to_noise or 0) > _CLEAR_PEAK


def _windows(method: Method, *, learned: bool) -> Windows:
    plan = method.identification
    window_pct = plan.learned_window_pct if learned and plan.learned_window_pct is not None else plan.window_pct
    return Windows(plan.window_s, window_pct / 100, plan.drift_pct / 100, plan.drift_pct / (600 if learned else 200))


def _moved(method: Method, times: Times, observed_s: Mapping[tuple[str, int], float]) -> dict[str, tuple[float, ...]]:
    """Observed times where there are any; the others move in proportion, as their neighbours did."""
    if not observed_s:
        return dict(times)
    overloaded = {entry.name for entry in (*method.components, *method.excluded_peaks) if entry.reference}
    anchors = {slot: time_s for slot, time_s in observed_s.items() if slot[0] not in overloaded} or observed_s
    pairs = sorted((times[name][number], time_s / times[name][number]) for (name, number), time_s in anchors.items())
    anchors_s, ratios = zip(*pairs, strict=True)
    slots = [(name, number, time_s) for name, own in times.items() for number, time_s in enumerate(own)]
    factors = np.interp([time_s for _, _, time_s in slots], anchors_s, ratios)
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
