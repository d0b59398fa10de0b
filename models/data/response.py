"""The series on the scale where it follows the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.models.process import Specification
from armacheck.support.basics import ArrayOrTensor, Vector, array_module

from . import boxcox


@dataclass(frozen=True, eq=False)
class Response:
    """The series between its first and last observed values, on the scale where it follows the model.

    Under Box-Cox that is the transform of y / e^log_unit, which keeps its digits whatever the units.
    The PyMC model makes one of tensors. Methods on `ArrayOrTensor` also take rows of draws, with a column of powers.
    """

    specification: Specification
    filled: ArrayOrTensor
    log_unit: ArrayOrTensor

    @cached_property
    def logs(self) -> ArrayOrTensor:
        return array_module(self.filled).log(self.filled) - self.log_unit

    @property
    def has_level(self) -> bool:
        """Whether the model absorbs a shift of the series, in its mean or by differencing."""
        return bool(self.specification.difference_lags) or self.specification.constant

    def shift(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """transform(y) = unit · (transform(y / e^log_unit) + shift)."""
        return -boxcox.transform(-self.log_unit, power)

    def unit(self, power: ArrayOrTensor) -> ArrayOrTensor:
        if self.specification.boxcox is None:
            return 1.0
        return array_module(self.log_unit, power).exp(power * self.log_unit)

    def beta_shifts(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """A mean takes up the shift, and differencing removes it."""
        specification = self.specification
        if specification.boxcox is None or specification.difference_lags or not specification.constant:
            return 0.0
        return self.shift(power) * np.eye(1, len(specification.beta_names))[0]

    def to_data_units(
        self, slopes: ArrayOrTensor, sigma2: ArrayOrTensor, power: ArrayOrTensor
    ) -> tuple[ArrayOrTensor, ArrayOrTensor]:
        """The slopes and sigma2 of a model for the transform of y itself."""
        unit = self.unit(power)
        return unit * (slopes + self.beta_shifts(power)), sigma2 * unit**2

    def from_data_units(
        self, slopes: ArrayOrTensor, sigma2: ArrayOrTensor, power: ArrayOrTensor
    ) -> tuple[ArrayOrTensor, ArrayOrTensor]:
        unit = self.unit(power)
        return slopes / unit - self.beta_shifts(power), sigma2 / unit**2

    def at(self, power: ArrayOrTensor) -> ArrayOrTensor:
        if self.specification.boxcox is None:
            return self.filled
        return boxcox.transform(self.logs, power) + (0.0 if self.has_level else self.shift(power))

    def log_jacobians(self, power: ArrayOrTensor) -> ArrayOrTensor:
        """The log of each row's derivative in y, under Box-Cox."""
        return (power - 1) * self.logs - self.log_unit

    def derivative(self, power: float) -> Vector:
        shift = 0.0 if self.has_level else boxcox.derivative(np.array(-self.log_unit), power)
        return boxcox.derivative(self.logs, power) - shift

    def restore(self, values: Vector, power: ArrayOrTensor) -> Vector:
        """The inverse of `at`: back to the data's scale."""
        if self.specification.boxcox is None:
            return values
        shifted = values - (0.0 if self.has_level else self.shift(power))
        return boxcox.invert(shifted, power) * float(np.exp(self.log_unit))

    def restored_moments(self, mean: Vector, sd: Vector, power: ArrayOrTensor) -> tuple[Vector, Vector]:
        """The mean and standard deviation, on the data's scale, of normal values on this one."""
        if self.specification.boxcox is None:
            return mean, sd
        nodes, weights = np.polynomial.hermite_e.hermegauss(60)
        points, is_capped = mean + np.multiply.outer(nodes, sd), np.less(power, 0)
        if is_capped.any():  # The inverse has a pole, so there are no moments unless the tail is cut short of it.
            pole = -1 / np.where(is_capped, power, -1.0) + (0.0 if self.has_level else self.shift(power))
            points = np.minimum(points, np.where(is_capped, mean + 0.8 * (pole - mean), np.inf))
        values, weights = self.restore(points, power), weights / weights.sum()
        centre = np.tensordot(weights, values, 1)
        return centre, np.sqrt(np.tensordot(weights, (values - centre) ** 2, 1))
