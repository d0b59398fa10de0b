"""Partial-autocorrelation coordinates for the ARMA coefficients, in which the search climbs.

An angle is the arcsine of a partial autocorrelation. All angles are then stationary and invertible, the
boundary of the region is an ordinary smooth place, and the curvature is about n in every direction.
Blocks with fixed entries, and the AR blocks of a conditional likelihood, keep their plain coefficients.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from armacheck.models.kernels import COEFFICIENTS, CONSTRAINED, PARTIALS, polynomials
from armacheck.models.process import Specification, coefficients_from_blocks, move_roots_inside, to_partials
from armacheck.support.basics import Integers, Mask, Matrix, Vector
from armacheck.support.native import BoundProgram, single_step_program

_FROM_ANGLES = single_step_program(polynomials.from_angles)


@dataclass(frozen=True, eq=False)
class PartialCoordinates:
    """Vectors have an entry for each coefficient, fixed ones too. Callers share them, and must not write to them."""

    specification: Specification
    free: Mask
    held: Vector
    """The fixed coefficients, with zeros for the free ones."""
    amplitudes: Vector
    folds: Vector
    parameterisations: Integers
    """These three are as the primitives `from_angles` and `to_coefficients` take them."""

    def to_coefficients(self, angles: Vector) -> Vector:
        values = BoundProgram(_FROM_ANGLES, [angles.shape], [self.amplitudes, self.folds], angles.size).map(
            angles[None]
        )
        return np.asarray(coefficients_from_blocks(values, self.specification.orders, self.parameterisations)[0])

    def locate(self, coefficients: Matrix) -> Matrix:
        """Angles (count, k) for stationary and invertible coefficients (count, k)."""
        angles = np.where(self.free, coefficients, self.held)
        for block, place in self._read_as(PARTIALS):
            if place.stop > place.start + 1:
                angles[:, place] = to_partials(block, angles[:, place])
        sines = np.fmax(np.fmin(angles, self._reach), -self._reach) / self._divisors
        return np.arcsin(sines, out=angles, where=self.amplitudes > 0)

    @cached_property
    def _reach(self) -> Vector:
        return np.minimum(self.amplitudes, 1.0)

    @cached_property
    def _divisors(self) -> Vector:
        return np.where(self.amplitudes > 0, self.amplitudes, 1.0)

    def _read_as(self, *parameterisations: int) -> list[tuple[str, slice]]:
        blocks = zip(self.parameterisations.tolist(), self.specification.blocks.items(), strict=True)
        return [
            (block, place)
            for reading, (block, place) in blocks
            if reading in parameterisations and place.stop > place.start
        ]

    def locate_near(self, coefficients: Vector, radius: float = 1.0) -> Vector:
        """The angles for any coefficients, with their roots moved off the circle, where no climb could start.

        They may be rows.
        """
        inside = np.array(coefficients, ndmin=2)
        for block, place in self._read_as(PARTIALS, CONSTRAINED):
            largest = min(radius, 1 - (2e-7 if block.endswith("ar") else 1e-4))
            inside[:, place] = [_pulled(block, tuple(row), largest) for row in inside[:, place].tolist()]
        return self.locate(inside).reshape(coefficients.shape)

    def from_arcsines(self, arcsines: Matrix) -> Matrix:
        """Rows of angles whose partial autocorrelations are about sin(arcsines), apart from fixed entries."""
        if (self.parameterisations == PARTIALS).all():
            return arcsines * self.folds / (np.pi / 2)
        return self.locate(coefficients_from_blocks(np.sin(arcsines), self.specification.orders, np.full(4, PARTIALS)))


@lru_cache(maxsize=256)  # A profile starts from the same rival maxima at every step.
def _pulled(block: str, values: tuple[float, ...], radius: float) -> Vector:
    return move_roots_inside(block, np.array(values), radius)


@lru_cache(maxsize=1024)  # A batch meets the same few models and lengths again and again.
def partial_coordinates(specification: Specification, nobs: int) -> PartialCoordinates:
    exact = specification.likelihood == "exact"
    free = specification.free[specification.coefficient_slice]
    amplitudes, parameterisations = np.zeros(free.size), np.full(4, COEFFICIENTS)
    for number, (block, place) in enumerate(specification.blocks.items()):
        if block.endswith("ar") and not exact:
            continue
        if free[place].all():
            parameterisations[number] = PARTIALS
            # The exact likelihood is already level across the MA unit circle. An amplitude above 1, folded
            # at the circle, keeps a maximum there quadratic; the sine's own crest would make it quartic.
            edge = 1 + 1 / nobs if exact else 1 - 1e-5
            amplitudes[place] = 1 - min(1e-7, 1e-3 / nobs) if block.endswith("ar") else edge
        elif free[place].any():
            parameterisations[number] = CONSTRAINED
    held = np.array([specification.fixed_values.get(name, 0.0) for name in specification.coefficient_names])
    folds = np.arcsin(1 / np.maximum(amplitudes, 1.0))
    return PartialCoordinates(specification, free, held, amplitudes, folds, parameterisations)
