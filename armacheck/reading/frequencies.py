"""Files that stack years, quarters and months in one column."""

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import MONTH, is_dated, parse_times
from armacheck.tables import YEAR, Options

# From coarse to fine, with how each is spelt. Whatever else is a date is known by its spacing.
SPELLINGS = {
    "year": rf"{YEAR}(?:[-/]{YEAR}|\W?(?:m13|q0?5|a0?1|s03|ann[a-z]*|year|total|average|avg))?",
    "half-year": rf"{YEAR}\W?[hs]0?[12]",
    "quarter": rf"{YEAR}\W?q0?[1-4]|(?:q\d|\dq)\W?\d{{2,4}}",
    "month": rf"{YEAR}(?:(?:\W?m|\W)\d\d?|\d\d|\W{MONTH}[a-z]*)|(?:{MONTH}[a-z]*\.?|\d\d?)\W{YEAR}",
    "week": rf"{YEAR}\W?w\d\d?",
}
KINDS = [*SPELLINGS, "day"]
SHORTEST_DAYS = (360, 175, 85, 27, 6, 0)
UNKNOWN = -1


def one_frequency(cells: pd.Series, options: Options, owners: pd.Series | None = None) -> tuple[pd.Series, str]:
    """The cells of the frequency asked for, or else of the finest that each owner has; and a note on the others."""
    text = cells.astype(str)
    distinct = pd.Series(text.unique(), name=cells.name)
    spelt = _by_spelling(distinct)
    if options.frequency is None and np.ptp(spelt) == 0:
        return cells, ""
    ranks = text.map(pd.Series(_by_spacing(distinct, spelt, options), distinct))
    present = [KINDS[rank] for rank in sorted(set(ranks) - {UNKNOWN})]
    if options.frequency is not None:
        if options.frequency not in present:
            has = f"are by {' and by '.join(present)}" if present else "are not dates"
            raise DataError(f"The times in {cells.name!r} {has}, so --frequency {options.frequency} finds nothing.")
        kept = ranks.isin([KINDS.index(options.frequency), UNKNOWN])
    else:
        owners = pd.Series(0, cells.index) if owners is None else owners
        # A lone cell of another kind is more likely a slip than a block, so it stays to be refused.
        ranks = ranks.where(ranks.groupby([owners, ranks]).transform("size") > 1, UNKNOWN)
        kept = (ranks == ranks.groupby(owners).transform("max")) | (ranks == UNKNOWN)
    if options.frequency == "year":
        text = text.str.replace(rf"(?i)^({YEAR})\W?[a-z].*", r"\1", regex=True)
    others = " and by ".join(KINDS[rank] for rank in sorted(set(ranks[~kept])))
    note = f"Its {(~kept).sum():,} rows by {others} are left out; --frequency chooses." if others else ""
    return (text if cells.dtype.kind == "O" else cells)[kept], note


def _by_spelling(cells: pd.Series) -> np.ndarray:
    """Each cell's place in KINDS."""
    ranks, lowered = np.full(len(cells), UNKNOWN), cells.str.lower()
    is_count = (
        lowered.str.fullmatch(r"[-\d.,]\d*[.,]?\d*").all() and not lowered.str.fullmatch(rf"{YEAR}(?:\d\d)?").all()
    )
    if not (is_count or lowered.str.match(r"\d{4}-\d\d-\d\d").all()):
        for rank, pattern in reversed(list(enumerate(SPELLINGS.values()))):
            ranks[lowered.str.fullmatch(pattern).to_numpy(bool)] = rank
    return ranks


def _by_spacing(cells: pd.Series, spelt: np.ndarray, options: Options) -> np.ndarray:
    """The same, with full dates placed too. So are 2019-03, 2019-06, …, if they are all that there is."""
    month = KINDS.index("month")
    rest = np.flatnonzero((spelt == UNKNOWN) | (spelt == month).all())
    try:
        dates = parse_times(cells.iloc[rest], options.day_first, strict=False) if rest.size > 1 else pd.Index([])
    except DataError:
        if rest.size == len(cells) and options.day_first is None:
            raise
        return spelt
    if not is_dated(dates) or dates.nunique() < 2:
        return spelt
    spacing = dates.dropna().unique().sort_values().to_series().diff().median() / pd.Timedelta(days=1)
    rank = next(rank for rank, days in enumerate(SHORTEST_DAYS) if spacing >= days)
    ranks = spelt.copy()
    # A spreadsheet may have turned a few of the months into days.
    ranks[rest[dates.notna()]] = max(rank, month) if rest.size < len(cells) and (spelt == month).any() else rank
    return ranks
