"""The candidate models of an analysis: what they are fitted to, how they are fitted, and how they are compared.

- `problem.py`: the series and the user's options.
- `bounds.py`: the lowest and the highest value that the series can take.
- `zeros.py`: the zeros before a launch, and the shift that lets a series with zeros have logs.
- `criterion.py`: the modified BIC, by which all candidates are compared.
- `fitter.py`: quick fits of candidates, kept in the `FitCache` of `mle/selection`.
"""

from .bounds import Bounds, bounds_for, require_within_bounds
from .criterion import common_rows, differencing_adjustment, outlier_critical_value
from .fitter import Fitter
from .problem import AnalysisOptions, Problem, prepare_problem
from .zeros import with_value_in_rows

__all__ = [
    "AnalysisOptions",
    "Bounds",
    "Fitter",
    "Problem",
    "bounds_for",
    "common_rows",
    "differencing_adjustment",
    "outlier_critical_value",
    "prepare_problem",
    "require_within_bounds",
    "with_value_in_rows",
]
