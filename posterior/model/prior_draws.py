"""Draws from the prior as cut to the stationary and invertible region, and the mass that the cut leaves."""

import numpy as np
import pytensor.tensor as pt
from scipy import stats
from scipy.special import logsumexp, softmax

from armacheck.models.kernels import PARTIALS
from armacheck.models.process import coefficients_from_blocks
from armacheck.posterior.priors import Priors, draw, flat, interpret, is_proper
from armacheck.support.basics import Matrix, ModelError, Vector

from .coefficients import on_coefficients

ROUNDS, POOL = 5, 20_000


def draw_prior(priors: Priors, count: int, generator: np.random.Generator) -> Matrix:
    """(count, all parameters), in the data's units."""
    specification = priors.specification
    rows = np.tile([specification.fixed_values.get(name, 0.0) for name in specification.names], (count, 1))
    for number, name in enumerate(specification.names):
        if name in specification.free_names and name not in specification.coefficient_names:
            if not is_proper(distribution := priors.distribution(name)):
                raise ModelError(f"The prior for {name} is improper, so it cannot be drawn from.")
            rows[:, number] = draw(distribution, count, generator)
    for block, place in specification.blocks.items():
        rows[:, specification.coefficient_slice][:, place] = draw_block(priors, block, count, generator)[0]
    return priors.from_scale(rows)


def draw_block(priors: Priors, block: str, count: int, generator: np.random.Generator) -> tuple[Matrix, float, float]:
    """Draws of a block's coefficients; the log of its prior's integral over the region, and that log's error."""
    specification = priors.specification
    names = specification.coefficient_names[specification.blocks[block]]
    free = np.array([name not in specification.fixed_values for name in names], dtype=bool)
    held = np.array([specification.fixed_values.get(name, 0.0) for name in names])
    if not free.any():
        return np.tile(held, (count, 1)), 0.0, 0.0
    if free.all() and not priors.touches(block):
        return _flat(block, len(names), count, generator), flat.log_volume(len(names)), 0.0

    variable = pt.dmatrix()
    given = interpret([variable], on_coefficients(priors, block, variable, free))

    def completed(values: Matrix) -> tuple[Matrix, Vector]:
        rows = np.tile(held, (len(values), 1))
        rows[:, free] = values
        return rows, np.where(flat.contains(block, rows), given(rows), -np.inf)

    # Importance sampling from a Student t, refitted in each round to the draws of the last.
    values = _rough_draws(priors, block, names, generator)[:, free]
    logs = completed(values)[1]
    for size in [POOL] * ROUNDS + [max(5 * POOL, 20 * count)]:
        if np.isfinite(logs).sum() < 2 * len(names) + 2:
            raise ModelError(
                f"The prior for the {block} block has almost no weight in the stationary and invertible region."
            )
        weights = softmax(np.minimum(logs, np.sort(logs)[-2 * len(names) - 2]))  # Clipped, so no one draw rules.
        spread = np.atleast_2d(np.cov(values.T, aweights=weights))
        proposal = stats.multivariate_t(weights @ values, spread, df=6, seed=generator)
        values = proposal.rvs(size).reshape(size, -1)
        rows, logs = completed(values)
        logs -= proposal.logpdf(values)
    weights = softmax(logs)
    return (
        rows[generator.choice(size, count, p=weights)],
        logsumexp(logs) - np.log(size),
        float(np.sqrt(max(weights @ weights - 1 / size, 0))),
    )


def _flat(block: str, size: int, count: int, generator: np.random.Generator) -> Matrix:
    partials = 2 * generator.beta(*flat.beta_shapes(block, size), size=(count, size)) - 1
    orders = np.array([size, 0, 0, 0, 0] if block.endswith("ar") else [0, size, 0, 0, 0])
    return coefficients_from_blocks(partials, orders, np.full(4, PARTIALS))


def _rough_draws(priors: Priors, block: str, names: tuple[str, ...], generator: np.random.Generator) -> Matrix:
    """Flat draws shrunk by varying amounts, half of them with entries from users' priors."""
    count = POOL // 4
    values = _flat(block, len(names), count, generator) * generator.choice([1, 1, 0.3, 0.05], (count, 1))
    for name, columns in {block: list(range(len(names))), **{name: [lag] for lag, name in enumerate(names)}}.items():
        if name in priors.given and is_proper(priors.given[name]):
            width = values[0, columns].size
            drawn = draw(priors.given[name], count // 2 * (width if priors.given[name].ndim == 0 else 1), generator)
            values[: count // 2, columns] = drawn.reshape(-1, width)
    return values
