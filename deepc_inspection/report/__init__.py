"""report.html: one offline page on a run."""

from deepc_inspection.report.page import write_report

__all__ = ["write_report"]
