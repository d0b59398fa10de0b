"""Deciding whether the decimal mark is a point or a comma, when a series' own cells do not prove it.

A cell such as 51.507 is valid with either mark. The rest of the table usually shows which is meant, as -0,96% in the
next column does. If it does not, the custom of the file's format decides, unless something casts doubt on it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from armacheck.support.dates import DOTTED_DATE_PATTERN, are_dotted_months

from .numbers import NUMBER, decimal_mark_from_neighbours, parse_numbers, proven_decimal_mark
from .sources import Grid

# The evidence comes from this many of the table's first columns, and from at most so many cells in each.
N_COLUMNS_FOR_EVIDENCE = 50
N_CELLS_FOR_EVIDENCE = 100_000
# A column is evidence for a decimal mark only if more than this share of its numbers are valid with it.
MIN_SHARE_VALID = 0.9

# The pattern of the abbreviation in a number such as "12,5K" or "1.2 Mio".
_MAGNITUDE = r"(?i) ?(?:[kmb]|bn|mio|mrd)\.?$"


@dataclass(frozen=True, eq=False)
class DecimalEvidence:
    """What a whole table shows about its decimal mark, including the rows and columns that are not read.

    Attributes:
        grid: The grid from which the table was cut.
        body: All the table's cells.
        stored_numbers: For a workbook, the values of the numeric cells. They show nothing about how text is written.
    """

    grid: Grid
    body: pd.DataFrame
    stored_numbers: pd.DataFrame | None = None

    def decide(self, cells: pd.Series) -> str | None:
        """Return the decimal mark of cells that are valid with either, or None if the user must say which it is."""
        if self._proven_marks:
            return self._proven_marks[0] if len(self._proven_marks) == 1 else None

        # In 987, 1,120 the comma separates thousands.
        neighbours_mark = decimal_mark_from_neighbours(cells)
        if self.grid.delimiter == ",":
            # A program that writes decimal commas between commas has to quote its numbers.
            suggests_comma = neighbours_mark == "," or (neighbours_mark is None and self._has_dotted_dates)
            return None if self.grid.quotes_numbers and suggests_comma else "."
        if neighbours_mark:
            return neighbours_mark

        # Semicolons, and dates such as 31.01.2020, often go with a decimal comma.
        if self.grid.delimiter == ";" or self._has_dotted_dates:
            return None
        has_commas = (cells.str.fullmatch(NUMBER) & cells.str.contains(",")).any()
        return None if has_commas and self.grid.file_format == "text" else "."

    @cached_property
    def _text_columns(self) -> list[pd.Series]:
        """The cells of each column that are written as text and hold a digit."""
        columns = []
        for name, cells in self.body.iloc[:N_CELLS_FOR_EVIDENCE, :N_COLUMNS_FOR_EVIDENCE].items():
            if not pd.api.types.is_string_dtype(cells):
                continue
            if self.stored_numbers is not None:
                cells = cells[self.stored_numbers.loc[cells.index, name].isna()]
            columns.append(cells[cells.str.contains(r"\d")])
        return columns

    @cached_property
    def _proven_marks(self) -> list[str]:
        """The decimal marks that the columns of numbers prove: neither, one or both."""
        marks = set()
        for cells in self._text_columns:
            numbers = cells.str.replace(_MAGNITUDE, "", regex=True)
            is_number = numbers.str.fullmatch(NUMBER)
            if is_number.mean() > 0.5 and not _are_dotted_dates(cells):
                marks.add(_mark_that_fits_column(numbers[is_number]))
        return [mark for mark in marks if mark is not None]

    @cached_property
    def _has_dotted_dates(self) -> bool:
        """Whether a column holds dates such as 31.01.2020."""
        return any(map(_are_dotted_dates, self._text_columns))


def _mark_that_fits_column(numbers: pd.Series) -> str | None:
    """Return the decimal mark that a column proves, if nearly all its cells are valid with it.

    Among codes such as 10.2.7 and 10.20.100, a few happen to look like numbers with thousands separators.
    """
    mark = proven_decimal_mark(numbers)
    if mark is None:
        return None
    share_valid = np.isfinite(parse_numbers(numbers, mark)).mean()
    return mark if share_valid > MIN_SHARE_VALID else None


def _are_dotted_dates(cells: pd.Series) -> bool:
    """Tell whether most cells are dates such as 01.2020 or 31.01.2020, with or without a time of day."""
    return are_dotted_months(cells) or bool(cells.str.fullmatch(f"(?:{DOTTED_DATE_PATTERN})(?: .*)?").mean() > 0.5)
