"""The regression coefficients β by themselves, with the other parameters taken as known."""

import numpy as np

from armacheck.models.likelihood import filter_series
from armacheck.support.basics import Matrix, Vector

from .natural import Likelihood

# A model has many regressors if they hold more numbers than this, and there are at least `MIN_MANY_REGRESSORS` of them.
# Filtering them all in each of thousands of evaluations then takes most of an analysis' time.
MAX_REGRESSOR_ENTRIES = 3000
MIN_MANY_REGRESSORS = 4


def has_many_regressors(likelihood: Likelihood) -> bool:
    """Return whether it pays to treat β apart from the other parameters. It never does if the regressors can vary."""
    if likelihood.has_power or likelihood.has_rates or likelihood.n_beta < MIN_MANY_REGRESSORS:
        return False
    return likelihood.n_beta * likelihood.design.nobs > MAX_REGRESSOR_ENTRIES


def relative_beta_covariance(likelihood: Likelihood, point: Vector) -> Matrix:
    """Return the covariance (k, k) of the generalised least-squares estimate of β, divided by sigma2.

    Both are those of the standardised data, and the ARMA coefficients are those of `point`.
    """
    design = likelihood.design
    _, coefficients, _, power, rates = likelihood.split(point)
    series = design.series_at(power, rates)
    errors, precisions = filter_series(coefficients, series, design.specification.orders, design.rows)

    whitened_regressors = errors[1:] * np.sqrt(precisions * design.rows.in_likelihood)
    return np.linalg.pinv(whitened_regressors @ whitened_regressors.T, hermitian=True)
