"""Finding the columns of a table that say when each row is."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..models.basics import DataError
from .dates import parse_times
from .options import plain
from .table import Table, listed

TIME_NAME = (
    r"(?:.* )?(?:date|time|datetime|timestamp|datum|fecha)"
    r"|year|yr|quarter|month|week|day|period|jahr|année|ds|t|index|obs"
)
SURELY_TIME = ("year", "date")
# Beside a year column, each of these follows its mark to make a date.
WITHIN_YEAR = {"month": "-", "quarter": "q", "week": "w", "period": ""}


def read_times(table: Table, time: str | None, taken: Sequence[str]) -> tuple[pd.Index | None, list[str]]:
    """Each row's time, if the table has any, and the columns that only label rows."""
    names = [name for name in table.body.columns[:50] if name not in taken]
    counters = [name for name in names if _counts(table, name)]
    if len(counters) == sum(map(table.is_numbers, names)) and not any(map(table.is_numbers, taken)):
        # Something has to be the series, but not a column that says it holds the dates.
        counters = [name for name in counters if name != counters[-1] or plain(name) in SURELY_TIME]
    parts = {plain(name): name for name in names if plain(name) in ("year", "day", *WITHIN_YEAR)}
    dates = [name for name in names if table.is_dates(name)]
    if time is not None:
        cells = table.body[table.find(time)]
    elif dates:
        # A second column of dates, such as a revision date, is no rival if it repeats.
        rivals = [name for name in dates if table.body[name].is_unique] or dates[:1]
        if len(rivals) > 1:
            raise DataError(f"It has dates in {listed(rivals)}. Choose one with --time.")
        cells = table.body[rivals[0]]
    elif "year" in parts and parts.keys() & WITHIN_YEAR.keys():
        cells = _joined({part: table.body[name].astype(str) for part, name in parts.items()})
    elif counters:
        cells = table.body[max(counters, key=lambda name: name != "column 1")]
    else:
        return None, []
    clocks = [
        name
        for name in names
        if name != cells.name and table.share(name, r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?") > 0.9
    ]
    if clocks and not cells.is_unique:
        cells = (cells.astype(str) + " " + table.body[clocks[0]].astype(str)).rename(cells.name)
    return parse_times(cells, table.options.day_first), [str(cells.name), *counters, *dates, *clocks, *parts.values()]


def _joined(parts: dict[str, pd.Series]) -> pd.Series:
    """A year may be written on its first row alone."""
    unit = next(unit for unit in WITHIN_YEAR if unit in parts)
    within = parts[unit].str.replace("^[MQWmqw](\\d)", r"\1", regex=True) if WITHIN_YEAR[unit] else parts[unit]
    cells = parts["year"].mask(parts["year"] == "").ffill().fillna("") + WITHIN_YEAR[unit] + within
    return (cells + "-" + parts["day"] if unit == "month" and "day" in parts else cells).rename(parts["year"].name)


def _counts(table: Table, name: str) -> bool:
    """Whether a column of numbers labels the rows: by its name and order, or by running like dates or 1, 2, 3."""
    if not table.is_numbers(name):
        return False
    text = table.body[name].head(1000).astype(str)
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
    values = values[np.isfinite(values)]
    if not (steps := np.diff(values)).size:
        return False
    ordered = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
    if re.fullmatch(TIME_NAME, plain(name)):
        return bool(ordered or plain(name) in SURELY_TIME)
    are_dates = text.str.fullmatch(r"(?:19|20)\d\d(?:0[1-9]|1[012])(?:[0-3]\d)?").all()
    may_count = not (values % 1).any() and (name == table.body.columns[0] or 1000 < values.min() < values.max() < 2200)
    return bool(ordered and (are_dates or (may_count and np.mean(np.abs(steps) == 1) > 0.8)))
