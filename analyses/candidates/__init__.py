"""The candidate models of an analysis: what they are fitted to, how they are fitted, and how they are compared.

- `problem.py`: the series and the user's options.
- `criterion.py`: the modified BIC, by which all candidates are compared.
- `fitter.py`: quick fits of candidates, kept in the `FitCache` of `mle/selection`.
"""

from .criterion import common_rows, differencing_adjustment, outlier_critical_value
from .fitter import Fitter
from .problem import AnalysisOptions, Problem

__all__ = [
    "AnalysisOptions",
    "Fitter",
    "Problem",
    "common_rows",
    "differencing_adjustment",
    "outlier_critical_value",
]
