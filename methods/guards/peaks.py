"""Guards on the peaks that the amounts rest on: their integration, and what stands beside them."""

from collections.abc import Iterator, Sequence
from math import hypot

from integration import Peak
from methods.calculation.overlaps import shadow_s
from methods.guards.evidence import Evidence, minutes
from methods.guards.guard import Doubt, guard
from methods.guards.widths import HUMP
from methods.identification.injection import Injection, is_clear, width_s
from methods.identification.rivals import RIVAL_DISTANCE
from methods.profiles import PeakProfile

# The trapezoid over a Gaussian errs by up to 2 exp(-2 pi^2 sigma^2), sigma in points: 1.4 % at sigma = 0.5. A peak
# that narrow measures up to 1.9 points, as area over height, when its apex falls between two.
_LEAST_POINTS = 1.9
_RESOLVED_WIDTHS = 0.85  # times the sum of two widths at half height: the distance at a resolution of 1
_UNCERTAIN_MARGINS = 1.5  # the integrator's estimate includes errors that the standards have too, and that cancel
_WINDOWS_IF_LARGER = 2.0  # the larger of two peaks is the likelier to be the component, so it may lie further off
_SEEN = 3.0  # signal to noise: the usual limit of detection
_CAUSES = {
    "baseline_step": "a step in the baseline lies under the peak of {}",
    "gap": "points are missing within the peak of {}",
    "fused": "the peak of {} has no valley to half its height, though it has one in the standards",
}


@guard(
    "whole, well-sampled peaks on an even baseline",
    "Look at the peak and its baseline. Integrate it by hand, or inject again.",
)
def peak_integration(evidence: Evidence, _limit: float) -> Iterator[Doubt]:
    """Whatever puts an area in doubt, unless the standards have it too, so that it is calibrated."""
    for place, injection, own in evidence.injections:
        dips = evidence.new_dips(injection)
        for name, peak in evidence.named_peaks(injection):
            yield from _of_sampling(place, injection, name, own.peaks[name])
            if "manual" in peak.flags:
                continue
            for doubt in own.peaks[name].doubts:
                if _is_unusual(evidence, injection, name, doubt):
                    yield Doubt(place + _CAUSES[doubt].format(name), name)
            for dip in dips:
                if _overlaps(peak, dip) and -dip.area > evidence.margin(name) * peak.area:
                    yield Doubt(f"{place}a negative peak at {minutes(dip.retention_time_s)} touches {name}", name)
            yield from _of_uncertainty(evidence, place, injection, name)
        if evidence.method.normalises and not evidence.calibrates:
            yield from _of_the_total(evidence, place, injection, dips)


def _is_unusual(evidence: Evidence, injection: Injection, name: str, doubt: str) -> bool:
    """Missing points are never calibrated. Only standards show that a peak should stand free."""
    others = [each.peaks[name] for each in evidence.standards if name in each.peaks]
    if doubt != "gap" and any(doubt in other.doubts for other in others):
        return False
    return doubt != "fused" or (
        bool(others) and name not in injection.named_by_hand and is_clear(injection.tallest(name))
    )


def _of_sampling(place: str, injection: Injection, name: str, own: PeakProfile) -> Iterator[Doubt]:
    interval_s = injection.measurement.integration.sampling_interval_s
    if interval_s and (points := own.mean_width_s / interval_s) < _LEAST_POINTS and is_clear(injection.tallest(name)):
        seen = f"{place}the peak of {name} is only {points:.1f} points wide"
        yield Doubt(seen, name, points, f"at least {_LEAST_POINTS:g} points")


def _of_uncertainty(evidence: Evidence, place: str, injection: Injection, name: str) -> Iterator[Doubt]:
    """The integrator's own estimate, from the noise, the baseline and the neighbours.

    Below the lowest standard the status says enough. In a normalisation, a trace is judged by its share of the total.
    """
    area, curve = injection.area(name) or 0.0, evidence.row.curve(name)
    uncertainty = hypot(*(peak.area_uncertainty for peak in injection.peaks[name]))
    amount, allowed = evidence.row.amounts.get(name), _UNCERTAIN_MARGINS * evidence.margin(name)
    if evidence.method.normalises:
        matters = evidence.share_pct(injection, uncertainty) > evidence.total_tolerance_pct
    else:
        matters = not (amount and curve) or amount.values.get("found", 0.0) >= curve.low
    if matters and not evidence.calibrates and uncertainty > allowed * area:
        seen = f"{place}the area of {name} is uncertain by {100 * uncertainty / area:.0f} %"
        yield Doubt(seen, name, 100 * uncertainty / area, f"at most {100 * allowed:.2g} %")


def _of_the_total(evidence: Evidence, place: str, injection: Injection, dips: Sequence[Peak]) -> Iterator[Doubt]:
    """A normalisation rests on the peaks without a name too, and on there being no others."""
    tolerance_pct = evidence.total_tolerance_pct
    if "unassigned_area" in injection.measurement.integration.flags:
        yield Doubt(f"{place}some of the signal lies in no peak, and so is missing from the total")
    for peak in (*injection.peaks.get(evidence.method.unknown.name, ()), *dips):
        if "manual" not in peak.flags and evidence.share_pct(injection, abs(peak.area)) > tolerance_pct:
            time = minutes(peak.retention_time_s)
            if peak.area < 0:
                yield Doubt(f"{place}a negative peak at {time} is missing from the total")
            causes = (_CAUSES[flag] for flag in peak.flags if flag in _CAUSES)
            yield from (Doubt(place + cause.format(f"an unnamed impurity at {time}")) for cause in causes)
    tallest = max((peak for peaks in injection.peaks.values() for peak in peaks), key=lambda peak: peak.height)
    if signal_to_noise := injection.best_signal_to_noise(tallest):
        unseen_pct = evidence.share_pct(injection, tallest.area) * _SEEN / signal_to_noise
        if unseen_pct > tolerance_pct:
            seen = f"{place}the peaks are so small that {unseen_pct:.2g} % of the total would be lost in the noise"
            yield Doubt(seen, "", unseen_pct, f"at most {tolerance_pct:.2g} %")


def _overlaps(peak: Peak, other: Peak) -> bool:
    """There is no proper valley between them."""
    small, large = sorted((peak, other), key=lambda each: abs(each.height))
    distance_s = abs(small.retention_time_s - large.retention_time_s)
    reach_s = shadow_s(large, abs(large.height / small.height), small.retention_time_s)
    return distance_s < max(reach_s, (width_s(small) + width_s(large)) * _RESOLVED_WIDTHS)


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
                if other.height < peak.height and _is_hump(injection, name, other):
                    continue  # to this peak, it is baseline
                is_fused = knows_neighbours and _is_fused(peak, other)
                if other.area > least and (is_fused or _has_claim(injection, name, peak, other)):
                    share_pct = 100 * other.area / (injection.area(name) or 0.0)
                    seen = f"{place}an unnamed peak at {minutes(other.retention_time_s)} lies beside {name}"
                    yield Doubt(f"{seen}, with {share_pct:.0f} % of its area", name, share_pct)


def _is_hump(injection: Injection, name: str, other: Peak) -> bool:
    return width_s(other) > HUMP * max(map(width_s, injection.peaks[name])) and is_clear(injection.tallest(name))


def _is_fused(peak: Peak, other: Peak) -> bool:
    is_on_flank = peak.kind in ("rider", "shoulder") and other.start_s <= peak.end_s and peak.start_s <= other.end_s
    return (is_on_flank and other.height > peak.height) or (peak.code != "BB" and _overlaps(peak, other))


def _has_claim(injection: Injection, name: str, peak: Peak, other: Peak) -> bool:
    time_s, windows = other.retention_time_s, injection.windows
    expected = injection.expected_s[name]
    if _is_hump(injection, name, other):
        return False
    if len(expected) > 1:  # isomers drift apart, and a column may show more of them than the method lists
        reach = windows.at(time_s) + windows.drift
        return min(expected) * (1 - reach) <= time_s <= max(expected) * (1 + reach)
    due_s = injection.predicted_s.get(name, expected[0])
    distance_s, window_s = abs(time_s - due_s), windows.at(due_s) * due_s
    is_as_near = distance_s <= RIVAL_DISTANCE * abs(peak.retention_time_s - due_s) + width_s(peak) / 2
    return is_as_near and distance_s <= window_s * (_WINDOWS_IF_LARGER if other.area > peak.area else 1)
