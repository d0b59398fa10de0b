"""Tables with periods across the columns: a row a series, a row a year, or a row a month under years."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers
from armacheck.support.dates import from_months, is_dated, parse_times
from armacheck.tables import YEAR, Table, as_period, listed, months_in, plain, run_across

from .frequencies import one_frequency
from .labels import separators, series_names, several_series
from .times import TIME_NAME


@dataclass(frozen=True, eq=False)
class Across:
    table: Table
    columns: list[str]
    """Those that hold the values."""
    times: pd.Index
    """Each column's date; or in a grid, the months that it adds to its row's."""
    row_months: Integers | None
    """None where a row is a whole series."""
    labels: list[str]
    """The columns that name the series."""

    @property
    def names(self) -> pd.Series:
        """Each row's series."""
        rows = self.table.body.index.to_series()
        if not self.labels:
            return "row " + rows.astype(str) if self.row_months is None and len(rows) > 1 else rows.map(lambda _: "y")
        names = series_names(self.table, self.labels)
        unclear = (names == "") | (names.duplicated(keep=False) & (self.row_months is None))
        return names.mask(unclear & (self.row_months is None), (names + " (row " + rows.astype(str) + ")").str.strip())

    def find(self, name: str | None, taken: list[str]) -> str:
        """The series that a user's name means; without one, the only series not `taken`."""
        names = [each for each in self.names.unique() if name is not None or each not in taken]
        found = names if name is None else [name] if name in names else [x for x in names if plain(x) == plain(name)]
        if len(found) == 1:
            return str(found[0])
        if name is None and self.labels and len(found) > 1:
            raise several_series(self.table, self.labels)
        raise DataError(f"Its periods run across, and its series are {listed(names)}. Choose one with --column.")

    def read(self, wanted: list[str] | None = None) -> Iterator[tuple[str, pd.Index, np.ndarray]]:
        """Each series' name, dates and values, from its first value to its last. If all are read, stray text stays."""
        names = self.names
        kept = np.ones(len(names), bool) if wanted is None else names.isin(wanted).to_numpy()
        block = _unflagged(self.table.keeping(kept), self.columns).numbers(self.columns, keep_text=wanted is None)
        order = self.times.argsort()
        times, block = self.times[order], np.ascontiguousarray(block.T[order].T)
        for name, rows in names[kept].groupby(names[kept], sort=False).indices.items():
            dates, values = times, block[rows].ravel()
            if self.row_months is not None:
                months = (self.row_months[kept][rows, None] + times.to_numpy()).ravel()
                dates, values = from_months(np.sort(months)), values[months.argsort(kind="stable")]
            present = values == values
            first, after = present.argmax(), present.size - present[::-1].argmax()
            yield name, dates if after - first == present.size else dates[first:after], values[first:after]


def _unflagged(table: Table, columns: list[str]) -> Table:
    """Eurostat, which heads its labels with geo\\time, puts letters such as p for provisional after its values."""
    if not any("\\time" in plain(name) for name in table.body.columns[:20]):
        return table
    bare = {name: table.body[name].str.replace(r" [a-z]{1,4}$", "", regex=True) for name in columns}
    return replace(table, body=table.body.assign(**bare))


def find_across(table: Table) -> Across | None:
    """None if the table is an ordinary one, or the user takes it for one by naming a column."""
    names = list(table.body.columns)
    if set(map(plain, table.options.wanted)) & set(map(plain, names)):
        return None
    periods = list(map(as_period, names))
    if run_across(periods):
        return _under_periods(table, pd.Series(periods, names, name="the header"))
    for name in names[:20]:
        if re.fullmatch("year|yr|jahr|année|año|ano", plain(name)) or name == names[0]:
            starts = months_in(names, numbered=name != names[0] or plain(name) != "ds")
            if starts is not None and (grid := _beside_years(table, name, starts)) is not None:
                return grid
    return None


def _under_periods(table: Table, periods: pd.Series) -> Across | None:
    first = int((periods != "").argmax())
    others = list(periods.index[periods == ""])
    labels = [name for name in others if name in periods.index[:first] or not table.is_numbers(name)][:20]
    table, periods = _without(table, [name for name in others if name not in labels]), periods[periods != ""]
    for name in labels if periods.str.fullmatch(YEAR).all() else ():
        cells = table.body[name].astype(str)
        if cells.nunique() < 30 and (starts := months_in(cells.tolist(), plain(name) == "month")) is not None:
            years = pd.Index(12 * periods.astype(int))
            return _grid(table, list(periods.index), years, starts, [each for each in labels if each != name])
    if first and labels and _runs_down(table, labels[0]):
        return None
    periods, note = one_frequency(periods, table.options)
    times = parse_times(periods.reset_index(drop=True), table.options.day_first, strict=False)
    if not is_dated(times):
        return None
    if (faulty := times.isna() | times.duplicated()).any():
        raise DataError(f"The column {periods.index[faulty.argmax()]!r} repeats a period, or is not one. Correct it.")
    named = [name for name in labels if plain(name) == plain("unique_id")] or separators(table, labels) or labels[:1]
    table = table.noting(note.replace(" rows ", " columns "))
    return Across(table, list(periods.index), times, None, named)


def _runs_down(table: Table, name: str) -> bool:
    """Whether time runs down this column, so that the years in the header only name series."""
    is_counter = re.fullmatch(TIME_NAME, plain(name)) and plain(name) != "index" and table.is_numbers(name)
    return bool(is_counter) or (table.is_dates(name) and table.body[name].is_unique and len(table.body) > 1)


def _beside_years(table: Table, name: str, starts: Integers) -> Across | None:
    names = list(table.body.columns)
    texts = table.body[name].astype(str).str.removesuffix(".0").map(as_period)
    is_year = texts.str.fullmatch(rf"{YEAR}(?:[-/](?:{YEAR}|\d\d))?")
    years = texts.str[:4].where(is_year, "-1").astype(int).to_numpy()
    is_fiscal = (texts.str.len() == 4) | (
        texts.str[-2:] == pd.Series((years + 1) % 100, texts.index).map("{:02}".format)
    )
    if (is_year & is_fiscal).mean() <= 0.5:
        return None
    columns = [each for each, start in zip(names, starts, strict=True) if start >= 0]
    others = [each for each in names if each not in (name, *columns)]
    labels = [each for each in others if names.index(each) < names.index(name) or not table.is_numbers(each)]
    table, starts = _without(table, [each for each in others if each not in labels]), starts[starts >= 0]
    # A fiscal year runs on into the next; but columns may also be in the alphabet's order.
    if starts[0] and (np.diff(starts) % 12 == 12 // len(set(starts))).all():
        starts = starts + 12 * (starts < starts[0])
        table = table.noting(f"Each row is taken to start in its year, with {columns[0]}.")
    return _grid(table, columns, pd.Index(starts), np.where(is_year & is_fiscal, 12 * years, -1), labels)


def _grid(table: Table, columns: list[str], months: pd.Index, row_months: Integers, labels: list[str]) -> Across:
    kept = row_months >= 0
    others = table.body.index[~kept]
    table = table.keeping(kept).noting(
        f"Rows of no period, from row {others.min()}, are left out ({len(others)})." * len(others[:1])
    )
    rows = pd.Index(row_months[kept])
    labels = [] if rows.is_unique else separators(table, labels, rows)
    if (repeated := table.body[labels].assign(**{"": rows}).duplicated()).any():
        raise DataError(f"Row {repeated.idxmax()} repeats the period of an earlier one. Remove the duplicate.")
    step = "month" if len(set(months % 12) | set(rows % 12)) > 4 else "quarter"
    if table.options.frequency not in (None, step):
        raise DataError(f"Its values are by {step}, so --frequency {table.options.frequency} finds nothing.")
    return Across(table, columns, months, rows.to_numpy(), labels)


def _without(table: Table, summaries: list[str]) -> Table:
    return table.noting(f"The columns {listed(summaries)} are not periods, and are left out." * bool(summaries))
