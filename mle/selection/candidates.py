"""The records that describe a model under comparison, for both `select_order` and `analyze`.

A model is named by its `ModelStructure` (transform, differencing and regressors) and its ARMA `Orders`. Once it has
been fitted it is a `Candidate`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from armacheck.mle.checks import has_spectral_zero, has_spike
from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import LocalMaximum
from armacheck.models.data import Design
from armacheck.models.process import Specification
from armacheck.models.terms import Term
from armacheck.support.basics import Vector


class Orders(NamedTuple):
    """The orders of a model's four AR and MA polynomials. `Orders()` is white noise.

    Attributes:
        p: The AR order.
        q: The MA order.
        seasonal_p: The seasonal AR order, P.
        seasonal_q: The seasonal MA order, Q.
    """

    p: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_q: int = 0

    def is_within(self, other: "Orders") -> bool:
        """Return whether none of these orders exceeds the same order of `other`."""
        return all(order <= limit for order, limit in zip(self, other, strict=True))


@dataclass(frozen=True)
class ModelStructure:
    """Everything that defines a candidate model except its ARMA orders.

    The four groups of terms are regressors that `analyze` adds after the user's own. `select_order` adds none.

    Attributes:
        boxcox: The Box-Cox power: 0 for logs, None for no transform, or "mle" to estimate it.
        d: The number of ordinary differences.
        seasonal_d: The number of seasonal differences, D.
        constant: Whether the model has a constant, which is a mean without differencing and a drift with it.
        trend: A linear trend, or nothing.
        season: One term for a fixed seasonal pattern (dummies or Fourier pairs), or nothing.
        calendar: Calendar effects, such as the number of weekdays in a month.
        outliers: One term for each outlier, in the order of their rows.
    """

    boxcox: float | Literal["mle"] | None = None
    d: int = 1
    seasonal_d: int = 0
    constant: bool = False
    trend: tuple[Term, ...] = ()
    season: tuple[Term, ...] = ()
    calendar: tuple[Term, ...] = ()
    outliers: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        """All the added terms, in the order of their regression coefficients. The outliers come last."""
        return (*self.trend, *self.season, *self.calendar, *self.outliers)

    @property
    def has_trend_or_drift(self) -> bool:
        """Whether the model's mean rises or falls steadily with time."""
        return self.constant and bool(self.trend or self.d or self.seasonal_d)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model with the maxima of its likelihood. Unlike a `Fit`, it has no Hessian and no standard errors.

    Candidates are compared and hashed by identity, since a `FitCache` holds one for each model.

    Attributes:
        structure: The transform, the differencing and the added regressors.
        orders: The ARMA orders.
        likelihood: The model's likelihood for the series.
        maxima: The local maxima that the search found, highest first. There is at least one.
    """

    structure: ModelStructure
    orders: Orders
    likelihood: Likelihood
    maxima: list[LocalMaximum]

    @property
    def design(self) -> Design:
        """The model joined to its data."""
        return self.likelihood.design

    @property
    def specification(self) -> Specification:
        """The model's orders, regressors and parameter names."""
        return self.design.specification

    @property
    def loglik(self) -> float:
        """The log-likelihood at the highest maximum, in the data's units."""
        return self.maxima[0].loglik

    @property
    def point(self) -> Vector:
        """The highest maximum, in the coordinates of `likelihood`."""
        return self.maxima[0].point

    @property
    def params(self) -> Vector:
        """All parameters at the highest maximum, in the data's units."""
        return self.likelihood.to_params(self.point)

    @cached_property
    def coefficients(self) -> Vector:
        """The AR and MA coefficients at the highest maximum."""
        return self.likelihood.split(self.point).coefficients

    @property
    def rates(self) -> Vector:
        """The estimated rates of the user's terms at the highest maximum."""
        return self.likelihood.split(self.point).rates

    @cached_property
    def has_spike(self) -> bool:
        """Whether an AR and an MA root nearly cancel at the unit circle, where they fit one frequency of the noise."""
        return has_spike(self.specification, self.coefficients, self.design.nobs)

    @cached_property
    def has_spectral_zero(self) -> bool:
        """Whether an MA root lies on the unit circle at a frequency other than zero."""
        return has_spectral_zero(self.specification, self.coefficients)

    @property
    def fits_one_frequency(self) -> bool:
        """Whether the maximum has a spike or a spectral zero. Either is usually a chance feature of the sample."""
        return self.has_spike or self.has_spectral_zero

    @cached_property
    def one_step(self) -> tuple[Vector, Vector]:
        """The one-step errors in `design.likelihood_rows` and their variances, for the standardised data."""
        return self.likelihood.one_step(self.point)

    @cached_property
    def residuals(self) -> Vector:
        """The standardised one-step errors, one for each row of the series, with NaN in rows that have none."""
        errors, variances = self.one_step
        residuals = np.full(self.design.observations.values.size, np.nan)
        residuals[self.design.likelihood_rows] = errors / np.sqrt(variances)
        return residuals

    @cached_property
    def pointwise_loglik(self) -> Vector:
        """The log-density of each of `design.likelihood_rows`, given the rows before it."""
        return self.likelihood.pointwise_loglik(self.point)

    def coefficients_for(self, other: Specification) -> Vector:
        """Return this model's AR and MA coefficients laid out for another model, with 0 for those that it lacks."""
        by_name = dict(zip(self.specification.coefficient_names, self.coefficients.tolist(), strict=True))
        return np.array([by_name.get(name, 0.0) for name in other.coefficient_names])
