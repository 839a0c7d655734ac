"""Measuring regions: the area and the outline of each, with its riders taken off."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import NamedTuple

from integration.baseline.regions import Region, Samples
from integration.measurement.peak_widths import Outline, outline_of
from integration.signal.sampling import Array, Grid


class Measured(NamedTuple):
    region: Region
    area: float
    outline: Outline
    time_s: float  # the retention time
    step_s: float  # between its samples
    noise: float
    is_saturated: bool


class PeakMeasurer(NamedTuple):
    samples: Samples
    grid: Grid
    noise_of_mean: Callable[[float, float], float]  # of so many samples, at a position
    clipped_s: list[float]

    def measure(self, regions: list[Region]) -> dict[Region, Measured]:
        """A rider's area is taken from the regions under it, so the parts add up to the whole."""
        riders: list[Region] = []  # those in the layers above that lie on no other
        measured = {}
        for layer in sorted({region.layer for region in regions}, reverse=True):
            starts, ends = [rider.start_s for rider in riders], [rider.end_s for rider in riders]
            own = [region for region in regions if region.layer == layer]
            taken = set()
            for region in own:
                carried = riders[bisect_right(ends, region.start_s) : bisect_left(starts, region.end_s)]
                measured[region] = self._without_riders(region, carried)
                taken.update(carried)
            riders = sorted([*own, *(rider for rider in riders if rider not in taken)], key=lambda r: r.start_s)
        return measured

    def _without_riders(self, region: Region, riders: list[Region]) -> Measured:
        samples, line = self.samples, region.line
        window = samples.within(region.start_s, region.end_s)
        times, signal, area = samples.time_s[window], samples.signal[window], samples.area_over(line)
        if riders:
            signal = signal.copy()
        for rider in riders:
            skim = rider.line.between(max(rider.start_s, region.start_s), min(rider.end_s, region.end_s))
            part = slice(bisect_left(times.data, rider.start_s), bisect_left(times.data, rider.end_s))
            signal[part] = skim.over(times[part])
            area -= samples.area_over(skim)
        return self.outlined(region, times, signal - line.over(times), area)

    def noise_at(self, time_s: float, samples: float = 1) -> float:
        return self.noise_of_mean(samples, self.grid.position(time_s))

    def outlined(self, region: Region, times: Array, net: Array, area: float) -> Measured:
        """`net` is the peak alone, above its baseline."""
        start_s, end_s = region.start_s, region.end_s
        noise, step_s = self.noise_at(region.apex_s), (times.item(-1) - times.item(0)) / (times.size - 1)
        is_clipped = bisect_left(self.clipped_s, start_s) < bisect_left(self.clipped_s, end_s)
        outline = outline_of(times, -net if region.kind == "negative" else net, region, step_s, noise, is_clipped)
        # Strictly inside, so that the time names this peak and not its neighbour.
        inset_s = min(self.grid.step_s, end_s - start_s) / 2
        time_s = min(max(outline.time_s, start_s + inset_s), end_s - inset_s)
        is_saturated = is_clipped or (outline.is_flat_topped and region.kind == "peak" and not region.flags)
        return Measured(region, area, outline, time_s, step_s, noise, is_saturated)
