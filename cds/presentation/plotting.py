"""A chromatogram with its integration, as a PNG."""

import unicodedata
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from numpy.typing import NDArray

from cds.presentation.fonts import EAST_ASIAN_FONT
from cds.trace import Array, Trace
from integration import Integration, Peak

_WIDTH_IN, _PANEL_IN, _DPI = 12.0, 3.8, 130
_MAX_POINTS = 8000  # several for each pixel
_PANEL_PT = 0.88 * 72 * _PANEL_IN  # the least that is left for the axes
_LABEL_PT, _LIFT_PT = 8, 7
_LABEL_SLOTS = 80  # labels that fit side by side
_LABEL_CHARACTERS = 26
_VISIBLE_SHARE = 0.04  # of the full scale; a lower peak needs the second panel
_BUSY_SHARE = 0.4  # of the run
_SHADES = ("#4c78a8", "#72b7b2")
_KIND_SHADES = {"rider": "#f2a03d", "negative": "#b279a2", "sum": "#88b04b"}
_LINE_COLOUR = "#c0392b"


def plot_chromatogram(
    trace: Trace,
    integration: Integration,
    target: Path | BinaryIO,
    *,
    names: Sequence[str | None] = (),
    title: str = "",
) -> None:
    """`names` go with the peaks, in order. After a blank subtraction, `trace` must be the difference."""
    peaks = integration.peaks
    labels = [_label(peak, names[index] if index < len(names) else None) for index, peak in enumerate(peaks)]
    named = [index < len(names) and bool(names[index]) for index in range(len(peaks))]
    full = (float(trace.signal.min()), float(trace.signal.max()))
    zoom = _zoom(peaks, named, full)
    busy = _busy_span(peaks, trace.time_s)
    scales = [full, zoom or full] if zoom or busy else [full]
    figure = Figure(figsize=(_WIDTH_IN, _PANEL_IN * len(scales) + 0.6), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(len(scales), squeeze=False)[:, 0]
    whole = (float(trace.time_s[0]), float(trace.time_s[-1]))
    for axes, (low, high), (start_s, end_s) in zip(panels, scales, (whole, busy or whole), strict=False):
        seen = slice(max(int(trace.time_s.searchsorted(start_s)) - 1, 0), int(trace.time_s.searchsorted(end_s)) + 1)
        time_s, signal = _thinned(trace.time_s[seen], trace.signal[seen])
        _draw_integration(axes, time_s, signal, peaks)
        span = high - low or 1.0
        axes.set_ylim(low - 0.04 * span, high + (0.45 if any(named) else 0.2) * span)
        axes.set_xlim(start_s / 60, end_s / 60)
        axes.spines[["top", "right"]].set_visible(False)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.set_ylabel(f"Signal ({trace.unit})" if trace.unit else "Signal", parse_math=False)
        is_overview = zoom is not None and axes is panels[0]
        shown = [i for i, peak in enumerate(peaks) if not is_overview or abs(peak.height) > _VISIBLE_SHARE * span]
        shown = sorted(shown, key=lambda i: (not named[i], -abs(peaks[i].area)))
        _draw_labels(axes, [(peaks[i], labels[i]) for i in shown], time_s, signal)
    panels[0].set_title(_printable(title), loc="left", fontsize=11, parse_math=False, family=font_families(title))
    if len(panels) > 1:
        panels[1].set_title("Near the baseline" if zoom else "Where the peaks are", loc="left", fontsize=9)
    panels[-1].set_xlabel("Time (min)")
    with warnings.catch_warnings():
        # A name in an alphabet that the font lacks is drawn as boxes; that is no fault of the run.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format="png", metadata={"Software": None})


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _label(peak: Peak, name: str | None) -> str:
    text = _printable(name or "")
    if len(text) > _LABEL_CHARACTERS:
        text = text[: _LABEL_CHARACTERS - 1] + "…"
    return f"{peak.retention_time_s / 60:.3f}{' M' if 'manual' in peak.flags else ''} {text}".rstrip()


def _baseline_at(peak: Peak, time_s: Array | float) -> Array:
    times, values = zip(*peak.baseline, strict=True)
    return np.asarray(np.interp(time_s, times, values))


def _zoom(peaks: Sequence[Peak], named: list[bool], full: tuple[float, float]) -> tuple[float, float] | None:
    """A scale that shows the baselines and the small peaks, if the full scale does not."""
    limit = _VISIBLE_SHARE * (full[1] - full[0])
    small = [
        (abs(peak.height), is_named) for peak, is_named in zip(peaks, named, strict=True) if abs(peak.height) < limit
    ]
    levels = [value for peak in peaks if peak.kind != "rider" for _, value in peak.baseline]
    if not small or not levels:
        return None
    heights = [height for height, is_named in small if is_named] or [height for height, _ in small]
    reach = 1.5 * float(np.quantile(heights, 0.75))
    low, high = min(levels) - 0.05 * reach, max(levels) + reach
    return (low, high) if high - low < 0.4 * (full[1] - full[0]) else None


def _busy_span(peaks: Sequence[Peak], time_s: Array) -> tuple[float, float] | None:
    """The times that hold all the peaks, if they are a small part of the run."""
    if not peaks:
        return None
    start_s, end_s = min(peak.start_s for peak in peaks), max(peak.end_s for peak in peaks)
    margin_s = 0.1 * (end_s - start_s)
    span = max(start_s - margin_s, float(time_s[0])), min(end_s + margin_s, float(time_s[-1]))
    return span if len(peaks) > 1 and span[1] - span[0] < _BUSY_SHARE * (time_s[-1] - time_s[0]) else None


def _thinned(time_s: Array, signal: Array) -> tuple[Array, Array]:
    """The lowest and highest sample of each bunch, so that no peak loses height."""
    bunch = 2 * time_s.size // _MAX_POINTS
    if bunch < 3:
        return time_s, signal
    rows = signal[: signal.size - signal.size % bunch].reshape(-1, bunch)
    firsts = np.arange(len(rows)) * bunch
    kept = np.unique(np.r_[0, firsts + rows.argmin(axis=1), firsts + rows.argmax(axis=1), signal.size - 1])
    return time_s[kept], signal[kept]


def _draw_integration(axes: Axes, time_s: Array, signal: Array, peaks: Sequence[Peak]) -> None:
    areas, shades, lines = [], [], []
    for index, peak in sorted(enumerate(peaks), key=lambda entry: entry[1].kind == "rider"):
        first, stop = time_s.searchsorted([peak.start_s, peak.end_s])
        times = np.r_[peak.start_s, time_s[first:stop], peak.end_s]
        outline = np.column_stack((times / 60, np.interp(times, time_s, signal)))
        baseline = np.array(peak.baseline) / (60, 1)
        areas.append(np.vstack((outline, baseline[::-1])))
        shades.append(_pale(_KIND_SHADES.get(peak.kind, _SHADES[index % 2])))
        lines.append(np.vstack((outline[:1], baseline, outline[-1:])))
    axes.add_collection(PolyCollection(areas, facecolors=shades, linewidths=0))
    axes.plot(time_s / 60, signal, color="black", linewidth=0.6)
    axes.add_collection(LineCollection(lines, colors=_LINE_COLOUR, linewidths=0.7, zorder=3))


def _pale(colour: str) -> tuple[float, float, float]:
    """Opaque, so that a rider covers the peak under it."""
    red, green, blue = (0.5 + 0.5 * channel for channel in to_rgb(colour))
    return red, green, blue


def _draw_labels(axes: Axes, labelled: list[tuple[Peak, str]], time_s: Array, signal: Array) -> None:
    """In order of importance, each label takes the nearest free place, or is left out.

    A place is free if the signal there is no higher than the label's own peak, so that no label crowns another's.
    A label that has no room above its peak hangs beside it.
    """
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    pitch, per_point = (right - left) / _LABEL_SLOTS, (top - bottom) / _PANEL_PT
    taken: list[float] = []
    for peak, text in labelled:
        x = peak.retention_time_s / 60
        apex = float(_baseline_at(peak, peak.retention_time_s)) + max(peak.height, 0)
        length = _LABEL_PT * sum(1.0 if unicodedata.east_asian_width(c) in "WF" else 0.62 for c in text)
        foot = max(min(apex + _LIFT_PT * per_point, top - length * per_point), bottom)
        for place in (x + step * pitch / 3 for step in (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5)):
            first, stop = time_s.searchsorted([60 * (place - pitch / 2), 60 * (place + pitch / 2)])
            is_clear = left + pitch / 2 < place < right - pitch / 2 and signal[first:stop].max(initial=bottom) < foot
            if (
                is_clear
                and not _crosses_a_peak(time_s, signal > foot, x, place)
                and all(abs(place - other) > 0.99 * pitch for other in taken)
            ):
                break
        else:
            continue
        taken.append(place)
        style: dict[str, Any] = {"fontsize": _LABEL_PT, "parse_math": False, "family": font_families(text)}
        axes.text(place, foot, text, rotation=90, ha="center", va="bottom", **style).set_in_layout(False)
        # Beside a tall peak, the leader runs level to the peak's flank.
        axes.plot([place, x], [foot - per_point, min(apex, foot - per_point)], color="grey", linewidth=0.5)


def _crosses_a_peak(time_s: Array, is_high: NDArray[np.bool_], apex_min: float, label_min: float) -> bool:
    """Whether, on the way from a peak to its label, the signal rises above the label's foot again."""
    first, stop = time_s.searchsorted(sorted([60 * apex_min, 60 * label_min]))
    way = is_high[first:stop] if apex_min < label_min else is_high[first:stop][::-1]
    return bool((way[1:] > way[:-1]).any())


def font_families(text: str) -> list[str]:
    return ["DejaVu Sans"] if text.isascii() else ["DejaVu Sans", _east_asian_family()]


@cache
def _east_asian_family() -> str:
    fontManager.addfont(EAST_ASIAN_FONT)
    return FontProperties(fname=EAST_ASIAN_FONT).get_name()
