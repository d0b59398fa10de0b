"""Choosing the orders: differencing by tests, then the rest by an information criterion."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from armacheck.mle.checks import has_spectral_zero, has_spike
from armacheck.mle.inference import CRITERIA
from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import EXACT_FIT, Estimate, LocalMaximum, estimate_from_maxima, find_maxima, require_enough
from armacheck.models.data import Design, Observations, build_design, difference, fill_gaps
from armacheck.models.process import Specification, specify
from armacheck.support.basics import DataError, Vector

from .differencing import plain_differences, seasonal_differences

type Orders = tuple[int, int, int, int]
"""(p, q, P, Q)."""


@dataclass(frozen=True, eq=False)
class _Candidate:
    likelihood: Likelihood
    maxima: list[LocalMaximum]
    spike: bool
    notch: bool

    @property
    def specification(self) -> Specification:
        return self.likelihood.design.specification

    @property
    def loglik(self) -> float:
        return self.maxima[0].loglik

    def score(self, criterion: str) -> float:
        return CRITERIA[criterion](self.loglik, len(self.specification.free_names), self.likelihood.design.nobs)

    def coefficients(self) -> list[Vector]:
        return [self.likelihood.split(maximum.point)[1] for maximum in self.maxima[:3]]

    def point_in(self, larger: Likelihood) -> Vector:
        """This model's maximum as a point of a model that nests it."""
        weights, coefficients, sigma2, power = self.likelihood.split(self.maxima[0].point)
        known = dict(zip(self.specification.coefficient_names, coefficients, strict=True))
        padded = np.array([known.get(name, 0.0) for name in larger.design.specification.coefficient_names])
        return larger.join(weights, padded, sigma2, power)


@dataclass(eq=False)
class _Family:
    """Models that share their data, differencing and constant. Each starts from those nested in it."""

    design: Design
    period: int
    rank: Callable[[_Candidate], tuple[bool, float]]
    report: Callable[[str], None]
    fitted: dict[Orders, _Candidate] = field(default_factory=dict)

    @property
    def best(self) -> Orders:
        return min(self.fitted, key=lambda orders: (*self.rank(self.fitted[orders]), sum(orders)))

    def add(self, wanted: Iterable[Orders], starts: int | None = None) -> None:
        for orders in sorted(set(wanted) - set(self.fitted), key=lambda each: (sum(each), each)):
            self._fit(orders, starts)
        self._mark_notches()

    def reconcile(self) -> None:
        """Refit any model that one nested in it, but fitted later, has beaten."""
        for orders in sorted(self.fitted, key=sum):
            if (nested := self._best_nested(orders)) and nested.loglik > self.fitted[orders].loglik:
                self._fit(orders, None)
        self._mark_notches()

    def _mark_notches(self) -> None:
        """A notch counts as a spike unless it gains more than the deepest of some n chance troughs would."""
        plain = (self.rank(each)[1] for each in self.fitted.values() if not (each.spike or each.notch))
        bar = min(plain, default=np.inf) - 2 * np.log(self.design.nobs)
        for orders, each in self.fitted.items():
            if each.notch and self.rank(each)[1] > bar:
                self.fitted[orders] = replace(each, spike=True)

    def _best_nested(self, orders: Orders) -> _Candidate | None:
        nested = (each for key, each in self.fitted.items() if key != orders and all(map(int.__le__, key, orders)))
        return max(nested, key=lambda each: each.loglik, default=None)

    def _fit(self, orders: Orders, starts: int | None) -> None:
        p, q, seasonal_p, seasonal_q = orders
        base = self.design.specification
        seasonal = (seasonal_p, base.seasonal_order[1], seasonal_q)
        specification = replace(
            base, order=(p, base.order[1], q), seasonal_order=(*seasonal, self.period * any(seasonal))
        )
        if any(orders) and self.design.nobs <= max(len(specification.free_names) + 1, self.period * max(orders[2:])):
            return
        self.report(str(specification))
        likelihood, nested = Likelihood(replace(self.design, specification=specification)), self._best_nested(orders)
        smaller = {
            by: self.fitted[key].coefficients()
            for by in (1, 2)
            if (key := (p - by, q - by, *orders[2:])) in self.fitted
        }
        first = [likelihood.split(nested.point_in(likelihood))[1]] if nested else []
        with np.errstate(all="ignore"):
            maxima = find_maxima(likelihood, starts, first, smaller)
        if nested and not (maxima and maxima[0].loglik >= nested.loglik):
            maxima = [replace(nested.maxima[0], point=nested.point_in(likelihood), origin=None), *maxima[1:]]
        if maxima and likelihood.split(maxima[0].point)[2] > EXACT_FIT:
            best = specification, likelihood.split(maxima[0].point)[1]
            self.fitted[orders] = _Candidate(
                likelihood, maxima, has_spike(*best, self.design.nobs), has_spectral_zero(*best)
            )


@dataclass(frozen=True)
class Request:
    """`select_order`'s arguments, checked."""

    most: Orders
    d: int | None
    seasonal_d: int | None
    period: int
    criterion: str
    constant: bool | None
    boxcox: float | str | None
    allow_spikes: bool


def select(
    observations: Observations, request: Request, report: Callable[[str], None]
) -> tuple[Estimate, pd.DataFrame]:
    """The chosen model's estimate, and `Selection.table`. `report` is told each model as its fit begins."""

    def rank(candidate: _Candidate) -> tuple[bool, float]:
        return candidate.spike and not request.allow_spikes, candidate.score(request.criterion)

    def within(*choices: Iterable[int]) -> list[Orders]:
        return [(a, b, c, d) for a, b, c, d in product(*choices) if all(map(int.__le__, (a, b, c, d), request.most))]

    designs = _designs(observations, request)
    seasons = range(1 + max(request.most[2:]) * (request.period > 1))
    trial = within((0, 1), (0, 1), seasons[:1], seasons[:2])
    # A quick look settles the constant and the seasonal orders; the plain orders then get a full grid.
    scouts = [_Family(design, request.period, rank, report) for design in designs]
    if len(scouts) > 1 or len(seasons) > 1:
        for scout in scouts:
            scout.add(trial, starts=2)
        scouts.sort(key=lambda each: rank(each.fitted[each.best]))
        scouts[0].add(within(*([order] for order in scouts[0].best[:2]), seasons, seasons), starts=2)
    family = _Family(scouts[0].design, request.period, rank, report)
    seasonal = scouts[0].best[2:] if scouts[0].fitted else (0, 0)
    family.add(
        [(0, 0, 0, 0), *within(*(range(most + 1) for most in request.most[:2]), *([order] for order in seasonal))]
    )
    family.add(within(*([order] for order in family.best[:2]), seasons, seasons))
    family.reconcile()

    chosen = family.fitted[family.best]
    ordered = sorted(family.fitted.values(), key=lambda each: (*rank(each), len(each.specification.names)))
    table = pd.DataFrame(map(_row, ordered))
    with np.errstate(all="ignore"):
        return estimate_from_maxima(chosen.likelihood, chosen.maxima), table


def _row(candidate: _Candidate) -> dict[str, object]:
    specification = candidate.specification
    orders = zip("pdqPDQs", (*specification.order, *specification.seasonal_order), strict=True)
    scores = {criterion: candidate.score(criterion) for criterion in CRITERIA}
    return {
        "model": str(specification),
        **dict(orders),
        "constant": specification.constant,
        "loglik": candidate.loglik,
        **scores,
        "spike": candidate.spike,
    }


def _designs(observations: Observations, request: Request) -> list[Design]:
    """The white-noise models to build on: one, or two if a drift is in question."""

    def design(d: int, seasonal_d: int, constant: bool | None) -> Design:
        orders = (0, d, 0), (0, seasonal_d, 0, request.period)
        built = build_design(specify(*orders, constant, observations.regressors, boxcox=request.boxcox), observations)
        require_enough(built)
        return built

    d, seasonal_d = request.d, request.seasonal_d
    if d is None or seasonal_d is None:
        plain = design(0, 0, request.constant)
        values = fill_gaps(np.where(np.isnan(observations.values[plain.span]), np.nan, plain.series[0]))
        seasonal_d = seasonal_differences(values, request.period) if seasonal_d is None else seasonal_d
        d = plain_differences(difference(values, (request.period,) * seasonal_d)) if d is None else d
    # Differencing that was not asked for gives way to a term that it would remove.
    plain_choices, seasonal_choices = (
        range(chosen, -1, -1) if given is None and observations.terms else [chosen]
        for chosen, given in ((d, request.d), (seasonal_d, request.seasonal_d))
    )
    *others, last = sorted(product(plain_choices, seasonal_choices), key=sum, reverse=True)
    for d, seasonal_d in others:
        with suppress(DataError):
            designs = [design(d, seasonal_d, request.constant)]
            break
    else:
        (d, seasonal_d), designs = last, [design(*last, request.constant)]
    if request.constant is None and d + seasonal_d == 1:
        with suppress(DataError):  # A trend among the regressors is the drift already.
            designs.append(design(d, seasonal_d, True))
    return designs
