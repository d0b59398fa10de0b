"""Findings about a fit, and tests on its residuals."""

from .diagnostics import acf, by_lag, pacf, partial_correlations, prepare, residual_findings
from .findings import PARTS, Finding, cancelling_share, fit_findings, has_notch, has_spike

__all__ = [
    "PARTS",
    "Finding",
    "acf",
    "by_lag",
    "cancelling_share",
    "fit_findings",
    "has_notch",
    "has_spike",
    "pacf",
    "partial_correlations",
    "prepare",
    "residual_findings",
]
