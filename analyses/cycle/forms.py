"""The forms that are open to a series: its seasons, its calendar and its differencing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from armacheck.models.terms import Term, place
from armacheck.support.dates import as_dates, read_calendar

from .trials import Bench, Form, Orders

# Beyond this period a season is smooth, by so many Fourier pairs, or differenced; and beyond that one, smooth.
MOST_DUMMIES, MOST_PAIRS, LONGEST_DIFFERENCE = 24, 12, 400
# The longer cycle of such dates, in rows.
SECOND_PERIODS = {"daily": 365.25, "hourly": 168}
FEWEST_CHANGES = 10
TREND = (Term("trend"),)


def default_orders(bench: Bench, form: Form) -> Orders:
    """Those that were given, or else the airline model's, or an AR(1) where there is no difference."""
    order, seasonal = bench.brief.order, bench.brief.seasonal_order
    p, q = (order[0], order[2]) if order else (0, 1) if form.d else (1, 0)
    return Orders(p, q, *((seasonal[0], seasonal[2]) if seasonal else (0, form.seasonal_d)))


def differencings(bench: Bench, form: Form) -> list[Form]:
    """With the same seasons: a drift or trend first, since that does little harm where there is none."""
    choices: list[tuple[int, bool, tuple[Term, ...]]]
    if form.seasonal_d:
        choices = [(1, False, ()), (0, True, ()), (0, False, ())]
    else:
        choices = [(1, True, ()), (1, False, ()), (0, True, TREND), (0, True, ()), (2, False, ())]
    if order := bench.brief.order:
        choices = [each for each in choices if each[0] == order[1] and not each[2]] or [(order[1], False, ())]
    return [replace(form, d=d, constant=constant, trend=trend) for d, constant, trend in choices]


def seasons(bench: Bench, form: Form) -> Iterator[Form]:
    """None, a seasonal difference, and fixed seasons of rising detail."""
    brief, index = bench.brief, bench.observations.index
    if brief.seasonal_order is not None:
        yield replace(form, seasonal_d=brief.seasonal_order[1])
        return
    yield form
    if brief.period < 2 or bench.size < 2 * brief.period or (bench.is_sticky and bench.changes < FEWEST_CHANGES):
        return
    if 0 < brief.lag <= LONGEST_DIFFERENCE and bench.size >= 2 * brief.lag + 6:
        seen = np.flatnonzero(~np.isnan(bench.observations.values))
        if np.unique(seen % brief.lag).size == brief.lag:  # A difference cannot forecast a season that it never saw.
            yield replace(form, seasonal_d=1)
    has_dummies = 0 < brief.lag <= MOST_DUMMIES
    most = min(int(brief.period // 2) - (has_dummies and brief.lag % 2 == 0), MOST_PAIRS)
    for pairs in range(1, most + 1):
        if pairs <= 4 or pairs % 2 == 0:
            yield replace(form, season=(Term("fourier", period=brief.lag or brief.period, pairs=pairs),))
    if has_dummies:
        yield replace(form, season=(place(Term("seasons", period=brief.lag), index),))


def calendar_terms(bench: Bench) -> list[list[Term]]:
    """For each effect that the dates allow, the terms that could stand for it."""
    dates = as_dates(bench.observations.index) if bench.brief.calendar else None
    if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
        return []
    calendar, given = read_calendar(dates), {term.kind for term in bench.observations.terms}
    if calendar.name in ("monthly", "quarterly") and bench.size >= 4 * calendar.period:
        effects = [[Term("weekdays")], [Term("easter", days=days) for days in (1, 8)]]
        return [terms for terms in effects if terms[0].kind not in given]
    period = SECOND_PERIODS.get(calendar.name)
    if period is None or bench.size < 2 * period or period == bench.brief.period:
        return []
    return [[Term("fourier", period=period, pairs=pairs) for pairs in (1, 2, 3, 6)]]
