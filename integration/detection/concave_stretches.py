"""Where the trace bends down by more than its noise, at every scale."""

import numpy as np

from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array

_GAUSSIAN_TURN = 1.21  # a Gaussian's slope changes by 2 exp(-1/2) height / sigma between its inflection points
_LEAST_SIGMA = 0.4  # of the smoothing: anything narrower cannot be told from this
# Real noise has rare blips, no wider than the detector's filter, that Gaussian noise has not.
_BLIP_SIGMA = 2.0  # samples
_BLIP_CERTAINTY = 1.7  # times the threshold

# The noise around a stretch is a low quantile of the curvature at these offsets, which span about ten peak widths.
_AROUND = np.arange(-40, 41, 2)
_LOW, _HIGH = 16, 36  # the ranks of the 40 % and 90 % quantiles among them
_LOW_SDS = 0.52  # the 40 % quantile of the size of Gaussian noise
# Among crowded peaks that quantile is not noise. It counts in full only in these two cases.
_RIPPLE_SHARE = 0.08  # 1. the bulge is under this share of the signal that it stands on, since noise grows with signal
_EVEN_SDS = 2.2  # 2. the curvature is even (its 90 % quantile is 1.6 sd for noise, and 1.1 for a ripple), ...
_SYMMETRY = 1.4  # ... as convex as concave (a row of resolved peaks has 2), ...
_SMALL_SHARE = 0.02  # ... and small against the run's range
_QUIET_SCATTER = 2.0  # elsewhere it counts up to this factor over the quiet stretches


def find_stretches(trace: ResampledTrace, levels: list[Array]) -> list[list[float]]:
    """From the finest level to the coarsest. All levels are laid end to end, so that one pass serves them all.

    Each has its two ends as they were seen, its significance in standard deviations, and the first fields of an `Apex`.
    """
    sizes = np.array([level.size for level in levels])
    firsts = (sizes + 1).cumsum() - sizes
    convex = np.array([-1e-300])
    concavity = np.concatenate([*(part for level in levels for part in (convex, level)), convex])
    is_concave = concavity > 0
    edges = (is_concave[1:] != is_concave[:-1]).nonzero()[0] + 1
    if not edges.size:
        return []
    starts, stops = edges[::2], edges[1::2]
    peak = np.maximum.reduceat(concavity, starts)
    level = firsts.searchsorted(starts, "right") - 1
    quiet = np.array(trace.noise.concavity_sds)[level]
    threshold = trace.timeline.lowest_threshold
    strong = (peak > threshold * quiet).nonzero()[0]
    if not strong.size:
        return []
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
    around = np.maximum(middle.astype(int)[:, None] + _AROUND, first[:, None])
    around = np.minimum(around, (first + sizes[level] - 1)[:, None])
    significance = peak / _noise_at(trace, top, bulge, quiet, concavity[around])
    significance[sigma < _BLIP_SIGMA] /= _BLIP_CERTAINTY
    before, after, shrunk = middle - left, right - middle, np.minimum(stride, sigma / half)
    seen, unsmoothed = (top - before * stride, top + after * stride), (top - before * shrunk, top + after * shrunk)
    table = np.array([*seen, significance, top, *unsmoothed, sigma, blur, bulge])
    return table.T[significance > threshold].tolist()  # type: ignore[no-any-return]


def _noise_at(trace: ResampledTrace, top: Array, bulge: Array, quiet: Array, around: Array) -> Array:
    """The noise of the curvature at each stretch's own place and scale. A periodic ripple counts as noise."""
    sizes = np.abs(around)
    sizes.sort()
    around.sort()
    local = sizes[:, _LOW] / _LOW_SDS
    is_ripple = bulge < _RIPPLE_SHARE * (trace.signal[top.astype(int)] - trace.lowest)
    is_even = (sizes[:, _HIGH] < _EVEN_SDS * local) & (around[:, _HIGH + 1] < -_SYMMETRY * around[:, -_HIGH - 2])
    is_noise = is_ripple | is_even & (bulge < _SMALL_SHARE * trace.span)
    rough = quiet * trace.noise.roughness.excesses(top)
    return np.maximum(rough, np.where(is_noise, local, np.minimum(local, _QUIET_SCATTER * quiet)))
