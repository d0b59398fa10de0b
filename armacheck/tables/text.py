"""Finding the delimiter of a text file, and splitting its text into a grid of cells."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

import pandas as pd
import pyarrow

from armacheck.support.basics import DataError

from .numbers import NUMBER
from .options import ReadOptions

# As a delimiter, a space stands for any run of spaces and tabs.
SPACE = " "
# The delimiters in the order in which they are tried. Commas and spaces come last, as numbers and dates hold them too.
DELIMITERS = ("\t", ";", "|", ",", SPACE)

# The delimiter is inferred from this many lines at the start of the file.
N_SAMPLED_LINES = 300
# A file may be a single column if at least this share of its lines with digits are each one number.
MIN_SHARE_OF_SINGLE_NUMBERS = 0.8
# A line with more cells than this is refused.
MAX_COLUMNS = 50_000
# The padded grid may have this many cells for each character of the text, and SPARE_CELLS more. A full table has about
# one at most, since each cell ends in a delimiter or a line break. The spare cells let a small file be very uneven.
MAX_CELLS_PER_CHARACTER = 10
SPARE_CELLS = 10**6
# Arrow splits files of more lines than this, and pandas splits the others. Arrow's speed matters only in a long file.
# The exact number affects only the time taken, provided that it is well above 2 · N_END_LINES.
MAX_LINES_FOR_PANDAS = 900
# Arrow parses this many bytes (4 MiB) at a time. It may refuse a longer line, and pandas then splits the file.
ARROW_BLOCK_BYTES = 2**22
# This many lines at each end of a long file may hold titles and notes, so they are left to pandas.
N_END_LINES = 20


def split_into_cells(text: str, options: ReadOptions) -> tuple[pd.DataFrame, str | None]:
    """Split the text of a file into cells.

    Returns:
        The cells as text, with a row for each line and "" where a line is short; and the delimiter, which is None for
        a file of one column.
    """
    # Excel lets a file declare its delimiter in a first line such as "sep=;".
    declaration = re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE)
    if declaration:
        delimiter: str | None = declaration[1]
        text = text[declaration.end() - 1 :]  # The line break stays, so that the rows keep their numbers.
    else:
        first_lines = text.split("\n", N_SAMPLED_LINES)[:N_SAMPLED_LINES]
        delimiter = _infer_delimiter(first_lines, options)

    if delimiter is None:
        return _single_column(text), None
    return _split_at_delimiter(text, delimiter), delimiter


def _infer_delimiter(lines: list[str], options: ReadOptions) -> str | None:
    """Return the first delimiter that splits at least half of the lines with digits into equally many cells.

    Lines without digits are ignored, since they are titles or notes. None means that the file has one column.
    """
    data_lines = [line for line in lines if re.search(r"\d", line)]
    if not data_lines:
        # There is nothing to infer from, yet data may follow these lines. So assume CSV, the most common format.
        return ","

    for delimiter in DELIMITERS:
        cell_counts = Counter(_count_cells(line, delimiter) for line in data_lines)
        usual_n_cells, n_agreeing_lines = cell_counts.most_common(1)[0]
        if usual_n_cells < 2 or n_agreeing_lines < len(data_lines) / 2:
            continue
        if delimiter in (",", SPACE) and _is_inside_numbers(delimiter, lines, data_lines, options):
            return None
        return delimiter
    return None


def _count_cells(line: str, delimiter: str) -> int:
    """Count the cells into which a delimiter splits one line, respecting quotes. A malformed line has none."""
    reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return len(next(reader, []))
    except csv.Error:
        return 0


def _is_inside_numbers(delimiter: str, lines: list[str], data_lines: list[str], options: ReadOptions) -> bool:
    """Tell whether a comma or a space is part of each line's one number, as in 580,38 or 1 120, and no delimiter.

    Args:
        delimiter: The comma or the space.
        lines: The first lines of the file.
        data_lines: Those of them that contain a digit.
        options: The user's choices, of which the decimal mark matters here.
    """
    number_lines = [line.strip() for line in data_lines if re.fullmatch(NUMBER, line.strip())]
    if len(number_lines) < MIN_SHARE_OF_SINGLE_NUMBERS * len(data_lines):
        return False
    if options.decimal == delimiter:
        return True

    first_number_position = next(position for position, line in enumerate(lines) if line.strip() in number_lines)
    lines_above = [line for line in lines[:first_number_position] if line.strip()]
    n_header_cells = _count_cells(lines_above[-1], delimiter) if lines_above else 0

    # Lines that split unevenly, such as "987" and "1,120", are single numbers, unless a header like "a,b" says not.
    splits_unevenly = len({_count_cells(line, delimiter) for line in number_lines}) > 1
    if splits_unevenly:
        header_names_several_columns = delimiter == "," and n_header_cells > 1
        return not header_names_several_columns

    # Lines that split evenly are single numbers only under a header of one cell. Even then, "1,35", "2,41", "3,38" are
    # a row number and a value.
    first_cells = [line.split(delimiter)[0] for line in number_lines]
    are_row_numbers = _count_in_equal_steps(first_cells)
    return n_header_cells == 1 and not are_row_numbers


def _count_in_equal_steps(cells: list[str]) -> bool:
    """Tell whether cells are whole numbers that rise or fall by a constant step, as 1990, 1991, 1992 do."""
    if not all(cell.isdigit() for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return len(steps) == 1 and cells[0] != cells[-1]


def _single_column(text: str) -> pd.DataFrame:
    """Return a grid with one cell for each line of the text, without surrounding spaces and quotes."""
    cells = pd.Series(text.split("\n"), dtype=str).str.strip()
    cells = cells.replace('""', "NA")  # In a file of one column, pandas writes a missing value as a pair of quotes.
    return pd.DataFrame({0: cells.str.strip('"')})


def _split_at_delimiter(text: str, delimiter: str) -> pd.DataFrame:
    """Split text into a grid that is as wide as its longest line, with the fastest parser that can do so."""
    if delimiter == SPACE:
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    lines = text.split("\n")

    # Every row is padded to the longest, so one stray line of delimiters could fill the memory with empty cells.
    n_columns = 1 + max(line.count(delimiter) for line in lines)
    max_cells = MAX_CELLS_PER_CHARACTER * len(text) + SPARE_CELLS
    if n_columns > MAX_COLUMNS or n_columns * len(lines) > max_cells:
        raise DataError(f"A line has {n_columns:,} cells, far more than a table of this size can use.")

    # Arrow cannot skip spaces after a delimiter, so it would misread runs of spaces, and a quote that follows a space.
    if len(lines) > MAX_LINES_FOR_PANDAS and delimiter != SPACE and f'{delimiter} "' not in text:
        with suppress(pyarrow.ArrowInvalid, DataError):
            return _split_with_arrow(lines, delimiter, n_columns)
    return _split_with_pandas(text, delimiter, n_columns)


def _split_with_pandas(text: str, delimiter: str, n_columns: int) -> pd.DataFrame:
    """Split text into `n_columns` columns with pandas' parser, which accepts lines of different lengths."""
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            header=None,
            names=range(n_columns),
            index_col=False,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except pd.errors.ParserError as error:
        raise DataError(f"It is not a well-formed table; look for an unclosed quote. ({str(error).strip()})") from None
    return cells.fillna("")


def _split_with_arrow(lines: list[str], delimiter: str, n_columns: int) -> pd.DataFrame:
    """Split the middle lines of a long file with Arrow's parser, and the lines at both ends with pandas'.

    Arrow is several times as fast, but needs lines of equal length, which titles and notes are not.

    Raises:
        ArrowInvalid: If the middle lines differ in length too.
        DataError: If a quoted cell spans several lines.
    """
    from pyarrow import csv as arrow_csv

    string_type = pyarrow.large_string()
    end_lines = [*lines[:N_END_LINES], *lines[-N_END_LINES:], ""]
    end_rows = _split_with_pandas("\n".join(end_lines), delimiter, n_columns)

    middle_lines = [*lines[N_END_LINES:-N_END_LINES], ""]
    middle_rows = arrow_csv.read_csv(
        pyarrow.py_buffer("\n".join(middle_lines).encode()),
        arrow_csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=ARROW_BLOCK_BYTES),
        arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        # Arrow names the columns f0, f1, and so on.
        arrow_csv.ConvertOptions(column_types={f"f{position}": string_type for position in range(n_columns)}),
    )
    if len(end_rows) + len(middle_rows) != len(lines):
        raise DataError("A cell holds a line break.")

    empty_column = pyarrow.chunked_array([[""] * len(middle_rows)], string_type)
    columns = {}
    for position, (_, end_column) in enumerate(end_rows.items()):
        end_cells = pyarrow.array(end_column.tolist(), string_type)
        middle_cells = middle_rows[position] if position < middle_rows.num_columns else empty_column
        parts = [end_cells[:N_END_LINES], *middle_cells.chunks, end_cells[N_END_LINES:]]
        columns[str(position)] = pyarrow.concat_arrays(parts)
    return pyarrow.table(columns).to_pandas().set_axis(range(n_columns), axis=1)
