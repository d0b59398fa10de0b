"""Finding the columns of a table that say when each row is."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import from_digits, parse_times, week_numbers
from armacheck.tables import Table, listed, plain

from .frequencies import one_frequency

TIME_NAME = (
    r"(?:.* )?(?:date|time|datetime|timestamp|datum|fecha)"
    r"|(?:year|epi|iso|mmwr) ?(?:week|wk)|semaine|woche|year|yr|quarter|month|week|day|period|jahr|année|ds|t|index|obs"
)
SURELY_TIME = ("year", "date")
# Beside a year column, each of these follows its mark to make a date.
WITHIN_YEAR = {"month": "-", "quarter": "q", "week": "w", "period": ""}
PART_NAME = re.compile(r"(?:mmwr|epi|iso)? ?(year|day|month|quarter|week|period)(?: ?(?:no\.?|num|number))?")


def read_times(table: Table, time: str | None, taken: Sequence[str]) -> tuple[Table, pd.Index | None, list[str]]:
    """The rows of one frequency; their times, if the table has any; and the columns that only label rows."""
    cells, used = _time_cells(table, time, taken)
    if cells is None:
        if table.options.frequency:
            raise DataError("It has no dates, so --frequency does not apply. Name their column with --time.")
        return table, None, used
    cells, note = one_frequency(cells, table.options)
    table = table.keeping(table.body.index.isin(cells.index)).noting(note)
    times = parse_times(cells, table.options.day_first)
    if isinstance(times, pd.DatetimeIndex) and times[0].day_name() == "Sunday" and week_numbers(cells) is not None:
        table = table.noting("Its weeks fit the US epidemiological calendar, so they start on Sundays.")
    return table, times, used


def _time_cells(table: Table, time: str | None, taken: Sequence[str]) -> tuple[pd.Series | None, list[str]]:
    names = [name for name in table.body.columns[:50] if name not in taken]
    counters = [name for name in names if _counts(table, name)]
    if len(counters) == sum(map(table.is_numbers, names)) and not any(map(table.is_numbers, taken)):
        # Something has to be the series, but not a column that says it holds the dates.
        counters = [name for name in counters if name != counters[-1] or plain(name) in SURELY_TIME]
    parts = {found[1]: name for name in names if (found := PART_NAME.fullmatch(plain(name).replace("wk", "week")))}
    dates = [name for name in names if table.is_dates(name)]
    is_split = "year" in parts and bool(parts.keys() & WITHIN_YEAR.keys())
    if time is not None and not (is_split and _is_part(table, table.find(time), parts)):
        cells = table.body[table.find(time)]
    elif dates and time is None:
        # A second column of dates, such as a revision date, is no rival if it repeats.
        rivals = [name for name in dates if table.body[name].is_unique] or dates[:1]
        if len(rivals) > 1:
            raise DataError(f"It has dates in {listed(rivals)}. Choose one with --time.")
        cells = table.body[rivals[0]]
    elif is_split:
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
    return cells, [str(cells.name), *counters, *dates, *clocks, *parts.values()]


def _is_part(table: Table, name: str, parts: dict[str, str]) -> bool:
    """Whether this is the year or the week, say, of dates that need both."""
    return name in parts.values() and not table.body[name].is_unique and table.share(name, r"\d{1,4}") == 1


def _joined(parts: dict[str, pd.Series]) -> pd.Series:
    """A year may be written on its first row alone."""
    unit = next(unit for unit in WITHIN_YEAR if unit in parts)
    if parts[unit].str.contains(r"\d{4}").all():  # It has the year in it already.
        return parts[unit]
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
    are_dates = bool(text.str.fullmatch(r"(?:19|20)\d\d(?:[0-5]\d|[01]\d[0-3]\d(?:[0-2]\d){0,1})").all())
    steps = steps[steps != 0] if are_dates and steps.any() else steps  # Several series may share each date.
    ordered = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
    if re.fullmatch(TIME_NAME, plain(name)):
        return bool(ordered or plain(name) in SURELY_TIME)
    are_dates = are_dates and from_digits(values.astype(np.int64), name) is not None
    may_count = not (values % 1).any() and (name == table.body.columns[0] or 1000 < values.min() < values.max() < 2200)
    return bool(ordered and (are_dates or (may_count and np.mean(np.abs(steps) == 1) > 0.8)))
