"""The value of a term in each row of a series."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.dates import Anchor

from .holidays import holiday_columns, row_spans
from .rates import apply_rate
from .term import Term
from .transfer import lagged_inputs

DEFAULT_DECAY_RATE = 0.7
"""The default rate of a temporary change, which is the value that Chen and Liu (1993) recommend."""
EVENT_DECAY_RATES = {"pulse": 0.0, "step": 1.0, "decay": DEFAULT_DECAY_RATE}
"""For each kind of event, the share of its effect that remains after each row.

A pulse is an additive outlier, a step is a level shift, and a decay is a temporary change.
"""
# An event's effect is set to exactly zero once it has decayed to this.
NEGLIGIBLE_EFFECT = 1e-30
# A week has 5 working days and 2 weekend days. With this weight on the latter, a whole week adds up to zero.
WEEKEND_WEIGHT = 5 / 2


def columns(
    terms: Sequence[Term], index: pd.Index, anchor: Anchor | None, exog: Mapping[str, Vector] | None = None
) -> Matrix:
    """Return the regressors that the terms stand for. Those of a term whose rate is estimated are at the rate 0.

    Args:
        terms: Terms that `place` has located in a series.
        index: The labels of that series from its first row on, which future labels may follow.
        anchor: Which end of its period each date marks.
        exog: The user's regressors in the same rows, by name. Only a transfer function needs them.

    Returns:
        (n_rows, n_parameters) One column for each name in each term's `names`.
    """
    no_columns = np.empty((len(index), 0))
    term_values = [_term_values(term, index, anchor, exog or {}) for term in terms]
    return np.column_stack([no_columns, *term_values])


def event_columns(rows: Integers, rates: Vector, length: int) -> Matrix:
    """Return the regressors of events, which are 0 before the event's row T, and rate^(t − T) in each row t from it on.

    Args:
        rows: (n_events,) The row of each event.
        rates: (n_events,) The share of each effect that remains after each row, as in `EVENT_DECAY_RATES`.
        length: The number of rows in the series.

    Returns:
        (length, n_events) One column for each event.
    """
    effects = np.zeros((rows.size, length))
    n_rows_before = -int(rows.min(initial=0))  # An event may lie before the first row.
    shapes = {rate: _event_shape(rate, n_rows_before + length) for rate in set(rates.tolist())}
    for effect, row, rate in zip(effects, rows.tolist(), rates.tolist(), strict=True):
        if row < length:
            effect[max(row, 0) :] = shapes[rate][max(-row, 0) : length - row]
    return effects.T


def _event_shape(rate: float, length: int) -> Vector:
    """Return the effect of an event in its own row and in the later ones, with zeros where it is negligible."""
    with np.errstate(under="ignore"):
        effects = rate ** np.arange(length)
    return np.where(np.abs(effects) > NEGLIGIBLE_EFFECT, effects, 0.0)


def _term_values(term: Term, index: pd.Index, anchor: Anchor | None, exog: Mapping[str, Vector]) -> Matrix:
    """Return the columns (n_rows, n_parameters) of one term. A single column may be returned as a vector."""
    given_rate = 0.0 if term.rate == "mle" else term.rate
    if term.kind == "transfer":
        inputs = lagged_inputs(term, exog)
        return (apply_rate(inputs, given_rate, term.before or 0.0) if given_rate else inputs).T

    if term.kind in EVENT_DECAY_RATES:
        rate = EVENT_DECAY_RATES[term.kind] if given_rate is None else given_rate
        powers_of_rate = event_columns(np.array([term.row]), np.array([rate]), len(index))
        is_gradual_step = term.kind == "step" and term.rate is not None
        return powers_of_rate.cumsum(axis=0) if is_gradual_step else powers_of_rate

    rows_since_start = np.arange(len(index)) - term.row
    if term.kind in ("trend", "ramp"):
        return np.asarray(np.maximum(rows_since_start + 1, 0), dtype=float)
    if term.kind == "seasons":
        return _seasonal_dummies(rows_since_start, term.period or 1)
    if term.kind == "fourier":
        return _fourier_columns(term, rows_since_start + 1)

    starts, ends = row_spans(term, index, anchor)
    if term.kind == "holidays":
        return holiday_columns(term, starts, ends)
    if term.kind == "weekdays":
        return _working_day_contrast(starts, ends)
    return _easter_shares(starts, ends, term.days or 1)


def _seasonal_dummies(rows_since_start: Integers, period: float) -> Matrix:
    """Return (n_rows, period − 1) indicators of each season but the first, for rows counted from a cycle's start."""
    seasons = rows_since_start[:, None] % period
    return np.asarray(seasons == np.arange(1, period), dtype=float)


def _fourier_columns(term: Term, times: Integers) -> Matrix:
    """Return the columns sin(2πkt/period) and cos(2πkt/period) of a Fourier term, for its harmonics k at `times` t."""
    period = term.period or 1
    waves = []
    for function_name, harmonic in term.fourier_columns:
        # Whole cycles are removed first, so that the angle loses no precision late in a long series.
        share_of_cycle = times * harmonic % period / period
        function = np.sin if function_name == "sin" else np.cos
        waves.append(function(2 * np.pi * share_of_cycle))
    return np.column_stack(waves)


def _working_day_contrast(starts: np.ndarray, ends: np.ndarray) -> Vector:
    """Return (Mondays to Fridays) − 2.5 × (Saturdays and Sundays) in each of the periods that `day_spans` gives."""
    n_days = (ends - starts).astype(int)
    n_working_days = np.busday_count(starts, ends)
    return np.asarray(n_working_days - WEEKEND_WEIGHT * (n_days - n_working_days))


def _easter_shares(starts: np.ndarray, ends: np.ndarray, n_days: int) -> Vector:
    """Return the share of the `n_days` days before Easter Sunday that falls in each period that `day_spans` gives."""
    years = range(_year_of(starts[0]), _year_of(ends[-1]) + 1)
    easter_sundays = np.array([pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in years], "datetime64[D]")
    affected_days = (easter_sundays[:, None] - np.arange(n_days, 0, -1)).ravel()

    # The affected days are sorted, so the difference of two positions among them counts those in a period.
    n_affected = affected_days.searchsorted(ends) - affected_days.searchsorted(starts)
    return np.asarray(n_affected / n_days)


def _year_of(day: np.datetime64) -> int:
    """Return the year of a NumPy date."""
    return 1970 + int(day.astype("datetime64[Y]").astype(int))
