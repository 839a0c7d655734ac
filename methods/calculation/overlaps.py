"""What the column does not separate: peaks on the flank of a larger one, and places where a peak could not be seen."""

from math import inf, log, sqrt

from integration import Peak
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from methods.calculation.sample_state import SampleState
from methods.definition.model import Method
from methods.identification.injection import Injection, width_s

_MARGIN = 0.75  # widths: an expected time is no surer than this
_LEAST_SIGMAS = 2.0  # two equal Gaussians have a valley from this distance on
_VALLEY_SIGMAS = 1.2  # beyond the point where the larger has fallen to the smaller's height
_MAX_TAILING = 3.0
_LEAST_SIGNAL_TO_NOISE = 10.0  # of a peak that is still found on the flank of another
_MUCH_TALLER = 20.0  # from this ratio of heights on, a drop line gives the small peak much of the large one


def shadow_s(peak: Peak, ratio: float, towards_s: float) -> float:
    """How far from the apex a peak that is `ratio` times lower has no valley of its own: a fit to two Gaussians."""
    sigmas = max(_LEAST_SIGMAS, _VALLEY_SIGMAS + sqrt(2 * log(max(ratio, 1.0))))
    asymmetry = peak.asymmetry or 1.0
    tailing = min(max(asymmetry if towards_s > peak.retention_time_s else 1 / asymmetry, 1.0), _MAX_TAILING)
    return width_s(peak) * (sigmas / HALF_WIDTH_SIGMAS * sqrt(tailing) + _MARGIN)


def is_unresolved(injection: Injection, peak: Peak) -> bool:
    """A shoulder, a peak with no valley down to half height, or one that is cut off a far larger one."""
    if "S" in peak.code or peak.width_half_s is None:
        return True
    time_s, own_s = peak.retention_time_s, 2 * peak.width_half_s * ("V" in peak.code)
    return any(
        other.height > _MUCH_TALLER * peak.height
        and abs(time_s - other.retention_time_s) < shadow_s(other, other.height / peak.height, time_s) + own_s
        for peaks in injection.peaks.values()
        for other in peaks
        if peak.code != "BB"
    )


def obscured(method: Method, row: SampleState) -> dict[str, str]:
    """Analytes with no peak, each with the neighbour whose peak would hide it at its reporting limit."""
    hidden = {}
    for entry in method.analytes:
        amount = row.amounts.get(entry.name)
        if amount and not amount.values and amount.absent == "not_detected":
            covers = [
                (gap_s, name)
                for injection in row.injections
                for name, peaks in injection.peaks.items()
                for peak in peaks
                for time_s in injection.expected_s.get(entry.name, ())
                if (gap_s := abs(time_s - peak.retention_time_s)) < 10 * width_s(peak)
                and (ratio := _over_limit(method, row, name, peak, method.reporting_limit(entry))) >= 1
                and gap_s < shadow_s(peak, ratio, time_s)
            ]
            if covers:
                hidden[entry.name] = min(covers)[1]
    return hidden


def _over_limit(method: Method, row: SampleState, name: str, peak: Peak, limit: float | None) -> float:
    """About how many times the peak is higher than the least that is worth finding."""
    amount = row.amounts.get(name)
    ratio = (peak.signal_to_noise or inf) / _LEAST_SIGNAL_TO_NOISE
    limit_on = method.reporting.limit_on
    if (
        limit
        and amount
        and (level := amount.values.get(limit_on))
        and (limit_on == "found" or amount.unit == method.unit)
    ):
        share = peak.area / max(injection.area(name) or 0.0 for injection in row.injections)
        ratio = min(ratio, share * level / limit)
    return min(ratio, 1e6)
