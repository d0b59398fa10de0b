"""The weights of the models that an analysis' forecasts average over, and the draws of their parameters.

Each model has a prior weight, which is then multiplied by a factor for its recent accuracy. It gets a share of the
draws equal to the result.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from armacheck.analyses.automatic import Choice
from armacheck.analyses.candidates import Fitter
from armacheck.mle.objectives import concentrate
from armacheck.mle.selection import Candidate
from armacheck.models.process import lag_polynomials, properties
from armacheck.posterior.approximate import approximate_draws
from armacheck.support.basics import Matrix

from .alternatives import weigh_alternatives
from .component import Component
from .forecasts import ForecastMixture
from .recent_errors import (
    draw_variance_factors,
    judged_steps,
    recent_forecast_error,
    season_scales,
    standardised_errors,
)
from .simple_models import fit_simple_models


@dataclass(frozen=True)
class MixtureSettings:
    """The constants of the forecast mixture. They were chosen on other series than the benchmarks'.

    Attributes:
        n_draws: The number of parameter draws of all models together.
        min_weight: A model with less weight than this, at first or in the end, is left out.
        error_power: A model's weight is inversely proportional to a power of its recent forecast error. That power
            is this number times the square root of the forecast horizon over which the error is measured, since a
            longer horizon is stronger evidence.
        max_error_ratio: That error counts as no smaller than the chosen model's divided by this, so that a few lucky
            rows cannot push all other models out.
        min_sampled: The sampler is asked for at least this many draws of a model, which are then thinned.
        max_cost_per_draw: If a model's likelihood takes more multiplications than this, the sampler is asked for
            proportionally fewer draws, which are then repeated. Such a series is long, so its parameters add little
            to the uncertainty of its forecasts.
    """

    n_draws: int = 1000
    min_weight: float = 0.01
    error_power: float = 0.65
    max_error_ratio: float = 2.0
    min_sampled: int = 50
    max_cost_per_draw: int = 20_000


MIXTURE = MixtureSettings()


def build_mixture(fitter: Fitter, choice: Choice) -> ForecastMixture:
    """Weigh the chosen model, its alternatives and the simple models, and draw their parameters, heaviest first."""
    problem = fitter.problem
    options = problem.options
    prior_weights = weigh_alternatives(fitter, choice)
    for candidate, weight in fit_simple_models(fitter, choice).items():
        prior_weights[candidate] = prior_weights.get(candidate, 0.0) + weight
    weights = _weigh_by_recent_errors(prior_weights, choice.candidate, options.period)

    generator = np.random.default_rng(options.seed)
    whole_series = choice.candidate.design.span
    components = []
    for candidate, n_draws in _allocate_draws(weights):
        errors = standardised_errors(candidate, options.seasonal_lag)

        # The future variance is drawn from the recent errors, and takes the place of the posterior's σ².
        draws = _draw_parameters(candidate, n_draws, generator)
        sigma2_column = candidate.specification.coefficient_slice.stop
        draws[:, sigma2_column] = candidate.params[sigma2_column] * draw_variance_factors(errors, n_draws, generator)

        component = Component(
            design=candidate.design,
            draws=draws,
            recurring_terms=_recurring_outliers(candidate),
            first_row=0 if candidate.design.span == whole_series else candidate.design.span.start,
            season_scales=season_scales(candidate, errors, options.seasonal_lag),
        )
        components.append(component)
    return ForecastMixture(
        problem.observations, tuple(components), problem.bounds, problem.has_small_counts, options.seed
    )


def _weigh_by_recent_errors(
    prior_weights: Mapping[Candidate, float], chosen: Candidate, period: float
) -> dict[Candidate, float]:
    """Raise the weights of the models that have forecast better than the chosen one lately, and lower the others'."""
    weights = {candidate: weight for candidate, weight in prior_weights.items() if weight >= MIXTURE.min_weight}
    error_of_chosen = recent_forecast_error(chosen, period)
    if not 0 < error_of_chosen < np.inf:  # It has been exactly right, as in a flat stretch, or has no finite forecast.
        return weights

    power = MIXTURE.error_power * math.sqrt(judged_steps(period))
    for candidate in weights:
        error = recent_forecast_error(candidate, period)
        accuracy_ratio = error_of_chosen / max(error, error_of_chosen / MIXTURE.max_error_ratio)
        weights[candidate] *= 0.0 if np.isnan(error) else accuracy_ratio**power
    return weights


def _recurring_outliers(candidate: Candidate) -> tuple[int, ...]:
    """Return the positions among the model's terms of the pulses that were found, from the last one backwards.

    Level shifts and decays are not expected to recur. One such event would widen the intervals of many later rows.
    """
    terms = candidate.design.observations.terms
    outlier_positions = range(len(terms) - len(candidate.structure.outliers), len(terms))
    return tuple(position for position in reversed(outlier_positions) if terms[position].kind == "pulse")


def _allocate_draws(weight_by_candidate: dict[Candidate, float]) -> list[tuple[Candidate, int]]:
    """Share the draws among the candidates that have enough weight. Return each with its number, largest first."""
    candidates = list(weight_by_candidate)
    weights = np.array(list(weight_by_candidate.values()))
    kept = [i for i in np.argsort(-weights, kind="stable") if weights[i] >= MIXTURE.min_weight * weights.sum()]

    # Rounding the running total, and not each share, makes the numbers add up exactly.
    running_totals = np.round(MIXTURE.n_draws * np.cumsum(weights[kept]) / weights[kept].sum())
    counts = np.diff(running_totals, prepend=0).astype(int)

    allocation = [(candidates[i], int(count)) for i, count in zip(kept, counts, strict=True)]
    return sorted(allocation, key=lambda pair: -pair[1])


def _draw_parameters(candidate: Candidate, n_draws: int, generator: np.random.Generator) -> Matrix:
    """Return (n_draws, parameters): approximate posterior draws, in the data's units."""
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
    return np.asarray(draws)
