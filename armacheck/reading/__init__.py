"""The second half of the file reader: from a table of named columns to series on their calendar.

Start with `read_table` in `series.py`, which shows all the reader's steps in order. The first steps, from a file to a
table, are in `armacheck.tables`.

- `series.py` holds the public functions, which read one series and its regressors.
- `many.py` reads every series in a file, for a batch.
- `labels.py` filters rows, and finds the columns that tell several series apart.
- `down.py` takes a series from a table in which time runs down the rows.
- `times.py` finds the columns of such a table that hold the times.
- `across.py` takes series from a table in which time runs across the columns.
- `frequencies.py` picks one frequency from times that mix years, quarters and months.
- `calendar.py` sorts the rows by time, and adds rows for skipped periods.
"""

from .labels import matches_any_value
from .many import LONG_COLUMNS, read_many, require_long_columns
from .series import read_series, read_table

__all__ = ["LONG_COLUMNS", "matches_any_value", "read_many", "read_series", "read_table", "require_long_columns"]
