"""What lies between the apexes of a cluster. Positions are in samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.clusters import Cluster
from integration.detection import Apex
from integration.profile import Profile, over_chord


@dataclass(frozen=True, slots=True)
class Valley:
    position: int
    level: float
    sd: float
    is_minimum: bool  # otherwise one of its sides is a shoulder
    is_wide: bool  # the two peaks end before they meet
    overlap: float  # how much of its level is the two peaks' own feet; infinite if that cannot be told
    feet: float  # the same, if the peaks were Gaussian


def chord_of(profile: Profile, cluster: Cluster) -> Callable[[int], float]:
    first, last = profile.level(cluster.start, 1), profile.level(cluster.end, 1)
    slope = (last - first) / (cluster.end - cluster.start)
    return lambda position: first + slope * (position - cluster.start)


def find_valleys(profile: Profile, cluster: Cluster) -> list[Valley]:
    if len(cluster.apexes) == 1:
        return []
    chord = chord_of(profile, cluster)
    return [valley_between(profile, *pair, chord(1) - chord(0)) for pair in pairwise(cluster.apexes)]


def valley_between(profile: Profile, before: Apex, after: Apex, slope: float) -> Valley:
    sigma = min(before.sigma, after.sigma)
    sd = profile.sd(2 * int(0.3 * sigma) + 1, before.top)
    # Smoothing is for weak peaks: beside a strong one it would lift the valley.
    reach = 0.3 * sigma if min(before.prominence, after.prominence) < 300 * sd else 0.1 * sigma
    signal = profile.smoothed(before.top, after.top, reach)
    net = signal - slope * np.arange(signal.size, dtype=float)
    lowest = int(net.argmin())
    rim = net.item(lowest) + 2 * sd
    is_minimum = 0 < lowest < net.size - 1 and (
        min(net.item(0), net.item(-1)) > rim or bool(min(net[:lowest].max(), net[lowest:].max()) > rim)
    )
    if not is_minimum:
        first, last = sorted(min(max(at - before.top, 0), signal.size - 1) for at in (before.right, after.left))
        lowest = first + int(over_chord(signal)[first : last + 1].argmin())
    is_wide = after.start - before.end > before.sigma + after.sigma
    if is_wide:
        first, last = (
            round(before.end + before.sigma / 2) - before.top,
            round(after.start - after.sigma / 2) - before.top,
        )
        lowest, middle = first + int(net[first : last + 1].argmin()), (first + last) // 2
        # The lowest point of a long, flat valley is only noise.
        lowest = middle if net[middle] < net[lowest] + 5 * sd else lowest
    position = before.top + lowest
    taller = after if after.prominence > before.prominence else before
    stride = min(0.7 * taller.sigma, max(min(lowest, signal.size - lowest) / 3, 0.35 * taller.sigma))
    overlap = _overlap(profile, position, stride, sd) if is_minimum or is_wide else math.inf
    feet = sum(apex.prominence * math.exp(-0.7 * ((apex.top - position) / apex.sigma) ** 2) for apex in (before, after))
    return Valley(position, float(signal[lowest]), sd, is_minimum, is_wide, max(overlap, feet), feet)


def _overlap(profile: Profile, position: int, stride: float, sd: float) -> float:
    """Two exponential feet make a valley r cosh(x / λ), and r = D1² / (D2 - 4 D1).

    D1 and D2 are the second differences over one stride and over two. What the feet stand on drops out.
    """
    step = round(stride)
    if step < 1 or not 2 * step <= position <= profile.last - 2 * step:
        return math.inf
    a, b, c, d, e = [profile.level(position + i * step, step / 3) for i in range(-2, 3)]
    near, far = b + d - 2 * c, a + e - 2 * c
    if abs(near) < 5 * sd:
        return max(abs(near), -far) / 8
    return near**2 / (far - 4 * near) if far > 4 * near > 0 else math.inf
