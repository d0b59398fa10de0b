"""The classical estimators of an ARMA model that need no numerical optimisation.

Each takes a series with mean zero and no missing values. They serve `ARIMA.estimate`, and give the maximum likelihood
search its first starting value. Coefficients have the signs of

    xₜ = φ₁xₜ₋₁ + … + φₚxₜ₋ₚ + εₜ + θ₁εₜ₋₁ + … + θ_q εₜ₋_q

- `moments.py`: Yule-Walker and the method of moments, which match sample autocovariances.
- `recursive.py`: Burg's algorithm and the innovations algorithm, which add one lag at a time.
- `regression.py`: ordinary least squares and Hannan-Rissanen, which regress the series on its past.
"""

from .moments import autocovariances, method_of_moments, yule_walker
from .recursive import burg, innovations
from .regression import hannan_rissanen, ordinary_least_squares

__all__ = [
    "autocovariances",
    "burg",
    "hannan_rissanen",
    "innovations",
    "method_of_moments",
    "ordinary_least_squares",
    "yule_walker",
]
