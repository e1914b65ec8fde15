"""The Dash app and the report. Both read stored runs."""

from drawbar.dashboard.report import write_report

__all__ = ["write_report"]
