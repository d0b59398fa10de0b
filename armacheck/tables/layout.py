"""Finding the table in a grid of text: below its titles, above its notes, and with names for its columns."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute

from armacheck.support.basics import DataError
from armacheck.support.dates import DATE

from .missing import is_missing
from .numbers import NUMBER
from .options import Options, plain
from .periods import as_period, find_header

# Only this many rows at each end are searched for titles and notes.
EDGE = 200
RULE = r"[-*=_]{3,}"
TOTAL = r"(?i)\W*(?:grand |sub)?(?:total|sum|all|average|avg|mean|count|min|max|gesamt|summe)s?\b"


@dataclass(frozen=True, eq=False)
class _Kinds:
    """What each cell holds, (rows, columns), in the columns of numbers and dates."""

    value: np.ndarray
    word: np.ndarray
    blank: np.ndarray
    typed: np.ndarray
    """Which of the grid's columns those are."""


@dataclass(frozen=True, eq=False)
class Found:
    body: pd.DataFrame
    """With the grid's own labels for its rows and columns."""
    names: list[str]
    notes: list[str]
    """On what was left out."""


def find_table(cells: pd.DataFrame, options: Options, delimiter: str | None) -> Found | None:
    cells = _tidied(cells)
    if cells.shape[1] > 1 and (ruled := cells[cells.iloc[:, 0].str.fullmatch(RULE)]).size:
        cells = cells.drop(ruled.index[ruled.apply(lambda column: column.str.fullmatch(f"{RULE}|")).all(axis=1)])
    if header := find_header(cells.head(EDGE // 5).to_numpy().tolist()):
        return _under_periods(cells.iloc[header[0] + 1 :], header[1], options)
    return _in_columns(cells, options, delimiter)


def _under_periods(rows: pd.DataFrame, header: list[str], options: Options) -> Found | None:
    """A row may be called anything, Total included. Notes and headings have no values, and at most one label."""
    is_period = np.array([bool(as_period(name)) for name in header])
    filled = (rows != "").to_numpy(bool)
    kept = filled[:, is_period].any(axis=1) | (filled.sum(axis=1) > 1)
    for position in np.flatnonzero(kept)[::-1]:
        cells = pd.Series(rows.iloc[position].to_numpy()[is_period], dtype=str)
        if (cells.str.match(NUMBER) | (is_missing(cells, options) & (cells != ""))).any():
            break
        kept[position] = False
    first = int(is_period.argmax())
    kept &= ~((rows.iloc[:, first] == header[first]) & (rows.iloc[:, first + 1] == header[first + 1])).to_numpy(bool)
    dropped = rows.index[~kept & filled.any(axis=1)]
    notes = [f"Rows with no values, from row {dropped[0]}, are left out ({len(dropped)})."] if len(dropped) else []
    body = rows.iloc[: kept.sum()] if kept[: kept.sum()].all() else rows[kept]  # A slice copies nothing.
    return _named(body, header, filled[kept].any(axis=0), notes) if kept.any() else None


def _named(body: pd.DataFrame, header: list[str], used: np.ndarray, notes: list[str]) -> Found:
    names = unique([" ".join(name.split()) or f"column {number + 1}" for number, name in enumerate(header)])
    return Found(body.loc[:, used], [name for name, is_used in zip(names, used, strict=True) if is_used], notes)


def _in_columns(cells: pd.DataFrame, options: Options, delimiter: str | None) -> Found | None:
    ends = cells if len(cells) <= 2 * EDGE else pd.concat([cells.head(EDGE), cells.tail(EDGE)])
    if not (kinds := _classify(ends, options)).value.size:
        return None
    first = _first_row(ends, kinds)
    last, dropped = _last_row(ends, kinds, options)
    notes = [f"Notes or totals after row {ends.index[last]} are left out ({dropped})."] * bool(dropped)
    header = _header(ends.iloc[:first], options)
    body = cells.loc[ends.index[first] : ends.index[last]]
    if header is not None:
        body = body[(body != header).any(axis=1)]  # Printed tables repeat their header.
    labels = body.iloc[:, 0]
    # A series may be called Total, but then its rows are many, or the table is a long one.
    is_long = _is_long(header) or (bool(options.where) and not kinds.typed[0])
    totals = labels.str.match(TOTAL) & (labels.str.match(TOTAL).mean() < 0.35 and not is_long)
    notes += [f"Totals, from row {totals.idxmax()}, are left out ({totals.sum()})."] if totals.any() else []
    body = body[~totals & ~labels.str.match(r"#(?:\s|$)")]
    used, blank = (body != "").any().to_numpy(), (body == "").all(axis=1)
    # In a lone column an empty row is all that a missing value leaves, unless the whole file is double-spaced.
    are_gaps = used.sum() == 1 and not blank.iloc[1::2].all()
    if blank.any():
        fate = "taken as missing values" if are_gaps else "passed over"
        notes.append(f"Empty rows, from row {blank.idxmax()}, are {fate} ({blank.sum()}).")
    body = body if are_gaps else body[~blank]
    names = [""] * used.size if header is None else list(header)
    if delimiter == ",":
        _check_width(body, names)
    return _named(body, names, used, notes)


def unique(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {number + 1})" for number, name in enumerate(names)]


def _is_long(header: pd.Series | None) -> bool:
    return header is not None and plain("unique_id") in map(plain, header)


def flattened(cells: pd.DataFrame) -> pd.Series:
    """Column after column, since one pass over many cells is far quicker than many passes."""
    return pd.concat([column for _, column in cells.items()], ignore_index=True)


def _tidied(cells: pd.DataFrame) -> pd.DataFrame:
    flat = flattened(cells)
    text = pyarrow.array(flat, pyarrow.large_string())
    is_tidy = np.asarray(compute.string_is_ascii(text)) & np.asarray(
        compute.equal(compute.ascii_trim_whitespace(text), text)
    )
    odd = ~is_tidy | np.asarray(compute.starts_with(text, '="'))
    if not odd.any():
        return cells
    mended = flat[odd].str.replace("[\u200b\u200e\u200f]", "", regex=True)
    mended = mended.str.strip().str.replace(r'^="(.*)"$', r"\1", regex=True)
    flat[odd] = mended.mask(mended.str.contains("[０-９]"), mended.str.normalize("NFKC")).array
    columns = (flat.array[first : first + len(cells)] for first in range(0, len(flat), len(cells)))
    return pd.DataFrame(dict(zip(cells.columns, columns, strict=True)), cells.index)


def _classify(rows: pd.DataFrame, options: Options) -> _Kinds:
    flat = pd.Series(rows.to_numpy().ravel(), dtype=str)
    value = (flat.str.fullmatch(NUMBER) | flat.str.fullmatch(DATE)).to_numpy().reshape(rows.shape)
    word = ~value & ~is_missing(flat, options).to_numpy().reshape(rows.shape)
    with_values = value.any(axis=1)
    typed = (value.sum(axis=0) > word[with_values].sum(axis=0)) & (value.sum(axis=0) >= min(2, with_values.sum()))
    return _Kinds(value[:, typed], word[:, typed], (rows == "").to_numpy()[:, typed], typed)


def _first_row(rows: pd.DataFrame, kinds: _Kinds) -> int:
    clean = kinds.value.any(axis=1) & ~kinds.word.any(axis=1)
    # A title may be a lone year or date; data has more in its row, or in the next.
    opens = clean & ((kinds.value.sum(axis=1) > 1) | np.append(clean[1:], True))
    first = int((opens if opens.any() else kinds.value.any(axis=1)).argmax())
    if kinds.value.shape[1] == 1:  # In a lone column, empty rows may lie between the first values.
        since_words = np.flatnonzero(~kinds.blank[:first, 0] & ~kinds.word[:first, 0][::-1].cumsum()[::-1].astype(bool))
        first = int(since_words[0]) if since_words.size else first
    # Rows just above may be data too: missing marks, a date beside a stray word, or a value and then a stray word.
    while first and not kinds.blank[first - 1].all():
        above = kinds.word[first - 1]
        after_value = above.size == 1 and first > 1 and clean[first - 2] and kinds.word[: first - 2].any()
        is_unit = kinds.blank[first - 1, 0] and not kinds.value[first - 1].any()  # A dash can stand for "no unit".
        if is_unit or (above.any() and not (kinds.value[first - 1, 0] or after_value)):
            break
        first -= 1
    # pandas heads unnamed columns 0, 1, …, and leaves the cell above its row labels empty.
    cells = [cell for cell in rows.iloc[0] if cell]
    is_numbered = first == 0 and cells == list(map(str, range(len(cells))))
    others = rows.iloc[1:, -1]
    return 1 if is_numbered and (not rows.iloc[0, 0] or others[others != ""].str.contains(r"\.").all()) else first


def _last_row(rows: pd.DataFrame, kinds: _Kinds, options: Options) -> tuple[int, int]:
    """The table's last row, and the number of notes below it."""
    empty = (rows == "").all(axis=1).to_numpy()
    last, dropped = len(rows) - 1, 0
    while last > 0:
        opening = next((cell for cell in rows.iloc[last] if cell), "")
        block = slice(last - int(empty[last::-1].argmax()) + 1, last + 1)
        # A word beside a number is a mistake in the data, unless it is a total or stands apart from the table.
        apart = 0 < block.stop - block.start <= 6 and kinds.word[block].any(axis=1).all()
        is_text = not (kinds.value[last].any() or is_missing(pd.Series([opening], dtype=str), options)[0])
        is_note = is_text and not re.fullmatch(r"[-+]?\d[\d.,]*\s?\S{1,3}", opening)
        is_total = re.match(TOTAL + r"|\W*(?:source|note)", opening) and not kinds.value[last].all()
        if not (empty[last] or apart or is_note or is_total or _is_sum(rows, last, empty)):
            break
        last, dropped = last - 1, dropped + (not empty[last])
    return last, dropped


def _is_sum(rows: pd.DataFrame, last: int, empty: np.ndarray) -> bool:
    """Whether a row without a label is the sum of the column above it."""
    if (rows.iloc[last, 0] and not empty[last - 1]) or last < 4:
        return False
    values = pd.to_numeric(rows.iloc[: last + 1, np.flatnonzero(rows.iloc[last] != "")[-1]], errors="coerce")
    return bool(values.iloc[-1] != 0 and np.isclose(values.iloc[-1], values.iloc[:-1].sum(), rtol=1e-4, atol=0))


def _header(above: pd.DataFrame, options: Options) -> pd.Series | None:
    """The row with the most names that the user gave, then one of titles, then the fullest, then the nearest."""
    wanted, rows = set(map(plain, options.named)), [row for _, row in above.iterrows() if any(row)]

    def merit(row: pd.Series) -> tuple[int, bool, int]:
        is_titles = plain(row.iloc[0]) == "title" and any(row.iloc[1:]) and len(rows) > 3
        return len(wanted & set(map(plain, row))), is_titles, sum(map(bool, row))

    return max(reversed([row for row in rows[-12:-3] if any(merit(row)[:2])] + rows[-3:]), key=merit, default=None)


def _check_width(body: pd.DataFrame, names: list[str]) -> None:
    named = np.flatnonzero(list(map(bool, names)))
    for _, cells in body.iloc[:, named[-1] + 1 :].items() if named.size > 1 else ():
        if (overflowing := cells.str.fullmatch(r"[\d.]+")).any():
            raise DataError(
                f"Row {overflowing.idxmax()} has more cells than the header, as when a number holds a comma. "
                "Put it in quotes."
            )
