"""The one-step errors of a series, under whichever likelihood its model has.

Estimation, sampling, residuals and forecasts all reach `exact.py` and `conditional.py` through `filter_errors`.
"""

from armacheck.support.basics import Integers, Matrix, Vector

from . import ops
from .conditional import conditional_errors
from .exact import exact_errors, exact_errors_with_gaps
from .lowering import Graph, Outputs
from .ops import Tensor
from .rows import CONDITIONAL, NO_GAPS, RowPlan


def filter_errors(series: Tensor, ar: Tensor, ma: Tensor, rows: RowPlan, method: int) -> tuple[Tensor, Tensor]:
    """Build the one-step prediction errors of series that have mean zero.

    Args:
        series: (k, n). Each of the k series is filtered by itself.
        ar: The whole AR polynomial, (1, −φ₁, …, −φ_p).
        ma: The whole MA polynomial, (1, θ₁, …, θ_q).
        rows: Which rows are missing or conditioned on.
        method: The filter, from `choose_filter`.

    Returns:
        The errors (k, n), and their precisions (n,). The variance of an error is sigma2 over its precision.
    """
    if method == CONDITIONAL:
        return conditional_errors(series, ar, ma, rows.row_codes)
    if method == NO_GAPS:
        return exact_errors(series, ar, ma)
    return exact_errors_with_gaps(series, ar, ma, rows, method)


@Graph
def filter_graph(coefficients: Vector, series: Matrix, orders: Integers, rows: RowPlan, method: int) -> Outputs:
    """Build the one-step errors of `series` (k, n) from the ARMA coefficients, in the blocks ar, ma, sar and sma.

    The outputs are the whole polynomials "ar" and "ma", the "errors" (k, n), and their "precisions" (n,).
    """
    ar, ma = ops.to_polynomials(coefficients, orders)
    errors, precisions = filter_errors(series, ar, ma, rows, method)
    return {"ar": ar, "ma": ma, "errors": errors, "precisions": precisions}


def filter_series(coefficients: Vector, series: Matrix, orders: Integers, rows: RowPlan) -> tuple[Matrix, Vector]:
    """Compute, as arrays, the one-step errors (k, n) of `series` (k, n) with mean zero, and their precisions (n,)."""
    errors, precisions = filter_graph(("errors", "precisions"), coefficients, series, orders=orders, rows=rows)
    return errors, precisions
