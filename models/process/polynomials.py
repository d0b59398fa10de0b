"""Lag polynomials as NumPy arrays, from the constant term up."""

import numpy as np

from armacheck.models.kernels import polynomials
from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import BoundProgram, single_step_program

from .specification import Specification

_TO_POLYNOMIALS, _TO_COEFFICIENTS = (
    single_step_program(polynomials.to_polynomials),
    single_step_program(polynomials.to_coefficients),
)


def lag_polynomials(specification: Specification, coefficients: Vector) -> tuple[Vector, Vector]:
    """φ(L)Φ(Lˢ) and θ(L)Θ(Lˢ), along the last axis of one vector or of rows."""
    size, split = coefficients.shape[-1], specification.ar_degree + 1
    bound = BoundProgram(_TO_POLYNOMIALS, [(size,)], [specification.orders], split + specification.ma_degree + 1)
    both = bound(coefficients) if coefficients.ndim == 1 else bound.map(coefficients)
    return both[..., :split], both[..., split:]


def coefficients_from_blocks(values: Matrix, orders: Integers, parameterisations: Integers) -> Matrix:
    """Rows of coefficients, from rows of values that the primitive `to_coefficients` reads."""
    return BoundProgram(_TO_COEFFICIENTS, [values.shape[1:]], [orders, parameterisations], values.shape[1]).map(values)


def sign(block: str) -> float:
    """What multiplies a block's coefficients in its polynomial."""
    return -1.0 if block.endswith("ar") else 1.0


def block_polynomial(block: str, values: Vector) -> Vector:
    return np.concatenate([np.ones((*values.shape[:-1], 1)), sign(block) * values], axis=-1)


def inverse_roots(polynomial: Vector) -> np.ndarray:
    """The reciprocals of the roots, along the last axis: inside the unit circle when stationary or invertible."""
    order = polynomial.shape[-1] - 1
    if order < 2:
        return -polynomial[..., 1:].astype(complex)
    companion = np.empty((*polynomial.shape[:-1], order, order))
    companion[:], companion[..., 0, :] = np.eye(order, k=-1), -polynomial[..., 1:]
    return np.linalg.eigvals(companion).astype(complex)


def from_inverse_roots(roots: np.ndarray) -> Vector:
    """Conjugates must come in pairs."""
    polynomial = [1.0 + 0j]
    for root in roots.tolist():
        polynomial = [high - root * low for high, low in zip([*polynomial, 0], [0, *polynomial], strict=True)]
    return np.array(polynomial).real


def block_roots(specification: Specification, coefficients: Vector) -> dict[str, np.ndarray]:
    """Each block's inverse roots, along the last axis; those of the seasonal blocks are in Lˢ."""
    return {
        block: inverse_roots(block_polynomial(block, coefficients[..., place]))
        if place.stop > place.start
        else np.empty((*coefficients.shape[:-1], 0), complex)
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


def has_roots_within(block: str, values: Vector, radius: float) -> bool:
    """Whether every inverse root is inside this radius, by the partial autocorrelations of the rescaled block."""
    scaled = [sign(block) * value / radius ** (lag + 1) for lag, value in enumerate(values.tolist())]
    while scaled:
        if not abs(last := scaled.pop()) < 1:
            return False
        scaled = [(low - last * high) / (1 - last * last) for low, high in zip(scaled, reversed(scaled), strict=True)]
    return True


def move_roots_inside(block: str, values: Vector, radius: float) -> Vector:
    """Mirror inverse roots from outside the unit circle, and move those beyond `radius` onto it."""
    if has_roots_within(block, values, radius):
        return values
    roots = inverse_roots(block_polynomial(block, values))
    sizes = np.maximum(np.abs(roots), 1e-100)
    if (sizes <= radius).all():
        return values
    return sign(block) * from_inverse_roots(roots / sizes * np.minimum(np.minimum(sizes, 1 / sizes), radius))[1:]
