"""The response: the series on the scale on which it follows the ARIMA model.

Without a Box-Cox transform, the response is the series y itself. With one, write B(y) = (y^λ − 1)/λ. If y is large and
λ is negative, B(y) is close to the constant −1/λ, and rounding destroys its variation. So y is first divided by a
reference value g, usually its geometric mean. This changes the transform only by a scale and an offset:

    B(y) = unit · (B(y/g) + offset),    where unit = g^λ and offset = −B(1/g).

If the model has a mean or takes differences, the offset changes nothing but that mean, and the response is B(y/g).
Otherwise the response is B(y/g) + offset. Parameters in the "data's units", which users see, are those of a model for
B(y).

If the model has a `shift`, y stands for the series plus that shift in all of these formulas.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.models.process import Specification
from armacheck.support.basics import ArrayOrTensor, Vector, array_module

from . import boxcox

# The number of Gauss-Hermite nodes with which moments on the data's scale are computed.
N_QUADRATURE_NODES = 60
# Under a negative power, the normal distribution is capped at this share of the way from its mean to the value at which
# the inverse transform is infinite. Without a cap, the mean and variance on the data's scale would not exist.
MAX_SHARE_OF_DISTANCE_TO_POLE = 0.8


@dataclass(frozen=True, eq=False)
class Response:
    """A series without gaps, with its Box-Cox transform at any power and the way back to the data's scale.

    The fields are arrays, or tensors in the PyMC model. In every method, `power` is λ, and is ignored if the model has
    no transform. Where its type is `ArrayOrTensor` it may be a column (n_draws, 1), and the result then has a row for
    each.

    Attributes:
        specification: The model, which says whether there is a transform, a constant and differencing.
        filled: (n_rows,) The series y in its own units, with some value in each gap; see `fill_gaps`.
        log_unit: log g, where g is the reference value by which y is divided before a Box-Cox transform. It is 0 if
            there is no transform, or if a regression coefficient or sigma2 is fixed.
    """

    specification: Specification
    filled: ArrayOrTensor
    log_unit: ArrayOrTensor

    @cached_property
    def logs(self) -> ArrayOrTensor:
        """(n_rows,) The values log(y/g), from which the transform is computed."""
        return array_module(self.filled).log(self.filled + self.specification.shift) - self.log_unit

    @property
    def absorbs_offset(self) -> bool:
        """Whether the model absorbs a constant added to the series, because it has a mean or takes differences."""
        return bool(self.specification.difference_lags) or self.specification.constant

    def offset(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return −B(1/g), which is the offset in the identity B(y) = unit · (B(y/g) + offset)."""
        return -boxcox.transform(-self.log_unit, power)

    def unit(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return g^λ, which is one unit of the response in the data's units. It is 1 if there is no transform."""
        if self.specification.boxcox is None:
            return 1.0
        return array_module(self.log_unit, power).exp(power * self.log_unit)

    def beta_offsets(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return what the offset adds to each regression coefficient, as an array (n_beta,) or simply 0.

        Only a mean is affected. A drift is not, since differencing removes the offset.
        """
        specification = self.specification
        has_mean = specification.constant and not specification.difference_lags
        if specification.boxcox is None or not has_mean:
            return 0.0
        mean_indicator = np.eye(1, len(specification.beta_names))[0]
        return self.offset(power) * mean_indicator

    def to_data_units(
        self, beta: ArrayOrTensor, sigma2: ArrayOrTensor, power: ArrayOrTensor
    ) -> tuple[ArrayOrTensor, ArrayOrTensor]:
        """Convert the regression coefficients and sigma2 of a model for the response to those of a model for B(y)."""
        unit = self.unit(power)
        return unit * (beta + self.beta_offsets(power)), sigma2 * unit**2

    def from_data_units(
        self, beta: ArrayOrTensor, sigma2: ArrayOrTensor, power: ArrayOrTensor
    ) -> tuple[ArrayOrTensor, ArrayOrTensor]:
        """Convert the regression coefficients and sigma2 of a model for B(y) to those of a model for the response."""
        unit = self.unit(power)
        return beta / unit - self.beta_offsets(power), sigma2 / unit**2

    def at(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return the values of the response (n_rows,) at this Box-Cox power."""
        if self.specification.boxcox is None:
            return self.filled
        return boxcox.transform(self.logs, power) + self._included_offset(power)

    def log_jacobians(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return the log of the response's derivative with respect to y in each row, under a Box-Cox transform.

        The derivative is (y/g)^(λ − 1) / g.
        """
        return (power - 1) * self.logs - self.log_unit

    def derivative(self, power: float) -> Vector:
        """Return the derivative of the response (n_rows,) with respect to the Box-Cox power."""
        if self.absorbs_offset:
            return boxcox.derivative(self.logs, power)
        return boxcox.derivative(self.logs, power) - boxcox.derivative(np.array(-self.log_unit), power)

    def restore(self, values: Vector, power: ArrayOrTensor) -> Vector:
        """Convert values of the response, such as forecasts, back to the scale of y. This is the inverse of `at`."""
        if self.specification.boxcox is None:
            return values
        y_over_g = boxcox.invert(values - self._included_offset(power), power)
        return y_over_g * float(np.exp(self.log_unit)) - self.specification.shift

    def restored_moments(self, mean: Vector, sd: Vector, power: ArrayOrTensor) -> tuple[Vector, Vector]:
        """Return the mean and standard deviation of y, when the response is normal with this `mean` and `sd`.

        Under a Box-Cox transform they are found by Gauss-Hermite quadrature.
        """
        if self.specification.boxcox is None:
            return mean, sd

        nodes, weights = np.polynomial.hermite_e.hermegauss(N_QUADRATURE_NODES)
        weights = weights / weights.sum()
        response_at_nodes = mean + np.multiply.outer(nodes, sd)

        is_negative_power = np.less(power, 0)
        if is_negative_power.any():
            # The inverse transform is infinite at −1/λ. The −1.0 only prevents a division by zero in unused entries.
            pole = -1 / np.where(is_negative_power, power, -1.0) + self._included_offset(power)
            cap = mean + MAX_SHARE_OF_DISTANCE_TO_POLE * (pole - mean)
            response_at_nodes = np.minimum(response_at_nodes, np.where(is_negative_power, cap, np.inf))

        y_at_nodes = self.restore(response_at_nodes, power)
        y_mean = np.tensordot(weights, y_at_nodes, 1)
        y_variance = np.tensordot(weights, (y_at_nodes - y_mean) ** 2, 1)
        return y_mean, np.sqrt(y_variance)

    def _included_offset(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """Return what is added to B(y/g) to give the response: the offset, or 0 if the model is indifferent to it."""
        return 0.0 if self.absorbs_offset else self.offset(power)
