"""Estimates and 95% intervals for functions g(θ) of the parameters, such as the impulse response.

The estimate is g(θ̂). Its standard error comes from the delta method, √(G V G′), where G is the Jacobian of g and V is
the covariance of θ̂. The posterior of g is g of each draw. The interval is chosen as `intervals.py` chooses that of a
parameter, except that the Wald interval takes the place of the profile interval, which a general g does not have.
docs/studies.md measures how often it covers the truth.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.inference import parse_expression
from armacheck.mle.objectives import delta_method, jacobian
from armacheck.models.prediction import impulse_responses
from armacheck.posterior.map import MapFit
from armacheck.support.basics import Matrix, ModelError, Vector, check_count

from .intervals import LAPLACE, POSTERIOR, SANDWICH, WALD, hull
from .thresholds import INTERVALS, LEVEL

WALD_AND_POSTERIOR = "wald+posterior"

# The probability in each tail of an interval.
TAIL = (1 - LEVEL) / 2
# A function is differentiated with steps of this fraction of each parameter's posterior standard deviation.
RELATIVE_STEP = 1e-5
# A step is at least this fraction of the parameter itself, so that rounding does not erase it.
MIN_RELATIVE_STEP = 1e-9
# The responses of all the draws are held in memory at once, which limits their length.
MAX_RESPONSE_STEPS = 2000

type Quantity = str | Callable[[pd.Series], float]
"""A formula as text, or a function of the named parameters."""


@dataclass(frozen=True, eq=False)
class CheckedFit:
    """What the intervals for functions of the parameters need from a cross-check.

    Attributes:
        fit: The fit that was checked.
        draws: (n_draws, n_params) The posterior draws that it was judged by.
        agrees: Whether the verdict is "agree".
        intervals: The intervals of the free parameters, as in `CrossCheck.intervals`.
    """

    fit: Fit | MapFit
    draws: Matrix
    agrees: bool
    intervals: pd.DataFrame


def impulse_response(checked: CheckedFit, steps: int) -> pd.DataFrame:
    """Return the table that `CrossCheck.impulse_response` describes."""
    steps = check_count(steps, "steps", most=MAX_RESPONSE_STEPS)
    specification = record_of(checked.fit).specification

    def responses_at(params: Vector) -> Vector:
        return impulse_responses(specification, params[specification.coefficient_slice], steps)

    drawn_responses = impulse_responses(specification, checked.draws[:, specification.coefficient_slice], steps)
    with np.errstate(over="ignore", invalid="ignore"):
        table = _estimates_and_intervals(checked, responses_at, drawn_responses)[["estimate", "lower", "upper"]]
    if not np.isfinite(table.to_numpy()).all():
        raise ModelError(f"The AR part is explosive, and its response overflows within {steps:,} steps. Use fewer.")
    return table.rename_axis("lag")


def quantity(checked: CheckedFit, expression: Quantity) -> pd.Series:
    """Return the Series that `CrossCheck.quantity` describes."""
    function = _as_function(expression, record_of(checked.fit).specification.names)
    label = expression if isinstance(expression, str) else getattr(expression, "__name__", None)

    with np.errstate(all="ignore"):
        if not np.isfinite(function(checked.fit.params.to_numpy())).all():
            raise ModelError(f"The quantity {label!r} has no finite value at the estimates.")
        drawn_values = np.array([function(params) for params in checked.draws])

    # So few undefined draws could all lie in one tail of the interval, and they are left out.
    is_defined = np.isfinite(drawn_values[:, 0])
    undefined_share = 1 - is_defined.mean()
    if undefined_share > TAIL:
        raise ModelError(
            f"The quantity {label!r} has no finite value in {undefined_share:.0%} of the posterior, so it has no "
            f"{LEVEL:.0%} interval."
        )
    result = _estimates_and_intervals(checked, function, drawn_values[is_defined]).iloc[0].rename(label)

    # A parameter by itself has a profile likelihood, and keeps the interval that the cross-check reports for it.
    for name, column in zip(checked.fit.params.index, checked.draws.T, strict=True):
        if name in checked.intervals.index and np.array_equal(column, drawn_values[:, 0]):
            result.update(checked.intervals.loc[name])
    return result


def _as_function(expression: Quantity, names: tuple[str, ...]) -> Callable[[Vector], Vector]:
    """Return a quantity as a function from the parameters (n_params,) to its value (1,), which is NaN if undefined."""
    if not callable(expression):
        return parse_expression(expression, names)
    index = pd.Index(names)

    def value_at(params: Vector) -> Vector:
        try:
            value = np.ravel(expression(pd.Series(params, index, copy=True)))
        except ArithmeticError:
            return np.full(1, np.nan)
        if value.size != 1 or value.dtype.kind not in "iuf":  # NumPy's codes for integers and floats.
            raise ModelError("The function of a quantity must return one real number.")
        return value.astype(float)

    return value_at


def _estimates_and_intervals(
    checked: CheckedFit, function: Callable[[Vector], Vector], drawn_values: Matrix
) -> pd.DataFrame:
    """Return a row for each of a function's values, with the columns estimate, std_error, lower, upper and method.

    Args:
        checked: The fit and its cross-check.
        function: It takes the parameters (n_params,) to the values (n_values,).
        drawn_values: (n_draws, n_values) Those values for each posterior draw.
    """
    fit = checked.fit
    estimates = function(fit.params.to_numpy())
    derivatives = _derivatives(checked, function)
    std_errors = _delta_std_errors(derivatives, fit.cov())
    wald = _wald_intervals(estimates, std_errors)
    central = np.quantile(drawn_values, [TAIL, 1 - TAIL], axis=0).T

    wald_mass = np.mean((wald[:, 0] <= drawn_values) & (drawn_values <= wald[:, 1]), axis=0)
    uses_wald = checked.agrees & (wald_mass >= INTERVALS.min_wald_mass)

    if isinstance(fit, MapFit):
        intervals = np.where(uses_wald[:, None], wald, central)
        methods = np.where(uses_wald, LAPLACE, POSTERIOR)
    else:
        # No posterior interval holds a value at the edge of g's range, and the Wald interval ignores g's curvature.
        intervals = np.where(uses_wald[:, None], wald, hull(wald, central))
        methods = np.select([uses_wald, np.isnan(std_errors)], [WALD, POSTERIOR], WALD_AND_POSTERIOR)

        # A value needs the sandwich if it depends on a parameter whose own interval needed it.
        sandwich_names = checked.intervals.index[checked.intervals["method"] == SANDWICH]
        uses_sandwich = (derivatives[:, fit.params.index.isin(sandwich_names)] != 0).any(axis=1)
        if uses_sandwich.any():
            sandwich = _wald_intervals(estimates, _delta_std_errors(derivatives, fit.cov("sandwich")))
            intervals = np.where(uses_sandwich[:, None], hull(intervals, sandwich), intervals)
            methods = np.where(uses_sandwich, SANDWICH, methods)

    lower, upper = intervals.T
    columns = {"estimate": estimates, "std_error": std_errors, "lower": lower, "upper": upper, "method": methods}
    return pd.DataFrame(columns)


def _derivatives(checked: CheckedFit, function: Callable[[Vector], Vector]) -> Matrix:
    """Return a function's Jacobian (n_values, n_params) at the estimates. The columns of fixed parameters are zero."""
    params = checked.fit.params.to_numpy()
    is_free = record_of(checked.fit).specification.free

    def of_free_params(free_params: Vector) -> Vector:
        moved = params.copy()
        moved[is_free] = free_params
        return function(moved)

    # The posterior gives a scale even where the Hessian gives none.
    posterior_sds = checked.draws[:, is_free].std(axis=0)
    steps = np.maximum(RELATIVE_STEP * posterior_sds, MIN_RELATIVE_STEP * np.abs(params[is_free]))
    with np.errstate(all="ignore"):
        free_derivatives = jacobian(of_free_params, params[is_free], steps)

    derivatives = np.zeros((len(free_derivatives), params.size))
    derivatives[:, is_free] = free_derivatives
    return derivatives


def _delta_std_errors(derivatives: Matrix, covariance: pd.DataFrame) -> Vector:
    """Return each value's standard error by the delta method. It is NaN if that of a parameter in it is."""
    variances = np.diag(delta_method(derivatives, covariance.to_numpy()))
    return np.asarray(np.sqrt(np.maximum(variances, 0.0)))  # Rounding can make a variance of zero negative.


def _wald_intervals(estimates: Vector, std_errors: Vector) -> Matrix:
    """Return each estimate ± 1.96 standard errors, with shape (n_values, 2)."""
    margins = ndtri(1 - TAIL) * std_errors
    return np.column_stack([estimates - margins, estimates + margins])
