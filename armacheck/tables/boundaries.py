"""Finding the header and the first and last rows of an ordinary table, in which time runs down the rows.

A file may surround its table with other text:

    Rainfall at Kew          a title
    year,rain                the header
    1990,580                 the first row of data
    1991,612                 the last row of data
    Total,1192               a total
    Source: Met Office       a note

The rows are told apart by what they hold in the *data columns*, which are those with mostly numbers or dates.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from armacheck.support.dates import DATE

from .marks import CENSORED_NUMBER, is_known_mark
from .names import normalize_name
from .numbers import NUMBER
from .options import ReadOptions
from .periods import YEAR
from .units import describes_row_above

# The pattern of a row label that announces a summary, such as "Total", "Grand total" or "Average 1990-99".
TOTAL_LABEL = r"(?i)\W*(?:grand |sub)?(?:total|sum|all|average|avg|mean|count|min|max|gesamt|summe)s?\b"
_TOTAL_OR_NOTE_LABEL = TOTAL_LABEL + r"|\W*(?:source|note)"
# The pattern of a number with a short unit or flag, such as "12.5 kg" or "580p".
_NUMBER_WITH_SUFFIX = r"[-+]?\d[\d.,]*\s?\S{1,3}"

# A block of footnotes that is set off by an empty row has at most this many rows.
MAX_FOOTNOTE_ROWS = 6
# An unlabelled row is taken for a sum only below at least this many rows, and if it agrees to this relative tolerance.
MIN_ROWS_ABOVE_SUM = 4
SUM_TOLERANCE = 1e-4
# Any of the nearest rows above the data may be the header. One further up, to the limit, needs evidence.
N_NEAREST_HEADER_ROWS = 3
MAX_HEADER_DISTANCE = 12


@dataclass(frozen=True, eq=False)
class CellTypes:
    """What each cell of the data columns holds. A mark, such as NA or "<1", is none of the three types.

    Attributes:
        is_value: Whether the cell is a number or a date, of shape (rows, data columns).
        is_word: Whether the cell is any other text, of the same shape.
        is_blank: Whether the cell is empty, of the same shape.
        is_data_column: Which of the grid's columns are data columns, of shape (all columns,).
    """

    is_value: np.ndarray
    is_word: np.ndarray
    is_blank: np.ndarray
    is_data_column: np.ndarray

    @property
    def n_data_columns(self) -> int:
        """The number of columns that hold mostly numbers or dates."""
        return int(self.is_value.shape[1])


def classify_cells(rows: pd.DataFrame, options: ReadOptions) -> CellTypes:
    """Find the data columns of a grid, and the type of each cell in them."""
    cells = pd.Series(rows.to_numpy().ravel(), dtype=str)
    is_value = (cells.str.fullmatch(NUMBER) | cells.str.fullmatch(DATE)).to_numpy().reshape(rows.shape)
    is_mark = (is_known_mark(cells, options) | cells.str.fullmatch(CENSORED_NUMBER)).to_numpy().reshape(rows.shape)
    is_word = ~is_value & ~is_mark
    is_blank = (rows == "").to_numpy()

    # Words count against a column only in rows that have some value, so that titles and notes do not.
    row_has_value = is_value.any(axis=1)
    n_values = is_value.sum(axis=0)
    n_words = is_word[row_has_value].sum(axis=0)
    # One value, such as a date beside the title, does not make a data column, unless the table has a single row.
    min_values = min(2, row_has_value.sum())
    is_data_column = (n_values > n_words) & (n_values >= min_values)

    return CellTypes(
        is_value=is_value[:, is_data_column],
        is_word=is_word[:, is_data_column],
        is_blank=is_blank[:, is_data_column],
        is_data_column=is_data_column,
    )


def find_first_row(rows: pd.DataFrame, types: CellTypes) -> int:
    """Return the position of the first row of data.

    The search starts at the first row that is clearly data, and moves up over the doubtful rows above it.
    """
    has_value = types.is_value.any(axis=1)
    has_only_values = has_value & ~types.is_word.any(axis=1)

    # A title may be a lone year or date, such as "2020". Data has a second value or a mark in its row, or values in
    # the next.
    has_several_cells = (~types.is_blank).sum(axis=1) > 1
    next_has_only_values = np.append(has_only_values[1:], True)
    is_clearly_data = has_only_values & (has_several_cells | next_has_only_values)
    first = int(is_clearly_data.argmax() if is_clearly_data.any() else has_value.argmax())

    if types.n_data_columns == 1:
        first = _first_filled_row_after_words(types, first)
    while first > 0 and _is_data_despite_flaws(types, has_only_values, first - 1):
        first -= 1

    if _is_data_with_flawed_time(rows, types, first - 1):
        first -= 1

    if first == 0 and _has_numbered_header(rows):
        return 1
    return first


def _first_filled_row_after_words(types: CellTypes, first_clear_row: int) -> int:
    """Return the first filled row below the titles and the header, in a grid with one data column.

    Empty rows may lie between the first values. In the column "flow", "12", "", "15", "14", the data starts at 12.
    """
    word_rows = np.flatnonzero(types.is_word[:first_clear_row, 0])
    start = int(word_rows[-1]) + 1 if word_rows.size else 0
    filled_offsets = np.flatnonzero(~types.is_blank[start:first_clear_row, 0])
    return start + int(filled_offsets[0]) if filled_offsets.size else first_clear_row


def _is_data_despite_flaws(types: CellTypes, has_only_values: np.ndarray, row: int) -> bool:
    """Tell whether the row just above the data is data too, although it has missing values or a stray word.

    A row with a stray word is kept so that the user hears of the word, and does not silently lose the row.
    """
    if types.is_blank[row].all():
        return False

    # A row such as ",mm,-" gives the units, with a dash for "no unit".
    is_row_of_units = types.is_blank[row, 0] and not types.is_value[row].any()
    if is_row_of_units:
        return False

    # A row such as "1990,NA" has only missing values, and one such as "1990,oops" starts as data does.
    if not types.is_word[row].any() or types.is_value[row, 0]:
        return True

    # In the single column "flow", "12", "oops", "15", the word follows both a header and a value.
    if types.n_data_columns > 1 or row == 0:
        return False
    return bool(has_only_values[row - 1] and types.is_word[: row - 1].any())


def _is_data_with_flawed_time(rows: pd.DataFrame, types: CellTypes, row: int) -> bool:
    """Tell whether a row such as "2015 (p),94.7" stands between the header and the clear data.

    It is kept so that the user hears of its time. Otherwise it would be taken for the header.
    """
    if row < 1 or types.n_data_columns < 2:
        return False
    time_cell = rows.iloc[row, int(types.is_data_column.argmax())]
    has_flawed_time = types.is_word[row, 0] and re.search(YEAR, time_cell)
    is_under_header = types.is_word[row - 1, 1:].all()
    return bool(has_flawed_time and types.is_value[row, 1:].all() and is_under_header)


def _has_numbered_header(rows: pd.DataFrame) -> bool:
    """Tell whether the top row is the header 0, 1, 2, … that pandas writes for unnamed columns.

    Such a row could also be data. It is a header if the cell above the row labels is empty, as in ",0,1", or if all
    the values below it in the last column have decimals.
    """
    filled_cells = [cell for cell in rows.iloc[0] if cell]
    if filled_cells != [str(number) for number in range(len(filled_cells))]:
        return False
    if not rows.iloc[0, 0]:
        return True

    last_column = rows.iloc[1:, -1]
    return bool(last_column[last_column != ""].str.contains(r"\.").all())


def find_last_row(rows: pd.DataFrame, types: CellTypes, options: ReadOptions) -> tuple[int, int]:
    """Return the position of the last row of data, and the number of notes and totals below it."""
    is_empty_row = (rows == "").all(axis=1).to_numpy()
    last = len(rows) - 1
    n_left_out = 0
    while last > 0:
        if not is_empty_row[last]:
            is_below_table = (
                _is_in_footnote_block(types, is_empty_row, last)
                or _is_note_or_total(rows.iloc[last], types.is_value[last], options)
                or _is_unlabelled_sum(rows, is_empty_row, last)
            )
            if not is_below_table:
                break
            n_left_out += 1
        last -= 1
    return last, n_left_out


def _is_in_footnote_block(types: CellTypes, is_empty_row: np.ndarray, row: int) -> bool:
    """Tell whether a filled row ends a short block that follows an empty row and has a word in each of its rows.

    So "1,provisional" is a footnote if it stands apart from the table. Within the table it is a mistake in the data.
    """
    n_block_rows = int(is_empty_row[row::-1].argmax())  # This is 0 if there is no empty row above.
    if not 0 < n_block_rows <= MAX_FOOTNOTE_ROWS:
        return False
    words_in_block = types.is_word[row + 1 - n_block_rows : row + 1]
    return bool(words_in_block.any(axis=1).all())


def _is_note_or_total(cells: pd.Series, is_value: np.ndarray, options: ReadOptions) -> bool:
    """Tell whether a filled row is a note, such as "Figures are provisional", or a total, such as "Total,1192".

    Args:
        cells: All the cells of the row.
        is_value: Which of its cells in the data columns are numbers or dates.
        options: The user's choices, of which the marks for missing values matter here.
    """
    first_cell = next(cell for cell in cells if cell)
    if re.match(_TOTAL_OR_NOTE_LABEL, first_cell) and not is_value.all():
        return True
    if is_value.any():
        return False

    # A last row of "NA" is a missing value, and one of "12.5 kg" or "<1" is a value that the user should hear of.
    is_mark = is_known_mark(pd.Series([first_cell], dtype=str), options)[0]
    return not (is_mark or re.fullmatch(f"{_NUMBER_WITH_SUFFIX}|{CENSORED_NUMBER}", first_cell))


def _is_unlabelled_sum(rows: pd.DataFrame, is_empty_row: np.ndarray, row: int) -> bool:
    """Tell whether a filled row such as ",1192" is the sum of the column above it.

    The row must have an empty first cell, or follow an empty row. Its last filled cell is the one that is compared.
    """
    is_ordinary_row = rows.iloc[row, 0] and not is_empty_row[row - 1]
    if is_ordinary_row or row < MIN_ROWS_ABOVE_SUM:
        return False

    last_filled_column = np.flatnonzero(rows.iloc[row] != "")[-1]
    values = pd.to_numeric(rows.iloc[: row + 1, last_filled_column], errors="coerce")
    possible_sum = values.iloc[-1]
    sum_above = values.iloc[:-1].sum()
    return bool(possible_sum != 0 and np.isclose(possible_sum, sum_above, rtol=SUM_TOLERANCE, atol=0))


def find_header(rows_above_data: pd.DataFrame, options: ReadOptions) -> pd.Series | None:
    """Choose the header among the rows above the data. Return None if they are all empty.

    These criteria are applied in order, each breaking the ties of the one before:

    1. The row has the most of the column names that the user mentioned.
    2. The row is like "Title,GDP,Inflation", in a long block that also has rows such as "Unit" and "Release date".
    3. The row stands directly above a row of units or formats, such as "yyyy-mm-dd,m3/s".
    4. The row has the most filled cells.
    5. The row is nearest to the data.
    """
    mentioned_names = set(map(normalize_name, options.mentioned_columns))
    filled_rows = [row for _, row in rows_above_data.iterrows() if any(row)]
    is_long_block = len(filled_rows) > N_NEAREST_HEADER_ROWS
    nearest_first = filled_rows[::-1][:MAX_HEADER_DISTANCE]
    distance_above_units = _distance_of_row_above_units(nearest_first)

    header = None
    best_rank = None
    for distance, row in enumerate(nearest_first, start=1):
        n_mentioned = len(mentioned_names & set(map(normalize_name, row)))
        is_row_of_titles = is_long_block and normalize_name(row.iloc[0]) == "title" and any(row.iloc[1:])
        if distance > N_NEAREST_HEADER_ROWS and not (n_mentioned or is_row_of_titles):
            continue

        n_filled = sum(map(bool, row))
        rank = (n_mentioned, is_row_of_titles, distance == distance_above_units, n_filled)
        if best_rank is None or rank > best_rank:
            header = row
            best_rank = rank
    return header


def _distance_of_row_above_units(nearest_first: list[pd.Series]) -> int | None:
    """Return how far above the data the row is that has its units or formats below it, or None if no row has.

    A table may have both a row of units and a row of formats, so the farthest such row is taken.
    """
    rows = [row.tolist() for row in nearest_first[:N_NEAREST_HEADER_ROWS]]
    for distance in range(len(rows), 1, -1):
        if describes_row_above(rows[distance - 2], rows[distance - 1]):
            return distance
    return None
