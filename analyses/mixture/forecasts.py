"""The forecasts and simulated paths of a mixture of models, on the data's scale.

Given one draw of one model's parameters, the future is normal on that model's scale, which is the scale after any
Box-Cox transform. The mixture takes these normal distributions back to the data's scale and pools them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, Response, boxcox
from armacheck.models.prediction import Moments, Predictor, forecaster
from armacheck.models.process import properties
from armacheck.models.terms import EVENT_DECAY_RATES
from armacheck.posterior.predictive import quantiles, stratified_normals
from armacheck.support.basics import Matrix, Vector

# A forecast may always grow exponentially up to this factor times the highest value seen. Likewise, a positive series
# may fall freely down to its lowest value divided by this factor.
MIN_GROWTH_FACTOR = 3.0
# To keep a back-transformed value positive, it is at least this share of the lowest value seen.
MIN_SHARE_OF_LOWEST = 1e-12
# To keep an untransformed value positive, the exponent that bends it away from zero is at least this.
MIN_EXPONENT = -25
# The forecasts are pooled for this many steps at a time, which bounds the memory that they need.
STEPS_PER_BLOCK = 50


@dataclass(frozen=True, eq=False)
class Component:
    """One model of the mixture. Its weight is its share of all the draws.

    Attributes:
        design: The model joined to its data.
        draws: (draws, parameters). Draws of all its parameters, in the data's units.
        n_outliers: How many of its last terms are outliers, which may occur again.
    """

    design: Design
    draws: Matrix
    n_outliers: int


@dataclass(frozen=True, eq=False)
class _ComponentForecast:
    """The forecasts of one component, on its model's scale.

    Attributes:
        response: Converts between the model's scale and the data's.
        power: The Box-Cox power, if the model has a transform.
        mean: (draws, steps). The forecast's mean for each draw, with that draw's simulated future outliers.
        sd: (draws, steps). The forecast's standard deviation for each draw.
        paths: (draws, steps). One simulated future for each draw. It is meaningful only if paths were asked for.
        index: The dates or labels of the steps.
    """

    response: Response
    power: float
    mean: Matrix
    sd: Matrix
    paths: Matrix
    index: pd.Index


@dataclass(frozen=True, eq=False)
class ForecastMixture:
    """The predictive distribution of an analysis.

    Attributes:
        components: The models with their draws, heaviest first.
        is_positive: Whether all forecasts are kept positive, which they are if the chosen model is transformed.
        seed: The seed of the analysis.
    """

    components: tuple[Component, ...]
    is_positive: bool
    seed: int

    def forecast(self, steps: int, exog: Any, level: float) -> pd.DataFrame:
        """Return the mixture's `mean`, `se`, `lower`, `upper` and `median` for each future step."""
        generator = np.random.default_rng([self.seed, 1])  # The 1 keeps this stream apart from the seed's others.
        forecasts = list(self._component_forecasts(steps, exog, generator, with_paths=False))

        # Each draw's normal distribution is represented by a few of its quantiles. A grid is (draws, quantiles).
        cumulative_draws = np.cumsum([len(forecast.mean) for forecast in forecasts])
        grids = np.split(stratified_normals(cumulative_draws[-1]), cumulative_draws[:-1])

        summaries = []
        for first_step in range(0, steps, STEPS_PER_BLOCK):
            pooled = self._pool(forecasts, grids, slice(first_step, first_step + STEPS_PER_BLOCK))
            summaries.append([pooled.mean(axis=0), pooled.std(axis=0), *quantiles(pooled, level)])
        return pd.DataFrame(np.hstack(summaries).T, forecasts[0].index, ["mean", "se", "lower", "upper", "median"])

    def paths(self, steps: int, exog: Any, generator: np.random.Generator) -> pd.DataFrame:
        """Return one simulated future for each draw, with the steps in the rows and the paths in the columns."""
        forecasts = list(self._component_forecasts(steps, exog, generator, with_paths=True))
        paths = np.vstack([self._to_data_scale(forecast, forecast.paths, slice(None)) for forecast in forecasts])
        # The paths are shuffled, so that the first few are a fair sample of all the models.
        return pd.DataFrame(generator.permutation(paths).T, forecasts[0].index)

    @cached_property
    def _observed_range(self) -> tuple[float, float]:
        """The lowest and the highest value of the series."""
        values = self.components[0].design.observations.values
        return float(np.nanmin(values)), float(np.nanmax(values))

    def _component_forecasts(
        self, steps: int, exog: Any, generator: np.random.Generator, with_paths: bool
    ) -> Iterator[_ComponentForecast]:
        """Yield the forecasts of each component, which gets a random stream of its own."""
        for component, stream in zip(self.components, generator.spawn(len(self.components)), strict=True):
            predictor, index = forecaster(component.design, steps, exog)
            power = component.design.power
            outlier_effects = _simulate_future_outliers(component, steps, stream) / predictor.response.unit(power)
            if with_paths:
                moments, paths = predictor.forecast(component.draws, stream)
            else:
                moments = _forecast_moments(predictor, component.draws)
                paths = moments.mean

            # At the very edge of the stationary region, rounding can leave a draw without a forecast.
            is_finite = np.isfinite(moments.mean + moments.sd + paths).all(axis=1)
            if is_finite.any():
                yield _ComponentForecast(
                    response=predictor.response,
                    power=power,
                    mean=(moments.mean + outlier_effects)[is_finite],
                    sd=moments.sd[is_finite],
                    paths=(paths + outlier_effects)[is_finite],
                    index=index,
                )

    def _pool(self, forecasts: list[_ComponentForecast], grids: list[Matrix], block: slice) -> Matrix:
        """Return (values, steps in `block`): equally likely future values of all components, on the data's scale."""
        parts = []
        for forecast, grid in zip(forecasts, grids, strict=True):
            values = forecast.mean[:, block] + grid.T[:, :, None] * forecast.sd[:, block]  # (quantiles, draws, steps)
            parts.append(self._to_data_scale(forecast, values, block))
        n_steps = parts[0].shape[-1]
        return np.concatenate(parts, axis=1).reshape(-1, n_steps)

    def _to_data_scale(self, forecast: _ComponentForecast, values: Vector, block: slice) -> Vector:
        """Convert values from a component's scale to the data's. Their last axis runs over the steps in `block`."""
        if forecast.response.specification.boxcox is not None:
            return self._invert_transform(forecast, values, block)
        return self._keep_positive(values) if self.is_positive else values

    def _invert_transform(self, forecast: _ComponentForecast, values: Vector, block: slice) -> Vector:
        """Invert the Box-Cox transform up to a knot, and continue along its tangent there, so that no path explodes.

        The knot is at the component's central forecast. It is no lower than the highest value seen, and no higher
        than a limit on exponential growth.
        """
        lowest, highest = self._observed_range
        response = forecast.response
        power = forecast.power

        # Two differences would compound the latest growth rate, which one unusual year can set.
        has_two_differences = response.specification.d >= 2
        max_growth = 1.0 if has_two_differences else max(highest / lowest, MIN_GROWTH_FACTOR)
        central_forecast = response.restore(np.median(forecast.mean[:, block], axis=0), power)
        knot_on_data_scale = np.clip(central_forecast, highest, highest * max_growth)

        log_knot = np.log(knot_on_data_scale) - response.log_unit
        shift = 0.0 if response.absorbs_shift else response.shift(power)
        knot = boxcox.transform(log_knot, power) + shift
        slope_at_knot = knot_on_data_scale * np.exp(-power * log_knot)

        up_to_knot = response.restore(np.minimum(values, knot), power)
        beyond_knot = slope_at_knot * np.maximum(values - knot, 0.0)
        return np.asarray(np.maximum(up_to_knot + beyond_knot, MIN_SHARE_OF_LOWEST * lowest))

    def _keep_positive(self, values: Vector) -> Vector:
        """Below a knot, bend an untransformed model's values into an exponential curve that never reaches zero."""
        lowest, _ = self._observed_range
        knot = lowest / MIN_GROWTH_FACTOR
        bent = knot * np.exp(np.clip(values / knot - 1, MIN_EXPONENT, 0))
        return np.where(values > knot, values, bent)


def _forecast_moments(predictor: Predictor, draws: Matrix) -> Moments:
    """Forecast for each draw, with one pass of the filter for each run of draws that differ only in σ²."""
    sigma2_column = predictor.design.specification.coefficient_slice.stop
    others = np.delete(draws, sigma2_column, axis=1)
    starts_a_run = np.append(True, (others[1:] != others[:-1]).any(axis=1))
    runs = np.cumsum(starts_a_run) - 1

    first_draws = draws[starts_a_run]
    moments, _ = predictor.forecast(first_draws)
    relative_sigmas = np.sqrt(draws[:, sigma2_column] / first_draws[runs, sigma2_column])
    return Moments(moments.mean[runs], moments.sd[runs] * relative_sigmas[:, None], moments.power)


def _simulate_future_outliers(component: Component, steps: int, generator: np.random.Generator) -> Matrix:
    """Return (draws, steps): the total effect of simulated future outliers, in the units of their coefficients.

    Each past outlier occurred once in n rows. So it occurs again in each future row with probability 1/n, with the
    same type and size, and with either sign.
    """
    design = component.design
    effects = np.zeros((len(component.draws), steps))

    # The outliers are the last regressors, and are taken from the last one backwards.
    outliers = design.observations.terms[::-1][: component.n_outliers]
    last_beta_column = design.specification.coefficient_slice.start - 1
    for i, (outlier, stream) in enumerate(zip(outliers, generator.spawn(len(outliers)), strict=True)):
        # Uniform on (0, n). It is drawn step by step, so that a longer forecast begins like a shorter one.
        uniform = stream.random((steps, len(component.draws))).T * design.nobs
        signs = np.where(uniform < 0.5, -1.0, 1.0)
        occurrences = np.where(uniform < 1, signs, 0.0)

        # The filter 1/(1 − δL) gives each occurrence its shape: δ is 0 for a pulse and 1 for a step.
        decay_rate = float(outlier.rate or EVENT_DECAY_RATES[outlier.kind])
        shapes = properties.arma_filter(occurrences, np.array([1.0, -decay_rate]))
        sizes = component.draws[:, last_beta_column - i, None]
        effects += sizes * shapes
    return effects
