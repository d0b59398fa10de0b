"""The first half of the file reader: from a file to a table of named columns, and the numbers in them.

Two words recur. A *grid* is every cell of a file or sheet, titles and footnotes included. A *table* is the part of a
grid that holds the data, with a name for each column. `armacheck.reading` turns a table into series, and its function
`read_table` shows all the reader's steps in order.

From a file to grids:

- `sources.py` opens the file, and recognises text, a workbook or Parquet.
- `encoding.py` decodes the bytes of a text file.
- `text.py` finds the delimiter, and splits the text into cells.

From a grid to a table:

- `layout.py` cuts the table out of the grid, and names its columns.
- `boundaries.py` finds the header row, and the first and last rows of data.
- `units.py` recognises a row of units or formats under the header.
- `periods.py` recognises headers that name periods, such as 1980, 1981, 1982.
- `table.py` holds `Table`, which tells what a column contains and converts it to numbers.

Used throughout:

- `numbers.py` parses numbers such as 1.234,5 or (12).
- `decimals.py` decides the decimal mark from the whole table.
- `marks.py` recognises marks such as NA or "<1", and codes such as −999.
- `names.py` compares column names, and lists them in messages.
- `options.py` holds the user's choices for reading a file.
"""

from .marks import dash_warning, marked_values, mask_missing_codes, replace_numeric_marks, unknown_mark_advice
from .names import normalize_name, quote_names
from .options import DecimalMark, Frequency, ReadOptions, RepeatRule, as_conditions, as_marked_values, as_missing_marks
from .periods import YEAR, are_period_headers, period_in_header, quarter_number, starting_months
from .sources import PARQUET_SIGNATURE, Source, read_grids, source_name, with_basic_types
from .table import Table, choose_table

__all__ = [
    "PARQUET_SIGNATURE",
    "YEAR",
    "DecimalMark",
    "Frequency",
    "ReadOptions",
    "RepeatRule",
    "Source",
    "Table",
    "are_period_headers",
    "as_conditions",
    "as_marked_values",
    "as_missing_marks",
    "choose_table",
    "dash_warning",
    "marked_values",
    "mask_missing_codes",
    "normalize_name",
    "period_in_header",
    "quarter_number",
    "quote_names",
    "read_grids",
    "replace_numeric_marks",
    "source_name",
    "starting_months",
    "unknown_mark_advice",
    "with_basic_types",
]
