"""From a sampler's unbounded position to the bounded parameters, with the default priors' log-density there.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

A position has three parts, in this order:

1. A logit x for each free ARMA value, which is a partial autocorrelation or a coefficient within bounds. The value is
   lower + width · u, where u = 1 / (1 + exp(−x)) has a Beta(a, b) prior. With the Jacobian, the log-density of x is
   a log u + b log(1 − u).
2. log sigma2, unless sigma2 is fixed. sigma2 has a half-normal prior of scale c. With the Jacobian, the log-density
   is −½ (sigma2 / c)² + log sigma2.
3. The regression coefficients' `z_scores`, which are passed on to `least_squares.regression`.

The log-densities leave out their normalising constants.
"""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, empty, exp, log, zeros

from .vectors import assign

# The rows of `logit_priors`: each value's interval, and the shape parameters a and b of its Beta prior.
LOWER = 0
WIDTH = 1
SHAPE_A = 2
SHAPE_B = 3

# The rows of `fractions`: the parts u and 1 − u of each interval that lie below and above the value.
BELOW = 0
ABOVE = 1


@Primitive
def from_position(
    position: Vector,
    fixed_values: Vector,
    free_indices: Integers,
    logit_priors: Matrix,
    sigma2_scale: Vector,
    work: Workspace,
) -> tuple[Vector, Vector, Vector, Vector, Vector, Matrix]:
    """Split a position into the model's parameters, and compute the log-density of its first two parts.

    Args:
        position: The sampler's position, as the module's docstring describes it.
        fixed_values: An entry for each ARMA coefficient, and last one for sigma2. Only the fixed ones are used.
        free_indices: (n_free,). For each logit, the index of its value among the ARMA coefficients.
        logit_priors: (4, n_free). For each logit, its LOWER bound, WIDTH, SHAPE_A and SHAPE_B.
        sigma2_scale: (1,), the scale c of the prior on sigma2. It is empty if sigma2 is fixed.
        work: The memory for the results.

    Returns:
        values: The input for `polynomials.to_coefficients`.
        sigma2: (1,).
        z_scores: The third part of the position.
        log_density: (1,). That of the logits and log sigma2, with the Jacobians.
        sigma2_log_prior: (1,). For the pullback, that of sigma2 alone, without a Jacobian.
        fractions: (2, n_free). For the pullback, u and 1 − u.
    """
    n_free = free_indices.size
    z_start = n_free + sigma2_scale.size

    values = empty(work, fixed_values.size - 1)
    sigma2 = empty(work, 1)
    z_scores = empty(work, position.size - z_start)
    log_density = zeros(work, 1)
    sigma2_log_prior = zeros(work, 1)
    fractions = empty(work, (2, n_free))

    assign(values, fixed_values)
    assign(z_scores, position[z_start:])
    sigma2[0] = fixed_values[fixed_values.size - 1]

    for i in range(n_free):
        # Working with the larger and the smaller of u and 1 − u avoids overflow, and keeps all digits in the tails.
        logit = position[i]
        odds = exp(-abs(logit))
        larger = 1.0 / (1.0 + odds)
        smaller = odds * larger
        fractions[BELOW, i] = choose(logit > 0.0, larger, smaller)
        fractions[ABOVE, i] = choose(logit > 0.0, smaller, larger)
        values[free_indices[i]] = logit_priors[LOWER, i] + logit_priors[WIDTH, i] * fractions[BELOW, i]

        # This is a log u + b log(1 − u), since log(smaller) = log(larger) − abs(logit).
        smaller_shape = choose(logit > 0.0, logit_priors[SHAPE_B, i], logit_priors[SHAPE_A, i])
        log_density[0] += (logit_priors[SHAPE_A, i] + logit_priors[SHAPE_B, i]) * log(larger) - smaller_shape * abs(
            logit
        )

    if sigma2_scale.size:
        sigma2[0] = exp(position[n_free])
        sigma2_log_prior[0] = -0.5 * (sigma2[0] / sigma2_scale[0]) * (sigma2[0] / sigma2_scale[0])
        log_density[0] += sigma2_log_prior[0] + position[n_free]
    return values, sigma2, z_scores, log_density, sigma2_log_prior, fractions


@Primitive
def from_position_pullback(
    position: Vector,
    fixed_values: Vector,
    free_indices: Integers,
    logit_priors: Matrix,
    sigma2_scale: Vector,
    values: Vector,
    sigma2: Vector,
    z_scores: Vector,
    log_density: Vector,
    sigma2_log_prior: Vector,
    fractions: Matrix,
    values_gradient: Vector,
    sigma2_gradient: Vector,
    z_scores_gradient: Vector,
    log_density_gradient: Vector,
    work: Workspace,
) -> tuple[Vector]:
    """Return the gradient with respect to `position`."""
    position_gradient = empty(work, position.size)
    n_free = free_indices.size

    for i in range(n_free):
        # The derivative of u in the logit is u (1 − u), so that of the log-density is a (1 − u) − b u.
        prior_derivative = (
            logit_priors[SHAPE_A, i] * fractions[ABOVE, i] - logit_priors[SHAPE_B, i] * fractions[BELOW, i]
        )
        through_value = (
            values_gradient[free_indices[i]] * logit_priors[WIDTH, i] * fractions[BELOW, i] * fractions[ABOVE, i]
        )
        position_gradient[i] = through_value + log_density_gradient[0] * prior_derivative

    if sigma2_scale.size:
        through_value = sigma2_gradient[0] * sigma2[0]
        position_gradient[n_free] = through_value + log_density_gradient[0] * (1.0 + 2.0 * sigma2_log_prior[0])

    assign(position_gradient[n_free + sigma2_scale.size :], z_scores_gradient)
    return (position_gradient,)
