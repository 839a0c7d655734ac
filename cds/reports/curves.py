"""A calibration in a report: each curve with its equation, points and residuals."""

import io

import numpy as np
from matplotlib.figure import Figure
from reportlab.platypus import Flowable, KeepTogether, Table

from cds.reports import layout
from cds.store.records import CalibrationRecord
from methods.results import Curve

_PICTURE_SHARE = 0.4


def calibration_section(record: CalibrationRecord, components: set[str] | None = None) -> list[Flowable]:
    """`components` keeps a sample's report to the curves that gave it a number."""
    curves = [curve for curve in record.calibration.curves if components is None or curve.component in components]
    heading = f"Calibration {record.id}, version {record.version}" + (" (superseded)" if record.superseded else "")
    return layout.section(heading, *(KeepTogether([_curve(curve)]) for curve in curves), room_mm=48)


def _curve(curve: Curve) -> Table:
    figures = [f"RSD {curve.rsd_pct:.3g} %"] if curve.rsd_pct is not None else []
    figures += [f"r² {curve.r_squared:.6f}"] if curve.r_squared is not None else []
    rows = [
        [
            point.sample + (" (excluded)" if point.excluded else ""),
            f"{point.x:.6g}",
            f"{point.y:.6g}",
            "" if point.residual_pct is None else f"{point.residual_pct:+.2f}",
        ]
        for point in curve.points
    ]
    text = [
        layout.strong(f"{curve.component}: {curve.model.replace('_', ' ')}"),
        layout.paragraph("; ".join([curve.equation, *figures])),
        layout.paragraph(f"x: {curve.x_label}; y: {curve.y_label}"),
        layout.table({"Standard": 3.2, ">x": 1.7, ">y": 1.8, ">Residual %": 1.9}, rows, share=0.97 - _PICTURE_SHARE),
    ]
    return layout.side_by_side(layout.picture(_plot(curve), _PICTURE_SHARE - 0.02), text, _PICTURE_SHARE)


def _plot(curve: Curve) -> bytes:
    figure = Figure(figsize=(3.2, 2.0), dpi=170)
    figure.subplots_adjust(0.19, 0.2, 0.97, 0.91)
    axes = figure.subplots()
    x = np.linspace(0, 1.05 * max((point.x for point in curve.points), default=curve.high), 50)
    axes.plot(x, np.polynomial.polynomial.polyval(x, curve.coefficients), color="#56626e", linewidth=0.9)
    for excluded, marker, colour in ((False, "o", "#0b5cad"), (True, "x", "#a4262c")):
        points = [point for point in curve.points if point.excluded == excluded]
        axes.plot([p.x for p in points], [p.y for p in points], marker, color=colour, markersize=4)
    axes.set_xlabel("x", fontsize=8, labelpad=1)
    axes.set_ylabel("y", fontsize=8, labelpad=1)
    axes.tick_params(labelsize=7)
    axes.yaxis.get_offset_text().set_fontsize(7)
    axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
