"""A user's series and its regressors, checked and put on a regular calendar, but still in their own units."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from armacheck.models.terms import EstimatedRate, Term, at_rates, check_terms, dating_assumption, estimated_rates, place
from armacheck.models.terms import columns as term_columns
from armacheck.support.basics import DataError, Matrix, Vector, keeping_warning_filters
from armacheck.support.dates import Anchor, Calendar, as_dates, dates_or_labels, find_anchor, is_dated, read_calendar

from .conversion import MAX_ROWS, as_regressors, as_series, column_labels, describe_row

logger = logging.getLogger("armacheck")

# Integer labels up to this are plain years. Larger ones that stand for dates are packed digits, such as 202001.
MAX_YEAR = 9999


class UserRegressors(NamedTuple):
    """The regressors whose values the user supplies.

    Attributes:
        names: (n_columns,) Their names.
        values: (n_rows, n_columns) Their values.
    """

    names: tuple[str, ...]
    values: Matrix

    def by_name(self) -> dict[str, Vector]:
        """Return each column under its name."""
        return dict(zip(self.names, self.values.T, strict=True))


@dataclass(frozen=True, eq=False)
class Observations:
    """A series and its regressors, with no transform, differencing or standardisation.

    Build one with `as_observations`. If the rows are dated, they are oldest first and no period is skipped.

    Attributes:
        values: (n_rows,) The series in its own units, with NaN for a missing value.
        exog: (n_rows, n_regressors) The regressors in their own units: first the user's columns, and then those of the
            terms. The constant is not among them. A regressor may be NaN only where the series is.
        index: (n_rows,) The label of each row: dates, the user's other labels, or else the positions 0, 1, ….
        name: The name of the series, for titles and tables.
        regressors: (n_regressors,) The name of each column of `exog`, which is also the name of its parameter.
        note: A sentence that tells the user how uneven or skipped dates were treated. Empty if there were none.
        columns: The user's own labels for the columns, as text, if some were not text and so were replaced by x1, x2, …
            in `regressors`. Otherwise empty. Future regressors are matched by these labels.
        terms: The regressors from `armacheck.terms`, placed in this series. They give the last columns of `exog`.
            The columns of a term whose rate is estimated are at the rate 0; `exog_at` gives them at any other.
        anchor: Which end of its week, quarter or year each date marks. None if the labels need no anchor.
        supplied: All of the user's regressors, if `exog` lacks some because transfer functions take their place.
            Otherwise None.
    """

    values: Vector
    exog: Matrix
    index: pd.Index
    name: str = "y"
    regressors: tuple[str, ...] = ()
    note: str = ""
    columns: tuple[str, ...] = ()
    terms: tuple[Term, ...] = ()
    anchor: Anchor | None = None
    supplied: UserRegressors | None = None

    @property
    def dating_assumption(self) -> str:
        """Sentences that say what was assumed about the dates, if the terms' values depend on it. Otherwise empty."""
        if not self.terms:
            return ""
        return dating_assumption(self.terms, dates_or_labels(self.index), self.anchor)

    @property
    def remarks(self) -> str:
        """All that a summary should say about the dates: the `note`, and then the `dating_assumption`."""
        return f"{self.note} {self.dating_assumption}".strip()

    @property
    def user_regressors(self) -> UserRegressors:
        """The regressors whose values the user supplies, including the inputs of transfer functions."""
        if self.supplied is not None:
            return self.supplied
        n_columns = self._first_term_column
        return UserRegressors(self.regressors[:n_columns], self.exog[:, :n_columns])

    @property
    def exog_names(self) -> tuple[str, ...]:
        """The names of the regressors whose values the user supplies."""
        return self.user_regressors.names

    @cached_property
    def estimated_rates(self) -> tuple[EstimatedRate, ...]:
        """The rates of the terms that are parameters of the model, each with the columns of `exog` that it shapes."""
        return estimated_rates(self.terms, self._first_term_column)

    @property
    def rate_names(self) -> tuple[str, ...]:
        """The names of the `estimated_rates`, which the model's `Specification` must have as its `rates`."""
        return tuple(rate.name for rate in self.estimated_rates)

    @property
    def _first_term_column(self) -> int:
        """The number of columns of `exog` that come before those of the terms."""
        return len(self.regressors) - sum(len(term.names) for term in self.terms)

    def exog_at(self, rates: Vector) -> Matrix:
        """Return the regressors (n_rows, n_regressors) with the `estimated_rates` at these values."""
        return at_rates(self.exog, self.estimated_rates, rates)

    def at_rates(self, rates: Vector) -> "Observations":
        """Return the observations with the `estimated_rates` given as these values, and so no longer parameters."""
        values = dict(zip(self.rate_names, rates, strict=True))
        terms = tuple(term.at_rate(values[term.rate_name]) if term.estimates_rate else term for term in self.terms)
        return replace(self, exog=self.exog_at(rates), terms=terms)

    def exog_for(self, terms: Sequence[Term], user_values: Matrix, labels: pd.Index) -> Matrix:
        """Return the regressors that placed `terms` and these values of the user's own give, in the layout of `exog`.

        The rows, which have these `labels`, start with the series' first, and may run past its last.
        """
        user_regressors = UserRegressors(self.exog_names, user_values)
        has_own_slope = np.isin(user_regressors.names, _with_own_slope(user_regressors.names, terms))
        plain_columns = user_values if has_own_slope.all() else user_values[:, has_own_slope]
        return np.hstack([plain_columns, term_columns(terms, labels, self.anchor, user_regressors.by_name())])

    def place(self, term: Term) -> Term:
        """Return a term as it applies to this series: an event with its row, for example. Raise DataError if none."""
        return place(term, self.index, self.anchor, self.user_regressors.by_name(), ~np.isnan(self.values))

    def with_terms(self, placed: Sequence[Term]) -> "Observations":
        """Return the observations with their terms replaced by others, which `place` has located in this series."""
        if not placed and not self.terms:
            return self

        user_regressors = self.user_regressors
        exog = self.exog_for(placed, user_regressors.values, dates_or_labels(self.index))
        all_have_own_slope = _with_own_slope(user_regressors.names, placed) == user_regressors.names
        supplied = None if all_have_own_slope else user_regressors
        names = regressor_names(user_regressors.names, placed)
        return replace(self, exog=exog, regressors=names, terms=tuple(placed), supplied=supplied)

    def head(self, length: int) -> "Observations":
        """Return only the first `length` rows."""
        supplied = self.supplied and self.supplied._replace(values=self.supplied.values[:length])
        return replace(
            self, values=self.values[:length], exog=self.exog[:length], index=self.index[:length], supplied=supplied
        )

    def equals(self, other: "Observations") -> bool:
        """Return whether two series have the same values and gaps. Their labels and regressors are not compared."""
        return np.array_equal(self.values, other.values, equal_nan=True)


def regressor_names(exog_names: tuple[str, ...], terms: Sequence[Term]) -> tuple[str, ...]:
    """Return the names of the regression coefficients of a model with these columns of the user's and these terms."""
    names = _with_own_slope(exog_names, terms)
    for term in terms:
        names += term.names
    return names


def _with_own_slope(names: tuple[str, ...], terms: Sequence[Term]) -> tuple[str, ...]:
    """Return the names of those of the user's regressors that no transfer function takes as its input."""
    inputs = {term.column for term in terms}
    return tuple(name for name in names if name not in inputs)


@keeping_warning_filters
def as_observations(y: Any, exog: Any = None, terms: Any = ()) -> Observations:
    """Check and copy a user's data.

    Args:
        y: The series, as a list, an array, or a pandas or polars object.
        exog: The regressors, with one row for each value of `y`, or None. If both are pandas objects, rows are matched
            by label.
        terms: Regressors from `armacheck.terms`.

    Raises:
        DataError: If the values or their dates cannot be used, or a term names no row of the series.
        ModelError: If `terms` holds something that is not a term.
    """
    values, index, name = as_series(y, "y")

    regressors: tuple[str, ...] = ()
    exog_values = np.empty((values.size, 0))
    if exog is not None:
        exog_values, regressors = as_regressors(exog, values.size, f"y has {values.size:,}")
    if isinstance(y, pd.Series | pd.DataFrame) and isinstance(exog, pd.Series | pd.DataFrame):
        exog_values = _align_rows(exog_values, exog.index, index)

    observations = Observations(values, exog_values, index, name, regressors, columns=column_labels(exog))
    observations = on_regular_calendar(observations)

    attrs = y.attrs if isinstance(y, pd.Series | pd.DataFrame) else {}
    anchor = find_anchor(index, observations.index, attrs)
    if anchor is not None:
        observations = replace(observations, anchor=anchor)
    if checked_terms := check_terms(terms):
        observations = observations.with_terms([observations.place(term) for term in checked_terms])

    # A batch reports the assumption in each series' row, in place of thousands of warnings.
    if not attrs.get("in_batch") and (assumption := observations.dating_assumption):
        logger.warning("%s", assumption)
    return observations


def on_regular_calendar(observations: Observations) -> Observations:
    """Sort dated rows from the oldest, and insert a missing value for each period that they skip.

    Rows that have no dates stay as they are.

    Raises:
        DataError: If a regressor is missing where the series is not, or a date is missing or repeated.
    """
    _check_regressors_are_present(observations)
    if is_dated(observations.index):
        return _with_skipped_periods(_sorted_by_date(observations))

    dates = as_dates(observations.index)
    if dates is None:
        return observations
    return _arranged_by_implied_dates(observations, dates)


def _check_regressors_are_present(observations: Observations) -> None:
    """Raise DataError if a regressor is missing in a row where the series is observed."""
    for column, name in zip(observations.exog.T, observations.regressors, strict=True):
        is_needed_but_missing = np.isnan(column) & ~np.isnan(observations.values)
        if is_needed_but_missing.any():
            where = describe_row(observations.index, int(is_needed_but_missing.argmax()))
            raise DataError(
                f"The regressor {name!r} is missing at {where}, where y is present. "
                "Supply the value, or set y to NaN there too."
            )


def _arranged_by_implied_dates(observations: Observations, dates: pd.Index) -> Observations:
    """Put rows on a regular calendar when their labels are text, integers or objects that stand for `dates`."""
    has_integer_labels = observations.index.dtype.kind in "iu"

    # Labels that repeat, such as the year beside each of its months, do not date the rows. But text that repeats out of
    # order is probably a mistake, which `_sorted_by_date` reports.
    if not dates.is_unique and (dates.is_monotonic_increasing or has_integer_labels):
        return observations

    dated = on_regular_calendar(replace(observations, index=dates))
    if dated.index.equals(dates):
        # No row was moved or inserted, so the user's own labels can stay.
        return replace(observations, note=dated.note)
    if has_integer_labels and observations.index[0] <= MAX_YEAR:
        return replace(dated, index=pd.Index(dated.index.year, dtype=np.int64))
    return dated


def _sorted_by_date(observations: Observations) -> Observations:
    """Return dated observations with the oldest first. Raise DataError if a date is missing or repeated."""
    index = observations.index
    if index.hasnans:
        raise DataError(f"The date at position {int(index.isna().argmax())} is missing. Supply it, or drop that row.")
    if not index.is_unique:
        repeated = describe_row(index, int(index.duplicated().argmax()))
        raise DataError(f"The date {repeated} appears twice. Keep one row for each date, or drop the dates.")

    if index.is_monotonic_increasing:
        return observations
    order = index.argsort()
    return replace(observations, values=observations.values[order], exog=observations.exog[order], index=index[order])


def _with_skipped_periods(observations: Observations) -> Observations:
    """Return sorted, dated observations with a row of NaN inserted for each period that their dates skip."""
    calendar = read_calendar(observations.index)
    if calendar.n_rows > MAX_ROWS:
        raise DataError(f"With its skipped periods y has {calendar.n_rows:,} rows; the limit is {MAX_ROWS:,}.")

    n_regressors = observations.exog.shape[1]
    y_then_regressors = np.full((1 + n_regressors, calendar.n_rows), np.nan)
    y_then_regressors[0, calendar.rows] = observations.values
    y_then_regressors[1:, calendar.rows] = observations.exog.T
    return replace(
        observations,
        values=y_then_regressors[0],
        exog=y_then_regressors[1:].T,
        index=calendar.complete(observations.index),
        note=_calendar_note(calendar),
    )


def _calendar_note(calendar: Calendar) -> str:
    """Return the sentence that tells the user how irregular dates were treated, or "" if they are regular."""
    if calendar.skips_periods:
        n_skipped = calendar.n_rows - len(calendar.rows)
        return f"The dates are {calendar.name}; periods that they skip ({n_skipped:,}) are gaps."
    if calendar.consecutive:
        spacing = "uneven" if calendar.name == "unevenly dated" else calendar.name
        return f"The dates are {spacing}; rows are taken as consecutive."
    return ""


def _align_rows(exog_values: Matrix, exog_index: pd.Index, y_index: pd.Index) -> Matrix:
    """Reorder the regressors' rows to match the series' labels, unless either index is merely 0, 1, 2, …."""
    if exog_index.equals(y_index) or _is_default_index(exog_index) or _is_default_index(y_index):
        return exog_values

    # The two may write the same dates differently, for example as text and as timestamps.
    if not y_index.isin(exog_index).all():
        exog_dates = as_dates(exog_index)
        y_dates = None if exog_dates is None else as_dates(y_index)
        if exog_dates is not None and y_dates is not None:
            exog_index = exog_dates
            y_index = y_dates

    if exog_index.is_unique:
        rows = exog_index.get_indexer(y_index)  # This gives −1 for a label that the regressors lack.
        if (rows >= 0).all():
            return np.asarray(exog_values[rows])
    raise DataError("exog and y have different indexes. Align them, or pass exog as an array.")


def _is_default_index(index: pd.Index) -> bool:
    """Return whether the labels are the positions 0, 1, 2, …, which pandas gives to data that have no labels."""
    return bool(index.equals(pd.RangeIndex(len(index))))
