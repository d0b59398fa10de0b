"""The non-centred parameterisation in which the regression coefficients are sampled.

Near a unit root the posterior spread of the mean grows without bound. The joint posterior is then a funnel, which
Hamiltonian samplers explore badly. But given the ARMA coefficients and the variance, the beta weights w (the
coefficients of the orthonormalised regressors) have a normal posterior under normal priors. Its mean ŵ and covariance
R Rᵀ come from generalised least squares (GLS). So the sampler works on z, where

    w = ŵ + R z.

Then z is close to standard normal whatever the other parameters are. This is a change of variable with its Jacobian,
so it does not change the posterior.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from armacheck.models.likelihood import Tensor, ops

# Far beyond a bound, rounding alone could step over it. So values are kept this many widths inside.
_BOUND_MARGIN = 1e-9


class GlsResult(NamedTuple):
    """The outputs of the GLS regression, for k free regression coefficients.

    Attributes:
        beta_weights: (k,). ŵ + R z.
        log_determinant: (1,). log det R, which is the log-Jacobian of the map from z to w.
        estimate: (k,). The GLS estimate ŵ.
        covariance_root: (k, k). The upper triangular matrix R.
    """

    beta_weights: Tensor
    log_determinant: Tensor
    estimate: Tensor
    covariance_root: Tensor


class RegressionInputs(NamedTuple):
    """All that the change of variable depends on, for k free regression coefficients and m differenced rows.

    Attributes:
        errors: (1 + k, m). The one-step prediction errors of the standardised series, and then of each regressor.
        precisions: (m,). The innovation variance divided by the variance of each one-step error.
        variance: (1,). The innovation variance of the standardised series.
        row_codes: (m,). 0 for a row that counts in the likelihood.
        prior_observations: (1 + k, k). Normal approximations to the priors, as pseudo-observations.
        beta_origin: (k,). With the next, this gives the regression coefficients: β = beta_origin + beta_basis @ w.
        beta_basis: (k, k). The matrix of that map.
        inverse_beta_basis: (k, k). The inverse of that matrix.
        bound_widths: (k,). The `width` of each coefficient's `SoftBounds`.
    """

    errors: Tensor
    precisions: Tensor
    variance: Tensor
    row_codes: Tensor
    prior_observations: Tensor
    beta_origin: Tensor
    beta_basis: Tensor
    inverse_beta_basis: Tensor
    bound_widths: Tensor

    def gls(self, z: Tensor) -> GlsResult:
        """Run the GLS regression. `z` is (k,), or empty if only the estimate and its covariance are needed."""
        beta_weights, log_determinant, estimate, covariance_root, _ = ops.regression(
            self.errors, self.precisions, self.variance, z, self.prior_observations, self.row_codes
        )
        return GlsResult(beta_weights, log_determinant, estimate, covariance_root)


# The shapes of the fields of `RegressionInputs` and of the beta weights, in NumPy's notation for generalised ufuncs.
REGRESSION_SIGNATURE = "(r,n),(n),(v),(n),(r,k),(k),(k,k),(k,k),(k)->(k)"


@dataclass(frozen=True)
class SoftBounds:
    """A smooth, increasing map from the real line into (lower, upper), for a coefficient with a bounded prior.

    With h the width and softplus(t) = log(1 + eᵗ), the map is

        f(x) = x + h softplus((lower − x) / h) − h softplus((x − upper) / h).

    Unlike a logit, it is the identity except within a few widths of a bound, so it keeps z close to standard normal.

    Attributes:
        lower: The lower bound, or −inf.
        upper: The upper bound, or inf.
        width: The distance over which the map bends.
    """

    lower: float
    upper: float
    width: Tensor

    def constrain(self, value: Tensor) -> Tensor:
        """Return f(value), which lies between the bounds."""
        upward_shift = pt.softplus((self.lower - value) / self.width) if np.isfinite(self.lower) else 0.0
        downward_shift = pt.softplus((value - self.upper) / self.width) if np.isfinite(self.upper) else 0.0
        shifted = value + self.width * (upward_shift - downward_shift)

        margin = _BOUND_MARGIN * self.width
        return pt.clip(shifted, self.lower + margin, self.upper - margin)

    def unconstrain(self, value: Tensor) -> Tensor:
        """Return the x for which f(x) is `value`."""
        lower_term = pt.log1mexp((self.lower - value) / self.width) if np.isfinite(self.lower) else 0.0
        upper_term = pt.log1mexp((value - self.upper) / self.width) if np.isfinite(self.upper) else 0.0
        return value + self.width * (lower_term - upper_term)

    def log_derivative(self, value: Tensor) -> Tensor:
        """Return log f′(value), the log-Jacobian of `constrain`."""
        overshoots = []
        if np.isfinite(self.lower):
            overshoots.append(self.lower - value)
        if np.isfinite(self.upper):
            overshoots.append(value - self.upper)
        log_derivative = -sum(pt.softplus(overshoot / self.width) for overshoot in overshoots)

        has_both_bounds = len(overshoots) == 2
        correction = pt.log1mexp((self.lower - self.upper) / self.width) if has_both_bounds else 0.0
        return log_derivative + correction


class _BoundedCoefficient(NamedTuple):
    """A regression coefficient whose prior has a finite bound.

    Attributes:
        bounds: The map into the support of its prior.
        value: Its value, on the prior's scale.
        direction: (k,). The change in the beta weights that raises it by 1 and leaves the other coefficients alone.
    """

    bounds: SoftBounds
    value: Tensor
    direction: Tensor


class NonCentredTransform(Transform):  # type: ignore[misc]
    """PyMC's transform between the beta weights w and the sampler's variable z.

    From z it computes ŵ + R z, and then moves each coefficient that has a bounded prior inside its bounds.

    Args:
        supports: The lowest and highest value of each user's prior, by the index of its regression coefficient.
    """

    # PyMC puts this into the name of the transformed variable.
    name = "conditioned"
    ndim_supp = 1

    def __init__(self, supports: dict[int, tuple[float, float]]) -> None:
        self.limits = {index: limits for index, limits in supports.items() if np.isfinite(limits).any()}

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the beta weights at z = `value`."""
        regression = _regression_inputs(inputs)
        beta_weights = regression.gls(value).beta_weights
        for coefficient in self._bounded_coefficients(beta_weights, regression):
            shift = coefficient.bounds.constrain(coefficient.value) - coefficient.value
            beta_weights = beta_weights + coefficient.direction * shift
        return beta_weights

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return z at the beta weights `value`."""
        regression = _regression_inputs(inputs)
        beta_weights = value
        for coefficient in self._bounded_coefficients(value, regression):
            shift = coefficient.bounds.unconstrain(coefficient.value) - coefficient.value
            beta_weights = beta_weights + coefficient.direction * shift

        gls = regression.gls(np.empty(0))
        return pt.linalg.solve_triangular(gls.covariance_root, beta_weights - gls.estimate, b_ndim=1)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the log-Jacobian of `backward` at z = `value`."""
        regression = _regression_inputs(inputs)
        gls = regression.gls(value)
        bounded = self._bounded_coefficients(gls.beta_weights, regression)
        bounds_part = sum(coefficient.bounds.log_derivative(coefficient.value) for coefficient in bounded)
        return gls.log_determinant.sum() + bounds_part

    def _bounded_coefficients(
        self, beta_weights: Tensor, regression: RegressionInputs
    ) -> Iterator[_BoundedCoefficient]:
        """Yield each regression coefficient that has a bounded prior, with its value at these beta weights."""
        for index, (lower, upper) in self.limits.items():
            yield _BoundedCoefficient(
                bounds=SoftBounds(lower, upper, regression.bound_widths[index]),
                value=regression.beta_origin[index] + (regression.beta_basis[index] * beta_weights).sum(),
                direction=regression.inverse_beta_basis[:, index],
            )


def _regression_inputs(inputs: tuple[Tensor, ...]) -> RegressionInputs:
    """Name the inputs of the random variable, which are all that PyMC shows a transform."""
    _rng, _size, *parameters = inputs
    return RegressionInputs(*parameters)
