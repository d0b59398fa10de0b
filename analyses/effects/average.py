"""The average over equally weighted models of the errors: the coefficients' intervals, and the impulse responses."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import beta, stdtr, stdtrit

from armacheck.models.data import Design
from armacheck.models.prediction import impulse_responses
from armacheck.models.terms import Term
from armacheck.support.basics import Vector

from .regression import Models, Regression, StudentPosteriors

EFFECT_COLUMNS = ["estimate", "lower", "upper", "pvalue"]
# The search for a quantile ends with a step below this share of the smallest scale of any model. The error that
# Newton's method then leaves is about the square of that share.
QUANTILE_TOLERANCE = 1e-3
MAX_QUANTILE_STEPS = 200


@dataclass(frozen=True, eq=False)
class ModelGroup:
    """Models of the errors that share their differencing.

    Attributes:
        regression: The regression, with that differencing.
        models: Their parameters.
    """

    regression: Regression
    models: Models


@dataclass(frozen=True)
class StudentMixture:
    """An equally weighted mixture of Student's t distributions: the posterior of one coefficient.

    Attributes:
        centres: (n_models,) The centre of each distribution.
        scales: (n_models,) Its scale.
        degrees_of_freedom: They are the same for all.
    """

    centres: Vector
    scales: Vector
    degrees_of_freedom: float

    def probability_below(self, value: float) -> float:
        """Return the cumulative probability at `value`."""
        return float(stdtr(self.degrees_of_freedom, (value - self.centres) / self.scales).mean())

    def probability_above(self, value: float) -> float:
        """Return the probability beyond `value`, accurately even where it is tiny."""
        return float(stdtr(self.degrees_of_freedom, (self.centres - value) / self.scales).mean())

    def density(self, value: float) -> float:
        """Return the probability density at `value`."""
        nu = self.degrees_of_freedom
        standardised = (value - self.centres) / self.scales
        kernels = np.exp(-(nu + 1) / 2 * np.log1p(standardised**2 / nu))
        return float((kernels / self.scales).mean() / (np.sqrt(nu) * beta(0.5, nu / 2)))

    def quantile(self, probability: float) -> float:
        """Return the value that has this cumulative probability.

        It is found by Newton's method, which needs a third as many of the costly cumulative probabilities as SciPy's
        bracketing methods. Bisection replaces any step that would leave the bracket.
        """
        # The mixture's quantile lies between the smallest and the largest of its members' own.
        own_quantiles = self.centres + self.scales * stdtrit(self.degrees_of_freedom, probability)
        lowest = float(own_quantiles.min())
        highest = float(own_quantiles.max())
        tolerance = QUANTILE_TOLERANCE * self.scales.min()

        value = float(np.median(own_quantiles))
        for _ in range(MAX_QUANTILE_STEPS):
            excess = self.probability_below(value) - probability
            if excess > 0:
                highest = value
            else:
                lowest = value

            previous = value
            value -= excess / max(self.density(value), sys.float_info.min)
            if not lowest <= value <= highest:
                value = (lowest + highest) / 2
            if abs(value - previous) <= tolerance:
                break
        return value

    def interval(self, level: float) -> tuple[float, float]:
        """Return the central interval that has this probability."""
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)


@dataclass(frozen=True, eq=False)
class ModelAverage:
    """Draws from the posterior over models of the errors. All have the same weight.

    Attributes:
        groups: The models, with one group for each differencing.
    """

    groups: tuple[ModelGroup, ...]

    @property
    def design(self) -> Design:
        """The series with the user's regressors, whose values and transform all the models share."""
        return self.groups[0].regression.design

    @cached_property
    def posteriors(self) -> StudentPosteriors:
        """The posterior of the regressors' coefficients under each model, with a correction for short series.

        Uncorrected intervals are right on average over the prior, but too short for smooth errors in a series of a few
        dozen values. So the ν degrees of freedom are reduced for the k ARMA coefficients of the largest model, as if
        they had been estimated. The reduced number ν² / (ν + k) is close to ν − k, and is always positive.
        """
        parts = [group.regression.posteriors(group.models) for group in self.groups]
        width = max(part.roots.shape[2] for part in parts)
        roots = [np.pad(part.roots, [(0, 0), (0, 0), (0, width - part.roots.shape[2])]) for part in parts]
        centres = np.concatenate([part.centres for part in parts])

        full = parts[0].degrees_of_freedom
        reduced = full**2 / (full + len(self.design.specification.coefficient_names))
        return StudentPosteriors(centres, np.concatenate(roots) * np.sqrt(full / reduced), reduced)

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The estimated rates of the user's terms, with a row for each model."""
        rates = np.vstack([group.models.rates for group in self.groups])
        return pd.DataFrame(rates, columns=self.design.specification.rates)

    def marginal(self, name: str) -> StudentMixture:
        """Return the posterior of one regressor's coefficient."""
        column = self.design.specification.regressors.index(name)
        centres, roots, degrees_of_freedom = self.posteriors
        return StudentMixture(centres[:, column], np.linalg.norm(roots[:, column], axis=1), degrees_of_freedom)

    def table(self, level: float) -> pd.DataFrame:
        """Return each coefficient's and rate's posterior median, central interval, and two-sided tail area at 0."""
        rows = {}
        for name in self.design.specification.regressors:
            marginal = self.marginal(name)
            smaller_tail = min(marginal.probability_below(0.0), marginal.probability_above(0.0))
            rows[name] = [marginal.quantile(0.5), *marginal.interval(level), 2 * smaller_tail]

        for name, rates in self.rates.items():
            # Counting one more draw in the tail keeps a p-value from claiming more than the draws can show.
            smaller_tail = (min((rates < 0).sum(), (rates > 0).sum()) + 1) / (len(rates) + 1)
            rows[name] = [*rates.quantile([0.5, (1 - level) / 2, (1 + level) / 2]), min(2 * smaller_tail, 1.0)]
        return pd.DataFrame.from_dict(rows, "index", float, EFFECT_COLUMNS)

    def draws(self, n_per_model: int, generator: np.random.Generator) -> pd.DataFrame:
        """Draw the regressors' coefficients and rates from their joint posterior, with a row for each draw."""
        centres, roots, degrees_of_freedom = self.posteriors
        n_models, n_regressors, width = roots.shape

        # A multivariate t is a normal vector, divided by the root of an independent chi-square over its mean.
        normals = generator.standard_normal((n_models, n_per_model, width)) @ roots.transpose(0, 2, 1)
        chi_squares = generator.chisquare(degrees_of_freedom, (n_models, n_per_model, 1))
        draws = centres[:, None, :] + normals / np.sqrt(chi_squares / degrees_of_freedom)

        specification = self.design.specification
        values = np.hstack([draws.reshape(-1, n_regressors), self.rates.to_numpy().repeat(n_per_model, axis=0)])
        return pd.DataFrame(values, columns=[*specification.regressors, *specification.rates])

    def without(self, terms: Sequence[Term]) -> "ModelAverage":
        """Return the same models with these optional terms taken out of each."""
        groups = []
        for group in self.groups:
            is_kept = [term not in terms for term in group.regression.optional_terms]
            models = group.models._replace(scales=group.models.scales * is_kept)
            groups.append(replace(group, models=models))
        return ModelAverage(tuple(groups))

    def impulse_response(self, steps: int, level: float) -> pd.DataFrame:
        """Return the posterior median and central interval of the impulse response at each lag from 0 to `steps`."""
        responses_by_group = [
            impulse_responses(group.regression.design.specification, group.models.coefficients, steps)
            for group in self.groups
        ]
        responses = np.vstack(responses_by_group)
        quantiles = np.quantile(responses, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
        return pd.DataFrame(quantiles.T, pd.RangeIndex(steps + 1, name="lag"), ["estimate", "lower", "upper"])
