"""The one interval to report for each parameter. docs/studies.md measures how often it covers."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import comb, ndtri

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.posterior.result import Draws
from armacheck.support.basics import Matrix

from .agreement import LEVEL

WALD, LAPLACE, HULL, SANDWICH = "wald", "laplace", "profile+posterior", "sandwich"
# A Wald interval that holds less of the posterior covers too seldom, although the verdict may be "agree".
LEAST_MASS = 0.935
# A slope's error hangs on the roots, whose estimates are biased towards small errors. So less is left in its tails.
WIDER_TAIL = 0.0125
# A seasonal coefficient is seen once a season. With fewer seasons than this, it gets the same and never Wald's.
MANY_SEASONS = 100


def intervals(fit: Fit, table: pd.DataFrame, draws: Matrix, agreed: bool, codes: Collection[str]) -> pd.DataFrame:
    """See `CrossCheck.intervals`. `draws` are of the likelihood, under the default priors."""
    specification = record_of(fit).specification
    is_short = record_of(fit).design.nobs < MANY_SEASONS * specification.period
    place, seasonal = specification.coefficient_slice, np.zeros(len(table), bool)
    seasonal[place.start + specification.blocks["sar"].start : place.stop] = is_short
    tails = np.where(seasonal | (np.arange(len(table)) < place.start), WIDER_TAIL, (1 - LEVEL) / 2)
    central = np.array([np.quantile(column, [tail, 1 - tail]) for column, tail in zip(draws.T, tails, strict=True)])
    # No posterior interval holds a value on the region's edge, and the profile's is too short where estimates pile up.
    ends = _hull(central, table[["profile_lower", "profile_upper"]].to_numpy())
    is_wald = agreed & (table["wald_mass"].to_numpy() >= LEAST_MASS) & ~seasonal
    ends[is_wald] = table[["wald_lower", "wald_upper"]].to_numpy()[is_wald]
    methods = np.where(is_wald, WALD, HULL).astype(object)
    if "heteroskedastic" in codes or "non_gaussian" in codes:
        robust = _sandwich(fit, "heteroskedastic" in codes)
        # Outliers bias the coefficients, which no standard error mends.
        used = np.isfinite(robust).all(axis=1) & ("heteroskedastic" in codes or "outliers" not in codes)
        used |= (table.index == "sigma2") & np.isfinite(robust).all(axis=1)
        if not agreed:  # Then it is the likelihood's shape that matters most, and the sandwich can only add to that.
            used &= (robust[:, 0] < ends[:, 0]) | (robust[:, 1] > ends[:, 1])
        ends[used], methods[used] = _hull(ends, robust)[used], SANDWICH
    columns = {"estimate": table["estimate"], "lower": ends[:, 0], "upper": ends[:, 1], "method": methods}
    return pd.DataFrame(columns)[specification.free]


def credible_intervals(table: pd.DataFrame, draws: Draws, agreed: bool) -> pd.DataFrame:
    """For MAP: Laplace's interval where it holds, and otherwise the posterior's own."""
    is_laplace = agreed & (table["wald_mass"] >= LEAST_MASS)
    ends = {end: table[f"wald_{end}"].where(is_laplace, table[end]) for end in ("lower", "upper")}
    columns = {"estimate": table["estimate"], **ends, "method": np.where(is_laplace, LAPLACE, "posterior")}
    return pd.DataFrame(columns)[draws.design.specification.free]


def _hull(first: Matrix, second: Matrix) -> Matrix:
    return np.column_stack([np.fmin(first, second)[:, 0], np.fmax(first, second)[:, 1]])


def _sandwich(fit: Fit, clustered: bool) -> Matrix:
    """(parameters, 2). That of sigma2 is on the log scale, and under ARCH allows for its autocorrelated scores."""
    params, place = fit.params.to_numpy(), record_of(fit).specification.coefficient_slice.stop
    variances = np.diag(fit.cov("sandwich"))
    margins = ndtri((1 + LEVEL) / 2) * np.sqrt(np.where(variances > 0, variances, np.nan))[:, None] * [-1, 1]
    if clustered:
        squares = fit.standardized_residuals.dropna().to_numpy() ** 2
        persistence = np.clip(np.corrcoef(squares[1:], squares[:-1])[0, 1], 0.0, 0.9)
        margins[place] *= np.sqrt((1 + persistence) / (1 - persistence))
    ends = params[:, None] + margins
    specification = record_of(fit).specification
    for block, at in specification.blocks.items():
        if block.endswith("ma") or specification.likelihood == "exact":  # No model in the region has a larger one.
            most = comb(at.stop - at.start, np.arange(1, 1 + at.stop - at.start))[:, None]
            ends[specification.coefficient_slice][at] = ends[specification.coefficient_slice][at].clip(-most, most)
    ends[place] = params[place] * np.exp(margins[place] / params[place])
    return np.asarray(ends)
