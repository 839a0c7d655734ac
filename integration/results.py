"""What the integrator gives back. Plain values only, so that it can be stored as JSON."""

from dataclasses import dataclass
from typing import Literal

from integration.settings import Settings

ALGORITHM_VERSION = "3"

PeakKind = Literal["peak", "rider", "shoulder", "negative", "sum"]


@dataclass(frozen=True, slots=True)
class Peak:
    """One peak of a trace, with its baseline and its figures.

    Area is in signal unit x s; area and height are negative for a negative peak.

    `code` has a letter for each end: B baseline, V drop line at a valley, S drop line at a shoulder, T skim,
    H horizontal baseline, F forced by an event, M manual, E edge of the data.
    """

    retention_time_s: float
    start_s: float
    end_s: float
    area: float
    height: float
    code: str = "BB"
    kind: PeakKind = "peak"
    baseline: tuple[tuple[float, float], ...] = ()  # (time_s, value); the skim line for a rider
    area_uncertainty: float = 0.0  # one standard uncertainty
    width_half_s: float | None = None
    width_base_s: float | None = None  # between the inflection tangents
    symmetry: float | None = None  # w(5 %) / 2 d
    asymmetry: float | None = None  # back / front half-width at 10 % height
    plates: float | None = None  # 5.54 (t / w(50 %))^2
    resolution: float | None = None  # from the peak before: 1.18 dt / (w1 + w2), at half height
    signal_to_noise: float | None = None  # 2 H / h, with h peak-to-peak
    flags: tuple[str, ...] = ()
    reason: str = ""  # in words, why it got a skim or a drop line


@dataclass(frozen=True, slots=True)
class Integration:
    """The peaks of one trace, with the settings and the version of the algorithm that gave them."""

    peaks: tuple[Peak, ...]
    settings: Settings
    noise: float = 0.0  # standard deviation of the baseline, in the signal's unit
    peak_width_s: float | None = None  # at half height: as set, or else that of the narrowest peak found
    sampling_interval_s: float | None = None
    spikes_s: tuple[float, ...] = ()  # where spikes were taken out
    flags: tuple[str, ...] = ()
    version: str = ALGORITHM_VERSION
