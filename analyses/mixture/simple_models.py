"""Three standard models of forecasting, which join the mixture whatever their modified BIC.

The modified BIC judges one-step errors over the whole series. A model that wins by it can still be far off some steps
ahead, or after the series has changed. These three fail in other ways than it does:

- ARIMA(0,1,1) with a drift, the model behind the Theta method;
- ARMA(1,1) around the recent mean, which expects the series to return there;
- ARIMA(1,0,1)(0,1,1) at each period, which expects each season to be as it was in the last few cycles.

The last two are fitted to the recent past alone. The first and the last take the outliers as ordinary values, so the
mixture does not rest on the decision that they were exceptions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from armacheck.analyses.automatic import Choice
from armacheck.analyses.candidates import Fitter, Problem, with_value_in_rows
from armacheck.mle.selection import Candidate, ModelStructure, Orders
from armacheck.support.basics import DataError


@dataclass(frozen=True)
class SimpleModelSettings:
    """The sample and the weights of the simple models. They were chosen on other series than the benchmarks'.

    The weights are relative to a weight of 1 for the chosen model and all its alternatives together.

    Attributes:
        recent_cycles: The length of the recent past, in seasonal cycles.
        min_recent_rows: The recent past has at least this many rows.
        min_rows_per_parameter: A model is left out unless its likelihood has this many rows for each parameter.
        max_seasonal_lag: A seasonal difference at a longer lag would take too long.
        weight: The weight of each model but the seasonal ones.
        seasonal_weight: The weight of each of those.
    """

    recent_cycles: int = 12
    min_recent_rows: int = 40
    min_rows_per_parameter: int = 3
    max_seasonal_lag: int = 700
    weight: float = 0.5
    seasonal_weight: float = 0.8


SIMPLE_MODELS = SimpleModelSettings()


def fit_simple_models(fitter: Fitter, choice: Choice) -> dict[Candidate, float]:
    """Return the simple models that the series allows, each with its weight before its recent errors are counted.

    There are none if the user gave any orders, since every model must have those.
    """
    options = fitter.problem.options
    if options.order is not None or options.seasonal_order is not None:
        return {}

    models = {}
    for candidate, weight in _try_simple_models(fitter, choice):
        if candidate is not None and _has_enough_rows(candidate):
            models[candidate] = weight
    return models


def _try_simple_models(fitter: Fitter, choice: Choice) -> Iterator[tuple[Candidate | None, float]]:
    """Yield each simple model with its weight. A model that cannot be fitted is None."""
    problem = fitter.problem
    period = problem.options.period
    chosen = choice.candidate

    boxcox = None if problem.options.boxcox == "auto" else chosen.structure.boxcox
    theta = ModelStructure(boxcox, d=1, constant=True, season=choice.fixed_season, calendar=chosen.structure.calendar)
    yield _fit(fitter, theta, Orders(q=1)), SIMPLE_MODELS.weight

    outliers = chosen.structure.outliers
    around_mean = ModelStructure(d=0, constant=True, season=choice.fixed_season, outliers=outliers)
    yield _fit_to_recent_past(fitter, chosen, around_mean, Orders(p=1, q=1), period), SIMPLE_MODELS.weight

    if period < 2:
        return
    if problem.has_small_counts and not choice.fixed_season:
        return  # Small counts are mostly noise, which a seasonal difference would carry into the forecasts.

    seasonal = ModelStructure(d=0, seasonal_d=1)
    for each_period in (period, *problem.longer_periods):
        candidate = _fit_to_recent_past(fitter, chosen, seasonal, Orders(p=1, q=1, seasonal_q=1), each_period)
        yield candidate, SIMPLE_MODELS.seasonal_weight


def _fit_to_recent_past(
    fitter: Fitter, chosen: Candidate, structure: ModelStructure, orders: Orders, period: float
) -> Candidate | None:
    """Fit a model with this seasonal period to the last few cycles, under the chosen model's transform.

    So few rows could not show the effects of the user's regressors, of the calendar or of any outliers. Those are
    therefore fixed at the chosen model's estimates.
    """
    problem = fitter.problem
    n_rows = int(max(SIMPLE_MODELS.recent_cycles * period, SIMPLE_MODELS.min_recent_rows))
    first_row = max(chosen.design.span.stop - n_rows, 0)
    recent_outliers = tuple(term for term in structure.outliers if term.row >= first_row)
    calendar = chosen.structure.calendar
    structure = replace(structure, boxcox=chosen.structure.boxcox, calendar=calendar, outliers=recent_outliers)

    fixed_names = [*problem.observations.regressors, *problem.observations.rate_names]
    fixed_names += [name for term in (*calendar, *recent_outliers) for name in term.names]
    estimates = dict(zip(chosen.specification.names, chosen.params.tolist(), strict=True))
    recent_problem = replace(
        problem,
        observations=with_value_in_rows(problem.observations, slice(first_row), np.nan),
        options=replace(problem.options, period=period),
        fixed={name: estimates[name] for name in fixed_names},
    )
    if structure.seasonal_d and not _has_usable_seasonal_lag(recent_problem):
        return None
    return _fit(fitter.for_problem(recent_problem), structure, orders)


def _has_usable_seasonal_lag(problem: Problem) -> bool:
    """Return whether the period is a whole number that is not too long, and every season has been observed."""
    return 0 < problem.options.seasonal_lag <= SIMPLE_MODELS.max_seasonal_lag and problem.has_every_season


def _fit(fitter: Fitter, structure: ModelStructure, orders: Orders) -> Candidate | None:
    """Return a model's candidate, or None if it cannot be fitted."""
    try:
        return fitter.fit(structure, orders)
    except DataError:  # The model fits these rows exactly, as it may after the series has gone flat.
        return None


def _has_enough_rows(candidate: Candidate) -> bool:
    """Return whether the model's likelihood has enough rows for the number of its parameters."""
    return candidate.design.nobs >= SIMPLE_MODELS.min_rows_per_parameter * len(candidate.specification.free_names)
