"""The log-likelihood of a regression with ARMA errors, with its gradients, in the forms that estimation needs.

The model is φ(L) (w_t − x_tᵀ β) = θ(L) ε_t, where w is the differenced series and x holds the differenced regressors,
among them the constant. In every graph, `series` has the shape (1 + k, n): first w, and then the k regressors.

Each graph serves both the exact and the conditional likelihood, since `method` names its filter. With the option
`restricted` it gives the restricted likelihood instead (see `restricted.py`). `lowering.Graph` explains how a graph is
run. An output called "x_gradient" is the gradient of "loglik" with respect to the input x.
"""

from typing import NamedTuple

import numpy as np
from pytensor.gradient import disconnected_grad

from armacheck.support.basics import Integers, Matrix, Vector

from . import ops
from .filtering import filter_graph
from .gaussian import gaussian_pointwise, gaussian_total
from .lowering import Graph, Outputs, gradients
from .restricted import restricted_loglik
from .rows import RowPlan


class AngleMap(NamedTuple):
    """How the search's angles become ARMA coefficients. `mle/objectives/partials.py` explains and chooses it.

    Attributes:
        amplitudes: For each coefficient, the factor of sin(angle), or 0 where the entry is the coefficient itself.
        folds: For each coefficient, the size of angle at which the map is reflected.
        parameterisations: (4,). For each of the blocks ar, ma, sar and sma: COEFFICIENTS, PARTIALS or CONSTRAINED.
    """

    amplitudes: Vector
    folds: Vector
    parameterisations: Integers


class QuadraticPenalty(NamedTuple):
    """The penalty ½ Σ_j weight_j (target_j − coefficient_j)², on some of the m ARMA coefficients.

    Up to a constant, it is minus the normal log-density of the residuals of a regression on the identity matrix. It is
    laid out as that regression, so that the likelihood's own kernels compute it.

    Attributes:
        targets_and_identity: (1 + m, m). The targets, above an identity matrix.
        weights: (m,).
        is_exempt: (m,). It is 1 for a coefficient that is not penalised, and 0 for one that is.
    """

    targets_and_identity: Matrix
    weights: Vector
    is_exempt: Integers


@Graph
def loglik_graph(
    beta: Vector,
    coefficients: Vector,
    sigma2: Vector,
    series: Matrix,
    orders: Integers,
    rows: RowPlan,
    method: int,
    *,
    restricted: bool = False,
) -> Outputs:
    """Build the log-likelihood as a function of all the parameters: `beta` (k,), `coefficients` and `sigma2` (1,).

    The outputs are "loglik" (1,), "pointwise_loglik" (n,), the four gradients, and those of `filter_graph`. The
    restricted likelihood is not a sum over the rows, so its "pointwise_loglik" is that of the exact likelihood.
    """
    if restricted:
        filtered = filter_graph.function(coefficients, series, orders, rows, method)
        precisions = filtered["precisions"]
        terms = restricted_loglik(filtered["errors"], precisions, sigma2, rows.row_codes, beta)
        errors = terms.errors
        loglik = terms.loglik
    else:
        arma_part = ops.remainder(series, beta)
        filtered = filter_graph.function(coefficients, arma_part, orders, rows, method)
        errors = filtered["errors"]
        precisions = filtered["precisions"]
        loglik, _ = gaussian_total(errors, precisions, sigma2, rows.row_codes)

    beta_gradient, coefficients_gradient, sigma2_gradient, series_gradient = gradients(
        [loglik], [beta, coefficients, sigma2, series]
    )
    return {
        **filtered,
        "errors": errors,
        "loglik": loglik,
        "pointwise_loglik": gaussian_pointwise(errors, precisions, sigma2, rows.row_codes),
        "beta_gradient": beta_gradient,
        "coefficients_gradient": coefficients_gradient,
        "sigma2_gradient": sigma2_gradient,
        "series_gradient": series_gradient,
    }


def _concentrated_loglik(
    angles: Vector,
    angle_map: AngleMap,
    sigma2: Vector,
    series: Matrix,
    orders: Integers,
    rows: RowPlan,
    method: int,
    *,
    restricted: bool = False,
) -> Outputs:
    """Build the outputs of `concentrated_graph`, without the gradients."""
    values, _ = ops.from_angles(angles, angle_map.amplitudes, angle_map.folds)
    coefficients = ops.to_coefficients(values, orders, angle_map.parameterisations)

    # Filter the series and its regressors alike. Weighted least squares on the results is generalised least squares.
    filtered = filter_graph.function(coefficients, series, orders, rows, method)
    precisions = filtered["precisions"]
    if restricted:
        loglik, beta, _, sigma2_used, errors = restricted_loglik(filtered["errors"], precisions, sigma2, rows.row_codes)
    else:
        unit_sigma2 = np.ones(1)  # The estimate of β does not depend on sigma2.
        no_z_scores = np.empty(0)
        no_prior = np.empty((0, 0))
        beta, *_ = ops.regression(filtered["errors"], precisions, unit_sigma2, no_z_scores, no_prior, rows.row_codes)

        # The derivative with respect to β is 0 at its estimate, so the gradient can treat β as a constant.
        errors = ops.remainder(filtered["errors"], disconnected_grad(beta))
        loglik, sigma2_used = gaussian_total(errors, precisions, sigma2, rows.row_codes)
    return {
        "loglik": loglik,
        "coefficients": coefficients,
        "beta": beta,
        "sigma2": sigma2_used,
        "errors": errors,
        "precisions": precisions,
    }


@Graph
def concentrated_graph(
    angles: Vector,
    angle_map: AngleMap,
    sigma2: Vector,
    series: Matrix,
    orders: Integers,
    rows: RowPlan,
    method: int,
    *,
    restricted: bool = False,
) -> Outputs:
    """Build the log-likelihood as a function of the angles alone, with β and sigma2 at their estimates given those.

    The input `sigma2` is empty, unless the user has fixed it. The outputs are "loglik" (1,), "angles_gradient",
    "series_gradient", the parameters "coefficients", "beta" and "sigma2", the "errors" (1, n) and their "precisions".

    Reference: Brockwell and Davis, Introduction to Time Series and Forecasting, sections 5.2 and 6.6.
    """
    outputs = _concentrated_loglik(angles, angle_map, sigma2, series, orders, rows, method, restricted=restricted)
    angles_gradient, series_gradient = gradients([outputs["loglik"]], [angles, series])
    return outputs | {"angles_gradient": angles_gradient, "series_gradient": series_gradient}


@Graph
def penalised_graph(
    angles: Vector,
    angle_map: AngleMap,
    sigma2: Vector,
    series: Matrix,
    penalty: QuadraticPenalty,
    orders: Integers,
    rows: RowPlan,
    method: int,
    *,
    restricted: bool = False,
) -> Outputs:
    """Build the concentrated log-likelihood less a quadratic penalty on the coefficients, up to a constant.

    The outputs are "loglik" (1,), which includes the penalty, "angles_gradient" and "coefficients".
    """
    outputs = _concentrated_loglik(angles, angle_map, sigma2, series, orders, rows, method, restricted=restricted)
    loglik = outputs["loglik"]
    coefficients = outputs["coefficients"]

    deviations = ops.remainder(penalty.targets_and_identity, coefficients)
    minus_penalty, _ = gaussian_total(deviations, penalty.weights, np.ones(1), penalty.is_exempt)

    (angles_gradient,) = gradients([loglik, minus_penalty], [angles])
    return {"loglik": loglik + minus_penalty, "angles_gradient": angles_gradient, "coefficients": coefficients}
