"""Sharing the area of fused peaks by a fit of peak shapes, where drop lines would misplace it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from integration.baseline.regions import Region, fused_rows, joined_line
from integration.measurement.measuring import Measured, PeakMeasurer
from integration.measurement.peak_shapes import MODELS, Shape
from integration.signal.sampling import Array

# Work is bounded by counts, not by a clock, so that a result never depends on the machine's load.
_MAX_PEAKS = 6
_MAX_POINTS = 400
_MAX_EVALUATIONS = 40  # for each shape
_MAX_GROUPS = 200
_SETTLED = 1e-4  # a smaller relative gain in the sum of squares is far inside the noise
_SPANS = (4.0, 1.5, 4.0, 8.0)  # how far a centre, a log width, a log size and the form may move
_NUDGE = 1e-6
_POINTS_PER_PEAK = 6
_RIVAL_MISFIT = 1.2  # a shape that fits so nearly as well shows how sure the shares are
_NOISE_MISFIT = 1.5  # times the noise
_MISFIT_SHARE = 0.02  # of the smallest peak's height, allowed beside the noise
_MAX_RELATIVE_SD = 0.1
_PRICE_OF_FREEDOM = 1.1  # by which a shape with one more parameter must fit better
_WIDTH_PULL = 0.02  # neighbours have nearly one width: a factor e between them costs this share of the lowest peak
_FORM_PULLS = (100.0, 0.005)  # likewise. They are given one form first, and each its own only if that does not fit.


class _Fit(NamedTuple):
    shape: Shape
    parameters: Array  # rows: centre, log width, log size, then those of the form. Each peak has a column.
    shares: Array
    share_sds: Array
    misfit: float


def fitted_peaks(peaks: dict[Region, Measured], measurer: PeakMeasurer) -> dict[Region, Measured]:
    """New figures for fused peaks. Those of a group that cannot be fitted keep their drop lines, and are flagged."""
    fitted: dict[Region, Measured] = {}
    riders = [region for region in peaks if region.layer]
    rows = fused_rows([region for region in peaks if region.kind in ("peak", "shoulder")], 0)
    for count, group in enumerate(row for row in rows if len(row) > 1):
        if any("manual" in region.flags or "F" in region.code for region in group):
            continue
        is_plain = not any(rider.overlaps(group[0].start_s, group[-1].end_s) for rider in riders)
        is_whole = not any(peaks[region].is_saturated or "cut_off" in region.flags for region in group)
        can_fit = is_plain and is_whole and len(group) <= _MAX_PEAKS and count < _MAX_GROUPS
        result = _fit_group(group, [peaks[region] for region in group], measurer) if can_fit else None
        failed = [peaks[r]._replace(region=replace(r, flags=r.flags | {"fit_failed"})) for r in group]
        fitted |= zip(group, result or failed, strict=True)
    return fitted


def _curves(shape: Shape, parameters: Array, x: Array) -> Array:
    centres, log_widths, log_sizes, *form = parameters[:, :, None]
    return np.asarray(np.exp(log_sizes) * shape((x - centres) / np.exp(log_widths), *form))


def _slopes(shape: Shape, parameters: Array, x: Array) -> Array:
    """Of each peak's curve, by each of its own parameters."""
    curves, nudges = _curves(shape, parameters, x), _NUDGE * np.eye(len(parameters))[:, :, None]
    return (np.array([_curves(shape, parameters + nudge, x) for nudge in nudges]) - curves) / _NUDGE


def _fit_shape(shape: Shape, form: Array, form_pull: float, x: Array, y: Array, centres: Array, heights: Array) -> _Fit:
    """By Levenberg and Marquardt's method. A tanh keeps each parameter within its span."""
    from scipy.optimize import least_squares

    count, sizes = centres.size, np.log(heights / shape(np.linspace(-3, 3, 13), *form).max())
    first = np.array([centres, np.zeros(count), sizes, *np.outer(form, np.ones(count))])
    span = np.repeat(_SPANS, [count, count, count, form.size * count])
    strengths = heights.min() * np.diag([0, _WIDTH_PULL, 0, *[form_pull] * form.size])
    pulls = np.kron(strengths, np.diff(np.eye(count), axis=0))

    def bounded(free: Array) -> Array:
        return np.asarray(first + (span * np.tanh(free / span)).reshape(first.shape))

    def residuals(free: Array) -> Array:
        return np.concatenate((_curves(shape, bounded(free), x).sum(axis=0) - y, pulls @ bounded(free).ravel()))

    def jacobian(free: Array) -> Array:
        slopes = np.vstack((_slopes(shape, bounded(free), x).reshape(-1, x.size).T, pulls))
        return np.asarray(slopes * (1 - np.tanh(free / span) ** 2))

    start = np.zeros(span.size)
    best = least_squares(residuals, start, jacobian, method="lm", ftol=_SETTLED, x_scale=1, max_nfev=_MAX_EVALUATIONS)
    parameters = bounded(best.x)
    areas, slopes = _curves(shape, parameters, x).sum(axis=1), np.nan_to_num(_slopes(shape, parameters, x))
    shares, misfit = areas / areas.sum(), math.sqrt(2 * best.cost / max(x.size - 3 * count - form.size, 1))
    growths = np.tile(np.eye(count) - shares[:, None], len(first)) * slopes.sum(axis=2).ravel() / areas.sum()
    sensitivity = growths @ np.linalg.pinv(np.vstack((slopes.reshape(-1, x.size).T, pulls)), rcond=1e-10)
    # Misfit is not independent from point to point: about one value in each sigma is.
    points_per_sigma = max(1.0, x.size / float(np.ptp(x)))
    return _Fit(shape, parameters, shares, misfit * np.sqrt(points_per_sigma * (sensitivity**2).sum(axis=1)), misfit)


def _fit_group(group: list[Region], dropped: list[Measured], measurer: PeakMeasurer) -> list[Measured] | None:
    """The group's measured area is kept, and shared as the best of the shapes says."""
    line = joined_line(group)
    window = measurer.samples.within(group[0].start_s, group[-1].end_s)
    times = measurer.samples.time_s[window]
    net = measurer.samples.signal[window] - line.over(times)
    heights = np.array([peak.outline.height for peak in dropped])
    if heights.min() <= 0 or times.size < _POINTS_PER_PEAK * len(group):
        return None
    tallest = group[int(heights.argmax())]
    x = (times - tallest.apex_s) / tallest.sigma_s
    bunch = 1 + times.size // _MAX_POINTS
    x_fit, y_fit = (v[: v.size - v.size % bunch].reshape(-1, bunch).mean(axis=1) for v in (x, net / heights.max()))
    centres = np.array([(peak.time_s - tallest.apex_s) / tallest.sigma_s for peak in dropped])
    allowed = (_NOISE_MISFIT * measurer.noise_at(tallest.apex_s, bunch) + _MISFIT_SHARE * heights.min()) / heights.max()
    for pull in _FORM_PULLS:
        with np.errstate(all="ignore"):
            data = (x_fit, y_fit, centres, heights / heights.max())
            fits = [_fit_shape(shape, np.array(form), pull, *data) for shape, form in MODELS]
        best = min(fits, key=lambda fit: fit.misfit * _PRICE_OF_FREEDOM ** len(fit.parameters))
        if best.misfit <= allowed:
            break
    rivals = [np.abs(fit.shares - best.shares) for fit in fits if fit.misfit <= _RIVAL_MISFIT * best.misfit]
    share_sds = np.hypot(best.share_sds, np.max(rivals, axis=0) / 2)
    if not (best.misfit <= allowed and (share_sds < _MAX_RELATIVE_SD * best.shares).all()):
        return None
    total, curves = sum(peak.area for peak in dropped), _curves(best.shape, best.parameters, x) * heights.max()
    peaks = []
    for region, curve, share, sd in zip(group, curves, best.shares.tolist(), share_sds.tolist(), strict=True):
        alone = replace(region, kind="peak", share_sd=sd * total, flags=region.flags | {"fitted"})
        peak = measurer.outlined(alone, times, curve, share * total)
        peaks.append(peak._replace(region=replace(alone, kind=region.kind)))
    return peaks
