"""Fit the yearly sunspot numbers by each classical estimator and optimiser, and then by a subset autoregression."""

import pandas as pd

import armacheck as ac

y = ac.datasets.load("sunspots")
model = ac.ARIMA(y, order=(2, 0, 1))
ml_fit = model.fit()

# The classical estimates, with maximum likelihood in the last column.
methods = ("moments", "innovations", "hannan-rissanen", "css", "least-squares")
estimates = [model.estimate(method).params for method in methods]
print(pd.concat([*estimates, ml_fit.params], axis=1), end="\n\n")

# The optimisers differ in the number of iterations that they need. The first row of a trace is the starting point.
for optimizer in ("bfgs", "newton", "bhhh", "dfp", "steepest", "grid"):
    fit = model.fit(optimizer=optimizer)
    n_iterations = len(fit.trace) - 1
    print(f"{optimizer:>8}: log-likelihood {fit.loglik:.6f} after {n_iterations} iterations")

# An AR(9) in which the lags 3 to 8 are fixed at zero.
zero_lags = {f"ar{lag}": 0 for lag in range(3, 9)}
subset_fit = ac.ARIMA(y, order=(9, 0, 0), fixed=zero_lags).fit()
print(f"\nAICc is {ml_fit.aicc:.1f} for the ARMA(2,1), and {subset_fit.aicc:.1f} with the lags 1, 2 and 9 alone.")
