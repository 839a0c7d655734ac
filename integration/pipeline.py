"""The steps of an integration, in order."""

from dataclasses import replace

from numpy.typing import ArrayLike

from integration.automatic import find_regions
from integration.detection import HALF_WIDTH_SIGMAS
from integration.edits import apply_edits
from integration.events import apply_events
from integration.fitting import fitted_peaks
from integration.noise import Roughness, ScaleSpace, sample_noise
from integration.profile import Profile
from integration.regions import Region, Samples
from integration.results import Integration, Peak
from integration.sampling import Grid, blank_at, checked, clipped_times, even_grid
from integration.settings import Settings
from integration.spikes import without_spikes
from integration.survey import NoiseWindows, Surveyor, with_resolutions
from integration.timeline import Timeline

_SHORTEST_TRACE = 16  # with fewer points, noise and peaks cannot be told apart
_SHORT_TRACE = 100
_LISTED_SPIKES = 200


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

    roughness = Roughness(values)
    values, spikes = without_spikes(times, values, roughness) if settings.remove_spikes else (values, [])
    even = grid.resample(times, values)
    scales = ScaleSpace(even, roughness if grid.is_original else Roughness(even))
    timeline = Timeline(settings)
    profile, samples = Profile(even, scales, grid, timeline), Samples(times, values)
    regions = find_regions(profile)
    windows = NoiseWindows(samples, regions, blank_values)
    clipped = clipped_times(times, raw, max(scales.noise, roughness.quantum))
    surveyor = Surveyor(samples, grid, profile.sd, settings, windows, gaps, clipped)
    peaks = _reported_peaks(apply_events(regions, samples, timeline), surveyor, samples, timeline)
    narrowest = min((region.sigma_s for region in regions), default=None)
    return Integration(
        peaks=peaks,
        settings=settings,
        noise=sample_noise(even, scales),
        peak_width_s=settings.peak_width_s or (narrowest and HALF_WIDTH_SIGMAS * narrowest),
        sampling_interval_s=grid.step_s,
        spikes_s=tuple(times[spikes[:_LISTED_SPIKES]].tolist()),
        flags=_names(facts | {"saturated": bool(clipped), "spikes_removed": bool(spikes)}),
    )


def _names(facts: dict[str, bool]) -> tuple[str, ...]:
    return tuple(sorted(name for name, holds in facts.items() if holds))


def _without_detection(samples: Samples, grid: Grid, settings: Settings, facts: dict[str, bool]) -> Integration:
    """Nothing can be found in such a trace, but what an analyst draws on it is still measured."""
    timeline = Timeline(settings)
    surveyor = Surveyor(samples, grid, lambda *_: 0.0, settings, NoiseWindows(samples, [], None), [], [])
    peaks = _reported_peaks(apply_events([], samples, timeline), surveyor, samples, timeline)
    return Integration(peaks, settings, sampling_interval_s=grid.step_s, flags=_names(facts))


def _measured(regions: list[Region], surveyor: Surveyor, settings: Settings) -> dict[Region, Peak]:
    peaks = surveyor.measure(regions)
    return peaks | fitted_peaks(peaks, surveyor) if settings.fit else peaks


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
    regions: list[Region], surveyor: Surveyor, samples: Samples, timeline: Timeline
) -> tuple[Peak, ...]:
    """Rejects come after the baselines, so that they never change a neighbour, and before the analyst's edits."""
    settings = timeline.settings
    peaks = _measured(regions, surveyor, settings)
    shown = [region for region, peak in peaks.items() if _is_reported(peak, timeline)]
    if settings.edits:
        visible = set(shown)
        # Edits name a peak by the retention time that the analyst saw.
        seen = [replace(region, apex_s=peaks[region].retention_time_s) for region in shown]
        shown = apply_edits(seen, samples, settings.edits)
        hidden = [region for region in regions if region not in visible and not any(map(region.collides, shown))]
        peaks = _measured(shown + hidden, surveyor, settings)
    return with_resolutions([peaks[region] for region in shown])
