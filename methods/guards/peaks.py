"""Guards on the peaks that the amounts rest on: their width, their integration, and what stands beside them."""

from collections.abc import Iterator, Sequence
from statistics import median

from integration import Peak
from methods.calculation.overlaps import shadow_s
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.guards.profiling import negative_peaks
from methods.identification.injection import CLEAR_PEAK, Injection, is_clear, width_s
from methods.identification.rivals import RIVAL_DISTANCE
from methods.profiles import InjectionProfile, PeakProfile

_SIMILAR_AREA = 2.5  # standards within this factor of a peak's area show the width that it should have
# Beyond the standards' areas, width may go as area to this power: the root on a column that is overloaded throughout.
_OVERLOADED, _MAY_OVERLOAD, _MAY_TAIL = 0.5, 0.25, 0.1
_FRONTING = 0.85  # asymmetry at 10 % of the height
_NOISE_IN_WIDTH = 4.0  # over signal to noise: three standard deviations of a width, as a share of it
_ISOMERS = 3.0  # times the limit: their widths differ, and so may their shares
_HUMP = 3.0  # a peak this many times too wide is a swell of the baseline, however near the noise it is
_COMMON_PEAKS = 3  # this many that are all wider show the column's age, and may be wider by the limit again
# The trapezoid over a Gaussian errs by up to 2 exp(-2 pi^2 sigma^2), sigma in points: 1.4 % at sigma = 0.5. A peak
# that narrow measures up to 1.9 points, as area over height, when its apex falls between two.
_LEAST_POINTS = 1.9
_CAUSES = {
    "baseline_step": "a step in the baseline lies under the peak of {}",
    "gap": "points are missing within the peak of {}",
    "fused": "the peak of {} has no valley to half its height, though it has one in the standards",
}


@guard(
    "the width that it has in the standards",
    "Look at the peak: it may hide another, be clipped or be no peak at all. Edit it, or inject again.",
)
def peak_width(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A peak that hides another, is clipped, or is no peak at all does not have the width of the real one."""
    for place, injection, own in evidence.injections:
        ratios = {}
        for name, peak in evidence.named_peaks(injection):
            if "manual" not in peak.flags and (found := _width_ratio(evidence, injection, name, own.peaks[name])):
                ratios[name] = found
        common = median(ratio for ratio, _ in ratios.values()) if len(ratios) >= _COMMON_PEAKS else 1.0
        for name, (ratio, noise) in ratios.items():
            allowed = 1 + limit_pct / 100 * (_ISOMERS if len(injection.times[name]) > 1 else 1) + noise
            aged = min(max(common, 1 / allowed), allowed)
            off = min(max(each, 1 / each) for each in (ratio, ratio / aged))
            if off > allowed and off - 1 > evidence.margin(name):
                seen = f"{place}the peak of {name} has {100 * ratio:.0f} % of the width that it should have"
                yield Doubt(seen, name, 100 * ratio, f"{100 / allowed:.0f} to {100 * allowed:.0f} %")


def _clear_peaks(profiles: Sequence[InjectionProfile], name: str) -> list[PeakProfile]:
    found = (each.peaks[name] for each in profiles if name in each.peaks)
    return [peak for peak in found if (peak.signal_to_noise or 0) > CLEAR_PEAK]


def _width_ratio(evidence: Evidence, injection: Injection, name: str, own: PeakProfile) -> tuple[float, float] | None:
    """How far its width is beyond those of the others, as a ratio; and how much of that noise can explain."""
    peak = injection.tallest(name)
    in_standards = _clear_peaks(evidence.standards, name)
    others = in_standards or ([] if evidence.calibrates else _clear_peaks(evidence.neighbours, name))
    if not others or not is_clear(peak):
        usual_s = max((other.mean_width_s for other in others), default=None) or _widest_s(evidence, injection, name)
        is_hump = usual_s and own.mean_width_s > _HUMP * usual_s
        return (own.mean_width_s / usual_s, 0.0) if usual_s and is_hump else None
    below = max((other for other in others if other.area <= own.area), key=lambda other: other.area, default=None)
    above = min((other for other in others if other.area >= own.area), key=lambda other: other.area, default=None)
    similar = [o for o in others if o in (below, above) or 1 / _SIMILAR_AREA < o.area / own.area < _SIMILAR_AREA]
    is_overloaded = (peak.asymmetry or 1) < _FRONTING or evidence.method.component(name).role == "main"
    power = _OVERLOADED if is_overloaded else _MAY_OVERLOAD
    narrower = wider = 1.0
    if above is None and below:
        narrower, wider = (below.area / own.area) ** _MAY_TAIL, (own.area / below.area) ** power
    elif below is None and above:
        narrower, wider = (own.area / above.area) ** power, (above.area / own.area) ** _MAY_TAIL
    if not in_standards:  # a neighbour's peak may itself have hidden another
        narrower = 0.0
    # The mean width takes in the foot of the peak, which varies more, so every other injection counts for it.
    ratios = [_beyond(own.mean_width_s, [other.mean_width_s for other in others], narrower, wider)]
    if own.half_width_s and (halves := [other.half_width_s for other in similar if other.half_width_s]):
        ratios.append(_beyond(own.half_width_s, halves, narrower, wider))
    noise = sum(_NOISE_IN_WIDTH / (each.signal_to_noise or 1) for each in (own, max(similar, key=lambda o: o.area)))
    return max(ratios, key=lambda ratio: max(ratio, 1 / ratio)), noise


def _widest_s(evidence: Evidence, injection: Injection, name: str) -> float | None:
    """In a purity method, the most that the run's other impurities suggest: at worst, width grows with the time."""
    main, time_s = evidence.method.main, injection.tallest(name).retention_time_s
    if main is None or name == main.name:
        return None
    others = [
        injection.tallest(other) for other in injection.peaks if other not in (name, evidence.method.unknown.name)
    ]
    widths_s = (width_s(peak) * max(1.0, time_s / peak.retention_time_s) for peak in others if is_clear(peak))
    return max(widths_s, default=None)


def _beyond(width: float, others: Sequence[float], narrower: float, wider: float) -> float:
    return width / min(max(width, narrower * min(others)), wider * max(others))


@guard(
    "whole, well-sampled peaks on an even baseline",
    "Look at the peak and its baseline. Integrate it by hand, or inject again.",
)
def peak_integration(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """Whatever puts an area in doubt, unless the standards have it too, so that it is calibrated."""
    for place, injection, own in evidence.injections:
        integration = injection.measurement.integration
        dips = [peak for peak in negative_peaks(injection) if evidence.is_new(injection, peak)]
        for name, peak in evidence.named_peaks(injection):
            others = [each.peaks[name] for each in evidence.standards if name in each.peaks]
            is_by_hand = "manual" in peak.flags or name in injection.named_by_hand
            for doubt in own.peaks[name].doubts if "manual" not in peak.flags else ():
                is_usual = doubt != "gap" and any(doubt in other.doubts for other in others)
                if not is_usual and (doubt != "fused" or (others and not is_by_hand and is_clear(peak))):
                    yield Doubt(place + _CAUSES[doubt].format(name), name)
            points = own.peaks[name].mean_width_s / (integration.sampling_interval_s or 1e-9)
            if points < _LEAST_POINTS and is_clear(peak):
                seen = f"{place}the peak of {name} is only {points:.1f} points wide"
                yield Doubt(seen, name, points, f"at least {_LEAST_POINTS:g} points")
            for dip in dips if "manual" not in peak.flags else ():
                if _overlaps(peak, dip) and -dip.area > evidence.margin(name) * peak.area:
                    yield Doubt(f"{place}a negative peak at {minutes(dip.retention_time_s)} touches {name}", name)
        if evidence.method.normalises and evidence.method.main:
            yield from _of_the_total(evidence, place, injection)


def _of_the_total(evidence: Evidence, place: str, injection: Injection) -> Iterator[Doubt]:
    """A purity rests on the peaks without a name too."""
    if "unassigned_area" in injection.measurement.integration.flags:
        yield Doubt(f"{place}some of the signal lies in no peak, and so is missing from the total")
    for peak in injection.peaks.get(evidence.method.unknown.name, ()):
        if "manual" not in peak.flags and evidence.share_pct(injection, peak.area) > evidence.total_tolerance_pct:
            unnamed = f"an unnamed impurity at {minutes(peak.retention_time_s)}"
            yield from (Doubt(place + _CAUSES[flag].format(unnamed)) for flag in peak.flags if flag in _CAUSES)


def _overlaps(peak: Peak, other: Peak) -> bool:
    """There is no proper valley between them."""
    small, large = sorted((peak, other), key=lambda each: abs(each.height))
    distance_s = abs(small.retention_time_s - large.retention_time_s)
    reach_s = shadow_s(large, abs(large.height / small.height), small.retention_time_s)
    return distance_s < max(reach_s, (width_s(small) + width_s(large)) * 0.85)  # 0.85: a resolution of 1


@guard("one peak for each name", "Look at the two peaks. Merge them if they are one, or name the right one by hand.")
def second_peak(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """An unexplained peak that is fused with a named one, or has as good a claim to its name."""
    # With no standards, nothing says which neighbours are ordinary; but a purity method lists them all.
    knows_neighbours = bool(evidence.standards or evidence.method.main)
    for place, injection, _ in evidence.injections:
        strangers = evidence.strangers(injection)
        for name, peak in evidence.named_peaks(injection) if strangers else ():
            least = evidence.margin(name) * (injection.area(name) or 0.0)
            for other in strangers if name not in injection.named_by_hand and "manual" not in peak.flags else ():
                is_fused = knows_neighbours and _is_fused(peak, other)
                if other.area > least and (is_fused or _has_claim(injection, name, peak, other)):
                    share_pct = 100 * other.area / (injection.area(name) or 0.0)
                    seen = f"{place}an unnamed peak at {minutes(other.retention_time_s)} lies beside {name}"
                    yield Doubt(f"{seen}, with {share_pct:.0f} % of its area", name, share_pct)


def _is_fused(peak: Peak, other: Peak) -> bool:
    is_on_flank = peak.kind in ("rider", "shoulder") and other.start_s <= peak.end_s and peak.start_s <= other.end_s
    return (is_on_flank and other.height > peak.height) or (peak.code != "BB" and _overlaps(peak, other))


def _has_claim(injection: Injection, name: str, peak: Peak, other: Peak) -> bool:
    time_s, windows = other.retention_time_s, injection.windows
    expected = injection.expected_s[name]
    if width_s(other) > _HUMP * max(map(width_s, injection.peaks[name])) and is_clear(peak):
        return False
    if len(expected) > 1:  # isomers drift apart, and a column may show more of them than the method lists
        reach = windows.at(time_s) + windows.drift
        return min(expected) * (1 - reach) <= time_s <= max(expected) * (1 + reach)
    due_s = injection.predicted_s.get(name, expected[0])
    distance_s, window_s = abs(time_s - due_s), windows.at(due_s) * due_s
    is_as_near = distance_s <= RIVAL_DISTANCE * abs(peak.retention_time_s - due_s) + width_s(peak) / 2
    return is_as_near and distance_s <= window_s * (2 if other.area > peak.area else 1)
