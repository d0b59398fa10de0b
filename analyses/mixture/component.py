"""One model of the forecast mixture, and its forecasts on its own scale, which is that after any Box-Cox transform."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from armacheck.analyses.candidates import with_value_in_rows
from armacheck.models.data import Design, Observations, Response, build_design, model_name
from armacheck.models.prediction import Moments, Predictor, forecaster
from armacheck.models.process import properties
from armacheck.models.terms import EVENT_DECAY_RATES, shortest_label
from armacheck.support.basics import Matrix


@dataclass(frozen=True, eq=False)
class ComponentForecast:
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
class Component:
    """One model of the mixture. Its weight is its share of all the draws.

    Attributes:
        design: The model joined to its data.
        draws: (draws, parameters). Draws of all its parameters, in the data's units.
        recurring_terms: The positions, among the model's terms, of the outliers that may occur again.
        first_row: The model takes the values before this row as missing. It is 0 if the model has the whole series.
        season_scales: What the forecast errors are multiplied by in each season, beginning with that of row 0.
    """

    design: Design
    draws: Matrix
    recurring_terms: tuple[int, ...]
    first_row: int
    season_scales: tuple[float, ...]

    @property
    def name(self) -> str:
        """The model in words, with the start of its sample if that is not the whole series."""
        name = model_name(self.design)
        if self.first_row:
            name += f", from {shortest_label(self.design.observations.index, self.first_row)} on"
        return name

    def extended_to(self, observations: Observations) -> "Component":
        """Return the same model and draws for a longer series. Raise DataError if the model cannot take its values."""
        own_rows = with_value_in_rows(observations, slice(self.first_row), np.nan)
        design = build_design(self.design.specification, own_rows.with_terms(self.design.observations.terms))
        return replace(self, design=design)

    def forecast(self, steps: int, exog: Any, generator: np.random.Generator, with_paths: bool) -> ComponentForecast:
        """Forecast for each draw that has a forecast. At the edge of the stationary region, rounding can leave none.

        Args:
            steps: How many rows ahead to forecast.
            exog: The user's regressors in those rows, or None.
            generator: The source of the future outliers and of the paths.
            with_paths: Whether to simulate a path for each draw.
        """
        predictor, index = forecaster(self.design, steps, exog)
        power = self.design.power
        outlier_effects = _simulate_future_outliers(self, steps, generator) / predictor.response.unit(power)
        if with_paths:
            moments, paths = predictor.forecast(self.draws, generator)
        else:
            moments = _forecast_moments(predictor, self.draws)
            paths = moments.mean

        future_rows = self.design.observations.values.size + np.arange(steps)
        scales = np.take(self.season_scales, future_rows % len(self.season_scales))
        paths = paths + (scales - 1) * (paths - moments.mean)

        is_finite = np.isfinite(moments.mean + moments.sd + paths).all(axis=1)
        return ComponentForecast(
            response=predictor.response,
            power=power,
            mean=(moments.mean + outlier_effects)[is_finite],
            sd=scales * moments.sd[is_finite],
            paths=(paths + outlier_effects)[is_finite],
            index=index,
        )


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

    Each of the `recurring_terms` occurred once in n rows. So it occurs again in each future row with probability 1/n,
    with the same type and size, and with either sign. They are pulses, except in an analysis that was saved in
    format 2, where steps and decays recur too.
    """
    design = component.design
    effects = np.zeros((len(component.draws), steps))

    streams = generator.spawn(len(component.recurring_terms))
    for position, stream in zip(component.recurring_terms, streams, strict=True):
        outlier = design.observations.terms[position]

        # Uniform on (0, n). It is drawn step by step, so that a longer forecast begins like a shorter one.
        uniform = stream.random((steps, len(component.draws))).T * design.nobs
        signs = np.where(uniform < 0.5, -1.0, 1.0)
        occurrences = np.where(uniform < 1, signs, 0.0)

        # The filter 1/(1 − δL) gives each occurrence its shape: δ is 0 for a pulse and 1 for a step.
        decay_rate = float(outlier.rate or EVENT_DECAY_RATES[outlier.kind])
        shapes = properties.arma_filter(occurrences, np.array([1.0, -decay_rate]))
        sizes = component.draws[:, design.specification.names.index(outlier.names[0]), None]
        effects += sizes * shapes
    return effects
