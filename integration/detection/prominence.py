"""How far each feature comes down on its two sides, which tells a peak from a step, a corner or a hump.

Arrays have one row for each apex; then its front and its back; then the distances from it.
"""

from statistics import median

import numpy as np

from integration.detection.apexes import HALF_WIDTH_SIGMAS, HUMP_SHARE, Apex
from integration.detection.overloaded_peaks import add_whole_peak
from integration.signal.resampled_trace import ResampledTrace
from integration.signal.sampling import Array

_SIDES = np.array([[-1.0], [1.0]])
# Where the signal is read, in sigmas: from the highest point, and from the inflection points.
_FROM_TOP = np.array([0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.9, 2.3, 2.8, 3.4, 4, 4.7, 5.5, 6.5, 7.7, 9, 11, 13, 16, 20, 25, 32])
_FROM_INFLECTION = np.array([-0.4, 0.4, 1.2, 2, 2.8, 3.6, 4.4])
_WITHIN_PITCH = np.array([-0.27, 0, 0.27])[:, None, None, None]
_ACROSS_TOP = np.linspace(0, 1, 13)
_LEAST_STEP = 1.5  # samples to a sigma, so that an undersampled peak is read at different samples
_LEAST_SIGMA = 0.6  # samples: what a single high sample has

_CREST_SHARE = 0.1  # of its bulge: the top is the centre of what lies so near the highest point
_NOISE_SDS = 3.0
_USUAL_BREADTH = 5.0  # times the run's usual peak: a broader feature must exceed the wander in proportion
_RECOVERY = 0.12  # of its turn: how far a peak's slope eases again on each side. A Gaussian has 0.5, and a step 0.
_CLEAR_VALLEY = 0.3  # of its bulge: a feature with such a prominence is a peak, however slow its tail ...
_FREE_STANDING = 0.5  # ... and with such, its sides can be measured at half its height
_DENT_SHARE = 0.01  # of its height: a shallower dent does not make a maximum
_STEEP_SHARE = 0.1  # of its steepest slope: where the steep part of a side ends
_STEEP_SIGMAS = 1.6  # it goes at least so far
_LEVELLED_SHARE = 0.5  # of its mean slope near the top: what any flank has come to, far out
_RETURNED_SHARE = 0.6  # of its rise: a signal that falls again by so much has not stepped
_FUSED_VALLEY = 0.02  # of its bulge: enough where it does so beyond a fused neighbour
_FOOT_SIGMAS = 4.5
_RAISED_FOOT = 0.5  # of its height: a peak with a side that ends so high may be only the top of a broader one
_DOMINANT_SHARE = 0.35  # of the run's range: a feature with such a prominence is a peak, however broad


def prominent(trace: ResampledTrace, apexes: list[Apex]) -> list[Apex]:
    """The apexes that come down on both sides, with their heights and widths filled in."""
    if not apexes:
        return []
    columns = [(each.top, each.left, each.right, each.sigma, each.blur, each.bulge) for each in apexes]
    top, left, right, sigma, blur, bulge = np.array(columns).T
    length = np.maximum(np.minimum(sigma / 2, blur), 1)  # a smoothing that keeps a peak's shape
    noise = _NOISE_SDS * trace.noise.mean_sds(length) * trace.noise.roughness.excesses(top)
    step = np.maximum(sigma, _LEAST_STEP)

    across = left[:, None] + (right - left)[:, None] * _ACROSS_TOP
    crest = trace.means(across, length[:, None])
    weights = np.maximum(crest - (crest.max(axis=1) - _CREST_SHARE * bulge - noise)[:, None], 0) ** 2
    summit = np.vecdot(weights, across) / weights.sum(axis=1)
    distance = step[:, None, None] * _FROM_TOP
    signal = trace.means(summit[:, None, None] + _SIDES * distance, length[:, None, None])
    fall = np.maximum(signal[:, :, :1], crest.max(axis=1)[:, None, None]) - signal
    # Its own flank goes on until the signal is higher than its top.
    own = np.where(np.minimum.accumulate(fall, axis=2) > -(noise + _DENT_SHARE * bulge)[:, None, None], fall, 0)
    prominence = own.max(axis=2).min(axis=1)
    deepest = fall.max(axis=2)
    bulge = np.minimum(bulge, np.maximum(deepest.max(axis=1), noise))  # a skewed peak bends more than a Gaussian
    height = np.maximum(deepest.min(axis=1), bulge)

    slope = (fall[:, :, 1:] - fall[:, :, :-1]) / (_FROM_TOP[1:] - _FROM_TOP[:-1])
    steepest = np.maximum.accumulate(slope, axis=2)
    has_eased = (slope < _STEEP_SHARE * steepest) & (_FROM_TOP[1:] > _STEEP_SIGMAS)
    steep = own.copy()
    steep[:, :, 1:][np.logical_or.accumulate(has_eased, axis=2)] = 0
    core = np.maximum(steep.max(axis=2).min(axis=1), bulge)

    room = np.array([summit, trace.last - summit]).T / step[:, None]
    breadth = sigma / (_USUAL_BREADTH * median(sigma.tolist()))
    wander = _NOISE_SDS * trace.noise.wander_sds(2 * sigma) * np.maximum(breadth, 1)
    levels_off = _levels_off(fall, room) & (prominence > wander)
    is_free = (prominence > _FREE_STANDING * bulge) & levels_off
    sides = np.where(is_free[:, None], _sigmas_of_sides(steep, core / 2) * step[:, None], sigma[:, None])
    sides = np.maximum(sides, _LEAST_SIGMA)
    feet = np.where(distance < _FOOT_SIGMAS * sides[:, :, None], signal, np.inf).min(axis=2)
    is_peak = (prominence > _CLEAR_VALLEY * bulge + noise) & levels_off
    is_peak |= is_free | _eases_on_both_sides(trace, np.array([left, right]).T, step, np.maximum(noise, wander))
    is_fused = np.minimum(prominence, -fall.min(axis=(1, 2))) > _FUSED_VALLEY * bulge + wander + noise
    is_peak |= is_fused & (breadth < 1) & (deepest.min(axis=1) > _RETURNED_SHARE * bulge)
    is_narrow = (np.maximum(sigma, blur) < HUMP_SHARE * trace.last) | (prominence > _DOMINANT_SHARE * trace.span)
    is_maximum = prominence > _DENT_SHARE * height + noise

    figures = [np.where(is_free, summit, top), core, height, *sides.T, *signal.min(axis=2).T, *feet.T]
    table = np.array([is_peak & is_narrow, is_maximum, *figures]).T.tolist()
    kept, corners = [], []
    for apex, (is_kept, has_maximum, *row) in zip(apexes, table, strict=True):
        apex.top, apex.core, apex.height, apex.front, apex.back = row[:5]
        apex.floors, apex.feet = tuple(row[5:7]), tuple(row[7:])
        apex.shape = "maximum" if has_maximum else "bump"
        if is_kept:
            kept.append(apex)
        if not (is_kept and has_maximum) or max(apex.feet) - min(apex.floors) > _RAISED_FOOT * apex.core:
            corners.append(apex)
    kept.sort(key=lambda apex: apex.top)
    for corner in corners:
        add_whole_peak(trace, corner, kept)
    return kept


def _levels_off(fall: Array, room: Array) -> Array:
    """A side that falls at one rate for as far as the data goes is a slope of the background, not a flank.

    A straight tail is a flank all the same, if it brings the signal most of the way down again.
    """
    deepest = np.maximum.accumulate(fall, axis=2)
    foot = int(_FROM_TOP.searchsorted(_FOOT_SIGMAS))
    outer = np.maximum(_FROM_TOP.searchsorted(room) - 1, foot)
    inner, rows, sides = outer - 3, np.arange(len(fall))[:, None], np.arange(2)  # about half as far
    far = (deepest[rows, sides, outer] - deepest[rows, sides, inner]) / (_FROM_TOP[outer] - _FROM_TOP[inner])
    front, back = (far <= _LEVELLED_SHARE * deepest[:, :, foot] / _FROM_TOP[foot]).T
    return np.asarray(front & (back | (deepest[:, 1, -1] > _RETURNED_SHARE * deepest[:, 0, -1])))


def _sigmas_of_sides(fall: Array, half: Array) -> Array:
    """From where each side has fallen by `half`, in steps. It is 1 for a side that does not fall so far."""
    past = (fall > half[:, None, None]).argmax(axis=2)
    rows, sides = np.arange(len(fall))[:, None], np.arange(2)
    outer, inner = fall[rows, sides, past], fall[rows, sides, past - 1]
    share = (half[:, None] - inner) / np.where(past, outer - inner, 1)
    half_widths = _FROM_TOP[past - 1] + share * (_FROM_TOP[past] - _FROM_TOP[past - 1])
    return np.where(past, half_widths / (HALF_WIDTH_SIGMAS / 2), 1.0)


def _eases_on_both_sides(trace: ResampledTrace, inflections: Array, step: Array, noise: Array) -> Array:
    """This holds for a peak on any slope. A step, or the corner where bleed levels off, eases on one side at most."""
    step = step[:, None, None]
    pitch = _FROM_INFLECTION[1] - _FROM_INFLECTION[0]
    centres = inflections[:, :, None] + _SIDES * step * (_FROM_INFLECTION + _WITHIN_PITCH)
    signal = trace.means(centres, pitch / 3 * step).min(axis=0)  # the lowest part, which narrow neighbours leave free
    falls = signal[:, :, :-1] - signal[:, :, 1:]
    turn = falls[:, 0, 0] + falls[:, 1, 0]
    # The median, since a narrow neighbour makes one of them low and the next high.
    easing = (falls[:, :, 0] - np.sort(falls[:, :, 1:])[:, :, 2]).min(axis=1)
    return (turn > 0) & (easing > _RECOVERY * turn + noise / 2)  # type: ignore[no-any-return]
