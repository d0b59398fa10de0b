"""Findings about a fit, and tests on its residuals."""

from .diagnostics import acf, arch_test, by_lag, pacf, partial_correlations, prepare_residuals
from .findings import (
    AR_MA_PAIRS,
    BLOCK_LABELS,
    Finding,
    cancelling_share,
    fit_findings,
    has_spectral_zero,
    has_spike,
    irregularities,
)
from .outliers import PROVISIONAL_SHARE, find_outliers, outlier_threshold
from .residuals import format_pvalue, residual_findings

__all__ = [
    "AR_MA_PAIRS",
    "BLOCK_LABELS",
    "PROVISIONAL_SHARE",
    "Finding",
    "acf",
    "arch_test",
    "by_lag",
    "cancelling_share",
    "find_outliers",
    "fit_findings",
    "format_pvalue",
    "has_spectral_zero",
    "has_spike",
    "irregularities",
    "outlier_threshold",
    "pacf",
    "partial_correlations",
    "prepare_residuals",
    "residual_findings",
]
