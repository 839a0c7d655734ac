"""One peak's outline: its apex, and its widths at the heights that USP <621> uses."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from integration.baseline.regions import Region
from integration.signal.sampling import Array

_CLEAN_HEIGHT_SDS = 500.0  # a peak this high is measured without smoothing
_LONGEST_SMOOTHING = 200  # samples on each side: enough for any noise, and it bounds the work
# The slope of a flank is taken over so many sigmas.
_CLEAN_SLOPE_SIGMAS = 0.15
_NOISY_SLOPE_SIGMAS = 0.5
# A top is flat if the median of the signal above half height is this near its upper quartile. A Gaussian has 0.88.
_FLAT_TOP = 0.98
_FLAT_TOP_SDS = 30.0  # the least height at which that shows through the noise
_FLAT_TOP_SAMPLES = 8
_CROWN = 0.9  # of the height: the part of a flat top whose middle is the retention time

Crossings = tuple[float, float] | None  # the times at which a peak passes a level


class Outline(NamedTuple):
    time_s: float
    height: float
    half: Crossings = None  # at 50 %, 10 % and 5 % of its height
    tenth: Crossings = None
    twentieth: Crossings = None
    width_base_s: float | None = None
    is_flat_topped: bool = False


def outline_of(times: Array, net: Array, region: Region, step_s: float, noise: float, is_clipped: bool) -> Outline:
    """`net` is the peak alone, above its baseline and pointing up."""
    raw, top, sigma = net, int(net.argmax()), region.sigma_s / step_s
    is_noisy = net.item(top) < _CLEAN_HEIGHT_SDS * noise
    if is_noisy and (reach := min(int(sigma), _LONGEST_SMOOTHING, (net.size - 1) // 2)) > 1:
        net = np.concatenate((raw[:reach], np.correlate(raw, _quadratic_smoother(reach)), raw[-reach:]))
        top = int(net.argmax())
    if region.kind == "shoulder":
        return Outline(region.apex_s, float(np.interp(region.apex_s, times, net)))
    time_s, height = _vertex(times, net, top)
    if height <= 0:
        return Outline(time_s, height)
    half, upper_half = _crossings(times, net, top, height / 2)
    tenth, _ = _crossings(times, net, top, height / 10)
    twentieth, _ = _crossings(times, net, top, height / 20)
    is_flat = height > _FLAT_TOP_SDS * noise and _is_flat_topped(raw[upper_half])
    if is_flat or is_clipped:
        is_crown = raw > _CROWN * raw.max()
        time_s, height = float(times[is_crown][[0, -1]].mean()), float(np.median(raw[is_crown]))
    stride = max(1, int(sigma * (_NOISY_SLOPE_SIGMAS if is_noisy else _CLEAN_SLOPE_SIGMAS)))
    base_s = _tangent_width(times, net, top, stride) if half and top + stride < net.size else None
    return Outline(time_s, height, half, tenth, twentieth, base_s, is_flat)


@lru_cache(maxsize=_LONGEST_SMOOTHING)
def _quadratic_smoother(reach: int) -> Array:
    """Savitzky and Golay's weights, which keep a peak's height."""
    weights = 3 * reach**2 + 3 * reach - 1 - 5.0 * np.arange(-reach, reach + 1) ** 2
    return weights / weights.sum()  # type: ignore[no-any-return]


def _vertex(times: Array, net: Array, top: int) -> tuple[float, float]:
    """Of the parabola through the three highest samples."""
    if not 0 < top < net.size - 1:
        return times.item(top), net.item(top)
    (t0, t1, t2), (y0, y1, y2) = times[top - 1 : top + 2].tolist(), net[top - 1 : top + 2].tolist()
    rise, fall = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)
    if rise == fall:
        return t1, y1
    bend = (fall - rise) / (t2 - t0)
    slope = rise + bend * (t1 - t0)
    return t1 - slope / (2 * bend), y1 - slope**2 / (4 * bend)


def _crossings(times: Array, net: Array, top: int, level: float) -> tuple[Crossings, slice]:
    """Those nearest the top, and the samples between them."""
    is_below = (net < level).tobytes()
    front, back = is_below.rfind(True, 0, top + 1), is_below.find(True, top)
    if not 0 <= front < back:
        return None, slice(0)
    return (_passing(times, net, front, 1, level), _passing(times, net, back - 1, 1, level)), slice(front + 1, back)


def _passing(times: Array, net: Array, first: int, stride: int, level: float) -> float:
    """When the straight line through two samples has a level."""
    time_s, value = times.item(first), net.item(first)
    return time_s + (level - value) / (net.item(first + stride) - value) * (times.item(first + stride) - time_s)


def _tangent_width(times: Array, net: Array, top: int, stride: int) -> float | None:
    rises = net[stride:] - net[:-stride]
    up, down = int(rises[:top].argmax()), top + int(rises[top:].argmin())
    if not rises.item(down) < 0 < rises.item(up):
        return None
    return _passing(times, net, down, stride, 0) - _passing(times, net, up, stride, 0)


def _is_flat_topped(upper_half: Array) -> bool:
    """Quantiles see through noise on the top, which widths at fixed heights do not."""
    if (size := upper_half.size) < _FLAT_TOP_SAMPLES:
        return False
    ordered = upper_half.copy()
    ordered.sort()
    return ordered.item(size // 2) > _FLAT_TOP * ordered.item(size * 3 // 4)
