"""A cross-check as one HTML page."""

from .page import Story, write_report

__all__ = ["Story", "write_report"]
