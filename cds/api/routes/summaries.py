"""Summaries of a sequence, certificates and calibration reports."""

from fastapi import APIRouter, Response

from cds.api.calls import Reading
from cds.api.shapes import download, gives
from cds.formats.export import FORMATS
from cds.presentation.summary_sheets import summary_csv, summary_workbook

router = APIRouter(tags=["Summaries and certificates"])
_XLSX = FORMATS["xlsx"].media_type


@router.get("/sequences/{sequence_id}/summary.xlsx", **gives(_XLSX))
def get_summary_workbook(call: Reading, sequence_id: int) -> Response:
    """The first sheet has a row for each sample: its status, version and reported amounts."""
    return download(summary_workbook(call.store, sequence_id), f"sequence-{sequence_id}.xlsx", _XLSX)


@router.get("/sequences/{sequence_id}/summary.csv", **gives("text/csv"))
def get_summary_csv(call: Reading, sequence_id: int) -> Response:
    """The first sheet of the workbook."""
    return download(summary_csv(call.store, sequence_id), f"sequence-{sequence_id}.csv", "text/csv")
