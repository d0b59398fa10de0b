"""Reading dates in their many forms, and working out how they are spaced.

- labels.py: the labels of a pandas index as dates, their seasonal period, and the labels that follow them.
- anchors.py: which days a row covers, when one date labels a week, a quarter or a year.
- calendar.py: the spacing of dates (monthly, daily and so on), and which periods they skip.
- parsing.py: a column of text as dates. It chooses among the readings of the next three files.
- spelling.py: dates that are written out, such as "31 Jan 2020" or "2020Q1".
- weeks.py: dates that are a year and a week number.
- digits.py: dates that are a single number, such as 202001 or 1990.25.
- zones.py: offsets from UTC, and daylight saving time.
- clock_changes.py: the repeated and the skipped hour in local times that have no offset.
- public_holidays.py: the days of a region's public holidays.
- months.py: the names of the months in European languages.
"""

from .anchors import Anchor, day_spans, find_anchor
from .calendar import Calendar, is_dated, read_calendar, rows_with_skipped_periods
from .clock_changes import without_clock_changes
from .digits import from_digits, from_months
from .labels import as_dates, dates_or_labels, future_index, next_dates_among, usual_period, working_week
from .months import month_number
from .parsing import parse_times
from .public_holidays import public_holidays
from .spelling import DATE, DOTTED_DATE_PATTERN, MONTH, are_dotted_months
from .weeks import are_numbered_weeks, week_numbers
from .zones import are_marked_as_utc

__all__ = [
    "DATE",
    "DOTTED_DATE_PATTERN",
    "MONTH",
    "Anchor",
    "Calendar",
    "are_dotted_months",
    "are_marked_as_utc",
    "are_numbered_weeks",
    "as_dates",
    "dates_or_labels",
    "day_spans",
    "find_anchor",
    "from_digits",
    "from_months",
    "future_index",
    "is_dated",
    "month_number",
    "next_dates_among",
    "parse_times",
    "public_holidays",
    "read_calendar",
    "rows_with_skipped_periods",
    "usual_period",
    "week_numbers",
    "without_clock_changes",
    "working_week",
]
