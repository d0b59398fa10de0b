"""Leaving one row for each time, where a file has several.

A time may repeat because the clocks went back, because an export copied a row, or because the table lists single
events, such as sales. Only the last needs the user to say what is meant.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from armacheck.support.dates import without_clock_changes
from armacheck.tables import Table

# What an error about a repeated time advises.
REPEATED_ADVICE = "To combine the rows of each date, give --repeated first, last, mean or sum."


class ResolvedRows(NamedTuple):
    """Rows whose times repeat only where their values conflict and the user gave no rule for that.

    Attributes:
        values: The values of the rows, under the labels that they had.
        times: The time of each row.
        notes: A sentence for the user on each thing that was done, under the code by which a batch reports it.
    """

    values: pd.DataFrame
    times: pd.Index
    notes: dict[str, str]


def resolve_repeats(
    values: pd.DataFrame,
    times: pd.Index,
    rule: str | None,
    other_cells: pd.DataFrame | None = None,
    are_utc: bool = False,
) -> ResolvedRows:
    """Undo changes of the clocks, and then combine the rows of each time by a rule, or else drop exact copies.

    Args:
        values: The series and its regressors, in the order of the file.
        times: The time of each row.
        rule: The user's choice of "first", "last", "mean" or "sum", or None.
        other_cells: The rest of each row in the file. A row is a copy of another only if these agree too.
        are_utc: Whether the file marks the times as UTC, in which the clocks never change.
    """
    notes = {}

    # This comes first, since the two rows of a repeated hour may happen to have the same value.
    if isinstance(times, pd.DatetimeIndex) and times.tz is None and not are_utc:
        steady_times = without_clock_changes(times, has_value=values.notna().to_numpy().any(axis=1))
        if steady_times is not None:
            exists = steady_times.notna()
            values = values[exists]
            other_cells = None if other_cells is None else other_cells[exists]
            times = steady_times[exists]
            notes["clock_change"] = (
                "An hour is repeated or skipped where the clocks change, so the times are taken as local, and are "
                "all given by the clock of the last row."
            )

    if times.is_unique:
        return ResolvedRows(values, times, notes)

    cells = values if other_cells is None else pd.concat([values, other_cells], axis=1)
    is_copy = _is_copy(cells, times)
    if rule is not None:
        # Two equal sales on one day are both real, so copies are kept here.
        combined = _combine(values, times, rule)
        copies = f", counting exact copies ({is_copy.sum():,})" if is_copy.any() else ""
        notes["repeated_times"] = (
            f"Of the rows with the same date, the {rule} is taken{copies}: {len(values):,} rows give {len(combined):,}."
        )
        if rule == "sum":
            notes["repeated_times"] += " Any date with no value is missing, and not zero."
        return ResolvedRows(combined, combined.index, notes)

    if is_copy.any():
        notes["copied_rows"] = _copied_rows_note(values.index[is_copy])
    return ResolvedRows(values[~is_copy], times[~is_copy], notes)


def without_copied_rows(table: Table) -> Table:
    """Leave out the rows of a table that repeat an earlier one in every cell, with a note."""
    is_copy = table.body.duplicated()
    if not is_copy.any():
        return table
    return table.keep_rows(~is_copy).with_note(_copied_rows_note(table.body.index[is_copy]))


def _copied_rows_note(row_numbers: pd.Index) -> str:
    """Tell the user that these rows were dropped as copies."""
    return f"Rows that repeat an earlier one exactly, from row {row_numbers[0]}, are left out ({len(row_numbers):,})."


def _is_copy(cells: pd.DataFrame, times: pd.Index) -> np.ndarray:
    """Tell for each row whether an earlier one has the same time and the same cells."""
    shares_time = times.duplicated(keep=False)
    suspects = cells[shares_time].set_axis(range(cells.shape[1]), axis=1).assign(time=times[shares_time])
    is_copy = np.zeros(len(times), bool)
    is_copy[shares_time] = suspects.duplicated()
    return is_copy


def _combine(values: pd.DataFrame, times: pd.Index, rule: str) -> pd.DataFrame:
    """Reduce the rows of each time to one, indexed by that time. Missing values are passed over."""
    groups = values.set_axis(times).groupby(level=0)
    if rule == "sum":
        return groups.sum(min_count=1)  # Otherwise the sum of no values would be 0.
    return groups.agg(rule)
