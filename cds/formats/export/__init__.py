"""Writing a chromatogram, its peaks and its result. Start at `content`, which each format's module writes out."""

import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from cds.errors import InputError
from cds.formats.atomic import atomic_write
from cds.formats.export.content import Content, ReviewState
from cds.formats.tables.table import csv_bytes, spreadsheet_safe

if TYPE_CHECKING:
    from cds.trace import Trace
    from integration import Integration
    from methods.results import SampleResult

__all__ = ["FORMATS", "csv_bytes", "format_for", "render", "spreadsheet_safe", "write", "write_content"]


@dataclass(frozen=True)
class Format:
    suffix: str
    media_type: str
    writer: str  # module and function; loaded on demand, since some bring SciPy or openpyxl


class ResultContext(TypedDict, total=False):
    injection: int  # which of the result's injections the trace is, for the peaks' names
    method: str
    analyst: str
    review: ReviewState | None


FORMATS = {
    "andi": Format(".cdf", "application/x-netcdf", "andi:andi_file"),
    "asm": Format(".asm.json", "application/json", "asm:asm_file"),
    "json": Format(".json", "application/json", "document:json_file"),
    "xlsx": Format(".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "tables:workbook"),
    "peaks-csv": Format(".peaks.csv", "text/csv", "tables:peaks_csv"),
    "results-csv": Format(".results.csv", "text/csv", "tables:results_csv"),
    "csv": Format(".csv", "text/csv", "tables:trace_csv"),
}
_OTHER_NAMES = {"cdf": "andi", "aia": "andi", "allotrope": "asm", "excel": "xlsx"}


def format_for(path: str | os.PathLike[str], chosen: str | None = None) -> str:
    """The format that was chosen, or else the one that the file's name implies."""
    if chosen:
        name = _OTHER_NAMES.get(chosen.strip().lower(), chosen.strip().lower())
        if name not in FORMATS:
            raise InputError(f"{chosen}: no such format. Choose from {', '.join(FORMATS)}.")
        return name
    for name, entry in FORMATS.items():
        if Path(path).name.lower().endswith(entry.suffix):
            return name
    suffixes = ", ".join(entry.suffix for entry in FORMATS.values())
    raise InputError(f"{path}: the name does not tell the format. End it in one of {suffixes}.")


def render(
    format: str,
    trace: "Trace",
    integration: "Integration | None" = None,
    result: "SampleResult | None" = None,
    **context: Unpack[ResultContext],
) -> bytes:
    """The file's bytes."""
    return _render(format_for("", format), Content(trace, integration, result, **context))


def write(
    path: str | os.PathLike[str],
    format: str | None,
    trace: "Trace",
    integration: "Integration | None" = None,
    result: "SampleResult | None" = None,
    **context: Unpack[ResultContext],
) -> None:
    """As `render`, into a file that appears whole or not at all. With no `format`, the name tells it."""
    write_content(path, format_for(path, format), Content(trace, integration, result, **context))


def write_content(path: str | os.PathLike[str], name: str, content: Content) -> None:
    data = _render(name, content)
    with atomic_write(path) as file:
        file.write(data)


def _render(name: str, content: Content) -> bytes:
    module, _, function = FORMATS[name].writer.partition(":")
    data: bytes = getattr(import_module(f"{__name__}.{module}"), function)(content)
    return data
