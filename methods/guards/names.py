"""Guards on the names: of the main peak, and of the other peaks."""

from collections.abc import Iterator
from math import copysign, inf
from statistics import median

from integration import Peak
from methods.definition.model import UNKNOWN_TYPES
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.guards.profiling import matrix_peaks
from methods.identification.injection import Injection, is_clear, overload_s, width_s
from methods.identification.rivals import CLOSE_SHARE, RIVAL_DISTANCE, close_s

_WITNESSES = 2  # one other peak may fit by chance, as the next ester's alcohol does
_LEAST_SHARE_OF_DRIFT = 0.2  # a peak that has moved less than this with the main peak proves nothing
_TABLED_TIME = 2.0  # a method's time is this much less sure than one that standards have shown


@guard(
    "the main peak at its time",
    "Check that this is the right product. If it is, update the method's times or name the peak by hand.",
)
def retention(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """The largest peak near the main component's time gets its name, so that name needs proof if the time is off."""
    main = evidence.method.main
    for place, injection, _ in evidence.injections:
        if main is None or main.name not in injection.peaks or main.name in injection.named_by_hand:
            continue
        peak = injection.tallest(main.name)
        time_s = peak.retention_time_s
        due_s = min(injection.times[main.name], key=lambda own_s: abs(own_s - time_s))
        allowed_s = injection.windows.at(due_s) * due_s + _apex_allowance_s(peak, due_s)
        if abs(time_s - due_s) > allowed_s and not _is_drift_proved(evidence, injection, main.name, time_s / due_s - 1):
            seen = f"{place}the peak taken for {main.name} is at {minutes(time_s)}, with no proof of drift"
            yield Doubt(seen, "", time_s / 60, f"{(due_s - allowed_s) / 60:.2f} to {minutes(due_s + allowed_s)}")


def _apex_allowance_s(peak: Peak, due_s: float) -> float:
    return max(width_s(peak) / 2, overload_s(peak, is_late=peak.retention_time_s > due_s))


def _is_drift_proved(evidence: Evidence, injection: Injection, main: str, drift: float) -> bool:
    """By a known mixture just before it, or by more peaks that fit the moved times than fit the unmoved ones."""
    time_s, windows = injection.tallest(main).retention_time_s, injection.windows
    is_known = evidence.row.sample.type not in UNKNOWN_TYPES
    mixtures = (row for row in evidence.neighbour_rows if row.sample.type not in UNKNOWN_TYPES and row.amounts)
    known = (each for row in mixtures for each in row.injections)
    if not is_known and any(
        main in each.peaks and abs(each.tallest(main).retention_time_s / time_s - 1) <= windows.at(time_s)
        for each in known
    ):
        return True
    moved = sum(
        copysign(1, drift) * (seen_s / injection.times[name][number] - 1) >= _LEAST_SHARE_OF_DRIFT * abs(drift)
        for (name, number), seen_s in injection.slot_times_s.items()
        if seen_s != time_s and (name != evidence.method.unknown.name or is_known)
    )
    if is_known:
        return moved > 0
    tabled = [own_s for name, own in injection.times.items() if name != main for own_s in own]
    others = [p.retention_time_s for name, own in injection.peaks.items() if name != main for p in own if is_clear(p)]
    unmoved = sum(any(abs(s / own_s - 1) <= CLOSE_SHARE * windows.at(s) for own_s in tabled) for s in others)
    return moved >= _WITNESSES and moved > unmoved


@guard(
    "one assignment that is clearly the best",
    "Look at the chromatogram, and name the peak by hand or update the method's times.",
)
def peak_identity(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """Two assignments are about as good, and the results would differ."""
    method = evidence.method
    for place, injection, _ in evidence.injections:
        yield from (Doubt(place + cause) for cause in injection.lost_names)
        solvent_drift = drift_of_solvent(evidence, injection)
        for name, peak in evidence.named_peaks(injection):
            if "manual" in peak.flags and name not in injection.rival_names:
                continue  # an analyst has drawn this peak, and has seen its name
            cause = None if _is_only_candidate(evidence, injection, name, peak) else injection.doubts.get(name)
            if solvent_drift is not None and name not in injection.named_by_hand:
                cause = cause or _by_the_solvent(evidence, injection, name, peak, solvent_drift)
                cause = None if _has_moved_with_solvent(evidence, injection, name, solvent_drift) else cause
            if cause := cause or _off_its_time(evidence, injection, name, peak, solvent_drift):
                yield Doubt(f"{place}the name of {name} at {minutes(peak.retention_time_s)} is in doubt: {cause}", name)
        for entry in method.excluded_peaks if method.normalises else ():
            area = injection.area(entry.name)
            is_large = area and evidence.share_pct(injection, area) > evidence.total_tolerance_pct
            if is_large and entry.name in injection.rival_names:
                yield Doubt(f"{place}{entry.name} is not counted, but {injection.doubts[entry.name]}")


def _is_only_candidate(evidence: Evidence, injection: Injection, name: str, peak: Peak) -> bool:
    """It alone is right on its time; or a standard holds the component, and no other peak is of a likely size."""
    row, windows, time_s = evidence.row, injection.windows, peak.retention_time_s
    if name in injection.predicted_s and name not in injection.rival_names:
        due_s = injection.predicted_s[name]
        off_s = abs(time_s - due_s)
        distances_s = [
            abs(p.retention_time_s - due_s) for own in injection.peaks.values() for p in own if p is not peak
        ]
        is_alone = min(distances_s, default=inf) > RIVAL_DISTANCE * off_s + width_s(peak) / 2
        if is_alone and off_s <= CLOSE_SHARE * windows.at(due_s) * due_s:
            return True
    if row.sample.type != "standard" or injection.rival_names.get(name) in row.known:
        return False
    reach_s = time_s * (windows.at(time_s) + windows.drift)
    others = (other for own, peaks in injection.peaks.items() if own not in row.known for other in peaks)
    return not any(
        other is not peak
        and abs(other.retention_time_s - time_s) <= reach_s
        and other.area > peak.area / RIVAL_DISTANCE
        for other in others
    )


def _off_its_time(
    evidence: Evidence, injection: Injection, name: str, peak: Peak, solvent_drift: float | None
) -> str | None:
    """The window allows for drift. Where the other peaks show what the drift is, a stranger stands out within it."""
    if name not in injection.predicted_s or evidence.calibrates or evidence.method.component(name).reference:
        return None
    own_s, due_s, time_s = injection.times[name][0], injection.predicted_s[name], peak.retention_time_s
    others = {other: other_s for other, other_s in injection.predicted_s.items() if other != name}
    in_standards = [each.peaks[name].time_s for each in evidence.standards if name in each.peaks]
    if not others and solvent_drift is not None and evidence.row.calibration_index is not None:
        due_s = own_s * (1 + solvent_drift)
    elif not others:
        return None
    # The standards show how far its apex moves with its amount.
    usual_s = [due_s, *(due_s * each_s / own_s for each_s in in_standards)]
    off_s = time_s - min(max(time_s, min(usual_s)), max(usual_s))
    misses = [abs(injection.tallest(other).retention_time_s / other_s - 1) for other, other_s in others.items()]
    allowed_s = max(
        close_s(injection, name) * (1 if in_standards else _TABLED_TIME),
        0.0 if in_standards or len(others) >= _WITNESSES else injection.windows.at(due_s) * due_s,
        _apex_allowance_s(peak, due_s),
        abs(due_s - own_s),  # drift is not the same all along a run
        RIVAL_DISTANCE * median(misses) * due_s if len(misses) > _WITNESSES else 0.0,
    )
    if abs(off_s) <= allowed_s:
        return None
    return f"it is {abs(off_s):.1f} s {'late' if off_s > 0 else 'early'}, going by the other peaks"


def drift_of_solvent(evidence: Evidence, injection: Injection) -> float | None:
    """Of a solvent that the method does not name, and that the naming therefore knew nothing of."""
    matrix = evidence.matrix
    if matrix is None or matrix.name or evidence.calibrates:
        return None
    peaks = matrix_peaks(evidence.method, injection, matrix)
    return peaks[0].retention_time_s / matrix.time_s - 1 if peaks else None


def _has_moved_with_solvent(evidence: Evidence, injection: Injection, name: str, drift: float) -> bool:
    due_s = injection.times[name][0] * (1 + drift)
    window_s = injection.windows.at(due_s) * due_s
    fitting = [p for peaks in injection.peaks.values() for p in peaks if abs(p.retention_time_s - due_s) <= window_s]
    return name not in injection.rival_names and fitting == list(injection.peaks[name])


def _by_the_solvent(evidence: Evidence, injection: Injection, name: str, peak: Peak, drift: float) -> str | None:
    """In a series of evenly spaced peaks, a drift of one spacing shows only in the solvent."""
    time_s, windows = peak.retention_time_s / (1 + drift), injection.windows
    window_s = windows.at(time_s) * time_s
    if all(abs(time_s - own_s) > window_s for own_s in injection.times[name]):
        for entry in evidence.method.components:
            if any(abs(time_s - own_s) <= CLOSE_SHARE * window_s for own_s in injection.times.get(entry.name, ())):
                return f"it is {entry.name} if it has moved as the solvent has"
    return None
