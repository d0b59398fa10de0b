"""The one 95% interval to report for each parameter. docs/studies.md measures how often it covers the truth.

In this module an array of intervals has shape (n_parameters, 2): the lower and the upper end of each. The "hull" of two
intervals is the shortest interval that contains both.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import comb, ndtri

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.models.data import Design
from armacheck.models.process import Specification
from armacheck.posterior.result import Draws
from armacheck.support.basics import Mask, Matrix

from .thresholds import INTERVALS, LEVEL

# The values of the column `method`, for maximum likelihood and then for MAP.
WALD = "wald"
PROFILE_AND_POSTERIOR = "profile+posterior"
SANDWICH = "sandwich"
LAPLACE = "laplace"
POSTERIOR = "posterior"


def confidence_intervals(
    fit: Fit, table: pd.DataFrame, flat_draws: Matrix, finding_codes: Collection[str], *, agrees: bool
) -> pd.DataFrame:
    """Choose the confidence interval to report for each free parameter of a maximum likelihood fit.

    1. The default is the hull of the profile-likelihood interval and the central posterior interval. Each covers a
       fault of the other: no posterior interval contains a value on the boundary of the invertible region, and the
       profile interval is too short where estimates pile up on that boundary.
    2. The Wald interval replaces it if the verdict is "agree" and it holds enough of the posterior.
    3. If the residuals are heteroskedastic or not normal, the interval is extended to contain the sandwich interval.

    Args:
        fit: The maximum likelihood fit.
        table: The `parameter_table` of the fit and the posterior under the default flat priors.
        flat_draws: The draws of that posterior, with shape (n_draws, n_parameters).
        finding_codes: The codes of the findings about the fit.
        agrees: Whether the verdict is "agree".

    Returns:
        The table that `CrossCheck.intervals` describes.
    """
    design = record_of(fit).design
    has_few_cycles = _is_seasonal_with_few_cycles(design)

    posterior_intervals = _posterior_intervals(design.specification, flat_draws, has_few_cycles)
    profile_intervals = table[["profile_lower", "profile_upper"]].to_numpy()
    intervals = hull(posterior_intervals, profile_intervals)

    uses_wald = agrees & (table["wald_mass"].to_numpy() >= INTERVALS.min_wald_mass) & ~has_few_cycles
    intervals[uses_wald] = table[["wald_lower", "wald_upper"]].to_numpy()[uses_wald]
    methods = np.where(uses_wald, WALD, PROFILE_AND_POSTERIOR).astype(object)

    is_heteroskedastic = "heteroskedastic" in finding_codes
    if is_heteroskedastic or "non_gaussian" in finding_codes:
        sandwich = _sandwich_intervals(fit, is_heteroskedastic)
        uses_sandwich = np.isfinite(sandwich).all(axis=1)
        if "outliers" in finding_codes and not is_heteroskedastic:
            # Outliers bias the coefficients, and no standard error corrects a bias.
            uses_sandwich &= table.index == "sigma2"
        if not agrees:
            # The shape of the likelihood then matters most, so the sandwich is named only where it adds something.
            uses_sandwich &= (sandwich[:, 0] < intervals[:, 0]) | (sandwich[:, 1] > intervals[:, 1])
        intervals[uses_sandwich] = hull(intervals, sandwich)[uses_sandwich]
        methods[uses_sandwich] = SANDWICH

    columns = {"estimate": table["estimate"], "lower": intervals[:, 0], "upper": intervals[:, 1], "method": methods}
    return pd.DataFrame(columns)[design.specification.free]


def credible_intervals(table: pd.DataFrame, draws: Draws, *, agrees: bool) -> pd.DataFrame:
    """Choose the credible interval to report for each free parameter of a MAP fit.

    It is the Laplace (normal) interval if the verdict is "agree" and that interval holds enough of the posterior.
    Otherwise it is the central interval of the draws. `table` is the `parameter_table` of the fit and its posterior.
    """
    uses_laplace = agrees & (table["wald_mass"] >= INTERVALS.min_wald_mass)
    columns = {
        "estimate": table["estimate"],
        "lower": table["wald_lower"].where(uses_laplace, table["lower"]),
        "upper": table["wald_upper"].where(uses_laplace, table["upper"]),
        "method": np.where(uses_laplace, LAPLACE, POSTERIOR),
    }
    return pd.DataFrame(columns)[draws.design.specification.free]


def _is_seasonal_with_few_cycles(design: Design) -> Mask:
    """Mark the seasonal AR and MA coefficients among all the parameters, if the series has few seasonal cycles."""
    specification = design.specification
    is_marked = np.zeros(len(specification.names), bool)
    if design.nobs < INTERVALS.min_cycles * specification.period:
        # The coefficients are in the order ar, ma, sar, sma, so the seasonal ones come last.
        coefficients = specification.coefficient_slice
        first_seasonal = coefficients.start + specification.blocks["sar"].start
        is_marked[first_seasonal : coefficients.stop] = True
    return is_marked


def _posterior_intervals(specification: Specification, draws: Matrix, has_few_cycles: Mask) -> Matrix:
    """Return each parameter's central posterior interval.

    Its probability is 97.5% for the mean, the regression coefficients and the parameters marked in `has_few_cycles`,
    and 95% for the others. `IntervalThresholds` says why.
    """
    is_regression_coefficient = np.arange(len(specification.names)) < specification.coefficient_slice.start
    tails = np.where(has_few_cycles | is_regression_coefficient, INTERVALS.reduced_tail, (1 - LEVEL) / 2)
    return np.array([np.quantile(column, [tail, 1 - tail]) for column, tail in zip(draws.T, tails, strict=True)])


def hull(first: Matrix, second: Matrix) -> Matrix:
    """Return, row by row, the shortest interval that contains both intervals. An end that is NaN is ignored."""
    lower = np.fmin(first[:, 0], second[:, 0])
    upper = np.fmax(first[:, 1], second[:, 1])
    return np.column_stack([lower, upper])


def _sandwich_intervals(fit: Fit, is_heteroskedastic: bool) -> Matrix:
    """Return intervals from the sandwich covariance of White (1982). They are NaN where it gives no variance."""
    specification = record_of(fit).specification
    params = fit.params.to_numpy()
    sigma2_index = specification.coefficient_slice.stop

    variances = np.diag(fit.cov("sandwich"))
    std_errors = np.sqrt(np.where(variances > 0, variances, np.nan))
    offsets = ndtri((1 + LEVEL) / 2) * std_errors[:, None] * [-1, 1]
    if is_heteroskedastic:
        offsets[sigma2_index] *= _volatility_clustering_factor(fit)

    intervals = params[:, None] + offsets
    _clip_coefficient_intervals(specification, intervals[specification.coefficient_slice])

    # The interval of sigma2 is made on the log scale, which keeps it positive.
    sigma2 = params[sigma2_index]
    intervals[sigma2_index] = sigma2 * np.exp(offsets[sigma2_index] / sigma2)
    return np.asarray(intervals)


def _volatility_clustering_factor(fit: Fit) -> float:
    """Return the factor by which ARCH effects increase the sandwich standard error of sigma2.

    The sandwich assumes uncorrelated scores. The score of sigma2 is linear in the squared residual, which is
    autocorrelated under ARCH. If the squares follow an AR(1) with coefficient ρ, the standard error of their mean
    grows by the factor √((1 + ρ) / (1 − ρ)).
    """
    squares = fit.standardized_residuals.dropna().to_numpy() ** 2
    autocorrelation = np.corrcoef(squares[1:], squares[:-1])[0, 1]
    rho = np.clip(autocorrelation, 0.0, INTERVALS.max_squares_autocorrelation)
    return float(np.sqrt((1 + rho) / (1 - rho)))


def _clip_coefficient_intervals(specification: Specification, intervals: Matrix) -> None:
    """Cut the intervals of the ARMA coefficients, in place, to the values that the model allows.

    In a polynomial of order p with no root inside the unit circle, the coefficient of lag j is at most the binomial
    coefficient C(p, j) in absolute value. MA polynomials always have that property. AR polynomials need it only under
    the exact likelihood, since the conditional ones allow explosive roots.
    """
    for block, block_slice in specification.blocks.items():
        if block in ("ma", "sma") or specification.has_stationary_start:
            order = block_slice.stop - block_slice.start
            bounds = comb(order, np.arange(1, 1 + order))[:, None]
            intervals[block_slice] = intervals[block_slice].clip(-bounds, bounds)
