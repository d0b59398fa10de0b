"""The series on the scale where it follows the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import boxcox
from .arrays import Vector
from .specification import Specification


@dataclass(frozen=True, eq=False)
class Response:
    """The series between its first and last observed values, on the scale where it follows the model.

    Under Box-Cox that is the transform of y / e^log_unit, which keeps its digits whatever the units.
    """

    specification: Specification
    filled: Vector
    log_unit: float

    @cached_property
    def logs(self) -> Vector:
        return np.log(self.filled) - self.log_unit

    @property
    def has_level(self) -> bool:
        """Whether the model absorbs a shift of the series, in its mean or by differencing."""
        return bool(self.specification.difference_lags) or self.specification.constant

    def shift(self, power: float) -> float:
        """transform(y) = e^(power · log_unit) · (transform(y / e^log_unit) + shift)."""
        return -float(boxcox.transform(np.array(-self.log_unit), power))

    def units(self, power: float) -> tuple[float, Vector]:
        """(unit, shift): slopes in the data's units are unit · (slopes on this scale + shift)."""
        shift = np.zeros(len(self.specification.slope_names))
        if not self.log_unit:
            return 1.0, shift
        if self.specification.constant and not self.specification.difference_lags:
            shift[0] = self.shift(power)
        return float(np.exp(power * self.log_unit)), shift

    def at(self, power: float) -> Vector:
        if self.specification.boxcox is None:
            return self.filled
        return boxcox.transform(self.logs, power) + (0.0 if self.has_level else self.shift(power))

    def derivative(self, power: float) -> Vector:
        shift = 0.0 if self.has_level else boxcox.derivative(np.array(-self.log_unit), power)
        return boxcox.derivative(self.logs, power) - shift

    def restore(self, values: Vector, power: float) -> Vector:
        """The inverse of `at`: back to the data's scale."""
        if self.specification.boxcox is None:
            return values
        shifted = values - (0.0 if self.has_level else self.shift(power))
        return boxcox.invert(shifted, power) * float(np.exp(self.log_unit))

    def restored_moments(self, mean: Vector, sd: Vector, power: float) -> tuple[Vector, Vector]:
        """The mean and standard deviation, on the data's scale, of normal values on this one."""
        if self.specification.boxcox is None:
            return mean, sd
        nodes, weights = np.polynomial.hermite_e.hermegauss(60)
        points = mean + nodes[:, None] * sd
        if power < 0:  # The inverse has a pole, so there are no moments unless the tail is cut short of it.
            pole = -1 / power + (0.0 if self.has_level else self.shift(power))
            points = np.minimum(points, mean + 0.8 * (pole - mean))
        values, weights = self.restore(points, power), weights / weights.sum()
        return weights @ values, np.sqrt(weights @ (values - weights @ values) ** 2)
