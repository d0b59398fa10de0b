"""Checks on a fitted model, and the findings that report their results in plain words.

- `findings.py`: `Finding`, and the findings about the estimate, such as a root at the unit circle.
- `rates.py`: the findings about the estimated rates of terms.
- `roots.py`: when AR and MA roots count as cancelling, or as lying on the unit circle.
- `residuals.py`: the findings about the residuals.
- `diagnostics.py`: sample autocorrelations, and the Ljung-Box, Jarque-Bera, variance-ratio and ARCH tests.
- `outliers.py`: the detection of additive outliers, level shifts and temporary changes.
"""

from .diagnostics import acf, arch_test, by_lag, pacf, pacf_from_acf, prepare_residuals
from .findings import NOTHING_SEARCHED, Finding, Searched, fit_findings, root_findings
from .outliers import PROVISIONAL_SHARE, OutlierSearch, find_outliers, outlier_threshold
from .rates import rate_findings
from .residuals import format_pvalue, has_autocorrelation, residual_findings
from .roots import AR_MA_PAIRS, BLOCK_LABELS, cancelling_share, has_spectral_zero, has_spike

__all__ = [
    "AR_MA_PAIRS",
    "BLOCK_LABELS",
    "NOTHING_SEARCHED",
    "PROVISIONAL_SHARE",
    "Finding",
    "OutlierSearch",
    "Searched",
    "acf",
    "arch_test",
    "by_lag",
    "cancelling_share",
    "find_outliers",
    "fit_findings",
    "format_pvalue",
    "has_autocorrelation",
    "has_spectral_zero",
    "has_spike",
    "outlier_threshold",
    "pacf",
    "pacf_from_acf",
    "prepare_residuals",
    "rate_findings",
    "residual_findings",
    "root_findings",
]
