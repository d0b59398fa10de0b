"""The search behind `select_order`: the differencing by tests, then the orders by an information criterion.

`search_orders` gives the steps in order. Each model also starts from the best model nested in it, so a larger model
never has a lower likelihood than a smaller one.

Two kinds of maximum usually fit a chance feature of the sample, and so are ranked last (see `checks/roots.py`):

- A "spike" has an AR and an MA root that nearly cancel at the unit circle, where they fit one frequency of the noise.
- A "spectral zero" is an MA root on the unit circle at a frequency other than 0. It is ranked last unless it improves
  the criterion by more than chance could.

The "strength of the season" is 1 − var(remainder) / var(season + remainder) in an STL decomposition. See
`differencing.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from armacheck.mle.inference import CRITERIA
from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import (
    Estimate,
    LocalMaximum,
    estimate_from_maxima,
    find_maxima,
    maximise,
    require_enough_observations,
)
from armacheck.models.data import Design, Observations, build_design, difference, fill_gaps
from armacheck.models.process import MAX_LAG, specify
from armacheck.support.basics import DataError, Vector

from .candidates import Candidate, ModelStructure, Orders
from .differencing import count_ordinary_differences, count_seasonal_differences
from .fit_cache import FitCache

# The number of starting points for each of the quick fits that decide the drift and propose the seasonal orders.
N_SCREENING_STARTS = 2
# The search for a model builds starting points from this many of the highest maxima of each smaller model.
N_INHERITED_MAXIMA = 3


@dataclass(frozen=True)
class SelectionOptions:
    """The arguments of `select_order`, after they have been checked.

    Attributes:
        max_orders: The largest p, q, P and Q to try.
        d: The number of ordinary differences, or None to decide by KPSS tests.
        seasonal_d: The number of seasonal differences, or None to decide by the strength of the season.
        period: The seasonal period. A value below 2 means that there is none.
        criterion: The name of the information criterion, a key of `CRITERIA`.
        constant: Whether the models have a mean or drift, or None to decide.
        boxcox: The Box-Cox power of all models, as `ARIMA` takes it.
        allow_spikes: Whether a model whose maximum is a spike may be chosen.
    """

    max_orders: Orders
    d: int | None
    seasonal_d: int | None
    period: int
    criterion: str
    constant: bool | None
    boxcox: float | str | None
    allow_spikes: bool


def search_orders(
    observations: Observations, options: SelectionOptions, report_progress: Callable[[str], None]
) -> tuple[Estimate, pd.DataFrame]:
    """Choose the differencing, the constant and the orders for a series.

    Args:
        observations: The series, with the user's regressors and terms.
        options: The limits and the criterion.
        report_progress: Called with the name of each model as its fit begins.

    Returns:
        The estimate of the chosen model, and the table of all models for `Selection.table`.
    """
    cache = FitCache(observations, options.period, report_progress)
    designs = _white_noise_designs(observations, options)

    # Quick fits decide whether there is a drift, and propose the seasonal orders.
    design, proposed = _screen(cache, designs, options)
    # The grid skips models that have a fit already, so the quick fits must go for them to get the full search.
    cache.clear_fits()

    # The full search then covers every (p, q) at the proposed (P, Q), and every (P, Q) at the best (p, q).
    grid = _OrderGrid(cache, design, options)
    grid.fit_all([Orders(), *_vary_ordinary_orders(proposed, options)])
    grid.fit_all(_vary_seasonal_orders(grid.best().orders, options))
    grid.refit_where_nested_is_better()

    chosen = grid.best()
    table = grid.table()
    with np.errstate(all="ignore"):
        return estimate_from_maxima(chosen.likelihood, chosen.maxima), table


class _OrderGrid:
    """The candidates that share one structure and differ in their orders, ranked by the information criterion.

    Args:
        cache: Where the candidates are fitted and kept.
        design: The white-noise model that has the differencing, the constant and the transform of them all.
        options: The limits and the criterion.
    """

    def __init__(self, cache: FitCache, design: Design, options: SelectionOptions) -> None:
        self.design = design
        self._cache = cache
        self._options = options
        self._structure = ModelStructure(
            boxcox=design.specification.boxcox,
            d=design.specification.d,
            seasonal_d=design.specification.seasonal_d,
            constant=design.specification.constant,
        )
        self._chance_spectral_zeros: set[Candidate] = set()
        cache.add_design(self._structure, design)

    def fit_all(self, all_orders: Iterable[Orders], n_starts: int | None = None) -> None:
        """Fit those of the models that have no fit yet, smallest first. Without `n_starts`, search each fully."""
        new_orders = set(all_orders) - set(self._cache.candidates(self._structure))
        for orders in sorted(new_orders, key=lambda orders: (sum(orders), orders)):
            self._fit(orders, n_starts)
        self._mark_chance_spectral_zeros()

    def refit_where_nested_is_better(self) -> None:
        """Refit each model that has a lower likelihood than a model nested in it, which was fitted later."""
        for candidate in sorted(self._candidates(), key=lambda candidate: sum(candidate.orders)):
            nested = self._best_nested(candidate.orders)
            if nested is not None and nested.loglik > candidate.loglik:
                self._fit(candidate.orders, n_starts=None)
        self._mark_chance_spectral_zeros()

    def rank(self, candidate: Candidate) -> tuple[bool, float]:
        """Return the key that sorts candidates best first: by the criterion, with spikes last unless allowed."""
        is_excluded = self._counts_as_spike(candidate) and not self._options.allow_spikes
        return is_excluded, _criterion_value(candidate, self._options.criterion)

    def best(self) -> Candidate:
        """Return the candidate that ranks first. A tie goes to the smaller model."""
        return min(self._candidates(), key=self._rank_then_size)

    def table(self) -> pd.DataFrame:
        """Return one row for each candidate, best first."""
        ranked = sorted(self._candidates(), key=self._rank_then_size)
        return pd.DataFrame([_table_row(candidate, self._counts_as_spike(candidate)) for candidate in ranked])

    def _candidates(self) -> Iterable[Candidate]:
        """Return the candidates that have been fitted so far."""
        return self._cache.candidates(self._structure).values()

    def _rank_then_size(self, candidate: Candidate) -> tuple[tuple[bool, float], int]:
        """Return the key that sorts candidates by rank, and equal ones by their number of coefficients."""
        return self.rank(candidate), sum(candidate.orders)

    def _counts_as_spike(self, candidate: Candidate) -> bool:
        """Return whether the candidate has a spike, or a spectral zero that chance could explain."""
        return candidate.has_spike or candidate in self._chance_spectral_zeros

    def _mark_chance_spectral_zeros(self) -> None:
        """Mark each model with a spectral zero, unless it beats all models without a spike or a zero by 2 log n.

        A sample's spectrum has about n chance troughs, and fitting the deepest of them gains about that much.
        """
        criterion = self._options.criterion
        regular = [candidate for candidate in self._candidates() if not candidate.fits_one_frequency]
        best_regular_value = min((_criterion_value(candidate, criterion) for candidate in regular), default=np.inf)
        value_to_beat = best_regular_value - 2 * np.log(self.design.nobs)
        for candidate in self._candidates():
            if candidate.has_spectral_zero and _criterion_value(candidate, criterion) > value_to_beat:
                self._chance_spectral_zeros.add(candidate)

    def _best_nested(self, orders: Orders) -> Candidate | None:
        """Return the candidate with the highest likelihood among those strictly nested in a model, if any."""
        nested = [other for other in self._candidates() if other.orders != orders and other.orders.is_within(orders)]
        return max(nested, key=lambda candidate: candidate.loglik, default=None)

    def _fit(self, orders: Orders, n_starts: int | None) -> None:
        """Fit one model into the cache, unless it is too large. White noise is always fitted."""
        if not (any(orders) and self._is_too_large(orders)):
            self._cache.refit(self._structure, orders, partial(self._find_maxima, orders=orders, n_starts=n_starts))

    def _is_too_large(self, orders: Orders) -> bool:
        """Return whether a model has no finite AICc, a seasonal lag beyond the sample, or more lags than allowed."""
        period = self._options.period
        n_parameters = len(self.design.specification.free_names) + sum(orders)
        longest_seasonal_lag = period * max(orders.seasonal_p, orders.seasonal_q)
        if self.design.nobs <= max(n_parameters + 1, longest_seasonal_lag):
            return True

        longest_ar_lag = orders.p + self._structure.d + period * (orders.seasonal_p + self._structure.seasonal_d)
        return longest_ar_lag > MAX_LAG

    def _find_maxima(self, likelihood: Likelihood, orders: Orders, n_starts: int | None) -> list[LocalMaximum]:
        """Search one model's likelihood, with starting points from the smaller models that have been fitted."""
        nested = self._best_nested(orders)
        starts = [] if nested is None else [nested.coefficients_for(likelihood.design.specification)]
        smaller_models = self._maxima_with_fewer_root_pairs(orders)
        with np.errstate(all="ignore"):
            maxima = find_maxima(likelihood, n_starts, starts, smaller_models)

        if nested is None or (maxima and maxima[0].loglik >= nested.loglik):
            return maxima

        # The search ended below the nested model, whose maximum is a point of this model too.
        beta, _, sigma2, power, rates = nested.likelihood.split(nested.point)
        point = likelihood.join(beta, starts[0], sigma2, power, rates)
        # No starting value of this model led there, and the nested model's `origin` is in other coordinates.
        inherited = replace(nested.maxima[0], point=point, origin=None)
        # It takes the place of the search's highest maximum, and the lower ones are kept.
        return [inherited, *maxima[1:]]

    def _maxima_with_fewer_root_pairs(self, orders: Orders) -> dict[int, list[Vector]]:
        """Return the coefficients at the highest maxima of ARMA(p − k, q − k), for k = 1 and 2 where it is fitted."""
        coefficients = {}
        for n_pairs in (1, 2):
            smaller_orders = orders._replace(p=orders.p - n_pairs, q=orders.q - n_pairs)
            smaller = self._cache.candidates(self._structure).get(smaller_orders)
            if smaller is not None:
                highest = smaller.maxima[:N_INHERITED_MAXIMA]
                coefficients[n_pairs] = [smaller.likelihood.split(maximum.point).coefficients for maximum in highest]
        return coefficients


def _criterion_value(candidate: Candidate, criterion: str) -> float:
    """Return the candidate's AIC, AICc or BIC."""
    n_parameters = len(candidate.specification.free_names)
    return CRITERIA[criterion](candidate.loglik, n_parameters, candidate.design.nobs)


def _table_row(candidate: Candidate, is_spike: bool) -> dict[str, object]:
    """Return the candidate's row of `Selection.table`."""
    specification = candidate.specification
    orders = dict(zip("pdqPDQs", (*specification.order, *specification.seasonal_order), strict=True))
    criteria = {criterion: _criterion_value(candidate, criterion) for criterion in CRITERIA}
    return {
        "model": str(specification),
        **orders,
        "constant": specification.constant,
        "loglik": candidate.loglik,
        **criteria,
        "spike": is_spike,
    }


def _screen(cache: FitCache, designs: Sequence[Design], options: SelectionOptions) -> tuple[Design, Orders]:
    """Choose one of the white-noise designs by quick fits of small models, and propose the seasonal orders.

    Returns:
        The chosen design, and the orders of its best quick fit. They are all zero if there was nothing to decide.
    """
    max_orders = options.max_orders
    has_seasonal_orders = options.period > 1 and bool(max_orders.seasonal_p or max_orders.seasonal_q)
    if len(designs) == 1 and not has_seasonal_orders:
        return designs[0], Orders()

    seasonal_ma_orders = (0, 1) if has_seasonal_orders else (0,)
    small_orders = [
        Orders(p=p, q=q, seasonal_p=0, seasonal_q=seasonal_q)
        for p, q, seasonal_q in product((0, 1), (0, 1), seasonal_ma_orders)
    ]
    allowed_orders = [orders for orders in small_orders if orders.is_within(max_orders)]

    grids = [_OrderGrid(cache, design, options) for design in designs]
    for grid in grids:
        grid.fit_all(allowed_orders, N_SCREENING_STARTS)

    best_grid = min(grids, key=lambda grid: grid.rank(grid.best()))
    best_grid.fit_all(_vary_seasonal_orders(best_grid.best().orders, options), N_SCREENING_STARTS)
    return best_grid.design, best_grid.best().orders


def _vary_ordinary_orders(orders: Orders, options: SelectionOptions) -> list[Orders]:
    """Return every (p, q) within the limits, at the seasonal orders of `orders`."""
    pairs = product(range(options.max_orders.p + 1), range(options.max_orders.q + 1))
    return [orders._replace(p=p, q=q) for p, q in pairs]


def _vary_seasonal_orders(orders: Orders, options: SelectionOptions) -> list[Orders]:
    """Return every (P, Q) within the limits, at the ordinary orders of `orders`."""
    if options.period < 2:
        return [orders]
    pairs = product(range(options.max_orders.seasonal_p + 1), range(options.max_orders.seasonal_q + 1))
    return [orders._replace(seasonal_p=seasonal_p, seasonal_q=seasonal_q) for seasonal_p, seasonal_q in pairs]


def _white_noise_designs(observations: Observations, options: SelectionOptions) -> list[Design]:
    """Return the differenced white-noise model, followed by the same model with a drift if that is to be decided."""
    *preferred, last_resort = _differencing_choices(observations, options)
    for d, seasonal_d in preferred:
        with suppress(DataError):
            design = _white_noise_design(observations, options, d, seasonal_d, options.constant)
            break
    else:
        d, seasonal_d = last_resort
        design = _white_noise_design(observations, options, d, seasonal_d, options.constant)

    designs = [design]
    if options.constant is None and d + seasonal_d == 1:
        with suppress(DataError):  # A trend among the regressors is the drift already.
            designs.append(_white_noise_design(observations, options, d, seasonal_d, constant=True))
    return designs


def _differencing_choices(observations: Observations, options: SelectionOptions) -> list[tuple[int, int]]:
    """Return the pairs (d, D) to try, until the data allow one. The first is what the user or the tests chose.

    Differencing can remove one of the user's terms, as a seasonal difference removes seasonal dummies. So if there
    are terms, differencing that the user did not ask for is followed by every smaller amount.
    """
    d, seasonal_d = _tested_differencing(observations, options)

    d_choices = [d]
    if observations.terms and options.d is None:
        d_choices = list(range(d, -1, -1))

    seasonal_d_choices = [seasonal_d]
    if observations.terms and options.seasonal_d is None:
        seasonal_d_choices = list(range(seasonal_d, -1, -1))

    return sorted(product(d_choices, seasonal_d_choices), key=sum, reverse=True)


def _tested_differencing(observations: Observations, options: SelectionOptions) -> tuple[int, int]:
    """Return (d, D): each as the user gave it, or else as the tests decide."""
    if options.d is not None and options.seasonal_d is not None:
        return options.d, options.seasonal_d

    # The tests see the least-squares residuals of the transformed series, with missing values interpolated.
    undifferenced = _white_noise_design(observations, options, d=0, seasonal_d=0, constant=options.constant)
    undifferenced = _at_least_squares_rates(undifferenced)
    is_missing = np.isnan(observations.values[undifferenced.span])
    standardised_residuals, *_regressors = undifferenced.series
    residuals = fill_gaps(np.where(is_missing, np.nan, standardised_residuals))

    seasonal_d = options.seasonal_d
    if seasonal_d is None:
        seasonal_d = count_seasonal_differences(residuals, options.period)

    d = options.d
    if d is None:
        d = count_ordinary_differences(difference(residuals, (options.period,) * seasonal_d))
    return d, seasonal_d


def _at_least_squares_rates(white_noise: Design) -> Design:
    """Return a design without ARMA coefficients with its rates, if it has any, fixed at their estimates."""
    if not white_noise.specification.rates:
        return white_noise
    estimate = maximise(white_noise, starts=1)
    rates = estimate.params[white_noise.specification.rate_slice]
    return white_noise.with_fixed(dict(zip(white_noise.specification.rates, rates.tolist(), strict=True)))


def _white_noise_design(
    observations: Observations, options: SelectionOptions, d: int, seasonal_d: int, constant: bool | None
) -> Design:
    """Build the design of ARIMA(0, d, 0)(0, D, 0), or raise the `DataError` that says why the data do not allow it."""
    seasonal_order = (0, seasonal_d, 0, options.period)
    specification = specify(
        (0, d, 0),
        seasonal_order,
        constant,
        observations.regressors,
        boxcox=options.boxcox,
        rates=observations.rate_names,
    )
    design = build_design(specification, observations)
    require_enough_observations(design)
    return design
