"""From the search's angles to partial autocorrelations, from those to coefficients, and on to the lag polynomials.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

`orders` is (p, q, P, Q, s). The coefficients come in four blocks, ar, ma, sar and sma, of the sizes p, q, P and Q.

An AR polynomial is stationary exactly when all its partial autocorrelations lie in (−1, 1). So those are convenient
parameters for it, and by the same map for an invertible MA polynomial. The Durbin-Levinson recursion turns partial
autocorrelations α₁, α₂, … into coefficients:

    φ_{k,k} = α_k,    φ_{k,j} = φ_{k−1,j} − α_k φ_{k−1,k−j}.

References: Barndorff-Nielsen and Schou (1973), "On the parametrization of autoregressive models by partial
autocorrelations"; Monahan (1984), "A note on enforcing stationarity in autoregressive-moving average models".
"""

import numpy as np

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, cos, empty, floor, inner_loop, sin, zeros

from .vectors import assign

# The parameterisations of a block, which say what its values are.
COEFFICIENTS = 0  # Coefficients, with no restriction.
PARTIALS = 1  # Partial autocorrelations.
CONSTRAINED = 2  # Coefficients, which are impossible if the polynomial has a root inside the unit circle.

N_BLOCKS = 4
# The index of the seasonal period s in `orders`.
PERIOD = 4

# Before a CONSTRAINED block is tested, its roots are divided by this, so that those on the unit circle itself pass.
ROOT_SHRINKAGE = 1.0 - 1e-10


@inner_loop
def subtract_reversed(values: Vector, weight: float) -> None:
    """Subtract `weight` times the reversed vector from `values`, in place. This linear map is its own transpose."""
    last = values.size - 1
    for i in range((last + 2) // 2):
        low = values[i]
        high = values[last - i]
        values[i] = low - weight * high
        values[last - i] = high - weight * low


@inner_loop
def step_down(table: Matrix, order: int) -> float:
    """Run the Durbin-Levinson recursion backwards, from the AR polynomial (1, −φ₁, …) in `table[order]`.

    Each earlier row k receives the polynomial of the best linear predictor of order k. So `table[k, k]` is minus the
    partial autocorrelation at lag k.

    Returns:
        Π(1 − pacf²), the ratio of the noise variance to the variance of the AR process. It is 0 if the polynomial has
        a root on or inside the unit circle.
    """
    variance_ratio: float = table[order, 0]  # This is 1, in the type of number that the table holds.
    for k in range(order, 0, -1):
        factor = (1.0 - table[k, k]) * (1.0 + table[k, k])
        variance_ratio = choose(factor > 0.0, variance_ratio * factor, 0.0)
        scale = 1.0 / factor
        table[k - 1, 0] = 1.0
        for j in range(1, k):
            table[k - 1, j] = (table[k, j] - table[k, k] * table[k, k - j]) * scale
    return variance_ratio


@Primitive
def from_angles(angles: Vector, amplitudes: Vector, folds: Vector, work: Workspace) -> tuple[Vector, Vector]:
    """Map each angle to the partial autocorrelation amplitude · sin(angle).

    An angle outside [−fold, fold] is first reflected back into that interval, as often as it takes. An entry whose
    amplitude is 0 is a plain coefficient rather than an angle, and is returned as it is. All arrays have one entry for
    each ARMA coefficient. `mle/objectives/partials.py` chooses the amplitudes and the folds.

    Returns:
        values: The input for `to_coefficients`.
        derivatives: For the pullback, the derivative of each value with respect to its angle.
    """
    values = empty(work, angles.size)
    derivatives = empty(work, angles.size)
    for i in range(angles.size):
        n_reflections = floor(angles[i] / (2.0 * folds[i]) + 0.5)
        reduced_angle = angles[i] - 2.0 * folds[i] * n_reflections
        # The bracket is (−1) to the power `n_reflections`, written without a branch.
        signed_amplitude = amplitudes[i] * (1.0 - 2.0 * n_reflections + 4.0 * floor(0.5 * n_reflections))
        values[i] = choose(amplitudes[i] > 0.0, signed_amplitude * sin(reduced_angle), angles[i])
        derivatives[i] = choose(amplitudes[i] > 0.0, signed_amplitude * cos(reduced_angle), 1.0)
    return values, derivatives


@Primitive
def from_angles_pullback(
    angles: Vector,
    amplitudes: Vector,
    folds: Vector,
    values: Vector,
    derivatives: Vector,
    values_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to `angles`."""
    angles_gradient = empty(work, angles.size)
    for i in range(angles.size):
        angles_gradient[i] = derivatives[i] * values_gradient[i]
    return (angles_gradient,)


@Primitive
def to_coefficients(values: Vector, orders: Integers, parameterisations: Integers, work: Workspace) -> tuple[Vector]:
    """Return the ARMA coefficients, given the `values` of the four blocks and their `parameterisations` (4,).

    An MA block's partial autocorrelations have their signs reversed, so that a lone ma1 equals its value, as a lone ar1
    does. A CONSTRAINED block with a root inside the unit circle gets NaN as its first coefficient. The NaN spreads to
    the one-step errors, and `gaussian` turns it into a log-likelihood of −inf.
    """
    coefficients = empty(work, values.size)
    assign(coefficients, values)

    start = 0
    for block_index in range(N_BLOCKS):
        size = orders[block_index]
        sign = -1.0 if block_index % 2 else 1.0  # The odd blocks are MA.
        block = coefficients[start : start + size]
        if parameterisations[block_index] == PARTIALS:
            for k in range(1, size):
                subtract_reversed(block[:k], sign * block[k])
        elif parameterisations[block_index] == CONSTRAINED and size:
            table = empty(work, (size + 1, size + 1))
            table[size, 0] = 1.0
            factor = sign
            for j in range(size):
                factor *= ROOT_SHRINKAGE
                table[size, j + 1] = -factor * block[j]
            block[0] = choose(step_down(table, size) > 0.0, block[0], np.nan)
        start += size
    return (coefficients,)


@Primitive
def to_coefficients_pullback(
    values: Vector,
    orders: Integers,
    parameterisations: Integers,
    coefficients: Vector,
    coefficients_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to `values`."""
    values_gradient = empty(work, values.size)
    assign(values_gradient, coefficients_gradient)

    start = 0
    for block_index in range(N_BLOCKS):
        size = orders[block_index]
        sign = -1.0 if block_index % 2 else 1.0  # The odd blocks are MA.
        if parameterisations[block_index] == PARTIALS and size > 1:
            pacf = values[start:]
            gradient = values_gradient[start:]

            # Row k receives the coefficients of order k. They are computed forwards again, because the recursion
            # cannot be run backwards from a polynomial with a root on the unit circle.
            by_order = empty(work, (size, size))
            for k in range(1, size):
                for j in range(k - 1):
                    by_order[k, j] = by_order[k - 1, j] - sign * pacf[k - 1] * by_order[k - 1, k - 2 - j]
                by_order[k, k - 1] = pacf[k - 1]

            # Go back through the steps φ_{k+1,j} = φ_{k,j} − sign · α_{k+1} φ_{k,k+1−j}, with j = 1, …, k. If g is the
            # gradient for the coefficients of order k + 1, that for α_{k+1} is g_{k+1} − sign · Σ_j g_j φ_{k,k+1−j},
            # and that for φ_{k,j} is g_j − sign · α_{k+1} g_{k+1−j}. The arrays count j from 0.
            for k in range(size - 1, 0, -1):
                for j in range(k):
                    gradient[k] -= sign * gradient[j] * by_order[k, k - 1 - j]
                subtract_reversed(gradient[:k], sign * pacf[k])
        start += size
    return (values_gradient,)


@inner_loop
def _multiply(product: Vector, nonseasonal: Vector, seasonal: Vector, period: int, sign: float) -> None:
    """Add (1 ± a₁ L ± a₂ L² …)(1 ± A₁ Lˢ ± …) to `product`, for the coefficients a and A, where ± is `sign`."""
    for j in range(seasonal.size + 1):
        seasonal_factor = sign * seasonal[j - 1] if j else 1.0
        product[j * period] += seasonal_factor
        for i in range(nonseasonal.size):
            product[j * period + i + 1] += seasonal_factor * sign * nonseasonal[i]


@Primitive
def to_polynomials(coefficients: Vector, orders: Integers, work: Workspace) -> tuple[Vector, Vector]:
    """Multiply out the lag polynomials φ(L) Φ(Lˢ) and θ(L) Θ(Lˢ), of the shapes (p + sP + 1,) and (q + sQ + 1,)."""
    p = orders[0]
    q = orders[1]
    seasonal_p = orders[2]
    seasonal_q = orders[3]
    period = orders[PERIOD]

    ma_start = p
    sar_start = ma_start + q
    sma_start = sar_start + seasonal_p

    ar = zeros(work, p + period * seasonal_p + 1)
    ma = zeros(work, q + period * seasonal_q + 1)
    _multiply(ar, coefficients[:ma_start], coefficients[sar_start:sma_start], period, -1.0)
    _multiply(ma, coefficients[ma_start:sar_start], coefficients[sma_start:], period, 1.0)
    return ar, ma


@Primitive
def to_polynomials_pullback(
    coefficients: Vector,
    orders: Integers,
    ar: Vector,
    ma: Vector,
    ar_gradient: Vector,
    ma_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to `coefficients`."""
    gradient = zeros(work, coefficients.size)
    for side in range(2):  # Side 0 is AR, and side 1 is MA.
        product_gradient = ma_gradient if side else ar_gradient
        sign = 1.0 if side else -1.0
        n_nonseasonal = orders[side]
        n_seasonal = orders[side + 2]
        # Where this side's two blocks start. Each MA block follows its AR block.
        nonseasonal_start = side * orders[0]
        seasonal_start = orders[0] + orders[1] + side * orders[2]

        for i in range(n_nonseasonal):
            gradient[nonseasonal_start + i] = sign * product_gradient[i + 1]
        for j in range(n_seasonal):
            lag = (j + 1) * orders[PERIOD]
            gradient[seasonal_start + j] = sign * product_gradient[lag]
            # A cross term is (sign · a_i)(sign · A_j), in which the signs cancel.
            for i in range(n_nonseasonal):
                gradient[nonseasonal_start + i] += coefficients[seasonal_start + j] * product_gradient[lag + i + 1]
                gradient[seasonal_start + j] += coefficients[nonseasonal_start + i] * product_gradient[lag + i + 1]
    return (gradient,)
