"""An injection with its peaks named, and with what the naming was unsure of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from integration import Peak
from methods.identification.assignment import Windows
from methods.samples import Measurement

Times = Mapping[str, tuple[float, ...]]

CLEAR_PEAK = 20  # signal to noise
_NOISE_SPAN_SDS = 6.0  # peak to peak


@dataclass(frozen=True)
class Injection:
    measurement: Measurement
    names: tuple[str | None, ...]
    peaks: dict[str, tuple[Peak, ...]]  # the unknown ones under the method's name for them
    times: Times  # that it was named by: the standards', or else the method's
    windows: Windows
    slot_times_s: dict[tuple[str, int], float]  # the observed time of each of those that has a peak
    expected_s: dict[str, tuple[float, ...]]  # `times`, moved as the named peaks have moved
    predicted_s: dict[str, float]  # for a named peak, where the other named peaks alone would put it
    unexplained: tuple[Peak, ...]  # neither at one of `times` nor decided on by an analyst
    named_by_hand: frozenset[str]
    lost_names: tuple[str, ...]  # why a name given by hand could not be applied
    doubts: dict[str, str] = field(default_factory=dict)  # component -> why its name is in doubt
    rival_names: dict[str, str] = field(default_factory=dict)  # named component -> another that its peak may be
    rival_peaks: dict[str, tuple[Peak, ...]] = field(default_factory=dict)  # absent component -> peaks that may be it
    excluded: set[str] = field(default_factory=set)  # components that an analyst took out of the calibration

    def area(self, name: str) -> float | None:
        return sum(peak.area for peak in self.peaks[name]) if name in self.peaks else None

    def tallest(self, name: str) -> Peak:
        return max(self.peaks[name], key=lambda peak: peak.height)

    def best_signal_to_noise(self, peak: Peak) -> float | None:
        """Its own may be far too low, where the stretch of baseline that was taken for the noise is disturbed."""
        noise = _NOISE_SPAN_SDS * self.measurement.integration.noise
        return max(peak.signal_to_noise or 0.0, 2 * peak.height / noise) if noise else peak.signal_to_noise

    def unrecorded(self, name: str) -> bool:
        """The trace ended before the component was due."""
        end_s = self.measurement.end_s
        return end_s is not None and name not in self.peaks and max(self.expected_s.get(name) or (0,)) > end_s

    def stretch_at(self, time_s: float) -> float:
        """Observed over expected time, as the named peaks about this time show it."""
        pairs = sorted((seen_s, seen_s / self.times[name][n]) for (name, n), seen_s in self.slot_times_s.items())
        return float(np.interp(time_s, [at_s for at_s, _ in pairs], [ratio for _, ratio in pairs])) if pairs else 1.0


def is_clear(peak: Peak) -> bool:
    """Far above the noise."""
    return abs(peak.signal_to_noise or 0) > CLEAR_PEAK


def width_s(peak: Peak) -> float:
    """At half height; or area over height, which is nearly that, where the peak does not come down so far."""
    return peak.width_half_s or peak.area / peak.height


def overload_s(peak: Peak, *, is_late: bool) -> float:
    """How far overload may have moved its apex, later or earlier; below 0 if the peak leans the other way.

    Overload makes a triangle of a peak, and moves the apex from one end of its base, two widths long, to the other.
    """
    asymmetry = peak.asymmetry or 1.0
    return 2 * width_s(peak) * (1 - (asymmetry if is_late else 1 / asymmetry))
