"""The steps of an integration, in order."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from integration.baseline.automatic import find_regions
from integration.baseline.regions import Region, Samples
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from integration.measurement.fitting import fitted_peaks
from integration.measurement.measuring import Measured, PeakMeasurer
from integration.measurement.peak_table import NoiseWindows, peak_table
from integration.overrides.edits import apply_edits
from integration.overrides.events import apply_events
from integration.results import Integration
from integration.run_checks import has_lost_signal, has_unassigned_area
from integration.settings import Settings
from integration.signal.noise import Noise, Roughness, sample_noise
from integration.signal.resampled_trace import ResampledTrace, drift_of
from integration.signal.sampling import Array, Grid, blank_at, checked, clipped_times, even_grid
from integration.signal.spikes import without_spikes
from integration.timeline import Timeline

_SHORTEST_TRACE = 16  # with fewer points, noise and peaks cannot be told apart
_SHORT_TRACE = 100
_LISTED_SPIKES = 200
_SHARPEST_PEAK_S = 0.3  # at half height, on an ordinary capillary column
_UNDERSAMPLED_SIGMA = 0.8  # samples: such a peak may lie on two samples alone


def integrate(
    time_s: ArrayLike,
    signal: ArrayLike,
    settings: Settings | None = None,
    *,
    blank: tuple[ArrayLike, ArrayLike] | None = None,
) -> Integration:
    """Find and measure the peaks of one trace, in order of retention time.

    `blank` is the (times, signal) of a run to subtract first; the peaks' baselines then refer to the difference.
    Raises SignalError if the trace is unusable, and EditError if a manual edit does not apply.
    """
    settings = settings or Settings()
    times, raw = checked(time_s, signal)
    blank_values = None if blank is None else blank_at(times, blank)
    values = raw if blank_values is None else raw - blank_values
    grid, gaps = even_grid(times)
    facts = {
        "blank_subtracted": blank is not None,
        "few_points": times.size < _SHORT_TRACE,
        "flat": bool(values.argmin() == values.argmax()),
        "gaps": bool(gaps),
        "uneven_times": not grid.is_original,
    }
    timeline, trace, mended = Timeline(settings), None, values
    regions: list[Region] = []
    spikes: list[int] = []
    clipped: list[float] = []
    # Nothing can be found in a flat or very short trace, but what an analyst draws on it is still measured.
    if not facts["flat"] and min(times.size, grid.size) >= _SHORTEST_TRACE:
        trace, regions, mended, spikes = _detected(times, values, grid, timeline)
        clipped = clipped_times(times, raw, max(trace.noise.mean_sd(1), trace.noise.roughness.quantum))
        facts |= {
            "saturated": bool(clipped),
            "spikes_removed": bool(spikes),
            "unassigned_area": has_unassigned_area(trace, regions),
            "signal_lost": has_lost_signal(trace, regions),
        }
    samples = Samples(times, mended)
    measurer = PeakMeasurer(samples, grid, trace.sd if trace else lambda *_: 0.0, clipped)
    blank_samples = None if blank_values is None else Samples(times, blank_values)
    windows = NoiseWindows(samples, regions, blank_samples, settings.noise_window_widths)
    reported = _reported(apply_events(regions, samples, timeline), measurer, timeline)
    narrowest_s = min((HALF_WIDTH_SIGMAS * region.sigma_s for region in regions), default=None)
    return Integration(
        peaks=tuple(peak_table(reported, measurer, windows, gaps)),
        settings=settings,
        noise=sample_noise(trace.signal, trace.noise) if trace else 0.0,
        peak_width_s=settings.peak_width_s or narrowest_s,
        sampling_interval_s=grid.step_s,
        spikes_s=tuple(times.item(at) for at in spikes[:_LISTED_SPIKES]),
        flags=tuple(sorted(filter(facts.get, facts))),
    )


def _detected(
    times: Array, values: Array, grid: Grid, timeline: Timeline
) -> tuple[ResampledTrace, list[Region], Array, list[int]]:
    """Also the signal without its spikes, and where they were."""
    roughness, remove_spikes = Roughness(values), timeline.settings.remove_spikes
    # Only time and the other peaks can tell an upward spike from a peak that is one or two samples wide.
    for may_be_peaks in (grid.step_s > _SHARPEST_PEAK_S, True):
        mended, spikes = without_spikes(times, values, roughness, may_be_peaks) if remove_spikes else (values, [])
        even = grid.resample(times, mended)
        offset, slope = drift_of(even)
        signal = even - offset - slope * np.arange(float(even.size))
        noise = Noise(signal, roughness if grid.is_original else Roughness(even))
        trace = ResampledTrace(signal, (offset, slope), float(np.ptp(signal)), noise, grid, timeline)
        regions = find_regions(trace)
        if may_be_peaks or not spikes or all(each.sigma_s > _UNDERSAMPLED_SIGMA * grid.step_s for each in regions):
            break
    return trace, regions, mended, spikes


def _measured(regions: list[Region], measurer: PeakMeasurer, settings: Settings) -> dict[Region, Measured]:
    measured = measurer.measure(regions)
    return measured | fitted_peaks(measured, measurer) if settings.fit else measured


def _is_reported(peak: Measured, timeline: Timeline) -> bool:
    kind, time_s = peak.region.kind, peak.time_s
    area = -peak.area if kind == "negative" else peak.area
    return kind == "sum" or (
        area > 0
        and area >= timeline.value("min_area", time_s)
        and peak.outline.height >= timeline.value("min_height", time_s)
        and timeline.latest(("off",), time_s) is None
        and (kind != "negative" or timeline.enabled("negative_peaks", time_s))
    )


def _reported(regions: list[Region], measurer: PeakMeasurer, timeline: Timeline) -> list[Measured]:
    """Rejects come after the baselines, so that they never change a neighbour, and before the analyst's edits."""
    settings = timeline.settings
    measured = _measured(regions, measurer, settings)
    shown = [region for region in regions if _is_reported(measured[region], timeline)]
    if settings.edits:
        visible = set(shown)
        # Edits name a peak by the retention time that the analyst saw.
        seen = [replace(region, apex_s=measured[region].time_s) for region in shown]
        shown = apply_edits(seen, measurer.samples, settings.edits)
        hidden = [region for region in regions if region not in visible and not any(map(region.collides, shown))]
        measured = _measured(shown + hidden, measurer, settings)
    return [measured[region] for region in shown]
