"""The one-step errors of a series, under whichever likelihood its model has.

Estimation, sampling, residuals and forecasts all reach `exact.py` and `conditional.py` through `filter_errors`.
"""

import numpy as np
import pytensor.tensor as pt

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import double_precision

from . import ops
from .arguments import ar_polynomial, as_float_tensor, as_series_tensor, ma_polynomial, may_have_gaps
from .conditional import conditional_errors
from .exact import exact_errors, exact_errors_with_gaps
from .lowering import Graph, Outputs
from .ops import Tensor
from .rows import CONDITIONAL, KALMAN, NO_GAPS, RowPlan


def one_step_errors(y: Tensor, ar: Tensor, ma: Tensor) -> tuple[Tensor, Tensor]:
    """Build the one-step prediction errors of a stationary ARMA process with mean zero, and their variances.

    The error v_t is y_t less its best linear prediction from the observed values before it, and its variance is
    sigma2 · F_t. The exact likelihood gives these errors normal distributions. Give them another, such as Student's t,
    for a model of your own: y_t has the coefficient 1 in v_t, so their density is that of y, with no Jacobian.

    Each argument may be an array or a PyTensor variable, and the results have first and second derivatives with respect
    to all of them. Any leading axes are separate series, and broadcast against each other.

    Args:
        y: The series less its mean, of shape (..., n). NaN marks a missing value.
        ar: The coefficients φ₁, …, φ_p, of shape (..., p). It may be empty.
        ma: The coefficients θ₁, …, θ_q, of shape (..., q). It may be empty, and need not be invertible.

    Returns:
        Two tensors of shape (..., n): the errors v_t, and their variances F_t in units of sigma2. The error is NaN
        where y is missing, so select the observed times before you compute with it. If the AR part is not stationary,
        the errors are 0 and the variances are infinite.

    Raises:
        DataError: If `y` is a single number, or holds text or an infinite value.

    Examples:
        An AR(1) model predicts half the last value, and a quarter of it across a gap:

        >>> import numpy as np
        >>> from armacheck.models import one_step_errors
        >>> errors, variances = one_step_errors([0.8, 0.2, np.nan, -0.4], ar=[0.5], ma=[])
        >>> errors.eval(mode="FAST_COMPILE").round(2).tolist()
        [0.8, -0.2, nan, -0.45]
        >>> variances.eval(mode="FAST_COMPILE").round(2).tolist()
        [1.33, 1.0, 1.0, 1.25]
    """
    with double_precision():
        y = as_series_tensor(y, "y")
        method = KALMAN if may_have_gaps(y) else NO_GAPS

        def of_one_series(series: Tensor, ar: Tensor, ma: Tensor) -> tuple[Tensor, Tensor]:
            is_missing = pt.isnan(series)
            filled = pt.switch(is_missing, 0.0, series)
            # Without differencing, the number that fills a gap enters no other row, so its pattern is a single 1.
            rows = RowPlan(exact=np.ones(1, np.int64), row_codes=is_missing.astype("int64"), patterns=np.ones((1, 1)))
            to_filter = filled if method == KALMAN else series
            errors, precisions = filter_errors(to_filter[None, :], ar_polynomial(ar), ma_polynomial(ma), rows, method)
            return pt.switch(is_missing, np.nan, errors[0]), 1.0 / precisions

        ar = pt.atleast_1d(as_float_tensor(ar))
        ma = pt.atleast_1d(as_float_tensor(ma))
        errors, variances = pt.vectorize(of_one_series, "(n),(p),(q)->(n),(n)")(y, ar, ma)
        return errors, pt.broadcast_to(variances, errors.shape)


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
