"""Dates in parts: a column of years beside a column of months, quarters or weeks, and perhaps days and hours.

The parts are recognised by their columns' names or, failing that, by their contents:

    2015;November;94.7
    2015;December;95.5
    2016;January;98.7

They are passed around as a mapping from each unit to its column, such as {"year": "column 1", "month": "column 2"}.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from armacheck.support.dates import month_number
from armacheck.tables import YEAR, Table, normalize_name, quarter_number

# The pattern of a normalised name for a part of a date, such as "iso year" or "week no.". Its group is the unit.
_DATE_PART_NAME = re.compile(r"(?:mmwr|epi|iso)? ?(year|day|month|quarter|week|period)(?: ?(?:no\.?|num|number))?")
# Names show the parts even where the contents cannot, as in a few months of one year.
_UNIT_BY_FOREIGN_NAME = {
    **dict.fromkeys(("jahr", "année", "annee", "año", "ano", "anno", "jaar", "år", "rok"), "year"),
    **dict.fromkeys(("monat", "mois", "mes", "mês", "mese", "maand", "månad", "måned", "miesiąc"), "month"),
}
# The units that divide a year, with the text that joins each to its year: 2020-3, 2020q1, 2020w5. A column named
# "period" has values such as M03, which bring their own letter.
_JOINER_BY_UNIT = {"month": "-", "quarter": "q", "week": "w", "period": ""}
# The date parser reads these. A number would not do, since 2020-1 to 2020-4 may be quarters.
_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

# What a column holds is judged from this many of its first cells.
N_CELLS_FOR_PART = 1000
# A column of years has one among this many of its first cells. That rules out most other columns quickly.
N_CELLS_FOR_FIRST_YEAR = 3
# A column names periods if more than this share of its cells do. The others may be summaries, such as "Annual".
MIN_SHARE_OF_NAMES = 0.7
# Numbers count periods if more than this share of their steps lead to the next period, or all to the previous one.
MIN_SHARE_OF_REGULAR_STEPS = 0.7


def has_date_in_parts(column_by_unit: dict[str, str]) -> bool:
    """Tell whether the parts make a date, which takes a year and a unit that divides it."""
    return "year" in column_by_unit and any(unit in column_by_unit for unit in _JOINER_BY_UNIT)


def find_parts_by_name(candidates: list[str]) -> dict[str, str]:
    """Find the parts of a date by their columns' names. "Year", "Wk No" gives {"year": "Year", "week": "Wk No"}."""
    column_by_unit = {}
    for name in candidates:
        normalized = normalize_name(name).replace("wk", "week")
        match = _DATE_PART_NAME.fullmatch(_UNIT_BY_FOREIGN_NAME.get(normalized, normalized))
        if match:
            column_by_unit[match[1]] = name
    return column_by_unit


def complete_parts(table: Table, candidates: list[str], named_parts: dict[str, str]) -> dict[str, str]:
    """Add to the parts that were found by name those that only their contents show."""
    if not has_date_in_parts(named_parts):
        return _find_parts_by_contents(table, candidates) or named_parts
    if "month" not in named_parts:
        return named_parts

    other_columns = [name for name in candidates if name not in (named_parts["year"], named_parts["month"])]
    return _find_days_and_hours(table, named_parts["month"], other_columns) | named_parts


def _find_parts_by_contents(table: Table, candidates: list[str]) -> dict[str, str]:
    """Find the parts of a date by what their columns hold, whatever their names. The result is empty if none is."""
    year_columns = [name for name in candidates if _holds_years(table.body[name])]
    for year_column in year_columns:
        for name in candidates:
            if name == year_column:
                continue
            other_columns = [other for other in candidates if other not in (year_column, name)]
            column_by_unit = _parts_beside_years(table, year_column, name, other_columns)
            if column_by_unit:
                return column_by_unit
    return {}


def is_only_part_of_date(table: Table, name: str, column_by_unit: dict[str, str]) -> bool:
    """Tell whether the user's time column needs the other parts, as a "week" of 1, …, 52, 1, … needs the year."""
    if name not in column_by_unit.values():
        return False
    cells = _as_text(table.body[name].head(N_CELLS_FOR_PART))
    if _unit_of_names(cells) is not None:
        return True
    return not table.body[name].is_unique and bool(cells.str.fullmatch(r"\d{0,4}").all())


def join_parts(table: Table, column_by_unit: dict[str, str]) -> pd.Series:
    """Join the parts of each row's date into one cell. The year 2020 and the quarter Q1 give "2020q1"."""
    parts = {unit: _as_text(table.body[name]) for unit, name in column_by_unit.items()}
    unit = next(unit for unit in _JOINER_BY_UNIT if unit in parts)
    within_year = parts[unit]
    if within_year.str.contains(r"\d{4}").all():
        return within_year  # Values such as 202005 include the year already.

    if unit == "period":
        unit = _unit_of_names(within_year.head(N_CELLS_FOR_PART)) or unit
    spellings = {text: _standard_spelling(text, unit) for text in within_year.unique()}
    dates = _filled_down(parts["year"]) + within_year.map(spellings)

    if unit == "month" and "day" in parts:
        dates = dates + "-" + parts["day"]
        if "hour" in parts:
            dates = dates + " " + parts["hour"] + ":00"
    return dates.rename(parts["year"].name)


def _standard_spelling(text: str, unit: str) -> str:
    """Return a period as the date parser expects it after a year: "März" gives "-mar", and "II" gives "q2"."""
    joiner = _JOINER_BY_UNIT[unit]
    if unit == "month" and (month := month_number(text)):
        return joiner + _ENGLISH_MONTHS[month - 1]
    if unit == "quarter" and (quarter := quarter_number(text)):
        return f"{joiner}{quarter}"

    # A letter of the cell's own, as in M03 or W05, takes the joiner's place.
    if re.match(r"(?i)(?:[mqw]|kw ?)\d", text):
        return text
    return joiner + text


def _as_text(cells: pd.Series) -> pd.Series:
    """Return a column as text, with "" for nulls. The year 2020 may have been stored or written as 2020.0."""
    return cells.astype(str).where(cells.notna(), "").str.removesuffix(".0")


def _filled_down(cells: pd.Series) -> pd.Series:
    """Fill each empty cell from above, since a year may be written only on its first row."""
    return cells.mask(cells == "").ffill().fillna("")


def _holds_years(cells: pd.Series) -> bool:
    """Tell whether a column holds little else but years and empty cells."""
    if not any(re.match(YEAR, str(cell)) for cell in cells.head(N_CELLS_FOR_FIRST_YEAR)):
        return False
    texts = _as_text(cells.head(N_CELLS_FOR_PART))
    return bool(texts[texts != ""].str.fullmatch(YEAR).mean() > MIN_SHARE_OF_NAMES)


def _parts_beside_years(table: Table, year_column: str, name: str, other_columns: list[str]) -> dict[str, str]:
    """Return all the parts of the date if the column `name` divides the years, and otherwise an empty mapping."""
    sample = _as_text(table.body[name].head(N_CELLS_FOR_PART))
    named_unit = _unit_of_names(sample)
    if named_unit is None and not _are_small_numbers(sample):
        return {}

    years = _as_numbers(_filled_down(_as_text(table.body[year_column])))
    unit = named_unit or _unit_of_numbers(years, _as_numbers(table.body[name]))
    column_by_unit = {"year": year_column, unit or "month": name}
    if unit in ("month", None):
        column_by_unit |= _find_days_and_hours(table, name, other_columns)

    # Within one year, a few numbers such as 1, 2, 3 could count anything. Days beside them show that they are months.
    is_month_of_days = "day" in column_by_unit and _as_numbers(sample).max() <= 12
    return column_by_unit if unit or is_month_of_days else {}


def _unit_of_names(texts: pd.Series) -> str | None:
    """Return the unit of periods that are named, as in "March", "M03", "Q1" or "W05", or None if these are not."""
    tests: dict[str, Callable[[str], object]] = {
        "month": lambda text: month_number(text) or re.fullmatch(r"(?i)m(?:0?[1-9]|1[0-3])", text),
        "quarter": quarter_number,
        "week": re.compile(r"(?i)(?:w|kw ?)\d\d?").fullmatch,
    }
    shares = texts.value_counts(normalize=True)
    for unit, is_period in tests.items():
        # A constant column is a label, such as the name "May" or the class "I".
        period_shares = [share for text, share in shares.items() if is_period(text)]
        if len(period_shares) > 1 and sum(period_shares) > MIN_SHARE_OF_NAMES:
            return unit
    return None


def _are_small_numbers(texts: pd.Series) -> bool:
    """Tell whether nearly all cells are whole numbers of one or two digits."""
    return bool(texts.str.fullmatch(r"\d\d?").mean() > MIN_SHARE_OF_NAMES)


def _as_numbers(cells: pd.Series) -> pd.Series:
    """Convert a column with few distinct values to floats, with NaN for a cell that is no number."""
    distinct_cells = pd.Series(cells.unique())
    numbers = pd.to_numeric(distinct_cells, errors="coerce").astype(float)
    return cells.map(numbers.set_axis(distinct_cells))


def _unit_of_numbers(years: pd.Series, numbers: pd.Series) -> str | None:
    """Return the unit of numbers that count through each year and start again with the next, or None if they do not.

    Where they start again shows the unit: after 4 for quarters, after 12 for months, and after 52 or 53 for weeks.
    """
    periods = pd.DataFrame({"year": years, "number": numbers}).dropna().drop_duplicates()
    if len(periods) < 2 or periods["number"].min() < 1:
        return None
    if periods["year"].nunique() == 1:
        return "month" if periods["number"].tolist() in ([*range(1, 13)], [*range(12, 0, -1)]) else None

    is_new_year = np.diff(periods["year"]) != 0
    # Quarters may be given by a month, as in 3, 6, 9, 12.
    for unit, n_per_year, step in (("quarter", 4, 1), ("month", 12, 1), ("month", 12, 3), ("week", 52, 1)):
        highest_number = 53 if unit == "week" else n_per_year
        steps = np.diff(n_per_year * periods["year"] + periods["number"].clip(upper=n_per_year))
        runs_into_next_year = (np.abs(steps[is_new_year]) == step).any()
        if periods["number"].max() <= highest_number and runs_into_next_year and _are_regular(steps, step):
            return unit
    return None


def _find_days_and_hours(table: Table, month_column: str, candidates: list[str]) -> dict[str, str]:
    """Find the column that counts the days within each month, and then one that counts the hours within each day."""
    rows = table.body.head(N_CELLS_FOR_PART)
    column_by_unit: dict[str, str] = {}
    outer_column = month_column
    for unit, lowest, highest in (("day", 1, 31), ("hour", 0, 24)):
        remaining = [name for name in candidates if name not in column_by_unit.values()]
        counters = (name for name in remaining if _counts_within(rows[name], rows[outer_column], lowest, highest))
        counter = next(counters, None)
        if counter is None:
            break
        column_by_unit[unit] = counter
        outer_column = counter
    return column_by_unit


def _counts_within(cells: pd.Series, outer_cells: pd.Series, lowest: int, highest: int) -> bool:
    """Tell whether a column counts through most of a range while another stays the same, as days do in a month."""
    texts = _as_text(cells)
    if not _are_small_numbers(texts):
        return False
    numbers = _as_numbers(texts)
    # A few numbers, such as 1, 2, 3 in every month, are more likely the labels of several series.
    spans_range = numbers.min() >= lowest and highest - 3 <= numbers.max() <= highest

    outer_values = outer_cells.to_numpy()
    steps = np.diff(numbers)[outer_values[1:] == outer_values[:-1]]
    return bool(spans_range and _are_regular(steps[steps != 0], 1))


def _are_regular(steps: np.ndarray, size: int) -> bool:
    """Tell whether most steps have the given size, and go the same way."""
    n_regular = max((steps == size).sum(), (steps == -size).sum())
    return bool(n_regular > MIN_SHARE_OF_REGULAR_STEPS * steps.size)
