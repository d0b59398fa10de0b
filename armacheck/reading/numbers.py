"""Numbers as people and spreadsheets write them."""

import numpy as np
import pandas as pd

from ..models.basics import DataError

MISSING = {
    "",
    ".",
    "..",
    "...",
    "-",
    "--",
    "–",
    "—",
    "?",
    ":",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "#nv",
    "<na>",
    "nan",
    "null",
    "none",
}
_GAPS = " \u00a0\u202f\u2009'’"
_UNITS = "$€£¥%"
_AFFIX = f"[-+−–(){_UNITS}{_GAPS}]*"
NUMBER = rf"{_AFFIX}(?:\d[\d.,]*(?:[{_GAPS}]\d{{3}}(?:[.,]\d*)?)*|[.,]\d+)(?:[eE][-+]?\d+)?{_AFFIX}"
"""Whatever might be a number under some convention."""
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(MISSING)


def _bare(cells: pd.Series) -> pd.Series:
    """Without currency, percent signs and spaces, and with (1) and 1- as -1."""
    cells = cells.str.replace(f"[{_UNITS}{_GAPS}]", "", regex=True).str.replace("[−–]", "-", regex=True)
    return cells.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.*\d)-$", r"-\1", regex=True)


def _fits(bare: pd.Series, decimal: str) -> pd.Series:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return bare.str.fullmatch(rf"[-+]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")


def decimal_mark(cells: pd.Series) -> str | None:
    """The mark that most cells prove, or None if each could be read both ways."""
    bare = _bare(cells[cells.str.fullmatch(NUMBER)].head(100_000))
    with_point, with_comma = _fits(bare, "."), _fits(bare, ",")
    points, commas = int((with_point & ~with_comma).sum()), int((with_comma & ~with_point).sum())
    if points or commas:
        return "." if points >= commas else ","
    # Beside 987, the 1,120 of the next row is a thousand and more.
    marked, hundreds = bare.str.contains("[.,]"), bare.str.fullmatch(r"[-+]?\d{3}")
    if marked.any() and hundreds.any() and bare[marked].str.match(r"[-+]?\d[.,]").any():
        return "." if bare.str.contains(",").any() else ","
    return None


def parse_numbers(cells: pd.Series, decimal: str | None, fallback: str | None, keep_text: bool = False) -> pd.Series:
    """Floats, with NaN for missing marks. `cells` is named, and indexed by row number.

    `decimal` is the user's word. `fallback` is what the rest of the file suggests, if this column proves nothing.
    With `keep_text`, a stray word stays in place and raises nothing.
    """
    if cells.dtype.kind in "biuf":
        return pd.Series(cells.to_numpy(dtype=float, na_value=np.nan), cells.index, name=cells.name)
    present = cells[~is_missing(cells)]
    mark = decimal or decimal_mark(present) or fallback
    if mark is None and (unclear := present.str.fullmatch(NUMBER) & present.str.contains("[.,]")).any():
        raise DataError(
            f"Row {unclear.idxmax()} has {present[unclear.idxmax()]!r} in {cells.name!r}, where the mark could "
            "separate decimals or thousands. Say which is the decimal mark: --decimal . or --decimal ,"
        )
    if mark == "," or not present.str.fullmatch(_PLAIN).all():
        bare = _bare(present)
        sound = present.str.fullmatch(NUMBER) & _fits(bare, mark or ".")
        if keep_text and not sound.all():
            numbers = parse_numbers(present[sound], mark, mark).reindex(cells.index).astype(object)
            numbers[sound.index[~sound]] = present[~sound]
            return numbers
        if not sound.all():
            raise DataError(
                f"Row {sound.idxmin()} has {present[sound.idxmin()]!r} in {cells.name!r}, which is not a number "
                f"with the decimal mark {mark or '.'!r}. Correct it or write NA; or choose another --column."
            )
        present = bare.str.replace(".", "").str.replace(",", ".") if mark == "," else bare.str.replace(",", "")
    return present.astype(float).reindex(cells.index)
