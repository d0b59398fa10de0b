"""Tables that hold several series: filtering their rows, and finding the columns that tell the series apart.

A *label column* says to which series a row belongs, as `region` does here:

    region,year,rate
    North,1990,4.1
    South,1990,5.3
"""

import shlex

import pandas as pd

from armacheck.support.basics import DataError
from armacheck.tables import Table, normalize_name, quote_names

from .repeats import REPEATED_ADVICE

# The letters with which each frequency may start in a column named FREQ: "A" is annual, and "B" is business days.
FREQUENCY_INITIALS = {"year": ("a", "y"), "quarter": ("q",), "month": ("m",), "week": ("w",), "day": ("d", "b")}

# If more than this share of the rows repeat an earlier time, the table may hold several series. Fewer are mistakes.
MAX_SHARE_OF_REPEATED_TIMES = 0.1


def filter_rows(table: Table) -> Table:
    """Keep the rows that meet the user's `where` conditions, and those of the chosen frequency if a column gives it."""
    for column, values in table.options.allowed_values.items():
        table = _keep_rows_with_values(table, column, values)
    if table.options.frequency:
        table = _keep_rows_marked_with_frequency(table, table.options.frequency)
    return table


def matches_any_value(cells: pd.Series, values: list[str]) -> pd.Series:
    """Tell for each cell whether it equals one of the values that the user asked for.

    A value that occurs exactly matches only itself. Any other value is matched without regard to case or spacing, so
    "north" finds "North", unless the column also has "north".
    """
    if cells.dtype.kind in "iuf":
        numbers = pd.to_numeric(pd.Series(values), errors="coerce").dropna()
        return cells.isin(numbers)

    texts = cells.astype(str)
    distinct_texts = set(texts.unique())
    inexact_values = {normalize_name(value) for value in values if value not in distinct_texts}
    if not inexact_values:
        return texts.isin(values)
    other_spellings = [text for text in distinct_texts if normalize_name(text) in inexact_values]
    return texts.isin([*values, *other_spellings])


def _keep_rows_with_values(table: Table, column: str, values: list[str]) -> Table:
    """Keep the rows that have one of the values in a column. A value that no row has is an error."""
    cells = table.body[table.find_column(column)]
    for value in values:
        if not matches_any_value(cells, [value]).any():
            present_values = quote_names(list(map(str, cells.unique())))
            raise DataError(f"No row has {value!r} in {cells.name!r}, which holds {present_values}. Check --where.")

    is_kept = matches_any_value(cells, values)
    return table.keep_rows(is_kept).with_note(_near_miss_note(cells[~is_kept], values))


def _near_miss_note(dropped_cells: pd.Series, values: list[str]) -> str:
    """Tell the user of dropped rows whose label differs from a wanted one only in case or by a final point."""
    wanted_names = {normalize_name(value).rstrip(".") for value in values}
    labels = map(str, dropped_cells.unique())
    near_misses = [label for label in labels if normalize_name(label).rstrip(".") in wanted_names]
    if not near_misses:
        return ""
    return f"Rows with {quote_names(near_misses)} in {dropped_cells.name!r} are left out. Another --where adds them."


def _keep_rows_marked_with_frequency(table: Table, frequency: str) -> Table:
    """Keep the rows of one frequency, if a column such as FREQ marks some with it, as by "M" or "Monthly"."""
    frequency_columns = [name for name in table.body.columns if normalize_name(name) in ("freq", "frequency")]
    for name in frequency_columns:
        marks = table.body[name].astype(str).str.lower()
        has_frequency = marks.str.startswith(FREQUENCY_INITIALS[frequency])
        if has_frequency.any():
            table = table.keep_rows(has_frequency)
    return table


def has_many_repeats(times: pd.Index) -> bool:
    """Tell whether so many times repeat that the table probably holds several series."""
    return bool(times.duplicated().mean() > MAX_SHARE_OF_REPEATED_TIMES)


def find_label_columns(table: Table, candidates: list[str], times: pd.Index | None = None) -> list[str]:
    """Choose a few columns that tell a table's series apart, preferring columns of text to columns of numbers.

    A single column of text is chosen if it is enough. Otherwise each candidate is added in turn if it distinguishes
    more rows. Of "country", "country code" and "sex", that gives "country" and "sex".

    Args:
        table: The table.
        candidates: The columns that may be labels.
        times: The time of each row, so that only rows with the same time need to be told apart. None if each row is a
            whole series.
    """
    n_rows = len(table.body)
    candidates = sorted(candidates, key=table.holds_numbers)
    if times is not None:
        # A label varies, but each of its values is shared by several rows.
        candidates = [name for name in candidates if 1 < table.body[name].nunique() <= n_rows / 2]

    for name in candidates:
        if not table.holds_numbers(name) and _count_distinct_rows(table, [name], times) == n_rows:
            return [name]

    label_columns: list[str] = []
    for name in candidates:
        n_distinct_with = _count_distinct_rows(table, [*label_columns, name], times)
        n_distinct_without = _count_distinct_rows(table, label_columns, times)
        if n_distinct_with > n_distinct_without:
            label_columns.append(name)
    return label_columns


def _count_distinct_rows(table: Table, columns: list[str], times: pd.Index | None) -> int:
    """Count the different combinations of the time and the given columns that occur among a table's rows."""
    keys = [table.body[name].to_numpy() for name in columns]
    keys.append([0] * len(table.body) if times is None else times)
    return len(pd.DataFrame(dict(enumerate(keys))).drop_duplicates())


def series_name_of_rows(table: Table, label_columns: list[str]) -> pd.Series:
    """Return the name of the series to which each row belongs. Several labels are joined, as in "Chile | Female"."""
    first_labels, *other_labels = (table.body[name].astype(str) for name in label_columns)
    if not other_labels:
        return first_labels
    return first_labels.str.cat(other_labels, sep=" | ").str.strip(" |")


def several_series_error(table: Table, label_columns: list[str]) -> DataError:
    """Build the error for a table of several series when one was expected, with options that would choose the first."""
    names = list(series_name_of_rows(table, label_columns).unique())
    conditions = [f"{column}={table.body[column].iloc[0]}" for column in label_columns]
    example = " ".join(f"--where {shlex.quote(condition)}" for condition in conditions)
    return DataError(
        f"It holds {len(names):,} series, told apart by {quote_names(label_columns)}: {quote_names(names)}. "
        f"Choose one, as with {example}; or fit them all with `armacheck batch`. {REPEATED_ADVICE}"
    )
