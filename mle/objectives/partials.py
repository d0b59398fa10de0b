"""Partial-autocorrelation coordinates for the ARMA coefficients, in which the search climbs.

An angle is the arcsine of a partial autocorrelation. All angles are then stationary and invertible, the
boundary of the region is an ordinary smooth place, and the curvature is about n in every direction.
Blocks with fixed entries, and the AR blocks of a conditional likelihood, keep their plain coefficients.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...models.basics import Integers, Mask, Matrix, Vector
from ...models.kernels import COEFFICIENTS, CONFINED, PARTIALS
from ...models.likelihood import Inputs, Rows, evaluate
from ...models.process import Specification, pull_inside, to_partials


@dataclass(frozen=True, eq=False)
class PartialCoordinates:
    """Vectors have an entry for each coefficient, fixed ones too. Callers share them, and must not write to them."""

    specification: Specification
    free: Mask
    held: Vector
    """The fixed coefficients, with zeros for the free ones."""
    amplitudes: Vector
    folds: Vector
    readings: Integers
    """These three are as in `Inputs`."""

    def inputs(self, series: Matrix, sigma2: Vector, rows: Rows) -> Inputs:
        return Inputs(self.amplitudes, self.folds, self.specification.orders, self.readings, series, sigma2, *rows)

    @cached_property
    def without_data(self) -> Inputs:
        """Inputs on which the graph gives the coefficients at little cost."""
        rows = Rows(np.zeros(1, np.int64), np.zeros(1, np.int64), np.empty((0, 1)))
        return self.inputs(np.ones((1, 1)), np.ones(2), rows)

    def to_coefficients(self, angles: Vector) -> Vector:
        return evaluate(angles, self.without_data).coefficients

    def locate(self, coefficients: Matrix) -> Matrix:
        """Angles (count, k) for stationary and invertible coefficients (count, k)."""
        angles = np.where(self.free, coefficients, self.held)
        for reading, (block, place) in zip(self.readings, self.specification.blocks.items(), strict=True):
            if reading == PARTIALS and place.stop > place.start:
                partials = np.fmax(np.fmin(to_partials(block, angles[:, place]), 1.0), -1.0)
                angles[:, place] = np.arcsin(np.fmax(np.fmin(partials / self.amplitudes[place], 1.0), -1.0))
        return angles

    def locate_near(self, coefficients: Vector, radius: float = 1.0) -> Vector:
        """The angles for any coefficients, with their roots moved off the circle, where no climb could start."""
        inside = coefficients.copy()
        for reading, (block, place) in zip(self.readings, self.specification.blocks.items(), strict=True):
            if reading != COEFFICIENTS and place.stop > place.start:
                largest = min(radius, 1 - (2e-7 if block.endswith("ar") else 1e-4))
                inside[place] = pull_inside(block, inside[place], largest)
        return np.asarray(self.locate(inside[None, :])[0])

    def from_arcsines(self, arcsines: Vector) -> Vector:
        """The angles whose partial autocorrelations are about sin(arcsines), apart from fixed entries."""
        if (self.readings == PARTIALS).all():
            return arcsines * self.folds / (np.pi / 2)
        inputs = self.without_data._replace(amplitudes=np.zeros(arcsines.size), readings=np.full(4, PARTIALS))
        return np.asarray(self.locate(evaluate(np.sin(arcsines), inputs).coefficients[None, :])[0])


@lru_cache(maxsize=1024)  # A batch meets the same few models and lengths again and again.
def partial_coordinates(specification: Specification, nobs: int) -> PartialCoordinates:
    exact = specification.likelihood == "exact"
    free = specification.free[specification.coefficients]
    amplitudes, readings = np.zeros(free.size), np.full(4, COEFFICIENTS)
    for number, (block, place) in enumerate(specification.blocks.items()):
        if block.endswith("ar") and not exact:
            continue
        if free[place].all():
            readings[number] = PARTIALS
            # The exact likelihood is already level across the MA unit circle. An amplitude above 1, folded
            # at the circle, keeps a maximum there quadratic; the sine's own crest would make it quartic.
            edge = 1 + 1 / nobs if exact else 1 - 1e-5
            amplitudes[place] = 1 - min(1e-7, 1e-3 / nobs) if block.endswith("ar") else edge
        elif free[place].any():
            readings[number] = CONFINED
    held = np.array([specification.held.get(name, 0.0) for name in specification.coefficient_names])
    folds = np.arcsin(1 / np.maximum(amplitudes, 1.0))
    return PartialCoordinates(specification, free, held, amplitudes, folds, readings)
