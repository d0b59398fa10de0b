"""Regressors that depend on a rate δ, which is a parameter of the likelihood.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

Such a regressor is an input u, passed through the filter 1 / (1 − δL):

    x_t = δ x_{t−1} + u_t.

A pulse as the input gives a decay, and a step gives a gradual step. Before the first row the input has one constant
value, so that x starts from its steady state, that value / (1 − δ).

Reference: Box and Tiao (1975), "Intervention analysis with applications to economic and environmental problems",
Journal of the American Statistical Association 70.
"""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, empty, magnitude, zeros

from .vectors import add_multiple, assign

# A regressor that has decayed to this is set to zero, before it reaches the subnormal numbers, which are slow.
NEGLIGIBLE = 1e-150


@Primitive
def at_rates(
    series: Matrix,
    rates: Vector,
    inputs: Matrix,
    earlier_inputs: Vector,
    rate_indices: Integers,
    baseline: Matrix,
    loadings: Matrix,
    work: Workspace,
) -> tuple[Matrix, Matrix]:
    """Compute j regressors at these `rates`, and put them in `series` in place of their `baseline` values.

    `likelihood.RateInputs` describes the arguments after `rates`.

    Returns:
        The new series (1 + k, n), and the regressors (j, 1 + n_inputs), whose first column is their steady state.
    """
    n_regressors, n_inputs = inputs.shape
    n_rows = series.shape[1]
    moved = empty(work, series.shape)
    regressors = empty(work, (n_regressors, 1 + n_inputs))
    change = empty(work, n_rows)
    for i in range(series.shape[0]):
        assign(moved[i], series[i])

    for j in range(n_regressors):
        rate = rates[rate_indices[j]]
        regressor = regressors[j]
        regressor[0] = earlier_inputs[j] / (1.0 - rate)
        for t in range(n_inputs):
            value = rate * regressor[t] + inputs[j, t]
            regressor[t + 1] = choose(magnitude(value) < NEGLIGIBLE, 0.0, value)

        # The series has only the last of the inputs' rows.
        assign(change, regressor[1 + n_inputs - n_rows :])
        add_multiple(change, -1.0, baseline[j])
        for i in range(series.shape[0]):
            add_multiple(moved[i], loadings[i, j], change)
    return moved, regressors


@Primitive
def at_rates_pullback(
    series: Matrix,
    rates: Vector,
    inputs: Matrix,
    earlier_inputs: Vector,
    rate_indices: Integers,
    baseline: Matrix,
    loadings: Matrix,
    moved: Matrix,
    regressors: Matrix,
    moved_gradient: Matrix,
    work: Workspace,
) -> tuple[Matrix, Vector]:
    """Return the gradients with respect to `series` and `rates`."""
    n_regressors, n_inputs = inputs.shape
    n_skipped = n_inputs - series.shape[1]
    series_gradient = empty(work, series.shape)
    rates_gradient = zeros(work, rates.size)
    for i in range(series.shape[0]):
        assign(series_gradient[i], moved_gradient[i])

    for j in range(n_regressors):
        regressor_gradient = zeros(work, n_inputs)
        for i in range(series.shape[0]):
            add_multiple(regressor_gradient[n_skipped:], loadings[i, j], moved_gradient[i])

        # The derivative x′ with respect to the rate follows x′_t = δ x′_{t−1} + x_{t−1}.
        rate = rates[rate_indices[j]]
        derivative = regressors[j, 0] / (1.0 - rate)
        total = 0.0
        for t in range(n_inputs):
            value = rate * derivative + regressors[j, t]
            derivative = choose(magnitude(value) < NEGLIGIBLE, 0.0, value)
            total += regressor_gradient[t] * derivative
        rates_gradient[rate_indices[j]] += total
    return series_gradient, rates_gradient


@Primitive
def split_rates(values: Vector, n_rates: Integers, work: Workspace) -> tuple[Vector, Vector]:
    """Split a vector into the values of the ARMA blocks, and the `n_rates` (1,) rates that follow them."""
    block_values = empty(work, values.size - n_rates[0])
    rates = empty(work, n_rates[0])
    assign(block_values, values)
    assign(rates, values[block_values.size :])
    return block_values, rates


@Primitive
def split_rates_pullback(
    values: Vector,
    n_rates: Integers,
    block_values: Vector,
    rates: Vector,
    block_values_gradient: Vector,
    rates_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to `values`."""
    values_gradient = empty(work, values.size)
    assign(values_gradient[: block_values.size], block_values_gradient)
    assign(values_gradient[block_values.size :], rates_gradient)
    return (values_gradient,)
