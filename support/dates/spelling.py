"""Dates as people and spreadsheets write them."""

import re
import warnings
from datetime import date

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError

from .calendar import read_calendar
from .digits import are_weeks, from_digits, from_months, from_weeks
from .zones import split_offsets, with_offsets

# The starts of German, French and Spanish month names that differ from the English.
_FOREIGN = {"jan": "ene|jän", "feb": "f[eé]v", "mar": "mär|mrz", "apr": "a[bv]r", "may": "mai", "jun": "juin"}
_FOREIGN |= {"jul": "juil", "aug": "ago|ao[uû]", "oct": "okt", "dec": "dez|déc|dic"}
MONTH = f"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|{'|'.join(_FOREIGN.values())})"
_WEEK = "(?:week|wk|kw|w)"
_SHAPES = (
    r"\d{1,4} ?[-/.年] ?\d{1,2}(?:[-/.月].*)?",  # 2020-01-31, 31.01.2020 08:00
    r"\d\d?[-/.]\d{4}",  # 01/2020
    r"\d{4}[-/:]\d{1,4}",  # 1990/91, 1990-1991, 2000:1
    r"\d{4}\W?[hqmsw]\d\d?.*|(?:q\d|\dq)\W?\d{2,4}",  # 2020Q1, 2020M01, Q1 2020
    rf"\d{{4}}\W*{_WEEK}\W*\d\d?|{_WEEK}\W*\d\d?\W+\d{{4}}",  # 2020 week 5, KW 05/2020
    rf"(?:\w+,? )?(?:\d+\w{{0,2}}\W{{0,2}})?{MONTH}[a-z]*[\s.,/-]*\d[\d\s,:/tsndrhapmgucz.+-]*",  # Fri, 31 Jan 2020
    rf"\d{{4}}\W{MONTH}[a-z]*(?:\W\d\d?)?",  # 2020 Jan
)
DATE = f"(?i)'?(?:{'|'.join(_SHAPES)})"
"""Whatever might be a date, other than a bare number."""
DOTTED = r"\d\d?\.\d\d?\.\d{2,4}\.?|\d{4}\.\d\d?\.\d\d?"
"""Day.month.year looks like a number too, but has no thousands."""
# Rewritten to one spelling for each kind of date, in this order.
_REWRITES = (
    (r"^'|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    (rf"({MONTH})[a-z]*\.?", r"-\1-"),
    *((f"-(?:{foreign})-", f"-{english}-") for english, foreign in _FOREIGN.items()),
    (r"^(?:q(\d)|(\d)q)\W?(\d{4}|\d\d)$", r"\3q\1\2"),
    *((rf"^(\d+)\W?q0?{quarter + 1}$", rf"\1-{3 * quarter + 1}-1") for quarter in range(4)),
    (r"^(\d{4})\W?[hs]0?1$", r"\1-1"),
    (r"^(\d{4})\W?[hs]0?2$", r"\1-7"),
    (r"^(\d{4})\W?m(\d\d?)$", r"\1-\2"),
    (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"),
    (r"^(\d{4})(\d\d)$", r"\1-\2"),
    (r"[-/.,\s年月日]+", "-"),
    (r"^-|-$", ""),
)
_CLEAR = (
    "%Y-%m-%d",
    "%Y-%m",
    "%m-%Y",
    "%Y",
    "%b-%Y",
    "%Y-%b",
    "%d-%b-%Y",
    "%b-%d-%Y",
    "%Y-%b-%d",
    "%d-%b-%y",
    "%b-%d-%y",
    "%b-%y",
    "%Gw%V-%u",
)
# pandas 2 parses no date before 1678, and the calendar repeats itself every 400 years.
_EARLY, _CYCLE = r"\b1(?:[3-5]\d\d|6[0-7]\d)\b", np.timedelta64(146_097, "D")
_BY_ORDER = {True: ("%d-%m-%Y", "%d-%m-%y"), False: ("%m-%d-%Y", "%m-%d-%y")}
_CLOCK = r"[t\s,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt)?$"


def parse_times(cells: pd.Series, day_first: bool | None, strict: bool = True) -> pd.Index:
    """Dates, or integers that count periods. `cells` is named, and indexed by row number.

    Unless `strict`, a few cells that are not dates become NaT and raise nothing.
    """
    if cells.dtype.kind == "M" or isinstance(cells.dtype, pd.PeriodDtype):
        return _checked(cells, cells.astype(str))
    cells, offsets = split_offsets(cells.astype(str).fillna(""))
    times = _parse_text(cells, day_first, strict)
    return times if offsets is None else with_offsets(times, offsets)


def week_numbers(cells: pd.Series) -> pd.DataFrame | None:
    """The columns `year` and `week`, if that is what most of the cells give."""
    if not len(cells) or cells.dtype.kind == "M" or cells.head(50).astype(str).str.len().median() > 14:
        return None
    text = cells.astype(str).str.lower()
    for pattern in (
        rf"^(?P<year>\d{{4}})\W*{_WEEK}\W*(?P<week>\d\d?)$",
        rf"^{_WEEK}\W*(?P<week>\d\d?)\W+(?P<year>\d{{4}})$",
    ):
        if text.head(50).str.contains("w").any() and (found := text.str.extract(pattern))["year"].notna().mean() > 0.5:
            return found.astype(float)
    if not text.str.fullmatch(r"(?:1[6-9]|2[01])\d\d(?:[-/:. ]\d\d?|\d\d)").all():
        return None
    years, rests = text.str[:4].astype(int), text.str[4:].str.lstrip("-/:. ").astype(int)
    # Fiscal and decimal years look the same, but never have so many rows a year.
    dense = len(text) > 12 * years.nunique() or (np.abs(np.diff(rests[years == years.iloc[0]])) == 1).any()
    return pd.DataFrame({"year": years, "week": rests}) if dense and are_weeks(rests.to_numpy(), cells.name) else None


def _parse_text(cells: pd.Series, day_first: bool | None, strict: bool) -> pd.Index:
    if (weeks := week_numbers(cells)) is not None:
        is_iso = bool(cells.str.contains(r"\d-W\d\d").all())
        years, numbers = weeks[["year", "week"]].fillna({"year": 2000, "week": 0}).to_numpy(np.int64).T
        starts = from_weeks(years, numbers, is_iso)
        return _checked(pd.Series(starts, cells.index), cells) if strict else starts
    cells = _spelt_out(cells)
    if cells.str.fullmatch(r"-?\d+(?:[.,]\d+)?").all() and (numbered := _from_numbers(cells)) is not None:
        return numbered
    if cells.str.match(r"\d{4}-\d\d(?:$|-\d\d)").all():
        parsed = pd.to_datetime(cells.str.replace(" ?(?:Z|UTC)$", "", regex=True), format="ISO8601", errors="coerce")
        if parsed.notna().all():
            return pd.DatetimeIndex(parsed)
    readings = {order: _parse(cells, order) for order in ([True, False] if day_first is None else [day_first])}
    fewest = min(reading.isna().sum() for reading in readings.values())
    first, *others = (reading for reading in readings.values() if reading.isna().sum() == fewest)
    if others and not fewest and not first.equals(others[0]):
        first = _more_regular(cells, first, others[0])
    return _checked(first, cells) if strict or first.isna().mean() > 0.5 else pd.Index(first)


def _spelt_out(cells: pd.Series) -> pd.Series:
    """Fiscal years and numbered quarters look like months, unless one sees the whole column."""
    if not cells.str.fullmatch(r"\d{4}[-/:]\d{1,4}").all():
        return cells
    years, rests = cells.str[:4].astype(int), cells.str[5:].astype(int)
    if ((years + 1) % 100 == rests % 100).all():
        return cells.str[:4]
    are_quarters = set(rests) <= {1, 2, 3, 4} and (years.nunique() > 1 or "quarter" in str(cells.name).lower())
    return cells.str[:4] + ("q" if are_quarters else "-") + cells.str[5:]


def _checked(parsed: pd.Series, cells: pd.Series) -> pd.Index:
    if parsed.hasnans:
        row = parsed.isna().idxmax()
        found = (
            f"{cells[row]!r} in {cells.name!r}, which is not a date like the others"
            if cells[row]
            else f"no date in {cells.name!r}"
        )
        raise DataError(f"Row {row} has {found}. Correct or remove it, or choose another --time.")
    return pd.Index(parsed)


def _from_numbers(cells: pd.Series) -> pd.Index | None:
    """Years, decimal years, Excel's day numbers, Unix times or a count. None for digits to be read as text."""
    values = cells.str.replace(",", ".").astype(float).to_numpy()
    low, high, whole = values.min(), values.max(), bool((values % 1 == 0).all())
    if low >= 1000 and high <= 2999:
        months = 12 * values
        if np.abs(months - months.round()).max() < 0.07 and not (
            cells.str.fullmatch(r"\d{4}\.(?:0\d|1[012])").all() and not whole
        ):
            return from_months(months.round().astype(np.int64))
        if cells.str.fullmatch(r"\d{4}\.\d\d").all():
            return None
    elif whole and high < 1e15 and (dates := from_digits(values.astype(np.int64), None)) is not None:
        return dates
    elif cells.str.fullmatch(r"[12]\d{3}(?:0[1-9]|1[012])(?:[0-3]\d)?").mean() > 0.9:
        return None
    elif 1e8 < high < 1e13 and whole:
        return pd.to_datetime(values.astype(np.int64), unit="ms" if high > 1e11 else "s")
    elif low > 366 and high < 80_000 and re.search("dat|month|day", str(cells.name), re.IGNORECASE):
        return pd.to_datetime((values * 86400).round(), unit="s", origin="1899-12-30")
    return pd.Index(values.astype(np.int64) if whole else values)


def _parse(cells: pd.Series, day_first: bool) -> pd.Series:
    text = cells.str.lower().str.replace("\u202f", " ").astype(object)
    hours, minutes, seconds, half = (part for _, part in text.str.extract(_CLOCK).items())
    hours = hours.astype(float).where(half.isna(), hours.astype(float) % 12 + 12 * (half == "pm"))
    clock = pd.to_timedelta(
        (3600 * hours + 60 * minutes.astype(float) + seconds.astype(float).fillna(0)).fillna(0), unit="s"
    )
    for pattern, replacement in ((_CLOCK, ""), *_REWRITES):
        text = text.str.replace(pattern, replacement, regex=True)
    early = text.str.contains(_EARLY)
    text[early] = text[early].str.replace(_EARLY, lambda year: str(int(year[0]) + 400), regex=True)
    days = pd.Series(pd.NaT, cells.index, dtype="datetime64[us]")
    for layout in (*_CLEAR, *_BY_ORDER[day_first]):
        if days.hasnans:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = pd.to_datetime(text[days.isna()], format=layout, errors="coerce").dropna()
            days[found.index] = _with_centuries(found) if "%y" in layout and len(found) else found
    # A bare year among fuller dates is a stray number.
    is_year = text.str.fullmatch(r"\d+")
    days[early] -= _CYCLE
    return (days + clock.astype("timedelta64[us]")).mask(is_year & (is_year.mean() < 0.5))


def _with_centuries(days: pd.Series) -> pd.Series:
    """Two-digit years run on without a jump, and end no more than 20 years from now."""
    years = np.unwrap(days.dt.year.to_numpy(), period=100)
    years = years - 100 * ((years.max() - date.today().year + 79) // 100)
    return pd.to_datetime(pd.DataFrame({"year": years, "month": days.dt.month, "day": days.dt.day}), errors="coerce")


def _more_regular(cells: pd.Series, first: pd.Series, second: pd.Series) -> pd.Series:
    """Read the wrong way round, monthly dates are twelve days in each January."""

    def filled(reading: pd.Series) -> float:
        calendar = read_calendar(pd.DatetimeIndex(reading.drop_duplicates().sort_values()))
        return 0.0 if calendar.consecutive else len(calendar.places) / (calendar.places[-1] + 1)

    (low, _), (high, best) = sorted(
        ((filled(reading), reading) for reading in (first, second)), key=lambda pair: pair[0]
    )
    if low < 0.25 and high > 0.6:
        return best
    row = (first != second).idxmax()
    raise DataError(
        f"Row {row} has {cells[row]!r} in {cells.name!r}, which could be {first[row]:%d %B} or {second[row]:%d %B}. "
        "Say which with --day-first or --month-first."
    )
