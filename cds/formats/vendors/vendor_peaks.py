"""Tidying a vendor's peak table: its rows that are sums, and its unit where the file does not state one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cds.trace import Array, VendorPeak

_PEAKS_MEASURED = 5
# Prefixes go by thousands, and an area may be by the minute. Nothing finer is ever fitted: a real difference between
# the vendor's area and ours must stay in sight.
_HEIGHT_FACTORS = [10.0**power for power in range(-12, 13, 3)]
_AREA_FACTORS = [factor * seconds for factor in _HEIGHT_FACTORS for seconds in (1, 60)]
_NEAR = 2.0
_SAME_AREA = 1e-5  # relative; a few times the rounding of single precision


def without_groups(rows: Sequence[VendorPeak]) -> list[VendorPeak]:
    """Empower lists the sums of groups after its peaks, and nothing marks them as sums.

    Such a row breaks the order of time, and has either a member's retention time or the area of neighbours together.
    """
    peaks: list[VendorPeak] = []
    for row in rows:
        in_order = not peaks or row.retention_time_s > peaks[-1].retention_time_s
        if in_order or not (row.name and _is_sum(row, peaks)):
            peaks.append(row)
    return peaks


def _is_sum(row: VendorPeak, peaks: Sequence[VendorPeak]) -> bool:
    if any(peak.retention_time_s == row.retention_time_s and peak.area <= row.area for peak in peaks):
        return True
    totals = np.sort(np.cumsum([0.0, *(peak.area for peak in peaks)]))
    reached = np.searchsorted(totals, totals + row.area * (1 - _SAME_AREA))
    passed = np.searchsorted(totals, totals + row.area * (1 + _SAME_AREA))
    return bool(np.any((passed > reached) & (reached - np.arange(len(totals)) > 1)))


def in_signal_units(peaks: Sequence[VendorPeak], time_s: Array, signal: Array) -> tuple[VendorPeak, ...]:
    """The table with areas in signal unit x s, judged by a rough measurement of its largest peaks."""
    largest = sorted((peak for peak in peaks if peak.area > 0), key=lambda peak: -peak.area)[:_PEAKS_MEASURED]
    measured = [(peak, rough) for peak in largest if (rough := _rough_size(peak, time_s, signal))]
    area = _factor([rough[0] / peak.area for peak, rough in measured], _AREA_FACTORS)
    height = _factor([rough[1] / peak.height for peak, rough in measured if peak.height], _HEIGHT_FACTORS)
    return tuple(
        replace(peak, area=peak.area * area, height=None if peak.height is None else peak.height * height)
        for peak in peaks
    )


def _factor(ratios: list[float], factors: list[float]) -> float:
    ratio = float(np.median(ratios)) if ratios else 1.0
    return next((factor for factor in factors if factor / _NEAR < ratio < factor * _NEAR), 1.0)


def _rough_size(peak: VendorPeak, time_s: Array, signal: Array) -> tuple[float, float] | None:
    """Area and height, from the width at half height above the lowest signal nearby."""
    apex = int(np.searchsorted(time_s, peak.retention_time_s))
    if not 1 < apex < len(signal) - 2:
        return None
    apex += int(np.argmax(signal[apex - 2 : apex + 3])) - 2
    reach = max(len(signal) // 10, 50)
    first, last = max(apex - reach, 0), min(apex + reach, len(signal) - 1)
    if peak.start_s is not None and peak.end_s is not None:
        first, last = np.searchsorted(time_s[:-1], [peak.start_s, peak.end_s]).tolist()
    if not first < apex < last:
        return None
    above = signal[first : last + 1] - signal[first : last + 1].min()
    height = float(above[apex - first])
    low = np.flatnonzero(above < height / 2) + first
    left, right = max(low[low < apex], default=first), min(low[low > apex], default=last)
    width_s = (time_s[right] - time_s[left]) * (right - left - 1) / (right - left)
    return (1.064 * height * float(width_s), height) if height > 0 else None  # 1.064: the factor of a Gaussian
