"""The columns of a transfer function, which are the lags of one of the user's regressors: its input."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from armacheck.support.basics import DataError, Matrix, Vector

from .term import Term


def with_earlier_input(term: Term, exog: Mapping[str, Vector]) -> Term:
    """Return a transfer function with `before` set, unless the user has set it.

    The convention is that the input is 0 before the sample. But for an input such as a price, that would put a jump at
    the first row which never happened, and the fit would be spent on its effect. So if that jump is larger than any
    change within the sample, the input is taken to have stayed at its first value.
    """
    values = _input_of(term, exog)
    if term.before is not None:
        return term

    known_values = values[~np.isnan(values)]
    first_value = float(known_values[0])
    largest_change = np.abs(np.diff(known_values)).max(initial=0.0)
    return replace(term, before=first_value if abs(first_value) > largest_change else 0.0)


def lagged_inputs(term: Term, exog: Mapping[str, Vector]) -> Matrix:
    """Return the input at each of the term's lags, as (n_lags, n_rows). A missing value at its end stays missing."""
    values = _input_of(term, exog)
    first_known_row = int(np.isnan(values).argmin())
    n_rows = values.size

    lagged = np.full((len(term.transfer_lags), n_rows), term.before or 0.0)
    for row, lag in zip(lagged, term.transfer_lags, strict=True):
        later_rows = row[first_known_row + lag :]
        later_rows[:] = values[first_known_row : first_known_row + later_rows.size]
    return lagged


def _input_of(term: Term, exog: Mapping[str, Vector]) -> Vector:
    """Return the regressor that a transfer function takes. Raise DataError if it is absent, or has a gap."""
    if term.column is None or term.column not in exog:
        choices = f"Its columns are {', '.join(exog)}." if exog else "Give it as exog (--exog for a file)."
        raise DataError(f"{term} needs a column {term.column!r} in exog. {choices}")
    values = exog[term.column]

    known_rows = np.flatnonzero(~np.isnan(values))
    if not known_rows.size:
        raise DataError(f"{term} needs values of {term.column!r}, but all are missing.")
    is_before_gap = np.diff(known_rows) > 1
    if is_before_gap.any():
        missing_row = known_rows[is_before_gap.argmax()] + 1
        raise DataError(
            f"The regressor {term.column!r} is missing at position {missing_row}, counted from 0. A transfer function "
            "carries each value into later rows, so it needs them all, even where y is missing. Fill the value in."
        )
    return values
