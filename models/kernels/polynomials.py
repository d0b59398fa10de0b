"""From partial autocorrelations to coefficients, and from coefficients to the multiplied-out polynomials.

`orders` is (p, q, P, Q, s), and coefficients come in the blocks ar, ma, sar, sma.
"""

import numpy as np

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, cos, empty, floor, inner_loop, sin, zeros

from .loops import assign

# How a block's values are read.
COEFFICIENTS, PARTIALS, CONSTRAINED = 0, 1, 2


@inner_loop
def reflect(values: Vector, weight: float) -> None:
    """Subtract `weight` times the reversed vector, in place. The map is its own transpose."""
    last = values.size - 1
    for i in range((last + 2) // 2):
        low, high = values[i], values[last - i]
        values[i] = low - weight * high
        values[last - i] = high - weight * low


@inner_loop
def step_down(table: Matrix, order: int) -> float:
    """Levinson's recursion backwards, from the polynomial in row `order`: row k is that of order k.

    Returns Π(1 − partial²), which is 0 if any root is on or inside the unit circle.
    """
    margin: float = table[order, 0]
    for k in range(order, 0, -1):
        shrink = (1.0 - table[k, k]) * (1.0 + table[k, k])
        margin, scale = choose(shrink > 0.0, margin * shrink, 0.0), 1.0 / shrink
        table[k - 1, 0] = 1.0
        for j in range(1, k):
            table[k - 1, j] = (table[k, j] - table[k, k] * table[k, k - j]) * scale
    return margin


@Primitive
def from_angles(point: Vector, amplitudes: Vector, folds: Vector, work: Workspace) -> tuple[Vector, Vector]:
    """Values and their derivatives. With a positive amplitude, an entry is an angle, mirrored back into ±fold."""
    values, derivatives = empty(work, point.size), empty(work, point.size)
    for i in range(point.size):
        turns = floor(point[i] / (2.0 * folds[i]) + 0.5)
        angle, factor = (
            point[i] - 2.0 * folds[i] * turns,
            amplitudes[i] * (1.0 - 2.0 * turns + 4.0 * floor(0.5 * turns)),
        )
        values[i] = choose(amplitudes[i] > 0.0, factor * sin(angle), point[i])
        derivatives[i] = choose(amplitudes[i] > 0.0, factor * cos(angle), 1.0)
    return values, derivatives


@Primitive
def from_angles_pullback(
    point: Vector,
    amplitudes: Vector,
    folds: Vector,
    values: Vector,
    derivatives: Vector,
    values_bar: Vector,
    work: Workspace,
) -> tuple[Vector]:
    point_bar = empty(work, point.size)
    for i in range(point.size):
        point_bar[i] = derivatives[i] * values_bar[i]
    return (point_bar,)


@Primitive
def to_coefficients(values: Vector, orders: Integers, parameterisations: Integers, work: Workspace) -> tuple[Vector]:
    """Read each block as `parameterisations` says. A CONFINED block with a root inside the circle gives NaN.

    An MA block's partials are negated, so that a lone ma1 equals its partial.
    """
    result, first = empty(work, values.size), 0
    assign(result, values)
    for index in range(4):
        size, sign = orders[index], -1.0 if index % 2 else 1.0
        block = result[first : first + size]
        if parameterisations[index] == PARTIALS:
            for k in range(1, size):
                reflect(block[:k], sign * block[k])
        elif parameterisations[index] == CONSTRAINED and size:
            table = empty(work, (size + 1, size + 1))
            table[size, 0] = 1.0
            for j in range(size):
                sign *= 1.0 - 1e-10  # Shrinking the coefficients slightly lets roots on the circle itself pass.
                table[size, j + 1] = -sign * block[j]
            block[0] = choose(step_down(table, size) > 0.0, block[0], np.nan)
        first += size
    return (result,)


@Primitive
def to_coefficients_pullback(
    values: Vector, orders: Integers, parameterisations: Integers, result: Vector, result_bar: Vector, work: Workspace
) -> tuple[Vector]:
    values_bar, first = empty(work, values.size), 0
    assign(values_bar, result_bar)
    for index in range(4):
        size = orders[index]
        sign = -1.0 if index % 2 else 1.0
        if parameterisations[index] == PARTIALS and size > 1:
            partials, bar = values[first:], values_bar[first:]
            # Replayed forwards, since the recursion cannot be undone on the unit circle.
            before = empty(work, (size, size))
            for k in range(1, size):
                for j in range(k - 1):
                    before[k, j] = before[k - 1, j] - sign * partials[k - 1] * before[k - 1, k - 2 - j]
                before[k, k - 1] = partials[k - 1]
            for k in range(size - 1, 0, -1):
                for j in range(k):
                    bar[k] -= sign * bar[j] * before[k, k - 1 - j]
                reflect(bar[:k], sign * partials[k])
        first += size
    return (values_bar,)


@inner_loop
def _multiply(product: Vector, short: Vector, seasonal: Vector, period: int, sign: float) -> None:
    for j in range(seasonal.size + 1):
        outer = sign * seasonal[j - 1] if j else 1.0
        product[j * period] += outer
        for i in range(short.size):
            product[j * period + i + 1] += outer * sign * short[i]


@Primitive
def to_polynomials(coefficients: Vector, orders: Integers, work: Workspace) -> tuple[Vector, Vector]:
    """φ(L)Φ(Lˢ) and θ(L)Θ(Lˢ)."""
    q, sar, period = orders[0], orders[0] + orders[1], orders[4]
    sma = sar + orders[2]
    ar, ma = zeros(work, orders[0] + period * orders[2] + 1), zeros(work, orders[1] + period * orders[3] + 1)
    _multiply(ar, coefficients[:q], coefficients[sar:sma], period, -1.0)
    _multiply(ma, coefficients[q:sar], coefficients[sma:], period, 1.0)
    return ar, ma


@Primitive
def to_polynomials_pullback(
    coefficients: Vector, orders: Integers, ar: Vector, ma: Vector, ar_bar: Vector, ma_bar: Vector, work: Workspace
) -> tuple[Vector]:
    result = zeros(work, coefficients.size)
    for side in range(2):
        bar, sign = (ma_bar, 1.0) if side else (ar_bar, -1.0)
        short = side * orders[0]
        seasonal = orders[0] + orders[1] + side * orders[2]
        for i in range(orders[side]):
            result[short + i] = sign * bar[i + 1]
        for j in range(orders[side + 2]):
            lag = (j + 1) * orders[4]
            result[seasonal + j] = sign * bar[lag]
            for i in range(orders[side]):
                result[short + i] += coefficients[seasonal + j] * bar[lag + i + 1]
                result[seasonal + j] += coefficients[short + i] * bar[lag + i + 1]
    return (result,)
