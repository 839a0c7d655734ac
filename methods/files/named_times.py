"""What someone says of a chromatogram: the peak at this time is that component."""

from collections.abc import Sequence
from dataclasses import dataclass

from integration import Peak
from methods.base import MethodError

_TYPED_S = 0.6  # a time typed to 0.01 min may be this far off
_CLICKED_WIDTHS = 2.0  # further out on a long tail, the time more likely means a small peak that was not found


@dataclass(frozen=True)
class NamedTime:
    name: str
    time_s: float
    channel: str = ""  # needed only where several channels have a peak at that time


def find_peak(peaks: Sequence[Peak], time_s: float, widths: float = _CLICKED_WIDTHS) -> Peak | None:
    """The one with the nearest apex among those that reach this time, and whose apex is within so many half widths."""
    reaching = [
        peak
        for peak in peaks
        if peak.area > 0
        and peak.start_s - _TYPED_S <= time_s <= peak.end_s + _TYPED_S
        and abs(peak.retention_time_s - time_s) <= _TYPED_S + widths * (peak.width_half_s or peak.area / peak.height)
    ]
    return min(reaching, key=lambda peak: abs(peak.retention_time_s - time_s), default=None)


def peak_at(peaks: Sequence[Peak], named: NamedTime) -> Peak:
    """As `find_peak`, but it is an error if there is none."""
    if found := find_peak(peaks, named.time_s):
        return found
    nearest = min((p.retention_time_s for p in peaks if p.area > 0), key=lambda t: abs(t - named.time_s), default=None)
    hint = f"The nearest is at {nearest / 60:.3f} min" if nearest is not None else "The run has no peaks"
    raise MethodError(f"{named.name}: there is no peak at {named.time_s / 60:g} min. {hint}")
