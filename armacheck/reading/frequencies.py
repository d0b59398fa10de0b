"""Picking one frequency from times that mix several.

Some statistical offices list the annual, quarterly and monthly values of a series in one column, or in one header:

    2019,102.1
    2020,103.4
    2020 Q1,102.9
    2020 JAN,102.7

Here a frequency is represented by its *rank*, which is its position in `FREQUENCY_NAMES`. A finer one ranks higher.
"""

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError
from armacheck.support.dates import MONTH, are_numbered_weeks, is_dated, parse_times
from armacheck.tables import YEAR, ReadOptions, quote_names

# The patterns of each frequency's periods in lower case, from coarse to fine. Full dates have no pattern, since
# 2020-01-01 may stand for a day, a month or a year. They are classified by their spacing.
PATTERN_BY_FREQUENCY = {
    # 2020, 2019-2020, "2020 annual", and the codes with which some offices mark an annual value, such as 2020M13.
    "year": rf"{YEAR}(?:[-/]{YEAR}|\W?(?:m13|q0?5|a0?1|s03|ann[a-z]*|year|total|average|avg))?",
    # 2020H1, 2020-S2
    "half-year": rf"{YEAR}\W?[hs]0?[12]",
    # 2020Q1, Q1 2020, 1Q20
    "quarter": rf"{YEAR}\W?q0?[1-4]|(?:q\d|\dq)\W?\d{{2,4}}",
    # 2020M01, 2020-01, 202001, 2020 Jan, Jan 2020, 1/2020
    "month": rf"{YEAR}(?:(?:\W?m|\W)\d\d?|\d\d|\W{MONTH}[a-z]*)|(?:{MONTH}[a-z]*\.?|\d\d?)\W{YEAR}",
    # 2020-W05
    "week": rf"{YEAR}\W?w\d\d?",
}
FREQUENCY_NAMES = [*PATTERN_BY_FREQUENCY, "day"]
# For each rank, the least number of days that the median step between dates of that frequency may have.
MIN_DAYS_BY_RANK = (360, 175, 85, 27, 6, 0)
MONTHLY_RANK = FREQUENCY_NAMES.index("month")
UNKNOWN_RANK = -1

# Eurostat counts the cases whose week or month is not known under the number 99, as in 2019W99.
_UNKNOWN_PERIOD = rf"(?i){YEAR}\W?[wmq]99"


def keep_one_frequency(
    cells: pd.Series, options: ReadOptions, series_ids: pd.Series | None = None
) -> tuple[pd.Series, str]:
    """Keep the times of the frequency that the user asked for, or else of the finest one.

    A period with the number 99, which stands for "not known", has no place on any calendar and is left out.
    Cells of no recognisable frequency are kept too, so that the date parser can report them.

    Args:
        cells: The unparsed times.
        options: The user's choices.
        series_ids: In a table of several series, the series of each cell. Each then keeps its own finest frequency.

    Returns:
        The cells that are kept, under their own index labels, and a note on the others, which is "" if there are none.
    """
    texts = cells.astype(str)
    distinct_texts = pd.Series(texts.unique(), name=cells.name)

    unknown_periods = _find_unknown_periods(distinct_texts)
    if 0 < len(unknown_periods) < len(distinct_texts):
        kept_cells, note = keep_one_frequency(cells[~texts.isin(unknown_periods)], options, series_ids)
        unknown_note = f"The values under {quote_names(unknown_periods)} belong to no known period, and are left out."
        return kept_cells, f"{unknown_note} {note}".strip()

    spelling_ranks = _ranks_by_spelling(distinct_texts)
    are_spelt_alike = np.ptp(spelling_ranks) == 0
    if options.frequency is None and are_spelt_alike:
        return cells, ""

    distinct_ranks = _refine_ranks_by_spacing(distinct_texts, spelling_ranks, options)
    ranks = texts.map(pd.Series(distinct_ranks, index=distinct_texts))
    if options.frequency is None:
        is_kept = _is_finest_or_unknown(ranks, series_ids)
    else:
        _require_frequency(options.frequency, ranks, column_name=cells.name)
        is_kept = ranks.isin([FREQUENCY_NAMES.index(options.frequency), UNKNOWN_RANK])

    if options.frequency == "year":
        # Reduce "2020M13" or "2020 Annual" to "2020", which the date parser understands.
        texts = texts.str.replace(rf"(?i)^({YEAR})\W?[a-z].*", r"\1", regex=True)
    kept_cells = texts[is_kept] if cells.dtype.kind == "O" else cells[is_kept]

    note = ""
    if not is_kept.all():
        dropped_frequencies = _describe_frequencies(ranks[~is_kept])
        note = f"Its {(~is_kept).sum():,} rows by {dropped_frequencies} are left out; --frequency chooses."
    return kept_cells, note


def _find_unknown_periods(distinct_texts: pd.Series) -> list[str]:
    """Return the times that have the number 99. A bare 201999 counts only if all the others are weeks."""
    is_unknown = distinct_texts.str.fullmatch(_UNKNOWN_PERIOD)
    is_bare = distinct_texts.str.fullmatch(rf"{YEAR}\W?99")
    if is_bare.any() and are_numbered_weeks(distinct_texts[~is_bare]):
        is_unknown |= is_bare
    return list(distinct_texts[is_unknown])


def _is_finest_or_unknown(ranks: pd.Series, series_ids: pd.Series | None) -> pd.Series:
    """Tell for each time whether it has the finest frequency of its series, or an unknown frequency."""
    if series_ids is None:
        series_ids = pd.Series(0, ranks.index)
    series_ids = series_ids.loc[ranks.index]

    # A lone "2020" among months is more likely a mistake than an annual series. It is kept, so that it is reported.
    n_with_same_rank = ranks.groupby([series_ids, ranks]).transform("size")
    ranks = ranks.where(n_with_same_rank > 1, UNKNOWN_RANK)

    finest_ranks = ranks.groupby(series_ids).transform("max")
    return (ranks == finest_ranks) | (ranks == UNKNOWN_RANK)


def _require_frequency(frequency: str, ranks: pd.Series, column_name: object) -> None:
    """Refuse a frequency that none of the times has."""
    if (ranks == FREQUENCY_NAMES.index(frequency)).any():
        return
    present_frequencies = _describe_frequencies(ranks)
    description = f"are by {present_frequencies}" if present_frequencies else "are not dates"
    raise DataError(f"The times in {column_name!r} {description}, so --frequency {frequency} finds nothing.")


def _describe_frequencies(ranks: pd.Series) -> str:
    """Name the known frequencies among some ranks, as in "year and by quarter", to follow the word "by"."""
    known_ranks = sorted(set(ranks) - {UNKNOWN_RANK})
    return " and by ".join(FREQUENCY_NAMES[rank] for rank in known_ranks)


def _ranks_by_spelling(texts: pd.Series) -> np.ndarray:
    """Return the rank of the frequency that each time's spelling shows, or `UNKNOWN_RANK`."""
    ranks = np.full(len(texts), UNKNOWN_RANK)
    lowered = texts.str.lower()

    # A counter such as 1, 2, …, 3000 passes through numbers that look like years, but it has no frequency.
    are_numbers = lowered.str.fullmatch(r"[-\d.,]\d*[.,]?\d*").all()
    is_counter = are_numbers and not lowered.str.fullmatch(rf"{YEAR}(?:\d\d)?").all()
    if is_counter:
        return ranks
    are_full_dates = lowered.str.match(r"\d{4}-\d\d-\d\d").all()
    if are_full_dates:
        return ranks

    # The coarser pattern is applied later and so prevails: 2020M13 is a year, although it is spelt like a month.
    for rank, pattern in reversed(list(enumerate(PATTERN_BY_FREQUENCY.values()))):
        ranks[lowered.str.fullmatch(pattern).to_numpy(bool)] = rank
    return ranks


def _refine_ranks_by_spacing(texts: pd.Series, spelling_ranks: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Give a rank to the times whose spelling does not decide it, from the median step between them.

    These are the full dates: 2020-01-01, 2020-04-01, 2020-07-01 are quarters. If every time is spelt as a month, the
    spacing decides for them all, because 2019-03, 2019-06, 2019-09 are quarters too.
    """
    is_spelt_as_month = spelling_ranks == MONTHLY_RANK
    undecided = np.flatnonzero((spelling_ranks == UNKNOWN_RANK) | is_spelt_as_month.all())
    all_are_undecided = undecided.size == len(texts)
    if undecided.size < 2:
        return spelling_ranks

    try:
        dates = parse_times(texts.iloc[undecided], options.day_first, strict=False)
    except DataError:
        # The parser may be asking whether the day or the month comes first, which the user needs to see.
        if all_are_undecided and options.day_first is None:
            raise
        return spelling_ranks
    if not is_dated(dates) or dates.nunique() < 2:
        return spelling_ranks

    sorted_dates = dates.dropna().unique().sort_values()
    median_days = sorted_dates.to_series().diff().median() / pd.Timedelta(days=1)
    rank = next(rank for rank, min_days in enumerate(MIN_DAYS_BY_RANK) if median_days >= min_days)

    # A spreadsheet may have turned a few months into full dates. However far apart those are, they are still months.
    if is_spelt_as_month.any() and not all_are_undecided:
        rank = max(rank, MONTHLY_RANK)

    ranks = spelling_ranks.copy()
    ranks[undecided[dates.notna()]] = rank
    return ranks
