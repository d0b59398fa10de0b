"""The gains of the exact likelihood for a series without missing values, at O(m) operations a row.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

This is the Schur form of the innovations algorithm. For a stationary process, the covariance matrix of the predicted
state changes by a matrix of rank one from each row to the next, so one vector, the "generator" l, describes the change.
Its first entry α = l₁ is the partial autocorrelation of the process at that lag. With the gains u, one step is the
hyperbolic rotation

    u_j ← (u_j − α l_{j+1}) / (1 − α²),
    l_j ← (l_{j+1} − α u_j) / (1 − α²),
    F ← F (1 − α²).

The updates are simultaneous: every right-hand side uses the values of u, l and α from before the step.

`advance` and `advance_pullback` are a gain recursion in the sense of `banded.py`, which explains their arguments.

Reference: Morf, Sidhu and Kailath (1974), "Some new algorithms for recursive estimation in constant, linear,
discrete-time systems", for recursions of this kind, which are also called Chandrasekhar recursions.
"""

from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import everywhere, inner_loop, magnitude

from .vectors import assign

# The rows of the state. The first two also index a chunk.
GAIN = 0
GENERATOR = 1
PRECISION = 2  # Only its first entry, 1 / F, is used.
N_STATE_ROWS = 3
# The state's gradient has one more row, as scratch space.
SPARE_GENERATOR = 3
N_GRADIENT_ROWS = 4

# This recursion needs nothing besides its state, so its `context` is a placeholder.
NO_CONTEXT = 0

# The gains change by about the generator's sum of squares. Below this they are constant to rounding.
CONVERGED_SUM_OF_SQUARES = 1e-20
# The square root of that. The generator's first entry is tested against it first, which is cheaper.
CONVERGED_ENTRY = 1e-10
# Convergence is tested once in so many rows.
ROWS_PER_TEST = 4


@inner_loop
def _sum_of_squares(generator: Vector) -> float:
    """Return the generator's sum of squares. For dual numbers it counts the derivatives too."""
    total = 0.0
    for j in range(generator.size):
        total += magnitude(generator[j]) * magnitude(generator[j])
    return total


@inner_loop
def advance(context: int, first_row: int, state: Matrix, chunk: Array3D, precisions: Vector) -> int:
    """Fill `chunk` with gains and generators, and return the number of rows filled: fewer if the gains converge."""
    gains = chunk[GAIN]
    generators = chunk[GENERATOR]
    n_lags = chunk.shape[2] - 1

    assign(gains[0], state[GAIN])
    assign(generators[0], state[GENERATOR])
    precision = state[PRECISION, 0]

    for t in range(precisions.size):
        pacf = generators[t, 0]
        precisions[t] = precision

        # The last row is never tested: the caller takes a full chunk to mean that the state is ready for the next.
        is_tested = t % ROWS_PER_TEST == 0 and t + 1 < precisions.size
        if (
            is_tested
            and everywhere(magnitude(pacf) < CONVERGED_ENTRY)
            and everywhere(_sum_of_squares(generators[t]) < CONVERGED_SUM_OF_SQUARES)
        ):
            return t + 1

        scale = 1.0 / ((1.0 - pacf) * (1.0 + pacf))
        for j in range(n_lags):
            gain = gains[t, j]
            generator = generators[t, j + 1]
            gains[t + 1, j] = (gain - pacf * generator) * scale
            generators[t + 1, j] = (generator - pacf * gain) * scale
        gains[t + 1, n_lags] = 0.0
        generators[t + 1, n_lags] = 0.0
        precision *= scale

    assign(state[GAIN], gains[precisions.size])
    assign(state[GENERATOR], generators[precisions.size])
    state[PRECISION, 0] = precision
    return precisions.size


@inner_loop
def advance_pullback(
    context: int,
    first_row: int,
    state_gradient: Matrix,
    chunk: Array3D,
    precisions: Vector,
    gains_gradient: Matrix,
    precisions_gradient: Vector,
) -> None:
    """Carry `state_gradient` back over the rows that `advance` filled."""
    gains = chunk[GAIN]
    generators = chunk[GENERATOR]
    n_lags = chunk.shape[2] - 1
    n_rows = precisions.size

    precision_gradient = state_gradient[PRECISION, 0]
    for step in range(n_rows):
        t = max(n_rows - 1 - step, 0)
        pacf = generators[t, 0]
        scale = 1.0 / ((1.0 - pacf) * (1.0 + pacf))

        # The generator's gradient shifts by one place with each step, so two rows take turns to hold it.
        offset = (SPARE_GENERATOR - GENERATOR) * (step % 2)
        source = GENERATOR + offset
        target = SPARE_GENERATOR - offset

        # The inner products of the gradient with the rotation's input (u, l), and with that pair swapped.
        direct_product = 0.0
        swapped_product = 0.0
        for j in range(n_lags):
            gain_gradient = state_gradient[GAIN, j]
            generator_gradient = state_gradient[source, j]
            direct_product += gain_gradient * gains[t, j] + generator_gradient * generators[t, j + 1]
            swapped_product += gain_gradient * generators[t, j + 1] + generator_gradient * gains[t, j]
            state_gradient[GAIN, j] = gains_gradient[t, j] + (gain_gradient - pacf * generator_gradient) * scale
            state_gradient[target, j + 1] = (generator_gradient - pacf * gain_gradient) * scale

        # The gradient with respect to α, the generator's first entry, is this over (1 − α²)².
        numerator = (
            2.0 * pacf * (direct_product + precisions[t] * precision_gradient) - (1.0 + pacf * pacf) * swapped_product
        )
        state_gradient[target, 0] = numerator * scale * scale
        precision_gradient = precision_gradient * scale + precisions_gradient[t]

    if n_rows % 2:
        assign(state_gradient[GENERATOR], state_gradient[SPARE_GENERATOR])
    state_gradient[PRECISION, 0] = precision_gradient
