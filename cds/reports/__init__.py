"""PDF reports: a customer's certificate, the full record, a sequence's summary and a calibration.

Start at `documents`. `sections` holds the parts that reports share, and `layout` puts them on the page.
"""

from cds.reports.certificate import certificate, certificates
from cds.reports.documents import calibration_report, sample_report, sequence_report
from cds.reports.summary import summary_report

__all__ = ["calibration_report", "certificate", "certificates", "sample_report", "sequence_report", "summary_report"]
