"""A file's table of named columns: choosing it among the grids, telling what its columns hold, and parsing them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import DATE, DOTTED_DATE_PATTERN, are_dotted_months

from .decimals import DecimalEvidence
from .layout import extract_table, stack_columns
from .marks import (
    CENSORED_NUMBER,
    is_known_mark,
    is_unexplained_dash,
    marked_values,
    replace_numeric_marks,
    unknown_mark_advice,
)
from .names import make_names_unique, normalize_name, quote_names
from .numbers import NUMBER, parse_numbers, proven_decimal_mark
from .options import ReadOptions
from .periods import YEAR
from .sources import Grid

# What a column holds is judged from this many of its first cells.
N_CELLS_FOR_COLUMN_TYPE = 2000
# The decimal mark of a series is judged from this many of its first cells.
N_CELLS_FOR_DECIMAL_MARK = 10_000
# A sheet whose table has no more rows than this is taken for a cover sheet, if another sheet has a longer table.
MAX_COVER_SHEET_ROWS = 3

# NumPy's one-letter codes for the types of columns. Only Parquet gives columns that are not text.
_NUMERIC_KINDS = "biuf"
_DATETIME_KIND = "M"
_OBJECT_KIND = "O"  # Text has this code, and so have pandas' periods.


@dataclass(frozen=True, eq=False)
class Table:
    """The data in a file, as named columns.

    Attributes:
        body: The cells, indexed by the file's row numbers from 1. They are text, except for numbers and dates from
            Parquet.
        grid: The grid from which the table was cut.
        options: The user's choices for reading the file.
        decimal_evidence: What the table showed about its decimal mark, before any rows were left out.
        notes: Sentences that tell the user what has been left out or assumed so far.
        stored_numbers: For a workbook, the values of the numeric cells, under the same labels as `body`.
        has_numbered_weeks: Whether its times were found to be years and week numbers.
        has_utc_times: Whether its times were found to be marked as UTC, so that no change of the clocks affects them.
    """

    body: pd.DataFrame
    grid: Grid
    options: ReadOptions
    decimal_evidence: DecimalEvidence
    notes: tuple[str, ...] = ()
    stored_numbers: pd.DataFrame | None = None
    has_numbered_weeks: bool = False
    has_utc_times: bool = False

    def keep_rows(self, is_kept: np.ndarray | pd.Series) -> "Table":
        """Return a table with only the rows for which `is_kept` is true."""
        if is_kept.all():
            return self
        return replace(self, body=self.body[is_kept])

    def with_note(self, note: str) -> "Table":
        """Return a table with one more note for the user. An empty note is ignored."""
        if not note:
            return self
        return replace(self, notes=(*self.notes, note))

    def find_column(self, name: str) -> str:
        """Return the column that the user means by a name: the exact match, or else the only one of any spelling."""
        columns = list(self.body.columns)
        if name in columns:
            return str(name)

        matches = [column for column in columns if normalize_name(column) == normalize_name(name)]
        if len(matches) != 1:
            problem = "several columns like" if matches else "no column"
            raise DataError(f"It has {problem} {name!r}. Its columns are {quote_names(columns)}.")
        return str(matches[0])

    def share_matching(self, name: str, pattern: str) -> float:
        """Return the share of a column's first cells that match a pattern, leaving missing values aside.

        A column that is stored as numbers matches `NUMBER` and no other pattern. One that is stored as dates matches
        every other pattern.
        """
        cells = self.body[name]
        if cells.dtype.kind in _NUMERIC_KINDS:
            return float(pattern == NUMBER)
        if _is_stored_as_dates(cells):
            return float(pattern != NUMBER)

        sample = cells[~is_known_mark(cells, self.options)].head(N_CELLS_FOR_COLUMN_TYPE)
        if not len(sample):
            return 0.0
        return float(sample.str.fullmatch(pattern).mean())

    def holds_dates(self, name: str) -> bool:
        """Tell whether a column holds dates that cannot be mistaken for numbers, so 2020-01 but not 202001."""
        cells = self.body[name]
        if cells.dtype.kind != _OBJECT_KIND or isinstance(cells.dtype, pd.PeriodDtype):
            return self.share_matching(name, DATE) > 0.5

        # A date such as 31.01.2020 also matches the pattern of numbers, so it is looked for first.
        if self.share_matching(name, DOTTED_DATE_PATTERN) > 0.5:
            return True
        if are_dotted_months(cells.head(N_CELLS_FOR_COLUMN_TYPE)):
            return True

        share_of_numbers = self.share_matching(name, NUMBER)
        if share_of_numbers < 0.5 and self.share_matching(name, DATE) > 0.5:
            return True

        # A column may list years and then finer periods: 2018, 2019, 2020, 2020 Q1, 2020 Q2.
        return share_of_numbers < 0.95 and self.share_matching(name, f"{DATE}|{YEAR}") > 0.95

    def holds_numbers(self, name: str) -> bool:
        """Tell whether most of a column's cells are numbers, and not dates. Cells such as "<1" count among numbers."""
        share = self.share_matching(name, NUMBER)
        if 0 < share <= 0.5:
            share += self.share_matching(name, CENSORED_NUMBER)
        return share > 0.5 and not self.holds_dates(name)

    def columns_with_dashes(self, names: list[str]) -> list[str]:
        """Return those of some columns that have a dash, unless the user has said what a dash means."""
        return [name for name, count in self._dashes_by_column(names).items() if count]

    def count_dashes(self, names: list[str]) -> int:
        """Count the dashes in some columns, unless the user has said what a dash means."""
        return sum(self._dashes_by_column(names).values())

    def _dashes_by_column(self, names: list[str]) -> dict[str, int]:
        """Count the unexplained dashes in each of some columns that holds text."""
        block = self.body[names]
        block = block.loc[:, [isinstance(dtype, pd.StringDtype) or dtype == np.dtype(object) for dtype in block.dtypes]]
        if not block.size:
            return {}
        is_dash = is_unexplained_dash(stack_columns(block), self.options)
        counts = is_dash.reshape(block.shape, order="F").sum(axis=0)
        return dict(zip(block.columns, counts.tolist(), strict=True))

    def to_numbers(self, names: list[str], keep_text: bool = False) -> np.ndarray:
        """Convert columns to numbers. The columns of one call are read with the same decimal mark.

        Args:
            names: The columns to convert.
            keep_text: Whether a cell that is neither a number nor a missing value stays as text, instead of raising
                an error. A batch sets this, so that such a cell fails only its own series.

        Returns:
            An array of shape (rows, len(names)), with NaN for missing values. It holds floats, or objects if any text
            was kept.
        """
        block = self.body[names]
        for name, dtype in block.dtypes.items():
            if dtype.kind not in _NUMERIC_KINDS + _OBJECT_KIND or isinstance(dtype, pd.PeriodDtype):
                raise DataError(f"The column {name!r} holds {dtype} values, not numbers. Choose another --column.")

        is_text_column = [dtype.kind == _OBJECT_KIND for dtype in block.dtypes]
        if all(is_text_column):
            return self._parse_text_columns(block, keep_text)
        if any(is_text_column):
            return np.hstack([self.to_numbers([name], keep_text) for name in names])

        # A null in Parquet is an empty cell, for which the user may have given a number.
        null_value = dict(self.options.values).get("", np.nan)
        values = block.to_numpy(dtype=float, na_value=np.nan)
        return replace_numeric_marks(np.where(np.isnan(values), null_value, values), self.options)

    def _parse_text_columns(self, block: pd.DataFrame, keep_text: bool) -> np.ndarray:
        """Convert columns of text to an array of the same shape, as `to_numbers` describes."""
        cells = stack_columns(block)

        # The user's marks and a workbook's numeric cells are hidden from the parser, since their values are known.
        known_values = marked_values(cells, self.options) if self.options.values else None
        if self.stored_numbers is not None:
            stored_values = self.stored_numbers.loc[block.index, block.columns].to_numpy(float).ravel("F")
            known_values = stored_values if known_values is None else np.fmax(known_values, stored_values)
        if known_values is not None:
            cells = cells.where(np.isnan(known_values), "")

        decimal_mark = self.options.decimal or self._infer_decimal_mark(cells, block)
        values = parse_numbers(cells, decimal_mark)
        unparsed_cells = cells[np.isnan(values)]
        stray_words = unparsed_cells[~is_known_mark(unparsed_cells, self.options)]
        if known_values is not None:
            values = np.where(np.isnan(known_values), values, known_values)
        values = replace_numeric_marks(values, self.options)

        if len(stray_words):
            if not keep_text:
                raise DataError(
                    f"{_describe_cell(block, stray_words.index[0])}, which is not a number with the decimal mark "
                    f"{decimal_mark!r}. {unknown_mark_advice(stray_words.iloc[0])}; or choose another --column."
                )
            values = values.astype(object)
            values[stray_words.index] = stray_words
        return values.reshape(block.shape, order="F")

    def _infer_decimal_mark(self, cells: pd.Series, block: pd.DataFrame) -> str:
        """Decide the decimal mark of some cells, from the strongest evidence that there is, or ask the user for it.

        Args:
            cells: The cells of `block`, column after column.
            block: The columns that are being converted. It serves only to point at a cell in the error message.
        """
        last_sampled_position = np.flatnonzero(cells != "")[:N_CELLS_FOR_DECIMAL_MARK].max(initial=0)
        sample = cells.head(last_sampled_position + 1)
        sample = sample[sample != ""]

        # A cell such as 1,5 or 0.125 can be read in only one way.
        proven_mark = proven_decimal_mark(sample)
        if proven_mark:
            return proven_mark

        is_ambiguous = sample.str.fullmatch(NUMBER) & sample.str.contains("[.,]")
        if not is_ambiguous.any():
            return "."
        decimal_mark = self.decimal_evidence.decide(self._with_whole_stored_numbers(sample, block))
        if decimal_mark is None:
            raise DataError(
                f"{_describe_cell(block, is_ambiguous.idxmax())}, where the mark could separate decimals or "
                "thousands. Say which is the decimal mark: --decimal . or --decimal ,"
            )
        return decimal_mark

    def _with_whole_stored_numbers(self, sample: pd.Series, block: pd.DataFrame) -> pd.Series:
        """Put a workbook's whole numbers back among its text cells. The number 987 shows what "1.120" means."""
        if self.stored_numbers is None:
            return sample
        stored = stack_columns(self.stored_numbers.loc[block.index, block.columns]).head(N_CELLS_FOR_DECIMAL_MARK)
        whole_numbers = stored[stored % 1 == 0].map("{:.0f}".format).astype(str)
        return pd.concat([sample.drop(whole_numbers.index, errors="ignore"), whole_numbers]).sort_index()


def choose_table(grids: list[Grid], options: ReadOptions) -> Table:
    """Find the table in each grid of a file, and return the only one that can be meant.

    Among a workbook's sheets, those are preferred that have all the columns which the user mentioned. A cover sheet,
    whose only "table" is something like "Published, 2020-05-01", gives way to a sheet with more rows.
    """
    tables_or_none = [_table_in_grid(grid, options) for grid in grids]
    tables = [table for table in tables_or_none if table is not None]
    if not tables:
        raise DataError("It holds no column of numbers.")

    if len(tables) > 1:
        tables = [table for table in tables if _has_mentioned_columns(table)] or tables
        tables = [table for table in tables if len(table.body) > MAX_COVER_SHEET_ROWS] or tables
    if len(tables) > 1:
        sheets = " and on ".join(table.grid.origin for table in tables)
        raise DataError(f"It has a table on {sheets}. Choose one with --sheet.")
    return tables[0]


def _has_mentioned_columns(table: Table) -> bool:
    """Tell whether a table has every column that the user mentioned."""
    mentioned_names = set(map(normalize_name, table.options.mentioned_columns))
    return mentioned_names <= set(map(normalize_name, table.body.columns))


def _table_in_grid(grid: Grid, options: ReadOptions) -> Table | None:
    """Return the table in one grid, or None if the grid has none."""
    row_numbers = range(1, len(grid.cells) + 1)
    cells = grid.cells.set_axis(row_numbers)
    if not cells.size:
        return None

    # Parquet has no titles or notes, and its columns have names already.
    if grid.file_format == "parquet":
        names = make_names_unique(list(map(str, cells.columns)))
        body = cells.apply(_as_numbers_dates_or_text).set_axis(names, axis=1)
        return Table(body, grid, options, DecimalEvidence(grid, body))

    extracted = extract_table(cells, options, grid.delimiter)
    if extracted is None:
        return None
    body = extracted.body.set_axis(extracted.column_names, axis=1)

    stored_numbers = None
    if grid.stored_numbers is not None:
        stored_numbers = grid.stored_numbers.set_axis(row_numbers)[extracted.body.columns]
        stored_numbers = stored_numbers.set_axis(extracted.column_names, axis=1)
    decimal_evidence = DecimalEvidence(grid, body, stored_numbers)
    return Table(body, grid, options, decimal_evidence, tuple(extracted.notes), stored_numbers)


def _is_stored_as_dates(column: pd.Series) -> bool:
    """Tell whether a column's type is one of pandas' types for times or periods."""
    return column.dtype.kind == _DATETIME_KIND or isinstance(column.dtype, pd.PeriodDtype)


def _as_numbers_dates_or_text(column: pd.Series) -> pd.Series:
    """Return a Parquet column of numbers or dates as it is, and convert any other to text, with "" for nulls."""
    if column.dtype.kind in _NUMERIC_KINDS or _is_stored_as_dates(column):
        return column
    return column.astype(str).where(column.notna(), "")


def _describe_cell(block: pd.DataFrame, stacked_position: int) -> str:
    """Point at a cell for an error message, given its position among the block's cells, column after column."""
    column, row = divmod(stacked_position, len(block))
    return f"Row {block.index[row]} has {block.iloc[row, column]!r} in {block.columns[column]!r}"
