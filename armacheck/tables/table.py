"""A file's table, and what its columns hold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import DATE, DOTTED

from .layout import find_table, flattened, unique
from .missing import is_missing
from .numbers import NUMBER, likely_mark, parse_numbers, proven_mark
from .options import Options, listed, plain
from .periods import YEAR
from .sources import Grid, Source, read_grids

SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Table:
    body: pd.DataFrame
    """Named columns, indexed by the file's row numbers from 1."""
    grid: Grid
    options: Options
    notes: tuple[str, ...] = ()
    exact: pd.DataFrame | None = None
    """`Grid.numbers`, under the same labels as `body`."""

    def keeping(self, rows: np.ndarray | pd.Series) -> "Table":
        return self if rows.all() else replace(self, body=self.body[rows])

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note)) if note else self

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
        cells = cells[~is_missing(cells, self.options)].head(SAMPLE)
        return float(cells.str.fullmatch(pattern).mean()) if len(cells) else 0.0

    def is_dates(self, name: str) -> bool:
        if self.body[name].dtype.kind != "O" or isinstance(self.body[name].dtype, pd.PeriodDtype):
            return self.share(name, DATE) > 0.5
        numbers = self.share(name, NUMBER)
        is_stacked = numbers < 0.95 and self.share(name, f"{DATE}|{YEAR}") > 0.95  # Years, and then finer periods.
        return self.share(name, DOTTED) > 0.5 or (numbers < 0.5 < self.share(name, DATE)) or is_stacked

    def is_numbers(self, name: str) -> bool:
        return self.share(name, NUMBER) > 0.5 and not self.is_dates(name)

    @cached_property
    def _usual_mark(self) -> str | None:
        marks = {
            proven_mark(cells)
            for name, cells in list(self.body.items())[:50]
            if cells.dtype.kind == "O" and self.is_numbers(name)
        }
        return marks.pop() if len(marks := marks - {None}) == 1 else None

    def numbers(self, names: list[str], keep_text: bool = False) -> np.ndarray:
        """(rows, names): floats, with NaN for missing marks. The columns share one decimal mark.

        With `keep_text`, a stray word stays in place and raises nothing.
        """
        block = self.body[names]
        for name, kind in block.dtypes.items():
            if kind.kind not in "biufO" or isinstance(kind, pd.PeriodDtype):
                raise DataError(f"The column {name!r} holds {kind} values, not numbers. Choose another --column.")
        if len(is_text := {kind.kind == "O" for kind in block.dtypes}) > 1:
            return np.hstack([self.numbers([name], keep_text) for name in names])
        if is_text == {False}:
            return np.asarray(block.to_numpy(dtype=float, na_value=np.nan))

        def place(number: int) -> str:
            column, row = divmod(number, len(block))
            return f"Row {block.index[row]} has {block.iloc[row, column]!r} in {names[column]!r}"

        cells = flattened(block)
        exact = None if self.exact is None else self.exact.loc[block.index, names].to_numpy(float).ravel("F")
        cells = cells if exact is None else cells.where(np.isnan(exact), "")
        values = parse_numbers(cells, mark := self._mark(cells, place))
        unread = cells[np.isnan(values)]
        stray = unread[~is_missing(unread, self.options)]
        values = values if exact is None else np.where(np.isnan(exact), values, exact)
        if len(stray) and not keep_text:
            raise DataError(
                f"{place(stray.index[0])}, which is not a number with the decimal mark {mark!r}. Correct it, or name "
                "it with --missing; or choose another --column."
            )
        if len(stray):
            values = values.astype(object)
            values[stray.index] = stray
        return values.reshape(block.shape, order="F")

    def _mark(self, cells: pd.Series, place: Callable[[int], str]) -> str:
        if self.options.decimal:
            return self.options.decimal
        cells = cells.head(np.flatnonzero(cells != "")[: 5 * SAMPLE].max(initial=0) + 1)
        cells = cells[cells != ""]
        if mark := proven_mark(cells):
            return mark
        # Where commas separate cells, points are decimal. Elsewhere 1,234 is unclear, and with semicolons 1.234 too.
        if self.grid.delimiter == ",":
            return "," if likely_mark(cells) == "," == self._usual_mark else "."
        if likely := likely_mark(cells):
            return self._usual_mark or likely
        unclear = cells.str.fullmatch(NUMBER) & cells.str.contains("[.,]" if self.grid.delimiter == ";" else ",")
        if not (self.grid.is_text and unclear.any()):
            return "."
        if self._usual_mark is None:
            raise DataError(
                f"{place(unclear.idxmax())}, where the mark could separate decimals or thousands. Say which is the "
                "decimal mark: --decimal . or --decimal ,"
            )
        return self._usual_mark


def load_table(source: Source, options: Options) -> Table:
    tables = [table for grid in read_grids(source, options) if (table := _locate(grid, options)) is not None]
    if len(tables) > 1:
        wanted = set(map(plain, options.named))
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
    if not cells.size:
        return None
    if grid.typed:
        return Table(cells.apply(_typed).set_axis(unique(list(map(str, cells.columns))), axis=1), grid, options)
    found = find_table(cells, options, grid.delimiter)
    if found is None:
        return None
    exact = None if grid.numbers is None else grid.numbers.set_axis(cells.index)[found.body.columns]
    exact = None if exact is None else exact.set_axis(found.names, axis=1)
    return Table(found.body.set_axis(found.names, axis=1), grid, options, tuple(found.notes), exact)


def _typed(column: pd.Series) -> pd.Series:
    """Numbers and dates keep their type; all else is read as text is."""
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return column
    return column.astype(str).where(column.notna(), "")
