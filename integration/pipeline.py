"""The steps of an integration, in order."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from integration.baseline.automatic import find_regions
from integration.baseline.regions import Region, Samples
from integration.detection.apexes import HALF_WIDTH_SIGMAS
from integration.measurement.fitting import fitted_peaks
from integration.measurement.measuring import NoiseWindows, PeakMeasurer, with_resolutions
from integration.overrides.edits import apply_edits
from integration.overrides.events import apply_events
from integration.results import Integration, Peak
from integration.run_checks import has_lost_signal, has_unassigned_area
from integration.settings import Settings
from integration.signal.noise import Noise, Roughness, concavities, sample_noise
from integration.signal.resampled_trace import Drift, ResampledTrace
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
        "flat": values.min() == values.max(),
        "gaps": bool(gaps),
        "uneven_times": not grid.is_original,
    }
    if facts["flat"] or min(times.size, grid.size) < _SHORTEST_TRACE:
        return _without_detection(Samples(times, values), grid, settings, facts)

    timeline, roughness = Timeline(settings), Roughness(values)
    # Only time and the other peaks can tell an upward spike from a peak that is one or two samples wide.
    for may_be_peaks in (grid.step_s > _SHARPEST_PEAK_S, True):
        mended, spikes = (
            without_spikes(times, values, roughness, may_be_peaks) if settings.remove_spikes else (values, [])
        )
        trace, regions = _detected(grid.resample(times, mended), grid, timeline, roughness)
        narrowest = min((region.sigma_s for region in regions), default=None)
        if may_be_peaks or not spikes or narrowest is None or narrowest > _UNDERSAMPLED_SIGMA * grid.step_s:
            break
    samples = Samples(times, mended)
    windows = NoiseWindows(samples, regions, blank_values)
    clipped = clipped_times(times, raw, max(trace.noise.mean_sd(1), roughness.quantum))
    measurer = PeakMeasurer(samples, grid, trace.sd, settings, windows, gaps, clipped)
    peaks = _reported_peaks(apply_events(regions, samples, timeline), measurer, samples, timeline)
    facts |= {
        "saturated": bool(clipped),
        "spikes_removed": bool(spikes),
        "unassigned_area": has_unassigned_area(trace, regions),
        "signal_lost": has_lost_signal(trace),
    }
    return Integration(
        peaks=peaks,
        settings=settings,
        noise=sample_noise(trace.signal, trace.noise),
        peak_width_s=settings.peak_width_s or (narrowest and HALF_WIDTH_SIGMAS * narrowest),
        sampling_interval_s=grid.step_s,
        spikes_s=tuple(times[spikes[:_LISTED_SPIKES]].tolist()),
        flags=_names(facts),
    )


def _detected(even: Array, grid: Grid, timeline: Timeline, roughness: Roughness) -> tuple[ResampledTrace, list[Region]]:
    drift = Drift.of(even)
    signal = even - drift.over(np.arange(even.size))
    levels = concavities(signal)
    noise = Noise(levels, roughness if grid.is_original else Roughness(even))
    trace = ResampledTrace(signal, drift, noise, grid, timeline)
    return trace, find_regions(trace, levels)


def _names(facts: dict[str, bool]) -> tuple[str, ...]:
    return tuple(sorted(name for name, holds in facts.items() if holds))


def _without_detection(samples: Samples, grid: Grid, settings: Settings, facts: dict[str, bool]) -> Integration:
    """Nothing can be found in such a trace, but what an analyst draws on it is still measured."""
    timeline = Timeline(settings)
    measurer = PeakMeasurer(samples, grid, lambda *_: 0.0, settings, NoiseWindows(samples, [], None), [], [])
    peaks = _reported_peaks(apply_events([], samples, timeline), measurer, samples, timeline)
    return Integration(peaks, settings, sampling_interval_s=grid.step_s, flags=_names(facts))


def _measured(regions: list[Region], measurer: PeakMeasurer, settings: Settings) -> dict[Region, Peak]:
    peaks = measurer.measure(regions)
    return peaks | fitted_peaks(peaks, measurer) if settings.fit else peaks


def _is_reported(peak: Peak, timeline: Timeline) -> bool:
    time_s = peak.retention_time_s
    if peak.kind == "sum":
        return True
    if peak.kind == "negative" and not timeline.enabled("negative_peaks", time_s):
        return False
    sign = -1 if peak.kind == "negative" else 1
    return (
        timeline.latest(("off",), time_s) is None
        and sign * peak.area > 0
        and sign * peak.area >= timeline.value("min_area", time_s)
        and sign * peak.height >= timeline.value("min_height", time_s)
    )


def _reported_peaks(
    regions: list[Region], measurer: PeakMeasurer, samples: Samples, timeline: Timeline
) -> tuple[Peak, ...]:
    """Rejects come after the baselines, so that they never change a neighbour, and before the analyst's edits."""
    settings = timeline.settings
    peaks = _measured(regions, measurer, settings)
    shown = [region for region, peak in peaks.items() if _is_reported(peak, timeline)]
    if settings.edits:
        visible = set(shown)
        # Edits name a peak by the retention time that the analyst saw.
        seen = [replace(region, apex_s=peaks[region].retention_time_s) for region in shown]
        shown = apply_edits(seen, samples, settings.edits)
        hidden = [region for region in regions if region not in visible and not any(map(region.collides, shown))]
        peaks = _measured(shown + hidden, measurer, settings)
    return with_resolutions([peaks[region] for region in shown])
