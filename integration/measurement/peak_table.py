"""From measured regions to the peak table: the area's uncertainty, the figures of USP <621>, and flags."""

import math
from bisect import bisect_left
from collections.abc import Iterator

from integration.baseline.regions import Region, Samples
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from integration.measurement.measuring import Measured, PeakMeasurer
from integration.measurement.peak_widths import Crossings
from integration.results import Peak

_MIN_POINTS_AT_HALF_HEIGHT = 3.0
_MIN_NOISE_POINTS = 5
_DETECTION_LIMIT = 3.0  # S/N
_ASTRAY_WIDTHS = 1.5  # a highest point so far from the apex that was detected is that of another, hidden peak
_DISTURBED = 1.5  # times the range that the noise alone would give
_FEET_LEFT_OUT = 1e-4  # of the area
_PLATES_FACTOR = 5.54  # 8 ln 2, as USP <621> rounds it
_RESOLUTION_FACTOR = 1.18  # sqrt(2 ln 2), likewise


class NoiseWindows:
    """Peak-to-peak noise after a straight line is taken off: in the blank around the peak, or else in the nearest
    peak-free stretch. If that is disturbed, the nearest on the other side is tried too."""

    def __init__(self, samples: Samples, regions: list[Region], blank: Samples | None, widths: float) -> None:
        """`regions` are in order of time. A window is `widths` times as long as its peak is wide."""
        self._samples, self._blank, self.widths = samples, blank, widths
        self._free: list[tuple[float, float]] = []
        reached = samples.time_s.item(0)
        for start_s, end_s in [*((r.start_s, r.end_s) for r in regions), (samples.time_s.item(-1),) * 2]:
            if start_s > reached:
                self._free.append((reached, start_s))
            reached = max(reached, end_s)
        self._longest = max((end_s - start_s for start_s, end_s in self._free), default=0.0)

    def peak_to_peak(self, time_s: float, length_s: float, expected: float) -> float:
        """It is `expected` where there is no such window."""
        if self._blank:
            return _spread(self._blank, time_s - length_s / 2, length_s) or expected
        least = math.inf
        for _, start_s in sorted(self._nearest(time_s, length_s)) if length_s <= self._longest else ():
            least = min(least, _spread(self._samples, start_s, length_s) or math.inf)
            if least < _DISTURBED * expected:
                break
        return least if least < math.inf else expected

    def _nearest(self, time_s: float, length_s: float) -> Iterator[tuple[float, float]]:
        """The distance and the start of the nearest free windows before and after."""
        after = bisect_left(self._free, (time_s, time_s))
        for indexes in (range(after - 1, -1, -1), range(after, len(self._free))):
            for index in indexes:
                start_s, end_s = self._free[index]
                if end_s - start_s >= length_s:
                    start_s = min(max(time_s, start_s), end_s - length_s)
                    yield abs(start_s + length_s / 2 - time_s), start_s
                    break


def _spread(samples: Samples, start_s: float, length_s: float) -> float:
    window = samples.within(start_s, start_s + length_s)
    if window.stop - window.start < _MIN_NOISE_POINTS:
        return 0.0
    rest = samples.signal[window] - samples.slope(window) * samples.time_s[window]
    return rest.item(rest.argmax()) - rest.item(rest.argmin())


def peak_table(
    measured: list[Measured], measurer: PeakMeasurer, windows: NoiseWindows, gaps: list[tuple[float, float]]
) -> Iterator[Peak]:
    before: Peak | None = None
    for region, area, outline, time_s, step_s, noise, is_saturated in sorted(measured, key=lambda each: each.time_s):
        width_s = outline.half[1] - outline.half[0] if outline.half else None
        rough_width_s, length_s = width_s or HALF_WIDTH_SIGMAS * region.sigma_s, region.end_s - region.start_s
        window_s = windows.widths * rough_width_s
        spread = windows.peak_to_peak(time_s, window_s, _expected_range(window_s / step_s) * noise)
        level_sd = math.hypot(measurer.noise_at(region.apex_s, length_s / step_s), region.level_sd)
        resolution = None
        if before and before.width_half_s and width_s:
            resolution = _RESOLUTION_FACTOR * (time_s - before.retention_time_s) / (before.width_half_s + width_s)
        facts = {
            "saturated": is_saturated,
            "unresolved": not is_saturated and abs(time_s - region.apex_s) > _ASTRAY_WIDTHS * rough_width_s,
            "undersampled": rough_width_s < _MIN_POINTS_AT_HALF_HEIGHT * step_s,
            "near_noise": 2 * outline.height < _DETECTION_LIMIT * spread,
            "gap": gaps and any(region.overlaps(*gap) for gap in gaps),
        }
        tailing = _back_over_front(outline.twentieth, time_s)
        before = Peak(
            retention_time_s=time_s,
            start_s=region.start_s,
            end_s=region.end_s,
            area=area,
            height=-outline.height if region.kind == "negative" else outline.height,
            code=region.code,
            kind=region.kind,
            baseline=tuple(zip(*region.line, strict=True)),
            area_uncertainty=math.hypot(level_sd * length_s, region.share_sd, _FEET_LEFT_OUT * area),
            width_half_s=width_s,
            width_base_s=outline.width_base_s,
            symmetry=None if tailing is None else (1 + tailing) / 2,
            asymmetry=_back_over_front(outline.tenth, time_s),
            plates=_PLATES_FACTOR * (time_s / width_s) ** 2 if width_s and time_s > 0 else None,
            resolution=resolution,
            signal_to_noise=2 * outline.height / max(spread, noise) if noise else None,
            flags=tuple(sorted(region.flags.union(filter(facts.get, facts)))),
            reason=region.reason,
        )
        yield before


def _expected_range(count: float) -> float:
    """Of so many Gaussian values, in standard deviations: 3.7 for 20, 5.0 for 100, 6.5 for 1,000."""
    return 2.62 * math.sqrt(math.log(max(count, _MIN_NOISE_POINTS))) - 0.65


def _back_over_front(crossings: Crossings, apex_s: float) -> float | None:
    return (crossings[1] - apex_s) / (apex_s - crossings[0]) if crossings and apex_s > crossings[0] else None
