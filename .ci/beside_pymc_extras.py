"""Fit our PyMC model by pymc-extras' Laplace approximation, and check the result against maximum likelihood."""

from importlib.metadata import version

from pymc_extras import fit_laplace

import armacheck as ac

model = ac.ARIMA(ac.datasets.load("lake_huron"), (2, 0, 0))
fit = model.fit()

# The default optimiser, BFGS, estimates the Hessian from its own steps, and from this model's start it needs none.
result = fit_laplace(model=model.to_pymc(), optimize_method="trust-ncg", draws=2000, random_seed=1, progressbar=False)
draws = result["posterior"]

# This model is regular and its priors are nearly flat, so the posterior is close to the estimate's normal distribution.
# The standard deviation of 2,000 draws has a Monte Carlo error of 1.6%.
for name in ("ar1", "ar2", "sigma2"):
    standard_error = fit.std_errors[name]
    assert abs(draws[name].median() - fit.params[name]) < 0.5 * standard_error, name
    assert abs(draws[name].std() / standard_error - 1) < 0.1, name
print(f"Beside pymc-extras {version('pymc-extras')} and PyMC {version('pymc')}, fit_laplace agrees with the fit.")
