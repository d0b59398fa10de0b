"""Calendar effects: weekdays and Easter in months or quarters, cycles longer than the season, and public holidays."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from armacheck.analyses.candidates import Fitter, Problem
from armacheck.mle.selection import Candidate
from armacheck.models.terms import Term
from armacheck.support.basics import DataError
from armacheck.support.dates import as_dates, read_calendar


@dataclass(frozen=True)
class CalendarSettings:
    """Which calendar effects are tried, and when one is kept.

    Attributes:
        min_gain: How much a term must lower the modified BIC to be kept. It is above 0 since several are tried.
        min_years: The years of monthly or quarterly data that weekdays and Easter need.
        easter_days: The lengths, in days, that are tried for the effect of Easter.
        days_before_holidays: The numbers of days before each public holiday that are tried with it.
        min_longer_cycles: The number of whole cycles that a longer period needs.
        fourier_pairs: The numbers of sine and cosine pairs that are tried for a longer period.
    """

    min_gain: float = 2.0
    min_years: int = 4
    easter_days: tuple[int, ...] = (1, 8)
    days_before_holidays: tuple[int, ...] = (0, 1, 2)
    min_longer_cycles: int = 2
    fourier_pairs: tuple[int, ...] = (1, 2, 3, 6)


CALENDAR = CalendarSettings()


class CalendarChoice(NamedTuple):
    """The calendar effects to keep, with the evidence.

    Attributes:
        terms: The terms that are kept.
        net_gains: For the best term of each effect, how much it lowers the modified BIC beyond the required
            `min_gain`. The term is kept if this is positive.
    """

    terms: tuple[Term, ...]
    net_gains: dict[Term, float]


def choose_calendar_effects(fitter: Fitter, candidate: Candidate) -> CalendarChoice:
    """Test each calendar effect in turn in the candidate's model, including the effects that it has already."""
    net_gains = {}
    for variants in _possible_effects(fitter.problem):
        other_terms = tuple(term for term in candidate.structure.calendar if term not in variants)
        without_effect = _fit_with_calendar(fitter, candidate, other_terms)
        fitted = [_fit_with_calendar(fitter, candidate, (*other_terms, term)) for term in variants]
        with_effect = min(filter(None, fitted), key=fitter.bic, default=None)
        if without_effect is None or with_effect is None:
            continue

        net_gain = fitter.bic(without_effect) - fitter.bic(with_effect) - CALENDAR.min_gain
        net_gains[with_effect.structure.calendar[-1]] = net_gain
        candidate = with_effect if net_gain > 0 else without_effect
    return CalendarChoice(candidate.structure.calendar, net_gains)


def _fit_with_calendar(fitter: Fitter, candidate: Candidate, calendar: tuple[Term, ...]) -> Candidate | None:
    """Fit the candidate's model with these calendar terms in place of its own."""
    return fitter.fit(replace(candidate.structure, calendar=calendar), candidate.orders, start_from=candidate)


def _possible_effects(problem: Problem) -> list[list[Term]]:
    """Return the effects to try, each as a list of variants of which at most one will be kept."""
    effects = [*_weekdays_and_easter(problem), *_longer_cycles(problem), *_holidays(problem)]
    given_by_user = {(term.kind, term.period) for term in problem.observations.terms}
    return [variants for variants in effects if (variants[0].kind, variants[0].period) not in given_by_user]


def _weekdays_and_easter(problem: Problem) -> Iterator[list[Term]]:
    """Yield the effects of weekdays and of Easter, if the series has some years of dated months or quarters."""
    dates = as_dates(problem.observations.index)
    if not problem.options.find_calendar_effects or dates is None:
        return
    if not (dates.is_monotonic_increasing and dates.is_unique):
        return

    calendar = read_calendar(dates)
    if calendar.name in ("monthly", "quarterly") and problem.n_observed >= CALENDAR.min_years * calendar.period:
        yield [Term("weekdays")]
        yield [Term("easter", days=days) for days in CALENDAR.easter_days]


def _longer_cycles(problem: Problem) -> Iterator[list[Term]]:
    """Yield Fourier terms of rising detail for each longer period of which the series has enough cycles."""
    shorter_period = problem.options.period
    for period in problem.longer_periods:
        if problem.n_observed >= CALENDAR.min_longer_cycles * period:
            # Higher harmonics would be as short as the period before this one, which has terms of its own.
            max_pairs = math.ceil(period / max(shorter_period, 2)) - 1
            pair_counts = sorted({min(n_pairs, max_pairs) for n_pairs in CALENDAR.fourier_pairs})
            yield [Term("fourier", period=period, pairs=n_pairs) for n_pairs in pair_counts]
        shorter_period = period


def _holidays(problem: Problem) -> Iterator[list[Term]]:
    """Yield the user's public holidays with a rising number of days before each, unless the series can show none."""
    region = problem.options.holidays
    if region is not None:
        terms = [Term("holidays", region=region, days=days or None) for days in CALENDAR.days_before_holidays]
        with suppress(DataError):
            yield [problem.observations.place(term) for term in terms]
