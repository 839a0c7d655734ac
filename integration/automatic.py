"""The automatic integration: apexes, then their ends, then the lines under them."""

import numpy as np

from integration.baselines import draw_regions
from integration.clusters import Cluster, find_clusters, find_steps
from integration.detection import BROAD_SHARE, Apex, find_apexes
from integration.dips import Dip, find_dips
from integration.groups import find_groups
from integration.lines import Line
from integration.noise import ScaleSpace
from integration.profile import Profile, over_chord
from integration.regions import Region
from integration.shoulders import find_ripples
from integration.valleys import Valley, find_valleys

_MAX_PASSES = 6
_MIN_HEIGHT_SDS = 2.0


def find_regions(profile: Profile) -> list[Region]:
    apexes = _without_drift(profile, find_apexes(profile))
    clusters = find_clusters(profile, apexes)
    dips = find_dips(profile, clusters)
    if dips:
        profile = _bridged(profile, dips)
        apexes = _without_drift(profile, find_apexes(profile))
        apexes = [apex for apex in apexes if not any(dip.line.x[0] <= apex.top <= dip.line.x[-1] for dip in dips)]
        clusters = find_clusters(profile, apexes)
    regions = draw_regions(profile, find_groups(profile, _true_peaks(profile, clusters)))
    for dip in dips:
        regions = _with_dip(regions, dip, profile)
    return sorted(regions, key=lambda region: region.start_s)


def _without_drift(profile: Profile, apexes: list[Apex]) -> list[Apex]:
    return [
        apex
        for apex in apexes
        if max(apex.sigma, apex.level.blur) < BROAD_SHARE * profile.last or _dominates(profile, apex)
    ]


def _dominates(profile: Profile, apex: Apex) -> bool:
    start, end = round(apex.top - 2.5 * apex.sigma), round(apex.top + 2.5 * apex.sigma)
    if start < 0 or end > profile.last:
        return False
    first, top, last = (profile.level(at, 0.2 * apex.sigma) for at in (start, apex.top, end))
    return bool(top - (first + last) / 2 > 0.6 * np.ptp(np.percentile(over_chord(profile.signal), [1, 99])))


def _true_peaks(profile: Profile, clusters: list[Cluster]) -> list[tuple[Cluster, list[Valley]]]:
    """A false apex hides its neighbour's real ends, so after each weeding the clusters are found anew."""
    for passes_left in range(_MAX_PASSES, -1, -1):
        found = [(cluster, find_valleys(profile, cluster)) for cluster in clusters]
        false = find_steps(profile, clusters)
        for cluster, valleys in found:
            if valleys:
                ripples = find_ripples(profile, cluster, valleys)
                false = false - set(cluster.apexes) | ripples if ripples else false
            elif cluster.main.prominence < _MIN_HEIGHT_SDS * profile.sd(1, cluster.main.top):
                false.add(cluster.main)
        if not false or not passes_left:
            break
        clusters = find_clusters(profile, [apex for each in clusters for apex in each.apexes if apex not in false])
    return found


def _bridged(profile: Profile, dips: list[Dip]) -> Profile:
    signal = profile.signal.copy()
    for dip in dips:
        start, end = int(dip.line.x[0]), int(dip.line.x[-1])
        signal[start : end + 1] = np.linspace(dip.line.y[0], dip.line.y[-1], end + 1 - start)
    scales = ScaleSpace(signal, profile.scales.roughness, like=profile.scales)
    return Profile(signal, scales, profile.grid, profile.timeline)


def _with_dip(regions: list[Region], dip: Dip, profile: Profile) -> list[Region]:
    grid = profile.grid
    line = Line(np.array([grid.time(x) for x in dip.line.x.tolist()]), dip.line.y)
    level_sd = profile.sd(dip.sigma, dip.bottom)
    negative = Region(line, grid.time(dip.bottom), dip.sigma * grid.step_s, "negative", level_sd=level_sd)
    kept = [negative]
    for region in regions:
        if not region.overlaps(negative.start_s, negative.end_s):
            kept.append(region)
        elif region.apex_s < negative.start_s:
            kept.append(region.cut(region.start_s, negative.start_s, "B"))
        elif region.apex_s > negative.end_s:
            kept.append(region.cut(negative.end_s, region.end_s, "B"))
    return kept
