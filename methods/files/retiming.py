"""New retention times for a method, from a run of a standard."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from integration import Peak
from methods.base import MethodError
from methods.definition.channels import channel_methods
from methods.definition.model import Method, suggestion
from methods.definition.schema import Component
from methods.files.editing import MethodText
from methods.files.loading import parse_method
from methods.files.named_times import NamedTime, peak_at
from methods.files.shifts import TimeShift, distinct, likely_shifts, slots_of
from methods.identification.naming import Injection, identify, is_clear, method_times
from methods.names import plain_name
from methods.samples import Measurement

ANY_DRIFT_PCT = 50.0
_NAME_TWO = "Name two peaks that are far apart"
_IN_DOUBT, _MAYBE_A_PEAK = "in doubt", "estimated; it may be the peak"
_REMAINING_DRIFT_PCT = 3.0  # once the shift is taken out
_MOST_RIVALS = 8
_NEAR_WINDOWS = 4.0  # an unnamed peak this near a component that was not found is pointed out
_ISOMER_GAP = 1.5  # times the group's widest gap: a peak this near its end is one more isomer
_ISOMER_SHARE = 0.02  # of the group's largest peak

Named = Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class MeasuredTime:
    name: str
    old_s: tuple[float, ...]
    new_s: tuple[float, ...]
    origin: str


@dataclass(frozen=True)
class Retimed:
    text: str
    times: list[MeasuredTime]
    notes: list[str]


def retime(
    text: str,
    measurement: Measurement,
    options: Mapping[str, str] | None = None,
    *,
    named: Sequence[NamedTime] = (),
    known: Collection[str] = (),
    drift_pct: float = ANY_DRIFT_PCT,
    only_channel: str | None = None,
) -> Retimed:
    """The method file with the times of this run. With `only_channel`, `measurement` is that channel's alone."""
    method = parse_method(text, "the method", options)
    for name in (*known, *(each.name for each in named)):
        _entry(method, name)
    channels = [own for own in channel_methods(method) if only_channel in (None, *(c.name for c in own.channels))]
    edited, times, notes = MethodText(text, method.chosen), [], []
    for own, measured in zip(channels, (measurement, *measurement.other_channels), strict=True):
        own_names = {entry.name for entry in _entries(own)}
        try:
            found = measured_times(
                own,
                measured,
                named=[each for each in named if _entry(method, each.name).name in own_names],
                known=[name for name in known if _entry(method, name).name in own_names],
                drift_pct=drift_pct,
            )
        except MethodError as error:
            raise MethodError(f"{own.channels[0].name}: {error}" if len(channels) > 1 else str(error)) from None
        for each in found:
            edited.set_time(each.name, each.new_s)
        times += found
        notes += ["The timed integration events keep their times: see that they still fit."] * bool(
            own.integration.events
        )
        notes += ["The alkanes keep their times: update them from a run of alkanes."] * bool(own.alkanes)
    if unsure := [each.name for each in times if each.origin.startswith((_IN_DOUBT, _MAYBE_A_PEAK))]:
        notes.append(f"Look at the chromatogram, and name the peak yourself where it is there: {'; '.join(unsure)}.")
    if elsewhere := {_entry(method, each.name).name for each in named} - {each.name for each in times}:
        raise MethodError(f"{', '.join(sorted(elsewhere))}: not on the channel {only_channel}")
    parse_method(edited.text, "the method with its new times", options)
    return Retimed(edited.text, times, list(dict.fromkeys(notes)))


def measured_times(
    method: Method,
    measurement: Measurement,
    *,
    named: Sequence[NamedTime] = (),
    known: Collection[str] = (),
    drift_pct: float = ANY_DRIFT_PCT,
) -> list[MeasuredTime]:
    """Every time of one channel's method as this run shows it. `known` are components that the run is known to hold."""
    old = method_times(method)
    given = _given_times(method, measurement.integration.peaks, named)
    times = {name: MeasuredTime(name, old.get(name, ()), new_s, "named") for name, new_s in given.items()}
    if old.keys() - given.keys():
        anchors_s = _anchors(old, given)
        shifts = likely_shifts(method, measurement.integration.peaks, anchors_s, drift_pct / 100)
        holds = [_entry(method, name).name for name in known]
        injection, *rivals = (
            identify(_shifted(method, shift), measurement, known=[*holds, *given])
            for shift in distinct(shifts)[: 1 + _MOST_RIVALS]
        )
        doubts = _conflicts(injection, rivals, given)
        if doubts and not given:
            plain = identify(method, measurement, known=holds)
            if len(plain.slot_times_s) >= len(injection.slot_times_s) and _has_not_moved(method, plain):
                injection, doubts = plain, {}
        if len(anchors_s) < 2:
            holds += [entry.name for entry in method.internal_standards]
            _require_certainty(method, injection, doubts)
        _require_peaks(injection, [name for name in holds if name not in given], given)
        injection = replace(injection, doubts=injection.doubts | doubts)
        times = {name: _time_of(method, name, injection, given, shifts) for name in old} | times
    return sorted(times.values(), key=lambda each: each.new_s)


def with_retention_times(
    text: str, times: Mapping[str, float | Sequence[float]], options: Mapping[str, str] | None = None
) -> str:
    """The method file with these times, given in seconds by component. Comments and layout are kept."""
    edited = MethodText(text, options)
    for name, time_s in times.items():
        edited.set_time(name, time_s)
    parse_method(edited.text, "the method with its new times", options)
    return edited.text


def _entries(method: Method) -> tuple[Component, ...]:
    return (*method.components, *method.excluded_peaks, method.unknown)


def _entry(method: Method, name: str) -> Component:
    """A component or an excluded peak, by any of its names."""
    by_name = {other: entry for entry in _entries(method) for other in (entry.name, *entry.aliases)}
    found = next((entry for other, entry in by_name.items() if plain_name(other) == plain_name(name)), None)
    if found is None:
        raise MethodError(f"{method.id} has no component {name!r}.{suggestion(name, by_name)}")
    return found


def _given_times(method: Method, peaks: Sequence[Peak], named: Sequence[NamedTime]) -> Named:
    """The apexes of the named peaks. A name that is given to several makes them a group."""
    owners: dict[float, str] = {}
    for each in named:
        name, apex_s = _entry(method, each.name).name, peak_at(peaks, each).retention_time_s
        if owners.setdefault(apex_s, name) != name:
            raise MethodError(f"{owners[apex_s]} and {name} are both given the peak at {apex_s / 60:.3f} min")
    return {name: tuple(sorted(t for t in owners if owners[t] == name)) for name in dict.fromkeys(owners.values())}


def _anchors(old: Named, given: Named) -> list[tuple[float, float]]:
    """Old and new times that rise together. A peak that has passed another says nothing about its neighbours."""
    pairs = set()
    for name in given.keys() & old.keys():
        pairs |= {(old[name][0], given[name][0]), (old[name][-1], given[name][-1])} if len(given[name]) > 1 else set()
        pairs |= {(float(np.median(old[name])), given[name][0])} if len(given[name]) == 1 else set()
    rising: list[tuple[float, float]] = []
    for old_s, new_s in sorted(pairs):
        if not rising or (old_s > rising[-1][0] and new_s > rising[-1][1]):
            rising.append((old_s, new_s))
    return rising


def _shifted(method: Method, shift: TimeShift) -> Method:
    """With wider windows, since one column does not repeat another's times exactly."""
    times_s: dict[str, list[float]] = {}
    for slot, time_s in zip(slots_of(method), shift.times_s.tolist(), strict=True):
        times_s.setdefault(slot.name, []).append(time_s)

    def moved(entry: Component) -> Component:
        return entry.model_copy(update={"retention_times_s": tuple(sorted(times_s.get(entry.name, ())))})

    wider = {"drift_pct": _REMAINING_DRIFT_PCT, "window_pct": min(2 * method.identification.window_pct, 10)}
    return method.changed(
        components=tuple(map(moved, method.components)),
        excluded_peaks=tuple(map(moved, method.excluded_peaks)),
        unknown=moved(method.unknown),
        identification=method.identification.model_copy(update=wider),
    )


def _require_peaks(injection: Injection, holds: Sequence[str], given: Named) -> None:
    if absent := [name for name in holds if name not in injection.peaks]:
        raise MethodError(f"no peak fits {', '.join(absent)}. {_NAME_TWO}")
    if not injection.slot_times_s and not given:
        raise MethodError(f"no peak fits a time of the method. {_NAME_TWO}")


def _has_not_moved(method: Method, injection: Injection) -> bool:
    """Every named peak is inside its window as the method has it, so no shift need be assumed."""
    old, plan = method_times(method), method.identification
    return all(
        abs(time_s - old[name][number]) <= plan.window_s + time_s * plan.window_pct / 100
        for (name, number), time_s in injection.slot_times_s.items()
    )


def _conflicts(best: Injection, rivals: Sequence[Injection], given: Named) -> dict[str, str]:
    """The components that a rival, with as many peaks named, sees otherwise."""
    doubts = {}
    for rival in rivals:
        if len(rival.slot_times_s) < len(best.slot_times_s):
            continue
        names = {time_s: name for (name, _), time_s in rival.slot_times_s.items()}
        for (name, number), time_s in best.slot_times_s.items():
            other_s = rival.slot_times_s.get((name, number), time_s)
            if names.get(time_s, name) != name:
                doubts[name] = f"the peak at {time_s / 60:.2f} min fits {name} and {names[time_s]} equally well"
            elif other_s != time_s and len(best.expected_s[name]) == 1:
                doubts[name] = f"the peaks at {time_s / 60:.2f} and {other_s / 60:.2f} min fit {name} equally well"
    return {name: cause for name, cause in doubts.items() if name not in given}


def _require_certainty(method: Method, injection: Injection, doubts: Mapping[str, str]) -> None:
    """Raises MethodError unless the run itself proves which peak is which, and how the others have moved."""
    if doubts:
        raise MethodError(f"{next(iter(doubts.values()))}. {_NAME_TWO}")
    old, plan = method_times(method), method.identification
    if len(injection.slot_times_s) == 1 and len(old) > 1:
        [((name, number), time_s)] = injection.slot_times_s.items()
        if abs(time_s / old[name][number] - 1) > plan.drift_pct / 100:
            raise MethodError(f"one peak alone cannot show how the times have moved. {_NAME_TWO}")


def _time_of(
    method: Method, name: str, injection: Injection, given: Named, shifts: Sequence[TimeShift]
) -> MeasuredTime:
    old_s, taken_s = method_times(method)[name], {time_s for own in given.values() for time_s in own}
    seen_s = [time_s for (own, _), time_s in injection.slot_times_s.items() if own == name]
    found = MeasuredTime(name, old_s, injection.expected_s[name], "found")
    if seen_s and taken_s.isdisjoint(seen_s):
        if len(old_s) > 1 and name != method.unknown.name:
            isomers_s = tuple(t for t in _isomers(method, name, injection) if t not in taken_s)
            if len(isomers_s) > len(old_s):
                return replace(found, new_s=isomers_s, origin=f"found: {len(isomers_s)} peaks, which are summed")
        elif name in injection.doubts:
            return replace(found, origin=f"{_IN_DOUBT}: {injection.doubts[name]}")
        return found
    own = [place for place, slot in enumerate(slots_of(method)) if slot.name == name]
    new_s = tuple(shifts[0].times_s[own].tolist()) if seen_s else found.new_s
    spread_s = max(float(np.abs(shift.times_s - shifts[0].times_s)[own].max()) for shift in shifts)
    plan = method.identification
    window_s = plan.window_s + new_s[0] * plan.window_pct / 100
    unnamed_s = [peak.retention_time_s for peak in injection.peaks.get(method.unknown.name, ()) if is_clear(peak)]
    near_s = min(unnamed_s, key=lambda time_s: abs(time_s - new_s[0]), default=np.inf)
    origin = "moved with its neighbours"
    if abs(near_s - new_s[0]) <= _NEAR_WINDOWS * window_s:
        origin = f"{_MAYBE_A_PEAK} at {near_s / 60:.3f} min"
    elif spread_s > window_s:
        origin = f"estimated; it may be {spread_s / 60:.2f} min off"
    return replace(found, new_s=new_s, origin=origin)


def _isomers(method: Method, name: str, injection: Injection) -> list[float]:
    """The group's peaks, and the unnamed ones that continue their row: a column may separate more than are listed."""
    least = _ISOMER_SHARE * max(peak.area for peak in injection.peaks[name])
    own_s, unnamed_s = (
        sorted(p.retention_time_s for p in injection.peaks.get(key, ()) if is_clear(p) and p.area >= least)
        for key in (name, method.unknown.name)
    )
    reach_s = _ISOMER_GAP * max(later - earlier for earlier, later in pairwise(injection.expected_s[name]))
    others_s = [time_s for other, times_s in injection.expected_s.items() if other != name for time_s in times_s]
    for time_s in sorted(unnamed_s, key=lambda time_s: min((abs(time_s - one) for one in own_s), default=0.0)):
        gap_s = min((abs(time_s - one) for one in own_s), default=np.inf)
        if gap_s <= reach_s and all(abs(time_s - other_s) > gap_s for other_s in others_s):
            own_s.append(time_s)
    return sorted(own_s)
