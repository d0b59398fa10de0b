"""The models that an analysis tries, and the one score that compares them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armacheck.mle.checks import has_spectral_zero, has_spike, outlier_threshold
from armacheck.mle.objectives import Likelihood, concentrate
from armacheck.mle.search import EXACT_FIT, LocalMaximum, find_maxima
from armacheck.models.data import Design, ExactFitError, Observations, build_design
from armacheck.models.process import Specification, specify
from armacheck.models.terms import Term, label_text
from armacheck.support.basics import DataError, ModelError, Vector

# About the share of clean series in which one search finds an outlier.
ALARM = 0.03
# The likelihood takes a random walk for a trend more readily than BIC allows for, as Dickey and Fuller found.
TREND_HANDICAP = 3.0
# What another model must gain on the airline model, which suits most series that need both differences.
AIRLINE_BONUS = 4.0
# With this, a fixed season scores as the seasonal difference that a unit MA root cancels, which is the same model.
SEASONAL_HANDICAP = 2.5
HEAD_ROWS = 1000
# If this share of the values repeat the one before, as a list price's do, its changes are the noise.
STICKY = 2 / 3


class Orders(NamedTuple):
    p: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_q: int = 0


@dataclass(frozen=True)
class Brief:
    """`analyze`'s arguments, checked. What is None is to be chosen."""

    period: float
    order: tuple[int, int, int] | None
    seasonal_order: tuple[int, int, int, int] | None
    boxcox: float | str | None
    """"auto" to choose."""
    outliers: bool
    calendar: bool
    seed: int

    @property
    def lag(self) -> int:
        """That of the seasonal polynomials: 0 unless the period is a whole number."""
        return int(self.period) if self.period > 1 and self.period % 1 == 0 else 0


@dataclass(frozen=True)
class Form:
    """A model, but for its ARMA orders. Its terms follow the user's own."""

    power: float | None = None
    d: int = 1
    seasonal_d: int = 0
    constant: bool = False
    trend: tuple[Term, ...] = ()
    season: tuple[Term, ...] = ()
    calendar: tuple[Term, ...] = ()
    events: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.trend, *self.season, *self.calendar, *self.events)

    @property
    def has_slope(self) -> bool:
        return self.constant and bool(self.trend or self.d or self.seasonal_d)


@dataclass(frozen=True, eq=False)
class Trial:
    """A model at its maximum, by a short search."""

    form: Form
    orders: Orders
    likelihood: Likelihood
    maxima: list[LocalMaximum]
    penalty: float

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def specification(self) -> Specification:
        return self.design.specification

    @property
    def loglik(self) -> float:
        return self.maxima[0].loglik

    @property
    def score(self) -> float:
        """BIC, amended as `_penalty` says: lower is better. Add `offset` to compare different differencing."""
        return self.penalty - 2 * self.loglik

    @property
    def coefficients(self) -> Vector:
        return self.likelihood.split(self.maxima[0].point)[1]

    @cached_property
    def is_spike(self) -> bool:
        specification = self.specification
        return has_spike(specification, self.coefficients, self.design.nobs) or has_spectral_zero(
            specification, self.coefficients
        )

    @cached_property
    def residuals(self) -> Vector:
        """Standardised, one a row, with NaN for none."""
        errors, variances = self.likelihood.one_step(self.maxima[0].point)
        residuals = np.full(self.design.observations.values.size, np.nan)
        residuals[self.design.likelihood_rows] = errors / np.sqrt(variances)
        return residuals

    @cached_property
    def _terms(self) -> Vector:
        return self.likelihood.pointwise_loglik(self.maxima[0].point)

    def offset(self, rows: Vector) -> float:
        """What turns `score` into that of the density of these rows alone, given those before them."""
        early = ~np.isin(self.design.likelihood_rows, rows)
        offset = 2 * float(self._terms[early].sum()) + TREND_HANDICAP * (self.form.d == 0 and self.form.has_slope)
        if self.form.season:  # The first season is spent on learning the pattern, so how well it fits is mere noise.
            offset += float((self.residuals[self.design.likelihood_rows[early]] ** 2 - 1).sum())
        return offset + SEASONAL_HANDICAP * self.form.seasonal_d


def common_rows(trials: Sequence[Trial]) -> Vector:
    """Those that have a term in every likelihood."""
    rows, counts = np.unique(np.concatenate([trial.design.likelihood_rows for trial in trials]), return_counts=True)
    return np.asarray(rows[counts == len(trials)])


def comparable_scores(trials: Sequence[Trial]) -> Vector:
    rows = common_rows(trials)
    return np.array([trial.score + trial.offset(rows) for trial in trials])


@dataclass(eq=False)
class Bench:
    """Fits the models of one series, each once."""

    observations: Observations
    brief: Brief
    report: Callable[[str], None]
    _labels: dict[int, str | int] = field(default_factory=dict)
    _designs: dict[Form, Design | None] = field(default_factory=dict)
    _trials: dict[tuple[Form, Orders], Trial | None] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.observations.values)))

    @cached_property
    def changes(self) -> int:
        values = self.observations.values[~np.isnan(self.observations.values)]
        return int(np.count_nonzero(~np.isclose(values[1:], values[:-1], rtol=1e-11, atol=0)))

    @property
    def is_sticky(self) -> bool:
        return self.changes < (1 - STICKY) * (self.size - 1)

    @cached_property
    def _head(self) -> "Bench | None":
        """For a long series, its first rows. A model is searched there, and then climbs once on the whole."""
        length = int(max(HEAD_ROWS, 10 * self.brief.period))
        return Bench(self.observations.head(length), self.brief, self.report) if self.size > 2 * length else None

    def label(self, row: int) -> str | int:
        if row not in self._labels:
            self._labels[row] = label_text(self.observations.index, row)
        return self._labels[row]

    def build(self, form: Form, orders: Orders) -> Design:
        """Raises the error that says why the data cannot carry this model."""
        observations = self.observations.with_terms([*self.observations.terms, *form.terms])
        return build_design(self._specify(form, orders, observations), observations)

    def design(self, form: Form) -> Design | None:
        """That of white noise; or None, if the data cannot carry the form."""
        if form not in self._designs:
            try:
                self._designs[form] = self.build(form, Orders())
            except (DataError, ModelError) as error:
                if isinstance(error, ExactFitError) and not form.events:
                    raise  # The series is deterministic, and any model that fitted it worse would mislead.
                self._designs[form] = None
        return self._designs[form]

    def fit(self, form: Form, orders: Orders, near: Trial | None = None) -> Trial | None:
        if (form, orders) not in self._trials:
            self._trials[form, orders] = self._fit(form, orders, near)
        return self._trials[form, orders]

    def tried(self, form: Form) -> list[Trial]:
        """Best first, without spikes."""
        found = (trial for (key, _), trial in self._trials.items() if key == form and trial and not trial.is_spike)
        return sorted(found, key=lambda trial: trial.score)

    def _specify(self, form: Form, orders: Orders, observations: Observations) -> Specification:
        seasonal = orders.seasonal_p, form.seasonal_d, orders.seasonal_q, self.brief.lag
        return specify(
            (orders.p, form.d, orders.q), seasonal, form.constant, observations.regressors, boxcox=form.power
        )

    def _fit(self, form: Form, orders: Orders, near: Trial | None) -> Trial | None:
        if (design := self.design(form)) is None:
            return None
        specification = self._specify(form, orders, design.observations)
        if design.nobs <= len(specification.free_names):
            return None
        self.report(str(specification))
        likelihood, first = Likelihood(replace(design, specification=specification)), []
        if near is not None and any(orders):
            known = dict(zip(near.specification.coefficient_names, near.coefficients, strict=True))
            first = [np.array([known.get(name, 0.0) for name in specification.coefficient_names])]
        starts = 8 if orders.p and orders.q else 2
        if any(orders) and self._head and (rough := self._head.fit(replace(form, events=()), orders)):
            first = [max([*first, rough.coefficients], key=lambda each: _height(likelihood, each))]
            starts = 1
        with np.errstate(all="ignore"):
            maxima = find_maxima(likelihood, starts, first)
        if not maxima or not likelihood.split(maxima[0].point)[2] > EXACT_FIT:
            return None
        return Trial(form, orders, likelihood, maxima, self._penalty(form, orders, likelihood.design))

    def _penalty(self, form: Form, orders: Orders, design: Design) -> float:
        """log n a parameter, as in BIC, and AICc's addition for short samples.

        A seasonal parameter is seen once a season, so n counts seasons. An outlier pays for its date, too.
        """
        seasonal, calendar = (sum(len(term.names) for term in terms) for terms in (form.season, form.calendar))
        ordinary = sum(orders) + form.constant + len(form.trend) + calendar
        count = len(design.specification.free_names)
        return (
            ordinary * math.log(self.size)
            - AIRLINE_BONUS * ((form.d, form.seasonal_d, orders) == (1, 1, Orders(0, 1, 0, 1)))
            + seasonal * (1 + math.log(max(self.size / min(self.brief.period, 12), 3)))
            + len(form.events) * design.nobs * math.log1p(outlier_threshold(design, ALARM) ** 2 / design.nobs)
            + 2 * (ordinary + 1) * (count + 1) / max(design.nobs - count - 1, 0.1)
        )


def _height(likelihood: Likelihood, coefficients: Vector) -> float:
    concentrated = concentrate(likelihood)
    return float(np.fmax(concentrated.objective(concentrated.coordinates.locate_near(coefficients))[0], -np.inf))
