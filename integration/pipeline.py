"""The steps of an integration, in order."""

import numpy as np
from numpy.typing import ArrayLike

from integration.errors import SignalError
from integration.results import Integration, Peak
from integration.settings import Settings


def integrate(
    time_s: ArrayLike,
    signal: ArrayLike,
    settings: Settings | None = None,
    *,
    blank: tuple[ArrayLike, ArrayLike] | None = None,
) -> Integration:
    """Find and measure the peaks of one trace."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    settings = settings or Settings()
    t, y = np.asarray(time_s, dtype=float), np.asarray(signal, dtype=float)
    if t.size < 3 or t.shape != y.shape or not np.isfinite(y).all() or not (np.diff(t) > 0).all():
        raise SignalError("a trace needs 3 or more finite points, in order of time")
    if blank is not None:
        y = y - np.interp(t, np.asarray(blank[0], dtype=float), np.asarray(blank[1], dtype=float))
    noise = max(float(np.median(np.abs(np.diff(y[::5], 2)))) / 1.65 if t.size > 15 else 0, float(np.ptp(y)) * 1e-9)
    smooth = gaussian_filter1d(y, 2.0)
    apexes, found = find_peaks(smooth, prominence=8 * noise, width=2, wlen=2001)
    peaks = []
    for i, (apex, width) in enumerate(zip(apexes, found["widths"], strict=True)):
        a, b = max(0, int(apex - 2.5 * width)), min(t.size - 1, int(apex + 4 * width))
        if i and apexes[i - 1] > apex - 6 * width:
            a = max(a, apexes[i - 1] + int(smooth[apexes[i - 1] : apex].argmin()))
        if i + 1 < apexes.size and apexes[i + 1] < apex + 6 * width:
            b = min(b, apex + int(smooth[apex : apexes[i + 1]].argmin()))
        line = np.linspace(smooth[a], smooth[b], b - a + 1)
        net = y[a : b + 1] - line
        height = float(net.max())
        peaks.append(
            Peak(
                *(float(t[k]) for k in (apex, a, b)),
                area=float(np.trapezoid(net, t[a : b + 1])),
                height=height,
                baseline=((float(t[a]), float(line[0])), (float(t[b]), float(line[-1]))),
                width_half_s=float(width * (t[1] - t[0])),
                signal_to_noise=2 * height / (5 * noise),
            )
        )
    return Integration(tuple(peaks), settings, noise)
