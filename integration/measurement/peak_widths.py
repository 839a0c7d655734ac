"""One peak's outline: its apex, and its widths at the heights that USP <621> uses."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from integration.baseline.regions import Region
from integration.signal.sampling import Array

_CLEAN_HEIGHT_SDS = 500.0  # a peak this high is measured without smoothing
# A top is flat if the median of the signal above half height is this near its upper quartile. A Gaussian has 0.88.
_FLAT_TOP = 0.98
_FLAT_TOP_SDS = 30.0  # the least height at which that shows through the noise
_FLAT_TOP_SAMPLES = 8
_CROWN = 0.9  # of the height: the part of a flat top whose middle is the retention time


@dataclass(frozen=True, slots=True)
class Shape:
    time_s: float
    height: float
    half: tuple[float, float] | None  # the times at which it passes 50 %, 10 % and 5 % of its height
    tenth: tuple[float, float] | None
    twentieth: tuple[float, float] | None
    width_base_s: float | None
    is_flat_topped: bool = False


@lru_cache(maxsize=256)
def _quadratic_smoother(reach: int) -> Array:
    """Savitzky and Golay's weights, which keep a peak's height."""
    offsets = np.arange(-reach, reach + 1)
    weights = 3 * reach**2 + 3 * reach - 1 - 5.0 * offsets**2
    return weights / weights.sum()  # type: ignore[no-any-return]


def _smoothed(net: Array, reach: int) -> Array:
    reach = min(reach, (net.size - 1) // 2)
    if reach < 2:
        return net
    smooth = net.copy()
    smooth[reach:-reach] = np.correlate(net, _quadratic_smoother(reach))
    return smooth


def _crossings(times: Array, net: Array, top: int, levels: list[float]) -> list[tuple[float, float] | None]:
    """For each level, the times nearest the top at which the peak passes it."""
    below = net < np.array(levels)[:, None]
    fronts, backs = below[:, top::-1].argmax(axis=1).tolist(), below[:, top:].argmax(axis=1).tolist()

    def passing(level: float, index: int) -> float:
        time_s, value = times.item(index), net.item(index)
        return time_s + (level - value) / (net.item(index + 1) - value) * (times.item(index + 1) - time_s)

    return [
        (passing(level, top - front), passing(level, top + back - 1)) if front and back else None
        for level, front, back in zip(levels, fronts, backs, strict=True)
    ]


def _vertex(times: Array, net: Array, top: int) -> tuple[float, float]:
    """Of the parabola through the three highest samples."""
    if not 0 < top < net.size - 1:
        return times.item(top), net.item(top)
    (t0, t1, t2), (y0, y1, y2) = times[top - 1 : top + 2].tolist(), net[top - 1 : top + 2].tolist()
    rise, fall = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)
    if rise < 0 or fall > 0 or rise == fall:
        return t1, y1
    bend = (fall - rise) / (t2 - t0)
    slope = rise + bend * (t1 - t0)
    return t1 - slope / (2 * bend), y1 - slope**2 / (4 * bend)


def _tangent_width(times: Array, net: Array, top: int, stride: int) -> float | None:
    slopes = (net[stride:] - net[:-stride]) / (times[stride:] - times[:-stride])
    if not 0 < top < slopes.size:
        return None
    up, down = int(slopes[:top].argmax()), top + int(slopes[top:].argmin())
    if slopes[up] <= 0 or slopes[down] >= 0:
        return None
    return float(times[down] - net[down] / slopes[down] - times[up] + net[up] / slopes[up])


def _is_flat_topped(upper_half: Array) -> bool:
    """Quantiles see through noise on the top, which widths at fixed heights do not."""
    ordered = np.sort(upper_half)
    size = ordered.size
    return size >= _FLAT_TOP_SAMPLES and bool(ordered.item(size // 2) > _FLAT_TOP * ordered.item(size * 3 // 4))


def shape_of(times: Array, net: Array, region: Region, noise: float, is_clipped: bool) -> Shape:
    """`net` is the peak alone, above its baseline and pointing up."""
    sigma = region.sigma_s * (times.size - 1) / (times.item(-1) - times.item(0))
    raw, is_noisy = net, net.item(net.argmax()) < _CLEAN_HEIGHT_SDS * noise
    net = _smoothed(net, min(int(sigma), 200)) if is_noisy else net
    top = int(net.argmax())
    if region.kind == "shoulder":
        return Shape(region.apex_s, float(np.interp(region.apex_s, times, net)), None, None, None, None)
    time_s, height = _vertex(times, net, top)
    if height <= 0:
        return Shape(time_s, height, None, None, None, None)
    half, tenth, twentieth = _crossings(times, net, top, [share * height for share in (0.5, 0.1, 0.05)])
    is_flat = (
        half is not None and height > _FLAT_TOP_SDS * noise and _is_flat_topped(raw[slice(*times.searchsorted(half))])
    )
    if is_flat or is_clipped:
        crown = times[raw > _CROWN * raw.max()]
        time_s, height = float(crown[0] + crown[-1]) / 2, float(np.median(raw[raw > _CROWN * raw.max()]))
    stride = max(1, int(sigma * (0.5 if is_noisy else 0.15)))
    base = _tangent_width(times, net, top, stride) if half and stride < net.size else None
    return Shape(time_s, height, half, tenth, twentieth, base, is_flat)
