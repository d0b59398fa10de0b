"""Dates as people and spreadsheets write them out, such as "Fri, 31 Jan 2020", "31.01.2020 08:00" or "Q1 2020".

`parse_written_dates` first takes off the time of day. It then rewrites the rest to a standard spelling, in which
hyphens separate the parts, and tries a list of formats on that.
"""

from datetime import date

import numpy as np
import pandas as pd

from armacheck.support.basics import ignoring_warnings

from .weeks import WEEK_WORD

# Regular expressions for the starts of those German, French and Spanish month names that differ from the English.
_FOREIGN_MONTHS = {
    "jan": "ene|jän",
    "feb": "f[eé]v",
    "mar": "mär|mrz",
    "apr": "a[bv]r",
    "may": "mai",
    "jun": "juin",
    "jul": "juil",
    "aug": "ago|ao[uû]",
    "oct": "okt",
    "dec": "dez|déc|dic",
}
MONTH = f"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|{'|'.join(_FOREIGN_MONTHS.values())})"
"""A regular expression for the start of a month's name, in lower case."""

_DATE_PATTERNS = (
    r"\d{1,4} ?[-/.年] ?\d{1,2}(?:[-/.月].*)?",  # 2020-01-31, 31.01.2020 08:00
    r"\d\d?[-/.]\d{4}",  # 01/2020
    r"\d{4}[-/:]\d{1,4}",  # 1990/91, 1990-1991, 2000:1
    r"\d{4}\W?[hqmsw]\d\d?.*|(?:q\d|\dq)\W?\d{2,4}",  # 2020Q1, 2020M01, Q1 2020
    rf"\d{{4}}\W*{WEEK_WORD}\W*\d\d?|{WEEK_WORD}\W*\d\d?\W+\d{{4}}",  # 2020 week 5, KW 05/2020
    rf"(?:\w+,? )?(?:\d+\w{{0,2}}\W{{0,2}})?{MONTH}[a-z]*[\s.,/-]*\d[\d\s,:/tsndrhapmgucz.+-]*",  # Fri, 31 Jan 2020
    rf"\d{{4}}\W{MONTH}[a-z]*(?:\W\d\d?)?",  # 2020 Jan
)
DATE = f"(?i)'?(?:{'|'.join(_DATE_PATTERNS)})"
"""A regular expression for any text that might be a date, other than a bare number."""
DOTTED_DATE_PATTERN = r"\d\d?\.\d\d?\.\d{2,4}\.?|\d{4}\.\d\d?\.\d\d?"
"""A regular expression for dates such as 31.01.2020, which could be mistaken for numbers with thousands separators."""

DOTTED_MONTH_PATTERN = r"(?:0?[1-9]|1[012])\.(?:19|20)\d\d"
"""A regular expression for months such as 01.2020, which could be mistaken for numbers with four decimals."""

# A time of day at the end of a cell. The four groups are its hours, minutes, seconds, and "am" or "pm".
_TIME_OF_DAY = r"[t\s,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt)?$"

# Pairs of a pattern and its replacement. Applied in this order, they take lower-case text to the standard spelling.
_REWRITES = (
    # Drop the time of day, a spreadsheet's leading apostrophe, the weekday, and the "st" of "1st".
    (_TIME_OF_DAY, ""),
    (r"^'|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    # Shorten a month's name to three English letters.
    (rf"({MONTH})[a-z]*\.?", r"-\1-"),
    *((f"-(?:{foreign})-", f"-{english}-") for english, foreign in _FOREIGN_MONTHS.items()),
    # Put the year before the quarter, and then replace the quarter by its first day.
    (r"^(?:q(\d)|(\d)q)\W?(\d{4}|\d\d)$", r"\3q\1\2"),
    (r"^(\d+)\W?q0?1$", r"\1-1-1"),
    (r"^(\d+)\W?q0?2$", r"\1-4-1"),
    (r"^(\d+)\W?q0?3$", r"\1-7-1"),
    (r"^(\d+)\W?q0?4$", r"\1-10-1"),
    # Replace a half-year ("2020h1" or "2020s1") by its first month.
    (r"^(\d{4})\W?[hs]0?1$", r"\1-1"),
    (r"^(\d{4})\W?[hs]0?2$", r"\1-7"),
    # Separate the parts of "2020m01", "20200131" and "202001".
    (r"^(\d{4})\W?m(\d\d?)$", r"\1-\2"),
    (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"),
    (r"^(\d{4})(\d\d)$", r"\1-\2"),
    # Make every separator one hyphen, and leave none at either end.
    (r"[-/.,\s年月日]+", "-"),
    (r"^-|-$", ""),
)

# The formats of the standard spelling in which the day cannot be mistaken for the month, in the order they are tried.
_UNAMBIGUOUS_FORMATS = (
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
_DAY_FIRST_FORMATS = ("%d-%m-%Y", "%d-%m-%y")
_MONTH_FIRST_FORMATS = ("%m-%d-%Y", "%m-%d-%y")

# pandas 2 parses no date before 1678. The Gregorian calendar repeats itself every 400 years, so a year from 1300 to
# 1679 is parsed as 400 years later, and the date is then moved back.
_EARLY_YEAR = r"\b1(?:[3-5]\d\d|6[0-7]\d)\b"
GREGORIAN_CYCLE_YEARS = 400
GREGORIAN_CYCLE = np.timedelta64(146_097, "D")

# Years that are written with two digits end no more than this many years from now.
MAX_YEARS_AHEAD = 20


def are_dotted_months(cells: pd.Series) -> bool:
    """Tell whether a column of text holds months such as 01.2020. A leading zero tells them from rates like 1.2020."""
    is_month = cells.str.fullmatch(DOTTED_MONTH_PATTERN)
    return bool(is_month.mean() > 0.5 and cells[is_month].str.startswith("0").any())


def parse_written_dates(cells: pd.Series, day_first: bool) -> pd.Series:
    """Parse a column of text as dates and times, with NaT for each cell that is not one.

    `day_first` says whether "01/02/2020" is 1 February, and not 2 January.
    """
    # Some programs put a narrow no-break space before "am" and "pm".
    text = cells.str.lower().str.replace("\u202f", " ").astype(object)
    times_of_day = _times_of_day(text)
    for pattern, replacement in _REWRITES:
        text = text.str.replace(pattern, replacement, regex=True)

    is_early = text.str.contains(_EARLY_YEAR)
    text[is_early] = text[is_early].str.replace(
        _EARLY_YEAR, lambda year: str(int(year[0]) + GREGORIAN_CYCLE_YEARS), regex=True
    )
    days = _parse_standard_spelling(text, day_first)
    days[is_early] -= GREGORIAN_CYCLE
    dates = days + times_of_day

    # In a column of mostly fuller dates, a bare year is a stray number.
    is_bare_year = text.str.fullmatch(r"\d+")
    are_bare_years_rare = is_bare_year.mean() < 0.5
    return dates.mask(is_bare_year & are_bare_years_rare)


def _times_of_day(text: pd.Series) -> pd.Series:
    """Return the time since midnight that each cell of lower-case text gives, or zero if it gives none."""
    parts = text.str.extract(_TIME_OF_DAY)
    hours, minutes, seconds, am_or_pm = (column for _, column in parts.items())

    hours = hours.astype(float)
    hours_from_12_hour_clock = hours % 12 + 12 * (am_or_pm == "pm")
    hours = hours.where(am_or_pm.isna(), hours_from_12_hour_clock)

    total_seconds = 3600 * hours + 60 * minutes.astype(float) + seconds.astype(float).fillna(0)
    return pd.to_timedelta(total_seconds.fillna(0), unit="s").astype("timedelta64[us]")


def _parse_standard_spelling(text: pd.Series, day_first: bool) -> pd.Series:
    """Return the day that each cell gives under the first format that fits it, or NaT if none fits."""
    ambiguous_formats = _DAY_FIRST_FORMATS if day_first else _MONTH_FIRST_FORMATS
    days = pd.Series(pd.NaT, text.index, dtype="datetime64[us]")
    for date_format in (*_UNAMBIGUOUS_FORMATS, *ambiguous_formats):
        if not days.hasnans:
            break
        with ignoring_warnings():
            parsed = pd.to_datetime(text[days.isna()], format=date_format, errors="coerce").dropna()

        has_two_digit_years = "%y" in date_format
        if has_two_digit_years and len(parsed):
            parsed = _choose_centuries(parsed)
        days[parsed.index] = parsed
    return days


def _choose_centuries(days: pd.Series) -> pd.Series:
    """Move dates that had two-digit years to the centuries in which they run on without a jump and end near today."""
    years = np.unwrap(days.dt.year.to_numpy(), period=100)

    # Shift the last year into the 100 years that end MAX_YEARS_AHEAD from now.
    earliest_last_year = date.today().year + MAX_YEARS_AHEAD - 99
    n_centuries_too_late = (years.max() - earliest_last_year) // 100
    years = years - 100 * n_centuries_too_late

    parts = pd.DataFrame({"year": years, "month": days.dt.month, "day": days.dt.day})
    return pd.to_datetime(parts, errors="coerce")
