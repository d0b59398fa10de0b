"""Fit our PyMC model by pymc-extras' Laplace approximation, and check the result against maximum likelihood."""

from importlib.metadata import version

from pymc_extras import fit_laplace

import armacheck as ac

model = ac.ARIMA(ac.datasets.load("lake_huron"), (2, 0, 0))
fit = model.fit()
draws = fit_laplace(model=model.to_pymc(), draws=2000, random_seed=1, progressbar=False)["posterior"]

# This model is regular and its priors are nearly flat, so the posterior's mode is close to the estimate. The spread is
# not compared: by default it comes from BFGS's rough Hessian, and the exact one takes a minute to compile.
for name in ("ar1", "ar2", "sigma2"):
    standard_error = fit.std_errors[name]
    assert abs(draws[name].median() - fit.params[name]) < 0.5 * standard_error, name
print(f"Beside pymc-extras {version('pymc-extras')} and PyMC {version('pymc')}, fit_laplace agrees with the fit.")
