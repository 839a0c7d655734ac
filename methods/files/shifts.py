"""How all of a method's retention times have moved in a run, where that is too far for its windows.

Each kind of shift has one number, so one pair of a time and a peak fixes it. Every such pair is tried, and the shift
that then puts most of the other times on peaks is taken. A shift with an offset has two numbers and fits any two
peaks, so it must explain one more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from integration import Peak
from integration.signal.sampling import Array
from methods.definition.model import Method
from methods.identification.drift import shares_at

_MOST_PEAKS = 60  # the largest; among more, any shift finds a peak for every time
_MOST_ANCHORS = 8  # the largest peaks, each of which is tried as each component
_MOST_ANCHOR_SLOTS = 20
_LEAST_SIGNAL_TO_NOISE = 10.0
_LARGE_SHARE = 0.1  # of the largest area: a smaller peak is not the main component or the solvent
_SHAPE_ERROR = 0.03  # of a shift: the kinds are only approximate
_SURE_WORTH = 2.0  # peaks, for finding what every run holds
_EXACT_WORTH, _EXACT_SHARE = 0.5, 0.25  # a fit within this share of the tolerance is less likely to be chance
_MOST_REFITTED = 20
_LARGE_SHIFT = 0.3  # a shift of this share, or more, costs `_SHIFT_COST` peaks
_SHIFT_COST = 1.2
_SECOND_NUMBER_COST = 1.3
_STRETCHES = (0.5, 2.0)
_AS_GOOD = 0.5  # peaks


class MethodTime(NamedTuple):
    """One retention time of the method."""

    time_s: float
    name: str
    is_large: bool
    is_marker: bool  # an internal standard


@dataclass(frozen=True)
class TimeShift:
    times_s: Array  # where each slot is expected
    score: float  # about the number of times that fall on a peak
    matches: tuple[tuple[int, float], ...]  # a slot's place, and the time of the peak that it falls on


def slots_of(method: Method) -> list[MethodTime]:
    named = (*method.components, *method.excluded_peaks, method.unknown)
    return sorted(
        MethodTime(time_s, entry.name, entry.reference or entry.role == "main", entry.role == "internal_standard")
        for entry in named
        for time_s in entry.retention_times_s
    )


def likely_shifts(
    method: Method, peaks: Sequence[Peak], anchors_s: Sequence[tuple[float, float]], most: float
) -> list[TimeShift]:
    """The best, and then those that are about as good.

    `anchors_s` are pairs of an old and a new time that are certain, in order. Without any, the times may have moved by
    the share `most`.
    """
    slots = slots_of(method)
    old_s = np.array([slot.time_s for slot in slots])
    clear = (p for p in peaks if p.area > 0 and (p.signal_to_noise or np.inf) >= _LEAST_SIGNAL_TO_NOISE)
    largest = sorted(clear, key=lambda peak: -peak.area)[:_MOST_PEAKS]
    judge = _Judge(method, slots, largest)
    tried = _through_anchors(method, old_s, anchors_s) if anchors_s else _through_pairs(method, slots, largest)
    large_s = {slot.time_s for slot in slots if slot.is_large}
    if firm_s := [anchor for anchor in anchors_s if anchor[0] not in large_s]:  # overload moves a large peak's apex
        tried = chain(tried, _through_anchors(method, old_s, firm_s))
    shifts = [
        judge.shift(new_s, cost)
        for new_s, cost in tried
        if anchors_s or (new_s.min() > 0 and np.median(np.abs(new_s / old_s - 1)) <= most)
    ]
    shifts.sort(key=lambda shift: -shift.score)
    if not anchors_s:
        refitted = (
            judge.shift(*each) for shift in distinct(shifts)[:_MOST_REFITTED] for each in _refitted(method, shift)
        )
        shifts = sorted([*shifts, *(shift for shift in refitted if shift.times_s.min() > 0)], key=lambda s: -s.score)
    return [shift for shift in shifts if shift.score >= shifts[0].score - _AS_GOOD]


def distinct(shifts: Sequence[TimeShift]) -> list[TimeShift]:
    """Of shifts that put the same times on the same peaks, the first."""
    by_matches: dict[tuple[tuple[int, float], ...], TimeShift] = {}
    for shift in shifts:
        by_matches.setdefault(shift.matches, shift)
    return list(by_matches.values())


def _kinds(method: Method, times_s: Array) -> list[Array]:
    """How far each time moves, for one unit of a stretch, an offset, a change of flow and a change of retention."""
    kinds = [times_s, np.ones_like(times_s)]
    if method.conditions:
        kinds += list(times_s * np.array([shares_at(method.conditions, float(time_s)) for time_s in times_s]).T)
    return kinds


def _through_pairs(method: Method, slots: Sequence[MethodTime], peaks: Sequence[Peak]) -> Iterator[tuple[Array, float]]:
    """Shifted times, each with its cost. `peaks` are in order of size."""
    old_s = np.array([slot.time_s for slot in slots])
    yield old_s, 0.0
    kinds = _kinds(method, old_s)
    every = [(place, peak.retention_time_s) for place in range(len(slots)) for peak in peaks[:_MOST_ANCHORS]]
    large_s = [peak.retention_time_s for peak in peaks if peak.area >= _LARGE_SHARE * peaks[0].area]
    sure = [(place, time_s) for place, slot in enumerate(slots) if slot.is_large for time_s in large_s]
    for kind, (place, time_s) in product(kinds, sure + every):
        yield old_s + kind * (time_s - old_s[place]) / kind[place], 0.0
    # With two numbers, one pair must be sure, or the search would take too long: the main component or the solvent.
    if not sure:  # then the largest peak is some component, and a long list of them is thinned out
        step = 1 + len(slots) // _MOST_ANCHOR_SLOTS
        sure = [(place, peak.retention_time_s) for place in range(0, len(slots), step) for peak in peaks[:1]]
    for kind, (first, first_s), (second, second_s) in product([kinds[0], *kinds[2:3]], sure, every):
        apart_s = old_s[second] - old_s[first]
        if apart_s and kind[second] != kind[first] and _STRETCHES[0] <= (second_s - first_s) / apart_s <= _STRETCHES[1]:
            size = (second_s - first_s - apart_s) / (kind[second] - kind[first])
            yield old_s + (first_s - old_s[first]) + size * (kind - kind[first]), _SECOND_NUMBER_COST


def _refitted(method: Method, shift: TimeShift) -> Iterator[tuple[Array, float]]:
    """Each kind of shift, fitted to the peaks that this one has found; but not to a large one, whose apex wanders."""
    slots = slots_of(method)
    old_s = np.array([slot.time_s for slot in slots])
    found_s = {place: time_s for place, time_s in shift.matches if not slots[place].is_large}
    places = list(found_s)
    for design in _designs(method, old_s, len(places)) if places else ():
        sizes = np.linalg.lstsq(design[places], np.array([*found_s.values()]) - old_s[places], rcond=None)[0]
        yield old_s + design @ sizes, _SECOND_NUMBER_COST * (len(sizes) - 1)


def _designs(method: Method, times_s: Array, points: int) -> list[Array]:
    """For least squares: each kind alone and, where there are enough points, with an offset.

    The straight line comes first, so that it wins a tie.
    """
    stretch, offset, *others = _kinds(method, times_s)
    with_offset = [np.column_stack([kind, offset]) for kind in (stretch, *others)] * (points > 1)
    return [*with_offset, *(kind[:, None] for kind in (stretch, offset, *others))]


def _through_anchors(
    method: Method, old_s: Array, anchors_s: Sequence[tuple[float, float]]
) -> Iterator[tuple[Array, float]]:
    """Each kind of shift, bent so as to meet every anchor."""
    from_s, to_s = np.array(anchors_s).T
    everywhere = np.concatenate([from_s, old_s])
    count = len(from_s)
    for design in _designs(method, everywhere, count):
        moved_s = everywhere + design @ np.linalg.lstsq(design[:count], to_s - from_s, rcond=None)[0]
        misfit_s = to_s - moved_s[:count]
        new_s = moved_s[count:] + np.interp(old_s, from_s, misfit_s)
        # Far outside the anchors, a line can pass through zero; nothing elutes before the injection.
        yield np.maximum(new_s, 0.01 * old_s), 0.0


class _Judge:
    def __init__(self, method: Method, slots: Sequence[MethodTime], peaks: Sequence[Peak]) -> None:
        self.plan = method.identification
        self.old_s = np.array([slot.time_s for slot in slots])
        self.peaks_s = np.array([peak.retention_time_s for peak in peaks])
        is_large = np.array([[slot.is_large] for slot in slots])
        is_small = np.array([peak.area < _LARGE_SHARE * peaks[0].area for peak in peaks], dtype=bool)
        self.worth = np.where(
            is_large, _SURE_WORTH * ~is_small, [[_SURE_WORTH if slot.is_marker else 1.0] for slot in slots]
        )
        self.blur_s = is_large * np.array([peak.width_half_s or 0.0 for peak in peaks])  # overload moves an apex

    def shift(self, new_s: Array, cost: float) -> TimeShift:
        moved_s = np.abs(new_s - self.old_s)
        cost += _SHIFT_COST * min(float(np.median(moved_s / self.old_s)) / _LARGE_SHIFT, 1.0)
        if not len(self.peaks_s):
            return TimeShift(new_s, -cost, ())
        window_s = self.plan.window_s + new_s * self.plan.window_pct / 100
        sigma_s = (window_s / 2 + _SHAPE_ERROR * moved_s)[:, None] + self.blur_s
        misfit = 0.5 * ((new_s[:, None] - self.peaks_s) / sigma_s) ** 2
        fits = self.worth * np.exp(-misfit) + _EXACT_WORTH * np.exp(-misfit / _EXACT_SHARE**2) * (self.worth > 0)
        best_peak, best_slot = fits.argmax(axis=1), fits.argmax(axis=0)
        slots = np.flatnonzero(best_slot[best_peak] == np.arange(len(new_s)))  # each is the other's best
        found = fits[slots, best_peak[slots]]
        matches = tuple((int(slot), float(self.peaks_s[best_peak[slot]])) for slot in slots[found > _AS_GOOD])
        return TimeShift(new_s, float(found.sum()) - cost, matches)
