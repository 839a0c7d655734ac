"""Measuring regions: area and its uncertainty, the figures of USP <621>, and flags."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace

from integration.baseline.regions import Region, Samples
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from integration.measurement.peak_widths import shape_of
from integration.results import Peak
from integration.settings import Settings
from integration.signal.sampling import Array, Grid

_MIN_POINTS_AT_HALF_HEIGHT = 3.0
_DETECTION_LIMIT = 3.0  # S/N
_DISTURBED = 1.5  # times the range that the noise alone would give
_FEET_LEFT_OUT = 1e-4  # of the area
_PLATES_FACTOR = 5.54  # 8 ln 2, as USP <621> rounds it
_RESOLUTION_FACTOR = 1.18  # sqrt(2 ln 2), likewise


class NoiseWindows:
    """Peak-to-peak noise after a straight line is taken off: in the blank around the peak, or else in the nearest
    peak-free stretch. If that is disturbed, the nearest on the other side is tried too."""

    def __init__(self, samples: Samples, regions: list[Region], blank: Array | None) -> None:
        self._samples, self._blank = samples, blank
        self._free: list[tuple[float, float]] = []
        reached = samples.time_s.item(0)
        for start_s, end_s in [*sorted((r.start_s, r.end_s) for r in regions), (samples.time_s.item(-1),) * 2]:
            if start_s > reached:
                self._free.append((reached, start_s))
            reached = max(reached, end_s)
        self._longest = max((end_s - start_s for start_s, end_s in self._free), default=0.0)

    def _nearest(self, time_s: float, length_s: float) -> list[float]:
        """Where the nearest free windows before and after start."""
        after = bisect_left(self._free, (time_s, time_s))
        starts = []
        for indexes in (range(after - 1, -1, -1), range(after, len(self._free))):
            for start_s, end_s in (self._free[i] for i in indexes):
                if end_s - start_s >= length_s:
                    starts.append(min(max(time_s, start_s), end_s - length_s))
                    break
        return starts

    def peak_to_peak(self, time_s: float, length_s: float, expected: float) -> float | None:
        if self._blank is not None:
            return self._spread(self._blank, time_s - length_s / 2, length_s)
        starts = self._nearest(time_s, length_s) if length_s <= self._longest else []
        spreads = []
        for start_s in sorted(starts, key=lambda at_s: abs(at_s + length_s / 2 - time_s)):
            spreads.append(self._spread(self._samples.signal, start_s, length_s) or math.inf)
            if spreads[-1] < _DISTURBED * expected:
                break
        return min(spreads) if spreads and min(spreads) < math.inf else None

    def _spread(self, signal: Array, start_s: float, length_s: float) -> float | None:
        window = self._samples.within(start_s, start_s + length_s)
        times, values = self._samples.time_s[window], signal[window]
        times = times - times.sum() / times.size
        rest = values - times * (times @ (values - values[0]) / (times @ times))
        return float(rest[rest.argmax()] - rest[rest.argmin()]) if times.size >= 5 else None


@dataclass(frozen=True)
class PeakMeasurer:
    samples: Samples
    grid: Grid
    noise_of_mean: Callable[[float, float], float]  # of so many samples, at a position
    settings: Settings
    windows: NoiseWindows
    gaps: list[tuple[float, float]]
    clipped_s: list[float]

    def measure(self, regions: list[Region]) -> dict[Region, Peak]:
        """A rider's area is taken from the regions under it, so the parts add up to the whole."""
        riders: list[Region] = []  # those in the layers above that lie on no other
        peaks = {}
        for layer in sorted({region.layer for region in regions}, reverse=True):
            starts, ends = [rider.start_s for rider in riders], [rider.end_s for rider in riders]
            own = [region for region in regions if region.layer == layer]
            taken = set()
            for region in own:
                carried = riders[bisect_right(ends, region.start_s) : bisect_left(starts, region.end_s)]
                peaks[region] = self._measure(region, carried)
                taken.update(carried)
            riders = sorted([*own, *(rider for rider in riders if rider not in taken)], key=lambda r: r.start_s)
        return {region: peaks[region] for region in regions}

    def _measure(self, region: Region, riders: list[Region]) -> Peak:
        window = self.samples.within(region.start_s, region.end_s)
        times = self.samples.time_s[window]
        under = region.line.over(times)
        net = self.samples.signal[window] - under
        area = self.samples.area_over(region.line)
        for rider in riders:
            part = slice(*times.searchsorted([rider.start_s, rider.end_s]))
            net[part] = rider.line.over(times[part]) - under[part]
            area -= self.samples.area_over(rider.cut(region.start_s, region.end_s, "T").line)
        return self.describe(region, times, net, area)

    def noise_at(self, time_s: float, samples: float = 1) -> float:
        return self.noise_of_mean(samples, min(max(self.grid.position(time_s), 0), self.grid.size - 1))

    def describe(self, region: Region, times: Array, net: Array, area: float) -> Peak:
        """`net` is the peak alone, above its baseline."""
        start_s, end_s, step_s = region.start_s, region.end_s, self.grid.step_s
        sign = -1 if region.kind == "negative" else 1
        noise = self.noise_at(region.apex_s)
        is_clipped = bisect_left(self.clipped_s, start_s) < bisect_left(self.clipped_s, end_s)
        shape = shape_of(times, net if sign > 0 else -net, region, noise, is_clipped)
        length_s = end_s - start_s
        # Strictly inside, so that the time names this peak and not its neighbour.
        inset_s = min(step_s, length_s) / 2
        time_s = min(max(shape.time_s, start_s + inset_s), end_s - inset_s)
        width_s = shape.half[1] - shape.half[0] if shape.half else None
        rough_width_s = width_s or HALF_WIDTH_SIGMAS * region.sigma_s
        window_s = self.settings.noise_window_widths * rough_width_s
        expected = _expected_range(window_s / step_s) * noise
        spread = self.windows.peak_to_peak(time_s, window_s, expected) or expected
        level_sd = math.hypot(self.noise_at(region.apex_s, length_s / step_s), region.level_sd)
        local_step_s = (times.item(-1) - times.item(0)) / (times.size - 1)
        facts = {
            "saturated": is_clipped or (shape.is_flat_topped and region.kind == "peak" and not region.flags),
            "undersampled": rough_width_s < _MIN_POINTS_AT_HALF_HEIGHT * local_step_s,
            "near_noise": 2 * shape.height < _DETECTION_LIMIT * spread,
            "gap": any(region.overlaps(*gap) for gap in self.gaps),
        }
        return Peak(
            retention_time_s=time_s,
            start_s=start_s,
            end_s=end_s,
            area=area,
            height=sign * shape.height,
            code=region.code,
            kind=region.kind,
            baseline=tuple(zip(region.line.x.tolist(), region.line.y.tolist(), strict=True)),
            area_uncertainty=math.hypot(level_sd * length_s, region.share_sd, _FEET_LEFT_OUT * area),
            width_half_s=width_s,
            width_base_s=shape.width_base_s,
            symmetry=_ratio(shape.twentieth, time_s, whole=True),
            asymmetry=_ratio(shape.tenth, time_s, whole=False),
            plates=_PLATES_FACTOR * (time_s / width_s) ** 2 if width_s and time_s > 0 else None,
            signal_to_noise=2 * shape.height / max(spread, noise) if noise else None,
            flags=tuple(sorted(region.flags.union(name for name, holds in facts.items() if holds))),
            reason=region.reason,
        )


def _expected_range(count: float) -> float:
    """Of so many Gaussian values, in standard deviations: 3.7 for 20, 5.0 for 100, 6.5 for 1,000."""
    return 2.62 * math.sqrt(math.log(max(count, 5))) - 0.65


def _ratio(crossings: tuple[float, float] | None, apex_s: float, *, whole: bool) -> float | None:
    if crossings is None or apex_s <= crossings[0]:
        return None
    back_over_front = (crossings[1] - apex_s) / (apex_s - crossings[0])
    return (1 + back_over_front) / 2 if whole else back_over_front


def with_resolutions(peaks: list[Peak]) -> tuple[Peak, ...]:
    ordered = sorted(peaks, key=lambda peak: peak.retention_time_s)
    for index in range(1, len(ordered)):
        before, peak = ordered[index - 1 : index + 1]
        if before.width_half_s and peak.width_half_s:
            gap_s = peak.retention_time_s - before.retention_time_s
            ordered[index] = replace(
                peak, resolution=_RESOLUTION_FACTOR * gap_s / (before.width_half_s + peak.width_half_s)
            )
    return tuple(ordered)
