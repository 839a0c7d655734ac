"""Summaries of a sequence, certificates and calibration reports."""

from fastapi import APIRouter, Response

from cds.api.calls import Reading
from cds.api.shapes import download, gives
from cds.formats.export import FORMATS
from cds.presentation.summary_sheets import summary_csv, summary_workbook

router = APIRouter(tags=["Summaries and certificates"])
_XLSX, _PDF = FORMATS["xlsx"].media_type, "application/pdf"


@router.get("/sequences/{sequence_id}/summary.xlsx", **gives(_XLSX))
def get_summary_workbook(call: Reading, sequence_id: int) -> Response:
    """The first sheet has a row for each sample: its status, version and reported amounts."""
    return download(summary_workbook(call.store, sequence_id), f"sequence-{sequence_id}.xlsx", _XLSX)


@router.get("/sequences/{sequence_id}/summary.csv", **gives("text/csv"))
def get_summary_csv(call: Reading, sequence_id: int) -> Response:
    """The first sheet of the workbook."""
    return download(summary_csv(call.store, sequence_id), f"sequence-{sequence_id}.csv", "text/csv")


@router.get("/sequences/{sequence_id}/summary.pdf", **gives(_PDF))
def get_summary_report(call: Reading, sequence_id: int) -> Response:
    """The table of samples by components, with replicates, recoveries and what is held."""
    from cds.reports import summary_report  # lazy: it brings matplotlib

    pdf = summary_report(call.store, sequence_id)
    return download(pdf, f"summary-{sequence_id}.pdf", _PDF, inline=True)


@router.get("/sequences/{sequence_id}/certificates.zip", **gives("application/zip"))
def get_certificates(call: Reading, sequence_id: int) -> Response:
    """One certificate for each sample that is reportable or approved."""
    from cds.reports import certificates  # lazy: it brings matplotlib

    archive = certificates(call.store, sequence_id)
    return download(archive, f"certificates-{sequence_id}.zip", "application/zip")


@router.get("/results/{result_id}/certificate.pdf", **gives(_PDF))
def get_certificate(call: Reading, result_id: int) -> Response:
    """One page for the customer. It withholds the amounts of a result that is neither reportable nor approved."""
    from cds.reports import certificate  # lazy: it brings matplotlib

    return download(certificate(call.store, result_id), f"certificate-{result_id}.pdf", _PDF, inline=True)


@router.get("/calibrations/{calibration_id}/report.pdf", **gives(_PDF))
def get_calibration_report(call: Reading, calibration_id: int) -> Response:
    """Its checks, and every curve with its points and residuals."""
    from cds.reports import calibration_report  # lazy: it brings matplotlib

    pdf = calibration_report(call.store, calibration_id)
    return download(pdf, f"calibration-{calibration_id}.pdf", _PDF, inline=True)
