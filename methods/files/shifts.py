"""How all of a method's retention times have moved in a run, where that is too far for its windows.

Each kind of shift has one number, so one pair of a time and a peak fixes it. Every such pair is tried, and the shift
that then puts most of the other times on peaks is taken. A stretch with an offset has two numbers and fits any two
peaks, so it must explain one more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from integration import Peak
from methods.definition.model import Method
from methods.identification.drift import shares_at

Array = NDArray[np.float64]

_MOST_PEAKS = 60  # the largest; among more, any shift finds a peak for every time
_MOST_FOR_TWO_NUMBERS = 8
_LEAST_SIGNAL_TO_NOISE = 10.0
_LARGE_SHARE = 0.1  # of the largest area: a smaller peak is not the main component or the solvent
_SHAPE_ERROR = 0.03  # of a shift: the kinds are only approximate
_USUAL_SHIFT = 0.15  # a shift of this share, or more, costs `_SHIFT_COST` peaks
_SHIFT_COST = 0.6
_SECOND_NUMBER_COST = 1.3
_STRETCHES = (0.5, 2.0)
_AS_GOOD = 0.5  # peaks


class Slot(NamedTuple):
    """One retention time of the method."""

    time_s: float
    name: str
    is_large: bool


@dataclass(frozen=True)
class Shift:
    times_s: Array  # where each slot is expected
    score: float  # about the number of times that fall on a peak
    names: dict[float, str]  # by the peak's time


def slots_of(method: Method) -> list[Slot]:
    named = (*method.components, *method.excluded_peaks, method.unknown)
    return sorted(
        Slot(time_s, entry.name, entry.reference or entry.role == "main")
        for entry in named
        for time_s in entry.retention_times_s
    )


def likely_shifts(
    method: Method, peaks: Sequence[Peak], anchors_s: Sequence[tuple[float, float]], most: float
) -> list[Shift]:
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
    shifts = [
        judge.shift(new_s, cost)
        for new_s, cost in tried
        if new_s.min() > 0 and (anchors_s or np.median(np.abs(new_s / old_s - 1)) <= most)
    ]
    shifts.sort(key=lambda shift: -shift.score)
    return [shift for shift in shifts if shift.score >= shifts[0].score - _AS_GOOD]


def _kinds(method: Method, times_s: Array) -> list[Array]:
    """How far each time moves, for one unit of a stretch, an offset, a change of flow and a change of retention."""
    kinds = [times_s, np.ones_like(times_s)]
    if method.conditions:
        kinds += list(times_s * np.array([shares_at(method.conditions, float(time_s)) for time_s in times_s]).T)
    return kinds


def _through_pairs(method: Method, slots: Sequence[Slot], peaks: Sequence[Peak]) -> Iterator[tuple[Array, float]]:
    """Shifted times, each with its cost. `peaks` are in order of size."""
    old_s = np.array([slot.time_s for slot in slots])
    yield old_s, 0.0
    large = [place for place, slot in enumerate(slots) if slot.is_large]
    if large and peaks:  # one of them is sure to be there, which saves most of the search
        pairs = [
            (place, p.retention_time_s) for place in large for p in peaks if p.area >= _LARGE_SHARE * peaks[0].area
        ]
    else:
        pairs = [
            (place, peak.retention_time_s) for place in range(len(slots)) for peak in peaks[:_MOST_FOR_TWO_NUMBERS]
        ]
    for kind in _kinds(method, old_s):
        for place, time_s in pairs:
            yield old_s + kind * (time_s - old_s[place]) / kind[place], 0.0
    # An overloaded peak's apex is a poor anchor, so the other peaks are tried in pairs too.
    times_s = sorted(peak.retention_time_s for peak in peaks[:_MOST_FOR_TWO_NUMBERS])
    places = np.unique(np.linspace(0, len(slots) - 1, min(len(slots), 4 * _MOST_FOR_TWO_NUMBERS)).round().astype(int))
    for first_s, last_s in zip(times_s, times_s[::-1], strict=True):
        for first, last in combinations(places, 2) if first_s < last_s else ():
            stretch = (last_s - first_s) / (old_s[last] - old_s[first] or np.inf)
            if _STRETCHES[0] <= stretch <= _STRETCHES[1]:
                yield first_s + stretch * (old_s - old_s[first]), _SECOND_NUMBER_COST


def _through_anchors(
    method: Method, old_s: Array, anchors_s: Sequence[tuple[float, float]]
) -> Iterator[tuple[Array, float]]:
    """Each kind of shift, bent so as to meet every anchor."""
    from_s, to_s = np.array(anchors_s).T
    everywhere = np.concatenate([from_s, old_s])
    count = len(from_s)
    designs = [kind[:, None] for kind in _kinds(method, everywhere)]
    if count > 1:
        designs += [np.column_stack([kind, np.ones_like(kind)]) for kind in _kinds(method, everywhere)[2:]]
        designs.insert(0, np.column_stack([everywhere, np.ones_like(everywhere)]))  # first, so that it wins a tie
    for design in designs:
        moved_s = everywhere + design @ np.linalg.lstsq(design[:count], to_s - from_s, rcond=None)[0]
        misfit_s = to_s - moved_s[:count]
        new_s = moved_s[count:] + np.interp(old_s, from_s, misfit_s)
        # Far outside the anchors, a line can pass through zero; nothing elutes before the injection.
        yield np.maximum(new_s, 0.01 * old_s), 0.0


class _Judge:
    def __init__(self, method: Method, slots: Sequence[Slot], peaks: Sequence[Peak]) -> None:
        self.plan, self.slots = method.identification, slots
        self.old_s = np.array([slot.time_s for slot in slots])
        self.peaks_s = np.array([peak.retention_time_s for peak in peaks])
        is_large = np.array([[slot.is_large] for slot in slots])
        is_small = np.array([peak.area < _LARGE_SHARE * peaks[0].area for peak in peaks], dtype=bool)
        self.worth = np.where(is_large, 2.0 * ~is_small, 1.0)
        self.blur_s = is_large * np.array([peak.width_half_s or 0.0 for peak in peaks])  # overload moves an apex

    def shift(self, new_s: Array, cost: float) -> Shift:
        moved_s = np.abs(new_s - self.old_s)
        cost += _SHIFT_COST * min(float(np.median(moved_s / self.old_s)) / _USUAL_SHIFT, 1.0)
        if not len(self.peaks_s):
            return Shift(new_s, -cost, {})
        window_s = self.plan.window_s + new_s * self.plan.window_pct / 100
        sigma_s = (window_s / 2 + _SHAPE_ERROR * moved_s)[:, None] + self.blur_s
        fits = self.worth * np.exp(-0.5 * ((new_s[:, None] - self.peaks_s) / sigma_s) ** 2)
        best_peak, best_slot = fits.argmax(axis=1), fits.argmax(axis=0)
        slots = np.flatnonzero(best_slot[best_peak] == np.arange(len(new_s)))  # each is the other's best
        found = fits[slots, best_peak[slots]]
        names = {float(self.peaks_s[best_peak[slot]]): self.slots[slot].name for slot in slots[found > _AS_GOOD]}
        return Shift(new_s, float(found.sum()) - cost, names)
