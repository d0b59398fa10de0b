"""Zeros in a series that is never negative: those before it began, and the shift that lets the others have logs."""

from dataclasses import replace

import numpy as np

from armacheck.models.data import Observations
from armacheck.support.basics import Integers, Mask, Matrix, Vector

# Leading zeros are taken to precede the series if there are at least this many of them, and at least this many times
# as many as in any later run of zeros. The second rule keeps the nights of a solar panel and the lulls of slow sales.
MIN_LEADING_ZEROS = 3
MIN_RATIO_TO_LATER_RUNS = 2
# They are left out only if at least this many values remain.
MIN_VALUES_AFTER_LAUNCH = 8


def rows_before_launch(observations: Observations) -> Integers:
    """Return the rows of the zeros that come before a launch, such as a product's first sale. There may be none.

    Such zeros say nothing about the series after the launch. They are kept if the effect of one of the user's events
    or regressors is measured against them.
    """
    observed_rows = np.flatnonzero(~np.isnan(observations.values))
    values = observations.values[observed_rows]
    n_leading = int(np.argmax(values != 0))
    later_values = values[n_leading:]

    min_leading = max(MIN_LEADING_ZEROS, MIN_RATIO_TO_LATER_RUNS * _longest_run(later_values == 0))
    can_be_modelled = later_values.size >= MIN_VALUES_AFTER_LAUNCH and np.ptp(later_values) > 0
    if n_leading < min_leading or not can_be_modelled or values.min() < 0:
        return observed_rows[:0]

    has_early_event = any(term.is_event and term.row <= observed_rows[n_leading] for term in observations.terms)
    regressors = observations.user_regressors.values[observed_rows]
    if has_early_event or _rank_with_constant(regressors[n_leading:]) < _rank_with_constant(regressors):
        return observed_rows[:0]
    return observed_rows[:n_leading]


def without_rows(observations: Observations, rows: Integers) -> Observations:
    """Return the observations with the series missing in these rows, and without any holiday that fell only there."""
    if not rows.size:
        return observations
    remaining = with_value_in_rows(observations, rows, np.nan)
    terms = [remaining.place(term) if term.kind == "holidays" else term for term in remaining.terms]
    return remaining.with_terms(terms)


def with_value_in_rows(observations: Observations, rows: Integers | slice, value: float) -> Observations:
    """Return the observations with the series set to one value, which may be NaN, in these rows."""
    values = observations.values.copy()
    values[rows] = value
    return replace(observations, values=values)


def shift_for_logs(values: Vector) -> float:
    """Return what to add to a series before taking logs, which is 0 unless its lowest value is exactly zero.

    A tiny shift would put the zeros far below all other values. If they were few they would then be outliers, and if
    they were many the Jacobian would make logs win whatever the data. So the shift is a low but ordinary value: it
    lies as far below the lower quartile of the positive values, on the log scale, as the upper quartile lies above
    it. It is never below the smallest positive value, so counts of mostly 1 or 2 get the usual log(y + 1).
    """
    if np.nanmin(values) != 0 or np.nanmax(values) == 0:
        return 0.0
    positive_values = values[values > 0]
    lower_quartile, upper_quartile = np.quantile(positive_values, [0.25, 0.75])
    shift = max(lower_quartile * (lower_quartile / upper_quartile), positive_values.min())
    return float(f"{shift:.2g}")  # Two digits are enough, and are easier to report.


def _rank_with_constant(regressors: Matrix) -> int:
    """Return the rank of the regressors (n_rows, k) together with a column of ones, whatever their units."""
    columns = np.column_stack([np.ones(len(regressors)), regressors])
    sizes = np.abs(columns).max(axis=0)
    return int(np.linalg.matrix_rank(columns[:, sizes > 0] / sizes[sizes > 0]))


def _longest_run(is_in_run: Mask) -> int:
    """Return the greatest number of consecutive entries that are True."""
    breaks = np.flatnonzero(~np.pad(is_in_run, 1))
    return int(np.diff(breaks).max()) - 1
