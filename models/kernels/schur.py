"""Gains for a series without gaps: the Schur form of the innovations algorithm, O(m) a step.

The state's three rows are the gain u, the generator l of its next change, and the variance F.
One step is a hyperbolic rotation by l₀, the partial autocorrelation at that lag.
"""

from ..basics import Matrix, Vector
from ..native import inner_loop
from .loops import assign, dot

# Gains change by the square of the generator, so past this they are constant to rounding.
SETTLED = 1e-20


@inner_loop
def start(state: Matrix, ar: Vector, covariance: Vector) -> None:
    state[2, 0] = covariance[0]
    for j in range(1, covariance.size):
        state[0, j - 1] = covariance[j] / covariance[0]
        state[1, j - 1] = state[0, j - 1] - (ar[j] if j < ar.size else 0.0)


@inner_loop
def start_pullback(state_bar: Matrix, covariance: Vector, ar_bar: Vector, covariance_bar: Vector) -> None:
    covariance_bar[0] = state_bar[2, 0]
    for j in range(1, covariance.size):
        covariance_bar[j] = (state_bar[0, j - 1] + state_bar[1, j - 1]) / covariance[0]
        covariance_bar[0] -= covariance_bar[j] * covariance[j] / covariance[0]
        if j < ar_bar.size:
            ar_bar[j] -= state_bar[1, j - 1]


@inner_loop
def advance(state: Matrix, gains: Matrix, generators: Matrix, variances: Vector) -> int:
    """Fill a row for each of `variances`. Returns the rows filled: fewer if the gains have settled."""
    size = gains.shape[1] - 1
    assign(gains[0], state[0])
    assign(generators[0], state[1])
    variance = state[2, 0]
    for t in range(variances.size):
        variances[t] = variance
        partial = generators[t, 0]
        if t % 4 == 0 and abs(partial) < 1e-10 and dot(generators[t], generators[t]) < SETTLED:
            return t + 1
        shrink = (1.0 - partial) * (1.0 + partial)
        scale = 1.0 / shrink
        for j in range(size):
            gain, generator = gains[t, j], generators[t, j + 1]
            gains[t + 1, j] = (gain - partial * generator) * scale
            generators[t + 1, j] = (generator - partial * gain) * scale
        variance *= shrink
    assign(state[0], gains[variances.size])
    assign(state[1], generators[variances.size])
    state[2, 0] = variance
    return variances.size


@inner_loop
def retreat(
    state_bar: Matrix,
    gains: Matrix,
    generators: Matrix,
    variances: Vector,
    gains_bar: Matrix,
    generators_bar: Matrix,
    variances_bar: Vector,
) -> None:
    """Carry `state_bar` back over the rows that `advance` filled. `generators_bar` is scratch space."""
    size, rows = gains.shape[1] - 1, variances.size
    assign(gains_bar[rows], state_bar[0])
    assign(generators_bar[rows], state_bar[1])
    variance_bar = state_bar[2, 0]
    for step in range(rows):
        t = max(rows - 1 - step, 0)  # The max spares numba its test for a negative index.
        partial = generators[t, 0]
        shrink = (1.0 - partial) * (1.0 + partial)
        scale = 1.0 / shrink
        along, across = 0.0, 0.0
        for j in range(size):
            gain_bar, generator_bar = gains_bar[t + 1, j], generators_bar[t + 1, j]
            along += gain_bar * gains[t, j] + generator_bar * generators[t, j + 1]
            across += gain_bar * generators[t, j + 1] + generator_bar * gains[t, j]
            gains_bar[t, j] += (gain_bar - partial * generator_bar) * scale
            generators_bar[t, j + 1] = (generator_bar - partial * gain_bar) * scale
        rotation = (2.0 * partial * along - (1.0 + partial * partial) * across) * scale * scale
        generators_bar[t, 0] = rotation - 2.0 * partial * variances[t] * variance_bar
        variance_bar = variance_bar * shrink + variances_bar[t]
    assign(state_bar[0], gains_bar[0])
    assign(state_bar[1], generators_bar[0])
    state_bar[2, 0] = variance_bar
