"""The second half of the file reader: from a table of named columns to series on their calendar.

Start with `read_table` in `series.py`, which shows all the reader's steps in order. The first steps, from a file to a
table, are in `armacheck.tables`.

- `series.py` holds the public functions, which read one series and its regressors.
- `many.py` reads every series in a file, for a batch.
- `labels.py` filters rows, and finds the columns that tell several series apart.
- `down.py` takes a series from a table in which time runs down the rows.
- `times.py` finds the columns of such a table that hold the times.
- `parts.py` recognises and joins the parts of a date, such as a year and a month.
- `across.py` takes series from a table in which time runs across the columns.
- `frequencies.py` picks one frequency from times that mix years, quarters and months.
- `repeats.py` leaves one row for each time.
- `calendar.py` sorts the rows by time, adds rows for skipped periods, and cuts off an empty end.
"""

from .calendar import format_time
from .labels import matches_any_value
from .many import LONG_COLUMNS, read_many, require_long_columns
from .repeats import REPEATED_ADVICE, resolve_repeats
from .series import read_series, read_table

__all__ = [
    "LONG_COLUMNS",
    "REPEATED_ADVICE",
    "format_time",
    "matches_any_value",
    "read_many",
    "read_series",
    "read_table",
    "require_long_columns",
    "resolve_repeats",
]
