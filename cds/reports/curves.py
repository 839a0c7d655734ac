"""A calibration in a report: each curve with its equation, points and residuals."""

import io
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.figure import Figure
from reportlab.platypus import Flowable, KeepTogether, Table

from cds.presentation.calibrations import axis_labels, exclusion_reasons, standards_injected
from cds.presentation.flags import legend
from cds.presentation.labels import sentence
from cds.presentation.plotting import font_families
from cds.reports import layout
from cds.store import Store
from cds.store.data.method_versions import get_version, parsed
from cds.store.records import CalibrationRecord
from methods.results import Curve

_PICTURE_SHARE = 0.4


def calibration_section(
    store: Store, record: CalibrationRecord, components: set[str] | None = None, public: Callable[[str], str] = str
) -> list[Flowable]:
    """`components` keeps a sample's report to the curves that gave it a number."""
    calibration, reasons = record.calibration, exclusion_reasons(store, record)
    curves = [curve for curve in calibration.curves if components is None or curve.component in components]
    lines = [f"Standards injected: {layout.period(standards_injected(store, record))}.", *calibration.notes]
    lines += [f"No curve for {name}: {why}." for name, why in calibration.problems.items() if components is None]
    heading = f"Calibration {record.id}, version {record.version}" + (" (superseded)" if record.superseded else "")
    about = [*(layout.paragraph(public(line)) for line in lines), layout.gap()]
    method = parsed(get_version(store, record.method_id).text, record.options)
    drawn = [KeepTogether([_curve(curve, axis_labels(curve, method), reasons, public)]) for curve in curves]
    return layout.section(heading, *about, *drawn, room_mm=55) if curves or components is None else []


def _curve(
    curve: Curve, labels: tuple[str, str], reasons: Mapping[tuple[str, str], str], public: Callable[[str], str]
) -> Table:
    figures = [f"RSD {curve.rsd_pct:.3g} %"] if curve.rsd_pct is not None else []
    figures += [f"r² {curve.r_squared:.6f}"] if curve.r_squared is not None else []
    rows = []
    for point in curve.points:
        excluded = f" (excluded: {reasons.get((point.sample, curve.component), 'see the audit trail')})"
        residual = "" if point.residual_pct is None else f"{point.residual_pct:+.2f}"
        rows.append([public(point.sample + excluded * point.excluded), f"{point.x:.6g}", f"{point.y:.6g}", residual])
    columns = {
        "Standard": 2.8,
        f">{labels[0]}": 1.7,
        f">{labels[1]}": 1.8,
        ">Residual (%)": 1.6,
    }
    text = [
        layout.strong(f"{curve.component}: {curve.model.replace('_', ' ')}"),
        layout.paragraph("; ".join([curve.equation, *figures])),
        layout.table(columns, rows, share=0.97 - _PICTURE_SHARE),
        *(layout.aside(f"{sentence(label)}. {explanation}") for label, explanation in legend(curve.flags)),
    ]
    return layout.side_by_side(layout.picture(_plot(curve, labels), _PICTURE_SHARE - 0.02), text, _PICTURE_SHARE)


def _plot(curve: Curve, labels: tuple[str, str]) -> bytes:
    figure = Figure(figsize=(3.2, 2.0), dpi=170)
    figure.subplots_adjust(0.21, 0.2, 0.97, 0.91)
    axes = figure.subplots()
    x = np.linspace(0, 1.05 * max((point.x for point in curve.points), default=curve.high), 50)
    axes.plot(x, np.polynomial.polynomial.polyval(x, curve.coefficients), color="#56626e", linewidth=0.9)
    for excluded, marker, colour in ((False, "o", "#0b5cad"), (True, "x", "#a4262c")):
        points = [point for point in curve.points if point.excluded == excluded]
        axes.plot([p.x for p in points], [p.y for p in points], marker, color=colour, markersize=4)
    for set_label, text in ((axes.set_xlabel, labels[0]), (axes.set_ylabel, labels[1])):
        set_label(text, fontsize=8, labelpad=1, parse_math=False, family=font_families(text))
    axes.tick_params(labelsize=7)
    axes.yaxis.get_offset_text().set_fontsize(7)
    axes.spines[["top", "right"]].set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
