"""The mixture's forecasts and paths, on the data's scale."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, Response, boxcox
from armacheck.models.prediction import forecaster
from armacheck.models.process import properties
from armacheck.models.terms import EVENTS
from armacheck.posterior.predictive import deviates, quantiles
from armacheck.support.basics import Matrix, Vector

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
class _Law:
    """A component's forecasts on its model's scale, each (draws, steps)."""

    response: Response
    power: float
    mean: Matrix
    sd: Matrix
    paths: Matrix
    index: pd.Index


@dataclass(frozen=True, eq=False)
class ForecastMixture:
    components: tuple[Component, ...]
    is_positive: bool
    seed: int

    @cached_property
    def _range(self) -> tuple[float, float]:
        values = self.components[0].design.observations.values
        return float(np.nanmin(values)), float(np.nanmax(values))

    def forecast(self, steps: int, exog: Any, level: float) -> pd.DataFrame:
        laws, columns = list(self._laws(steps, exog, np.random.default_rng([self.seed, 1]), False)), []
        counts = np.cumsum([len(each.mean) for each in laws])
        grids = np.split(deviates(counts[-1]), counts[:-1])
        for window in (slice(start, start + 50) for start in range(0, steps, 50)):
            values = [
                self._restored(law, law.mean[:, window] + grid.T[:, :, None] * law.sd[:, window], window)
                for law, grid in zip(laws, grids, strict=True)
            ]
            pooled = np.concatenate(values, axis=1).reshape(-1, values[0].shape[-1])
            columns.append([pooled.mean(axis=0), pooled.std(axis=0), *quantiles(pooled, level)])
        return pd.DataFrame(np.hstack(columns).T, laws[0].index, ["mean", "se", "lower", "upper", "median"])

    def paths(self, steps: int, exog: Any, generator: np.random.Generator) -> pd.DataFrame:
        laws = list(self._laws(steps, exog, generator, True))
        values = np.vstack([self._restored(law, law.paths, slice(None)) for law in laws])
        # In no order, so that the first few are as fair a sample as any.
        return pd.DataFrame(generator.permutation(values).T, laws[0].index)

    def _laws(self, steps: int, exog: Any, generator: np.random.Generator, with_paths: bool) -> Iterator[_Law]:
        for component, own in zip(self.components, generator.spawn(len(self.components)), strict=True):
            (predictor, index), power = forecaster(component.design, steps, exog), component.design.power
            shocks = _future_events(component, steps, own) / predictor.response.unit(power)
            laws, paths = predictor.forecast(component.draws, own if with_paths else None)
            # At the very edge of the region, rounding can cost a draw its forecast.
            if (kept := np.isfinite(laws.mean + laws.sd + paths).all(axis=1)).any():
                mean, paths = (laws.mean + shocks)[kept], (paths + shocks)[kept]
                yield _Law(predictor.response, power, mean, laws.sd[kept], paths, index)

    def _restored(self, law: _Law, values: Vector, window: slice) -> Vector:
        """Beyond both the data and the central forecast, the inverse transform goes on along its tangent."""
        (low, high), response = self._range, law.response
        if response.specification.boxcox is not None:
            centre = response.restore(np.median(law.mean[:, window], axis=0), law.power)
            # Two differences would compound the latest growth rate, which one odd year can set.
            most = max(high / low, LEAST_GROWTH) if response.specification.order[1] < 2 else 1.0
            ceiling = np.clip(centre, high, high * most)
            logs = np.log(ceiling) - response.log_unit
            knot = boxcox.transform(logs, law.power) + (0.0 if response.has_level else response.shift(law.power))
            beyond = ceiling * np.exp(-law.power * logs) * np.maximum(values - knot, 0.0)
            return np.asarray(np.maximum(response.restore(np.minimum(values, knot), law.power) + beyond, 1e-12 * low))
        if not self.is_positive:
            return values
        floor = low / LEAST_GROWTH
        return np.where(values > floor, values, floor * np.exp(np.clip(values / floor - 1, -25, 0)))


def _future_events(component: Component, steps: int, generator: np.random.Generator) -> Matrix:
    """(draws, steps): each past outlier may come again in any row, as often as it did, and with either sign."""
    design, total = component.design, np.zeros((len(component.draws), steps))
    terms, last = design.observations.terms[::-1][: component.events], design.specification.coefficient_slice.start - 1
    for number, (term, own) in enumerate(zip(terms, generator.spawn(len(terms)), strict=True)):
        chances = own.random(total.shape[::-1]).T * design.nobs
        signs = np.where(chances < 1, np.where(chances < 0.5, -1.0, 1.0), 0.0)
        fading = np.array([1.0, -(term.rate or EVENTS[term.kind])])
        total += component.draws[:, last - number, None] * properties.arma_filter(signs, fading)
    return total
