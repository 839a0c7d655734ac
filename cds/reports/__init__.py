"""PDF reports, of one result or of a whole sequence."""

from cds.reports.documents import sample_report, sequence_report

__all__ = ["sample_report", "sequence_report"]
