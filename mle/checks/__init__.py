"""Findings about a fit, and tests on its residuals."""

from .diagnostics import acf, arch_test, by_lag, pacf, partial_correlations, prepare
from .findings import PARTS, RIVALS, Finding, cancelling_share, fit_findings, has_notch, has_spike, irregularities
from .outliers import ON_TRIAL, find_outliers, threshold
from .residuals import residual_findings, worded

__all__ = [
    "ON_TRIAL",
    "PARTS",
    "RIVALS",
    "Finding",
    "acf",
    "arch_test",
    "by_lag",
    "cancelling_share",
    "find_outliers",
    "fit_findings",
    "has_notch",
    "has_spike",
    "irregularities",
    "pacf",
    "partial_correlations",
    "prepare",
    "residual_findings",
    "threshold",
    "worded",
]
