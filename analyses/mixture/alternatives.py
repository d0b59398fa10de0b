"""The chosen model and its alternatives from the search, weighted by how well they fit the whole series.

A model's weight is proportional to exp(−modified BIC / (2 · temperature)). At a temperature of 1 that would be the
usual approximation to its posterior probability.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import softmax

from armacheck.analyses.automatic import Choice, default_orders
from armacheck.analyses.candidates import Fitter
from armacheck.mle.selection import Candidate
from armacheck.models.terms import Term


@dataclass(frozen=True)
class AlternativeSettings:
    """Which alternatives are fitted, and how they are weighted. They were chosen on other series than the benchmarks'.

    Attributes:
        max_excess: A structure whose modified BIC is this far above the best one's is not even fitted.
        temperature: The modified BICs are divided by this, which flattens the weights. No model is true, and the
            one that fits the past best is often not the one that forecasts best.
        growth_penalty: What is subtracted from the log weight of a model with steady exponential growth, which
            seldom lasts.
        n_recent_rows: An outlier in this many last rows may as well be a level shift.
    """

    max_excess: float = 50.0
    temperature: float = 3.0
    growth_penalty: float = 1.0
    n_recent_rows: int = 3


ALTERNATIVES = AlternativeSettings()


def weigh_alternatives(fitter: Fitter, choice: Choice) -> dict[Candidate, float]:
    """Return the chosen model and its alternatives, each with its weight. The weights sum to 1.

    All have the chosen model's outliers. If the last of those is recent, the data cannot yet show whether it will
    last, so the models also enter with a level shift in its place.
    """
    outliers = choice.candidate.structure.outliers
    candidates = _fit_alternatives(fitter, choice, outliers)

    first_recent_row = choice.candidate.design.span.stop - ALTERNATIVES.n_recent_rows
    if outliers and outliers[-1].row >= first_recent_row:
        level_shift = replace(outliers[-1], kind="step", rate=None)
        candidates += _fit_alternatives(fitter, choice, (*outliers[:-1], level_shift))
    candidates = list(dict.fromkeys(candidates))

    structures = [candidate.structure for candidate in candidates]
    grows_exponentially = np.array([structure.boxcox == 0 and structure.has_trend_or_drift for structure in structures])
    log_weights = -fitter.comparable_bics(candidates) / (2 * ALTERNATIVES.temperature)
    weights = softmax(log_weights - ALTERNATIVES.growth_penalty * grows_exponentially)
    return dict(zip(candidates, weights, strict=True))


def _fit_alternatives(fitter: Fitter, choice: Choice, outliers: tuple[Term, ...]) -> list[Candidate]:
    """Fit each differencing and season with these outliers: at its best and default orders, with and without logs."""
    options = fitter.problem.options
    chosen = choice.candidate
    powers = [chosen.structure.boxcox]
    if options.boxcox == "auto" and _is_transform_in_doubt(fitter, chosen):
        powers = [None, 0.0]

    alternatives = []
    for leader, power in product([chosen, *_leaders_in_reach(fitter, choice)], powers):
        structure = replace(leader.structure, boxcox=power, outliers=outliers)
        for orders in (leader.orders, default_orders(structure, options)):
            candidate = fitter.fit(structure, orders, start_from=leader)
            if candidate is chosen or (candidate is not None and not candidate.fits_one_frequency):
                alternatives.append(candidate)
    return alternatives


def _is_transform_in_doubt(fitter: Fitter, chosen: Candidate) -> bool:
    """Return whether the chosen model fits nearly enough as well with logs as without, for both to get some weight."""
    other_power = 0.0 if chosen.structure.boxcox is None else None
    other = fitter.fit(replace(chosen.structure, boxcox=other_power), chosen.orders, start_from=chosen)
    return other is not None and fitter.bic(other) < fitter.bic(chosen) + ALTERNATIVES.max_excess


def _leaders_in_reach(fitter: Fitter, choice: Choice) -> list[Candidate]:
    """Return the leaders that are near enough to the best one to get some weight."""
    bics = fitter.comparable_bics(choice.leaders)
    limit = bics.min() + ALTERNATIVES.max_excess
    return [leader for leader, bic in zip(choice.leaders, bics, strict=True) if bic < limit]
