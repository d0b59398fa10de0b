"""How far the posterior is from the normal approximation that a table of standard errors implies."""

import numpy as np
import pandas as pd
from scipy import stats

from ...mle.fit import Fit, record_of
from ...mle.objectives import invert
from ...mle.search import Estimate
from ...models.basics import Mask, Matrix
from ...posterior.result import Draws, Posterior, draws_of

LEVEL = 0.95
# A 95% interval or region is sound if it holds this much of the posterior.
LEAST_MASS, LEAST_JOINT_MASS = 0.91, 0.85
# Nor may the posterior's interval be much narrower than Wald's, or its median far from the estimate.
NARROWEST, FURTHEST = 0.75, 0.75
# Monte Carlo errors that a figure must be past its limit by.
ALLOWANCE = 2.0


def with_posterior(table: pd.DataFrame, posterior: Posterior) -> pd.DataFrame:
    """With another posterior's summary, but the masses and the judgement of each row as they were."""
    table = table.assign(**posterior.summary(LEVEL))
    return table.assign(**_distances(table, draws_of(posterior).design.specification.free))


def _distances(table: pd.DataFrame, free: Mask) -> dict[str, np.ndarray]:
    mean, estimate, sd, lower, upper, wald_lower, wald_upper = (
        table[name].to_numpy() for name in ("mean", "estimate", "sd", "lower", "upper", "wald_lower", "wald_upper")
    )
    with np.errstate(all="ignore"):
        shift, ratio = (mean - estimate) / sd, (upper - lower) / (wald_upper - wald_lower)
    return {"shift": np.where(free, shift, 0.0), "width_ratio": np.where(free, ratio, 1.0)}


def parameter_table(fit: Fit, posterior: Posterior) -> pd.DataFrame:
    """See `CrossCheck.table`."""
    intervals = [fit.conf_int(LEVEL, method).add_prefix(f"{method}_") for method in ("wald", "profile")]
    table = pd.concat([fit.params, fit.std_errors, *intervals, posterior.summary(LEVEL)], axis=1)
    table.attrs = {}
    estimate, draws = record_of(fit).estimate, draws_of(posterior).params
    table = table.assign(**_distances(table, estimate.design.specification.free))
    for method in ("wald", "profile"):
        lower, upper = table[[f"{method}_lower", f"{method}_upper"]].to_numpy().T
        table[f"{method}_mass"] = ((lower <= draws) & (draws <= upper)).mean(axis=0)
    table["agrees"] = _agrees(estimate, draws, table)
    return table


def _agrees(estimate: Estimate, draws: Matrix, table: pd.DataFrame) -> pd.Series:
    errors = ALLOWANCE / np.sqrt(table[["ess_bulk", "ess_tail"]].min(axis=1))
    least_mass = LEAST_MASS - errors * np.sqrt(LEAST_MASS * (1 - LEAST_MASS))
    agrees = (
        (table["wald_mass"] >= least_mass)
        & (table["width_ratio"] >= NARROWEST * (1 - errors))
        & ((table["median"] - table["estimate"]).abs() <= (FURTHEST + 1.25 * errors) * table["std_error"])
    )
    specification, nobs = estimate.design.specification, estimate.design.nobs
    # With flat priors sigma2 is inverse gamma even in a linear model, so that law is its yardstick.
    shape = (nobs - len(specification.free_names) - 1) / 2
    if "sigma2" in specification.free_names and not estimate.likelihood.has_power and shape > 0:
        lower, upper = stats.invgamma(shape, scale=nobs * table.loc["sigma2", "estimate"] / 2).interval(LEVEL)
        column = draws[:, specification.coefficients.stop]
        agrees["sigma2"] = np.mean((lower <= column) & (column <= upper)) >= least_mass["sigma2"]
    return agrees


def joint_figures(estimate: Estimate, draws: Draws, effective: float) -> pd.Series:
    """See `CrossCheck.joint`. `effective` is the smallest effective sample size."""
    deviances, count = 2 * (estimate.loglik - draws.logliks), estimate.point.size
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
        "deviance_mass": float(np.mean(deviances <= stats.chi2.ppf(LEVEL, count))),
        "ellipse_mass": float(np.mean(distances <= stats.chi2.ppf(LEVEL, kept.sum()))),
        "normal_distance": float(divergence),
    }
    least = LEAST_JOINT_MASS - ALLOWANCE * np.sqrt(LEAST_JOINT_MASS * (1 - LEAST_JOINT_MASS) / effective)
    agrees = bool(min(figures["deviance_mass"], figures["ellipse_mass"]) >= least)
    return pd.Series(figures | {"agrees": agrees}, dtype=object)
