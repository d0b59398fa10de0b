"""The lag polynomials of an ARMA process, their roots, and their partial autocorrelations.

A polynomial is an array that starts with its constant term: (1, −ar1, −ar2, …) or (1, ma1, ma2, …). A block is one of
the four groups of coefficients, "ar", "ma", "sar" and "sma", each of which has its own polynomial.

An inverse root is the reciprocal of a root. An AR polynomial is stationary, and an MA polynomial invertible, when all
of its inverse roots lie inside the unit circle.
"""

import numpy as np

from armacheck.models.kernels import polynomials
from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import BoundProgram, single_step_program

from .specification import Specification

# The likelihood's own compiled steps, wrapped so that they can be called on NumPy arrays.
_TO_POLYNOMIALS = single_step_program(polynomials.to_polynomials)
_TO_COEFFICIENTS = single_step_program(polynomials.to_coefficients)

# The modulus of an inverse root is raised to at least this, so that one can divide by it.
MIN_MODULUS = 1e-100


def lag_polynomials(specification: Specification, coefficients: Vector) -> tuple[Vector, Vector]:
    """Multiply out the seasonal and the non-seasonal polynomials of a model.

    Args:
        specification: The model, which gives the orders.
        coefficients: (n_coefficients,) The ARMA coefficients, or (n_draws, n_coefficients) for many sets of them.

    Returns:
        The AR polynomial φ(L)Φ(Lˢ) and the MA polynomial θ(L)Θ(Lˢ), each along the last axis.
    """
    n_coefficients = coefficients.shape[-1]
    ar_size = specification.ar_degree + 1
    ma_size = specification.ma_degree + 1
    multiply_out = BoundProgram(
        _TO_POLYNOMIALS, shapes=[(n_coefficients,)], arrays=[specification.orders], size=ar_size + ma_size
    )

    ar_then_ma = multiply_out(coefficients) if coefficients.ndim == 1 else multiply_out.map(coefficients)
    return ar_then_ma[..., :ar_size], ar_then_ma[..., ar_size:]


def coefficients_from_blocks(values: Matrix, orders: Integers, parameterisations: Integers) -> Matrix:
    """Convert values to ARMA coefficients, where some blocks may be given as partial autocorrelations.

    Args:
        values: (n_draws, n_coefficients) The values of the four blocks, side by side.
        orders: (p, q, P, Q, s).
        parameterisations: (4,) How each block's values are to be read; see `kernels.polynomials.to_coefficients`.

    Returns:
        (n_draws, n_coefficients) The coefficients.
    """
    n_coefficients = values.shape[1]
    convert = BoundProgram(
        _TO_COEFFICIENTS, shapes=[(n_coefficients,)], arrays=[orders, parameterisations], size=n_coefficients
    )
    return convert.map(values)


def sign(block: str) -> float:
    """Return the sign that a block's coefficients have in its polynomial: −1 for "ar" and "sar", and otherwise +1."""
    return -1.0 if block.endswith("ar") else 1.0


def block_polynomial(block: str, values: Vector) -> Vector:
    """Return the polynomial of one block from its coefficients `values`, along the last axis."""
    constant_term = np.ones((*values.shape[:-1], 1))
    return np.concatenate([constant_term, sign(block) * values], axis=-1)


def inverse_roots(polynomial: Vector) -> np.ndarray:
    """Return the complex inverse roots of a polynomial, along the last axis: its companion matrix's eigenvalues."""
    degree = polynomial.shape[-1] - 1
    if degree < 2:
        return -polynomial[..., 1:].astype(complex)

    companion = np.empty((*polynomial.shape[:-1], degree, degree))
    companion[:] = np.eye(degree, k=-1)
    companion[..., 0, :] = -polynomial[..., 1:]
    return np.linalg.eigvals(companion).astype(complex)


def from_inverse_roots(roots: np.ndarray) -> Vector:
    """Return the polynomial Π(1 − rL) with the inverse roots r. Complex ones must come in conjugate pairs."""
    polynomial = [1.0 + 0j]
    for root in roots.tolist():
        padded = [*polynomial, 0]
        times_lag = [0, *polynomial]
        polynomial = [own - root * lagged for own, lagged in zip(padded, times_lag, strict=True)]
    return np.array(polynomial).real


def block_roots(specification: Specification, coefficients: Vector) -> dict[str, np.ndarray]:
    """Return the inverse roots of each block, along the last axis of `coefficients`.

    A seasonal block is treated as a polynomial in Lˢ, so it has P or Q inverse roots.
    """
    roots = {}
    for block, block_slice in specification.blocks.items():
        values = coefficients[..., block_slice]
        if values.shape[-1] < 2:  # The polynomial 1 + cL has the inverse root −c.
            roots[block] = values * complex(-sign(block))
        else:
            roots[block] = inverse_roots(block_polynomial(block, values))
    return roots


def to_pacf(block: str, values: np.ndarray) -> np.ndarray:
    """Convert one block's coefficients `values` to partial autocorrelations, along the last axis.

    This runs the Durbin-Levinson recursion backwards. For an AR block, the partial autocorrelation at lag k is the last
    coefficient φ(k, k) of the model of order k, and the model of order k − 1 has the coefficients

        φ(k − 1, j) = (φ(k, j) + φ(k, k) φ(k, k − j)) / (1 − φ(k, k)²).

    For an MA block the plus sign is a minus. If the block is not stationary or invertible, some result is outside
    (−1, 1) or is not finite. The inverse of this map is `coefficients_from_blocks`.
    """
    pacf = np.array(values, dtype=float)
    with np.errstate(all="ignore"):
        for k in range(pacf.shape[-1] - 1, 0, -1):
            last = pacf[..., k : k + 1]
            earlier = pacf[..., :k]
            pacf[..., :k] = (earlier - sign(block) * last * earlier[..., ::-1]) / (1 - last**2)
    return pacf


def has_roots_within(block: str, values: Vector, radius: float) -> bool:
    """Return whether every inverse root of a block with the coefficients `values` has a modulus below `radius`.

    Dividing the coefficient at lag k by radiusᵏ divides every inverse root by the radius. Those are then inside the
    unit circle exactly when all partial autocorrelations are in (−1, 1), which is quicker to test than finding the
    roots.
    """
    scaled = [sign(block) * value / radius**lag for lag, value in enumerate(values.tolist(), start=1)]
    while scaled:
        last = scaled.pop()
        if not abs(last) < 1:  # Written with `not` so that NaN fails too.
            return False

        # One step of the recursion in `to_pacf`, on Python floats since the lists are short.
        pairs = zip(scaled, reversed(scaled), strict=True)
        scaled = [(value - last * mirrored) / (1 - last * last) for value, mirrored in pairs]
    return True


def move_roots_inside(block: str, values: Vector, radius: float) -> Vector:
    """Return a block's coefficients `values`, changed if necessary so that no inverse root is beyond `radius`.

    Each inverse root keeps its angle, and its modulus m becomes min(m, 1/m, radius). Replacing m by 1/m leaves the
    autocorrelations of an MA process unchanged.
    """
    if has_roots_within(block, values, radius):
        return values

    roots = inverse_roots(block_polynomial(block, values))
    moduli = np.maximum(np.abs(roots), MIN_MODULUS)
    if (moduli <= radius).all():
        return values

    reflected_moduli = np.minimum(moduli, 1 / moduli)
    new_roots = roots / moduli * np.minimum(reflected_moduli, radius)
    return sign(block) * from_inverse_roots(new_roots)[1:]
