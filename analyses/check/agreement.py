"""Measures of how far the posterior is from the normal approximation that a table of standard errors implies.

`parameters_agree` tests each parameter alone, and `joint_statistics` tests all of them together. The "mass" of an
interval or a region is the share of the posterior draws that lie in it. ESS is the effective sample size of the draws.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import chdtri, gammainccinv, ndtri

from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.inference import covariance
from armacheck.mle.objectives import invert
from armacheck.mle.search import Estimate
from armacheck.posterior.result import Draws, Posterior, draws_of
from armacheck.support.basics import Mask, Matrix, Vector

from .thresholds import AGREEMENT, LEVEL

if TYPE_CHECKING:
    from armacheck.posterior.map import MapFit

# The probabilities at the two ends of a central interval.
LOWER_PROBABILITY = (1 - LEVEL) / 2
UPPER_PROBABILITY = (1 + LEVEL) / 2
# The standard error of the median of normal draws is √(π/2) ≈ 1.25 times that of their mean.
MEDIAN_ERROR_FACTOR = 1.25


def parameter_table(fit: "Fit | MapFit", posterior: Posterior) -> pd.DataFrame:
    """Set each parameter's estimate and intervals beside its posterior. `CrossCheck.table` lists the columns."""
    estimate = record_of(fit).estimate
    draws = draws_of(posterior).params
    is_free = estimate.design.specification.free
    is_map = not isinstance(fit, Fit)

    wald = fit.conf_int(LEVEL)
    # A MAP fit has no profile likelihood, so its profile columns are NaN.
    profile = fit.conf_int(LEVEL, "profile") if isinstance(fit, Fit) else wald * np.nan
    parts = [
        fit.params,
        fit.std_errors,
        wald.add_prefix("wald_"),
        profile.add_prefix("profile_"),
        posterior.summary(LEVEL),
    ]
    table = pd.concat(parts, axis=1)
    columns = dict(zip(table.columns, table.to_numpy().T, strict=True))

    wald_width = columns["wald_upper"] - columns["wald_lower"]
    posterior_width = columns["upper"] - columns["lower"]
    with np.errstate(all="ignore"):  # A fixed parameter gives 0 / 0.
        columns["shift"] = np.where(is_free, (columns["mean"] - columns["estimate"]) / columns["sd"], 0.0)
        columns["width_ratio"] = np.where(is_free, posterior_width / wald_width, 1.0)

    columns["wald_mass"] = _mass_between(draws, columns["wald_lower"], columns["wald_upper"])
    profile_mass = _mass_between(draws, columns["profile_lower"], columns["profile_upper"])
    columns["profile_mass"] = np.where(np.isnan(columns["profile_lower"]), np.nan, profile_mass)

    ess = np.fmin(columns["ess_bulk"], columns["ess_tail"])
    columns["agrees"] = parameters_agree(estimate, draws, ess, is_map=is_map)
    return pd.DataFrame(columns, table.index)


def parameters_agree(estimate: Estimate, draws: Matrix, ess: Vector | float, *, is_map: bool = False) -> Mask:
    """Test, for each parameter, whether its posterior is close to the normal curve that its standard error implies.

    A parameter agrees if its Wald interval holds enough of the posterior, is not much wider than the posterior's own
    interval, and is centred near the posterior median. sigma2 has a rule of its own. A fixed parameter always agrees,
    and a parameter without a standard error fails all three conditions.

    Args:
        estimate: The ML or MAP estimate.
        draws: The posterior draws in the data's units, with shape (n_draws, n_parameters).
        ess: The effective sample size of the draws: one number, or one for each parameter.
        is_map: Whether the estimate is a MAP estimate.

    Returns:
        Whether each parameter agrees, with shape (n_parameters,).
    """
    specification = estimate.design.specification
    params = estimate.params
    std_errors = np.sqrt(np.diag(covariance(estimate, "hessian")))
    wald_half_width = ndtri(UPPER_PROBABILITY) * std_errors

    # A statistic whose standard deviation is s for one draw has the Monte Carlo error s / √ESS.
    # Each limit is therefore relaxed by s times this allowance.
    allowance = np.broadcast_to(AGREEMENT.n_monte_carlo_errors / np.sqrt(ess), params.shape)
    min_mass = AGREEMENT.min_wald_mass - allowance * np.sqrt(AGREEMENT.min_wald_mass * (1 - AGREEMENT.min_wald_mass))
    min_width = AGREEMENT.min_width_ratio * (1 - allowance) * 2 * wald_half_width
    max_shift = (AGREEMENT.max_median_shift + MEDIAN_ERROR_FACTOR * allowance) * std_errors

    lower, upper, median = np.quantile(draws, [LOWER_PROBABILITY, UPPER_PROBABILITY, 0.5], axis=0)
    holds_enough_mass = _mass_between(draws, params - wald_half_width, params + wald_half_width) >= min_mass
    is_not_too_wide = upper - lower >= min_width
    is_centred = np.abs(median - params) <= max_shift
    agrees = holds_enough_mass & is_not_too_wide & is_centred

    # The posterior of sigma2 is skewed even in a linear model, so it is compared with the distribution that it would
    # have there. Under a user's prior it may be normal instead, so for MAP either shape is accepted.
    sigma2_interval = _inverse_gamma_interval(estimate)
    if sigma2_interval is not None:
        sigma2_index = specification.coefficient_slice.stop
        is_inverse_gamma = _mass_between(draws[:, sigma2_index], *sigma2_interval) >= min_mass[sigma2_index]
        agrees[sigma2_index] = is_inverse_gamma or (is_map and agrees[sigma2_index])

    return np.asarray(agrees | ~specification.free)


def _inverse_gamma_interval(estimate: Estimate) -> Vector | None:
    """Return the two ends of the 95% posterior interval that sigma2 would have in a linear model with flat priors.

    With n observations and k free parameters (sigma2 included), that posterior is inverse gamma with shape
    (n − k − 1) / 2 and scale n σ̂² / 2. The result is None where this does not apply: if sigma2 is fixed, if the shape
    is not positive, or if the Box-Cox power is estimated, since the power then sets the units of sigma2.
    """
    specification = estimate.design.specification
    nobs = estimate.design.nobs
    shape = (nobs - len(specification.free_names) - 1) / 2
    if "sigma2" not in specification.free_names or estimate.likelihood.has_power or shape <= 0:
        return None

    sigma2 = estimate.params[specification.coefficient_slice.stop]
    scale = nobs * sigma2 / 2
    return np.asarray(scale / gammainccinv(shape, [LOWER_PROBABILITY, UPPER_PROBABILITY]))


def _mass_between(draws: Matrix, lower: Vector, upper: Vector) -> Vector:
    """Return the share of each column of `draws` that lies from `lower` to `upper`. It is 0 if an end is NaN."""
    is_inside = (lower <= draws) & (draws <= upper)
    return np.asarray(is_inside.mean(axis=0))


def joint_statistics(estimate: Estimate, draws: Draws, ess: float, log_prior_ratios: Vector | float = 0.0) -> pd.Series:
    """Test whether the posterior of all k free parameters together is close to the normal approximation.

    If it is, two statistics of a draw θ have chi-square distributions: the deviance 2 (ℓ(θ̂) − ℓ(θ)), and the squared
    Mahalanobis distance (θ − θ̂)′ V⁻¹ (θ − θ̂), where V is the estimate's covariance matrix. The posterior agrees if
    enough of the draws lie below the 95% point of each.

    Args:
        estimate: The ML or MAP estimate θ̂.
        draws: The posterior draws, with their log-likelihoods.
        ess: The smallest effective sample size of any parameter.
        log_prior_ratios: For MAP, each draw's log-prior minus the estimate's, with shape (n_draws,).

    Returns:
        The statistics that `CrossCheck.joint` describes.
    """
    n_free = estimate.point.size
    deviances = 2 * (estimate.loglik - draws.logliks - log_prior_ratios)
    deviance_mass = float(np.mean(deviances <= chdtri(n_free, 1 - LEVEL)))

    # The ellipsoid leaves out sigma2, which is always skewed, unless it is the only free parameter.
    in_ellipsoid = np.array(estimate.design.specification.free_names) != "sigma2"
    if not in_ellipsoid.any():
        in_ellipsoid = ~in_ellipsoid

    # A "point" holds the free parameters of the standardised data. These distances do not depend on the units.
    deviations = estimate.likelihood.to_point(draws.params)[:, in_ellipsoid] - estimate.point[in_ellipsoid]
    precision = invert(estimate.inverse_information[np.ix_(in_ellipsoid, in_ellipsoid)])
    squared_distances = np.einsum("ij,jk,ik->i", deviations, precision, deviations)
    ellipse_mass = float(np.mean(squared_distances <= chdtri(in_ellipsoid.sum(), 1 - LEVEL)))

    mass_variance = AGREEMENT.min_joint_mass * (1 - AGREEMENT.min_joint_mass) / ess
    min_mass = AGREEMENT.min_joint_mass - AGREEMENT.n_monte_carlo_errors * np.sqrt(mass_variance)
    statistics = {
        "parameters": n_free,
        "mean_deviance": float(deviances.mean()),
        "deviance_mass": deviance_mass,
        "ellipse_mass": ellipse_mass,
        "normal_distance": _kullback_leibler_divergence(deviations, precision, squared_distances),
        "agrees": bool(min(deviance_mass, ellipse_mass) >= min_mass),
    }
    return pd.Series(statistics, dtype=object)


def _kullback_leibler_divergence(deviations: Matrix, precision: Matrix, squared_distances: Vector) -> float:
    """Return KL(P ‖ Q) in nats, where P is normal with the draws' mean and covariance S, and Q is N(θ̂, V).

    In k dimensions it is (mean squared Mahalanobis distance − k − log det(V⁻¹ S)) / 2.

    Args:
        deviations: The draws minus the estimate θ̂, with shape (n_draws, k).
        precision: V⁻¹, with shape (k, k). If it holds NaN, the divergence is infinite.
        squared_distances: Each draw's squared Mahalanobis distance from the estimate, with shape (n_draws,).
    """
    with np.errstate(all="ignore"):
        covariance_ratio = precision @ np.atleast_2d(np.cov(deviations.T))
        if not np.isfinite(covariance_ratio).all():
            return np.inf

        _, log_determinant = np.linalg.slogdet(covariance_ratio)
        return float((squared_distances.mean() - len(precision) - log_determinant) / 2)
