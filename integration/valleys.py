"""What lies between the apexes of a cluster. Positions are in samples."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from integration.clusters import Cluster
from integration.detection import Apex
from integration.profile import Profile

# An apex on a larger peak must stand out from the signal under it by this share: a detector's noise grows with
# its signal, and no real flank is perfectly smooth.
_RIPPLE_SHARE = 0.01
_SHOULDER_SHARE = 0.015
_GLITCH_SIGMA = 0.8  # samples


@dataclass(frozen=True, slots=True)
class Valley:
    position: int
    level: float
    sd: float
    is_minimum: bool  # otherwise one of its sides is a shoulder
    overlap: float  # how much of its level is the two peaks' own feet; infinite if that cannot be told


def find_valleys(profile: Profile, cluster: Cluster) -> list[Valley]:
    """Also takes out of the cluster the apexes that are only ripples on a larger one."""
    if len(cluster.apexes) == 1:
        return []
    first, last = profile.level(cluster.start, 1), profile.level(cluster.end, 1)
    slope = (last - first) / (cluster.end - cluster.start)
    heights = {
        apex: profile.level(apex.top, 0.3 * apex.sigma) - first - slope * (apex.top - cluster.start)
        for apex in cluster.apexes
    }
    known: dict[tuple[Apex, Apex], Valley] = {}
    while True:
        pairs = list(pairwise(cluster.apexes))
        known |= {pair: _valley(profile, *pair, slope) for pair in pairs if pair not in known}
        ripples = set()
        for pair in pairs:
            lower = min(pair, key=heights.__getitem__)
            if _is_ripple(profile, lower, heights[lower], known[pair]):
                ripples.add(lower)
        if not ripples:
            return [known[pair] for pair in pairs]
        cluster.apexes = [apex for apex in cluster.apexes if apex not in ripples]


def _is_ripple(profile: Profile, apex: Apex, height: float, valley: Valley) -> bool:
    if valley.is_minimum:
        return apex.prominence < _RIPPLE_SHARE * height
    wanted = profile.timeline.enabled("shoulders", profile.grid.time(apex.top))
    return not wanted or apex.prominence < _SHOULDER_SHARE * height or apex.sigma < _GLITCH_SIGMA


def _valley(profile: Profile, before: Apex, after: Apex, slope: float) -> Valley:
    sigma = min(before.sigma, after.sigma)
    sd = profile.sd(2 * int(0.3 * sigma) + 1, before.top)
    # Smoothing is for weak peaks: beside a strong one it would lift the valley.
    reach = 0.3 * sigma if min(before.prominence, after.prominence) < 300 * sd else 0.1 * sigma
    signal = profile.smoothed(before.top, after.top, reach)
    steps = np.arange(signal.size)
    net = signal - slope * steps
    lowest = int(net.argmin())
    is_minimum = bool(0 < lowest < net.size - 1 and min(net[:lowest].max(), net[lowest:].max()) > net[lowest] + 2 * sd)
    if not is_minimum:
        lowest = int((signal - (signal[-1] - signal[0]) / max(signal.size - 1, 1) * steps).argmin())
    position = before.top + lowest
    overlap = _overlap(profile, position, min(0.7 * sigma, lowest / 3, (signal.size - lowest) / 3), sd)
    return Valley(position, float(signal[lowest]), sd, is_minimum, overlap if is_minimum else math.inf)


def _overlap(profile: Profile, position: int, stride: float, sd: float) -> float:
    """Two exponential feet make a valley r cosh(x / λ), and r = D1² / (D2 - 4 D1).

    D1 and D2 are the second differences over one stride and over two. What the feet stand on drops out.
    """
    step = round(stride)
    if step < 1 or not 2 * step <= position <= profile.last - 2 * step:
        return math.inf
    a, b, c, d, e = (profile.level(position + i * step, step / 3) for i in range(-2, 3))
    near, far = b + d - 2 * c, a + e - 2 * c
    if near < 5 * sd:
        return max(near / 8, 0.0)
    return near**2 / (far - 4 * near) if far > 4 * near else math.inf
