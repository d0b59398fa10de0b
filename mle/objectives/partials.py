"""The concentrated log-likelihood over the ARMA coefficients, in the coordinates that the search uses.

A coordinate is the arcsine of a partial autocorrelation. Every point is then stationary and invertible,
the edge of the region is an ordinary smooth place, and the curvature is about n in every direction.
Blocks with fixed entries, and the AR blocks of a conditional likelihood, use plain coefficients.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..models.arrays import Mask, Matrix, Vector
from ..models.compiled import Evaluation, Inputs, climbing_terms, evaluate, linked_graph
from ..models.design import Design
from ..models.kernels.polynomials import COEFFICIENTS, PARTIALS, WALLED
from ..models.polynomials import pull_inside, to_partials
from ..models.specification import Specification
from .bfgs import CONVERGED, bfgs, compiled_bfgs

ROUGH, FINE = 1e-6, 1e-10
"""Tolerances on the log-likelihood: for telling maxima apart, and for the one that is reported."""
# Beyond this many multiplications a pass, Python drives the climb, so that Ctrl-C is heard.
INTERPRETED_COST = 500_000


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a climb ended. `value` is the log-likelihood in standard units."""

    point: Vector
    value: float
    coefficients: Vector
    inverse_curvature: Matrix
    status: int
    evaluations: int
    start_value: float
    origin: Vector
    """Where the climb began."""

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED


@dataclass(frozen=True, eq=False)
class Terrain:
    specification: Specification
    inputs: Inputs
    row_cost: float
    """Roughly the multiplications that a pass spends on a row."""

    @cached_property
    def nobs(self) -> int:
        return int(self.inputs.sigma2[1])

    @property
    def length(self) -> int:
        return self.inputs.kinds.size

    @cached_property
    def cost(self) -> float:
        return self.row_cost * self.length

    @cached_property
    def radius(self) -> float:
        """Maxima whose coefficients differ by less than this are taken as one."""
        return float(0.3 / max(self.nobs, 100) ** 0.5)

    @cached_property
    def free(self) -> Mask:
        return self.specification.free[self.specification.coefficients]

    @cached_property
    def held(self) -> Vector:
        """The fixed coefficients, with zeros for the free ones."""
        return np.array([self.specification.held.get(n, 0.0) for n in self.specification.coefficient_names])

    @cached_property
    def first_guess(self) -> Matrix:
        """Of the inverse curvature."""
        return np.diag(self.free / self.nobs)

    def evaluate(self, point: Vector) -> Evaluation:
        return evaluate(point, self.inputs)

    def locate(self, coefficients: Matrix) -> Matrix:
        """Points (count, k) for stationary and invertible coefficients (count, k)."""
        points = np.where(self.free, coefficients, self.held)
        for reading, (block, place) in zip(self.inputs.readings, self.specification.blocks.items(), strict=True):
            if reading == PARTIALS and place.stop > place.start:
                partials = np.fmax(np.fmin(to_partials(block, points[:, place]), 1.0), -1.0)
                points[:, place] = np.arcsin(np.fmax(np.fmin(partials / self.inputs.amplitudes[place], 1.0), -1.0))
        return points

    def locate_near(self, coefficients: Vector, radius: float = 1.0) -> Vector:
        """The point for any coefficients, with their roots moved off the circle, where no climb could start."""
        inside = coefficients.copy()
        for reading, (block, place) in zip(self.inputs.readings, self.specification.blocks.items(), strict=True):
            if reading != COEFFICIENTS and place.stop > place.start:
                inside[place] = pull_inside(
                    block, inside[place], min(radius, 1 - (2e-7 if block.endswith("ar") else 1e-4))
                )
        return np.asarray(self.locate(inside[None, :])[0])

    def from_angles(self, angles: Vector) -> Vector:
        """The point whose partial autocorrelations are about sin(angles), apart from fixed entries."""
        if (self.inputs.readings == PARTIALS).all():
            return angles * self.inputs.folds / (np.pi / 2)
        inputs = self.head(1).inputs._replace(amplitudes=np.zeros(angles.size), readings=np.full(4, PARTIALS))
        coefficients = evaluate(np.sin(angles), inputs).coefficients
        return np.asarray(self.locate(coefficients[None, :])[0])

    def climb(
        self,
        point: Vector,
        tolerance: float = FINE,
        inverse_curvature: Matrix | None = None,
        known: Matrix | None = None,
    ) -> Peak:
        """BFGS from `point`. It ends early near a row of `known`: a value, then coefficients."""
        arguments = (
            np.ascontiguousarray(point),
            self.first_guess if inverse_curvature is None else inverse_curvature,
            np.empty((0, 1)) if known is None else known,
            self.radius,
            tolerance,
            200 + 40 * point.size,
        )
        if self.cost > INTERPRETED_COST:
            with np.errstate(all="ignore"):
                return Peak(*bfgs(climbing_terms, self.inputs, *arguments), point)
        linked_graph()
        return Peak(*compiled_bfgs(tuple(self.inputs), *arguments), point)  # type: ignore[arg-type]

    def reduced(self, plain: int, seasonal: int = 0) -> "Terrain":
        """The terrain of the model with so many fewer pairs of AR and MA roots, on the same rows."""
        smaller = _without_pairs(self.specification, plain, seasonal)
        amplitudes, folds, readings = _coordinates(smaller, self.nobs)
        inputs = self.inputs._replace(amplitudes=amplitudes, folds=folds, orders=smaller.orders, readings=readings)
        return Terrain(smaller, inputs, self.row_cost)

    def head(self, length: int) -> "Terrain":
        """The terrain of the first `length` rows, in the same coordinates."""
        kinds = self.inputs.kinds[:length]
        inputs = self.inputs._replace(
            series=np.ascontiguousarray(self.inputs.series[:, :length]),
            kinds=kinds,
            sigma2=np.array([self.inputs.sigma2[0], max(1, np.count_nonzero(kinds == 0))]),
        )
        return replace(self, inputs=inputs)


def build_terrain(design: Design, power: float | None = None) -> Terrain:
    specification = design.specification
    amplitudes, folds, readings = _coordinates(specification, design.nobs)
    series = design.series_at(design.power if power is None else power)
    sigma2 = np.array([specification.held.get("sigma2", 0.0) / design.scale**2, design.nobs])
    inputs = Inputs(amplitudes, folds, specification.orders, readings, series, sigma2, *design.rows)
    return Terrain(specification, inputs, design.cost / series.shape[1] + 10 * (1 + len(series)))


# A batch meets the same few models and lengths again and again, so both of these are cached.
@lru_cache(maxsize=256)
def _without_pairs(specification: Specification, plain: int, seasonal: int) -> Specification:
    (p, d, q), (seasonal_p, seasonal_d, seasonal_q, period) = specification.order, specification.seasonal_order
    return replace(
        specification,
        order=(p - plain, d, q - plain),
        seasonal_order=(seasonal_p - seasonal, seasonal_d, seasonal_q - seasonal, period),
    )


@lru_cache(maxsize=1024)
def _coordinates(specification: Specification, nobs: int) -> tuple[Vector, Vector, np.ndarray]:
    """The amplitudes, folds and readings of `Inputs`. Callers share them, and must not write to them."""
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
            readings[number] = WALLED
    return amplitudes, np.arcsin(1 / np.maximum(amplitudes, 1.0)), readings
