"""Taking series from a table in which time runs across the columns.

There are three such layouts:

    a row for each series      a row for each year        a row for each month
    country,1980,1981,1982     year,Jan,Feb,…,Dec         month,2001,2002,2003
    Chile,11.2,11.4,11.5       2001,5.1,4.8,…,6.0         Jan,5.1,5.3,4.9

The last two are *two-way tables*: the date of a cell comes partly from its row and partly from its column. Their dates
are computed as month counts, 12 × year + month − 1, so that the two parts can simply be added. Quarters may take the
place of the months.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers
from armacheck.support.dates import are_numbered_weeks, from_months, is_dated, parse_times
from armacheck.tables import (
    YEAR,
    Table,
    are_period_headers,
    normalize_name,
    period_in_header,
    quote_names,
    starting_months,
)

from .down import ExtractedSeries
from .frequencies import keep_one_frequency
from .labels import find_label_columns, series_name_of_rows, several_series_error
from .repeats import REPEATED_ADVICE, without_copied_rows
from .times import TIME_COLUMN_NAME

# At most this many columns are examined as labels, or as the column of years.
MAX_LABEL_COLUMNS = 20
# A column with more different values than this is not searched for the names of months.
MAX_DISTINCT_MONTH_LABELS = 29

# The pattern of a normalised name for a column of years.
_YEAR_COLUMN_NAME = "year|yr|jahr|année|año|ano"


class NamedSeries(NamedTuple):
    """One series of a table in which time runs across the columns.

    Attributes:
        name: The name of the series, made from its labels.
        dates: Its dates, oldest first.
        values: Its values, with one for each date.
    """

    name: str
    dates: pd.Index
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class AcrossLayout:
    """Where the series and their dates are, in a table in which time runs across the columns.

    Attributes:
        table: The table.
        value_columns: The columns that hold the values.
        column_times: The date of each of those columns. In a two-way table, it is the column's part of the month count.
        row_months: In a two-way table, each row's part of the month count. None if each row is a whole series.
        label_columns: The columns that name the series.
    """

    table: Table
    value_columns: list[str]
    column_times: pd.Index
    row_months: Integers | None
    label_columns: list[str]

    def series_names(self) -> pd.Series:
        """Return the name of the series to which each row belongs.

        A series with no label is called "y" if it is the only one, and otherwise after its row, as in "row 7".
        """
        row_numbers = self.table.body.index.to_series()
        is_two_way = self.row_months is not None
        if not self.label_columns:
            if is_two_way or len(row_numbers) <= 1:
                return row_numbers.map(lambda _: "y")
            return "row " + row_numbers.astype(str)

        names = series_name_of_rows(self.table, self.label_columns)
        if is_two_way:
            return names

        # Each row is a series of its own, so an empty or repeated name is made distinct, as in "Total (row 7)".
        is_ambiguous = (names == "") | names.duplicated(keep=False)
        numbered_names = (names + " (row " + row_numbers.astype(str) + ")").str.strip()
        return names.mask(is_ambiguous, numbered_names)

    def find_series(self, name: str | None, excluded: list[str]) -> str:
        """Return the series that the user means by a name. Without a name, return the only one not in `excluded`."""
        available = list(self.series_names().unique())
        if name is None:
            available = [candidate for candidate in available if candidate not in excluded]
            matches = available
        elif name in available:
            matches = [name]
        else:
            matches = [candidate for candidate in available if normalize_name(candidate) == normalize_name(name)]

        if len(matches) == 1:
            return str(matches[0])
        if name is None and self.label_columns and len(matches) > 1:
            raise several_series_error(self.table, self.label_columns)
        raise DataError(
            f"Its periods run across, and its series are {quote_names(available)}. Choose one with --column."
        )

    def read(self, wanted_names: list[str] | None = None) -> Iterator[NamedSeries]:
        """Yield the named series, or by default all of them, each from its first value on.

        When all are read, for a batch, a cell that is no number stays as text, so that it fails only its own series.
        """
        names = self.series_names()
        read_all = wanted_names is None
        is_wanted = np.ones(len(names), bool) if read_all else names.isin(wanted_names).to_numpy()
        table = _without_eurostat_flags(self.table.keep_rows(is_wanted), self.value_columns)
        block = table.to_numbers(self.value_columns, keep_text=read_all)

        # Sort the columns by time. The block is stored by columns, so it is quickest to reorder its transpose.
        time_order = self.column_times.argsort(kind="stable")
        column_times = self.column_times[time_order]
        block = np.ascontiguousarray(block.T[time_order].T)

        names = names[is_wanted]
        for name, rows in names.groupby(names, sort=False).indices.items():
            values = block[rows].ravel()
            if self.row_months is None:
                dates = column_times
            else:
                month_counts = (self.row_months[is_wanted][rows, None] + column_times.to_numpy()).ravel()
                dates = from_months(np.sort(month_counts))
                values = values[month_counts.argsort(kind="stable")]
            yield _without_missing_start(name, dates, values)


def series_from_rows(layout: AcrossLayout, name: str | None, exog: list[str]) -> ExtractedSeries:
    """Read one series and its regressors by their names, and align them on their dates.

    Args:
        layout: The layout of a table in which time runs across the columns.
        name: The user's name for the series, or None to take the only one that is not a regressor.
        exog: The user's names for the regressors.
    """
    regressor_names = [layout.find_series(regressor, excluded=[]) for regressor in exog]
    series_name = layout.find_series(name, excluded=regressor_names)
    wanted_names = [series_name, *regressor_names]

    series_by_name = {series.name: _by_date_and_occurrence(series) for series in layout.read(wanted_names)}
    frame = pd.concat([series_by_name[wanted] for wanted in wanted_names], axis=1).sort_index()
    dates = frame.index.get_level_values(0)
    if not (dates.is_unique or layout.table.options.repeated):
        raise DataError(f"Two of its columns name the same period. Remove one. {REPEATED_ADVICE}")

    frame = frame.set_axis([series_name, *exog], axis=1).reset_index(drop=True)
    wanted_rows = layout.table.keep_rows(layout.series_names().isin(wanted_names))
    return ExtractedSeries(layout.table, frame, dates, wanted_rows.count_dashes(layout.value_columns))


def _by_date_and_occurrence(series: NamedSeries) -> pd.Series:
    """Index a series by its dates and a count of their repeats, so that it can be aligned with others."""
    values = pd.Series(series.values, series.dates)
    occurrences = values.groupby(level=0).cumcount()
    return values.set_axis(pd.MultiIndex.from_arrays([series.dates, occurrences]))


def _without_missing_start(name: str, dates: pd.Index, values: np.ndarray) -> NamedSeries:
    """Cut off the missing values before a series' first value."""
    is_present = values == values  # Only NaN differs from itself. `np.isnan` would refuse an array that holds text.
    start = is_present.argmax()
    if start:  # Slicing an index takes time, which adds up over many series.
        dates = dates[start:]
    return NamedSeries(name, dates, values[start:])


def _without_eurostat_flags(table: Table, value_columns: list[str]) -> Table:
    r"""Remove the letters that Eurostat puts after a value, as in "11.2 p" for a provisional one.

    Eurostat's files are recognised by a header cell such as "geo\time".
    """
    first_names = table.body.columns[:MAX_LABEL_COLUMNS]
    if not any("\\time" in normalize_name(name) for name in first_names):
        return table
    unflagged = {name: table.body[name].str.replace(r" [a-z]{1,4}$", "", regex=True) for name in value_columns}
    return replace(table, body=table.body.assign(**unflagged))


def find_across_layout(table: Table) -> AcrossLayout | None:
    """Recognise a table in which time runs across the columns. Return None if time runs down its rows."""
    names = list(table.body.columns)

    # A user who asks for a column, such as "Jan" or "1980", wants the table read as an ordinary one.
    wanted_names = set(map(normalize_name, table.options.wanted))
    if wanted_names & set(map(normalize_name, names)):
        return None

    periods = list(map(period_in_header, names))
    if are_period_headers(periods):
        # Error messages quote the Series' name as the place where the times are.
        return _layout_under_periods(table, pd.Series(periods, index=names, name="the header"))

    # The header may name months or quarters, beside years in the first column or in one that is named for them.
    for name in names[:MAX_LABEL_COLUMNS]:
        is_first = name == names[0]
        if not (is_first or re.fullmatch(_YEAR_COLUMN_NAME, normalize_name(name))):
            continue

        # Under "ds,1,2,…,12" the numbers name twelve series, but under "year,1,2,…,12" they are months.
        is_wide_batch = is_first and normalize_name(name) == "ds"
        months = starting_months(names, allow_numbers=not is_wide_batch)
        layout = None if months is None else _layout_with_row_per_year(table, name, months)
        if layout is not None:
            return layout
    return None


def _layout_under_periods(table: Table, periods: pd.Series) -> AcrossLayout | None:
    """Find the layout of a table whose header names periods. Return None if time runs down its rows after all.

    Args:
        table: The table.
        periods: The period that each column's name gives, or "" if it gives none, indexed by the names.
    """
    # Labels stand before the periods, or hold text. Any other column, such as "Average", is a summary.
    leading_columns = periods.index[: int((periods != "").argmax())]
    other_columns = list(periods.index[periods == ""])
    label_columns = [name for name in other_columns if name in leading_columns or not table.holds_numbers(name)]
    label_columns = label_columns[:MAX_LABEL_COLUMNS]
    table = _note_summary_columns(table, [name for name in other_columns if name not in label_columns])
    periods = periods[periods != ""]

    if periods.str.fullmatch(YEAR).all():
        layout = _layout_with_row_per_month(table, periods, label_columns)
        if layout is not None:
            return layout

    if len(leading_columns) and _time_runs_down(table, label_columns[0]):
        return None
    return _layout_with_row_per_series(table, periods, label_columns)


def _time_runs_down(table: Table, first_column: str) -> bool:
    """Tell whether the first column holds the times, so that the periods in the header only name the series.

    An example is "day,2019,2020,2021", which compares three years day by day. The name "index" is not enough, since it
    also heads mere row numbers.
    """
    name = normalize_name(first_column)
    if re.fullmatch(TIME_COLUMN_NAME, name) and name != "index" and table.holds_numbers(first_column):
        return True
    return bool(table.holds_dates(first_column) and table.body[first_column].is_unique and len(table.body) > 1)


def _layout_with_row_per_series(table: Table, periods: pd.Series, label_columns: list[str]) -> AcrossLayout | None:
    """Find the layout of a table like "country,1980,1981,1982". Return None if the periods do not parse as dates."""
    periods, note = keep_one_frequency(periods, table.options)
    dates = parse_times(periods.reset_index(drop=True), table.options.day_first, strict=False)
    if not is_dated(dates):
        return None

    if dates.hasnans:
        raise DataError(f"The column {periods.index[dates.isna().argmax()]!r} is not a period. Correct it.")
    if not (dates.is_unique or table.options.repeated):
        raise DataError(
            f"The column {periods.index[dates.duplicated().argmax()]!r} repeats a period. {REPEATED_ADVICE}"
        )

    # Only a row whose labels repeat can be a copy. Without labels, two equal rows may be two series.
    if label_columns and table.body.duplicated(label_columns).any():
        table = without_copied_rows(table)

    id_columns = [name for name in label_columns if normalize_name(name) == normalize_name("unique_id")]
    naming_columns = id_columns or find_label_columns(table, label_columns) or label_columns[:1]

    # The note speaks of rows of other frequencies, but here they are columns.
    table = table.with_note(note.replace(" rows ", " columns "))
    table = replace(table, has_numbered_weeks=are_numbered_weeks(periods))
    return AcrossLayout(table, list(periods.index), dates, row_months=None, label_columns=naming_columns)


def _layout_with_row_per_month(table: Table, years: pd.Series, label_columns: list[str]) -> AcrossLayout | None:
    """Find the layout of a table like "month,2001,2002". Return None if no label column names months or quarters."""
    for name in label_columns:
        labels = table.body[name].astype(str)
        if labels.nunique() > MAX_DISTINCT_MONTH_LABELS:
            continue
        row_months = starting_months(labels.tolist(), allow_numbers=normalize_name(name) == "month")
        if row_months is not None:
            column_months = pd.Index(12 * years.astype(int))
            other_labels = [other for other in label_columns if other != name]
            return _two_way_layout(table, list(years.index), column_months, row_months, other_labels)
    return None


def _layout_with_row_per_year(table: Table, year_column: str, months: Integers) -> AcrossLayout | None:
    """Find the layout of a table like "year,Jan,…,Dec,Annual". Return None unless most of the rows are years.

    Args:
        table: The table.
        year_column: The column that may hold the years.
        months: For each of the table's columns, the month in which its period starts, from 0, or −1 if it has none.
    """
    years = _starting_years(table.body[year_column])
    if (years >= 0).mean() <= 0.5:
        return None

    # Labels stand before the years, or hold text. Any other column, such as "Annual", is a summary.
    names = list(table.body.columns)
    value_columns = [name for name, month in zip(names, months, strict=True) if month >= 0]
    leading_columns = names[: names.index(year_column)]
    other_columns = [name for name in names if name != year_column and name not in value_columns]
    label_columns = [name for name in other_columns if name in leading_columns or not table.holds_numbers(name)]
    table = _note_summary_columns(table, [name for name in other_columns if name not in label_columns])

    # Under "Jul,…,Dec,Jan,…,Jun" a row is a fiscal year, and its January belongs to the next calendar year. That does
    # not hold for columns in another order, such as the alphabetical "Apr,Aug,Dec,…".
    column_months = months[months >= 0]
    months_per_column = 12 // len(set(column_months))
    are_consecutive = (np.diff(column_months) % 12 == months_per_column).all()
    if column_months[0] > 0 and are_consecutive:
        is_in_next_year = column_months < column_months[0]
        column_months = np.where(is_in_next_year, column_months + 12, column_months)
        table = table.with_note(f"Each row is taken to start in its year, with {value_columns[0]}.")

    row_months = np.where(years >= 0, 12 * years, -1)
    return _two_way_layout(table, value_columns, pd.Index(column_months), row_months, label_columns)


def _starting_years(cells: pd.Series) -> Integers:
    """Return the year in which each row starts, or −1 if its label is not one year.

    Both 1990 and the fiscal year 1990/91 give 1990. A longer span, such as 1961-1990 for an average, gives −1.
    """
    labels = cells.astype(str).str.removesuffix(".0").map(period_in_header)
    is_year_or_span = labels.str.fullmatch(rf"{YEAR}(?:[-/](?:{YEAR}|\d\d))?")
    years = labels.str[:4].where(is_year_or_span, "-1").astype(int).to_numpy()

    next_year_digits = pd.Series((years + 1) % 100, labels.index).map("{:02}".format)
    is_one_year_long = (labels.str.len() == 4) | (labels.str[-2:] == next_year_digits)
    return np.where(is_year_or_span & is_one_year_long, years, -1)


def _two_way_layout(
    table: Table, value_columns: list[str], column_months: pd.Index, row_months: Integers, label_columns: list[str]
) -> AcrossLayout:
    """Check a two-way table, and drop its rows that are not periods, such as "Average".

    Args:
        table: The table.
        value_columns: The columns that hold the values.
        column_months: Each of those columns' part of the month count.
        row_months: Each row's part of the month count, or −1 if the row is not a period.
        label_columns: The columns that may tell several series apart.
    """
    if not table.options.repeated:
        row_numbers = table.body.index
        table = without_copied_rows(table)
        row_months = row_months[row_numbers.isin(table.body.index)]

    is_period_row = row_months >= 0
    dropped_rows = table.body.index[~is_period_row]
    table = table.keep_rows(is_period_row)
    if len(dropped_rows):
        table = table.with_note(
            f"Rows of no period, from row {dropped_rows.min()}, are left out ({len(dropped_rows)})."
        )

    # Rows may share a period only if their labels put them in different series.
    row_periods = pd.Index(row_months[is_period_row])
    label_columns = [] if row_periods.is_unique else find_label_columns(table, label_columns, row_periods)
    labels_and_period = table.body[label_columns].assign(**{"": row_periods})  # No label column has an empty name.
    is_repeated = labels_and_period.duplicated()
    if is_repeated.any() and not table.options.repeated:
        raise DataError(f"Row {is_repeated.idxmax()} repeats the period of an earlier one. {REPEATED_ADVICE}")

    months_of_year = set(column_months % 12) | set(row_periods % 12)
    frequency = "month" if len(months_of_year) > 4 else "quarter"
    if table.options.frequency not in (None, frequency):
        raise DataError(f"Its values are by {frequency}, so --frequency {table.options.frequency} finds nothing.")
    return AcrossLayout(table, value_columns, column_months, row_periods.to_numpy(), label_columns)


def _note_summary_columns(table: Table, summary_columns: list[str]) -> Table:
    """Add a note that columns such as "Annual" or "Average" are left out, if there are any."""
    if not summary_columns:
        return table
    return table.with_note(f"The columns {quote_names(summary_columns)} are not periods, and are left out.")
