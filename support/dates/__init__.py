"""From labels, digits and text to dates, and from dates to their spacing."""

from .calendar import grid_rows, is_dated, read_calendar
from .digits import from_digits, from_months
from .labels import as_dates, dates_or_labels, future_index, next_dates_among, usual_period, working_week
from .spelling import DATE, DOTTED, MONTH, parse_times, week_numbers

__all__ = [
    "DATE",
    "DOTTED",
    "MONTH",
    "as_dates",
    "dates_or_labels",
    "from_digits",
    "from_months",
    "future_index",
    "grid_rows",
    "is_dated",
    "next_dates_among",
    "parse_times",
    "read_calendar",
    "usual_period",
    "week_numbers",
    "working_week",
]
