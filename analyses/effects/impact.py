"""The impact of the user's events: the series beside its counterfactual, which is what it would have been without them.

The counterfactual has the same noise and the same other regressors as the series. On the model's scale it is the
series minus the events' regressors times their coefficients, so its only uncertainty is that of those coefficients.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from armacheck.models.data import Design, Observations
from armacheck.models.terms import apply_rate
from armacheck.support.basics import Integers, Matrix, Vector

from .average import ModelAverage

# The limits are quantiles of this many draws of the coefficients from each model.
DRAWS_PER_MODEL = 10
# The draws' effects are held for this many rows at a time, which bounds the memory that a long series needs.
ROWS_PER_BLOCK = 200


def impact_table(
    average: ModelAverage, estimates: pd.Series, level: float, generator: np.random.Generator
) -> pd.DataFrame:
    """Return the table that `Analysis.impact` describes.

    Args:
        average: The models of the errors, whose design has at least one event.
        estimates: The estimate of each of the user's coefficients and rates.
        level: The coverage of the intervals.
        generator: The source of the coefficients' draws.
    """
    design = average.design
    observations = design.observations
    events = [term for term in observations.terms if term.is_event]
    rows = np.arange(max(min(event.row for event in events), design.span.start), design.span.stop)
    draws = average.draws(DRAWS_PER_MODEL, generator)
    drawn_events = _event_columns(observations, draws)

    probabilities = [(1 - level) / 2, (1 + level) / 2]
    limits = []
    totals = np.zeros((len(draws), 1))
    for start in range(0, rows.size, ROWS_PER_BLOCK):
        drawn_effects = _effects(design, drawn_events, rows[start : start + ROWS_PER_BLOCK])
        drawn_sums = totals + drawn_effects.cumsum(axis=1)
        totals = drawn_sums[:, -1:]
        limits.append(np.vstack([_quantiles(drawn_effects, probabilities), _quantiles(drawn_sums, probabilities)]))
    lower, upper, cumulative_lower, cumulative_upper = np.hstack(limits)

    actual = observations.values[rows]
    (effect,) = _effects(design, _event_columns(observations, estimates.to_frame().T), rows)
    columns = {
        "actual": actual,
        "counterfactual": actual - effect,
        "effect": effect,
        "lower": lower,
        "upper": upper,
        "cumulative": effect.cumsum(),
        "cumulative_lower": cumulative_lower,
        "cumulative_upper": cumulative_upper,
    }
    return pd.DataFrame(columns, observations.index[rows])


class _EventColumn(NamedTuple):
    """One event's regressor and coefficient in each of several draws.

    Attributes:
        coefficients: (n_draws,) Its coefficient in each draw.
        shapes: (n_shapes, n_rows) Its regressor at each distinct rate, or its only one if the rate is not estimated.
        shape_of_draw: (n_draws,) The row of `shapes` that each draw has.
    """

    coefficients: Vector
    shapes: Matrix
    shape_of_draw: Integers


def _event_columns(observations: Observations, draws: pd.DataFrame) -> list[_EventColumn]:
    """Return each event's regressor and coefficient in these draws of the user's coefficients and rates."""
    event_columns = []
    for event in (term for term in observations.terms if term.is_event):
        (name,) = event.names
        shapes = observations.exog[None, :, observations.regressors.index(name)]
        shape_of_draw = np.zeros(len(draws), np.int64)
        if event.estimates_rate:
            rates, shape_of_draw = np.unique(draws[event.rate_name], return_inverse=True)
            shapes = apply_rate(shapes.repeat(rates.size, axis=0), rates[:, None], earlier_input=0.0)
        event_columns.append(_EventColumn(draws[name].to_numpy(), shapes, shape_of_draw))
    return event_columns


def _effects(design: Design, events: list[_EventColumn], rows: Integers) -> Matrix:
    """Return (n_draws, n_rows): the events' joint effect in these rows, on the data's scale."""
    on_model_scale = sum(event.coefficients[:, None] * event.shapes[:, rows][event.shape_of_draw] for event in events)
    if design.specification.boxcox is None:
        return np.asarray(on_model_scale)

    # Under a transform the effect depends on the level, for which an interpolated value stands in a gap.
    response = design.response
    transformed = response.at(design.power)[rows - design.span.start]
    with np.errstate(over="ignore"):
        counterfactual = response.restore(transformed - on_model_scale / response.unit(design.power), design.power)
    return np.asarray(response.restore(transformed, design.power) - counterfactual)


def _quantiles(draws: Matrix, probabilities: list[float]) -> Matrix:
    """Return quantiles of each column. Each is one of the draws, since interpolating an infinite draw gives NaN."""
    return np.asarray(np.quantile(draws, probabilities, axis=0, method="nearest"))
