"""A regression with ARMA errors in which some coefficients have normal priors, as in a mixed model.

The coefficients without a prior are integrated out under a flat one, as in the restricted likelihood. The graph gives
the parts of the resulting marginal likelihood, and `analyses/effects` uses it to weigh models of the errors.

Reference: Harville (1974), Bayesian inference for variance components using only error contrasts, Biometrika 61.
"""

import numpy as np

from armacheck.support.basics import Integers, Matrix, Vector

from . import ops
from .filtering import filter_graph
from .gaussian import gaussian_total
from .lowering import Graph, Outputs
from .rates import RateInputs
from .rows import RowPlan


@Graph
def mixed_model_graph(
    coefficients: Vector, prior_columns: Matrix, series: Matrix, orders: Integers, rows: RowPlan, method: int
) -> Outputs:
    """Build generalised least squares at the given ARMA `coefficients`, with the priors as pseudo-observations.

    `series` (1 + k, n) holds the response and then the regressors. A coefficient with the prior N(0, τ² sigma2) has a
    column in `prior_columns` (1 + k, n_priors), which is 1/τ in that regressor's row and 0 elsewhere.

    The outputs are:
        "beta" (k,): the posterior mean of the coefficients.
        "root" (k, k): an upper triangular R, where sigma2 · R Rᵀ is their posterior covariance.
        "log_determinant" (1,): log det R.
        "loglik" (1,): the exact log-likelihood at "beta" and "sigma2".
        "sigma2" (1,): the mean square of the standardised one-step errors at "beta".
    """
    filtered = filter_graph.function(coefficients, series, orders, rows, method)
    precisions = filtered["precisions"]

    unit_sigma2 = np.ones(1)  # The priors' variances are in units of sigma2, so it cancels from the estimate.
    no_z_scores = np.empty(0)
    beta, log_determinant, _, root, _ = ops.regression(
        filtered["errors"], precisions, unit_sigma2, no_z_scores, prior_columns, rows.row_codes
    )

    errors = ops.remainder(filtered["errors"], beta)
    estimate_sigma2 = np.empty(0)
    loglik, sigma2 = gaussian_total(errors, precisions, estimate_sigma2, rows.row_codes)
    return {"beta": beta, "root": root, "log_determinant": log_determinant, "loglik": loglik, "sigma2": sigma2}


@Graph
def mixed_model_with_rates_graph(
    coefficients: Vector,
    prior_columns: Matrix,
    rates: Vector,
    series: Matrix,
    rate_inputs: RateInputs,
    orders: Integers,
    rows: RowPlan,
    method: int,
) -> Outputs:
    """Build `mixed_model_graph` as a function of the terms' estimated rates too."""
    moved, _ = ops.at_rates(series, rates, *rate_inputs)
    return dict(mixed_model_graph.function(coefficients, prior_columns, moved, orders, rows, method))
