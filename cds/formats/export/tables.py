"""CSV files and the workbook."""

import io
from codecs import BOM_UTF8
from collections.abc import Sequence
from itertools import chain

from cds.errors import InputError, TooLargeError
from cds.formats.export.content import Content
from cds.formats.tables.table import csv_bytes

Rows = list[Sequence[object]]

_ROWS_AT_ONCE = 100_000
_PEAK_FIGURES = (
    "retention_time_s", "start_s", "end_s", "area", "height", "code", "width_half_s", "symmetry", "plates",
    "resolution", "signal_to_noise",
)  # fmt: skip


def trace_csv(content: Content) -> bytes:
    """The plain trace, with every digit.

    What is known of it stands in further cells of the header, so that programs still find `time_s` and `signal`
    in the first line and only numbers below it.
    """
    trace = content.trace
    facts = {
        "unit": trace.unit,
        "channel": trace.channel,
        "injected_at": trace.injected_at.isoformat() if trace.injected_at else "",
        "simulated": "true" if trace.simulated else "",
    }
    header = csv_bytes([["time_s", "signal", *(f"{name}={text}" for name, text in facts.items() if text)]])
    parts = [header.removeprefix(BOM_UTF8).removesuffix(b"\r\n") + b"\n"]
    for start in range(0, len(content.trace.signal), _ROWS_AT_ONCE):
        columns = (
            values[start : start + _ROWS_AT_ONCE].tolist() for values in (content.trace.time_s, content.trace.signal)
        )
        parts.append("".join(map("{!r},{!r}\n".format, *columns)).encode("ascii"))
    return b"".join(parts)


def peaks_csv(content: Content) -> bytes:
    return csv_bytes(_peak_rows(content))


def results_csv(content: Content) -> bytes:
    if content.result is None:
        raise InputError("results-csv needs a result: export a stored one by its id, or choose peaks-csv")
    return csv_bytes(_result_rows(content))


def workbook(content: Content) -> bytes:
    from cds.formats.tables.workbook import MAX_SHEET_ROWS, write_sheets

    trace = content.trace
    about: Rows = [
        ["sample name", content.sample_name],
        ["simulated", _yes_no(trace.simulated)],
        ["channel", trace.channel],
        ["unit", trace.unit],
        ["injected at", trace.injected_at.isoformat() if trace.injected_at else ""],
    ]
    if len(trace.signal) >= MAX_SHEET_ROWS:
        raise TooLargeError(f"{len(trace.signal):,} points are more than a sheet has rows. Export CSV or ANDI.")
    sheets = {"Results": _result_rows(content), "Checks": _check_rows(content)} if content.result else {}
    if content.review:
        sheets["Signatures"] = [["signed by", "meaning", "time", "comment"], *content.review.signatures]
    sheets |= {"Peaks": _peak_rows(content)} if content.integration else {}
    points = zip(trace.time_s.tolist(), trace.signal.tolist(), strict=True)
    file = io.BytesIO()
    write_sheets(file, {**sheets, "Injection": about, "Trace": chain([("time_s", "signal")], points)})
    return file.getvalue()


def _peak_rows(content: Content) -> Rows:
    trace = content.trace
    rows: Rows = [["sample", "channel", "peak", "component", *_PEAK_FIGURES, "signal_unit", "flags"]]
    for number, (peak, name) in enumerate(content.named_peaks, 1):
        figures = (getattr(peak, figure) for figure in _PEAK_FIGURES)
        rows.append([content.sample_name, trace.channel, number, name, *figures, trace.unit, " ".join(peak.flags)])
    return rows


def _result_rows(content: Content) -> Rows:
    rows: Rows = [
        ["sample", "method", "component", "amount", "reported", "unit", "status", "flags", "reportable", "notes"]
    ]
    if result := content.result:
        verdict: list[object] = [_yes_no(result.reportable), content.notes]
        if review := content.review:
            rows[0] = [*rows[0], "result_id", "version", "result_status", "simulated", "signatures"]
            signed = "; ".join(f"{meaning} by {name}, {at}" for name, meaning, at, _ in review.signatures)
            verdict += [review.result_id, review.version, review.status, _yes_no(review.simulated), signed]
        for row in result.results:
            figures = [row.amount, row.reported, row.unit, row.status, " ".join(row.flags)]
            rows.append([result.name, content.method, row.component, *figures, *verdict])
        if not result.results:
            rows.append([result.name, content.method, "", None, "", "", "not_quantified", "", *verdict])
    return rows


def _check_rows(content: Content) -> Rows:
    checks = content.result.checks if content.result else ()
    return [
        ["check", "passed", "value", "limit", "clause", "detail"],
        *(
            [check.name, _yes_no(check.passed), check.value, check.limit, check.clause, check.detail]
            for check in checks
        ),
    ]


def _yes_no(verdict: bool | None) -> str:
    return "" if verdict is None else "yes" if verdict else "no"
