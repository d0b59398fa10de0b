"""Lag polynomials as NumPy arrays, from the constant term up."""

import numpy as np

from ..basics import Vector
from ..kernels import to_polynomials
from .specification import Specification


def expand(specification: Specification, coefficients: Vector) -> tuple[Vector, Vector]:
    """φ(L)Φ(Lˢ) and θ(L)Θ(Lˢ)."""
    return to_polynomials(np.ascontiguousarray(coefficients), specification.orders)


def sign(block: str) -> float:
    """What multiplies a block's coefficients in its polynomial."""
    return -1.0 if block.endswith("ar") else 1.0


def block_polynomial(block: str, values: Vector) -> Vector:
    return np.concatenate([[1.0], sign(block) * values])


def inverse_roots(polynomial: Vector) -> np.ndarray:
    """The reciprocals of the roots: inside the unit circle when stationary or invertible."""
    if polynomial.size <= 2:
        return -polynomial[1:].astype(complex)
    companion = np.eye(polynomial.size - 1, k=-1)
    companion[0] = -polynomial[1:]
    return np.linalg.eigvals(companion).astype(complex)


def from_inverse_roots(roots: np.ndarray) -> Vector:
    """Conjugates must come in pairs."""
    return np.atleast_1d(np.poly(roots).real)


def block_roots(specification: Specification, coefficients: Vector) -> dict[str, np.ndarray]:
    """Each block's inverse roots; those of the seasonal blocks are in Lˢ."""
    return {
        block: inverse_roots(block_polynomial(block, coefficients[place]))
        if place.stop > place.start
        else np.empty(0, complex)
        for block, place in specification.blocks.items()
    }


def to_partials(block: str, values: np.ndarray) -> np.ndarray:
    """The inverse of the kernel `to_coefficients`, along the last axis, for one block.

    Outside the stationary or invertible region, some result is beyond ±1 or is not finite.
    """
    partials = np.array(values, dtype=float)
    with np.errstate(all="ignore"):
        for k in range(partials.shape[-1] - 1, 0, -1):
            last, lower = partials[..., k : k + 1], partials[..., :k]
            partials[..., :k] = (lower - sign(block) * last * lower[..., ::-1]) / (1 - last**2)
    return partials


def pull_inside(block: str, values: Vector, radius: float) -> Vector:
    """Mirror inverse roots from outside the unit circle, and move those beyond `radius` onto it."""
    roots = inverse_roots(block_polynomial(block, values))
    sizes = np.maximum(np.abs(roots), 1e-100)
    if (sizes <= radius).all():
        return values
    return sign(block) * from_inverse_roots(roots / sizes * np.minimum(np.minimum(sizes, 1 / sizes), radius))[1:]
