"""From a file of any supported kind to grids of cells."""

import io
import math
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pandas as pd

from armacheck.support.basics import DataError

from . import text
from .options import Options, plain

MAX_BYTES = 500 * 10**6

type Source = str | Path | IO[bytes] | IO[str]


@dataclass(frozen=True, eq=False)
class Grid:
    cells: pd.DataFrame
    """Text, with a row for each line or row of the file; but Parquet's keep their names and types."""
    delimiter: str | None = None
    origin: str = ""
    """The sheet or the guessed code page, in words."""
    typed: bool = False
    is_text: bool = False
    numbers: pd.DataFrame | None = None
    """A workbook's cells that hold numbers, with NaN for the others."""


def label(source: Source) -> str:
    return (
        "standard input"
        if source == "-"
        else str(source if isinstance(source, str | Path) else getattr(source, "name", "the file"))
    )


def read_grids(source: Source, options: Options) -> list[Grid]:
    """One for each sheet of a workbook, and otherwise one. The kind of file is told by its content."""
    content = _content(source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(content, options)
    if options.sheet is not None:
        raise DataError("It is not a workbook, so --sheet does not apply.")
    if content.startswith(b"PAR1"):
        return [Grid(_parquet(content), typed=True)]
    decoded, guess = text.decode(content, options)
    if not decoded.strip():
        raise DataError("It is empty.")
    cells, delimiter = text.split(decoded, options)
    return [Grid(cells, delimiter, f"read as {guess}" if guess else "", is_text=True)]


def _check_size(size: int, state: str = "") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"It is over the size limit of {MAX_BYTES // 10**6} MB{state}. Keep only the columns and rows you need."
        )


def _content(source: Source) -> bytes:
    try:
        if isinstance(source, str | Path) and str(source) != "-":
            path = Path(source).expanduser()
            _check_size(path.stat().st_size)
            with path.open("rb") as file:
                content: bytes | str = file.read(path.stat().st_size if path.is_file() else MAX_BYTES + 1)
        else:
            stream: Any = getattr(sys.stdin, "buffer", sys.stdin) if isinstance(source, str | Path) else source
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"It cannot be opened: {error.strerror or error}.") from None
    _check_size(len(content))
    return content.encode() if isinstance(content, str) else content


def _sheets(content: bytes, options: Options) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_size(
                sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()), " once unpacked"
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is None:
            names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        elif not (names := [sheet.name for sheet in sheets if plain(sheet.name) == plain(options.sheet)]):
            raise DataError(f"It has no sheet {options.sheet!r}, only {', '.join(book.sheet_names)}.")
        rows = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"It is not a workbook that can be read ({error}). It may be damaged or have a password."
        ) from None
    return [
        Grid(
            pd.DataFrame([list(map(_cell, row)) for row in cells], dtype=str),
            origin=f"sheet {name!r}",
            numbers=pd.DataFrame([[cell if type(cell) in (int, float) else math.nan for cell in row] for row in cells]),
        )
        for name, cells in rows.items()
    ]


def _cell(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _parquet(content: bytes) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        _check_size(file.metadata.num_rows * file.metadata.num_columns * 8, " once unpacked")
        frame = plainly_typed(file.read()).to_pandas(date_as_object=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"It is not a Parquet file that can be read ({error}).") from None
    return frame.reset_index(
        drop=isinstance(frame.index, pd.RangeIndex) and frame.index.name is None, allow_duplicates=True
    )


def plainly_typed(table: Any) -> Any:
    """An Arrow table with no dictionaries, string views, decimals or half floats, which few functions take."""
    import pyarrow
    from pyarrow import types

    for number, column in enumerate(table.columns):
        kind = column.type.value_type if types.is_dictionary(column.type) else column.type
        kind = pyarrow.large_string() if types.is_string_view(kind) else kind
        if types.is_dictionary(column.type):
            parts = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in column.chunks]
            column = pyarrow.chunked_array(parts, kind)
        if types.is_decimal(kind):  # Through text, since the direct cast is not correctly rounded.
            column, kind = column.cast(pyarrow.string()), pyarrow.float64()
        kind = pyarrow.float32() if types.is_float16(kind) else kind
        table = table.set_column(number, table.column_names[number], column.cast(kind))
    return table
