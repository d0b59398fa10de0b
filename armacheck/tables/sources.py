"""Opening a text file, a workbook or a Parquet file, and returning all its cells as grids.

Messages here and in the rest of the reader call the file "It". The caller puts the file's name in front of them.
"""

import io
import math
import re
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd

from armacheck.support.basics import DataError

from .encoding import decode
from .names import normalize_name
from .options import ReadOptions
from .text import split_into_cells

# A file is read into memory whole, so its size is limited, both on disk and once unpacked.
MAX_BYTES = 500 * 10**6

# The first bytes of each binary format. An .xlsx or .ods workbook is a zip archive.
ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
PARQUET_SIGNATURE = b"PAR1"

# A number such as "51.507" or "$1,120" in quotes. It is looked for in this many of a file's first characters.
_QUOTED_NUMBER = re.compile(r'"[^\w",]{0,3}\d{1,3}[.,]\d{3}[^\w",]{0,3}"')
N_CHARACTERS_FOR_QUOTES = 100_000

# A path, an open file, or "-" for standard input.
type Source = str | Path | IO[bytes] | IO[str]


@dataclass(frozen=True, eq=False)
class Grid:
    """All the cells of a file, or of one sheet of a workbook, including any titles and notes.

    Attributes:
        cells: The cells as text, with a row for each row of the file. Parquet columns keep their names and types.
        file_format: The format of the file.
        delimiter: The delimiter of a text file. It is None for a single column, and for the other formats.
        origin: Words for the user on which sheet this is, or which encoding was guessed. It may be empty.
        stored_numbers: For a workbook, a frame of the same shape as `cells` with the value of each numeric cell, and
            NaN for the other cells. These values never need to be parsed.
        quotes_numbers: Whether a text file puts quotes around numbers that have a point or a comma.
    """

    cells: pd.DataFrame
    file_format: Literal["text", "workbook", "parquet"]
    delimiter: str | None = None
    origin: str = ""
    stored_numbers: pd.DataFrame | None = None
    quotes_numbers: bool = False


def source_name(source: Source) -> str:
    """Return the name by which messages refer to a path, an open file or standard input."""
    if source == "-":
        return "standard input"
    if isinstance(source, str | Path):
        return str(source)
    return str(getattr(source, "name", "the file"))


def read_grids(source: Source, options: ReadOptions) -> list[Grid]:
    """Read a grid from each sheet of a workbook, or a single grid from any other file.

    The format is recognised from the file's first bytes, so its extension does not matter.
    """
    content = _read_bytes(source)
    if content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        return _read_workbook(content, options)
    if options.sheet is not None:
        raise DataError("It is not a workbook, so --sheet does not apply.")
    if content.startswith(PARQUET_SIGNATURE):
        return [_read_parquet(content)]
    return [_read_text(content, options)]


def _check_size(n_bytes: int, is_unpacked: bool = False) -> None:
    """Refuse a file that is larger than `MAX_BYTES`."""
    if n_bytes > MAX_BYTES:
        when = " once unpacked" if is_unpacked else ""
        raise DataError(
            f"It is over the size limit of {MAX_BYTES // 10**6} MB{when}. Keep only the columns and rows you need."
        )


def _read_bytes(source: Source) -> bytes:
    """Read the whole content of a path, an open file or standard input, but stop once it is over the size limit."""
    try:
        if isinstance(source, str | Path) and str(source) != "-":
            path = Path(source).expanduser()
            size = path.stat().st_size
            _check_size(size)
            with path.open("rb") as file:
                # A named pipe does not know its size.
                content: bytes | str = file.read(size if path.is_file() else MAX_BYTES + 1)
        else:
            stream: Any = getattr(sys.stdin, "buffer", sys.stdin) if isinstance(source, str | Path) else source
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"It cannot be opened: {error.strerror or error}.") from None

    _check_size(len(content))
    return content.encode() if isinstance(content, str) else content


def _read_text(content: bytes, options: ReadOptions) -> Grid:
    """Decode a text file and split it into cells."""
    text, guessed_encoding = decode(content, options)
    if not text.strip():
        raise DataError("It is empty.")

    cells, delimiter = split_into_cells(text, options)
    origin = f"read as {guessed_encoding}" if guessed_encoding else ""
    quotes_numbers = bool(_QUOTED_NUMBER.search(text, endpos=N_CHARACTERS_FOR_QUOTES))
    return Grid(cells, "text", delimiter, origin, quotes_numbers=quotes_numbers)


def _read_workbook(content: bytes, options: ReadOptions) -> list[Grid]:
    """Read the worksheet that the user named, or else every visible worksheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(ZIP_SIGNATURE):
            archived_files = zipfile.ZipFile(io.BytesIO(content)).infolist()
            _check_size(sum(file.file_size for file in archived_files), is_unpacked=True)

        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        else:
            names = [sheet.name for sheet in sheets if normalize_name(sheet.name) == normalize_name(options.sheet)]
            if not names:
                raise DataError(f"It has no sheet {options.sheet!r}, only {', '.join(workbook.sheet_names)}.")

        rows_by_sheet = {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"It is not a workbook that can be read ({error}). It may be damaged or have a password."
        ) from None

    return [_sheet_as_grid(name, rows) for name, rows in rows_by_sheet.items()]


def _sheet_as_grid(sheet_name: str, rows: list[list[Any]]) -> Grid:
    """Convert a sheet's cells to text, so that its layout is found as a text file's is, and keep its numbers too."""
    cells = pd.DataFrame([list(map(_cell_as_text, row)) for row in rows], dtype=str)

    # `isinstance` would take TRUE and FALSE for numbers.
    number_rows = [[cell if type(cell) in (int, float) else math.nan for cell in row] for row in rows]
    return Grid(cells, "workbook", origin=f"sheet {sheet_name!r}", stored_numbers=pd.DataFrame(number_rows))


def _cell_as_text(value: object) -> str:
    """Return a workbook's cell as text. A workbook stores the year 2020 as the float 2020.0, which becomes "2020"."""
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


def _read_parquet(content: bytes) -> Grid:
    """Read a Parquet file. An index that pandas saved in it becomes a column, unless it only counts the rows."""
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        n_cells = file.metadata.num_rows * file.metadata.num_columns
        _check_size(8 * n_cells, is_unpacked=True)  # A float takes 8 bytes.
        frame = with_basic_types(file.read()).to_pandas(date_as_object=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"It is not a Parquet file that can be read ({error}).") from None

    has_default_index = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    return Grid(frame.reset_index(drop=has_default_index, allow_duplicates=True), "parquet")


def with_basic_types(arrow_table: Any) -> Any:
    """Convert the columns of an Arrow table whose types few functions accept.

    Dictionaries are expanded to their values, string views become strings, and decimals and half floats become floats.
    """
    import pyarrow
    from pyarrow import types

    for position, column in enumerate(arrow_table.columns):
        is_dictionary = types.is_dictionary(column.type)
        new_type = column.type.value_type if is_dictionary else column.type
        if types.is_string_view(new_type):
            new_type = pyarrow.large_string()

        if is_dictionary:
            chunks = [chunk.dictionary.cast(new_type).take(chunk.indices) for chunk in column.chunks]
            column = pyarrow.chunked_array(chunks, new_type)

        if types.is_decimal(new_type):
            # Convert by way of text, because the direct cast to a float is not correctly rounded.
            column = column.cast(pyarrow.string())
            new_type = pyarrow.float64()
        elif types.is_float16(new_type):
            new_type = pyarrow.float32()

        arrow_table = arrow_table.set_column(position, arrow_table.column_names[position], column.cast(new_type))
    return arrow_table
