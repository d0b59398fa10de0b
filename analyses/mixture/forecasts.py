"""The mixture's forecasts and paths, on the data's scale."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...models.basics import Matrix, Stack, Vector
from ...models.data import Design, Response, boxcox
from ...models.prediction import forecaster
from ...models.process import properties
from ...models.terms import EVENTS
from ...posterior.predictive import deviates, quantiles

# The least factor by which a series may outgrow its past at an exponential rate.
LEAST_GROWTH = 3.0


@dataclass(frozen=True, eq=False)
class Component:
    """A model, and draws of all its parameters. Its weight is its share of the draws."""

    design: Design
    draws: Matrix
    events: int
    """How many of its last terms are outliers that may come again."""


@dataclass(frozen=True, eq=False)
class Mixture:
    components: tuple[Component, ...]
    is_positive: bool
    seed: int

    @cached_property
    def _range(self) -> tuple[float, float]:
        values = self.components[0].design.observations.values
        return float(np.nanmin(values)), float(np.nanmax(values))

    def forecast(self, steps: int, exog: Any, level: float) -> pd.DataFrame:
        parts, first = list(self._laws(steps, exog, np.random.default_rng([self.seed, 1]), False)), 0
        grid, columns = deviates(sum(len(each.draws) for each in self.components)), []
        for start in range(0, steps, 50):
            values, window, first = [], slice(start, start + 50), 0
            for component, response, (mean, sd, _), _ in parts:
                own, first = grid[first : first + len(mean)].T[:, :, None], first + len(mean)
                values.append(self._restored(component, response, mean[:, window] + own * sd[:, window]))
            pooled = np.concatenate(values, axis=1).reshape(grid.size, -1)
            columns.append([pooled.mean(axis=0), pooled.std(axis=0), *quantiles(pooled, level)])
        return pd.DataFrame(np.hstack(columns).T, parts[0][3], ["mean", "se", "lower", "upper", "median"])

    def paths(self, steps: int, exog: Any, generator: np.random.Generator) -> pd.DataFrame:
        parts = list(self._laws(steps, exog, generator, True))
        values = np.vstack([self._restored(component, response, laws[2]) for component, response, laws, _ in parts])
        # In no order, so that the first few are as fair a sample as any.
        return pd.DataFrame(generator.permutation(values).T, parts[0][3])

    def _laws(
        self, steps: int, exog: Any, generator: np.random.Generator, with_paths: bool
    ) -> Iterator[tuple[Component, Response, Stack, pd.Index]]:
        """Each draw's means, standard deviations and path, (3, draws, steps), on its model's scale."""
        for component, own in zip(self.components, generator.spawn(len(self.components)), strict=True):
            predictor, index = forecaster(component.design, steps, exog)
            shocks = _future_events(component, steps, own) / predictor.response.unit(component.design.power)
            laws, paths = predictor.forecast(component.draws, own if with_paths else None)
            yield component, predictor.response, np.array([laws.mean + shocks, laws.sd, paths + shocks]), index

    def _restored(self, component: Component, response: Response, values: Vector) -> Vector:
        """Far outside the data's range the inverse transform goes on along its tangent, so nothing explodes."""
        (low, high), power = self._range, component.design.power
        if component.design.specification.boxcox is not None:
            ceiling = high * max(high / low, LEAST_GROWTH)
            logs = np.log(ceiling) - response.log_unit
            knot = boxcox.transform(logs, power) + (0.0 if response.has_level else response.shift(power))
            slope = ceiling * np.exp(-power * logs)
            values = response.restore(np.minimum(values, knot), power) + slope * np.maximum(values - knot, 0.0)
            return np.asarray(np.maximum(values, 1e-12 * low))
        if not self.is_positive:
            return values
        floor = low / LEAST_GROWTH
        return np.where(values > floor, values, floor * np.exp(np.clip(values / floor - 1, -25, 0)))


def _future_events(component: Component, steps: int, generator: np.random.Generator) -> Matrix:
    """(draws, steps): each past outlier may come again in any row, as often as it did, and with either sign."""
    design, total = component.design, np.zeros((len(component.draws), steps))
    terms, last = design.observations.terms[::-1][: component.events], design.specification.coefficients.start - 1
    for number, (term, own) in enumerate(zip(terms, generator.spawn(len(terms)), strict=True)):
        chances = own.random(total.shape[::-1]).T * design.nobs
        signs = (chances < 1) * np.where(chances < 0.5, -1.0, 1.0)
        fading = np.array([1.0, -(term.rate or EVENTS[term.kind])])
        total += component.draws[:, last - number, None] * properties.divide(signs, fading)
    return total
