"""The guard on what is said to be absent."""

from collections.abc import Collection, Iterator, Sequence
from math import inf

from integration import Peak
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.guards.names import drift_of_solvent
from methods.identification.injection import Injection, is_clear, width_s
from methods.identification.rivals import CLOSE_SHARE

_STRAY_WINDOWS = 2.5  # a polar compound on an ageing column moves about this far against its neighbours
_LONE_STRAY_WINDOWS = 4.0
_ALIKE_WIDTH = 1.5  # a factor: noise leaves the width of a faint peak this unsure
_SOLVENT_ALONE = 2.0  # times the drift: a solvent is hardly retained, so it shows little of a change of oven or column


@guard(
    "nothing unexplained where an absent component is due",
    "Look at the chromatogram, and name the peak by hand, or mark it as having no name.",
)
def not_detected(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """An ND beside an unexplained peak or a negative one is not a plain ND."""
    method, row = evidence.method, evidence.row
    absent = [
        entry
        for entry in method.analytes
        if (amount := row.amounts.get(entry.name))
        and not amount.values
        and amount.absent == "not_detected"
        and "not_calibrated" not in amount.flags
        and not evidence.calibrates
    ]
    for place, injection, _ in evidence.injections if absent else ():
        candidates = [*evidence.strangers(injection), *evidence.new_dips(injection)]
        drift = _possible_drift(evidence, injection, candidates)
        # In a sample with many unknown peaks, one of them is always fairly near. A single one asks to be explained.
        windows = _LONE_STRAY_WINDOWS if len(candidates) == 1 and not method.normalises else _STRAY_WINDOWS
        moved = dict(_named_if_moved(injection, evidence.strangers(injection)))
        for entry in absent:
            alike = [*candidates, *_faint_but_alike(evidence, injection, entry.name)]
            near = [peak for peak in alike if _is_near(injection, entry.name, peak, windows, drift)]
            near += filter(is_clear, injection.rival_peaks.get(entry.name, ()))
            near += [moved[entry.name]] if entry.name in moved else []
            if peak := next((p for p in near if evidence.would_be_reported(injection, entry, p)), None):
                kind = "a negative peak" if peak.area < 0 else "a peak that may be it"
                seen = f"{place}{entry.name} is not detected, but {kind} lies at {minutes(peak.retention_time_s)}"
                yield Doubt(seen, entry.name)


def _named_if_moved(injection: Injection, strangers: Sequence[Peak]) -> Iterator[tuple[str, Peak]]:
    """Other names for the named peaks, by a drift that gives each of them a name and one stranger too."""
    windows = injection.windows
    times = [(time_s, name) for name, own in injection.times.items() for time_s in own]
    named = [peak for name, _ in injection.slot_times_s if is_clear(peak := injection.tallest(name))]
    for stretch in (stranger.retention_time_s / time_s for stranger in strangers for time_s, _ in times):
        if abs(stretch - 1) <= windows.drift + windows.relative:
            nearest = [
                min((abs(p.retention_time_s / stretch / s - 1) / windows.at(s), n) for s, n in times) for p in named
            ]
            if all(share <= CLOSE_SHARE for share, _ in nearest):
                yield from ((name, peak) for (_, name), peak in zip(nearest, named, strict=True))


def _faint_but_alike(evidence: Evidence, injection: Injection, name: str) -> Iterator[Peak]:
    """Near the noise, only a peak of the width that the component has in the standards may be it."""
    widths_s = [each.peaks[name].mean_width_s for each in evidence.standards if name in each.peaks]
    for peak in injection.unexplained if widths_s else ():
        is_faint = not is_clear(peak) and "near_noise" not in peak.flags
        is_alike = min(widths_s) / _ALIKE_WIDTH < peak.area / peak.height < max(widths_s) * _ALIKE_WIDTH
        if is_faint and is_alike and not evidence.is_in_standards(injection, peak):
            yield peak


def _possible_drift(evidence: Evidence, injection: Injection, strangers: Collection[Peak]) -> float:
    """How far the times may have moved. That has no bound if not one peak of the run is known."""
    if injection.slot_times_s:
        return injection.windows.drift
    if all(peak in strangers for peak in injection.unexplained if is_clear(peak)):
        return inf
    return _SOLVENT_ALONE * injection.windows.drift + abs(drift_of_solvent(evidence, injection) or 0.0)


def _is_near(injection: Injection, name: str, peak: Peak, reach_windows: float, drift: float) -> bool:
    windows, time_s = injection.windows, peak.retention_time_s
    for own_s, due_s in zip(injection.times.get(name, ()), injection.expected_s.get(name, ()), strict=True):
        window_s = windows.at(due_s) * due_s
        if peak.area < 0:
            reach_s = window_s
        elif injection.slot_times_s and len(injection.times[name]) == 1:
            reach_s = min(reach_windows * window_s, window_s + drift * due_s) + abs(due_s - own_s) / 2
        else:  # no named peak shows how far the times have moved
            reach_s = window_s + drift * due_s
        if abs(time_s - due_s) <= max(reach_s, width_s(peak)):
            return True
    return False
