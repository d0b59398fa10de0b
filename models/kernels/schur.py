"""Gains for a series without gaps: the Schur form of the innovations algorithm, O(m) a step.

The state's three rows are the gain u, the generator l of its next change, and the precision 1/F.
One step is a hyperbolic rotation by l₀, the partial autocorrelation at that lag.
"""

from armacheck.support.basics import Array3D, Matrix, Vector
from armacheck.support.native import everywhere, inner_loop, magnitude

from .loops import assign

# Gains change by the square of the generator, so past this they are constant to rounding.
SETTLED = 1e-20


@inner_loop
def _energy(generator: Vector) -> float:
    total = 0.0
    for j in range(generator.size):
        total += magnitude(generator[j]) * magnitude(generator[j])
    return total


@inner_loop
def advance(model: int, first: int, state: Matrix, block: Array3D, precisions: Vector) -> int:
    """Fill `block` with gains and generators. Returns the rows filled: fewer if the gains have settled."""
    gains, generators, size = block[0], block[1], block.shape[2] - 1
    assign(gains[0], state[0])
    assign(generators[0], state[1])
    precision = state[2, 0]
    for t in range(precisions.size):
        precisions[t], partial = precision, generators[t, 0]
        is_checked = t % 4 == 0 and t + 1 < precisions.size  # A full block must leave the state for the next.
        if is_checked and everywhere(magnitude(partial) < 1e-10) and everywhere(_energy(generators[t]) < SETTLED):
            return t + 1
        scale = 1.0 / ((1.0 - partial) * (1.0 + partial))
        for j in range(size):
            gain, generator = gains[t, j], generators[t, j + 1]
            gains[t + 1, j] = (gain - partial * generator) * scale
            generators[t + 1, j] = (generator - partial * gain) * scale
        gains[t + 1, size] = generators[t + 1, size] = 0.0
        precision *= scale
    assign(state[0], gains[precisions.size])
    assign(state[1], generators[precisions.size])
    state[2, 0] = precision
    return precisions.size


@inner_loop
def retreat(
    model: int,
    first: int,
    state_bar: Matrix,
    block: Array3D,
    precisions: Vector,
    gains_bar: Matrix,
    precisions_bar: Vector,
) -> None:
    """Carry `state_bar` back over the rows that `advance` filled."""
    gains, generators, size, rows = block[0], block[1], block.shape[2] - 1, precisions.size
    precision_bar = state_bar[2, 0]
    for step in range(rows):
        t = max(rows - 1 - step, 0)  # The max spares numba its test for a negative index.
        partial = generators[t, 0]
        scale = 1.0 / ((1.0 - partial) * (1.0 + partial))
        # The generator's cotangent moves one place with each step, so two rows take turns to hold it.
        old, new, along, across = 1 + 2 * (step % 2), 3 - 2 * (step % 2), 0.0, 0.0
        for j in range(size):
            gain_bar, generator_bar = state_bar[0, j], state_bar[old, j]
            along += gain_bar * gains[t, j] + generator_bar * generators[t, j + 1]
            across += gain_bar * generators[t, j + 1] + generator_bar * gains[t, j]
            state_bar[0, j] = gains_bar[t, j] + (gain_bar - partial * generator_bar) * scale
            state_bar[new, j + 1] = (generator_bar - partial * gain_bar) * scale
        rotation = 2.0 * partial * (along + precisions[t] * precision_bar) - (1.0 + partial * partial) * across
        state_bar[new, 0] = rotation * scale * scale
        precision_bar = precision_bar * scale + precisions_bar[t]
    if rows % 2:
        assign(state_bar[1], state_bar[3])
    state_bar[2, 0] = precision_bar
