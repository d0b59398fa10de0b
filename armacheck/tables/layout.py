"""Cutting the table out of a grid of text: removing titles, notes and totals, and naming the columns.

Whatever is removed from within or below the table is described in a note for the user. Throughout, the index of a
DataFrame holds the file's row numbers, from 1.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute

from armacheck.support.basics import DataError

from .boundaries import TOTAL_LABEL, classify_cells, find_first_row, find_header, find_last_row
from .marks import is_known_mark
from .names import make_names_unique, normalize_name
from .numbers import NUMBER
from .options import ReadOptions
from .periods import find_period_header, period_in_header
from .units import describes_row_above

# Only this many rows at each end of a grid are searched for titles and notes.
N_END_ROWS = 200
# Only this many rows at the top are searched for a header of periods.
N_PERIOD_HEADER_ROWS = 40
# If this share of the rows, or more, have a label such as "Total", then that label is the name of a series.
MAX_SHARE_OF_TOTALS = 0.35

# The pattern of a cell that only draws a line, such as "-----".
_HORIZONTAL_LINE = r"[-*=_]{3,}"
# The pattern of the start of a comment, such as "# revised in May". It does not match "#N/A".
_COMMENT = r"#(?:\s|$)"


@dataclass(frozen=True, eq=False)
class ExtractedTable:
    """The part of a grid that holds the data.

    Attributes:
        body: The cells of data, with the row and column labels that they have in the grid.
        column_names: A distinct name for each column of `body`.
        notes: Sentences that tell the user which rows were left out.
    """

    body: pd.DataFrame
    column_names: list[str]
    notes: list[str]


def extract_table(cells: pd.DataFrame, options: ReadOptions, delimiter: str | None) -> ExtractedTable | None:
    """Cut the table out of a grid of text. Return None if the grid holds no numbers or dates."""
    cells = _clean_cells(cells)
    cells = _drop_horizontal_lines(cells)

    top_rows = cells.head(N_PERIOD_HEADER_ROWS).to_numpy().tolist()
    period_header = find_period_header(top_rows)
    if period_header is None:
        return _extract_ordinary_table(cells, options, delimiter)

    rows_below_header = cells.iloc[period_header.position + 1 :]
    return _extract_table_under_periods(rows_below_header, period_header.names, options)


def stack_columns(cells: pd.DataFrame) -> pd.Series:
    """Join the columns end to end, because one string operation on all cells is far quicker than one per column."""
    return pd.concat([column for _, column in cells.items()], ignore_index=True)


def _clean_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """Remove spaces around cells and invisible characters in them, unwrap Excel's ="007", and convert １２ to 12."""
    stacked = stack_columns(cells)

    # Few cells need cleaning, and Arrow finds them quickly.
    text = pyarrow.array(stacked, pyarrow.large_string())
    is_ascii = np.asarray(compute.string_is_ascii(text))
    is_trimmed = np.asarray(compute.equal(compute.ascii_trim_whitespace(text), text))
    is_formula = np.asarray(compute.starts_with(text, '="'))
    needs_cleaning = ~(is_ascii & is_trimmed) | is_formula
    if not needs_cleaning.any():
        return cells

    # The invisible characters are the zero-width space and the two marks of writing direction.
    cleaned = stacked[needs_cleaning].str.replace("[\u200b\u200e\u200f]", "", regex=True)
    cleaned = cleaned.str.strip()
    cleaned = cleaned.str.replace(r'^="(.*)"$', r"\1", regex=True)
    has_full_width_digits = cleaned.str.contains("[０-９]")
    cleaned = cleaned.mask(has_full_width_digits, cleaned.str.normalize("NFKC"))
    stacked[needs_cleaning] = cleaned.array

    n_rows = len(cells)
    columns = [stacked.array[start : start + n_rows] for start in range(0, len(stacked), n_rows)]
    return pd.DataFrame(dict(zip(cells.columns, columns, strict=True)), cells.index)


def _drop_horizontal_lines(cells: pd.DataFrame) -> pd.DataFrame:
    """Drop rows such as "-----,-----". In a grid of one column they stay, since "---" may be a missing value."""
    if cells.shape[1] <= 1:
        return cells
    candidates = cells[cells.iloc[:, 0].str.fullmatch(_HORIZONTAL_LINE)]
    if not candidates.size:
        return cells

    is_line_or_empty = candidates.apply(lambda column: column.str.fullmatch(f"{_HORIZONTAL_LINE}|"))
    return cells.drop(candidates.index[is_line_or_empty.all(axis=1)])


def _extract_ordinary_table(cells: pd.DataFrame, options: ReadOptions, delimiter: str | None) -> ExtractedTable | None:
    """Cut out a table whose header, if it has one, does not name periods."""
    end_rows = cells
    if len(cells) > 2 * N_END_ROWS:
        end_rows = pd.concat([cells.head(N_END_ROWS), cells.tail(N_END_ROWS)])
    types = classify_cells(end_rows, options)
    if types.n_data_columns == 0:
        return None

    first = find_first_row(end_rows, types)
    last, n_rows_below = find_last_row(end_rows, types, options)
    header = find_header(end_rows.iloc[:first], options)
    body = cells.loc[end_rows.index[first] : end_rows.index[last]]

    notes = []
    if n_rows_below:
        notes.append(f"Notes or totals after row {end_rows.index[last]} are left out ({n_rows_below}).")

    if header is not None:
        # A table that was laid out for printing repeats its header on each page.
        body = body[(body != header).any(axis=1)]

    has_id_column = header is not None and normalize_name("unique_id") in map(normalize_name, header)
    is_filtered_by_label = bool(options.where) and not types.is_data_column[0]
    body, totals_notes = _drop_totals_and_comments(body, labels_name_series=has_id_column or is_filtered_by_label)

    is_used_column = (body != "").any().to_numpy()
    body, empty_row_notes = _drop_empty_rows(body, n_used_columns=int(is_used_column.sum()))

    header_cells = [""] * is_used_column.size if header is None else list(header)
    if delimiter == ",":
        _require_no_cells_beyond_header(body, header_cells)
    return _with_column_names(body, header_cells, is_used_column, [*notes, *totals_notes, *empty_row_notes])


def _drop_totals_and_comments(body: pd.DataFrame, labels_name_series: bool) -> tuple[pd.DataFrame, list[str]]:
    """Drop rows within the table such as "Subtotal 1990,7012" and "# revised in May".

    A series may itself be called Total. So such rows stay if they are many, or if the row labels are known to name
    series.

    Returns:
        The remaining rows, and a note for the user if any totals were dropped.
    """
    labels = body.iloc[:, 0]
    has_total_label = labels.str.match(TOTAL_LABEL)
    are_summaries = has_total_label.mean() < MAX_SHARE_OF_TOTALS and not labels_name_series
    is_total = has_total_label & are_summaries
    is_comment = labels.str.match(_COMMENT)

    notes = []
    if is_total.any():
        notes.append(f"Totals, from row {is_total.idxmax()}, are left out ({is_total.sum()}).")
    return body[~is_total & ~is_comment], notes


def _drop_empty_rows(body: pd.DataFrame, n_used_columns: int) -> tuple[pd.DataFrame, list[str]]:
    """Drop the empty rows within a table, unless they are missing values.

    In a single column such as "12", "15", "", "14", an empty row is all that a missing value leaves, so it stays. But
    if every second row is empty, the file is only double-spaced.

    Returns:
        The remaining rows, and a note for the user if any rows were empty.
    """
    is_empty = (body == "").all(axis=1)
    is_double_spaced = is_empty.iloc[1::2].all()
    are_missing_values = n_used_columns == 1 and not is_double_spaced

    notes = []
    if is_empty.any():
        treatment = "taken as missing values" if are_missing_values else "passed over"
        notes.append(f"Empty rows, from row {is_empty.idxmax()}, are {treatment} ({is_empty.sum()}).")
    if are_missing_values:
        return body, notes
    return body[~is_empty], notes


def _require_no_cells_beyond_header(body: pd.DataFrame, header: list[str]) -> None:
    """Refuse a row such as "1990,1,120" under the header "year,sales", where an unquoted comma has split a number."""
    named_positions = [position for position, name in enumerate(header) if name]
    if len(named_positions) < 2:
        return

    columns_beyond_header = body.iloc[:, named_positions[-1] + 1 :]
    for _, cells in columns_beyond_header.items():
        has_digits = cells.str.fullmatch(r"[\d.]+")
        if has_digits.any():
            raise DataError(
                f"Row {has_digits.idxmax()} has more cells than the header, as when a number holds a comma. "
                "Put it in quotes."
            )


def _extract_table_under_periods(rows: pd.DataFrame, header: list[str], options: ReadOptions) -> ExtractedTable | None:
    """Cut out the table below a header of periods, such as "country,1980,1981,1982".

    Each row is a series here, and may have any name, even Total. So notes and headings are recognised by their shape:
    like "Europe,,,", they have one label at most, and nothing under the periods.
    """
    is_period_column = np.array([bool(period_in_header(name)) for name in header])
    is_filled = (rows != "").to_numpy(bool)
    is_kept = is_filled[:, is_period_column].any(axis=1) | (is_filled.sum(axis=1) > 1)

    # Footnotes such as "p,provisional" reach under the periods. Drop rows from the bottom until one holds data.
    for position in np.flatnonzero(is_kept)[::-1]:
        period_cells = pd.Series(rows.iloc[position].to_numpy()[is_period_column], dtype=str)
        is_marked_missing = is_known_mark(period_cells, options) & (period_cells != "")
        if (period_cells.str.match(NUMBER) | is_marked_missing).any():
            break
        is_kept[position] = False

    if is_kept.any():
        top = int(is_kept.argmax())
        is_kept[top] = not _is_row_of_units(rows.iloc[top], header, is_period_column, options)

    # A row that starts with the header's first two periods is a repetition of the header.
    first = int(is_period_column.argmax())
    repeats_header = (rows.iloc[:, first] == header[first]) & (rows.iloc[:, first + 1] == header[first + 1])
    is_kept &= ~repeats_header.to_numpy(bool)
    if not is_kept.any():
        return None

    notes = []
    dropped_rows = rows.index[~is_kept & is_filled.any(axis=1)]
    if len(dropped_rows):
        notes.append(f"Rows with no values, from row {dropped_rows[0]}, are left out ({len(dropped_rows)}).")

    # Usually only rows at the bottom are dropped. Then a slice will do, which copies nothing.
    n_kept = is_kept.sum()
    body = rows.iloc[:n_kept] if is_kept[:n_kept].all() else rows[is_kept]
    is_used_column = is_filled[is_kept].any(axis=0)
    return _with_column_names(body, header, is_used_column, notes)


def _is_row_of_units(row: pd.Series, header: list[str], is_period_column: np.ndarray, options: ReadOptions) -> bool:
    """Tell whether the first row under a header of periods gives their units, as ",EUR,EUR,EUR" does."""
    period_cells = pd.Series(row.to_numpy()[is_period_column], dtype=str)
    is_data = period_cells.str.match(NUMBER).any() or is_known_mark(period_cells, options).all()
    return not is_data and describes_row_above(row.tolist(), header)


def _with_column_names(
    body: pd.DataFrame, header: list[str], is_used_column: np.ndarray, notes: list[str]
) -> ExtractedTable:
    """Drop the unused columns, and name the others after the header, or "column 3" where the header is empty."""
    names = []
    for number, cell in enumerate(header, start=1):
        single_spaced = " ".join(cell.split())
        names.append(single_spaced or f"column {number}")
    names = make_names_unique(names)

    used_names = [name for name, is_used in zip(names, is_used_column, strict=True) if is_used]
    return ExtractedTable(body.loc[:, is_used_column], used_names, notes)
