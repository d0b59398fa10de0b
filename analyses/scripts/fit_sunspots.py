"""Sunspots: the classical estimators and optimisers side by side, then a subset autoregression."""

import pandas as pd

import armacheck as ac

y = ac.datasets.load("sunspots")
model = ac.ARIMA(y, order=(2, 0, 1))

methods = ("moments", "innovations", "hannan-rissanen", "css", "least-squares")
print(pd.concat([*(model.estimate(method).params for method in methods), model.fit().params], axis=1), end="\n\n")
for optimizer in ("bfgs", "newton", "bhhh", "dfp", "steepest", "grid"):
    fit = model.fit(optimizer=optimizer)
    print(f"{optimizer:>8}: log-likelihood {fit.loglik:.6f} after {len(fit.trace) - 1} iterations")

subset = ac.ARIMA(y, order=(9, 0, 0), fixed={f"ar{lag}": 0 for lag in range(3, 9)}).fit()
print(f"\nAICc is {model.fit().aicc:.1f} for the ARMA(2,1), and {subset.aicc:.1f} with the lags 1, 2 and 9 alone.")
