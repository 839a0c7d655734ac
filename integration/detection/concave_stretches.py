"""Where the trace bends down by more than its noise, at every scale."""

import numpy as np

from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array

_GAUSSIAN_TURN = 1.21  # a Gaussian's slope changes by 2 exp(-1/2) height / sigma between its inflection points
_LEAST_SIGMA = 0.4  # of the smoothing: anything narrower cannot be told from this
# Real noise has rare blips, no wider than the detector's filter, that Gaussian noise has not.
_BLIP_SIGMA = 2.0  # samples
_BLIP_CERTAINTY = 1.7  # times the threshold

# The noise around a stretch is a low quantile of the curvature there.
_NEAR, _WIDE = 80, 240  # values of its level: about ten peak widths, and thirty
_SAMPLED = np.arange(41) * 0.618034 % 1  # where in such a window. No ripple keeps step with the golden ratio.
_LOW, _HIGH = 16, 36  # the ranks of the 40 % and 90 % quantiles among them
_LOW_SDS = 0.52  # the 40 % quantile of the size of Gaussian noise
# Among crowded peaks that quantile is not noise. It counts only in these two cases.
_RIPPLE_SHARE = 0.08  # 1. noise grows with signal, and the bulge is under this share of the peak that it stands on, ...
_BLEED_SHARE = 0.02  # ... and this share of the baseline's change, which is seen in so many blocks
_BLOCKS = 64
_EVEN_SDS = 2.2  # 2. in the wide window it is even (its 90 % quantile is 1.6 sd for noise, and 0.9 for a ripple), ...
_SMALL_SHARE = 0.02  # ... and small against the run's range
_EVEN_SCATTER = 15.0  # even so, what is this much over the quiet stretches is a row of peaks
_QUIET_SCATTER = 2.0  # elsewhere it counts up to this factor over the quiet stretches


def find_stretches(trace: ResampledTrace) -> list[list[float]]:
    """From the finest level to the coarsest. All levels are laid end to end, so that one pass serves them all.

    Each has its two ends as they were seen, its significance in standard deviations, and the first fields of an `Apex`.
    """
    levels = trace.noise.concavities
    sizes = np.array([level.size for level in levels])
    firsts = (sizes + 1).cumsum() - sizes
    convex = np.array([-1e-300])
    concavity = np.concatenate([*(part for level in levels for part in (convex, level)), convex])
    is_concave = concavity > 0
    edges = (is_concave[1:] != is_concave[:-1]).nonzero()[0] + 1
    starts, stops = edges[::2], edges[1::2]
    peak = np.maximum.reduceat(concavity, starts)
    level = firsts.searchsorted(starts, "right") - 1
    quiet = np.array(trace.noise.concavity_sds)[level]
    threshold = trace.timeline.lowest_threshold
    strong = (peak > threshold * quiet).nonzero()[0]
    starts, stops, peak, level, quiet = (values[strong] for values in (starts, stops, peak, level, quiet))

    counts = stops - starts
    offsets = counts.cumsum() - counts
    inside = np.arange(counts.sum()) + (starts - offsets).repeat(counts)
    values = concavity[inside]
    weights = (values / peak.repeat(counts)) ** 2
    middle = np.add.reduceat(weights * inside, offsets) / np.add.reduceat(weights, offsets)
    left = starts - concavity[starts] / (concavity[starts] - concavity[starts - 1])
    right = stops - 1 + concavity[stops - 1] / (concavity[stops - 1] - concavity[stops])
    half = (right - left) / 2
    bulge = np.add.reduceat(values, offsets) * half / _GAUSSIAN_TURN

    stride, first = 2.0**level, firsts[level]
    top = (middle - first + 5) * stride - 2
    blur = np.sqrt(1.5 * stride**2 - 1 / 3)
    sigma = np.sqrt(np.maximum((half * stride) ** 2 - blur**2, (_LEAST_SIGMA * blur) ** 2))
    size = sizes[level]
    window = np.minimum(np.array([[_NEAR], [_WIDE]]), size)
    start = first + np.minimum(np.maximum(middle - first - window / 2, 0), size - window)
    around = concavity[(start[:, :, None] + window[:, :, None] * _SAMPLED).astype(np.intp)]
    significance = peak / _noise_at(trace, top, bulge, quiet, around)
    significance[sigma < _BLIP_SIGMA] /= _BLIP_CERTAINTY
    before, after, shrunk = middle - left, right - middle, np.minimum(stride, sigma / half)
    seen, unsmoothed = (top - before * stride, top + after * stride), (top - before * shrunk, top + after * shrunk)
    table = np.array([*seen, significance, top, *unsmoothed, sigma, blur, bulge])
    return table.T[significance > threshold].tolist()  # type: ignore[no-any-return]


def _largest_ripple(trace: ResampledTrace, top: Array) -> Array:
    """The baseline is here the level that the signal comes down to on both sides, however far away."""
    at, length = top.astype(np.intp), 1 + trace.last // _BLOCKS
    lows = np.minimum.reduceat(trace.signal, np.arange(0, trace.signal.size, length))
    floor = np.maximum(np.minimum.accumulate(lows), np.minimum.accumulate(lows[::-1])[::-1])[at // length]
    return np.asarray(_RIPPLE_SHARE * (trace.signal[at] - floor) + _BLEED_SHARE * np.abs(floor - lows[0]))


def _noise_at(trace: ResampledTrace, top: Array, bulge: Array, quiet: Array, around: Array) -> Array:
    """The noise of the curvature at each stretch's own place and scale. A periodic ripple counts as noise."""
    sizes = np.sort(np.abs(around))
    near, wide = sizes[:, :, _LOW] / _LOW_SDS
    is_even = (sizes[1, :, _HIGH] < _EVEN_SDS * wide) & (bulge < _SMALL_SHARE * trace.span)
    most = np.where(is_even, _EVEN_SCATTER, _QUIET_SCATTER) * quiet
    local = np.where(bulge < _largest_ripple(trace, top), near, np.minimum(near, most))
    return np.asarray(np.maximum(local, quiet * trace.noise.roughness.excesses(top)))
