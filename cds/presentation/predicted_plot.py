"""A predicted chromatogram with its oven program, as a PNG."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from methods.definition.conditions import OvenProgram
from simulator.development.prediction import PredictedPeak

_SIGMAS = np.linspace(-5, 5, 61)
_LABEL_SLOTS = 80  # labels that fit side by side
_LABEL_CHARACTERS = 34
_TRACE_COLOUR, _OVEN_COLOUR = "#1f3b57", "#c0392b"


def plot_prediction(peaks: Sequence[PredictedPeak], oven: OvenProgram, target: Path, title: str) -> None:
    """The peaks have equal areas, since a prediction knows no amounts."""
    peaks = sorted(peaks, key=lambda peak: peak.retention_time_s)
    time_s = np.unique(
        np.concatenate([[0, oven.duration_s], *(p.retention_time_s + p.sigma_s * _SIGMAS for p in peaks)])
    )
    signal = np.zeros_like(time_s)
    for peak in peaks:
        signal += np.exp(-0.5 * ((time_s - peak.retention_time_s) / peak.sigma_s) ** 2) / peak.sigma_s
    signal /= signal.max() or 1

    figure = Figure(figsize=(12, 6.5), dpi=130, layout="constrained")
    axes = figure.subplots()
    axes.plot(time_s / 60, signal, color=_TRACE_COLOUR, linewidth=0.8)
    axes.set(xlim=(0, oven.duration_s / 60), ylim=(-0.03, 2.4), xlabel="Time (min)", yticks=[])
    axes.set_ylabel("Predicted signal, for equal areas")
    axes.set_title(title, loc="left", parse_math=False)
    for peak, label_s in zip(peaks, _spread([p.retention_time_s for p in peaks], oven.duration_s), strict=True):
        axes.annotate(
            f"{peak.component[:_LABEL_CHARACTERS]}  {peak.retention_time_s / 60:.2f}",
            (peak.retention_time_s / 60, float(np.interp(peak.retention_time_s, time_s, signal))),
            (label_s / 60, 1.12),
            rotation=90,
            ha="center",
            va="bottom",
            fontsize=8,
            parse_math=False,
            arrowprops={"arrowstyle": "-", "color": "0.75", "linewidth": 0.5, "relpos": (0.5, 0)},
        )
    corner_s, corner_c = oven.corners()
    right = axes.twinx()
    right.plot(np.array(corner_s) / 60, corner_c, color=_OVEN_COLOUR, linewidth=0.8, linestyle="--", alpha=0.6)
    right.set_ylabel("Oven (°C)", color=_OVEN_COLOUR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format="png", metadata={"Software": None})


def _spread(times_s: Sequence[float], end_s: float) -> list[float]:
    """The rising times, moved apart far enough for a label each."""
    gap_s = end_s / max(_LABEL_SLOTS, len(times_s) + 1)
    room = gap_s * np.arange(1, len(times_s) + 1)
    shifted = np.maximum.accumulate(np.maximum(np.array(times_s) - room, 0))
    return list(np.minimum(shifted, end_s - gap_s * (len(times_s) + 1)) + room)
