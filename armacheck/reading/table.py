"""Finding the table in a grid: below its titles, above its notes, and with names for its columns."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..models.errors import DataError
from .dates import DATE
from .numbers import NUMBER, decimal_mark, is_missing, parse_numbers
from .options import Options, plain
from .sources import Grid, Source, read_grids

# Only this many rows at each end are searched for titles and notes.
EDGE = 200
SUMMARY = r"(?i)\W*(?:grand |sub)?(?:total|sum|average|avg|mean|count|min|max|gesamt|source|note)s?\b"


@dataclass(frozen=True, eq=False)
class Table:
    body: pd.DataFrame
    """Named columns, indexed by the file's row numbers from 1."""
    grid: Grid
    options: Options
    notes: tuple[str, ...] = ()

    def find(self, name: str) -> str:
        """The column that a user's name means."""
        columns = list(self.body.columns)
        matches = [name] if name in columns else [each for each in columns if plain(each) == plain(name)]
        if len(matches) != 1:
            raise DataError(
                f"It has {'several columns like' if matches else 'no column'} {name!r}. "
                f"Its columns are {listed(columns)}."
            )
        return str(matches[0])

    def share(self, name: str, pattern: str) -> float:
        """Of a column's first cells that are not missing, the share that match."""
        cells = self.body[name]
        if cells.dtype.kind in "biufM" or isinstance(cells.dtype, pd.PeriodDtype):
            return float((pattern == NUMBER) == (cells.dtype.kind in "biuf"))
        cells = cells[~is_missing(cells)].head(10 * EDGE)
        return float(cells.str.fullmatch(pattern).mean()) if len(cells) else 0.0

    def is_dates(self, name: str) -> bool:
        """Day.month.year looks like a number too, but has no thousands."""
        cells = self.body[name]
        dotted = cells.dtype.kind == "O" and self.share(name, r"\d\d?\.\d\d?\.\d{2,4}\.?|\d{4}\.\d\d?\.\d\d?") > 0.5
        return dotted or (self.share(name, DATE) > 0.5 and self.share(name, NUMBER) < 0.5)

    def is_numbers(self, name: str) -> bool:
        return self.share(name, NUMBER) > 0.5 and not self.is_dates(name)

    @cached_property
    def _usual_mark(self) -> str | None:
        marks = {
            decimal_mark(cells)
            for name, cells in list(self.body.items())[:50]
            if cells.dtype.kind == "O" and self.is_numbers(name)
        }
        return marks.pop() if len(marks := marks - {None}) == 1 else None

    def numbers(self, name: str, keep_text: bool = False) -> pd.Series:
        cells = self.body[name]
        if cells.dtype.kind not in "biufO":
            raise DataError(f"The column {name!r} holds {cells.dtype} values, not numbers. Choose another --column.")
        # Where commas separate cells, points are decimal. Elsewhere 1,234 is unclear, and with semicolons 1.234 too.
        if (
            self.grid.is_text
            and self.grid.delimiter != ","
            and (self.grid.delimiter == ";" or cells.str.contains(",").any())
        ):
            return parse_numbers(cells, self.options.decimal, self._usual_mark, keep_text)
        return parse_numbers(cells, self.options.decimal, ".", keep_text)


def listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:12])) + f" and {len(names) - 12} more" * (len(names) > 12)


def load_table(source: Source, options: Options) -> Table:
    tables = [table for grid in read_grids(source, options) if (table := _locate(grid, options)) is not None]
    if len(tables) > 1:
        wanted = set(map(plain, options.wanted))
        tables = [table for table in tables if wanted <= set(map(plain, table.body.columns))] or tables
        tables = [table for table in tables if len(table.body) > 3] or tables  # A cover sheet may hold a date.
    if len(tables) > 1:
        raise DataError(
            f"It has a table on {' and on '.join(table.grid.origin for table in tables)}. Choose one with --sheet."
        )
    if not tables:
        raise DataError("It holds no column of numbers.")
    return tables[0]


def _locate(grid: Grid, options: Options) -> Table | None:
    cells = grid.cells.set_axis(range(1, len(grid.cells) + 1))
    if grid.typed:
        body = cells.apply(
            lambda column: (
                column.astype(str).where(column.notna(), "")
                if column.dtype == object or isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype)
                else column
            )
        )
        return (
            Table(body.set_axis(_unique(list(map(str, cells.columns))), axis=1), grid, options) if body.size else None
        )
    if not cells.size:
        return None
    flat = (
        pd.Series(cells.to_numpy().ravel(), dtype=str).str.replace("[\u200b\u200e\u200f]", "", regex=True).str.strip()
    )
    flat = flat.str.replace(r'^="(.*)"$', r"\1", regex=True)
    full_width = flat.str.contains("[０-９]")
    flat[full_width] = flat[full_width].str.normalize("NFKC")
    cells = pd.DataFrame(flat.to_numpy().reshape(cells.shape), cells.index, dtype=str)
    ends = cells if len(cells) <= 2 * EDGE else pd.concat([cells.head(EDGE), cells.tail(EDGE)])
    flat = pd.Series(ends.to_numpy().ravel(), dtype=str)
    is_value = (flat.str.fullmatch(NUMBER) | flat.str.fullmatch(DATE)).to_numpy().reshape(ends.shape)
    is_word = ~is_value & ~is_missing(flat).to_numpy().reshape(ends.shape)
    is_blank = (flat == "").to_numpy().reshape(ends.shape)
    with_values = is_value.any(axis=1)
    typed = is_value.sum(axis=0) > is_word[with_values].sum(axis=0)
    typed &= is_value.sum(axis=0) >= min(2, with_values.sum())
    if not typed.any():
        return None
    first = _first_row(is_value[:, typed], is_word[:, typed], is_blank[:, typed])
    last, notes = _last_row(ends, is_value[:, typed], is_word[:, typed], is_blank.all(axis=1))
    header = _header(ends.iloc[:first], options)
    body = cells.loc[ends.index[first] : ends.index[last]]
    if header is not None:
        body = body[(body != header).any(axis=1)]  # Printed tables repeat their header.
    body = body[~body.iloc[:, 0].str.match(r"#(?:\s|$)")]
    used = (body != "").any().to_numpy()
    blank = (body == "").all(axis=1)
    # In a lone column an empty row is all that a missing value leaves, unless the whole file is double-spaced.
    if used.sum() > 1 or blank.iloc[1::2].all():
        body = body[~blank]
    elif blank.any():
        notes += (f"Empty rows, from row {blank.idxmax()}, are taken as missing values ({blank.sum()}).",)
    names = [""] * used.size if header is None else [" ".join(name.split()) for name in header]
    if (
        header is not None
        and (extra := used[max(i for i, name in enumerate(names) if name) + 1 :]).any()
        and grid.delimiter == ","
    ):
        overflowing = body.iloc[:, -extra.size :].apply(lambda column: column.str.fullmatch(r"[\d.]+")).any(axis=1)
        if overflowing.any() and sum(map(bool, names)) > 1:
            raise DataError(
                f"Row {overflowing.idxmax()} has more cells than the header, as when a number holds a comma. "
                "Put it in quotes."
            )
    names = _unique([name or f"column {number + 1}" for number, name in enumerate(names)])
    return Table(body.set_axis(names, axis=1).loc[:, used], grid, options, notes)


def _first_row(is_value: np.ndarray, is_word: np.ndarray, is_blank: np.ndarray) -> int:
    """The arguments cover the columns of numbers and dates."""
    clean = is_value.any(axis=1) & ~is_word.any(axis=1)
    # A title may be a lone year or date, and pandas writes a header of ",0".
    full = is_value.sum(axis=1) >= min(2, is_value.shape[1])
    opens = clean & (full | np.append(clean[1:], True)) & (full | ~is_blank[:, 0] | (is_blank[:, 0].mean() > 0.5))
    first = int((opens if opens.any() else is_value.any(axis=1)).argmax())
    # Rows just above that hold only missing marks, or a date beside a stray word, are data too.
    while first and (
        (is_value[first - 1, 0] and is_word[first - 1].any())
        or not (is_word[first - 1].any() or is_blank[first - 1, 0])
    ):
        first -= 1
    return first


def _last_row(
    rows: pd.DataFrame, is_value: np.ndarray, is_word: np.ndarray, is_blank: np.ndarray
) -> tuple[int, tuple[str, ...]]:
    last, dropped = len(rows) - 1, 0
    while last > 0:
        opening = next((cell for cell in rows.iloc[last] if cell), "")
        # A word beside a number is a mistyped date, unless it is a total or stands apart from the table.
        apart = (
            is_blank[max(last - 6, 0) : last].any()
            and is_word[last - is_blank[last::-1].argmax() + 1 : last + 1, 0].all()
        )
        is_note = not is_value[last].any() and (
            is_word[last].any() or not is_missing(pd.Series([opening], dtype=str))[0]
        )
        # A series may be called Total, but then its row has a date as well.
        is_summary = re.match(SUMMARY, opening) and (not is_value[last].all() or is_value.shape[1] == 1)
        if not (is_blank[last] or is_note or is_summary or (is_word[last, 0] and apart)):
            break
        last, dropped = last - 1, dropped + (not is_blank[last])
    return last, (f"Notes or totals after row {rows.index[last]} are left out ({dropped}).",) * bool(dropped)


def _header(above: pd.DataFrame, options: Options) -> pd.Series | None:
    """The row with the most names that the user gave, then the fullest, then the nearest."""
    wanted = set(map(plain, options.wanted))
    rows = [row for _, row in above.iterrows() if any(row)][-3:]
    return max(reversed(rows), key=lambda row: (len(wanted & set(map(plain, row))), sum(map(bool, row))), default=None)


def _unique(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {number + 1})" for number, name in enumerate(names)]
