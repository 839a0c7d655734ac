"""The guard on peak widths, and what widths tell of how much was injected."""

from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import NamedTuple

from integration import Peak
from methods.guards.evidence import Evidence
from methods.guards.guard import Doubt, guard
from methods.identification.injection import CLEAR_PEAK, Injection, is_clear, width_s
from methods.profiles import InjectionProfile, PeakProfile

HUMP = 3.0  # a peak this many times too wide is a swell of the baseline, however near the noise it is

_SIMILAR_AREA = 2.5  # standards within this factor of a peak's area show the width that it should have
# Beyond the standards' areas, width may go as area to this power: the root on a column that is overloaded throughout.
_OVERLOADED, _MAY_OVERLOAD = 0.5, 0.25
_MAY_TAIL = 0.1  # and against area to this power, where active sites hold back a part of a small peak
_FRONTING, _TAILING = 0.85, 1.3  # asymmetry at 10 % of the height
_SHELF = 1.2  # area over height, in widths at half height: 1.06 for a Gaussian
_NOISE_IN_WIDTH = 4.0  # over signal to noise: three standard deviations of a width, as a share of it
_ISOMERS = 3.0  # times the limit: their widths differ, and so may their shares
_MOST_AGEING = 2.0  # peaks that are all wider by more than this may have swallowed their neighbours
_WITNESSES = 2  # one peak may be off its width for a reason of its own
_REPEATABLE_WIDTH = 0.03  # replicates of real injections agree within 1 to 2 %


class _Width(NamedTuple):
    ratio: float  # to the nearest width that the other injections make likely
    noise: float  # how much of that the noise can explain


@guard(
    "the width that it has in the standards",
    "Look at the peak: it may hide another, be clipped or be no peak at all. Edit it, or inject again.",
)
def peak_width(evidence: Evidence, limit_pct: float) -> Iterator[Doubt]:
    """A peak that hides another, is clipped, or is no peak at all does not have the width of the real one."""
    for place, injection, own in evidence.injections:
        widths = {
            name: width
            for name, peak in own.peaks.items()
            if "manual" not in injection.tallest(name).flags and (width := _width(evidence, injection, name, peak))
        }
        for name, peak in (each for each in evidence.named_peaks(injection) if each[0] in widths):
            ratio, noise = widths[name]
            allowed = 1 + limit_pct / 100 * (_ISOMERS if len(injection.times[name]) > 1 else 1) + noise
            others = [each.ratio for other, each in widths.items() if other != name]
            shared = _shared_ratio(evidence, peak, others, allowed)
            off = _factor(_beyond(ratio, [1.0, shared]))
            if off > allowed and off - 1 > evidence.margin(name):
                seen = f"{place}the peak of {name} has {100 * ratio:.0f} % of the width that it should have"
                yield Doubt(seen, name, 100 * ratio, f"{100 / allowed:.0f} to {100 * allowed:.0f} %")


def _shared_ratio(evidence: Evidence, peak: Peak, others: Sequence[float], allowed: float) -> float:
    """What the run's other peaks have too comes from the column or the flow, and leaves the areas as they are.

    That excuses little for a peak that has spread into its neighbour. Nor does it where nothing shows how much went
    in, since a larger injection widens the peaks too.
    """
    if evidence.size_is_unseen or not set(peak.code).isdisjoint("VS"):
        return min(max(median_low(others), 1 / allowed), allowed) if len(others) >= _WITNESSES else 1.0
    return min(max(median_low(others), 1 / allowed), _MOST_AGEING) if others else 1.0


def narrowed_peaks(evidence: Evidence, own: InjectionProfile) -> list[float]:
    """The widths, over the least in any standard, of peaks that show a smaller injection. Empty unless several do.

    The variance of the injected band adds to that of the column, so the early peaks of a short injection are narrow.
    Only peaks within the standards' areas count, since overload and tailing change the width beyond them.
    """
    ratios = []
    for name, peak in own.peaks.items():
        others = _clear_peaks(evidence.standards, name)
        areas, widths_s = [other.area for other in others], [other.half_width_s or 0.0 for other in others]
        is_within = bool(others) and min(areas) <= peak.area <= max(areas)
        if (
            is_within
            and peak.half_width_s
            and peak.half_width_s * (1 + _REPEATABLE_WIDTH + _noise(peak)) < min(widths_s)
        ):
            ratios.append(peak.half_width_s / min(widths_s))
    return ratios if len(ratios) >= _WITNESSES else []


def _clear_peaks(profiles: Sequence[InjectionProfile], name: str) -> list[PeakProfile]:
    found = (each.peaks[name] for each in profiles if name in each.peaks)
    return [peak for peak in found if (peak.signal_to_noise or 0) > CLEAR_PEAK]


def _narrower_half(peaks: Sequence[PeakProfile]) -> list[PeakProfile]:
    """One spoiled sample must not vouch for the next."""
    return sorted(peaks, key=lambda peak: peak.mean_width_s)[: len(peaks) // 2 + 1]


def _noise(peak: PeakProfile) -> float:
    return _NOISE_IN_WIDTH / (peak.signal_to_noise or 1)


def _width(evidence: Evidence, injection: Injection, name: str, own: PeakProfile) -> _Width | None:
    """None where there is nothing to compare it with."""
    peak = injection.tallest(name)
    in_standards = _clear_peaks(evidence.standards, name)
    others = in_standards or ([] if evidence.calibrates else _narrower_half(_clear_peaks(evidence.neighbours, name)))
    if not others or not is_clear(peak):
        usual_s = max((other.mean_width_s for other in others), default=None) or _widest_s(evidence, injection, name)
        return _Width(own.mean_width_s / usual_s, 0.0) if usual_s and own.mean_width_s > HUMP * usual_s else None
    main = evidence.method.main
    narrower, wider = _allowance(peak, own.area, others, is_main=main is not None and name == main.name)
    narrower = narrower if in_standards else 0.0  # all the neighbours' peaks may have hidden another
    similar = _of_similar_area(own.area, others)
    # Area over height takes in the foot of the peak, which varies more, so every other injection counts for it.
    ratios = [_beyond(own.mean_width_s, [other.mean_width_s for other in others], narrower, wider)]
    if (half_s := _half_width_s(own)) and (halves_s := list(filter(None, map(_half_width_s, similar)))):
        ratios.append(_beyond(half_s, halves_s, narrower, wider))
    return _Width(max(ratios, key=_factor), _noise(own) + _noise(max(similar, key=lambda other: other.area)))


def _half_width_s(peak: PeakProfile) -> float:
    """0 for a peak with a shelf on its flank: a shelf near half height makes that width jump from run to run."""
    half_s = peak.half_width_s or 0.0
    return half_s if peak.mean_width_s <= _SHELF * half_s else 0.0


def _of_similar_area(area: float, others: Sequence[PeakProfile]) -> list[PeakProfile]:
    """With the next smaller and the next larger, however far off those are."""
    below = max((other.area for other in others if other.area <= area), default=area)
    above = min((other.area for other in others if other.area >= area), default=area)
    low, high = min(below, area / _SIMILAR_AREA), max(above, area * _SIMILAR_AREA)
    return [other for other in others if low <= other.area <= high]


def _allowance(peak: Peak, area: float, others: Sequence[PeakProfile], *, is_main: bool) -> tuple[float, float]:
    """The factors by which a peak that is larger or smaller than all the others may be narrower, and wider."""
    size = _beyond(area, [other.area for other in others])
    asymmetry = peak.asymmetry or 1.0
    overload = size ** (_OVERLOADED if asymmetry < _FRONTING or is_main else _MAY_OVERLOAD)
    if size >= 1:
        return size**-_MAY_TAIL, overload
    return overload, size**-_MAY_TAIL if asymmetry > _TAILING else 1.0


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


def _beyond(value: float, others: Sequence[float], lower: float = 1.0, higher: float = 1.0) -> float:
    """Its ratio to the nearer end of the others' range, which the two factors stretch; 1 within that range."""
    return value / min(max(value, lower * min(others)), higher * max(others))


def _factor(ratio: float) -> float:
    return max(ratio, 1 / ratio)
