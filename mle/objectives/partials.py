"""The coordinates in which the search looks for the ARMA coefficients: the arcsines of their partial autocorrelations.

A polynomial is stationary, or invertible, exactly when its partial autocorrelations lie in (−1, 1). Each is written as

    partial autocorrelation = amplitude · sin(angle reflected into [−fold, fold]),
    fold = arcsin(1 / max(amplitude, 1)).

The "amplitude" is a constant very close to 1, which `_amplitude` chooses. The "fold" is the angle at which the partial
autocorrelation reaches 1, or π/2 if it never does. An angle of fold + δ is reflected to fold − δ, so no partial
autocorrelation exceeds 1 in size.

This has three advantages. Any angles give an admissible polynomial: stationary, or with no MA root inside the unit
circle. The boundary of the admissible region is an ordinary smooth place. And the curvature of the log-likelihood is
about n, the number of observations, in every direction.

A "block" is the coefficients of one of the four lag polynomials: ar, ma, and the seasonal sar and sma. Not every block
is written as angles. Its entries in a vector of "angles" have one of three parameterisations:

- PARTIALS: angles, as above. This is the usual case.
- CONSTRAINED: plain coefficients, for a block with both fixed and free ones, since fixing a coefficient does not fix
  a partial autocorrelation. Values that put a root inside the unit circle are possible, and have the likelihood 0.
- COEFFICIENTS: plain coefficients with no restriction. This is for a block that is wholly fixed, and for the AR blocks
  of a conditional likelihood, which need not be stationary.

Reference: Monahan (1984), "A note on enforcing stationarity in autoregressive-moving average models".
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from armacheck.models.kernels import COEFFICIENTS, CONSTRAINED, PARTIALS, polynomials
from armacheck.models.likelihood import AngleMap
from armacheck.models.process import (
    Specification,
    coefficients_from_blocks,
    has_roots_within,
    move_roots_inside,
    to_pacf,
)
from armacheck.support.basics import Integers, Mask, Matrix, Vector
from armacheck.support.native import BoundProgram, single_step_program

# The exact likelihood does not exist at an AR unit root. So an AR amplitude falls short of 1 by AR_MARGIN, or by
# AR_MARGIN_TIMES_NOBS / n if that is less, since a long series can place a root closer to the unit circle.
AR_MARGIN = 1e-7
AR_MARGIN_TIMES_NOBS = 1e-3
# Under a conditional likelihood, an MA amplitude falls short of 1 by this. It keeps the MA part strictly invertible,
# which is the condition for the effect of the zero starting errors to die out.
CONDITIONAL_MA_MARGIN = 1e-5

# No local optimisation can start on the unit circle, where the gradient is 0. So a starting point's inverse roots are
# kept this far inside it.
AR_START_MARGIN = 2e-7
MA_START_MARGIN = 1e-4

_FROM_ANGLES = single_step_program(polynomials.from_angles)


@dataclass(frozen=True, eq=False)
class PartialCoordinates:
    """The map between angles and the ARMA coefficients of one model.

    Every vector has an entry for each of the k coefficients, fixed ones too. Instances are cached and shared, so
    callers must not write to their arrays.

    Attributes:
        specification: The ARMA part of the model, without its differences, regressors and transform.
        free: (k,). Whether each coefficient is estimated.
        fixed_values: (k,). The values of the fixed coefficients, with zeros for the free ones.
        amplitudes: (k,). The factor of sin(angle), or 0 where the entry is a plain coefficient.
        folds: (k,). An angle beyond ±fold is reflected back. The fold is where the partial autocorrelation reaches 1,
            or π/2 if it never does.
        parameterisations: (4,). For each of the blocks ar, ma, sar and sma: COEFFICIENTS, PARTIALS or CONSTRAINED.
    """

    specification: Specification
    free: Mask
    fixed_values: Vector
    amplitudes: Vector
    folds: Vector
    parameterisations: Integers

    @cached_property
    def angle_map(self) -> AngleMap:
        """This map, as the likelihood's graphs take it."""
        return AngleMap(self.amplitudes, self.folds, self.parameterisations)

    def to_coefficients(self, angles: Vector) -> Vector:
        """Return the coefficients (k,) for one vector of angles (k,)."""
        from_angles = BoundProgram(
            _FROM_ANGLES, shapes=[angles.shape], arrays=[self.amplitudes, self.folds], size=angles.size
        )
        values = from_angles.map(angles[None])
        coefficients = coefficients_from_blocks(values, self.specification.orders, self.parameterisations)
        return np.asarray(coefficients[0])

    def to_angles(self, coefficients: Matrix) -> Matrix:
        """Return the angles (n_points, k) for stationary and invertible coefficients (n_points, k)."""
        values = np.where(self.free, coefficients, self.fixed_values)
        for block, columns in self._blocks_to_convert:
            values[:, columns] = to_pacf(block, values[:, columns])

        clipped = np.fmax(np.fmin(values, self._largest_pacf), -self._largest_pacf)
        if self.has_only_angles:
            return np.asarray(np.arcsin(clipped / self.amplitudes))
        sines = clipped / self._nonzero_amplitudes
        # Entries that are plain coefficients stay as they are.
        return np.arcsin(sines, out=values, where=self.amplitudes > 0)

    def starting_angles(self, coefficients: Vector, radius: float = 1.0) -> Vector:
        """Return angles from which a local optimisation can start, near any coefficients.

        Args:
            coefficients: (k,) or (n_points, k). They need not be stationary or invertible.
            radius: The inverse roots are first moved to within this modulus, and always off the unit circle.

        Returns:
            The angles, in the shape of `coefficients`.
        """
        admissible = np.array(coefficients, ndmin=2)
        for block, columns in self._restricted_blocks:
            margin = AR_START_MARGIN if _is_ar(block) else MA_START_MARGIN
            max_modulus = min(radius, 1 - margin)
            for row in admissible:
                if not has_roots_within(block, row[columns], max_modulus):
                    row[columns] = _move_roots_cached(block, tuple(row[columns].tolist()), max_modulus)
        return self.to_angles(admissible).reshape(coefficients.shape)

    def from_arcsines(self, arcsines: Matrix) -> Matrix:
        """Return angles (n_points, k) whose partial autocorrelations are about sin(arcsines), but for fixed entries.

        `search/starts.py` draws its random starting values as `arcsines`, which mean the same for every model: each
        lies in (−π/2, π/2), and there are no amplitudes, folds or plain coefficients. This converts them to the angles
        of this model.
        """
        if (self.parameterisations == PARTIALS).all():
            return arcsines * self.folds / (np.pi / 2)
        all_partials = np.full(self.parameterisations.size, PARTIALS)
        return self.to_angles(coefficients_from_blocks(np.sin(arcsines), self.specification.orders, all_partials))

    @cached_property
    def _largest_pacf(self) -> Vector:
        """(k,): the largest partial autocorrelation that each angle can give."""
        return np.minimum(self.amplitudes, 1.0)

    @cached_property
    def _nonzero_amplitudes(self) -> Vector:
        """(k,): the amplitudes, with 1 in place of 0 so that they can be divided by."""
        return np.where(self.amplitudes > 0, self.amplitudes, 1.0)

    @cached_property
    def has_only_angles(self) -> bool:
        """Whether no entry is a plain coefficient."""
        return all(amplitude > 0 for amplitude in self.amplitudes.tolist())

    @cached_property
    def _restricted_blocks(self) -> list[tuple[str, slice]]:
        """The name and the columns of each block that must be stationary or invertible."""
        return self._blocks_with(PARTIALS, CONSTRAINED)

    @cached_property
    def _blocks_to_convert(self) -> list[tuple[str, slice]]:
        """The blocks of angles with several coefficients. A lone coefficient is its own partial autocorrelation."""
        return [(block, columns) for block, columns in self._blocks_with(PARTIALS) if columns.stop > columns.start + 1]

    @cached_property
    def has_constrained_block(self) -> bool:
        """Whether a block that must be stationary or invertible has both fixed and free coefficients."""
        return CONSTRAINED in self.parameterisations.tolist()

    def _blocks_with(self, *parameterisations: int) -> list[tuple[str, slice]]:
        """Return the name and the columns of each non-empty block that has one of these parameterisations."""
        blocks = zip(self.parameterisations.tolist(), self.specification.blocks.items(), strict=True)
        return [
            (block, columns)
            for parameterisation, (block, columns) in blocks
            if parameterisation in parameterisations and columns.stop > columns.start
        ]


def partial_coordinates(specification: Specification, nobs: int) -> PartialCoordinates:
    """Choose the search coordinates for a model whose likelihood has `nobs` observations."""
    fixed = tuple((name, value) for name, value in specification.fixed if name in specification.coefficient_names)
    return _arma_coordinates(tuple(specification.orders.tolist()), specification.likelihood, fixed, nobs)


@lru_cache(maxsize=1024)  # A batch or an analysis meets the same few orders and lengths again and again.
def _arma_coordinates(
    orders: tuple[int, ...], likelihood: str, fixed: tuple[tuple[str, float], ...], nobs: int
) -> PartialCoordinates:
    """Choose the coordinates that all models with these orders (p, q, P, Q, s) and fixed coefficients share."""
    p, q, seasonal_p, seasonal_q, period = orders
    specification = Specification((p, 0, q), (seasonal_p, 0, seasonal_q, period), likelihood=likelihood, fixed=fixed)
    is_exact = specification.has_stationary_start
    free = specification.free[specification.coefficient_slice]

    amplitudes = np.zeros(free.size)
    parameterisations = np.full(len(specification.blocks), COEFFICIENTS)
    for index, (block, columns) in enumerate(specification.blocks.items()):
        if _is_ar(block) and not is_exact:
            continue
        if free[columns].all():
            parameterisations[index] = PARTIALS
            amplitudes[columns] = _amplitude(block, is_exact, nobs)
        elif free[columns].any():
            parameterisations[index] = CONSTRAINED

    fixed_values = np.array([specification.fixed_values.get(name, 0.0) for name in specification.coefficient_names])
    folds = np.arcsin(1 / np.maximum(amplitudes, 1.0))
    return PartialCoordinates(specification, free, fixed_values, amplitudes, folds, parameterisations)


def _amplitude(block: str, is_exact: bool, nobs: int) -> float:
    """Return the factor of sin(angle) for the partial autocorrelations of a block."""
    if _is_ar(block):
        return 1 - min(AR_MARGIN, AR_MARGIN_TIMES_NOBS / nobs)
    if not is_exact:
        return 1 - CONDITIONAL_MA_MARGIN
    # The exact likelihood already has a zero derivative across the MA unit circle, so near a maximum there it falls as
    # (1 − r)², where r is the partial autocorrelation. With an amplitude of 1, an angle of π/2 − δ has 1 − r ≈ δ² / 2,
    # and the fall would be as δ⁴. Such a maximum has no curvature, and BFGS converges to it slowly. With an amplitude
    # above 1 the sine still has a slope at the circle, so 1 − r is proportional to δ, and the maximum stays quadratic.
    return 1 + 1 / nobs


def _is_ar(block: str) -> bool:
    """Return whether a block is "ar" or "sar", rather than "ma" or "sma"."""
    return block.endswith("ar")


@lru_cache(maxsize=256)  # A profile likelihood starts from the same local maxima at every step.
def _move_roots_cached(block: str, coefficients: tuple[float, ...], radius: float) -> Vector:
    """Return a block's coefficients with their inverse roots moved to within `radius`."""
    return move_roots_inside(block, np.array(coefficients), radius)
