"""From the bytes of a text file to a grid of cells."""

import codecs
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
from .options import Options, plain

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp850", "mac_roman")
SAMPLE_LINES, SAMPLE_BYTES, MOST_COLUMNS = 300, 100_000, 50_000
SPACES, ENDS = " ", 20


def decode(content: bytes, options: Options) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed."""
    encoding = options.encoding or next((name for mark, name in MARKS if content.startswith(mark)), None)
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if encoding is None and max(even, odd) > len(content[:4000]) / 4 > 4 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text, guess = content.decode(encoding or "utf-8"), None
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise DataError(f"It cannot be read as {encoding} ({error}). Name its encoding with --encoding.") from None
        guess = _code_page(_sample(content), options)
        text = content.decode(guess, "replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if len(re.findall("[\0-\x08]", text[:100_000])) > len(text[:100_000]) / 100:
        raise DataError("It is not text, an Excel workbook or Parquet. Save it as one of those.")
    text = text.replace("\0", "\ufffd")
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text, guess


def _sample(content: bytes) -> bytes:
    """Whole lines, so that no character is cut: the first ones, and those from the first that is not ASCII."""
    foreign = re.search(b"[\x80-\xff]", content)
    line = content.rfind(b"\n", 0, foreign.start() if foreign else 0) + 1
    part = content[: min(line, SAMPLE_BYTES // 10)] + content[line : line + SAMPLE_BYTES]
    return part[: max(part.rfind(b"\n"), part.rfind(b"\r")) + 1] if line + SAMPLE_BYTES < len(content) else part


def _code_page(content: bytes, options: Options) -> str:
    """Digits are the same in every code page, so a wrong guess can garble only names."""
    as_unicode = content.decode("utf-8", "replace")
    if 3 * as_unicode.count("\ufffd") < len(re.findall("[^\0-\x7f]", as_unicode)):  # Cut off, or a little damaged.
        return "utf-8"
    for page in CODE_PAGES if not all(name.isascii() for name in options.named) else ():
        if all(plain(name) in plain(content.decode(page, "replace")) for name in options.named):
            return page
    if re.search(b"[\x80-\xff]{4}", content):  # Western text has no such runs.
        from charset_normalizer import from_bytes

        if best := from_bytes(content, cp_isolation=list(CODE_PAGES)).best():
            return best.encoding
    return CODE_PAGES[0]


def split(text: str, options: Options) -> tuple[pd.DataFrame, str | None]:
    """The cells, with a row for each line, and the delimiter: None for a single column."""
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):
        delimiter: str | None = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text.split("\n", SAMPLE_LINES)[:SAMPLE_LINES], options)
    if delimiter == SPACES:
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    lines = text.split("\n")
    if delimiter is None:
        # A lone pair of quotes is how pandas writes a missing value.
        return pd.DataFrame({0: pd.Series(lines, dtype=str).str.strip().replace('""', "NA").str.strip('"')}), None
    width = 1 + max(line.count(delimiter) for line in lines)
    if width > MOST_COLUMNS or width * len(lines) > 10 * len(text) + 10**6:
        raise DataError(f"A line has {width:,} cells, far more than a table of this size can use.")
    if len(lines) > 3 * SAMPLE_LINES and delimiter != SPACES and f'{delimiter} "' not in text:
        with suppress(pyarrow.ArrowInvalid, DataError):
            return _split_quickly(lines, delimiter, width), delimiter
    return _cells(text, delimiter, width), delimiter


def _cells(text: str, delimiter: str, width: int) -> pd.DataFrame:
    try:
        cells = pd.read_csv(
            io.StringIO(text), sep=delimiter, header=None, names=range(width), index_col=False, dtype=str,
            na_filter=False, skip_blank_lines=False, skipinitialspace=delimiter != "\t",
        )  # fmt: skip
    except pd.errors.ParserError as error:
        raise DataError(f"It is not a well-formed table; look for an unclosed quote. ({str(error).strip()})") from None
    return cells.fillna("")


def _split_quickly(lines: list[str], delimiter: str, width: int) -> pd.DataFrame:
    """Arrow is several times as fast, but needs rows of one length. So it gets none of the titles and notes."""
    from pyarrow import csv as arrow

    ends = _cells("\n".join([*lines[:ENDS], *lines[-ENDS:], ""]), delimiter, width)
    middle = arrow.read_csv(
        pyarrow.py_buffer("\n".join([*lines[ENDS:-ENDS], ""]).encode()),
        arrow.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=2**22),
        arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        arrow.ConvertOptions(column_types={f"f{number}": pyarrow.large_string() for number in range(width)}),
    )
    if len(ends) + len(middle) != len(lines):
        raise DataError("A cell holds a line break.")
    blank, columns = pyarrow.chunked_array([[""] * len(middle)], pyarrow.large_string()), {}
    for number, (_, end) in enumerate(ends.items()):
        around = pyarrow.array(end.tolist(), pyarrow.large_string())
        between = middle[number] if number < middle.num_columns else blank
        columns[str(number)] = pyarrow.concat_arrays([around[:ENDS], *between.chunks, around[ENDS:]])
    return pyarrow.table(columns).to_pandas().set_axis(range(width), axis=1)


def _delimiter(lines: list[str], options: Options) -> str | None:
    """Commas and spaces come last, as numbers and dates hold them too."""
    data = [line for line in lines if re.search(r"\d", line)]
    if not data:
        return ","
    for delimiter in ("\t", ";", "|", ",", SPACES):
        width, count = Counter(_width(line, delimiter) for line in data).most_common(1)[0]
        if width < 2 or count < len(data) / 2:
            continue
        if delimiter in (",", SPACES) and _is_one_column(lines, data, delimiter, options):
            return None
        return delimiter
    return None


def _width(line: str, delimiter: str) -> int:
    with suppress(csv.Error):
        return len(next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=delimiter != "\t"), []))
    return 0


def _is_one_column(lines: list[str], data: list[str], delimiter: str, options: Options) -> bool:
    """Whether lines like 580,38 or 1 120 are single numbers."""
    whole = [line.strip() for line in data if re.fullmatch(NUMBER, line.strip())]
    if len(whole) < 0.8 * len(data):
        return False
    heads = [line for line in lines[: next(i for i, line in enumerate(lines) if line.strip() in whole)] if line.strip()]
    if options.decimal == delimiter or len({_width(line, delimiter) for line in whole}) > 1:
        return not (heads and delimiter == "," and _width(heads[-1], ",") > 1 and options.decimal != ",")
    firsts = [re.split(delimiter, line)[0] for line in whole]
    counts_up = all(first.isdigit() for first in firsts) and len({int(b) - int(a) for a, b in pairwise(firsts)}) == 1
    return bool(heads) and _width(heads[-1], delimiter) == 1 and not (counts_up and firsts[0] != firsts[-1])
