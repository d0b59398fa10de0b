"""The models that a forecast mixes, and their weights."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import ndtri, softmax

from armacheck.analyses.cycle import Bench, Choice, Trial, comparable_scores, default_orders
from armacheck.models.process import lag_polynomials, properties
from armacheck.models.terms import Term
from armacheck.posterior.sampling import quick_draws
from armacheck.support.basics import Matrix, Vector

from .forecasts import Component, ForecastMixture

DRAWS, LEAST_SHARE = 1000, 0.005
# Scores are divided by this. No model is true, and the one that fits the past best is often not the next one to.
TEMPERATURE = 3.0
# What is taken off the log of a weight for steady exponential growth, which seldom lasts.
GROWTH_DOUBT = 1.0
# The spread of the log of the future noise's scale about the past's. Its variance stays as it was on average.
VOLATILITY = 0.4
# An outlier in so many last rows may be a step, or none at all; so models without outliers get this share.
RECENT, WITHOUT_EVENTS = 3, 0.35


def mix(bench: Bench, choice: Choice) -> ForecastMixture:
    events, generator = choice.trial.form.events, np.random.default_rng(bench.brief.seed)
    trials = _rivals(bench, choice, events)
    if is_recent := bool(events) and events[-1].row >= choice.trial.design.span.stop - RECENT:
        trials += _rivals(bench, choice, (*events[:-1], replace(events[-1], kind="step", rate=None)))
    trials, shares = _weighted(list(dict.fromkeys(trials)))
    if is_recent:
        others, theirs = _weighted(_rivals(bench, choice, ()))
        trials, shares = trials + others, np.append((1 - WITHOUT_EVENTS) * shares, WITHOUT_EVENTS * theirs)
    kept = [number for number in np.argsort(-shares, kind="stable") if shares[number] >= LEAST_SHARE]
    counts = np.diff(np.round(DRAWS * np.cumsum(shares[kept]) / shares[kept].sum()), prepend=0).astype(int)
    components = tuple(
        Component(trials[number].design, _draws(trials[number], count, generator), len(trials[number].form.events))
        for number, count in sorted(zip(kept, counts, strict=True), key=lambda pair: -pair[1])
    )
    return ForecastMixture(components, choice.trial.form.power is not None, bench.brief.seed)


def _rivals(bench: Bench, choice: Choice, events: tuple[Term, ...]) -> list[Trial]:
    """Each differencing and season, at its best and its default orders, with and without logs."""
    chosen, found = choice.trial, list[Trial | None]()
    powers = (None, 0.0) if bench.brief.boxcox == "auto" else (chosen.form.power,)
    for leader, power in product([chosen, *choice.leaders], powers):
        form = replace(leader.form, power=power, events=events)
        # Two differences of logs extrapolate the last growth rate, whose errors compound.
        if form.d < 2 or power is None or form == replace(chosen.form, events=events):
            found += [bench.fit(form, orders, leader) for orders in (leader.orders, default_orders(bench, form))]
    return [trial for trial in dict.fromkeys(found) if trial and (trial is chosen or not trial.is_spike)]


def _weighted(trials: list[Trial]) -> tuple[list[Trial], Vector]:
    if not trials:
        return [], np.empty(0)
    grows = np.array([form.power == 0 and form.has_slope for form in (trial.form for trial in trials)])
    return trials, softmax(-comparable_scores(trials) / (2 * TEMPERATURE) - GROWTH_DOUBT * grows)


def _draws(trial: Trial, count: int, generator: np.random.Generator) -> Matrix:
    draws = quick_draws(trial.likelihood, trial.maxima, max(count, 50), generator).params
    draws = draws[np.linspace(0, len(draws) - 1, count).astype(int)]
    if not properties.is_stationary(
        ar := lag_polynomials(trial.specification, draws[:, trial.specification.coefficient_slice])[0]
    ):
        # Rounding has put some outside the region.
        draws[[not properties.is_stationary(each) for each in ar]] = trial.likelihood.to_params(trial.maxima[0].point)
    deviates = ndtri((generator.permutation(count) + 0.5) / count)
    draws[:, trial.specification.coefficient_slice.stop] *= np.exp(2 * VOLATILITY * (deviates - VOLATILITY))
    return np.asarray(draws)
