"""Numbers as people and spreadsheets write them."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute

from armacheck.support.basics import Vector

_GAPS = " \u00a0\u202f\u2009'’"
_UNITS = "$€£¥%"
_AFFIX = f"[-+−–(){_UNITS}{_GAPS}]*"
NUMBER = rf"{_AFFIX}(?:\d[\d.,]*(?:[{_GAPS}]\d{{3}}(?:[.,]\d*)?)*|[.,]\d+)(?:[eE][-+]?\d+)?{_AFFIX}"
"""Whatever might be a number under some convention."""
_PLAIN = "-?(?:[0-9]+[{0}]?[0-9]*|[{0}][0-9]+)(?:[eE][-+]?[0-9]+)?"
SAMPLE = 100_000


def _bare(cells: pd.Series) -> pd.Series:
    """Without currency, percent signs and spaces, and with (1) and 1- as -1."""
    cells = cells.str.replace(f"[{_UNITS}{_GAPS}]", "", regex=True).str.replace("[−–]", "-", regex=True)
    return cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.*\d)-$", r"-\1", regex=True)


def _fits(bare: pd.Series, decimal: str) -> pd.Series:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return bare.str.fullmatch(rf"[-+]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")


def proven_mark(cells: pd.Series) -> str | None:
    """The decimal mark that most cells prove, or None if each could be read both ways."""
    bare = _bare(cells[cells.str.fullmatch(NUMBER)].head(SAMPLE))
    with_point, with_comma = _fits(bare, "."), _fits(bare, ",")
    points, commas = int((with_point & ~with_comma).sum()), int((with_comma & ~with_point).sum())
    return None if not points + commas else "." if points >= commas else ","


def likely_mark(cells: pd.Series) -> str | None:
    """Beside 987, the 1,120 of the next row is a thousand and more; but the 2.375 beside 150 proves nothing."""
    bare = _bare(cells[cells.str.fullmatch(NUMBER)].head(SAMPLE))
    marked = bare.str.contains("[.,]").to_numpy(bool)
    if not (turns := np.flatnonzero(marked[1:] != marked[:-1])).size:
        return None
    sizes = pd.to_numeric(bare.str.replace("[-+.,]", "", regex=True), errors="coerce").to_numpy(float) + 1
    if not np.median(np.abs(np.log(sizes[turns + 1] / sizes[turns]))) < np.log(5):
        return None
    return "." if bare.str.contains(",").any() else ","


def parse_numbers(cells: pd.Series, mark: str) -> Vector:
    """With NaN for whatever is not a number with this decimal mark."""
    with suppress(pyarrow.ArrowInvalid):  # Mostly they are all plain, or empty.
        if mark == "." or not cells.str.contains(".", regex=False).any():
            values = _floats(cells, mark)
            return np.where(np.isinf(values), np.nan, values)
    values = np.full(len(cells), np.nan)
    plain = cells.str.fullmatch(_PLAIN.format(mark)).to_numpy(bool)
    values[plain] = _floats(cells[plain], mark)
    if (rest := np.flatnonzero(~plain & (cells != "").to_numpy(bool))).size:
        bare = _bare(cells.iloc[rest])
        sound = (cells.iloc[rest].str.fullmatch(NUMBER) & _fits(bare, mark)).to_numpy(bool)
        digits = bare[sound].str.replace("," if mark == "." else ".", "").str.replace(",", ".")
        values[rest[sound]] = digits.astype(float)
    return values


def _floats(cells: pd.Series, mark: str) -> Vector:
    """Arrow converts ten times as fast as pandas, and to the same bits."""
    text = pyarrow.array(cells if mark == "." else cells.str.replace(",", "."), pyarrow.large_string())
    return np.asarray(compute.if_else(compute.equal(text, ""), None, text).cast(pyarrow.float64()))
