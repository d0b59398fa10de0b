"""Which models of the errors are averaged over: the neighbours of one fitted model.

What the user gave is kept in every model: the transform, the regressors, and any orders. All that was chosen is put in
doubt again: the orders, the differencing, the trend, the season, the calendar effects and each outlier.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from armacheck.models.data import Design, build_design
from armacheck.models.process import Specification
from armacheck.models.terms import Term
from armacheck.support.basics import DataError, ModelError, Vector

from .family import Family
from .priors import (
    GIVEN_ORDER_PRIOR,
    ORDER_PRIORS,
    SEASONAL_ORDER_PRIORS,
    TERM_PRIORS,
    OrderPriors,
    PartialPrior,
    TermPrior,
)
from .regression import Regression

# The AR and MA orders go up to this, or to those of the fitted model if they are higher.
MAX_ORDER = 3
# Up to this period, seasonal AR and MA coefficients are always tried, and a seasonal difference is put in doubt. With a
# longer period they cost too much, so the models have them only if the fitted model does.
MAX_SHORT_PERIOD = 24


@dataclass(frozen=True)
class Given:
    """What the user gave, and so is common to all the models.

    The fields are saved in users' files under these names.

    Attributes:
        n_terms: The first so many terms of the fitted model are the user's.
        period: The seasonal period, or 1 for none.
        order: Whether the user gave (p, d, q).
        seasonal_order: Whether the user gave (P, D, Q, s).
    """

    n_terms: int
    period: float
    order: bool = False
    seasonal_order: bool = False


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The model whose neighbours are averaged over.

    Attributes:
        design: The model and its data.
        params: Its estimates, by name.
        std_errors: Their standard errors.
        n_outliers: The last so many of its terms are outliers that an analysis found.
    """

    design: Design
    params: pd.Series
    std_errors: pd.Series
    n_outliers: int = 0

    @property
    def outliers(self) -> tuple[Term, ...]:
        """The terms of the outliers."""
        terms = self.design.observations.terms
        return terms[len(terms) - self.n_outliers :]


def neighbouring_models(fitted: FittedModel, given: Given) -> Family:
    """Return the family of models around the `fitted` one that keep what is `given`."""
    design, differenced_design = _designs(fitted, given)
    optional_terms = _optional_terms(fitted, given, design.specification)

    regression = Regression(design, optional_terms)
    differenced_regression = None if differenced_design is None else Regression(differenced_design, optional_terms)
    has_season = any(term.is_seasonal for term in optional_terms)
    order_priors = SEASONAL_ORDER_PRIORS if has_season else ORDER_PRIORS
    allows_unit_root = differenced_design is not None
    return Family(
        regression=regression,
        differenced_regression=differenced_regression,
        partial_priors=tuple(_partial_priors(design.specification, given, order_priors, allows_unit_root)),
        term_priors=tuple(_term_priors(fitted, differenced_regression or regression)),
    )


def _designs(fitted: FittedModel, given: Given) -> tuple[Design, Design | None]:
    """Return the design of the largest model, and the same with one more difference if that is in doubt."""
    user_terms = fitted.design.observations.terms[: given.n_terms]
    observations = fitted.design.observations.with_terms(user_terms)
    specification = _with_regressors(fitted, observations.regressors)

    p, d, q = specification.order
    seasonal_order = _seasonal_order(fitted.design, given)
    if given.order:
        # A drift is in doubt, as the optional trend. A mean is always there.
        has_mean = d == 0 and seasonal_order[1] == 0
        with suppress(DataError, ModelError):
            given_orders = replace(specification, seasonal_order=seasonal_order, constant=has_mean)
            return build_design(given_orders, observations), None
        return build_design(specification, observations), None

    # The two differencings are 0 and 1, unless the fitted model takes 2. The extra difference counts as an AR lag.
    lower_d = max(d - 1, 0)
    max_p = max(MAX_ORDER, p + d - lower_d)
    max_q = max(MAX_ORDER, q)
    with suppress(DataError, ModelError):
        largest = replace(specification, order=(max_p, lower_d, max_q), seasonal_order=seasonal_order, constant=True)
        differenced = replace(largest, order=(max_p, lower_d + 1, max_q), constant=False)
        return build_design(largest, observations), build_design(differenced, observations)

    # The user's regressors may rule out a constant or a difference, and a long series may rule out larger orders.
    with suppress(DataError, ModelError):
        return build_design(replace(specification, order=(max_p, d, max_q)), observations), None
    return build_design(specification, observations), None


def _with_regressors(fitted: FittedModel, regressors: tuple[str, ...]) -> Specification:
    """Return the fitted model with these regressors alone, the exact likelihood and a known Box-Cox power."""
    specification = fitted.design.specification

    # Effects under different powers have different units, so they cannot be averaged.
    power = float(fitted.params["lambda"]) if specification.boxcox == "mle" else specification.boxcox
    fixed = tuple((name, value) for name, value in specification.fixed if name in (*regressors, *specification.rates))
    return replace(specification, regressors=regressors, likelihood="exact", boxcox=power, fixed=fixed)


def _seasonal_order(design: Design, given: Given) -> tuple[int, int, int, int]:
    """Return the seasonal orders of the largest model.

    A seasonal difference with a short period is replaced by an optional fixed season and a seasonal AR coefficient,
    which can be close to 1. The models then all describe the same values, and so can be compared.
    """
    seasonal_p, seasonal_d, seasonal_q, fitted_period = design.specification.seasonal_order
    period = fitted_period or given.period
    is_short_period = period % 1 == 0 and 1 < period <= MAX_SHORT_PERIOD and period < design.nobs
    if given.seasonal_order or not is_short_period:
        return design.specification.seasonal_order
    return max(seasonal_p + seasonal_d, 1), 0, max(seasonal_q, 1), int(period)


def _optional_terms(fitted: FittedModel, given: Given, largest: Specification) -> tuple[Term, ...]:
    """Return the terms that a model may have or lack: a trend, the terms that were chosen, and then the outliers."""
    terms = fitted.design.observations.terms
    chosen_terms = terms[given.n_terms : len(terms) - fitted.n_outliers]
    if fitted.design.specification.seasonal_d > largest.seasonal_d:
        chosen_terms += (Term("seasons", period=largest.period),)

    optional_terms = [Term("trend")]
    for term in chosen_terms:
        if term.kind == "seasons":
            # Sines and cosines span the same patterns as dummies, and their prior favours no season as the baseline.
            optional_terms.append(Term("fourier", period=term.period, pairs=int(term.period or 0) // 2))
        elif term.kind != "trend":
            optional_terms.append(term)
    return (*optional_terms, *fitted.outliers)


def _partial_priors(
    largest: Specification, given: Given, order_priors: OrderPriors, allows_unit_root: bool
) -> Iterator[PartialPrior]:
    """Yield the prior of each partial autocorrelation of the largest model."""
    for block, block_slice in largest.blocks.items():
        is_given = given.order if block in ("ar", "ma") else given.seasonal_order
        priors_by_lag = (GIVEN_ORDER_PRIOR,) if is_given else getattr(order_priors, block)
        for lag in range(block_slice.stop - block_slice.start):
            prior = priors_by_lag[min(lag, len(priors_by_lag) - 1)]
            if not allows_unit_root:
                prior = replace(prior, positive=prior.positive + prior.unit_root, unit_root=0.0)
            yield prior


def _term_priors(fitted: FittedModel, regression: Regression) -> Iterator[TermPrior]:
    """Yield the prior of each optional term. Its scale is of the order of the term's estimate, in units of sigma."""
    n = regression.design.nobs
    sigma = float(np.sqrt(fitted.params["sigma2"]))
    least_squares_sizes = _least_squares_sizes(regression) / sigma

    for term, size in zip(regression.optional_terms, least_squares_sizes, strict=True):
        if term.kind == "trend":
            min_slope = TERM_PRIORS.min_total_trend / n
            max_slope = max(TERM_PRIORS.scale_factor * size, 1.0)
            yield TermPrior(TERM_PRIORS.trend, min_slope, max_slope, TERM_PRIORS.starting_trend)
        elif term in fitted.outliers:
            yield _outlier_prior(fitted, term, n)
        else:
            yield _around(size, TERM_PRIORS.season_or_calendar, TERM_PRIORS.starting_season_or_calendar)


def _outlier_prior(fitted: FittedModel, outlier: Term, n: int) -> TermPrior:
    """Return the prior of one outlier. It is improbable in its own row, since it could be in any of the n."""
    (name,) = outlier.names
    probability = TERM_PRIORS.expected_outliers[outlier.kind] / n
    size = max(abs(fitted.params[name]) / np.sqrt(fitted.params["sigma2"]), TERM_PRIORS.min_outlier_size)

    # The log Bayes factor is about z²/2 in the fitted model. It is halved, since other models need the outlier less.
    z = np.nan_to_num(fitted.params[name] / fitted.std_errors[name])
    rough_posterior_probability = expit(logit(probability) + z**2 / 4)
    return _around(size, probability, float(np.clip(rough_posterior_probability, *TERM_PRIORS.starting_outlier)))


def _around(size: float, probability: float, starting_probability: float) -> TermPrior:
    """Return the prior of a term whose scale is within a constant factor of `size`."""
    size = max(size, np.finfo(float).eps)
    factor = TERM_PRIORS.scale_factor
    return TermPrior(probability, size / factor, size * factor, starting_probability)


def _least_squares_sizes(regression: Regression) -> Vector:
    """Return the root mean square of each optional term's least-squares coefficients, in the data's units."""
    design = regression.design
    response, *columns = regression.series
    coefficients = np.linalg.lstsq(np.transpose(columns), response)[0]

    n_flat = len(design.series) - 1
    optional_coefficients = coefficients[n_flat:] * design.scale * design.response.unit(design.power)
    sums_of_squares = np.bincount(regression.term_of_column, optional_coefficients**2)
    return np.asarray(np.sqrt(sums_of_squares / np.bincount(regression.term_of_column)))
