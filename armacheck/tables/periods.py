"""Headers that name periods."""

import re

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import DATE, DOTTED, MONTH, parse_times

from .numbers import NUMBER

YEAR = r"(?:1[5-9]|2[01])\d\d"
FEWEST_PERIODS = 3
# Y1961, X1961, 1961 [YR1961], 2020 (p), 2020*
_AROUND = re.compile(r"(?i)^(?:x|y|yr|fy|cy|year)[ _]?(?=\d{4})|\s*(?:\[.*\]|\([\w .]{1,14}\)|\*+|(?<=\d{4}) ?[pre])$")
_DIGITS = re.compile(rf"{YEAR}(?:\.?[0-5]\d(?:[0-3]\d)?)?")
_QUARTER = re.compile(r"(?:q|qtr|quarter|t) ?0?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter)|(i{1,3}|iv)")
_ROMAN = ("i", "ii", "iii", "iv")


def as_period(cell: str) -> str:
    """The year, quarter, month or date that a header cell names; or nothing."""
    text = _AROUND.sub("", cell)
    if _DIGITS.fullmatch(text) or re.fullmatch(DOTTED, text):
        return text
    return text if re.fullmatch(DATE, text) and not re.fullmatch(NUMBER, text) else ""


def months_in(names: list[str], numbered: bool = False) -> np.ndarray | None:
    """If the names hold all the months or all the quarters, the month in which each starts, from 0; else −1.

    With `numbered`, 1 to 12 are months too.
    """
    lowered = [_AROUND.sub("", name).lower().rstrip(".") for name in names]
    for start, count in ((lambda name: _month(name, numbered), 12), (_quarter, 4)):
        starts = {name: start(name) for name in set(lowered)}
        if len(set(starts.values()) - {-1}) == count:
            return np.array([starts[name] for name in lowered])
    return None


def _month(name: str, numbered: bool) -> int:
    if number := re.fullmatch(f"m{'?' * numbered}(0?[1-9]|1[012])", name):
        return int(number[1]) - 1
    if not re.fullmatch(rf"{MONTH}[a-zéû]*", name):
        return -1
    try:
        return int(parse_times(pd.Series([f"{name} 2000"]), True)[0].month) - 1
    except DataError:
        return -1


def _quarter(name: str) -> int:
    found = _QUARTER.fullmatch(name)
    return -1 if not found else 3 * (_ROMAN.index(found[3]) if found[3] else int(found[1] or found[2]) - 1)


def run_across(periods: list[str]) -> bool:
    """Whether enough of a row's cells are periods, and bare years among them are in order, as data seldom is."""
    named = [period for period in periods if period]
    steps = np.diff([int(period) for period in named if re.fullmatch(YEAR, period)])
    in_order = ((steps >= 0) & (steps <= 10)).all() or ((steps <= 0) & (steps >= -10)).all()
    return bool(len(set(named)) >= FEWEST_PERIODS and in_order)


def find_header(top: list[list[str]]) -> tuple[int, list[str]] | None:
    """Among a file's first rows, the position of a header of periods and its names. It may take two rows."""
    is_value = re.compile(f"{DATE}|{NUMBER}").fullmatch
    for position, row in enumerate(top[:-1]):
        if position and (joined := _joined(top[position - 1], row)):
            return position, joined
        if sum(map(bool, row)) < FEWEST_PERIODS:
            continue
        periods = list(map(as_period, row))
        if not run_across(periods):
            if sum(bool(is_value(cell)) for cell in row) >= FEWEST_PERIODS and not _joined(row, top[position + 1]):
                return None
            continue
        if _joined(row, top[position + 1]):
            continue
        places = [place for place, period in enumerate(periods) if period]
        has_header = any(len({above[place] for place in places} - {""}) == len(places) for above in top[:position])
        down = [bool(as_period(below[0])) for below in top[position + 1 :] if below[0]]
        is_data = has_header or any(map(is_value, row[: places[0]])) or (places[0] and sum(down) > len(down) / 2)
        return None if is_data else (position, row)
    return None


def _joined(years: list[str], parts: list[str]) -> list[str] | None:
    """Years above their quarters or months, each written once or every time."""
    if not any(re.fullmatch(YEAR, cell) for cell in years[1:]) or (starts := months_in(parts)) is None:
        return None
    names, year = [], ""
    for above, part, start in zip(years, parts, starts, strict=True):
        year = above if re.fullmatch(YEAR, above) else year
        names.append(f"{year}M{start + 1:02}" if year and start >= 0 else part or above)
    return names if (starts >= 0).sum() > len(set(starts) - {-1}) else None
