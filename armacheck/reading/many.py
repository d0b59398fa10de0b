"""Every series in a file."""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import parse_times
from armacheck.tables import Options, Source, Table, listed, load_table, plain

from .across import find_across
from .frequencies import one_frequency
from .labels import chosen_rows, separators, series_names
from .series import naming
from .times import read_times

logger = logging.getLogger("armacheck")
LONG = ("unique_id", "ds", "y")

type RowPlan = list[tuple[str, pd.Index, np.ndarray]]


def read_many(source: Source, options: Options) -> pd.DataFrame | RowPlan:
    """A long or a wide table; or names, dates and values, where periods run across.

    A cell that cannot be read is left to fail its own series.
    """
    with naming(source):
        table = chosen_rows(load_table(source, options))
        result: pd.DataFrame | RowPlan
        if across := find_across(table):
            table, result = across.table, list(across.read())
        else:
            table, result = _long(table) if plain("unique_id") in map(plain, table.body.columns) else _other(table)
    if table.notes:
        logger.info("%s", " ".join(table.notes))
    return result


def require_long(columns: Iterable[Any]) -> None:
    if absent := [name for name in LONG if name not in columns]:
        raise DataError(f"A long table needs the columns unique_id, ds and y, but this lacks {listed(absent)}.")


def _long(table: Table) -> tuple[Table, pd.DataFrame]:
    owners, times, values = map(table.find, LONG)
    cells, note = one_frequency(table.body[times], table.options, table.body[owners])
    table = table.keeping(table.body.index.isin(cells.index)).noting(note)
    distinct = cells.drop_duplicates()
    parsed = pd.Series(parse_times(distinct, table.options.day_first, strict=False), distinct)
    y = table.numbers([values], keep_text=True)[:, 0]
    return table, pd.DataFrame({"unique_id": table.body[owners], "ds": cells.map(parsed), "y": y})


def _other(table: Table) -> tuple[Table, pd.DataFrame]:
    """A column a series; or, if its dates repeat, a long table under other names."""
    table, index, used = read_times(table, None, [])
    names = [name for name in table.body.columns if name not in used]
    if index is not None and index.duplicated().mean() > 0.1 and (labels := separators(table, names[:50], index)):
        values = [name for name in names if name not in labels and table.is_numbers(name)]
        values = [name for name in values if table.body[name].nunique() > 1] or values
        parts = [
            {"unique_id": series_names(table, labels) + f" | {name}" * (len(values) > 1), "ds": index}
            | {"y": table.numbers([name], keep_text=True)[:, 0]}
            for name in values
        ]
        if parts:
            return table, pd.concat(map(pd.DataFrame, parts))
    names = [name for name in names if name not in map(table.find, table.options.conditions)]
    if "y" in names and not all(map(table.is_numbers, names)):
        require_long(table.body.columns)
    frame = pd.DataFrame({name: table.numbers([name], keep_text=True)[:, 0] for name in names})
    return table, frame if index is None else frame.set_axis(index)
