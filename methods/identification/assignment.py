"""One assignment of all peaks to all expected times (the slots), which keeps their order.

A match is a slot and a peak; its drift is ln(observed / expected). True drift changes slowly along a run, so a chain of
matches earns a reward for each and pays half the squared change of drift between neighbours, over its variance. The
best chain is found by dynamic programming from both ends, which also gives the best chain through every other match:
where that is about as good, the name is in doubt. This is done for each shape of drift: the same throughout,
that of a change of flow, one in between, and that of a change of retention.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import log, log10
from statistics import median
from typing import NamedTuple

import numpy as np

from integration.signal.sampling import Array
from methods.identification.drift import Shares

_REWARD = 10.0  # a match at the edge of its window about breaks even
_MAX_ENTRY = 12.5  # a large drift is believed of two peaks that agree, or of an internal standard, but not of one
_REFERENCE_REWARD = 1e4
_REFERENCE_SHARE = 0.1  # of the run's largest area: a smaller peak is no reference
# The reward rises with a peak's height against the run's median, so that a blip does not take a name.
_PER_DECADE, _PER_DECADE_IF_KNOWN, _MOST_DECADES = 0.7, 2.0, 3.0
_SIGMAS_PER_WINDOW = 4.0
_WANDER, _WANDER_PER_DRIFT = 0.002, 0.2  # of drift, about its shape
_REACH_PER_DRIFT = 0.7
_RETENTION_PENALTY, _HALFWAY_PENALTY = 1.5, 0.5  # of the rarer shapes
_OVERLOAD_RATIO = 30.0
_FAR = 4.0  # the cost of a link between two peaks whose drifts are a window apart
_DOUBT = 1.0  # a rival within this log-likelihood is about as good
_DOUBT_PER_DRIFT, _MAX_DOUBT = 60.0, 2.0  # the shapes are rough, which tells more the larger the drift
_LINKS_FOR_SCATTER, _LEAST_SCATTER = 4, 0.1  # as a share of the variance that the windows allow for
_EXACT_SCATTER = 0.02  # a shape that fits better than this is not rough
_MAX_CANDIDATES = 12  # for each slot


class ExpectedPeak(NamedTuple):
    time_s: float
    name: str
    reference: bool = False
    bonus: float = 0.0  # for what is known to be in the vial
    shares: Shares = Shares()
    overloaded: bool = False


class ObservedPeak(NamedTuple):
    time_s: float
    area: float
    height: float
    width_s: float
    overload_s: float  # how much later than at a small amount its apex may be

    def drift_if_large(self, due_s: float) -> float:
        """Without what overload can explain of it."""
        return log((self.time_s - self._overloaded_by_s(due_s)) / due_s)

    def blur_if_large(self, due_s: float) -> float:
        """How unsure that drift is, as a fraction of the time."""
        return max(self.width_s, self._overloaded_by_s(due_s)) / self.time_s

    def _overloaded_by_s(self, due_s: float) -> float:
        return min(max(self.time_s - due_s, 0.0), self.overload_s)


class Windows(NamedTuple):
    absolute_s: float
    relative: float
    drift: float
    usual_drift: float

    def at(self, time_s: float) -> float:
        """The half width, as a fraction of the time."""
        return self.relative + self.absolute_s / time_s


@dataclass(frozen=True)
class Assignment:
    peak_of_slot: dict[int, int]
    rivals: dict[int, int | None]  # slot in doubt -> the other slot that its peak may be, if there is one


class _Match(NamedTuple):
    slot: int
    peak: int
    drift: float
    reward: float
    window: float
    area: float


class _Chain(NamedTuple):
    links: list[int]  # matches, in order
    cost: Array
    through: Array  # the score of the best chain through each match


@lru_cache(maxsize=4096)
def assign(slots: tuple[ExpectedPeak, ...], peaks: tuple[ObservedPeak, ...], windows: Windows) -> Assignment:
    """Slots and peaks are in order of time; times, areas and heights are positive."""
    matches = _candidates(slots, peaks, windows) if peaks else []
    if not matches:
        return Assignment({}, {})
    flow, retention = np.array([slots[match.slot].shares for match in matches]).T
    shapes = [(np.ones_like(flow), 0.0), (retention, _RETENTION_PENALTY)]
    shapes += [(flow, 0.0), ((1 + flow) / 2, _HALFWAY_PENALTY)] if flow.min() < 1 else []
    chains = [_best_chain(slots, matches, windows, share, prior_penalty) for share, prior_penalty in shapes]
    best = max(chains, key=lambda chain: chain.through.max())
    if not best.links:
        return Assignment({}, {})
    shortfall = best.through.max() - np.max([chain.through for chain in chains], axis=0)
    rivals = _doubts(slots, matches, best.links, best.cost, shortfall)
    return Assignment({matches[index].slot: matches[index].peak for index in best.links}, rivals)


def _best_chain(
    slots: tuple[ExpectedPeak, ...],
    matches: list[_Match],
    windows: Windows,
    share: Array,
    prior_penalty: float,
) -> _Chain:
    cost, entry = _costs(slots, matches, windows, share)
    reward = np.array([match.reward for match in matches])
    forward, backward, previous = reward - entry, np.zeros(len(matches)), [-1] * len(matches)
    for index in range(1, len(matches)):
        through = forward[:index] - cost[:index, index]
        best = int(through.argmax())
        if through[best] > -entry[index]:
            forward[index], previous[index] = through[best] + reward[index], best
    for index in range(len(matches) - 2, -1, -1):
        backward[index] = max(0.0, (backward + reward - cost[index])[index + 1 :].max())
    links = [int(forward.argmax())] if forward.max() > 0 else []
    while links and previous[links[0]] >= 0:
        links.insert(0, previous[links[0]])
    return _Chain(links, cost, forward + backward - prior_penalty)


def _references(slots: tuple[ExpectedPeak, ...], peaks: tuple[ObservedPeak, ...], windows: Windows) -> dict[int, int]:
    found: dict[int, int] = {}
    least = _REFERENCE_SHARE * max(peak.area for peak in peaks)
    for index, slot in enumerate(slots):
        if slot.reference:
            reach_s = slot.time_s * (windows.drift + windows.at(slot.time_s))
            near = [
                (peak.area, number)
                for number, peak in enumerate(peaks)
                if abs(peak.time_s - slot.time_s) <= reach_s + max(peak.width_s, peak.overload_s)
                and peak.area >= least
                and number > max(found.values(), default=-1)
            ]
            if near:
                found[index] = max(near)[1]
    return found


def _candidates(slots: tuple[ExpectedPeak, ...], peaks: tuple[ObservedPeak, ...], windows: Windows) -> list[_Match]:
    references = _references(slots, peaks, windows)
    anchors_s = [slots[slot].time_s for slot in references]
    drifts = [peaks[peak].drift_if_large(slots[slot].time_s) for slot, peak in references.items()]
    blur = max((peaks[peak].blur_if_large(slots[slot].time_s) for slot, peak in references.items()), default=0.0)
    times_s, usual_height = [peak.time_s for peak in peaks], median(peak.height for peak in peaks)
    matches = []
    for index, slot in enumerate(slots):
        window = windows.at(slot.time_s)
        if index in references:
            drift = drifts[anchors_s.index(slot.time_s)]
            number = references[index]
            matches.append(_Match(index, number, drift, _REFERENCE_REWARD, window + blur, peaks[number].area))
            continue
        centre, reach = 0.0, window + windows.drift
        if references:
            centre = float(np.interp(slot.time_s, anchors_s, drifts))
            distance = min(abs(log(slot.time_s / anchor_s)) for anchor_s in anchors_s)
            bend = np.abs(np.array(slot.shares) / [slots[anchor].shares for anchor in references] - 1).max()
            reach = window + blur + abs(centre) * max(_REACH_PER_DRIFT * distance, min(float(bend), 1.0))
        expected_s = slot.time_s * float(np.exp(centre))
        near = range(bisect_left(times_s, expected_s * (1 - reach)), bisect_right(times_s, expected_s * (1 + reach)))
        for number in sorted(sorted(near, key=lambda number: -peaks[number].area)[:_MAX_CANDIDATES]):
            if number not in references.values():
                size = max(-_MOST_DECADES, min(_MOST_DECADES, log10(peaks[number].height / usual_height)))
                reward = _REWARD + slot.bonus + size * (_PER_DECADE_IF_KNOWN if slot.bonus else _PER_DECADE)
                drift = (
                    peaks[number].drift_if_large(slot.time_s) if slot.overloaded else log(times_s[number] / slot.time_s)
                )
                own_blur = slot.overloaded * peaks[number].blur_if_large(slot.time_s)
                matches.append(_Match(index, number, drift, reward, window + own_blur, peaks[number].area))
    return matches


def _costs(
    slots: tuple[ExpectedPeak, ...], matches: list[_Match], windows: Windows, share: Array
) -> tuple[Array, Array]:
    """Of going from each match to each later one, and of starting at each."""
    slot, peak, drift, _, window, _ = (np.array(column) for column in zip(*matches, strict=True))
    log_time = np.log([slots[match.slot].time_s for match in matches])
    distance = np.abs(log_time[None, :] - log_time[:, None])
    common = (drift[:, None] + drift[None, :]) / 2
    shaped = 2 * common * (share[None, :] - share[:, None]) / (share[:, None] + share[None, :])
    wander = _WANDER**2 * distance + (_WANDER_PER_DRIFT * common * distance) ** 2
    jitter = (window / _SIGMAS_PER_WINDOW) ** 2
    change = np.abs(drift[None, :] - drift[:, None] - shaped)
    cost = 0.5 * change**2 / (jitter[:, None] + jitter[None, :] + wander)
    in_order = (slot[:, None] < slot[None, :]) & (peak[:, None] < peak[None, :])
    in_reach = change <= window[:, None] + window[None, :] + 2 * np.sqrt(wander)
    is_reference = np.array([match.reward == _REFERENCE_REWARD for match in matches])
    allowed = in_order & (in_reach | is_reference[:, None] | is_reference[None, :])
    entry = 0.5 * drift**2 / (windows.usual_drift**2 + jitter)
    return np.where(allowed, cost, np.inf), np.minimum(entry, 0.0 if is_reference.any() else _MAX_ENTRY)


def _neighbours(matches: list[_Match], chain: list[int], place: int) -> Iterator[int]:
    """The links on both sides; and, as overload may have moved a far larger peak, the links beyond one."""
    for side in (chain[:place][::-1], chain[place + 1 :]):
        for other in side:
            yield other
            if matches[other].area < _OVERLOAD_RATIO * matches[chain[place]].area:
                break


def _doubts(
    slots: tuple[ExpectedPeak, ...],
    matches: list[_Match],
    chain: list[int],
    cost: Array,
    shortfall: Array,
) -> dict[int, int | None]:
    links = [float(cost[a, b]) for a, b in pairwise(chain)]
    # Where many peaks sit much closer to their times than the windows allow, a small difference counts for more.
    scatter = min(1.0, 2 * sum(links) / len(links)) if len(links) >= _LINKS_FOR_SCATTER else 1.0
    roughness = _DOUBT_PER_DRIFT * max(abs(matches[index].drift) for index in chain)
    roughness *= min(1.0, scatter / _EXACT_SCATTER)
    margin = max(_DOUBT * max(scatter, _LEAST_SCATTER), min(roughness, _MAX_DOUBT))
    rivals: dict[int, int | None] = {}
    for place, index in enumerate(chain):
        own = matches[index]
        near = [
            abs(own.drift - matches[other].drift) <= max(own.window, matches[other].window)
            or min(cost[index, other], cost[other, index]) <= _FAR
            for other in _neighbours(matches, chain, place)
        ]
        if not any(near or [abs(own.drift) <= own.window]) and own.reward != _REFERENCE_REWARD:
            rivals[own.slot] = None
        for other in np.flatnonzero(shortfall < margin):
            rival = matches[other]
            if rival.peak == own.peak and slots[rival.slot].name != slots[own.slot].name:
                rivals[own.slot] = rival.slot
            elif rival.slot == own.slot and rival.peak != own.peak:
                rivals.setdefault(own.slot, None)
    return rivals
