"""Several series in one table: the columns that tell them apart, and the rows of one."""

import shlex

import pandas as pd

from armacheck.support.basics import DataError
from armacheck.tables import Table, listed, plain

FREQUENCY_LETTERS = {"year": ("a", "y"), "quarter": ("q",), "month": ("m",), "week": ("w",), "day": ("d", "b")}


def has_value(cells: pd.Series, values: list[str]) -> pd.Series:
    """Which cells equal one of the values: exactly if any do, and otherwise as names do."""
    if cells.dtype.kind in "iuf":
        return cells.isin(pd.to_numeric(pd.Series(values), errors="coerce").dropna())
    text = cells.astype(str)
    distinct = set(text.unique())
    loose = {plain(value) for value in values if value not in distinct}
    return text.isin([*values, *(each for each in distinct if loose and plain(each) in loose)])


def chosen_rows(table: Table) -> Table:
    """Those that `where` asks for, and of `frequency` if a column gives it."""
    for column, values in table.options.conditions.items():
        cells = table.body[table.find(column)]
        for value in values:
            if not has_value(cells, [value]).any():
                present = listed(list(map(str, cells.unique())))
                raise DataError(f"No row has {value!r} in {cells.name!r}, which holds {present}. Check --where.")
        table = table.keeping(has_value(cells, values))
    for name in table.body.columns if table.options.frequency else ():
        if plain(name) in ("freq", "frequency"):
            rows = (
                table.body[name]
                .astype(str)
                .str.lower()
                .str.startswith(FREQUENCY_LETTERS[table.options.frequency or ""])
            )
            table = table.keeping(rows) if rows.any() else table
    return table


def separators(table: Table, candidates: list[str], times: pd.Index | None = None) -> list[str]:
    """As few of the columns as tell rows with the same time apart, with words before numbers."""
    body, candidates = table.body, sorted(candidates, key=table.is_numbers)
    if times is not None:  # A label holds for many rows.
        candidates = [name for name in candidates if 1 < body[name].nunique() <= len(body) / 2]

    def distinct(names: list[str]) -> int:
        keys = {number: body[name].to_numpy() for number, name in enumerate(names)}
        return len(pd.DataFrame(keys | {-1: [0] * len(body) if times is None else times}).drop_duplicates())

    for name in candidates:
        if not table.is_numbers(name) and distinct([name]) == len(body):
            return [name]
    chosen: list[str] = []
    for name in candidates:
        chosen += [name] * (distinct([*chosen, name]) > distinct(chosen))
    return chosen


def series_names(table: Table, columns: list[str]) -> pd.Series:
    """Each row's, from its labels."""
    first, *others = (table.body[name].astype(str) for name in columns)
    return first.str.cat(others, sep=" | ").str.strip(" |") if others else first


def several_series(table: Table, columns: list[str]) -> DataError:
    names = list(series_names(table, columns).unique())
    example = " ".join(f"--where {shlex.quote(f'{name}={table.body[name].iloc[0]}')}" for name in columns)
    return DataError(
        f"It holds {len(names):,} series, told apart by {listed(columns)}: {listed(names)}. Choose one, as with "
        f"{example}; or fit them all with `armacheck batch`."
    )
