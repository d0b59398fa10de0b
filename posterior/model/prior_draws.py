"""Draws from the prior, and the normalising constant of the prior of each block of ARMA coefficients.

A block's prior is p(φ) = g(φ) / Z inside the stationary or invertible region, and zero outside it. Here g is the
product of the user's densities, or 1 if there are none, and Z is the integral of g over the region.

With no user's prior and no fixed coefficient, both the draws and Z are exact. Otherwise they come from adaptive
importance sampling with a multivariate Student t proposal, followed by resampling.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import stats
from scipy.special import logsumexp, softmax

from armacheck.models.kernels import PARTIALS
from armacheck.models.process import BLOCKS, coefficients_from_blocks
from armacheck.posterior.priors import Priors, draw_from, flat, interpreted_function, is_proper
from armacheck.support.basics import Mask, Matrix, ModelError, Vector

from .coefficients import user_log_prior


@dataclass(frozen=True)
class _ImportanceSettings:
    """The constants of the adaptive importance sampler for one block.

    Attributes:
        n_initial_draws: The number of draws to which the first proposal is fitted.
        shrink_factors: Each initial draw is multiplied by one of these, chosen at random, so that some draws fall
            near zero, where a tight prior may have its weight.
        n_adaptation_rounds: The number of rounds that only serve to improve the proposal.
        n_draws_per_round: The number of draws in each of those rounds.
        min_final_draws: The least number of draws in the final round, from which the results come.
        oversampling: The final round has at least this many draws for each one that is returned, so few are repeated.
        degrees_of_freedom: The degrees of freedom of the proposal, which are few so that its tails are heavy.
    """

    n_initial_draws: int = 5_000
    shrink_factors: tuple[float, ...] = (1, 1, 0.3, 0.05)
    n_adaptation_rounds: int = 5
    n_draws_per_round: int = 20_000
    min_final_draws: int = 100_000
    oversampling: int = 20
    degrees_of_freedom: int = 6


_SETTINGS = _ImportanceSettings()


class BlockDraws(NamedTuple):
    """Draws from the prior of one block of ARMA coefficients, with that prior's normalising constant.

    Attributes:
        coefficients: (draws, order). The draws, with the fixed coefficients included.
        log_normaliser: log Z, the log of the integral of the unnormalised prior over the region.
        log_normaliser_se: The Monte Carlo standard error of log Z, which is 0 where Z is exact.
    """

    coefficients: Matrix
    log_normaliser: float
    log_normaliser_se: float


def draw_prior(priors: Priors, n_draws: int, generator: np.random.Generator) -> Matrix:
    """Return draws (n_draws, all parameters) from the prior, in the data's units.

    Raises:
        ModelError: If a prior is improper, or has almost no weight in the stationary and invertible region.
    """
    specification = priors.specification
    fixed_params = [specification.fixed_values.get(name, 0.0) for name in specification.names]
    params = np.tile(fixed_params, (n_draws, 1))

    for column, name in enumerate(specification.names):
        if name in specification.free_names and name not in specification.coefficient_names:
            distribution = priors.distribution(name)
            if not is_proper(distribution):
                raise ModelError(f"The prior for {name} is improper, so it cannot be drawn from.")
            params[:, column] = draw_from(distribution, n_draws, generator)

    coefficients = params[:, specification.coefficient_slice]  # This is a view, so filling it fills `params`.
    for block, block_slice in specification.blocks.items():
        coefficients[:, block_slice] = draw_block(priors, block, n_draws, generator).coefficients
    return priors.to_data_units(params)


def draw_block(priors: Priors, block: str, n_draws: int, generator: np.random.Generator) -> BlockDraws:
    """Draw from the prior of one block ("ar", "ma", "sar" or "sma"), and compute its normalising constant."""
    specification = priors.specification
    names = specification.coefficient_names[specification.blocks[block]]
    is_free = np.array([name not in specification.fixed_values for name in names], dtype=bool)
    fixed_values = np.array([specification.fixed_values.get(name, 0.0) for name in names])

    if not is_free.any():
        return BlockDraws(np.tile(fixed_values, (n_draws, 1)), 0.0, 0.0)
    if is_free.all() and not priors.has_prior_in_block(block):
        order = len(names)
        return BlockDraws(_draw_uniform(block, order, n_draws, generator), flat.log_volume(order), 0.0)
    return _draw_by_importance_sampling(priors, _Block(block, names, is_free, fixed_values), n_draws, generator)


class _Block(NamedTuple):
    """One block of ARMA coefficients.

    Attributes:
        name: "ar", "ma", "sar" or "sma".
        coefficient_names: The names of its coefficients, such as ("ar1", "ar2").
        is_free: (order,). Whether each coefficient is free.
        fixed_values: (order,). The fixed coefficients, with zeros for the free ones.
    """

    name: str
    coefficient_names: tuple[str, ...]
    is_free: Mask
    fixed_values: Vector

    def with_fixed(self, free_values: Matrix) -> Matrix:
        """Return rows of all the block's coefficients, from rows of its free ones."""
        coefficients = np.tile(self.fixed_values, (len(free_values), 1))
        coefficients[:, self.is_free] = free_values
        return coefficients


def _draw_by_importance_sampling(
    priors: Priors, block: _Block, n_draws: int, generator: np.random.Generator
) -> BlockDraws:
    """Draw from a block's prior by importance sampling, with a proposal that is refitted in each round."""
    symbolic_rows = pt.dmatrix()
    log_g = interpreted_function([symbolic_rows], user_log_prior(priors, block.name, symbolic_rows, block.is_free))

    def log_prior(free_values: Matrix) -> Vector:
        """Return log g for each row inside the region, and −inf for each row outside it."""
        coefficients = block.with_fixed(free_values)
        return np.where(flat.contains(block.name, coefficients), log_g(coefficients), -np.inf)

    free_values = _initial_draws(priors, block, generator)[:, block.is_free]
    log_weights = log_prior(free_values)

    n_final = max(_SETTINGS.min_final_draws, _SETTINGS.oversampling * n_draws)
    adaptation_sizes = [_SETTINGS.n_draws_per_round] * _SETTINGS.n_adaptation_rounds
    for n_proposed in [*adaptation_sizes, n_final]:
        proposal = _fit_proposal(block, free_values, log_weights, generator)
        free_values = proposal.rvs(n_proposed).reshape(n_proposed, -1)
        log_weights = log_prior(free_values) - proposal.logpdf(free_values)

    weights = softmax(log_weights)
    resampled = generator.choice(n_final, n_draws, p=weights)

    # Z is estimated by the mean weight. By the delta method, the variance of its log is Σ wᵢ² − 1/N for normalised w.
    log_normaliser = logsumexp(log_weights) - np.log(n_final)
    variance = max(weights @ weights - 1 / n_final, 0)
    return BlockDraws(block.with_fixed(free_values[resampled]), log_normaliser, float(np.sqrt(variance)))


def _fit_proposal(block: _Block, free_values: Matrix, log_weights: Vector, generator: np.random.Generator) -> Any:
    """Return a multivariate Student t distribution that is located and scaled by the moments of weighted draws."""
    # The covariance must rest on clearly more draws than it has dimensions.
    n_needed = 2 * len(block.coefficient_names) + 2
    if np.isfinite(log_weights).sum() < n_needed:
        raise ModelError(
            f"The prior for the {block.name} block has almost no weight in the stationary and invertible region."
        )

    # The largest weights are clipped to a common value, so that no single draw decides the fit.
    max_log_weight = np.sort(log_weights)[-n_needed]
    weights = softmax(np.minimum(log_weights, max_log_weight))

    covariance = np.atleast_2d(np.cov(free_values.T, aweights=weights))
    return stats.multivariate_t(weights @ free_values, covariance, df=_SETTINGS.degrees_of_freedom, seed=generator)


def _draw_uniform(block: str, order: int, n_draws: int, generator: np.random.Generator) -> Matrix:
    """Return draws (n_draws, order) that are uniform over a block's stationary or invertible region."""
    first_shapes, second_shapes = flat.beta_shapes(block, order)
    pacf = 2 * generator.beta(first_shapes, second_shapes, size=(n_draws, order)) - 1

    # The orders are (p, q, P, Q, period). A seasonal block has the same region as an ordinary one.
    orders = np.array([order, 0, 0, 0, 0] if block.endswith("ar") else [0, order, 0, 0, 0])
    return coefficients_from_blocks(pacf, orders, np.full(len(BLOCKS), PARTIALS))


def _initial_draws(priors: Priors, block: _Block, generator: np.random.Generator) -> Matrix:
    """Return scattered rows of a block's coefficients, some of which should fall where its prior has weight.

    They are uniform draws, shrunk towards zero by varying amounts. In the first half of the rows, each coefficient
    that has a proper prior from the user is then replaced by a draw from that prior.
    """
    n_draws = _SETTINGS.n_initial_draws
    order = len(block.coefficient_names)
    uniform_draws = _draw_uniform(block.name, order, n_draws, generator)
    draws: Matrix = uniform_draws * generator.choice(_SETTINGS.shrink_factors, (n_draws, 1))

    columns_by_name = {block.name: list(range(order))}
    for column, name in enumerate(block.coefficient_names):
        columns_by_name[name] = [column]

    n_replaced = n_draws // 2
    for name, columns in columns_by_name.items():
        if name in priors.given and is_proper(priors.given[name]):
            prior = priors.given[name]
            # A scalar prior on a whole block applies to each of its coefficients independently.
            n_prior_draws = n_replaced * len(columns) if prior.ndim == 0 else n_replaced
            draws[:n_replaced, columns] = draw_from(prior, n_prior_draws, generator).reshape(-1, len(columns))
    return draws
