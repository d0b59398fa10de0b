"""The models that an analysis' forecasts average over, their weights, and the draws of their parameters.

A model's weight is proportional to exp(−modified BIC / (2 · temperature)). At a temperature of 1 that would be the
usual approximation to its posterior probability. Each model gets a share of the draws equal to its weight.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import ndtri, softmax

from armacheck.analyses.automatic import Choice, default_orders
from armacheck.analyses.candidates import Fitter
from armacheck.mle.objectives import concentrate
from armacheck.mle.selection import Candidate
from armacheck.models.process import lag_polynomials, properties
from armacheck.models.terms import Term
from armacheck.posterior.approximate import approximate_draws
from armacheck.support.basics import Matrix, Vector

from .forecasts import Component, ForecastMixture


@dataclass(frozen=True)
class MixtureSettings:
    """The constants of the forecast mixture. They were chosen on M3 series other than those of the benchmark.

    Attributes:
        n_draws: The number of parameter draws of all models together.
        min_weight: A model with less weight than this is left out.
        max_excess: A structure whose modified BIC is this far above the best one's is not even fitted.
        min_sampled: The sampler is asked for at least this many draws of a model, which are then thinned.
        max_cost_per_draw: If a model's likelihood takes more multiplications than this, the sampler is asked for
            proportionally fewer draws, which are then repeated. Such a series is long, so its parameters add little
            to the uncertainty of its forecasts.
        temperature: The modified BICs are divided by this, which flattens the weights. No model is true, and the
            one that fits the past best is often not the one that forecasts best.
        growth_penalty: What is subtracted from the log weight of a model with steady exponential growth, which
            seldom lasts.
        noise_scale_sd: The standard deviation of the log of the ratio of the future noise's scale to the past's.
        n_recent_rows: An outlier in this many last rows is recent: it may be a level shift, or no outlier at all.
        weight_without_outliers: The total weight of the models without outliers, if there is a recent one.
    """

    n_draws: int = 1000
    min_weight: float = 0.005
    max_excess: float = 50.0
    min_sampled: int = 50
    max_cost_per_draw: int = 20_000
    temperature: float = 3.0
    growth_penalty: float = 1.0
    noise_scale_sd: float = 0.4
    n_recent_rows: int = 3
    weight_without_outliers: float = 0.35


MIXTURE = MixtureSettings()


def build_mixture(fitter: Fitter, choice: Choice) -> ForecastMixture:
    """Weight the chosen model and its alternatives, and draw the parameters of each, heaviest first."""
    candidates, weights = weigh_candidates(fitter, choice)
    seed = fitter.problem.options.seed
    generator = np.random.default_rng(seed)

    components = []
    for candidate, n_draws in _allocate_draws(candidates, weights):
        draws = _draw_parameters(candidate, n_draws, generator)
        components.append(Component(candidate.design, draws, n_outliers=len(candidate.structure.outliers)))

    is_transformed = choice.candidate.structure.boxcox is not None
    return ForecastMixture(tuple(components), is_positive=is_transformed, seed=seed)


def weigh_candidates(fitter: Fitter, choice: Choice) -> tuple[list[Candidate], Vector]:
    """Return the models to average over, and their weights.

    All have the chosen model's outliers. If the last of those is recent, the data cannot yet show what it is. The
    models then also enter with a level shift in its place, and without any outliers.
    """
    outliers = choice.candidate.structure.outliers
    candidates = _fit_alternatives(fitter, choice, outliers)

    first_recent_row = choice.candidate.design.span.stop - MIXTURE.n_recent_rows
    if not outliers or outliers[-1].row < first_recent_row:
        return candidates, _weights(fitter, candidates)

    level_shift = replace(outliers[-1], kind="step", rate=None)
    candidates += _fit_alternatives(fitter, choice, (*outliers[:-1], level_shift))
    candidates = list(dict.fromkeys(candidates))  # The outlier may have been a level shift already.
    weights = (1 - MIXTURE.weight_without_outliers) * _weights(fitter, candidates)

    without_outliers = _fit_alternatives(fitter, choice, ())
    their_weights = MIXTURE.weight_without_outliers * _weights(fitter, without_outliers)
    return candidates + without_outliers, np.append(weights, their_weights)


def _fit_alternatives(fitter: Fitter, choice: Choice, outliers: tuple[Term, ...]) -> list[Candidate]:
    """Fit each differencing and season with these outliers: at its best and default orders, with and without logs."""
    options = fitter.problem.options
    chosen = choice.candidate
    chosen_structure = replace(chosen.structure, outliers=outliers)
    powers = [chosen.structure.boxcox]
    if options.boxcox == "auto" and _is_transform_in_doubt(fitter, chosen):
        powers = [None, 0.0]

    alternatives = []
    for leader, power in product([chosen, *_leaders_in_reach(fitter, choice)], powers):
        structure = replace(leader.structure, boxcox=power, outliers=outliers)

        # Two differences of logs extrapolate the last growth rate, whose errors compound.
        if structure.d >= 2 and power is not None and structure != chosen_structure:
            continue

        for orders in (leader.orders, default_orders(structure, options)):
            candidate = fitter.fit(structure, orders, start_from=leader)
            if candidate is None or candidate in alternatives:
                continue
            if candidate is chosen or not candidate.fits_one_frequency:
                alternatives.append(candidate)
    return alternatives


def _is_transform_in_doubt(fitter: Fitter, chosen: Candidate) -> bool:
    """Return whether the chosen model fits nearly enough as well with logs as without, for both to get some weight."""
    other_power = 0.0 if chosen.structure.boxcox is None else None
    other = fitter.fit(replace(chosen.structure, boxcox=other_power), chosen.orders, start_from=chosen)
    return other is not None and fitter.bic(other) < fitter.bic(chosen) + MIXTURE.max_excess


def _leaders_in_reach(fitter: Fitter, choice: Choice) -> list[Candidate]:
    """Return the leaders that are near enough to the best one to get some weight."""
    bics = fitter.comparable_bics(choice.leaders)
    return [leader for leader, bic in zip(choice.leaders, bics, strict=True) if bic < bics.min() + MIXTURE.max_excess]


def _weights(fitter: Fitter, candidates: list[Candidate]) -> Vector:
    """Return weights that sum to 1, from the candidates' modified BICs."""
    if not candidates:
        return np.empty(0)
    structures = [candidate.structure for candidate in candidates]
    grows_exponentially = np.array([structure.boxcox == 0 and structure.has_trend_or_drift for structure in structures])
    log_weights = -fitter.comparable_bics(candidates) / (2 * MIXTURE.temperature)
    return np.asarray(softmax(log_weights - MIXTURE.growth_penalty * grows_exponentially))


def _allocate_draws(candidates: list[Candidate], weights: Vector) -> list[tuple[Candidate, int]]:
    """Share the draws among the candidates that have enough weight. Return each with its number, largest first."""
    kept = [i for i in np.argsort(-weights, kind="stable") if weights[i] >= MIXTURE.min_weight]

    # Rounding the running total, and not each share, makes the numbers add up exactly.
    running_totals = np.round(MIXTURE.n_draws * np.cumsum(weights[kept]) / weights[kept].sum())
    counts = np.diff(running_totals, prepend=0).astype(int)

    allocation = [(candidates[i], int(count)) for i, count in zip(kept, counts, strict=True)]
    return sorted(allocation, key=lambda pair: -pair[1])


def _draw_parameters(candidate: Candidate, n_draws: int, generator: np.random.Generator) -> Matrix:
    """Return (n_draws, parameters): posterior draws in the data's units, with σ² that of the future noise."""
    specification = candidate.specification
    n_affordable = int(n_draws * MIXTURE.max_cost_per_draw / concentrate(candidate.likelihood).cost)
    n_sampled = max(min(n_draws, n_affordable), MIXTURE.min_sampled)
    sampled = approximate_draws(candidate.likelihood, candidate.maxima, n_sampled, generator).params
    draws = sampled[np.linspace(0, len(sampled) - 1, n_draws).astype(int)]

    # Rounding can put a draw just outside the stationary region. The maximum then takes its place.
    ar_polynomials, _ = lag_polynomials(specification, draws[:, specification.coefficient_slice])
    if not properties.is_stationary(ar_polynomials):
        is_outside = [not properties.is_stationary(polynomial) for polynomial in ar_polynomials]
        draws[is_outside] = candidate.params

    # Each σ² is multiplied by a log-normal factor with mean 1: exp(2s(z − s)), for z standard normal. The z are
    # evenly spaced quantiles in random order, which adds less Monte Carlo error than random values would.
    normal_quantiles = ndtri((generator.permutation(n_draws) + 0.5) / n_draws)
    variance_factors = np.exp(2 * MIXTURE.noise_scale_sd * (normal_quantiles - MIXTURE.noise_scale_sd))
    sigma2_column = specification.coefficient_slice.stop
    draws[:, sigma2_column] *= variance_factors
    return np.asarray(draws)
