"""The forecasts and simulated paths of a mixture of models, on the data's scale.

Given one draw of one model's parameters, the future is normal on that model's scale, which is the scale after any
Box-Cox transform. The mixture takes these normal distributions back to the data's scale and pools them.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from armacheck.analyses.candidates import Bounds
from armacheck.models.data import Observations
from armacheck.posterior.predictive import quantiles, stratified_normals
from armacheck.support.basics import DataError, Matrix

from .component import Component, ComponentForecast
from .data_scale import DataScale

# The forecasts are pooled for this many steps at a time, which bounds the memory that they need.
STEPS_PER_BLOCK = 50


@dataclass(frozen=True, eq=False)
class ForecastMixture:
    """The predictive distribution of an analysis.

    Attributes:
        observations: The whole series.
        components: The models with their draws, heaviest first.
        bounds: The lowest and the highest value that a forecast may take.
        is_whole: Whether the future values are rounded to whole numbers, as those of small counts are.
        seed: The seed of the analysis.
    """

    observations: Observations
    components: tuple[Component, ...]
    bounds: Bounds
    is_whole: bool
    seed: int

    def forecast(self, steps: int, exog: Any, level: float) -> pd.DataFrame:
        """Return the mixture's `mean`, `se`, `lower`, `upper` and `median` for each future step."""
        generator = np.random.default_rng([self.seed, 1])  # The 1 keeps this stream apart from the seed's others.
        forecasts = self._component_forecasts(steps, exog, generator, with_paths=False)

        # Each draw's normal distribution is represented by a few of its quantiles. A grid is (draws, quantiles).
        cumulative_draws = np.cumsum([len(forecast.mean) for forecast in forecasts])
        grids = np.split(stratified_normals(cumulative_draws[-1]), cumulative_draws[:-1])

        summaries = []
        for first_step in range(0, steps, STEPS_PER_BLOCK):
            pooled = self._pool(forecasts, grids, slice(first_step, first_step + STEPS_PER_BLOCK))
            limits_and_median = self._data_scale.rounded(quantiles(pooled, level))
            mean = self._data_scale.rounded(pooled).mean(axis=0)
            # The spread is taken before rounding, which can leave every value of a very sparse count at zero.
            summaries.append([mean, pooled.std(axis=0), *limits_and_median])
        return pd.DataFrame(np.hstack(summaries).T, forecasts[0].index, ["mean", "se", "lower", "upper", "median"])

    def paths(self, steps: int, exog: Any, generator: np.random.Generator) -> pd.DataFrame:
        """Return one simulated future for each draw, with the steps in the rows and the paths in the columns."""
        forecasts = self._component_forecasts(steps, exog, generator, with_paths=True)
        paths = np.vstack([self._data_scale.convert(forecast, forecast.paths, slice(None)) for forecast in forecasts])
        # The paths are shuffled, so that the first few are a fair sample of all the models.
        return pd.DataFrame(generator.permutation(self._data_scale.rounded(paths)).T, forecasts[0].index)

    def extended_to(self, observations: Observations, bounds: Bounds) -> "ForecastMixture":
        """Return the same models and draws for a longer series, except for the models that cannot take its values.

        Raises:
            DataError: No model can take them.
        """
        components = []
        for component in self.components:
            with suppress(DataError):  # A new value has no logarithm.
                components.append(component.extended_to(observations))
        if not components:
            raise DataError("No model of the analysis can take the new values. Analyse the whole series again.")

        is_still_whole = self.is_whole and not np.nansum(observations.values % 1)
        return ForecastMixture(observations, tuple(components), bounds, is_still_whole, self.seed)

    @cached_property
    def _data_scale(self) -> DataScale:
        """The values that the series has taken and can take."""
        values = self.observations.values
        return DataScale(float(np.nanmin(values)), float(np.nanmax(values)), self.bounds, self.is_whole)

    def _component_forecasts(
        self, steps: int, exog: Any, generator: np.random.Generator, with_paths: bool
    ) -> list[ComponentForecast]:
        """Return the forecasts of each component that has any. Each gets a random stream of its own."""
        streams = generator.spawn(len(self.components))
        forecasts = [
            component.forecast(steps, exog, stream, with_paths)
            for component, stream in zip(self.components, streams, strict=True)
        ]
        return [forecast for forecast in forecasts if forecast.mean.size]

    def _pool(self, forecasts: list[ComponentForecast], grids: list[Matrix], block: slice) -> Matrix:
        """Return (values, steps in `block`): equally likely future values of all components, on the data's scale."""
        parts = []
        for forecast, grid in zip(forecasts, grids, strict=True):
            values = forecast.mean[:, block] + grid.T[:, :, None] * forecast.sd[:, block]  # (quantiles, draws, steps)
            parts.append(self._data_scale.convert(forecast, values, block))
        n_steps = parts[0].shape[-1]
        return np.concatenate(parts, axis=1).reshape(-1, n_steps)
