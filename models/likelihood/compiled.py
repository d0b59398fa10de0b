"""The likelihood in the forms that estimators and predictions need."""

import numpy as np
from pytensor.gradient import disconnected_grad

from armacheck.support.basics import Integers, Matrix, Vector

from . import ops
from .graph import RowPlan, gaussian_terms, gaussian_total, one_step_errors
from .lowering import Graph, gradients
from .ops import Tensor

type Named = dict[str, Tensor]


@Graph
def filter_graph(coefficients: Vector, series: Matrix, orders: Integers, rows: RowPlan, method: int) -> Named:
    """The polynomials, and the one-step errors of zero-mean series."""
    ar, ma = ops.to_polynomials(coefficients, orders)
    errors, precisions = one_step_errors(series, ar, ma, rows, method)
    return {"ar": ar, "ma": ma, "errors": errors, "precisions": precisions}


def filter_series(coefficients: Vector, series: Matrix, orders: Integers, rows: RowPlan) -> tuple[Matrix, Vector]:
    """The one-step errors (k, n) of zero-mean `series` (k, n), and their precisions (n,) in units of 1/sigma2."""
    errors, precisions = filter_graph(("errors", "precisions"), coefficients, series, orders=orders, rows=rows)
    return errors, precisions


@Graph
def loglik_graph(
    slopes: Vector, coefficients: Vector, sigma2: Vector, series: Matrix, orders: Integers, rows: RowPlan, method: int
) -> Named:
    """`series` is (1 + k, n): the differenced series, then its regressors."""
    found = filter_graph.function(coefficients, ops.remainder(series, slopes), orders, rows, method)
    arguments = found["errors"], found["precisions"], sigma2, rows.kinds
    loglik, _ = gaussian_total(*arguments)
    names = "on_slopes", "on_coefficients", "on_sigma2", "on_series"
    on = zip(names, gradients([loglik], [slopes, coefficients, sigma2, series]), strict=True)
    return {**found, "loglik": loglik, "terms": gaussian_terms(*arguments), **dict(on)}


def _concentrate(
    angles: Tensor, amplitudes: Tensor, folds: Tensor, parameterisations: Tensor, sigma2: Tensor, series: Tensor,
    orders: Tensor, rows: RowPlan, method: int,
) -> Named:  # fmt: skip
    coefficients = ops.to_coefficients(ops.from_angles(angles, amplitudes, folds)[0], orders, parameterisations)
    found = filter_graph.function(coefficients, series, orders, rows, method)
    all_errors, precisions, nothing = found["errors"], found["precisions"], np.empty(0)
    slopes, *_ = ops.regression(all_errors, precisions, np.ones(1), nothing, np.empty((0, 0)), rows.kinds)
    # The likelihood is flat in whatever is concentrated out, so no gradient needs to flow through it.
    errors = ops.remainder(all_errors, disconnected_grad(slopes))
    loglik, best = gaussian_total(errors, precisions, sigma2, rows.kinds)
    terms = gaussian_terms(errors, precisions, sigma2, rows.kinds)
    results = {"loglik": loglik, "terms": terms, "coefficients": coefficients, "slopes": slopes, "sigma2": best}
    return results | {"errors": errors, "precisions": precisions}


@Graph
def concentrated_graph(
    angles: Vector, amplitudes: Vector, folds: Vector, parameterisations: Integers, sigma2: Vector, series: Matrix,
    orders: Integers, rows: RowPlan, method: int,
) -> Named:  # fmt: skip
    """With the slopes at their best, and sigma2 too if it is empty. See `from_angles` and `to_coefficients`."""
    found = _concentrate(angles, amplitudes, folds, parameterisations, sigma2, series, orders, rows, method)
    on_angles, on_series = gradients([found["loglik"]], [angles, series])
    return found | {"on_angles": on_angles, "on_series": on_series}


@Graph
def penalised_graph(
    angles: Vector, amplitudes: Vector, folds: Vector, parameterisations: Integers, sigma2: Vector, series: Matrix,
    anchors: Matrix, stiffness: Vector, loose: Integers, orders: Integers, rows: RowPlan, method: int,
) -> Named:  # fmt: skip
    """The same, with springs on the coefficients that are not `loose`. `anchors` is a row above an identity."""
    found = _concentrate(angles, amplitudes, folds, parameterisations, sigma2, series, orders, rows, method)
    springs, _ = gaussian_total(ops.remainder(anchors, found["coefficients"]), stiffness, np.ones(1), loose)
    (on_angles,) = gradients([found["loglik"], springs], [angles])
    return {"loglik": found["loglik"] + springs, "on_angles": on_angles, "coefficients": found["coefficients"]}
