"""From a model and its data to the maximum likelihood estimate, with the Hessian that gives its standard errors.

`maximise` has two steps. `find_maxima` runs the optimiser from many starting values, and `estimate_from_maxima` takes
the Hessian at the highest maximum. `inference/standard_errors.py` turns that Hessian into standard errors.

The work is done on standardised data: the differenced series less a least-squares fit of the mean and the regressors,
divided by its scale. A `point` holds the free parameters for those data, and `params` holds every parameter in the
data's own units. The optimiser does not move among points, but among the `positions` of the concentrated likelihood.
Each holds the angles (the arcsines of the partial autocorrelations), followed by any estimated Box-Cox power.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.mle.objectives import ConcentratedLikelihood, Likelihood, concentrate, invert
from armacheck.mle.optimizers import OptimizerPath, optimize
from armacheck.models.data import Design, too_short_error
from armacheck.models.process import block_roots, has_roots_within
from armacheck.support.basics import DataError, Mask, Matrix, Vector
from armacheck.support.native import reusing_workspace

from .maxima import LocalMaximum, find_maxima

# For standardised data, an error variance below this is rounding error: the model fits the series exactly.
EXACT_FIT = 1e-20
# A Box-Cox transform has lost too many digits if it offsets the mean by more than this many error standard deviations.
MAX_OFFSET_TO_NOISE_RATIO = 1e11
# An optimiser that the user chose has reached the search's maximum if its log-likelihood is within this of it.
SAME_MAXIMUM_GAP = 1e-3
# An inverse AR root counts as a unit root if it is within this distance of the unit circle, divided by n.
UNIT_ROOT_DISTANCE_TIMES_N = 1e-2

# The final Newton step is taken only if g′(−H)⁻¹g, which is twice the gain that it predicts, lies between these limits.
# Below them there is nothing to gain. Above them the point is too far from a maximum to trust a single step.
MIN_NEWTON_DECREMENT = 1e-18
MAX_NEWTON_DECREMENT = 1e-3
# The step must also leave every inverse MA root within this modulus,
MAX_NEWTON_MA_MODULUS = 1 - 1e-5
# and must not lower the log-likelihood by more than this fraction of it, which allows for rounding.
RELATIVE_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of maximising a likelihood.

    Attributes:
        likelihood: The function that was maximised, with its model and data.
        maxima: The distinct local maxima, the highest first. The estimate is the first.
        information: The observed information, which is minus the Hessian at the highest maximum. It has shape
            (n_free, n_free), and refers to the standardised data.
        inverse_information: The inverse of that matrix, with NaN for the parameters in which it is singular.
        optimizer: The name of the optimiser that gave the estimate.
    """

    likelihood: Likelihood
    maxima: tuple[LocalMaximum, ...]
    information: Matrix
    inverse_information: Matrix
    optimizer: str = "bfgs"

    @property
    def design(self) -> Design:
        """The model and the data that were fitted."""
        return self.likelihood.design

    @property
    def point(self) -> Vector:
        """The free parameters for the standardised data, with shape (n_free,)."""
        return self.maxima[0].point

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood, in the data's units."""
        return self.maxima[0].loglik

    @cached_property
    def params(self) -> Vector:
        """Every parameter, including the fixed ones, in the data's units and with shape (n_params,)."""
        return self.likelihood.to_params(self.point)

    @property
    def coefficients(self) -> Vector:
        """The ARMA coefficients, including the fixed ones, in the order ar, ma, sar, sma."""
        return self.likelihood.split(self.point).coefficients

    @cached_property
    def roots(self) -> dict[str, np.ndarray]:
        """The inverse roots of each of the polynomials ar, ma, sar and sma."""
        return block_roots(self.design.specification, self.coefficients)


@reusing_workspace()
def maximise(
    design: Design, starts: int | None = None, first: Sequence[Vector] = (), optimizer: str = "bfgs"
) -> Estimate:
    """Find the maximum likelihood estimate of a model.

    Args:
        design: The model and its data.
        starts: The number of starting values to try. With None, the search decides from the maxima that it finds.
        first: Vectors of ARMA coefficients to try before the search's own starting values. The other parameters are
            concentrated out, and need no starting values.
        optimizer: The search always uses BFGS. Another optimiser is then run from the best starting value, and its
            result is reported.

    Raises:
        DataError: The series is too short for the model, or the model fits it exactly.
        ModelError: No stationary and invertible model has the fixed values.
    """
    require_enough_observations(design)
    likelihood = Likelihood(design)
    with np.errstate(all="ignore"):
        maxima = find_maxima(likelihood, starts, first)
        if optimizer != "bfgs" and maxima:
            maxima = _repeat_with_optimizer(likelihood, maxima, optimizer)
        return estimate_from_maxima(likelihood, maxima, optimizer)


@reusing_workspace()
def estimate_from_maxima(likelihood: Likelihood, maxima: list[LocalMaximum], optimizer: str = "bfgs") -> Estimate:
    """Take the Hessian at the first and highest of the local maxima, and return the complete estimate.

    The Hessian also gives one Newton step, which removes the small error that the optimiser's tolerance leaves. The
    step is too short to make a second Hessian necessary.
    """
    _require_noise(likelihood, maxima)
    best = maxima[0]
    _require_precision(likelihood, best.point)

    information, inverse_information = information_and_inverse(likelihood, best.point)

    loglik, gradient = likelihood.value_and_gradient(best.point)
    best = LocalMaximum(best.point, loglik, best.converged, best.origin)
    # An optimiser that the user chose is there to be compared with others, so its result is left as it is.
    if optimizer == "bfgs":
        best = _after_newton_step(likelihood, best, gradient, inverse_information)

    return Estimate(likelihood, (best, *maxima[1:]), information, inverse_information, optimizer)


def unit_root_coefficients(likelihood: Likelihood, point: Vector) -> Mask:
    """Mark, among the free parameters, the coefficients of each AR polynomial that REML has put at a unit root.

    The exact likelihood falls to zero at a unit root. The restricted likelihood need not, since its contrasts are free
    of the mean, and it is often highest there. Under any other likelihood, nothing is marked.
    """
    specification = likelihood.design.specification
    if not specification.integrated_names:
        return np.zeros(point.size, bool)

    min_modulus = 1 - UNIT_ROOT_DISTANCE_TIMES_N / likelihood.design.nobs
    names: list[str] = []
    for block, inverse_roots in block_roots(specification, likelihood.split(point).coefficients).items():
        if block.endswith("ar") and (np.abs(inverse_roots) > min_modulus).any():
            names += specification.coefficient_names[specification.blocks[block]]
    return np.isin(specification.free_names, names)


def information_and_inverse(likelihood: Likelihood, point: Vector) -> tuple[Matrix, Matrix]:
    """Return the observed information at a maximum, and its inverse.

    At a unit root the likelihood is still rising, and its curvature across that edge says nothing about the errors of
    the estimates. So `unit_root_coefficients` get NaN, and the other parameters take them as known.
    """
    is_varied = ~unit_root_coefficients(likelihood, point)
    if is_varied.all():
        information = likelihood.information(point)
        return information, invert(information)

    both_varied = np.ix_(is_varied, is_varied)
    information = np.full((point.size, point.size), np.nan)
    inverse_information = information.copy()
    information[both_varied] = likelihood.partial_information(point, is_varied)
    inverse_information[both_varied] = invert(information[both_varied])
    return information, inverse_information


def require_enough_observations(design: Design) -> None:
    """Raise `DataError` unless the likelihood has more observations than free parameters."""
    if design.nobs <= len(design.specification.free_names):
        raise too_short_error(design.specification, design.observations, design.nobs)


def optimizer_path(
    likelihood: Likelihood, maximum: LocalMaximum, optimizer: str
) -> tuple[ConcentratedLikelihood, OptimizerPath]:
    """Run an optimiser from the starting value that led the search to `maximum`, or from near it if that is unknown.

    Returns:
        The concentrated likelihood that was maximised, and the optimiser's iterations. Each iteration is a
        `ConcentratedLikelihood.position`: the free angles, followed by the Box-Cox power if that is estimated.
    """
    concentrated = concentrate(likelihood)
    start = concentrated.position_near(maximum.point) if maximum.origin is None else maximum.origin
    with np.errstate(all="ignore"):
        return concentrated, optimize(optimizer, concentrated, start, likelihood.design.nobs)


def _repeat_with_optimizer(likelihood: Likelihood, maxima: list[LocalMaximum], optimizer: str) -> list[LocalMaximum]:
    """Replace the highest maximum by the result of another optimiser, and keep the maxima that are below that."""
    best = maxima[0]
    concentrated, path = optimizer_path(likelihood, best, optimizer)
    end = path.positions[-1]
    loglik, _ = concentrated.value_and_gradient(end)

    reached_best = path.converged and loglik > best.loglik - SAME_MAXIMUM_GAP
    result = LocalMaximum(concentrated.to_point(end), loglik, reached_best, best.origin)
    lower_maxima = [maximum for maximum in maxima[1:] if maximum.loglik < loglik - SAME_MAXIMUM_GAP]
    return [result, *lower_maxima]


def _after_newton_step(
    likelihood: Likelihood, maximum: LocalMaximum, gradient: Vector, inverse_information: Matrix
) -> LocalMaximum:
    """Return the maximum after one Newton step, or unchanged if that step is needless or unsafe."""
    step = inverse_information @ gradient
    if not MIN_NEWTON_DECREMENT < step @ gradient < MAX_NEWTON_DECREMENT:
        return maximum

    new_point = maximum.point + step
    if not _is_strictly_invertible(likelihood, new_point):
        return maximum

    new_loglik, _ = likelihood.value_and_gradient(new_point)
    if new_loglik > maximum.loglik - RELATIVE_ROUNDING * abs(maximum.loglik):
        return LocalMaximum(new_point, new_loglik, maximum.converged, maximum.origin)
    return maximum


def _is_strictly_invertible(likelihood: Likelihood, point: Vector) -> bool:
    """Return whether every root of the ordinary and the seasonal MA polynomial is clear of the unit circle."""
    blocks = likelihood.design.specification.blocks
    coefficients = likelihood.split(point).coefficients
    return all(has_roots_within(block, coefficients[blocks[block]], MAX_NEWTON_MA_MODULUS) for block in ("ma", "sma"))


def _require_noise(likelihood: Likelihood, maxima: list[LocalMaximum]) -> None:
    """Raise `DataError` if the model fits exactly, so that the search found no maximum or sigma2 is zero."""
    specification = likelihood.design.specification
    if maxima:
        sigma2 = likelihood.split(maxima[0].point).sigma2
        fits_exactly = sigma2 < EXACT_FIT and "sigma2" not in specification.fixed_values
    else:
        fits_exactly = True
    if fits_exactly:
        raise DataError(
            f"{specification} fits the series exactly, so no noise is left to model and the likelihood has "
            "no maximum. The series is deterministic, or too short for this model."
        )


def _require_precision(likelihood: Likelihood, point: Vector) -> None:
    """Raise `DataError` if the Box-Cox transform leaves too few significant digits to report the mean.

    A strong power λ can map every value of the series to almost the same number, −1/λ.
    """
    design = likelihood.design
    if design.specification.boxcox is None:
        return
    _, _, sigma2, power, _ = likelihood.split(point)
    largest_offset = np.abs(design.response.beta_offsets(power)).max()
    if largest_offset > MAX_OFFSET_TO_NOISE_RATIO * design.scale * np.sqrt(sigma2):
        raise DataError(
            f"At the Box-Cox power {power:.3g}, the transformed values differ only in their last digits. Divide y "
            f"by its typical size, {np.exp(design.response.log_unit):.3g}, or use a power nearer 0."
        )
