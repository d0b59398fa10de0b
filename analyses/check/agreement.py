"""How far the posterior is from the normal approximation that a table of standard errors implies."""

import numpy as np
import pandas as pd
from scipy.special import chdtri, gammainccinv, ndtri

from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.fit import Fit
from armacheck.mle.inference import covariance
from armacheck.mle.objectives import invert
from armacheck.mle.search import Estimate
from armacheck.posterior.result import Draws, Posterior, draws_of
from armacheck.support.basics import ArrayOrTensor, Mask, Matrix, Vector

LEVEL = 0.95
# A 95% interval or region is sound if it holds this much of the posterior.
LEAST_MASS, LEAST_JOINT_MASS = 0.91, 0.85
# Nor may the posterior's interval be much narrower than Wald's, or its median far from the estimate.
NARROWEST, FURTHEST = 0.75, 0.75
# Monte Carlo errors that a figure must be past its limit by.
ALLOWANCE = 2.0


def parameter_table(fit: BaseFit, posterior: Posterior) -> pd.DataFrame:
    """See `CrossCheck.table`."""
    wald = fit.conf_int(LEVEL)  # type: ignore[attr-defined]
    profile = fit.conf_int(LEVEL, "profile") if isinstance(fit, Fit) else wald * np.nan
    intervals = wald.add_prefix("wald_"), profile.add_prefix("profile_")
    table = pd.concat([fit.params, fit.std_errors, *intervals, posterior.summary(LEVEL)], axis=1)
    column = dict(zip(table.columns, table.to_numpy().T, strict=True))
    estimate, draws = record_of(fit).estimate, draws_of(posterior).params
    free, wald_width = estimate.design.specification.free, column["wald_upper"] - column["wald_lower"]
    with np.errstate(all="ignore"):
        column["shift"] = np.where(free, (column["mean"] - column["estimate"]) / column["sd"], 0.0)
        column["width_ratio"] = np.where(free, (column["upper"] - column["lower"]) / wald_width, 1.0)
    for method in ("wald", "profile"):
        column[f"{method}_mass"] = _mass(draws, column[f"{method}_lower"], column[f"{method}_upper"])
    column["profile_mass"][np.isnan(column["profile_lower"])] = np.nan
    column["agrees"] = rows_agree(
        estimate, draws, np.fmin(column["ess_bulk"], column["ess_tail"]), not isinstance(fit, Fit)
    )
    return pd.DataFrame(column, table.index)


def _mass(draws: Matrix, lower: ArrayOrTensor, upper: ArrayOrTensor) -> Vector:
    return np.asarray(((lower <= draws) & (draws <= upper)).mean(axis=0))


def rows_agree(estimate: Estimate, draws: Matrix, effective: ArrayOrTensor, with_prior: bool = False) -> Mask:
    """For each parameter, from rows of all of them that are worth so many independent draws."""
    specification, nobs, tails = (
        estimate.design.specification,
        estimate.design.nobs,
        (1 + LEVEL * np.array([-1, 1])) / 2,
    )
    params, std_errors = estimate.params, np.sqrt(np.diag(covariance(estimate, "hessian")))
    margins, errors = ndtri(tails[1]) * std_errors, ALLOWANCE / np.sqrt(effective) + np.zeros(params.size)
    least_mass = LEAST_MASS - errors * np.sqrt(LEAST_MASS * (1 - LEAST_MASS))
    lower, upper, median = np.quantile(draws, [*tails, 0.5], axis=0)
    agrees = (
        (_mass(draws, params - margins, params + margins) >= least_mass)
        & (upper - lower >= NARROWEST * (1 - errors) * 2 * margins)
        & (np.abs(median - params) <= (FURTHEST + 1.25 * errors) * std_errors)
    )
    # With flat priors sigma2 is inverse gamma even in a linear model, so that law is its yardstick.
    # A prior can also make it normal.
    shape, place = (nobs - len(specification.free_names) - 1) / 2, specification.coefficient_slice.stop
    if "sigma2" in specification.free_names and not estimate.likelihood.has_power and shape > 0:
        ends = nobs * params[place] / 2 / gammainccinv(shape, tails)
        by_law = _mass(draws[:, place], *ends) >= least_mass[place]
        agrees[place] = by_law or (agrees[place] and with_prior)
    return np.asarray(agrees | ~specification.free)


def joint_figures(estimate: Estimate, draws: Draws, effective: float, priors: ArrayOrTensor = 0.0) -> pd.Series:
    """See `CrossCheck.joint`. `effective` is the smallest effective sample size.

    For MAP, `priors` is each draw's log-prior less that of the estimate.
    """
    deviances, count = 2 * (estimate.loglik - draws.logliks - priors), estimate.point.size
    kept = np.array(estimate.design.specification.free_names) != "sigma2"
    kept = kept if kept.any() else ~kept
    points = estimate.likelihood.to_point(draws.params)[:, kept] - estimate.point[kept]
    precision = invert(estimate.inverse_information[np.ix_(kept, kept)])
    distances = np.einsum("ij,jk,ik->i", points, precision, points)
    with np.errstate(all="ignore"):
        shape = precision @ np.atleast_2d(np.cov(points.T))
        divergence = (
            (distances.mean() - kept.sum() - np.linalg.slogdet(shape)[1]) / 2 if np.isfinite(shape).all() else np.inf
        )
    figures = {
        "parameters": count,
        "mean_deviance": float(deviances.mean()),
        "deviance_mass": float(np.mean(deviances <= chdtri(count, 1 - LEVEL))),
        "ellipse_mass": float(np.mean(distances <= chdtri(kept.sum(), 1 - LEVEL))),
        "normal_distance": float(divergence),
    }
    least = LEAST_JOINT_MASS - ALLOWANCE * np.sqrt(LEAST_JOINT_MASS * (1 - LEAST_JOINT_MASS) / effective)
    agrees = bool(min(figures["deviance_mass"], figures["ellipse_mass"]) >= least)
    return pd.Series(figures | {"agrees": agrees}, dtype=object)
