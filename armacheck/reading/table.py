"""A file's table, and what its columns hold."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..models.basics import DataError
from .dates import DATE
from .layout import find_table, unique
from .numbers import NUMBER, decimal_mark, is_missing, parse_numbers
from .options import Options, plain
from .sources import Grid, Source, read_grids

SAMPLE = 2000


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
        cells = cells[~is_missing(cells)].head(SAMPLE)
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
    if not cells.size:
        return None
    if grid.typed:
        return Table(cells.apply(_typed).set_axis(unique(list(map(str, cells.columns))), axis=1), grid, options)
    found = find_table(cells, options, grid.delimiter)
    return None if found is None else Table(found[0], grid, options, tuple(found[1]))


def _typed(column: pd.Series) -> pd.Series:
    """Numbers and dates keep their type; all else is read as text is."""
    if column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype):
        return column
    return column.astype(str).where(column.notna(), "")
