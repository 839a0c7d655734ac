"""Overloaded peaks. One may rise for a minute and end in a cliff, and its curvature then shows only that corner."""

from bisect import bisect_left

from integration.detection.apexes import GLITCH_RATIO, HALF_WIDTH_SIGMAS, Apex
from integration.signal.resampled_trace import ResampledTrace

# The whole peak is looked for so far around the corner, whichever is less.
_REACH_SIGMAS = 1000.0
_REACH_SHARE = 0.1  # of the run
_CLEAR_SDS = 50.0  # it stands so far above the noise, ...
_BALANCE = 1.0  # ... and above the difference between its two sides, which for a step or a ramp is everything
_BROADER = 1.5  # than the corner: it is not the same peak measured again
# A small peak on top of a hump stays a peak of its own, if the hump is far broader. Otherwise it is an uneven top.
_HUMP_BREADTH = 10.0
_SMALL_RATIO = 3.0


def add_whole_peak(trace: ResampledTrace, corner: Apex, peaks: list[Apex]) -> None:
    """If the corner is the top of a broader peak, that takes its place in `peaks`, measured at half its height."""
    least = _CLEAR_SDS * trace.sd(1, corner.top)
    left, right = max(int(corner.left), 0), int(corner.right) + 1
    if corner.height < least:
        return
    at = left + int(trace.signal[left : right + 1].argmax())
    reach = int(min(_REACH_SIGMAS * corner.sigma, _REACH_SHARE * trace.last))
    first = max(at - reach, 0)
    before, after = trace.signal[first : at + 1], trace.signal[at : at + reach + 1]
    floors = before.item(before.argmin()), after.item(after.argmin())
    height = trace.signal.item(at) - max(floors)
    if height < max(least, _BALANCE * abs(floors[0] - floors[1])):
        return
    half = max(floors) + height / 2
    start, end = at - int((before[::-1] < half).argmax()), at + int((after < half).argmax())
    inside = slice(*(bisect_left(peaks, float(edge), key=lambda apex: apex.top) for edge in (start, end)))
    breadth = (end - start) / HALF_WIDTH_SIGMAS / ((corner.front + corner.back) / 2)
    is_part = min(corner.feet) < half or (breadth < _HUMP_BREADTH and _SMALL_RATIO * corner.core < height)
    for apex in peaks[inside]:
        is_replaced = apex is corner and is_part and breadth > _BROADER
        if apex.shape == "maximum" and GLITCH_RATIO * apex.core > height and not is_replaced:
            return
    top = start + int(trace.signal[start : end + 1].argmax())
    front, back = (max(2 * half_width / HALF_WIDTH_SIGMAS, 1.0) for half_width in (top - start, end - top))
    sigma, height = (front + back) / 2, trace.signal.item(top) - max(floors)
    peaks[inside] = [
        Apex(top, start, end, sigma, corner.blur, height, "maximum", front, back, height, height, floors, floors)
    ]
